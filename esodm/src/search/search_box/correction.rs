//! "Did you mean": the nearest text that has hits as it stands.
//!
//! The engine suggests words from the whole index. So each is counted in the documents that the
//! search may find, and then each text that is made of those left.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::SearchBox;
use super::matching::Part;
use super::ranking::{self, Forgiving, SHORT, within_limit};
use super::text::{TypedText, Word};
use crate::model::mapping::searched::SearchedField;
use crate::ordering::Order;
use crate::request_json::{Json, object};
use crate::search::spelling::{Entry, MOST_CANDIDATES, count_each, every_candidate};
use crate::search::{Search, Spec};
use crate::{Client, Result, json};

/// How many whole texts are tried.
const MOST_TEXTS: usize = 40;

/// A spelling of one word, or of the words so far.
#[derive(Clone, Default)]
struct Spelling {
    words: Vec<String>,
    edits: usize,
    /// How many documents have its rarest word.
    count: u64,
}

impl<D, T> Search<D, T> {
    /// The text of a [`search_box`](crate::Document::search_box) with its typos corrected.
    ///
    /// It is offered only if no hit has all words as they stand, and the correction has some, under the
    /// search's filters and the client's tenant and scopes. Numbers, phrases and exclusions stay as they
    /// are. In a text of more than ten words, only the words that no such document has are corrected.
    ///
    /// It takes one small request for a text that needs no correction, and five otherwise.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the search has no typed text. Otherwise those of
    /// [`fetch`](Self::fetch).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Film);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// if let Some(meant) = Film::search_box("blade runer").did_you_mean(&es).await? {
    ///     println!("Did you mean {meant}?");
    /// }
    /// # Ok(()) }
    /// ```
    pub fn did_you_mean(
        &self,
        es: &Client,
    ) -> impl Future<Output = Result<Option<String>>> + Send + use<D, T> {
        let (spec, es) = (self.shared_spec(), es.clone());
        async move {
            let typed = spec.search_box_for("did_you_mean")?;
            let within = spec.within_other_conditions(&typed);
            let corrector = Corrector {
                es: &es,
                typed: &typed,
                within,
            };
            match corrector.correction().await? {
                Some(text) if spec.has("min_score") => Ok(spec
                    .scores_enough(&es, &typed, &text)
                    .await?
                    .then_some(text)),
                correction => Ok(correction),
            }
        }
    }
}

impl Spec {
    /// Whether a hit of another text would pass this search's `min_score`.
    async fn scores_enough(&self, es: &Client, typed: &SearchBox, text: &str) -> Result<bool> {
        let mut spec = self.clone();
        let query = ranking::query(&TypedText::parse(text), &Vec::from_iter(typed.fields));
        spec.queries.splice(..1, query);
        (spec.size, spec.from) = (Some(1), 0);
        Ok(!spec.send(es).await?.is_empty())
    }
}

struct Corrector<'a> {
    es: &'a Client,
    typed: &'a SearchBox,
    /// A search of the documents that count.
    within: Spec,
}

impl Corrector<'_> {
    async fn correction(&self) -> Result<Option<String>> {
        let text = &self.typed.text;
        if !text.words.iter().any(is_correctable) || self.has_hits().await? {
            return Ok(None);
        }
        let having = text.words.iter().map(|word| self.having(&word.text));
        let own = self.count(&self.within, having.collect()).await?;
        // A long text has too many ways to change all of its words.
        let is_suspect = |at: &usize| {
            is_correctable(&text.words[*at]) && (text.words.len() <= SHORT || own[*at] == 0)
        };
        let suspects = Vec::from_iter((0..own.len()).filter(is_suspect).take(SHORT));
        if suspects.is_empty() {
            return Ok(None);
        }
        let similar = self.suggestions(&suspects).await?;
        let near = self.with_any_of(&similar);
        let spellings = self.with_documents(&near, similar, &own).await?;
        let texts = Vec::from_iter(
            nearest_texts(&spellings)
                .into_iter()
                .map(|one| (one.edits, respelt(text, &one.words))),
        );
        let queries = texts.iter().flat_map(|(_, text)| {
            let text = TypedText::parse(text);
            let strict = self.strict(&text);
            let as_title = object! { "bool" => object! { "filter" => vec![strict.clone(), self.whole_title(&text)] } };
            [strict, as_title]
        });
        let counts = self.count(&near, queries.collect()).await?;
        let tried = texts
            .into_iter()
            .zip(counts.as_chunks().0)
            .filter(|(_, [hits, _])| *hits > 0);
        let best =
            tried.min_by_key(|((edits, _), [hits, titles])| (*edits, *titles == 0, Reverse(*hits)));
        Ok(best.map(|((_, text), _)| text))
    }

    fn strict(&self, text: &TypedText) -> Json {
        within_limit(
            text,
            &Vec::from_iter(self.typed.fields),
            &[Forgiving::Forms],
        )
    }

    fn whole_title(&self, text: &TypedText) -> Json {
        let fields = self.typed.fields.iter().filter(|_| text.fits_whole_title());
        let equal = |field: &SearchedField| {
            Some(Part::word(&field.title.as_ref()?.whole, &text.joined).of(field))
        };
        Part::any(fields.filter_map(equal)).json
    }

    async fn has_hits(&self) -> Result<bool> {
        let mut spec = self.within.clone();
        spec.filters.push(self.strict(&self.typed.text));
        spec.set("track_total_hits", 1);
        Ok(spec.send(self.es).await?.total().value() > 0)
    }

    async fn count(&self, among: &Spec, queries: Vec<Json>) -> Result<Vec<u64>> {
        if queries.is_empty() {
            return Ok(Vec::new());
        }
        Ok(count_each(among.clone(), self.es, queries).await?.1)
    }

    fn having(&self, word: &str) -> Json {
        Part::in_any(self.typed.fields, |field| Part::word(&field.words, word)).json
    }

    /// The documents in view that have one of these words. Some engines try every counted query on every document.
    fn with_any_of(&self, similar: &[BTreeMap<String, usize>]) -> Spec {
        let words = Vec::from_iter(similar.iter().flat_map(BTreeMap::keys).cloned());
        let any = |field: &SearchedField| Part::any_indexed(&field.words, words.clone());
        let mut spec = self.within.clone();
        spec.filters.push(Part::in_any(self.typed.fields, any).json);
        spec
    }

    /// For each word, the similar ones of the whole index with their distances.
    async fn suggestions(&self, suspects: &[usize]) -> Result<Vec<BTreeMap<String, usize>>> {
        let (words, mut spec) = (&self.typed.text.words, self.within.beside_it());
        spec.filters.push(object! { "match_none" => object! {} });
        // Nothing of the answer leaves this module before it is counted in the client's view.
        spec.has_confined_suggesters = true;
        let name = |position: usize, number: usize| format!("{position}_{number}");
        for &position in suspects {
            let word = &words[position];
            for (number, field) in self.typed.fields.iter().enumerate() {
                let options = object! {
                    "field" => &field.words,
                    "max_edits" => if word.length() < 6 { 1 } else { 2 },
                    "prefix_length" => 0,
                    "min_word_length" => 2,
                    "accuracy" => 0.3,
                };
                let suggester =
                    object! { "text" => &word.text, "term" => every_candidate(options) };
                spec.section("suggest")
                    .set(name(position, number), suggester);
            }
        }
        let reply = spec.send(self.es).await?.summary.suggest;
        let reply: BTreeMap<String, Vec<Entry>> =
            json::parse(reply.as_ref().map_or("{}", |json| json.get()))?;
        let digits = |word: &str| String::from_iter(word.matches(char::is_numeric));
        let of_word = |position: usize| {
            let entries = (0..self.typed.fields.len())
                .filter_map(|number| reply.get(&name(position, number)));
            let similar = entries.flatten().flat_map(|entry| {
                let options = entry
                    .options
                    .iter()
                    .filter(|one| digits(&one.text) == digits(&entry.text));
                options.map(|one| (one.text.clone(), distance(&entry.text, &one.text)))
            });
            similar.collect()
        };
        Ok((0..words.len()).map(of_word).collect())
    }

    /// For each word, its own spelling and the similar ones that a document in view has.
    async fn with_documents(
        &self,
        near: &Spec,
        similar: Vec<BTreeMap<String, usize>>,
        own_counts: &[u64],
    ) -> Result<Vec<Vec<Spelling>>> {
        let words = &self.typed.text.words;
        let spelling = |(text, edits), count| Spelling {
            words: vec![text],
            edits,
            count,
        };
        let nearest = |all: BTreeMap<String, usize>| {
            let mut all = Vec::from_iter(all.into_iter().map(|one| spelling(one, 0)));
            all.order_by_key(|one| one.edits);
            all.truncate(MOST_CANDIDATES / words.len());
            all
        };
        let mut spellings = Vec::from_iter(similar.into_iter().map(nearest));
        let having = spellings
            .iter()
            .flatten()
            .map(|one| self.having(&one.words[0]));
        let counts = self.count(near, having.collect()).await?;
        for (spelling, count) in spellings.iter_mut().flatten().zip(counts) {
            spelling.count = count;
        }
        for ((all, word), count) in spellings.iter_mut().zip(words).zip(own_counts) {
            all.retain(|one| one.count > 0);
            // A word that no document has may still match in another form.
            all.insert(0, spelling((word.text.clone(), 0), *count));
        }
        Ok(spellings)
    }
}

fn is_correctable(word: &Word) -> bool {
    !word.is_unspaced && word.length() > 1 && word.text.contains(char::is_alphabetic)
}

/// The most likely ways to spell all words, apart from the one that was typed.
fn nearest_texts(spellings: &[Vec<Spelling>]) -> Vec<Spelling> {
    let mut texts = vec![(
        0,
        Spelling {
            count: u64::MAX,
            ..Spelling::default()
        },
    )];
    for of_word in spellings {
        let longer = texts.iter().flat_map(|(unknown, text)| {
            of_word.iter().map(move |word| {
                let count = Some(word.count).filter(|count| *count > 0);
                let longer = Spelling {
                    words: [&text.words[..], &word.words].concat(),
                    edits: text.edits + word.edits,
                    count: text.count.min(count.unwrap_or(u64::MAX)),
                };
                (unknown + usize::from(count.is_none()), longer)
            })
        });
        texts = longer.collect();
        texts.order_by_key(|(unknown, text)| (*unknown, text.edits, Reverse(text.count)));
        texts.truncate(MOST_TEXTS);
    }
    texts
        .into_iter()
        .map(|(_, text)| text)
        .filter(|text| text.edits > 0)
        .collect()
}

/// The text with other words in place of its own.
fn respelt(text: &TypedText, words: &[String]) -> String {
    let mut respelt = text.whole.clone();
    for (own, other) in text
        .words
        .iter()
        .zip(words)
        .rev()
        .filter(|(own, other)| own.text != **other)
    {
        respelt.replace_range(own.place.clone(), other);
    }
    respelt
}

/// How many letters of two different words are wrong, missing, extra or swapped with the next.
fn distance(left: &str, right: &str) -> usize {
    let [left, right] = [left, right].map(|word| Vec::from_iter(word.chars()));
    let start = left
        .iter()
        .zip(&right)
        .take_while(|(one, other)| one == other)
        .count();
    let (left, right) = (&left[start..], &right[start..]);
    let ends = left.iter().rev().zip(right.iter().rev());
    let end = ends.take_while(|(one, other)| one == other).count();
    // The engine suggests nothing that is further away than two.
    match (&left[..left.len() - end], &right[..right.len() - end]) {
        ([] | [_], [] | [_]) => 1,
        ([first, second], swapped) if swapped == [*second, *first] => 1,
        _ => 2,
    }
}
