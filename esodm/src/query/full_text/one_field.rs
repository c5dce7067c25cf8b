//! Full-text queries on one field.

use crate::field::capability::Analysed;
use crate::model::mapping::Node;
use crate::query::arguments::minimum_should_match;
use crate::query::options::{option_sets, setters};
use crate::query::{Operator, Query, ZeroTerms, only_on};
use crate::request_json::{Json, object};
use crate::{Engine, Field};

option_sets! {
    /// The options of [`Field::matches_with`].
    MatchOptions;
    /// The options of [`Field::matches_phrase_with`].
    PhraseOptions;
    /// The options of [`Field::matches_phrase_prefix_with`].
    PhrasePrefixOptions;
    /// The options of [`Field::matches_bool_prefix_with`].
    BoolPrefixOptions;
}

/// Declares the setters of the queries that match terms loosely.
macro_rules! fuzzy_setters {
    () => {
        setters! {
            /// The analyzer for the text, in place of the field's.
            analyzer(&str);
            /// How many edits are allowed in each term.
            fuzziness(crate::query::Fuzziness);
            /// How many similar terms are searched for each. The default is 50.
            max_expansions(u32);
            /// How many characters at the start of a fuzzy term must be right.
            prefix_length(u32);
            /// Whether swapping two neighbours is one edit, as it is by default.
            fuzzy_transpositions(bool);
            /// How the similar terms are searched and scored.
            fuzzy_rewrite(crate::query::Rewrite);
            /// Whether every term must match. By default one is enough.
            operator(Operator);
        }
        minimum_should_match!();
    };
}
pub(super) use fuzzy_setters;

impl MatchOptions {
    fuzzy_setters!();
    setters! {
        /// Whether text that the field cannot parse matches nothing, and is no error.
        lenient(bool);
        /// What the text matches if analysis leaves nothing of it.
        zero_terms_query(ZeroTerms);
        /// Whether a synonym of several words is a phrase, as it is by default.
        auto_generate_synonyms_phrase_query(bool);
    }
}

impl BoolPrefixOptions {
    fuzzy_setters!();
}

macro_rules! phrase_setters {
    () => {
        setters! {
            /// The analyzer for the text, in place of the field's.
            analyzer(&str);
            /// How many positions the terms may be out of place. A swap takes two.
            slop(u32);
            /// What the text matches if analysis leaves nothing of it.
            zero_terms_query(ZeroTerms);
        }
    };
}

impl PhraseOptions {
    phrase_setters!();
}

impl PhrasePrefixOptions {
    phrase_setters!();
    setters! {
        /// How many terms the last word may stand for. The default is 50.
        max_expansions(u32);
    }
}

macro_rules! text_queries {
    ($($(#[$doc:meta])* $name:ident, $with:ident($options:ident) = $query:literal;)*) => {$(
        $(#[$doc])*
        pub fn $name(self, text: impl AsRef<str>) -> Query<S>
        where
            K: Analysed,
        {
            self.$with(text, |options| options)
        }

        #[doc = concat!("[`", stringify!($name), "`](Self::", stringify!($name), "), with options.")]
        pub fn $with(
            self,
            text: impl AsRef<str>,
            options: impl FnOnce($options) -> $options,
        ) -> Query<S>
        where
            K: Analysed,
        {
            let body = $options::apply(object! { "query" => text.as_ref() }, options);
            Query::on(self.node, text_query(self.node, $query, body))
        }
    )*};
}

impl<S, T, K> Field<S, T, K> {
    /// The `common` query: the text's words that are in more than this share of the documents only add to
    /// the score, unless it has no others. Elasticsearch 8 and later lack it.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Film);
    /// let f = Film::fields();
    /// // A word that is in more than 1% of the films, such as "the", finds nothing by itself.
    /// let search = Film::search(f.plot.matches_rare_words("the last samurai", 0.01));
    /// ```
    pub fn matches_rare_words(self, text: impl AsRef<str>, cutoff_frequency: f32) -> Query<S>
    where
        K: Analysed,
    {
        let body = object! { "query" => text.as_ref(), "cutoff_frequency" => cutoff_frequency };
        Query::keyed(
            self.node,
            "common",
            self.path(),
            only_on(Engine::require_common_terms, body),
        )
    }

    text_queries! {
        /// The field has any of the text's terms, and scores higher for more: a `match` query.
        /// No character is special, so users' text is safe here.
        ///
        /// # Example
        /// ```
        /// # esodm::__example!(Book);
        /// let f = Book::fields();
        /// let search = Book::search(f.title.matches("wizard earthsea"));
        /// ```
        matches, matches_with(MatchOptions) = "match";
        /// The field has the text's terms next to each other and in order.
        ///
        /// # Example
        /// ```
        /// # esodm::__example!(Book);
        /// let f = Book::fields();
        /// let search = Book::search(f.title.matches_phrase("left hand"));
        /// ```
        matches_phrase, matches_phrase_with(PhraseOptions) = "match_phrase";
        /// The field has the phrase, whose last word may be unfinished.
        ///
        /// # Example
        /// ```
        /// # esodm::__example!(Book);
        /// let f = Book::fields();
        /// // This finds "The Left Hand of Darkness".
        /// let search = Book::search(f.title.matches_phrase_prefix("hand of dark"));
        /// ```
        matches_phrase_prefix, matches_phrase_prefix_with(PhrasePrefixOptions) = "match_phrase_prefix";
        /// The field has any of the terms, of which the last may be unfinished. On a
        /// `search_as_you_type` field, terms that are in order score higher.
        ///
        /// # Example
        /// ```
        /// # esodm::__example!(Book);
        /// let f = Book::fields();
        /// // This finds "The Left Hand of Darkness", though the words are in another order.
        /// let search = Book::search(f.title.matches_bool_prefix("darkness le"));
        /// ```
        matches_bool_prefix, matches_bool_prefix_with(BoolPrefixOptions) = "match_bool_prefix";
    }
}

fn text_query(node: &Node, name: &'static str, body: Json) -> Json {
    if name != "match_bool_prefix" || node.engine_type != "search_as_you_type" {
        return object! { name => object! { node.path => body } };
    }
    let longest = node
        .parameters
        .get("max_shingle_size")
        .and_then(|size| size.as_u64());
    let shingles = (2..=longest.unwrap_or(3)).map(|size| format!("{}._{size}gram", node.path));
    let fields = Json::array(std::iter::once(node.path.to_owned()).chain(shingles));
    object! { "multi_match" => body.with("type", "bool_prefix").with("fields", fields) }
}
