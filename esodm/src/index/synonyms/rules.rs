//! Refusing the rules that an engine could not load.

use serde_json::json;

use crate::admin::calls::synonyms::{MOST_RULES, build_analyzer};
use crate::client::IndexName;
use crate::model::mapping::diff::Object;
use crate::{Client, Error, ErrorKind, Result};

/// The rules are part of the cluster's state on some engines.
const MOST_BYTES: usize = 1 << 20;

fn refusal(at: usize, rule: &str, why: impl std::fmt::Display) -> Error {
    let shown = &rule[..rule.floor_char_boundary(200)];
    Error::invalid(format!("rule {}, {shown:?}, is refused: {why}", at + 1))
}

/// What can be told without an engine, some of which an engine would silently pass over.
pub(super) fn check_form(rules: &[String]) -> Result<()> {
    if rules.len() > MOST_RULES || rules.iter().map(String::len).sum::<usize>() > MOST_BYTES {
        let message = format!(
            "a set takes at most {MOST_RULES} rules and {MOST_BYTES} bytes; split it in two"
        );
        return Err(Error::new(ErrorKind::LimitExceeded, message));
    }
    for (at, rule) in rules.iter().enumerate() {
        let plain = rule
            .replace("\\\\", "x")
            .replace("\\,", "x")
            .replace("\\=", "x");
        let sides = Vec::from_iter(plain.split("=>"));
        let why = if rule.contains(|letter: char| {
            letter.is_control() || matches!(letter, '\u{2028}' | '\u{2029}')
        }) {
            "it has a line break or another control character"
        } else if rule.trim_start().starts_with('#') {
            "`#` starts a comment; write `\\#`"
        } else if sides.len() > 2 {
            "it has more than one `=>`"
        } else if sides
            .iter()
            .flat_map(|side| side.split(','))
            .any(|term| term.trim().is_empty())
        {
            "one of its terms is empty"
        } else if sides.len() == 1 && !plain.contains(',') {
            "it has one term; write `a, b` or `a => b`"
        } else {
            continue;
        };
        return Err(refusal(at, rule, why));
    }
    Ok(())
}

/// Has the engine read the rules with these parts of an analyzer before them, and finds the first that it refuses.
pub(super) async fn check_with(
    es: &Client,
    index: Option<&IndexName>,
    (parts, options): &(Object, Object),
    rules: &[String],
) -> Result<()> {
    let fault = async |rules: &[String]| {
        let (mut parts, mut filter) = (parts.clone(), options.clone());
        filter.insert("synonyms".into(), super::filters::inline(rules));
        if let Some(filters) = parts["filter"].as_array_mut() {
            filters.push(json!(filter));
        }
        match build_analyzer(es, index, parts).await {
            Err(error) if error.kind() == ErrorKind::BadRequest => Ok(Some(error)),
            outcome => outcome.map(|()| None),
        }
    };
    let Some(mut error) = fault(rules).await? else {
        return Ok(());
    };
    if let Some(of_analyzer) = fault(&[]).await? {
        return Err(of_analyzer);
    }
    let mut suspects = 0..rules.len();
    while suspects.len() > 1 {
        let middle = suspects.start.midpoint(suspects.end);
        match fault(&rules[suspects.start..middle]).await? {
            Some(found) => (suspects.end, error) = (middle, found),
            None => suspects.start = middle,
        }
    }
    Err(refusal(suspects.start, &rules[suspects.start], error))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rule_has_terms_on_one_line() {
        let check = |rule: &str| check_form(&["a, b".to_owned(), rule.to_owned()]);
        for good in [
            "tv, telly",
            "a, b => c",
            "1\\,5, one and a half",
            "a \\=> b, c",
            "c#, c sharp",
        ] {
            assert!(check(good).is_ok(), "{good}");
        }
        for bad in [
            "",
            "tv",
            "a,",
            "a,,b",
            "=> b",
            "a => b => c",
            "a, b\nc, d",
            "# a, b",
            "1\\,5",
        ] {
            assert!(
                check(bad).unwrap_err().to_string().starts_with("rule 2, "),
                "{bad}"
            );
        }
    }
}
