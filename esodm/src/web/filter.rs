//! A parameter that narrows the hits by a field's values.

use super::problem::bad_parameter;
use crate::aggregation::excerpt;
use crate::json::unquoted;
use crate::model::mapping::{Node, ValueForm};
use crate::request_json::{Json, Offline, object};
use crate::search::text_values::{equal_or_range, has_ranges, on_documents, value_of};
use crate::{Error, Result};

#[derive(Clone)]
pub(super) struct Filter {
    pub(super) name: String,
    pub(super) node: &'static Node,
    /// Reads a text as the field's Rust type, and spells it as the field does.
    pub(super) read: fn(&'static Node, &str) -> Result<Json>,
}

impl Filter {
    /// Matches any of the values.
    pub(super) fn query(&self, values: &[&str]) -> Result<Json> {
        let each = values.iter().map(|text| {
            let query = equal_or_range(self.node, text, |text| self.value(text))
                .and_then(|query| query.render(&Offline).map(|_| query));
            query.map_err(|_| refusal(&self.name, text, self.node, &self.takes()))
        });
        let any = object! { "bool" => object! { "should" => each.collect::<Result<Vec<_>>>()? } };
        Ok(on_documents(self.node, any))
    }

    /// A value must suit both the Rust type and the mapping, either of which may be the narrower.
    fn value(&self, text: &str) -> Result<Json> {
        let mapped = value_of(self.node, text);
        match (self.read)(self.node, text) {
            // A date may be a day alone, which the type of an instant does not read.
            _ if self.node.value_form() == Some(ValueForm::Date) && mapped.is_ok() => mapped,
            Ok(Json::Encoded(json)) if self.node.value_form().is_some() => {
                value_of(self.node, &unquoted(&json)).map(|_| Json::Encoded(json))
            }
            typed => typed,
        }
    }

    /// What its values look like, for a person.
    pub(super) fn takes(&self) -> String {
        let value = describe(self.node);
        match has_ranges(self.node) {
            true => format!(
                "{value}, or a range of them: `a..b` without its end, `a..=b` with it, `a..` or `..b`"
            ),
            false => value.to_owned(),
        }
    }
}

pub(super) fn describe(node: &Node) -> &'static str {
    match node.value_form() {
        Some(ValueForm::Integer) => "a whole number",
        Some(ValueForm::Float) => "a number",
        Some(ValueForm::Boolean) => "`true` or `false`",
        Some(ValueForm::Address) => "an IP address",
        Some(ValueForm::Date) => "a date such as `2020-01-31` or `2020-01-31T12:00:00Z`",
        Some(ValueForm::Text) | None => "one of the field's values",
    }
}

/// The values of a field that holds an enum. Any other has none.
pub(super) fn variants(node: &Node) -> Vec<String> {
    let names = node.mapping().variants.unwrap_or_default();
    names.iter().map(ToString::to_string).collect()
}

/// Lists the field's values, or else says what it takes.
pub(super) fn refusal(name: &str, text: &str, node: &Node, takes: &str) -> Error {
    match variants(node) {
        allowed if allowed.is_empty() => no_value(name, text, takes),
        allowed => not_among(name, text, allowed),
    }
}

pub(super) fn not_among(name: &str, text: &str, allowed: Vec<String>) -> Error {
    bad_parameter(name, format_args!("cannot be {:?}", excerpt(text)), allowed)
}

pub(super) fn no_value(name: &str, text: &str, takes: &str) -> Error {
    bad_parameter(
        name,
        format_args!("cannot be {:?}; it takes {takes}", excerpt(text)),
        Vec::new(),
    )
}
