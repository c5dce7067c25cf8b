//! Suggesters: spelling corrections and completions.

use std::fmt;
use std::marker::PhantomData;

use serde::Serialize;

use super::completion::{Completions, contexts_json};
use super::completion_contexts::Context;
use super::spelling::Spelling;
use super::{Fragment, Search};
use crate::field::capability::{Analysed, Completing, Textual};
use crate::fingerprint::fingerprint;
use crate::model::mapping::{Model, Node, Schema};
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
    /// The request's name, and what it asks.
    pub struct Named(pub(crate) String, pub(super) Asked);

    pub(super) enum Asked {
        Spelling(super::Spelling),
        Completions(super::Completions),
    }

    pub trait Sealed {
        #[doc(hidden)]
        fn __request(&self) -> Named;
    }
}

/// What a completion suggester has beside its JSON.
#[derive(Clone)]
struct Completed {
    schema: &'static Schema,
    field: &'static Node,
    contexts: Vec<Context>,
}

/// A suggester is named after its content, so that it finds its own answer.
fn named(
    text: &Json,
    kind: &'static str,
    options: &Json,
    completed: Option<&Completed>,
) -> sealed::Named {
    let request = text.clone().with(kind, options.clone());
    let mut content = request.render(&Offline).unwrap_or_default();
    // The same contexts as a raw option have another answer.
    if completed.is_some_and(|completed| completed.contexts.len() > 1) {
        content.push('&');
    }
    let name = format!("{kind}_{:016x}", fingerprint(content.bytes()));
    let asked = match completed.cloned() {
        None => sealed::Asked::Spelling(Spelling {
            name: name.clone(),
            kind,
            text: text.clone(),
            options: options.clone(),
        }),
        Some(Completed {
            schema,
            field,
            contexts,
        }) => sealed::Asked::Completions(Completions {
            name: name.clone(),
            schema,
            field,
            text: text.clone(),
            options: options.clone(),
            contexts,
        }),
    };
    sealed::Named(name, asked)
}

macro_rules! suggesters {
    ($($(#[$doc:meta])* $name:ident = $kind:literal;)*) => {$(
        $(#[$doc])*
        #[must_use = "a suggester does nothing until it is fetched"]
        pub struct $name<D> {
            text: Json,
            body: Json,
            completed: Option<Completed>,
            document: PhantomData<fn() -> D>,
        }

        impl<D> $name<D> {
            fn new(text: Json, body: Json) -> Self {
                Self { text, body, completed: None, document: PhantomData }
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
            ///
            /// # Errors
            /// Those of [`Search::fetch`]. A phrase suggester is
            /// [`Unsupported`](crate::ErrorKind::Unsupported) where the search is confined to one tenant,
            /// since it chooses by the words of all tenants.
            ///
            /// # Example
            /// ```
            /// # esodm::__example!(Book);
            /// # async fn demo(es: Client) -> esodm::Result<()> {
            /// let title = Book::fields().title;
            /// let words = title.suggest_terms("solaros").size(3).fetch(&es).await?;
            /// let phrases = title.suggest_phrases("the old man and the see").fetch(&es).await?;
            /// # Ok(()) }
            /// ```
            pub fn fetch(&self, es: &Client) -> impl Future<Output = Result<Vec<<Self as Suggester<D>>::Suggestion>>> + Send + use<D> {
                let (suggester, es) = (self.clone(), es.clone());
                let search = Search::<D>::new().size(0).track_total_hits(false).suggest(self);
                async move { search.spec().send(&es).await?.suggestions(&suggester) }
            }
        }

        impl<D> sealed::Sealed for $name<D> {
            fn __request(&self) -> sealed::Named {
                named(&self.text, $kind, &self.body, self.completed.as_ref())
            }
        }

        impl<D> Clone for $name<D> {
            fn clone(&self) -> Self {
                Self { completed: self.completed.clone(), ..Self::new(self.text.clone(), self.body.clone()) }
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
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// for word in Book::fields().title.suggest_terms("solaros").fetch(&es).await? {
    ///     if let Some(best) = word.corrections.first() {
    ///         println!("{} may be {}", word.text, best.text);
    ///     }
    /// }
    /// # Ok(()) }
    /// ```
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
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let phrases = Book::fields().title.suggest_phrases("brave new wrold").fetch(&es).await?;
    /// if let Some(meant) = phrases.first() {
    ///     println!("Did you mean {}?", meant.highlighted.to_html());
    /// }
    /// # Ok(()) }
    /// ```
    pub fn suggest_phrases(self, text: impl AsRef<str>) -> PhraseSuggester<D>
    where
        K: Analysed,
    {
        let body = object! { "field" => self.path(), "highlight" => Fragment::tags() };
        PhraseSuggester::new(object! { "text" => text.as_ref() }, body)
    }

    /// Suggests the inputs of this completion field that start with a prefix.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # #[derive(Serialize, Deserialize, Document)]
    /// # #[es(index = "cities")]
    /// # struct City { name: esodm::Completion }
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// // `City::name` is a `Completion`.
    /// for city in City::fields().name.suggest_completions("ams").size(5).fetch(&es).await? {
    ///     println!("{}", city.text);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn suggest_completions(self, prefix: impl AsRef<str>) -> CompletionSuggester<D>
    where
        K: Completing,
    {
        let completed = Completed {
            schema: D::__schema(),
            field: self.node,
            contexts: Vec::new(),
        };
        CompletionSuggester {
            completed: Some(completed),
            ..CompletionSuggester::new(
                object! { "prefix" => prefix.as_ref() },
                object! { "field" => self.path() },
            )
        }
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
    /// With several contexts, an input must have a value of each.
    pub fn context(
        mut self,
        name: impl Into<String>,
        values: impl IntoIterator<Item = impl Serialize>,
    ) -> Self {
        if let Some(Completed { contexts, .. }) = &mut self.completed {
            let name = name.into();
            let values = values.into_iter().map(|value| Json::data(&value)).collect();
            contexts.retain(|earlier| earlier.name != name);
            contexts.push(Context { name, values });
            self.body.set("contexts", contexts_json(contexts));
        }
        self
    }
}

impl<D, T> Search<D, T> {
    /// Sends a suggester along, for [`Hits::suggestions`](super::Hits::suggestions) to read. Calls add up.
    /// The search's filters do not narrow them; a tenant, a scope and an alias's filter do.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let (title, typed) = (Book::fields().title, "brave new wrold");
    /// let spelling = title.suggest_phrases(typed).size(1);
    /// let hits = Book::search(title.matches(typed)).suggest(&spelling).fetch(&es).await?;
    /// if let Some(meant) = hits.suggestions(&spelling)?.first() {
    ///     println!("Did you mean {}?", meant.text);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn suggest(self, suggester: &impl Suggester<D>) -> Self {
        let sealed::Named(name, asked) = suggester.__request();
        self.edit(|spec| match asked {
            sealed::Asked::Spelling(spelling) => {
                spec.section("suggest").set(name, spelling.request(false));
                spec.spellings.push(spelling.into());
            }
            sealed::Asked::Completions(completions) => completions.add_to(spec),
        })
    }
}
