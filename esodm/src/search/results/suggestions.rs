//! What suggesters answer.

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::decoder::parse;
use super::hit_list::HitList;
use crate::json::RawObject;
use crate::model::mapping::Model;
use crate::search::{
    CompletionSuggester, Decoder, Fragment, Hit, Hits, PhraseSuggester, RawSource, Suggester,
    TermSuggester,
};
use crate::{Error, Result};

/// One word of the text, with its corrections.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TermSuggestion {
    /// The word, as it was analysed.
    pub text: String,
    /// Where it starts in the text, in UTF-16 units.
    pub offset: usize,
    /// How long it is there, in UTF-16 units.
    pub length: usize,
    /// The corrections, best first. None if the word needs none.
    pub corrections: Vec<Correction>,
}

/// A word of the index that is spelled like one of the text.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Correction {
    /// The word.
    pub text: String,
    /// How alike the two are, up to 1.
    pub score: f32,
    /// How many documents have it.
    pub count: u64,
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
    pub score: f32,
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
        #[derive(Deserialize)]
        struct Word {
            text: String,
            offset: usize,
            length: usize,
            options: Vec<Alike>,
        }
        #[derive(Deserialize)]
        struct Alike {
            text: String,
            score: f32,
            freq: u64,
        }
        let correct = |alike: Alike| Correction {
            text: alike.text,
            score: alike.score,
            count: alike.freq,
        };
        let suggest = |word: Word| TermSuggestion {
            text: word.text,
            offset: word.offset,
            length: word.length,
            corrections: word.options.into_iter().map(correct).collect(),
        };
        Ok(parse::<Vec<Word>>(entries)?
            .into_iter()
            .map(suggest)
            .collect())
    }
}

impl<D> Suggester<D> for PhraseSuggester<D> {
    type Suggestion = PhraseSuggestion;

    fn __read(entries: &str) -> Result<Vec<PhraseSuggestion>> {
        #[derive(Deserialize)]
        struct Phrase {
            text: String,
            highlighted: Option<String>,
            score: f32,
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

impl<T> Hits<T> {
    /// The answer to a suggester that was [sent along](crate::Search::suggest), best first.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the search was not given this suggester, and
    /// [`Decode`](crate::ErrorKind::Decode) if the answer, or a completion's document, cannot be read.
    pub fn suggestions<D, S: Suggester<D>>(&self, suggester: &S) -> Result<Vec<S::Suggestion>> {
        S::__read(self.suggested(&suggester.__request().0)?)
    }

    fn suggested(&self, name: &str) -> Result<&str> {
        let all = self.summary.suggest.as_deref().map_or("{}", RawValue::get);
        match parse::<RawObject<'_>>(all)?.get(name) {
            Some(entries) => Ok(entries),
            None => Err(Error::invalid(
                "the search was not given this suggester; pass it to `suggest` first",
            )),
        }
    }
}
