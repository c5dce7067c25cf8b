//! Suggesters: spelling corrections and completions.

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::decoder::parse;
use super::hit_list::HitList;
use super::order::fingerprint;
use super::{Decoder, Fragment, Hit, Hits, RawSource, Search};
use crate::field::capability::{Analysed, Completing, Textual};
use crate::json::{Json, Offline, object};
use crate::mapping::Model;
use crate::query::Fuzziness;
use crate::query::options::{choices, setters};
use crate::{Client, Error, Field, Result};

choices! {
    /// Which words get corrections.
    SuggestMode {
        /// Those that the index lacks, which is the default.
        Missing = "missing",
        /// Any, but only by words that more documents have.
        Popular = "popular",
        /// Any.
        Always = "always",
    }
}

/// A request for suggestions on documents of type `D`. It is sealed.
///
/// Send one alone with its `fetch`, or along with a search by [`Search::suggest`].
pub trait Suggester<D>: sealed::Sealed {
    /// What it suggests.
    type Suggestion;

    #[doc(hidden)]
    fn __read(entries: &str) -> Result<Vec<Self::Suggestion>>;
}

mod sealed {
    /// The request's name and JSON.
    pub struct Named(pub(super) String, pub(super) super::Json);

    pub trait Sealed {
        fn request(&self) -> Named;
    }
}

/// A suggester is named after its content, so that it finds its own answer.
fn named(text: &Json, kind: &'static str, options: &Json) -> sealed::Named {
    let request = text.clone().with(kind, options.clone());
    let content = request.render(&Offline).unwrap_or_default();
    sealed::Named(
        format!("{kind}_{:016x}", fingerprint(content.bytes())),
        request,
    )
}

macro_rules! suggesters {
    ($($(#[$doc:meta])* $name:ident = $kind:literal;)*) => {$(
        $(#[$doc])*
        #[must_use = "a suggester does nothing until it is fetched"]
        pub struct $name<D> {
            text: Json,
            body: Json,
            document: PhantomData<fn() -> D>,
        }

        impl<D> $name<D> {
            fn new(text: Json, body: Json) -> Self {
                Self { text, body, document: PhantomData }
            }

            setters! {
                /// The most suggestions to give: 5 unless set.
                size(u32);
                /// The analyzer of the text, in place of the field's.
                analyzer(&str);
            }

            /// Sets any other option by the engine's name.
            pub fn option(mut self, name: impl Into<String>, value: impl Serialize) -> Self {
                self.body.set(name.into(), Json::data(&value));
                self
            }
        }

        impl<D: Model> $name<D> {
            /// Fetches the suggestions alone, best first.
            pub fn fetch(&self, es: &Client) -> impl Future<Output = Result<Vec<<Self as Suggester<D>>::Suggestion>>> + Send + use<D> {
                let (suggester, es) = (self.clone(), es.clone());
                let search = Search::<D>::new().size(0).track_total_hits(false).suggest(self);
                async move { search.spec().send(&es).await?.suggestions(&suggester) }
            }
        }

        impl<D> sealed::Sealed for $name<D> {
            fn request(&self) -> sealed::Named {
                named(&self.text, $kind, &self.body)
            }
        }

        impl<D> Clone for $name<D> {
            fn clone(&self) -> Self {
                Self::new(self.text.clone(), self.body.clone())
            }
        }

        impl<D> fmt::Debug for $name<D> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_tuple(stringify!($name)).field(&self.text).field(&self.body).finish()
            }
        }
    )*};
}

suggesters! {
    /// Corrects each word of a text by itself, from [`Field::suggest_terms`].
    TermSuggester = "term";
    /// Corrects a text as a whole, from [`Field::suggest_phrases`].
    PhraseSuggester = "phrase";
    /// Completes a prefix, from [`Field::suggest_completions`].
    CompletionSuggester = "completion";
}

impl<D: Model, T, K> Field<D, T, K> {
    /// Suggests words of this field that are spelled like those of the text.
    pub fn suggest_terms(self, text: impl AsRef<str>) -> TermSuggester<D>
    where
        K: Textual,
    {
        TermSuggester::new(
            object! { "text" => text.as_ref() },
            object! { "field" => self.path() },
        )
    }

    /// Suggests what the whole text may have meant. It works best on a field with shingles.
    pub fn suggest_phrases(self, text: impl AsRef<str>) -> PhraseSuggester<D>
    where
        K: Analysed,
    {
        let body = object! { "field" => self.path(), "highlight" => Fragment::tags() };
        PhraseSuggester::new(object! { "text" => text.as_ref() }, body)
    }

    /// Suggests the inputs of this completion field that start with a prefix.
    pub fn suggest_completions(self, prefix: impl AsRef<str>) -> CompletionSuggester<D>
    where
        K: Completing,
    {
        CompletionSuggester::new(
            object! { "prefix" => prefix.as_ref() },
            object! { "field" => self.path() },
        )
    }
}

impl<D> TermSuggester<D> {
    setters! {
        /// Which words get corrections.
        suggest_mode(SuggestMode);
        /// How many edits a correction may be away: 1, or 2 unless set.
        max_edits(u8);
        /// How many first characters must be right: 1 unless set.
        prefix_length(u32);
        /// The shortest word to correct: 4 unless set.
        min_word_length(u32);
    }
}

impl<D> PhraseSuggester<D> {
    setters! {
        /// How many words may be wrong, or below 1 which share of them: 1 unless set.
        max_errors(f32);
        /// How many times likelier than the text a suggestion must be: 1 unless set.
        confidence(f32);
        /// The size of the field's longest shingles.
        gram_size(u32);
    }
}

impl<D> CompletionSuggester<D> {
    setters! {
        /// Whether a text that several documents have is given once.
        skip_duplicates(bool);
    }

    /// Allows typing errors in the prefix.
    pub fn fuzzy(mut self, fuzziness: Fuzziness) -> Self {
        self.body.set(
            "fuzzy",
            object! { "fuzziness" => fuzziness, "unicode_aware" => true },
        );
        self
    }

    /// Keeps to the inputs that have one of these categories or points in a context of the mapping.
    pub fn context(
        mut self,
        name: impl Into<String>,
        values: impl IntoIterator<Item = impl Serialize>,
    ) -> Self {
        let values = values
            .into_iter()
            .map(|value| object! { "context" => Json::data(&value) });
        let earlier = match &self.body {
            Json::Object(options) => options.iter().find(|(key, _)| key == "contexts"),
            _ => None,
        };
        let contexts = earlier.map_or(object! {}, |(_, contexts)| contexts.clone());
        self.body
            .set("contexts", contexts.with(name.into(), Json::array(values)));
        self
    }
}

/// One word of the text, with its corrections.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TermSuggestion {
    /// The word, as it was analysed.
    pub text: String,
    /// Where it starts in the text, in UTF-16 units.
    pub offset: usize,
    /// How long it is there, in UTF-16 units.
    pub length: usize,
    /// The corrections, best first. None if the word needs none.
    pub options: Vec<Correction>,
}

/// A word of the index that is spelled like one of the text.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Correction {
    /// The word.
    pub text: String,
    /// How alike the two are, up to 1.
    pub score: f32,
    /// How many documents have it.
    pub freq: u64,
}

/// What a whole text may have meant.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PhraseSuggestion {
    /// The corrected text.
    pub text: String,
    /// The same, with the changed words as matches.
    pub highlighted: Fragment,
    /// How likely it is.
    pub score: f64,
}

/// An input that completes the prefix.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CompletionSuggestion<D> {
    /// The input.
    pub text: String,
    /// The document that has it. Its score is the input's weight.
    pub hit: Hit<D>,
}

#[derive(Deserialize)]
struct Entry<Options> {
    options: Options,
}

impl<D> Suggester<D> for TermSuggester<D> {
    type Suggestion = TermSuggestion;

    fn __read(entries: &str) -> Result<Vec<TermSuggestion>> {
        parse(entries)
    }
}

impl<D> Suggester<D> for PhraseSuggester<D> {
    type Suggestion = PhraseSuggestion;

    fn __read(entries: &str) -> Result<Vec<PhraseSuggestion>> {
        #[derive(Deserialize)]
        struct Phrase {
            text: String,
            highlighted: Option<String>,
            score: f64,
        }
        let phrases = parse::<Vec<Entry<Vec<Phrase>>>>(entries)?
            .into_iter()
            .flat_map(|entry| entry.options);
        let suggest = |Phrase {
                           text,
                           highlighted,
                           score,
                       }| {
            let highlighted = Fragment::new(highlighted.unwrap_or_else(|| text.clone()));
            PhraseSuggestion {
                text,
                highlighted,
                score,
            }
        };
        Ok(phrases.map(suggest).collect())
    }
}

impl<D: Model> Suggester<D> for CompletionSuggester<D> {
    type Suggestion = CompletionSuggestion<D>;

    fn __read(entries: &str) -> Result<Vec<CompletionSuggestion<D>>> {
        let decoder = Decoder::document();
        let suggest = |hit: Hit<RawSource>| {
            let text = hit
                .extras()
                .and_then(|extras| extras.text.clone())
                .unwrap_or_default();
            Ok(CompletionSuggestion {
                text,
                hit: decoder.convert_one(hit)?,
            })
        };
        completions(entries)?.into_iter().map(suggest).collect()
    }
}

fn completions(entries: &str) -> Result<Vec<Hit<RawSource>>> {
    let entries: Vec<Entry<HitList<RawSource>>> = parse(entries)?;
    Ok(entries
        .into_iter()
        .flat_map(|entry| entry.options.0)
        .collect())
}

impl<D, T> Search<D, T> {
    /// Sends a suggester along, for [`Hits::suggestions`] to read. Calls add up.
    /// Suggestions come from the whole index: the search's filters do not narrow them.
    pub fn suggest(self, suggester: &impl Suggester<D>) -> Self {
        let sealed::Named(name, request) = suggester.request();
        self.edit(|spec| spec.entry("suggest".into(), object! {}).set(name, request))
    }
}

impl<T> Hits<T> {
    /// The answer to a suggester that was [sent along](Search::suggest), best first.
    pub fn suggestions<D, S: Suggester<D>>(&self, suggester: &S) -> Result<Vec<S::Suggestion>> {
        S::__read(self.suggested(&suggester.request().0)?)
    }

    fn suggested(&self, name: &str) -> Result<&str> {
        let all = self.summary.suggest.as_deref().map_or("{}", RawValue::get);
        match parse::<BTreeMap<String, &RawValue>>(all)?.get(name) {
            Some(entries) => Ok(entries.get()),
            None => Err(Error::invalid(
                "the search was not given this suggester; pass it to `suggest` first",
            )),
        }
    }
}
