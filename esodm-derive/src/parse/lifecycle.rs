//! Parses `rollover(…)` and `retain`.

use syn::Result;

use super::item::Item;
use crate::errors::Errors;
use crate::model::Limits;

const SECONDS: &[(&str, u64)] = &[("s", 1), ("m", 60), ("h", 3600), ("d", 86_400)];
const BYTES: &[(&str, u64)] = &[
    ("b", 1),
    ("kb", 1 << 10),
    ("mb", 1 << 20),
    ("gb", 1 << 30),
    ("tb", 1 << 40),
];

/// The engines keep a time in nanoseconds, and every number in a signed 64 bits.
const MOST_SECONDS: u64 = 100 * 365 * 86_400;
const MOST: u64 = i64::MAX.unsigned_abs();

pub fn rollover(item: &Item, errors: &mut Errors) -> Result<Limits> {
    limits(item, "max_docs", errors)
}

pub fn retain(item: &Item, errors: &mut Errors) -> Result<Limits> {
    match item.is_list() {
        true => limits(item, "max_indexes", errors),
        false => Ok(Limits {
            seconds: Some(age(item)?),
            ..none(item)
        }),
    }
}

fn none(item: &Item) -> Limits {
    Limits {
        span: item.span,
        seconds: None,
        bytes: None,
        count: None,
    }
}

fn limits(item: &Item, count_word: &str, errors: &mut Errors) -> Result<Limits> {
    let (mut limits, earlier) = (none(item), errors.count());
    let entries = item.list(errors);
    if entries.is_empty() && errors.count() == earlier {
        return Err(item.misfit(&format!(
            "at least one of `max_age`, `max_size` and `{count_word}`"
        )));
    }
    for entry in entries {
        match entry.name.as_str() {
            "max_age" => limits.seconds = Some(age(&entry)?),
            "max_size" => limits.bytes = Some(size(&entry)?),
            name if name == count_word => {
                let count = entry
                    .json()?
                    .as_u64()
                    .filter(|count| (1..=MOST).contains(count));
                limits.count = Some(count.ok_or_else(|| entry.misfit("a whole number from 1"))?);
            }
            _ => return Err(entry.unknown("limit", ["max_age", "max_size", count_word])),
        }
    }
    Ok(limits)
}

fn age(item: &Item) -> Result<u64> {
    amount(&item.string()?.value(), SECONDS, MOST_SECONDS).ok_or_else(|| {
        item.misfit("a time of up to 100 years, such as \"30d\"; the units are s, m, h and d")
    })
}

fn size(item: &Item) -> Result<u64> {
    amount(&item.string()?.value(), BYTES, MOST)
        .ok_or_else(|| item.misfit("a size such as \"50gb\"; the units are b, kb, mb, gb and tb"))
}

fn amount(text: &str, units: &[(&str, u64)], most: u64) -> Option<u64> {
    let (number, unit) = text.split_at(text.find(|letter: char| !letter.is_ascii_digit())?);
    let (_, factor) = units.iter().find(|(known, _)| *known == unit)?;
    let amount = number.parse::<u64>().ok()?.checked_mul(*factor)?;
    (1..=most).contains(&amount).then_some(amount)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_amount_is_a_whole_number_above_zero_with_a_unit() {
        let seconds = |text| amount(text, SECONDS, MOST_SECONDS);
        assert_eq!(["90s", "2h"].map(seconds), [Some(90), Some(7200)]);
        for wrong in ["30", "d", "0d", "1.5h", "-1d", "1M", "1 d", "40000d"] {
            assert_eq!(seconds(wrong), None, "{wrong}");
        }
        assert_eq!(amount("2mb", BYTES, MOST), Some(2 << 20));
    }
}
