//! Which schedules are run.
//!
//! Each actor first runs alone, which tells how many requests it sends. From those counts come
//! the pairs, which cover kind × family × family, and the faults, which cover actor × fault ×
//! request. What a cover leaves open is drawn from the seed.

use std::collections::BTreeSet;
use std::fmt::Debug;

use fastrand::Rng;

use crate::actors::{Family, Role, roles};
use crate::errors::{SET_UP, may_be_refused};
use crate::faults::{Fault, Position};
use crate::kinds::{Kind, Start, Variant};
use crate::schedule::Schedule;

/// The quick slice, split by the modules that an engine needs for it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Part {
    WithoutModules,
    Scripts,
    DataStreams,
    Embeddings,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Size {
    Full,
    /// A sample of the full sweep's covers.
    Quick(Part),
}

/// A schedule of one actor alone, and the number of its requests.
pub type Measured = (Schedule, usize);

pub struct Generator {
    pub size: Size,
    pub seed: u64,
}

impl Generator {
    /// Every actor on every variant. The quick slice takes one, or for a migration one of each kind.
    pub fn alone(&self) -> Vec<Schedule> {
        let mut schedules = Vec::new();
        for first in self.roles() {
            let mut rng = self.rng(("alone", first.name));
            let mut kinds = self.kinds();
            kinds.retain(|kind| first.start != Start::Missing || kind.is_made_by_init());
            let mut variants = Vec::from_iter(kinds.iter().flat_map(|kind| kind.variants()));
            if let Size::Quick(part) = self.size {
                variants.retain(|variant| variant.embeds == (part == Part::Embeddings));
            }
            // One actor is enough to see a type refused.
            variants.retain(|&variant| first.name == "save" || !may_be_refused(SET_UP, variant));
            if self.size != Size::Full {
                rng.shuffle(&mut variants);
                variants.sort_by_key(|&variant| !has_work(first, variant));
                let mut seen = Vec::new();
                variants.retain(|variant| {
                    let is_wanted = seen.is_empty() || first.family == Family::Migrate;
                    let is_new = !seen.contains(&variant.kind);
                    seen.push(variant.kind);
                    is_wanted && is_new
                });
            }
            schedules.extend(variants.into_iter().map(|variant| Schedule {
                variant,
                start: first.start,
                first,
                second: None,
                fault: None,
                seed: rng.u32(..100_000),
            }));
        }
        schedules
    }

    /// On every kind, every ordered pair of families that both have work there.
    pub fn pairs(&self, measured: &[Measured]) -> Vec<Schedule> {
        let families = BTreeSet::from_iter(self.roles().iter().map(|role| role.family));
        let mut schedules = Vec::new();
        for kind in self.kinds() {
            for &first in &families {
                for &second in &families {
                    let mut rng = self.rng(("pairs", kind, first, second));
                    let firsts = working(measured).filter(|(alone, _)| {
                        alone.variant.kind == kind && alone.first.family == first
                    });
                    let choices = firsts.flat_map(|(alone, requests)| {
                        let seconds = self.partners(alone).into_iter();
                        let seconds = seconds.filter(|role| role.family == second);
                        seconds.map(move |second| (*alone, second, *requests))
                    });
                    let Some((alone, role, requests)) = rng.choice(Vec::from_iter(choices)) else {
                        continue;
                    };
                    // A migration has the most requests, and one run can let the other in at each.
                    let position = match first.changes_indexes() && second < Family::Init {
                        true => Position::Every,
                        false => Position::At(rng.usize(1.min(requests - 1)..requests)),
                    };
                    let one_in = if first == Family::Migrate { 3 } else { 8 };
                    let is_key = first == Family::Migrate && second == Family::Repair;
                    if is_key || self.keeps(&mut rng, one_in) {
                        schedules.push(Schedule {
                            start: alone.start.max(role.start),
                            second: Some(role),
                            fault: Some((Fault::Pause, position)),
                            seed: rng.u32(..100_000),
                            ..alone
                        });
                    }
                }
            }
        }
        schedules
    }

    /// Every actor with every group of faults at every request.
    pub fn faults(&self, measured: &[Measured]) -> Vec<Schedule> {
        let mut schedules = Vec::new();
        for first in self.roles() {
            let runs = Vec::from_iter(working(measured).filter(|(alone, _)| alone.first == first));
            let most = runs.iter().map(|(_, requests)| *requests).max();
            for position in 0..most.unwrap_or(0) {
                for group in Fault::GROUPS {
                    let mut rng = self.rng(("faults", first.name, position, group));
                    let long_enough = runs.iter().filter(|(_, requests)| *requests > position);
                    let (alone, _) = **rng.choice(Vec::from_iter(long_enough)).unwrap();
                    let second = rng.choice(self.partners(&alone));
                    let fault = *rng.choice(group).unwrap();
                    // Another start would change the requests of an actor that works on indexes.
                    let start = match second {
                        Some(role) if first.family < Family::Init => role.start,
                        _ => first.start,
                    };
                    if self.keeps(&mut rng, 24) && second.is_some() {
                        schedules.push(Schedule {
                            start,
                            second,
                            fault: Some((fault, Position::At(position))),
                            seed: rng.u32(..100_000),
                            ..alone
                        });
                    }
                }
            }
        }
        schedules
    }

    fn kinds(&self) -> Vec<Kind> {
        let is_wanted = |kind: &Kind| match self.size {
            Size::Full | Size::Quick(Part::Embeddings) => true,
            Size::Quick(part) => (part == Part::DataStreams) == (*kind == Kind::Stream),
        };
        Kind::ALL.into_iter().filter(is_wanted).collect()
    }

    fn roles(&self) -> Vec<Role> {
        let is_wanted = |role: &Role| match self.size {
            Size::Full | Size::Quick(Part::DataStreams | Part::Embeddings) => true,
            Size::Quick(Part::WithoutModules) => !role.needs_scripts,
            Size::Quick(Part::Scripts) => role.needs_scripts || role.family == Family::Migrate,
        };
        roles().into_iter().filter(is_wanted).collect()
    }

    /// The actors that can come second. Where there is no index yet, only `init` has work.
    fn partners(&self, alone: &Schedule) -> Vec<Role> {
        let needs_script = self.size == Size::Quick(Part::Scripts) && !alone.first.needs_scripts;
        let mut roles = self.roles();
        roles.retain(|&role| {
            has_work(role, alone.variant)
                && (role.start == Start::Missing) == (alone.start == Start::Missing)
                && (role.needs_scripts || !needs_script)
        });
        roles
    }

    fn keeps(&self, rng: &mut Rng, one_in: u32) -> bool {
        // The other parts have tried the faults, and this one only adds a request to each write.
        let one_in = one_in
            * if self.size == Size::Quick(Part::Embeddings) {
                3
            } else {
                1
            };
        rng.u32(..one_in) == 0 || self.size == Size::Full
    }

    /// Each cell of a cover has numbers of its own, so that a change to one moves no other.
    fn rng(&self, cell: impl Debug) -> Rng {
        let text = format!("{} {:?} {cell:?}", self.seed, self.size);
        let fnv = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
        Rng::with_seed(text.bytes().fold(0xcbf2_9ce4_8422_2325, fnv))
    }
}

fn working(measured: &[Measured]) -> impl Iterator<Item = &Measured> {
    let works =
        |(alone, requests): &&Measured| *requests > 0 && has_work(alone.first, alone.variant);
    measured.iter().filter(works)
}

/// An actor that is refused, or has no retired index to act on, only runs alone.
fn has_work(role: Role, variant: Variant) -> bool {
    !may_be_refused(SET_UP, variant)
        && !may_be_refused(role.name, variant)
        && (role.start != Start::Migrated || variant.can_have_retired())
}
