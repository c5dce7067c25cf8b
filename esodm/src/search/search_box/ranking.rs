//! Which documents a typed text finds, and in which order.
//!
//! In a short text each word earns a fixed score for how it matched. Those lie far apart, so that
//! the engine's own score, BM25, orders only the documents that matched equally well. A long text,
//! and a hit that lacks words, is ranked by BM25 alone.

use super::matching::{MOST_TERMS, Matching, Part};
use super::text::{TypedText, Word};
use crate::model::mapping::recipe::is_unspaced;
use crate::model::mapping::searched::SearchedField;
use crate::ordering::Order;
use crate::request_json::{Json, object};

/// What a word earns.
const EXACT: f32 = 400.0;
const OTHER_FORM: f32 = 300.0;
const TYPO: f32 = 100.0;
/// What it earns besides in the field with the greatest weight. Other fields give their share.
const BEST_FIELD: f32 = 20.0;

/// What a text earns for being a whole title, or else the start of one.
const WHOLE_TITLE: f32 = 50.0;
const START_OF_TITLE: f32 = 10.0;
/// What it loses where only stop words are missing.
const NO_STOP_WORDS: f32 = 200.0;

/// What BM25 in the weightiest field is multiplied by where words are missing. A telling word then
/// earns less than one with a typo, and more than a popularity should add.
const PARTLY: f32 = 10.0;

/// The most words of a short text, and of one whose words are tried as two.
pub(super) const SHORT: usize = 10;
pub(super) const VERY_SHORT: usize = 3;

/// How many of the words a hit needs: all of up to three, and of more at least two, or a fifth.
const ENOUGH: &str = "3<2 10<20%";

/// In BM25 a word counts fully in its best field, and by this share in each other.
const OTHER_FIELDS: f32 = 0.5;

/// How much a query forgives.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Forgiving {
    /// Other forms of a word, but no typo, unfinished word or missing one.
    Forms,
    All {
        tries_splits: bool,
    },
    /// Only stems and missing words, which takes the fewest terms.
    Stems,
}

/// The query of a text, unless that is blank.
pub(super) fn query(text: &TypedText, fields: &[&SearchedField]) -> Option<Json> {
    let all = |tries_splits| Forgiving::All { tries_splits };
    let ways = match text.words.len() {
        count if count <= VERY_SHORT => &[all(true), all(false)][..],
        count if count <= SHORT => &[all(false)],
        _ => &[],
    };
    (!text.is_blank()).then(|| within_limit(text, fields, ways))
}

/// Takes the first of these ways that the engine would not refuse, or else drops words from the end.
pub(super) fn within_limit(
    text: &TypedText,
    fields: &[&SearchedField],
    ways: &[Forgiving],
) -> Json {
    let mut queries = ways.iter().map(|&forgiving| {
        Ranking {
            text,
            fields,
            forgiving,
        }
        .query()
    });
    if let Some(query) = queries.find(|query| query.terms <= MOST_TERMS) {
        return query.json;
    }
    let mut text = text.clone();
    loop {
        let query = Ranking {
            text: &text,
            fields,
            forgiving: Forgiving::Stems,
        }
        .query();
        if query.terms <= MOST_TERMS || !shorten(&mut text) {
            return query.json;
        }
    }
}

/// Drops the end of the longest kind of words.
fn shorten(text: &mut TypedText) -> bool {
    let count = |lists: &Vec<Vec<String>>| lists.iter().map(Vec::len).sum::<usize>();
    let lists = match count(&text.phrases) > count(&text.exclusions) {
        true => &mut text.phrases,
        false => &mut text.exclusions,
    };
    let longest = count(lists).max(text.words.len());
    if longest <= 1 {
        return false;
    }
    let is_of_words = text.words.len() == longest;
    for _ in 0..longest.div_ceil(8) {
        if is_of_words {
            text.words.pop();
        } else {
            lists.last_mut().map(Vec::pop);
            lists.retain(|words| !words.is_empty());
        }
    }
    true
}

struct Ranking<'a> {
    text: &'a TypedText,
    fields: &'a [&'a SearchedField],
    forgiving: Forgiving,
}

impl Ranking<'_> {
    fn query(&self) -> Part {
        let text = self.text;
        if text.words.is_empty() && text.phrases.is_empty() && text.exclusions.is_empty() {
            return Part::any([]);
        }
        let phrase =
            |words: &Vec<String>| self.in_any_field(|field| Part::phrase(&field.words, words));
        let mut needed =
            Vec::from_iter(text.phrases.iter().map(|words| phrase(words).scoring(0.0)));
        needed.push(match text.words.is_empty() {
            true => Part {
                json: object! { "match_all" => object! {} },
                terms: 1,
            },
            false => self.words(),
        });
        let mut optional = self.finer_scores();
        optional.extend(
            self.fields
                .iter()
                .take(1)
                .map(|field| Part::requiring_recipe(field)),
        );
        let clauses = [
            ("must", needed),
            ("must_not", text.exclusions.iter().map(phrase).collect()),
            ("should", optional),
        ];
        let mut query = Part {
            json: object! {},
            terms: 0,
        };
        for (occurrence, parts) in clauses.into_iter().filter(|(_, parts)| !parts.is_empty()) {
            let list = Part::list(parts);
            query.json.set(occurrence, list.json);
            query.terms += list.terms;
        }
        query.wrap(|clauses| object! { "bool" => clauses })
    }

    fn in_any_field(&self, query: impl Fn(&SearchedField) -> Part) -> Part {
        Part::in_any(self.fields.iter().copied(), query)
    }

    /// What the words outside quotes must match.
    fn words(&self) -> Part {
        let count = self.text.words.len();
        let mut ways = self.whole_titles();
        if self.forgiving != Forgiving::Stems {
            ways.push(Part::all((0..count).map(|position| self.word(position))));
            let score = EXACT * count as f32 - NO_STOP_WORDS;
            ways.push(self.all_but_stop_words().scoring(score));
        }
        if self.forgiving == Forgiving::Stems || self.forgiving != Forgiving::Forms && count > 3 {
            let greatest = self.part_of_all(self.greatest_weight());
            ways.push(self.enough_words().boosted(PARTLY / greatest));
        }
        Part::best(ways)
    }

    fn greatest_weight(&self) -> f32 {
        self.fields
            .iter()
            .map(|field| field.weight)
            .fold(0.0, f32::max)
    }

    fn share(&self, field: &SearchedField) -> f32 {
        BEST_FIELD * field.weight / self.greatest_weight()
    }

    fn word(&self, position: usize) -> Part {
        let mut ways = Vec::new();
        for &field in self.fields {
            let word = Matching {
                text: self.text,
                position,
                field,
            };
            let (mut forms, mut typos) = (word.other_forms(), Vec::new());
            forms.extend(word.two_words(self.forgiving == Forgiving::All { tries_splits: true }));
            if self.forgiving != Forgiving::Forms {
                forms.extend(word.paths().filter_map(|path| word.unfinished(path)));
                typos.extend(word.paths().filter_map(|path| word.with_typos(path)));
            }
            for (parts, score) in [
                (vec![word.exact()], EXACT),
                (forms, OTHER_FORM),
                (typos, TYPO),
            ] {
                if !parts.is_empty() {
                    ways.push(
                        Part::any(parts)
                            .of(field)
                            .scoring(score + self.share(field)),
                    );
                }
            }
        }
        Part::best(ways)
    }

    /// Each title's field, and the path under which its words are joined.
    fn titles(&self) -> impl Iterator<Item = (&SearchedField, &str)> {
        let fits = self.text.fits_whole_title();
        let fields = self.fields.iter().filter(move |_| fits);
        fields.filter_map(|field| Some((*field, field.title.as_ref()?.whole.as_str())))
    }

    /// The text as a whole title, wherever either has its spaces.
    fn whole_titles(&self) -> Vec<Part> {
        let (joined, count) = (&self.text.joined, self.text.words.len() as f32);
        let forgives = self.forgiving != Forgiving::Forms;
        let mut ways = Vec::new();
        for (field, path) in self.titles() {
            let all_exact = (EXACT + self.share(field)) * count;
            let mut add = |way: Part, last_word: f32, besides: f32| {
                ways.push(
                    way.of(field)
                        .scoring(all_exact - EXACT + last_word + besides),
                );
            };
            add(Part::word(path, joined), EXACT, WHOLE_TITLE);
            if forgives && self.text.is_open {
                add(Part::prefix(path, joined), OTHER_FORM, 0.0);
            }
            if forgives && self.text.may_have_typo() {
                add(Part::similar(path, joined, 1), TYPO, WHOLE_TITLE);
            }
        }
        ways
    }

    /// The words of scripts without spaces, and the others.
    fn by_script(&self) -> (Vec<&Word>, Vec<&Word>) {
        self.text.words.iter().partition(|word| word.is_unspaced)
    }

    fn all_but_stop_words(&self) -> Part {
        let (unspaced, spaced) = self.by_script();
        let needs_more = !unspaced.is_empty() || !self.text.phrases.is_empty();
        let each = [
            self.of_spaced(&spaced, "100%", needs_more),
            self.of_unspaced(&unspaced, "100%"),
        ];
        self.or_synonyms(Part::all(each.into_iter().flatten()), "100%")
    }

    /// Scores by BM25. Only the words of the text's main script are counted.
    fn enough_words(&self) -> Part {
        let (unspaced, spaced) = self.by_script();
        let own = match unspaced.len() > spaced.len() {
            true => self.of_unspaced(&unspaced, ENOUGH),
            false => self.of_spaced(&spaced, ENOUGH, !self.text.phrases.is_empty()),
        };
        self.or_synonyms(Part::any(own), ENOUGH)
    }

    /// `least` is a `minimum_should_match`. Stop words alone match everything if the text `needs_more`.
    fn of_spaced(&self, words: &[&Word], least: &'static str, needs_more: bool) -> Option<Part> {
        let stems = distinct(words.iter().map(|word| word.core()));
        let options = object! {
            "minimum_should_match" => least,
            "zero_terms_query" => if needs_more { "all" } else { "none" },
        };
        (!stems.is_empty()).then(|| Part::any(self.on_stems(&stems, &options, 1.0)))
    }

    fn of_unspaced(&self, words: &[&Word], least: &'static str) -> Option<Part> {
        let two = |word: &&Word| {
            self.in_any_field(|field| {
                Part::phrase(&field.words, &word.as_indexed())
                    .boosted(self.part_of_all(field.weight))
            })
        };
        let some = |each| object! { "bool" => object! { "should" => each, "minimum_should_match" => least } };
        (!words.is_empty()).then(|| Part::list(words.iter().map(two)).wrap(some))
    }

    fn or_synonyms(&self, own: Part, least: &'static str) -> Part {
        let words = Vec::from_iter(self.text.words.iter().map(|word| word.text.clone()));
        Part::best(self.synonyms(&words, least, 1.0).into_iter().chain([own]))
    }

    fn synonyms(&self, words: &[String], least: &str, boost: f32) -> Vec<Part> {
        let of = |field: &&SearchedField| {
            let query = Part::synonyms(field, words, least)?;
            Some(
                query
                    .boosted(boost * self.part_of_all(field.weight))
                    .of(field),
            )
        };
        self.fields.iter().filter_map(of).collect()
    }

    /// A weight, as a share of that of all fields.
    fn part_of_all(&self, weight: f32) -> f32 {
        weight / self.fields.iter().map(|field| field.weight).sum::<f32>()
    }

    /// One `multi_match` for the fields of the document, and one for those of each nested field.
    fn on_stems(&self, words: &[String], options: &Json, boost: f32) -> Vec<Part> {
        let mut fields = self.fields.to_vec();
        fields.order_by_key(|field| field.node.nested_path());
        let terms = |word: &String| if word.starts_with(is_unspaced) { 2 } else { 1 };
        let terms: usize = words.iter().map(terms).sum();
        let query = |group: &[&SearchedField]| {
            let paths = group
                .iter()
                .map(|field| format!("{}^{}", field.stems, boost * self.part_of_all(field.weight)));
            let body = options
                .clone()
                .with("type", "cross_fields")
                .with("tie_breaker", OTHER_FIELDS)
                .with("query", words.join(" "))
                .with("fields", Json::array(paths));
            Part {
                json: object! { "multi_match" => body },
                terms: terms * group.len(),
            }
            .of(group[0])
        };
        let groups =
            fields.chunk_by(|one, other| one.node.nested_path() == other.node.nested_path());
        groups.map(query).collect()
    }

    /// What orders the documents that matched equally well.
    fn finer_scores(&self) -> Vec<Part> {
        let quoted = self.text.phrases.iter().flatten().cloned();
        let words = Vec::from_iter(self.text.words.iter().map(Word::core).chain(quoted));
        if words.is_empty() || self.forgiving == Forgiving::Forms {
            return Vec::new();
        }
        // As a mean over words and fields, BM25 stays below the steps between the fixed scores.
        let boost = (words.len() as f32).recip();
        let (unspaced, spaced) = self.by_script();
        let has_one_kind =
            self.text.phrases.is_empty() && (unspaced.is_empty() || spaced.is_empty());
        let mut scores = Vec::new();
        // Otherwise `enough_words` has scored every word.
        if self.forgiving != Forgiving::Stems || !has_one_kind {
            scores = self.on_stems(&distinct(words.iter().cloned()), &object! {}, boost);
            scores.extend(self.synonyms(&words, "1", boost));
        }
        let start = |(field, path)| {
            Part::prefix(path, &self.text.joined)
                .of(field)
                .scoring(START_OF_TITLE)
        };
        scores.extend(self.titles().map(start));
        scores
    }
}

fn distinct(words: impl Iterator<Item = String>) -> Vec<String> {
    let mut words = Vec::from_iter(words);
    words.order_by_key(|word| word.to_lowercase());
    words.dedup_by_key(|word| word.to_lowercase());
    words
}
