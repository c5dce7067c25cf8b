//! Comparing the sort values of hits as the engine would, so that hits of several searches can be merged.

use std::cmp::Ordering;

use super::sort_key::{SortKey, SortedBy};
use crate::model::mapping::Node;
use crate::request_json::Offline;
use crate::{Engine, json};

/// What one key of a sort compares, and in which direction.
#[derive(Debug, Clone)]
pub(crate) struct Order {
    /// `None` if only the engine can compare them.
    values: Option<Values>,
    field: Option<&'static Node>,
    descending: bool,
    missing_first: bool,
}

#[derive(Debug, Clone, PartialEq)]
enum Values {
    Scores,
    Numbers,
    Dates,
    Texts,
    Booleans,
    /// In this unit.
    Distances(String),
}

/// One hit's value of one key.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum SortValue {
    Missing,
    Whole(i128),
    Fraction(f64),
    Text(String),
}

impl SortKey {
    pub(super) fn order(&self) -> Order {
        let option = |name| {
            let text = self
                .body
                .get(name)
                .and_then(|json| json.render(&Offline).ok());
            text.as_deref().map(json::unquoted)
        };
        let (values, field) = match self.by {
            SortedBy::Field(node) => (values_of(node.exact()), Some(node.exact())),
            SortedBy::Key => (Some(Values::Texts), None),
            SortedBy::Score => (Some(Values::Scores), None),
            SortedBy::Distance => {
                let unit = option("unit").unwrap_or_else(|| "m".into());
                (Some(Values::Distances(unit)), None)
            }
            SortedBy::Script if option("type").as_deref() == Some("string") => {
                (Some(Values::Texts), None)
            }
            SortedBy::Script => (Some(Values::Numbers), None),
            SortedBy::IndexOrder => (None, None),
        };
        Order {
            // A score is never missing, so reversing its sort changes only the direction.
            missing_first: self.missing_first && values != Some(Values::Scores),
            descending: self.descending,
            values,
            field,
        }
    }
}

fn values_of(node: &Node) -> Option<Values> {
    Some(match node.engine_type {
        "keyword" | "constant_keyword" | "wildcard" => Values::Texts,
        "date" | "date_nanos" => Values::Dates,
        "boolean" => Values::Booleans,
        "byte" | "short" | "integer" | "long" | "unsigned_long" | "token_count" | "half_float"
        | "float" | "double" | "scaled_float" => Values::Numbers,
        _ => return None,
    })
}

impl Order {
    /// That of a raw sort, which nothing is known of.
    pub(crate) const RAW: Self = Self {
        values: None,
        field: None,
        descending: false,
        missing_first: false,
    };

    /// That of a search with no sort.
    pub(crate) const BEST_FIRST: Self = Self {
        values: Some(Values::Scores),
        field: None,
        descending: true,
        missing_first: false,
    };

    /// The field that it sorts by, if it is known.
    pub(crate) fn field(&self) -> Option<&'static Node> {
        self.field
    }

    /// Whether hits of both can stand in one list.
    pub(crate) fn agrees_with(&self, other: &Self) -> bool {
        self.values.is_some()
            && self.values == other.values
            && (self.descending, self.missing_first) == (other.descending, other.missing_first)
    }

    /// Reads the JSON of a hit's sort value.
    pub(crate) fn read(&self, json: &str) -> SortValue {
        if self.values == Some(Values::Texts) {
            let text = json::scalar_text(json);
            return text.map_or(SortValue::Missing, |text| {
                SortValue::Text(text.into_owned())
            });
        }
        let text = json::unquoted(json);
        match (text.parse::<i128>(), self.field) {
            (Ok(whole), Some(field)) if self.stands_for_missing(field, whole) => SortValue::Missing,
            (Ok(millis), Some(field)) if field.engine_type == "date" => {
                SortValue::Whole(millis.saturating_mul(1_000_000))
            }
            (Ok(whole), _) => SortValue::Whole(whole),
            (Err(_), _) => json::exact_float(&text).map_or(SortValue::Missing, SortValue::Fraction),
        }
    }

    /// The engines give a document that lacks a number the least or the greatest of its type.
    fn stands_for_missing(&self, field: &Node, whole: i128) -> bool {
        let is_lowest = self.missing_first != self.descending;
        let end = |least: i128, greatest: i128| whole == if is_lowest { least } else { greatest };
        let is_end_of_own_type = match field.engine_type {
            "unsigned_long" => end(0, u64::MAX.into()),
            "date_nanos" => end(0, i64::MAX.into()),
            "date" => whole == Engine::missing_short_date(is_lowest).into(),
            "long" => false,
            _ => end(i32::MIN.into(), i32::MAX.into()),
        };
        field.may_lack() && (is_end_of_own_type || end(i64::MIN.into(), i64::MAX.into()))
    }

    /// Which of two values comes first.
    pub(crate) fn compare(&self, left: &SortValue, right: &SortValue) -> Ordering {
        use SortValue::{Fraction, Missing, Text, Whole};
        let rising = match (left, right) {
            (Missing, Missing) => return Ordering::Equal,
            (Missing, _) | (_, Missing) => {
                let is_first = (*left == Missing) == self.missing_first;
                return if is_first {
                    Ordering::Less
                } else {
                    Ordering::Greater
                };
            }
            (Whole(left), Whole(right)) => left.cmp(right),
            (Whole(left), Fraction(right)) => (*left as f64).total_cmp(right),
            (Fraction(left), Whole(right)) => left.total_cmp(&(*right as f64)),
            (Fraction(left), Fraction(right)) => left.total_cmp(right),
            (Text(left), Text(right)) => left.cmp(right),
            (Text(_), _) | (_, Text(_)) => Ordering::Equal,
        };
        if self.descending {
            rising.reverse()
        } else {
            rising
        }
    }
}
