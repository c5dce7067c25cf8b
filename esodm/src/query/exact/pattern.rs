//! Terms that fit a pattern: prefix, wildcard, regexp and fuzzy.

use crate::field::capability::Textual;
use crate::model::mapping::Node;
use crate::query::options::{option_sets, setters};
use crate::query::typed::without_shortcuts;
use crate::query::{Fuzziness, Query, Rewrite, only_on};
use crate::request_json::{Json, object};
use crate::{Engine, Field};

option_sets! {
    /// The options of [`Field::prefix_with`] and [`Field::wildcard_with`].
    PatternOptions;
    /// The options of [`Field::regexp_with`].
    RegexpOptions;
    /// The options of [`Field::fuzzy_with`].
    FuzzyOptions;
}

impl PatternOptions {
    setters! {
        /// Whether ASCII letters match in either case.
        case_insensitive(bool);
        /// How the matching terms are searched and scored.
        rewrite(Rewrite);
    }
}

impl RegexpOptions {
    setters! {
        /// Whether ASCII letters match in either case.
        case_insensitive(bool);
        /// The optional operators to allow, such as `INTERVAL|ANYSTRING` or `NONE`.
        flags(&str);
        /// How complex the expression may be. The default is 10,000 states.
        max_determinized_states(u32);
        /// How the matching terms are searched and scored.
        rewrite(Rewrite);
    }
}

impl FuzzyOptions {
    setters! {
        /// How many edits are allowed. The default is [`Fuzziness::Auto`].
        fuzziness(Fuzziness);
        /// How many similar terms are searched. The default is 50.
        max_expansions(u32);
        /// How many characters at the start must be right.
        prefix_length(u32);
        /// Whether swapping two neighbours is one edit, as it is by default.
        transpositions(bool);
        /// How the matching terms are searched and scored.
        rewrite(Rewrite);
    }
}

macro_rules! patterns {
    ($($(#[$doc:meta])* $name:ident($text:ident), $with:ident($options:ident);)*) => {$(
        $(#[$doc])*
        pub fn $name(self, $text: impl AsRef<str>) -> Query<S>
        where
            K: Textual,
        {
            self.$with($text, |options| options)
        }

        #[doc = concat!("[`", stringify!($name), "`](Self::", stringify!($name), "), with options.")]
        pub fn $with(
            self,
            $text: impl AsRef<str>,
            options: impl FnOnce($options) -> $options,
        ) -> Query<S>
        where
            K: Textual,
        {
            let body = $options::apply(object! { "value" => $text.as_ref() }, options);
            match (stringify!($name), self.node.engine_type) {
                ("prefix", "wildcard") => Query::on(self.node, wildcard_prefix(self.node, $text.as_ref(), body)),
                ("wildcard", "wildcard") => Query::on(self.node, wildcard_pattern(self.node, $text.as_ref(), body)),
                (name, _) => Query::keyed(self.node, name, self.node.exact_path(), body),
            }
        }
    )*};
}

impl<S, T, K> Field<S, T, K> {
    patterns! {
        /// The field starts with this text, in which no character is special.
        ///
        /// Text with a keyword is matched whole. Text without one is matched by its analysed
        /// terms, which are mostly in lower case.
        ///
        /// # Example
        /// ```
        /// # esodm::__example!(Book);
        /// let f = Book::fields();
        /// let in_english = Book::filter(f.isbn.prefix("978-0"));
        /// ```
        prefix(text), prefix_with(PatternOptions);
        /// The field fits this pattern, in which `*` is any text and `?` any character. Pass
        /// users' text through [`escape_wildcard`].
        ///
        /// Text with a keyword is matched whole. Text without one is matched by its analysed
        /// terms, which are mostly in lower case.
        ///
        /// # Example
        /// ```
        /// # esodm::__example!(Book);
        /// let f = Book::fields();
        /// let typed = "Le Guin";
        /// let pattern = format!("*{}", esodm::query::escape_wildcard(typed));
        /// let search = Book::filter(f.author.wildcard(pattern));
        /// ```
        wildcard(pattern), wildcard_with(PatternOptions);
        /// The field fits this Lucene regular expression from start to end. Pass users' text
        /// through [`escape_regexp`].
        ///
        /// Text with a keyword is matched whole. Text without one is matched by its analysed
        /// terms, which are mostly in lower case.
        ///
        /// # Example
        /// ```
        /// # esodm::__example!(Book);
        /// let f = Book::fields();
        /// let search = Book::filter(f.author.regexp("(Mc|Mac)[A-Z].*"));
        /// ```
        regexp(expression), regexp_with(RegexpOptions);
        /// The field is this text, give or take a few edits.
        ///
        /// Text with a keyword is matched whole. Text without one is matched by its analysed
        /// terms, which are mostly in lower case.
        ///
        /// # Example
        /// ```
        /// # esodm::__example!(Book);
        /// let f = Book::fields();
        /// let by_tolkien = Book::search(f.author.fuzzy("Tolkein"));
        /// ```
        fuzzy(text), fuzzy_with(FuzzyOptions);
    }
}

/// On a `wildcard` field, OpenSearch reads a prefix as a pattern. So it is sent as one, escaped.
fn wildcard_prefix(node: &Node, text: &str, body: Json) -> Json {
    let query = wildcard_pattern(node, &(escape_wildcard(text) + "*"), body);
    match text.ends_with('\\') {
        true => only_on(Engine::require_backslash_before_wildcard, query),
        false => query,
    }
}

/// A pattern on a `wildcard` field. One that fits everything is an `exists` to the engine.
fn wildcard_pattern(node: &Node, pattern: &str, body: Json) -> Json {
    let query = object! { "wildcard" => object! { node.path => body.with("value", pattern) } };
    match pattern.bytes().all(|byte| byte == b'*') {
        true => without_shortcuts(query),
        false => query,
    }
}

/// Makes text stand for itself in a [`wildcard`](Field::wildcard) pattern.
pub fn escape_wildcard(text: &str) -> String {
    escape(text, r"*?\")
}

/// Makes text stand for itself in a [`regexp`](Field::regexp).
pub fn escape_regexp(text: &str) -> String {
    escape(text, r#".?+*|{}[]()"\#@&<>~^$-"#)
}

pub(crate) fn escape(text: &str, special: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if special.contains(character) {
            escaped.push('\\');
        }
        escaped.push(character);
    }
    escaped
}
