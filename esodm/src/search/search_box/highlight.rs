//! Asking where a typed text matched. It matches a field's multi-fields, so those are highlighted.

use std::borrow::Cow;

use super::SearchBox;
use super::matching::{MOST_TERMS, Matching, Part};
use super::ranking::{SHORT, VERY_SHORT};
use crate::model::mapping::searched::SearchedField;
use crate::query::highlight;
use crate::request_json::Json;
use crate::search::Spec;

impl Spec {
    /// The value of the request's `highlight`, if any field is highlighted.
    pub(in crate::search) fn highlight_request(&self) -> Option<Json> {
        let Some(typed) = self.search_box.as_ref().filter(|typed| typed.has_query()) else {
            return highlight::request(self.highlights.clone());
        };
        let has_other_queries = self.queries.len() > 1 || !self.filters.is_empty();
        let mut requests = Vec::new();
        for (path, options) in &self.highlights {
            let field = typed.fields.iter().find(|field| field.node.path == path);
            let field = field.filter(|_| options.get("highlight_query").is_none());
            if field.is_none_or(|field| field.has_synonyms || has_other_queries) {
                requests.push((path.clone(), options.clone()));
            }
            requests.extend(
                field
                    .into_iter()
                    .flat_map(|field| typed.highlights(field, options)),
            );
        }
        highlight::request(requests)
    }
}

impl SearchBox {
    fn highlights(
        &self,
        field: &'static SearchedField,
        options: &Json,
    ) -> Vec<(Cow<'static, str>, Json)> {
        let text = &self.text;
        let words = || {
            (0..text.words.len()).map(|position| Matching {
                text,
                position,
                field,
            })
        };
        let forgiven = || words().filter(|_| text.words.len() <= SHORT);
        let inexact = |word: Matching<'_>, path: &str| {
            word.unfinished(path)
                .into_iter()
                .chain(word.with_typos(path))
        };

        let mut marks = Vec::from_iter(
            text.phrases
                .iter()
                .map(|words| Part::phrase(&field.words, words)),
        );
        marks.extend(words().map(Matching::exact));
        marks.extend(words().flat_map(Matching::other_forms));
        marks.extend(forgiven().flat_map(|word| inexact(word, &field.words)));
        let mut requests = Vec::new();
        match &field.title {
            None => marks
                .extend(words().flat_map(|word| word.two_words(text.words.len() <= VERY_SHORT))),
            Some(title) => {
                let pairs = forgiven().flat_map(|word| {
                    word.two_words(false)
                        .into_iter()
                        .chain(inexact(word, &title.pairs))
                });
                requests.push((&title.pairs, pairs.collect()));
                let start = text
                    .fits_whole_title()
                    .then(|| Part::prefix(&title.whole, &text.joined));
                let similar = text
                    .may_have_typo()
                    .then(|| Part::similar(&title.whole, &text.joined, 1));
                requests.push((&title.whole, start.into_iter().chain(similar).collect()));
            }
        }
        requests.insert(0, (&field.stems, marks));

        let request = |(path, mut marks): (&'static String, Vec<Part>)| {
            let mut terms = 0;
            marks.retain(|mark| {
                terms += mark.terms;
                terms <= MOST_TERMS
            });
            // Only this highlighter matches a query against another field's words.
            let options = options
                .clone()
                .with("type", "unified")
                .with("require_field_match", false);
            (
                path.into(),
                options.with("highlight_query", Part::any(marks).json),
            )
        };
        requests.into_iter().map(request).collect()
    }
}
