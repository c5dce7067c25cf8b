//! An increment, with the bounds that its result must keep.

use crate::model::mapping::{Limit, Node};
use crate::{Error, Result};

/// The ends of Rust's integer types, widest first.
const LOWEST: [i64; 6] = [
    i64::MIN,
    i32::MIN as i64,
    i16::MIN as i64,
    i8::MIN as i64,
    0,
    1,
];
const HIGHEST: [u64; 8] = [
    u64::MAX,
    i64::MAX as u64,
    u32::MAX as u64,
    i32::MAX as u64,
    u16::MAX as u64,
    i16::MAX as u64,
    u8::MAX as u64,
    i8::MAX as u64,
];

/// Numbers are decimal text, so that none loses a digit on its way into the script.
#[derive(Debug, Clone)]
pub(super) struct Sum {
    pub(super) by: String,
    /// How the script adds and stores: `integer`, `float`, or `decimal` for a quoted number.
    pub(super) form: &'static str,
    pub(super) min: String,
    pub(super) max: String,
}

impl Sum {
    /// `holds` says whether the field's Rust type reads a number. That finds the ends of a newtype
    /// too, and of a type narrower than its mapping, as `u8` is in a `short`.
    pub(super) fn new(
        node: &Node,
        by: &str,
        subtract: bool,
        holds: &dyn Fn(&str) -> bool,
    ) -> Result<Self> {
        let refuse = |why: &str| {
            Error::invalid(format!(
                "`{}` cannot be incremented: {why}; use `modify`",
                node.path
            ))
        };
        if node.depth > 0 {
            return Err(refuse("it is a list"));
        }
        let digits = by.trim_matches('"');
        if node.property.writer.is_some() || !digits.parse().is_ok_and(f64::is_finite) {
            return Err(refuse("its own serializer decides how it is stored"));
        }
        let (form, (min, max)) = if digits.len() < by.len() {
            ("decimal", float_bounds(node))
        } else if digits.contains(['.', 'e', 'E']) {
            ("float", float_bounds(node))
        } else {
            let bounds = integer_bounds(node, holds);
            (
                "integer",
                bounds.ok_or_else(|| refuse("only its type knows which numbers it holds"))?,
            )
        };
        let by = match (subtract, digits.strip_prefix('-')) {
            (false, _) => digits.to_owned(),
            (true, Some(magnitude)) => magnitude.to_owned(),
            (true, None) => format!("-{digits}"),
        };
        Ok(Self { by, form, min, max })
    }
}

fn integer_bounds(node: &Node, holds: &dyn Fn(&str) -> bool) -> Option<(String, String)> {
    let mut min = i128::from(LOWEST.into_iter().find(|end| holds(&end.to_string()))?);
    let mut max = i128::from(HIGHEST.into_iter().find(|end| holds(&end.to_string()))?);
    // The ends say nothing of a hole between them, as a signed `NonZero` has.
    if min < 0 && !holds("0") {
        return None;
    }
    match node.limit {
        Limit::Integer {
            min: lowest,
            max: highest,
        } => (min, max) = (min.max(lowest), max.min(highest)),
        Limit::Positive => min = min.max(1),
        _ => {}
    }
    let (lowest, highest) = node.mapping().guard.range;
    min = lowest.map_or(min, |lowest| min.max(lowest.ceil() as i128));
    max = highest.map_or(max, |highest| max.min(highest.floor() as i128));
    Some((min.to_string(), max.to_string()))
}

fn float_bounds(node: &Node) -> (String, String) {
    let (min, max) = match node.limit {
        Limit::Float { max } => (-max, max),
        Limit::Positive => (f32::MIN_POSITIVE.into(), f32::MAX.into()),
        _ => (f64::MIN, f64::MAX),
    };
    let (lowest, highest) = node.mapping().guard.range;
    let min = lowest.map_or(min, |lowest| min.max(lowest));
    let max = highest.map_or(max, |highest| max.min(highest));
    (format!("{min:?}"), format!("{max:?}"))
}
