//! The ways in which a typed word can match one field.

use super::text::{TypedText, Word};
use crate::model::mapping::recipe::TYPED;
use crate::model::mapping::searched::SearchedField;
use crate::request_json::{Json, object};

/// The engines refuse a search of more than 1,024 terms. The rest are left to its filters.
pub(super) const MOST_TERMS: usize = 600;

/// What a synonym is taken to add, in terms a word.
const SYNONYM_TERMS: usize = 3;

/// A query, and how many terms it has at most.
#[derive(Clone)]
pub(super) struct Part {
    pub(super) json: Json,
    pub(super) terms: usize,
}

impl Part {
    pub(super) fn wrap(self, outer: impl FnOnce(Json) -> Json) -> Self {
        Self {
            json: outer(self.json),
            ..self
        }
    }

    pub(super) fn list(parts: impl IntoIterator<Item = Self>) -> Self {
        let (list, terms): (Vec<Json>, Vec<usize>) = parts
            .into_iter()
            .map(|part| (part.json, part.terms))
            .unzip();
        Self {
            json: list.into(),
            terms: terms.iter().sum(),
        }
    }

    pub(super) fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::list(parts).wrap(|list| match list {
            Json::Array(mut list) if list.len() == 1 => list.remove(0),
            Json::Array(list) if list.is_empty() => object! { "match_none" => object! {} },
            list => object! { "bool" => object! { "should" => list } },
        })
    }

    /// Matches where a query on any of the fields does.
    pub(super) fn in_any<'a>(
        fields: impl IntoIterator<Item = &'a SearchedField>,
        query: impl Fn(&SearchedField) -> Self,
    ) -> Self {
        Self::any(fields.into_iter().map(|field| query(field).of(field)))
    }

    pub(super) fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::list(parts).wrap(|list| object! { "bool" => object! { "must" => list } })
    }

    /// Scores as the best of them that matches.
    pub(super) fn best(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::list(parts).wrap(|list| object! { "dis_max" => object! { "queries" => list } })
    }

    pub(super) fn scoring(self, score: f32) -> Self {
        self.wrap(
            |query| object! { "constant_score" => object! { "filter" => query, "boost" => score } },
        )
    }

    pub(super) fn boosted(self, factor: f32) -> Self {
        self.wrap(|query| object! { "bool" => object! { "must" => query, "boost" => factor } })
    }

    /// The same as a query on whole documents, where the field lies in a nested one.
    pub(super) fn of(self, field: &SearchedField) -> Self {
        match field.node.nested_path() {
            Some(path) => self.wrap(|query| object! { "nested" => object! { "path" => path, "query" => query, "score_mode" => "max" } }),
            None => self,
        }
    }

    fn on(kind: &'static str, path: &str, body: Json, terms: usize) -> Self {
        Self {
            json: object! { kind => object! { path.to_owned() => body } },
            terms,
        }
    }

    pub(super) fn any_word(path: &str, words: &[String]) -> Self {
        Self::on("match", path, words.join(" ").into(), words.len())
    }

    fn every_word(path: &str, words: &[String]) -> Self {
        Self::on(
            "match",
            path,
            object! { "query" => words.join(" "), "operator" => "and" },
            words.len(),
        )
    }

    /// Words that are as the index has them, in any number.
    pub(super) fn any_indexed(path: &str, words: Vec<String>) -> Self {
        Self::on("terms", path, words.into(), 1)
    }

    pub(super) fn phrase(path: &str, words: &[String]) -> Self {
        Self::on("match_phrase", path, words.join(" ").into(), words.len())
    }

    fn two_words(path: &str, text: &str) -> Self {
        Self::on("match_phrase", path, text.into(), 2)
    }

    pub(super) fn word(path: &str, word: &str) -> Self {
        Self::on("match", path, word.into(), 1)
    }

    pub(super) fn prefix(path: &str, word: &str) -> Self {
        Self::on("match_bool_prefix", path, word.into(), 1)
    }

    /// Takes every similar word. The engine's default takes the best 50 of the whole index, so
    /// one tenant's words would push out another's.
    pub(super) fn similar(path: &str, word: &str, typos: u8) -> Self {
        let body =
            object! { "query" => word, "fuzziness" => typos, "fuzzy_rewrite" => "constant_score" };
        Self::on("match", path, body, 1)
    }

    /// Matches nothing, but fails on an index from before `search`, where no text would be found.
    pub(super) fn requiring_recipe(field: &SearchedField) -> Self {
        let body = object! { "query" => "", "analyzer" => TYPED };
        Self::on("match", &field.words, body, 1)
    }

    /// Through the field's own analyzer. `least` is a `minimum_should_match`.
    pub(super) fn synonyms(field: &SearchedField, words: &[String], least: &str) -> Option<Self> {
        let body = match least {
            "100%" => object! { "query" => words.join(" "), "operator" => "and" },
            _ => object! { "query" => words.join(" "), "minimum_should_match" => least },
        };
        (field.has_synonyms)
            .then(|| Self::on("match", field.node.path, body, words.len() * SYNONYM_TERMS))
    }
}

/// One word of a text, in one field.
#[derive(Clone, Copy)]
pub(super) struct Matching<'a> {
    pub(super) text: &'a TypedText,
    pub(super) position: usize,
    pub(super) field: &'a SearchedField,
}

impl<'a> Matching<'a> {
    pub(super) fn word(self) -> &'a Word {
        &self.text.words[self.position]
    }

    fn is_unfinished(self) -> bool {
        self.text.is_open && self.position + 1 == self.text.words.len() && !self.word().is_unspaced
    }

    pub(super) fn exact(self) -> Part {
        match self.word() {
            word if word.is_unspaced => Part::two_words(&self.field.words, &word.text),
            word => Part::word(&self.field.words, &word.text),
        }
    }

    /// The same word in another form: its stem or its parts, a synonym, or joined to a neighbour.
    pub(super) fn other_forms(self) -> Vec<Part> {
        let (word, field, words) = (self.word(), self.field, &self.text.words);
        let mut forms = Vec::from_iter(Part::synonyms(
            field,
            std::slice::from_ref(&word.text),
            "100%",
        ));
        if word.is_unspaced {
            return forms;
        }
        forms.extend(field.language.map(|_| Part::word(&field.stems, &word.text)));
        let parts = word.parts();
        if parts != [word.text.as_str()] {
            forms.push(Part::every_word(&field.words, &parts));
        }
        let around = &words[self.position.saturating_sub(1)..words.len().min(self.position + 2)];
        let joined = Vec::from_iter(
            around
                .windows(2)
                .filter_map(|two| two[0].joined_to(&two[1])),
        );
        forms.extend((!joined.is_empty()).then(|| Part::any_word(&field.words, &joined)));
        forms
    }

    /// Two words of the field as this one. A title has them indexed, and elsewhere each split is tried.
    pub(super) fn two_words(self, tries_splits: bool) -> Vec<Part> {
        match &self.field.title {
            _ if self.word().is_unspaced => Vec::new(),
            Some(title) => vec![Part::word(&title.pairs, &self.word().text)],
            None if !tries_splits => Vec::new(),
            None => {
                let splits = self.word().splits();
                splits
                    .iter()
                    .map(|two| Part::two_words(&self.field.words, two))
                    .collect()
            }
        }
    }

    /// The field's words, and a title's pairs of words.
    pub(super) fn paths(self) -> impl Iterator<Item = &'a str> {
        let pairs = self.field.title.iter().map(|title| title.pairs.as_str());
        [self.field.words.as_str()].into_iter().chain(pairs)
    }

    pub(super) fn unfinished(self, path: &str) -> Option<Part> {
        self.is_unfinished()
            .then(|| Part::prefix(path, &self.word().text))
    }

    pub(super) fn with_typos(self, path: &str) -> Option<Part> {
        let word = self.word();
        (word.typos() > 0).then(|| Part::similar(path, &word.text, word.typos()))
    }
}
