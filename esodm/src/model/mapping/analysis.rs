//! Custom analyzers and their parts, as typed values.
//!
//! # Example
//! ```
//! use esodm::analysis::{Analysis, Analyzer, CharFilter};
//!
//! // A document names this function in `#[es(analysis = …)]`, and a field has `analyzer = "html"`.
//! fn analysis() -> Analysis {
//!     let html = Analyzer::custom("standard").char_filters(["tags"]).token_filters(["lowercase"]);
//!     Analysis::new().char_filter("tags", CharFilter::html_strip()).analyzer("html", html)
//! }
//! ```

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::{Map, Value};

/// The option that ties a filter to a set. The engines keep it and ignore it. It is a stored format.
pub(crate) const SYNONYM_SET: &str = "esodm_synonyms";

/// An index's custom analysis: named analyzers, normalizers, tokenizers and filters.
///
/// ```
/// use esodm::analysis::{Analysis, Analyzer, TokenFilter};
/// use esodm::prelude::*;
///
/// #[derive(Serialize, Deserialize, Document)]
/// #[es(index = "notes", analysis = analysis)]
/// struct Note {
///     #[es(text, analyzer = "plain")]
///     body: String,
/// }
///
/// fn analysis() -> Analysis {
///     Analysis::new()
///         .token_filter("noise", TokenFilter::stop(["the", "a"]).option("ignore_case", true))
///         .analyzer("plain", Analyzer::custom("standard").token_filters(["lowercase", "noise"]))
/// }
/// ```
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[serde(transparent)]
#[must_use]
pub struct Analysis(BTreeMap<&'static str, BTreeMap<String, Map<String, Value>>>);

impl Analysis {
    /// No custom parts yet.
    ///
    /// # Example
    /// ```
    /// use esodm::analysis::{Analysis, Normalizer};
    ///
    /// let folded = Normalizer::custom().token_filters(["lowercase", "asciifolding"]);
    /// let analysis = Analysis::new().normalizer("folded", folded);
    /// ```
    pub fn new() -> Self {
        Self::default()
    }
}

macro_rules! parts {
    ($($(#[$doc:meta])* $part:ident, $method:ident, $section:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, PartialEq)]
        #[must_use]
        pub struct $part(Map<String, Value>);

        impl $part {
            /// One of any type that the engine or a plugin offers.
            pub fn of_type(name: &str) -> Self {
                Self(Map::new()).option("type", name)
            }

            /// Sets an option, under the engine's name for it.
            pub fn option(mut self, name: &str, value: impl Into<Value>) -> Self {
                self.0.insert(name.to_owned(), value.into());
                self
            }
        }

        impl Analysis {
            #[doc = concat!("Defines a [`", stringify!($part), "`] under a name.")]
            pub fn $method(mut self, name: &str, part: $part) -> Self {
                self.0.entry($section).or_default().insert(name.to_owned(), part.0);
                self
            }
        }
    )*};
}

parts! {
    /// Turns text into terms: character filters, then a tokenizer, then token filters.
    Analyzer, analyzer, "analyzer";
    /// Folds a keyword into one term.
    Normalizer, normalizer, "normalizer";
    /// Splits text into tokens.
    Tokenizer, tokenizer, "tokenizer";
    /// Changes, adds or drops tokens.
    TokenFilter, token_filter, "filter";
    /// Changes text before it is split.
    CharFilter, char_filter, "char_filter";
}

fn list(items: impl IntoIterator<Item = impl AsRef<str>>) -> Value {
    items
        .into_iter()
        .map(|item| Value::from(item.as_ref()))
        .collect()
}

macro_rules! filter_chains {
    ($($part:ident),*) => {$(
        impl $part {
            /// The token filters, by name and in order.
            pub fn token_filters(self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
                self.option("filter", list(names))
            }

            /// The character filters, by name and in order.
            pub fn char_filters(self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
                self.option("char_filter", list(names))
            }
        }
    )*};
}

filter_chains!(Analyzer, Normalizer);

macro_rules! grams {
    ($($part:ident),*) => {$(
        impl $part {
            /// Every run of `min` to `max` characters.
            pub fn ngram(min: u32, max: u32) -> Self {
                Self::of_type("ngram").option("min_gram", min).option("max_gram", max)
            }

            /// The first `min` to `max` characters, for matching prefixes.
            pub fn edge_ngram(min: u32, max: u32) -> Self {
                Self::of_type("edge_ngram").option("min_gram", min).option("max_gram", max)
            }
        }
    )*};
}

grams!(Tokenizer, TokenFilter);

macro_rules! replacements {
    ($($part:ident),*) => {$(
        impl $part {
            /// Replaces what a Java regular expression matches.
            pub fn pattern_replace(pattern: &str, replacement: &str) -> Self {
                Self::of_type("pattern_replace")
                    .option("pattern", pattern)
                    .option("replacement", replacement)
            }
        }
    )*};
}

replacements!(TokenFilter, CharFilter);

impl Analyzer {
    /// An analyzer built on the named tokenizer.
    pub fn custom(tokenizer: &str) -> Self {
        Self::of_type("custom").option("tokenizer", tokenizer)
    }
}

impl Normalizer {
    /// A normalizer with no filters yet.
    pub fn custom() -> Self {
        Self::of_type("custom")
    }
}

impl Tokenizer {
    /// Splits where a Java regular expression matches.
    pub fn pattern(pattern: &str) -> Self {
        Self::of_type("pattern").option("pattern", pattern)
    }

    /// Gives each prefix of a path.
    pub fn path_hierarchy(delimiter: char) -> Self {
        Self::of_type("path_hierarchy").option("delimiter", delimiter.to_string())
    }
}

impl TokenFilter {
    /// Drops these words.
    pub fn stop(words: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self::of_type("stop").option("stopwords", list(words))
    }

    /// Reduces words to their stems.
    pub fn stemmer(language: &str) -> Self {
        Self::of_type("stemmer").option("language", language)
    }

    /// Adds synonyms, from rules such as `"tv, television"`.
    pub fn synonym(rules: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self::of_type("synonym").option("synonyms", list(rules))
    }

    /// Adds synonyms of several words; for search analyzers only.
    pub fn synonym_graph(rules: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self::of_type("synonym_graph").option("synonyms", list(rules))
    }

    /// Adds the synonyms of a set that [`Client::synonyms`](crate::Client::synonyms) changes at run
    /// time; for search analyzers only.
    pub fn synonym_set(name: &str) -> Self {
        Self::of_type("synonym_graph").option(SYNONYM_SET, name)
    }

    /// Joins `min` to `max` neighbouring tokens.
    pub fn shingle(min: u32, max: u32) -> Self {
        Self::of_type("shingle")
            .option("min_shingle_size", min)
            .option("max_shingle_size", max)
    }

    /// Keeps tokens of `min` to `max` characters.
    pub fn length(min: u32, max: u32) -> Self {
        Self::of_type("length")
            .option("min", min)
            .option("max", max)
    }
}

impl CharFilter {
    /// Removes HTML tags and decodes entities.
    pub fn html_strip() -> Self {
        Self::of_type("html_strip")
    }

    /// Replaces text, from rules such as `"& => and"`.
    pub fn mapping(rules: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self::of_type("mapping").option("mappings", list(rules))
    }
}
