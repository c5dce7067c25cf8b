//! One schedule, and the name by which it is replayed.

use std::fmt;
use std::str::FromStr;

use crate::actors::{Role, roles};
use crate::faults::{Fault, Position};
use crate::kinds::{Kind, Start, Variant};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Schedule {
    pub variant: Variant,
    pub start: Start,
    pub first: Role,
    /// It runs in the middle of the first if the fault holds that up, and otherwise after it.
    pub second: Option<Role>,
    pub fault: Option<(Fault, Position)>,
    /// Draws the rest: the documents, the refresh policy, and the calls that come afterwards.
    pub seed: u32,
}

impl fmt::Display for Variant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let routing = if self.is_routed { "+routing" } else { "" };
        let excludes = if self.excludes { "+excludes" } else { "" };
        let embeds = if self.embeds { "+embedding" } else { "" };
        write!(f, "{:?}{routing}{excludes}{embeds}", self.kind)
    }
}

/// `Pattern+routing/Current/migrate/repair/Pause@17/4711`.
impl fmt::Display for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let second = self.second.map_or("none", |role| role.name);
        let fault = match self.fault {
            Some((fault, Position::At(number))) => format!("{fault:?}@{number}"),
            Some((fault, Position::Every)) => format!("{fault:?}@every"),
            None => "none".into(),
        };
        let (variant, start, first, seed) = (self.variant, self.start, self.first.name, self.seed);
        write!(f, "{variant}/{start:?}/{first}/{second}/{fault}/{seed}")
    }
}

impl FromStr for Schedule {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let parts = Vec::from_iter(name.split('/'));
        let [variant, start, first, second, fault, seed] = parts[..] else {
            return Err("a schedule is KIND/START/FIRST/SECOND/FAULT@POSITION/SEED".into());
        };
        let role = |name| named(name, roles(), |role| role.name.into());
        let variants = Kind::ALL.into_iter().flat_map(Kind::variants);
        Ok(Self {
            variant: named(variant, variants, Variant::to_string)?,
            start: named(start, Start::ALL, |start| format!("{start:?}"))?,
            first: role(first)?,
            second: (second != "none").then(|| role(second)).transpose()?,
            fault: (fault != "none").then(|| parse_fault(fault)).transpose()?,
            seed: number(seed)?,
        })
    }
}

fn parse_fault(text: &str) -> Result<(Fault, Position), String> {
    let (fault, position) = text.split_once('@').unwrap_or((text, ""));
    let fault = named(fault, Fault::GROUPS.concat(), |fault| format!("{fault:?}"))?;
    match position {
        "every" if fault == Fault::Pause => Ok((fault, Position::Every)),
        _ => Ok((fault, Position::At(number(position)?))),
    }
}

fn number<T: FromStr>(text: &str) -> Result<T, String> {
    text.parse().map_err(|_| format!("{text:?} is no number"))
}

fn named<T>(
    name: &str,
    choices: impl IntoIterator<Item = T>,
    name_of: impl Fn(&T) -> String,
) -> Result<T, String> {
    let mut names = Vec::new();
    for choice in choices {
        match name_of(&choice) {
            own if own == name => return Ok(choice),
            own => names.push(own),
        }
    }
    names.dedup();
    Err(format!("{name:?} is not one of {}", names.join(", ")))
}
