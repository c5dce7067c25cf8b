//! Parses `validate(…)`.

use syn::{Expr, Ident, LitStr, Result};

use super::item::{Item, literal};
use crate::errors::Errors;
use crate::grammar::RULES;
use crate::model::Rule;

pub fn rules(list: &Item, errors: &mut Errors) -> Vec<Rule> {
    let mut rules = Vec::new();
    for item in list.list(errors) {
        let rule = rule(&item, errors);
        rules.extend(errors.keep(rule));
    }
    rules
}

fn rule(item: &Item, errors: &mut Errors) -> Result<Rule> {
    Ok(match item.name.as_str() {
        "length" => {
            let bounds = bounds(item, &["min", "max"], errors)?;
            let named = |name| {
                bounds
                    .iter()
                    .find(|(bound, _)| bound == name)
                    .map(|(_, value)| value.clone())
            };
            Rule::Length {
                span: item.span,
                min: named("min"),
                max: named("max"),
            }
        }
        "range" => Rule::Range(bounds(
            item,
            &["min", "max", "exclusive_min", "exclusive_max"],
            errors,
        )?),
        "one_of" => match item.values()? {
            choices if choices.is_empty() => {
                return Err(item.error("`one_of` needs choices: `one_of(\"a\", \"b\")`"));
            }
            choices => Rule::OneOf(item.span, choices),
        },
        "regex" => Rule::Regex(regex(item)?),
        "email" | "url" => item.flag().map(|_| Rule::Form(item.ident()))?,
        "required" => Rule::Required(item.flag()?),
        "each" => Rule::Each(item.span, rules(item, errors)),
        "custom" => Rule::Custom(item.function()?),
        _ => return Err(item.unknown("rule", RULES.iter().copied())),
    })
}

fn bounds(rule: &Item, names: &[&str], errors: &mut Errors) -> Result<Vec<(Ident, Expr)>> {
    if !rule.values().is_ok_and(|values| !values.is_empty()) {
        return Err(rule.error(format!(
            "`{0}` needs a bound: `{0}(min = 1, max = 10)`",
            rule.name
        )));
    }
    let mut bounds = Vec::new();
    for item in rule.list(errors) {
        if !names.contains(&item.name.as_str()) {
            return Err(item.unknown("bound", names.iter().copied()));
        }
        bounds.push((item.ident(), item.expr()?.clone()));
    }
    let side = |suffix| {
        let (_, value) = bounds
            .iter()
            .find(|(name, _)| name.to_string().ends_with(suffix))?;
        number(value)
    };
    match (side("min"), side("max")) {
        (Some(min), Some(max)) if min > max => Err(rule.error(format!(
            "no value can pass: the minimum {min} is above the maximum {max}"
        ))),
        _ => Ok(bounds),
    }
}

/// A bound's value, if it is a literal number.
pub fn number(bound: &Expr) -> Option<f64> {
    literal(bound).ok()?.as_f64()
}

#[cfg(feature = "regex")]
fn regex(item: &Item) -> Result<LitStr> {
    let pattern = item.string()?;
    match regex_syntax::parse(&pattern.value()) {
        Ok(_) => Ok(pattern),
        Err(error) => {
            let report = error.to_string();
            let cause = report.rsplit("error: ").next().unwrap_or_default();
            Err(item.misfit(&format!(
                "a regular expression, and this is not one: {cause}"
            )))
        }
    }
}

#[cfg(not(feature = "regex"))]
fn regex(item: &Item) -> Result<LitStr> {
    Err(item.error(
        "this rule needs esodm's `regex` feature; add `features = [\"regex\"]` in Cargo.toml",
    ))
}
