//! The value of a completion field.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Violations;
use crate::model::mapping::{FieldType, kind};
use crate::ordering::inserted;

/// What the completion suggester offers for a document. A plain `String` marked
/// `#[es(completion)]` will do where no weight or context is needed.
///
/// ```
/// let suggest = esodm::Completion::new(["Dune", "Dune Messiah"]).weight(5).context("genre", "sf");
/// assert_eq!(suggest.input.len(), 2);
/// ```
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "StoredCompletion")]
#[non_exhaustive]
pub struct Completion {
    /// The texts to complete to.
    pub input: Vec<String>,
    /// Higher weights are suggested first.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weight: Option<u32>,
    /// The values of each context: categories, or points in any form.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub contexts: BTreeMap<String, Vec<Value>>,
}

impl Completion {
    /// Suggests these texts.
    ///
    /// # Example
    /// ```
    /// // People find the author by typing the start of either text.
    /// let suggest = esodm::Completion::new(["Ursula Le Guin", "Le Guin"]);
    /// ```
    pub fn new(input: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            input: input.into_iter().map(Into::into).collect(),
            ..Self::default()
        }
    }

    /// Sets the weight.
    #[must_use]
    pub fn weight(mut self, weight: u32) -> Self {
        self.weight = Some(weight);
        self
    }

    /// Adds a category or a [`GeoPoint`](crate::GeoPoint) to a context that the mapping declares.
    #[must_use]
    pub fn context(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.contexts
            .entry(name.to_owned())
            .or_default()
            .push(value.into());
        self
    }
}

#[derive(Deserialize)]
#[serde(
    untagged,
    expecting = "a completion: a string, a list of strings, or an object with `input`"
)]
enum StoredCompletion {
    Input(OneOrMany<String>),
    Whole {
        input: OneOrMany<String>,
        weight: Option<Weight>,
        #[serde(default)]
        contexts: BTreeMap<String, OneOrMany<Value>>,
    },
}

#[derive(Deserialize)]
#[serde(untagged)]
enum OneOrMany<T> {
    Several(Vec<T>),
    One(T),
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Weight {
    Number(u32),
    Quoted(String),
}

impl<T> OneOrMany<T> {
    fn into_vec(self) -> Vec<T> {
        match self {
            Self::Several(items) => items,
            Self::One(item) => vec![item],
        }
    }
}

impl From<StoredCompletion> for Completion {
    fn from(spelling: StoredCompletion) -> Self {
        match spelling {
            StoredCompletion::Input(input) => Self::new(input.into_vec()),
            StoredCompletion::Whole {
                input,
                weight,
                contexts,
            } => Self {
                input: input.into_vec(),
                weight: weight.and_then(|weight| match weight {
                    Weight::Number(weight) => Some(weight),
                    Weight::Quoted(weight) => weight.parse().ok(),
                }),
                contexts: inserted(
                    contexts
                        .into_iter()
                        .map(|(name, values)| (name, values.into_vec())),
                ),
            },
        }
    }
}

#[diagnostic::do_not_recommend]
impl FieldType for Completion {
    type Leaf = Self;
    type Kind = kind::Completion;

    fn check(completion: &Self, violations: &mut Violations) {
        if completion
            .weight
            .is_some_and(|weight| i32::try_from(weight).is_err())
        {
            violations.add(
                "weight",
                "number_range",
                format!("must be at most {}", i32::MAX),
            );
        }
        if completion
            .input
            .iter()
            .any(|text| text.contains(['\0', '\u{1e}', '\u{1f}']))
        {
            let message = "must not contain U+0000, U+001E or U+001F, which the suggester reserves";
            violations.add("input", "completion", message);
        }
    }
}
