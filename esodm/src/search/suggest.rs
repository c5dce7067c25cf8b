//! Suggesters: spelling corrections and completions.

use std::fmt;
use std::marker::PhantomData;

use serde::Serialize;

use super::{Fragment, Search};
use crate::field::capability::{Analysed, Completing, Textual};
use crate::fingerprint::fingerprint;
use crate::model::mapping::Model;
use crate::query::Fuzziness;
use crate::query::options::{choices, setters};
use crate::request_json::{Json, Offline, object};
use crate::{Client, Field, Result};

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
    pub struct Named(pub(crate) String, pub(super) super::Json);

    pub trait Sealed {
        #[doc(hidden)]
        fn __request(&self) -> Named;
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
                size(usize);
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
            fn __request(&self) -> sealed::Named {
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
        max_edits(u32);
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

impl<D, T> Search<D, T> {
    /// Sends a suggester along, for [`Hits::suggestions`](super::Hits::suggestions) to read. Calls add up.
    /// Suggestions come from the whole index: the search's filters do not narrow them.
    pub fn suggest(self, suggester: &impl Suggester<D>) -> Self {
        let sealed::Named(name, request) = suggester.__request();
        self.edit(|spec| spec.section("suggest").set(name, request))
    }
}
