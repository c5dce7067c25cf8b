//! The two queries that interpret their text.

use std::marker::PhantomData;

use super::multi_field::{FieldList, field_list_query};
use crate::field::capability::Matchable;
use crate::query::arguments::minimum_should_match;
use crate::query::clause::Clause;
use crate::query::exact::pattern::escape;
use crate::query::options::{query_builders, scoped, setters};
use crate::query::typed::Scope;
use crate::query::{Fuzziness, MultiMatchType, Operator, Query, Rewrite};
use crate::request_json::{Json, object};

field_list_query! {
    /// A `query_string` query, from [`Query::query_string`].
    QueryString: Matchable
}

field_list_query! {
    /// A `simple_query_string` query, from [`Query::simple_query_string`].
    SimpleQueryString: Matchable
}

impl<S> Query<S> {
    /// A query in Lucene's syntax, on every field unless some are named.
    ///
    /// The text can name any field of the index, and a mistake in it is an error. Pass users' text
    /// through [`escape_query_string`], or give them [`simple_query_string`](Self::simple_query_string).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Film);
    /// let search = Film::search(Query::query_string("title:(alien OR predator) AND year:[1979 TO 1990]"));
    /// ```
    pub fn query_string(syntax: impl AsRef<str>) -> QueryString<S> {
        QueryString::new(syntax.as_ref())
    }

    /// A query in a forgiving syntax of `+`, `|`, `-`, `"`, `*`, `~` and brackets, on every field
    /// unless some are named. The text cannot name a field, and its mistakes are ignored.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Film);
    /// let f = Film::fields();
    /// let typed = r#""space station" +(crew | robot)"#;
    /// let search = Film::search(Query::simple_query_string(typed).field(f.title).field(f.plot));
    /// ```
    pub fn simple_query_string(syntax: impl AsRef<str>) -> SimpleQueryString<S> {
        SimpleQueryString::new(syntax.as_ref())
    }
}

macro_rules! syntax_setters {
    () => {
        minimum_should_match!();
        setters! {
            /// How terms with no operator between them combine. By default one is enough.
            default_operator(Operator);
            /// The analyzer for the text, in place of each field's.
            analyzer(&str);
            /// Whether terms with a wildcard are analysed too.
            analyze_wildcard(bool);
            /// Whether a synonym of several words is a phrase, as it is by default.
            auto_generate_synonyms_phrase_query(bool);
            /// How many similar terms are searched for a fuzzy one. The default is 50.
            fuzzy_max_expansions(u32);
            /// How many characters at the start of a fuzzy term must be right.
            fuzzy_prefix_length(u32);
            /// Whether swapping two neighbours is one edit, as it is by default.
            fuzzy_transpositions(bool);
            /// Whether text that a field cannot parse matches nothing there, and is no error.
            lenient(bool);
            /// Sends quoted text to the multi-field with this suffix, such as `.exact`.
            quote_field_suffix(&str);
        }
    };
}

impl<S> QueryString<S> {
    syntax_setters!();
    setters! {
        /// Whether a term may start with a wildcard, which is slow. By default it may.
        allow_leading_wildcard(bool);
        /// How many edits `~` allows.
        fuzziness(Fuzziness);
        /// How the fields are searched and their scores joined.
        match_type(MultiMatchType) => "type";
        /// How complex a regular expression may be. The default is 10,000 states.
        max_determinized_states(u32);
        /// How many positions the terms of a phrase may be out of place.
        phrase_slop(u32);
        /// The analyzer for quoted text.
        quote_analyzer(&str);
        /// How the terms that fit a pattern are searched and scored.
        rewrite(Rewrite);
        /// The share of the other fields' scores that is added to the best, from 0 to 1.
        tie_breaker(f32);
    }

    /// The zone of dates that have none, such as `+01:00` or `Europe/Paris`.
    pub fn time_zone(mut self, zone: impl Into<String>) -> Self {
        self.body.set("time_zone", zone.into());
        self
    }

    fn finish(self) -> Clause {
        self.fields.finish("query_string", self.body)
    }
}

impl<S> SimpleQueryString<S> {
    syntax_setters!();
    setters! {
        /// The operators to allow, such as `AND|OR|PHRASE`. By default all are.
        flags(&str);
    }

    fn finish(self) -> Clause {
        self.fields.finish("simple_query_string", self.body)
    }
}

/// Makes text stand for its words in a [`query_string`](Query::query_string) or a
/// [`simple_query_string`](Query::simple_query_string).
///
/// `<` and `>` become spaces, because the syntax has no way to escape them.
pub fn escape_query_string(text: &str) -> String {
    let text = escape(&text.replace(['<', '>'], " "), r#"+-=&|!(){}[]^"~*?:\/"#);
    // The engine takes blank text for "no match", unless it has U+3000, which only its parser skips.
    if text
        .chars()
        .all(|letter| " \t\n\r\u{3000}".contains(letter))
    {
        return text.replace('\u{3000}', " ");
    }
    let mut escaped = String::with_capacity(text.len());
    for word in text.split_inclusive(char::is_whitespace) {
        if matches!(word.trim_end(), "AND" | "OR" | "NOT") {
            escaped.push('\\');
        }
        escaped.push_str(word);
    }
    escaped
}
