//! The multi-fields and the analysis that `#[es(search)]` adds.
//!
//! This is a stored format, whose version is the `1` in every name. A change here would make each
//! index that uses it need a migration, so a better recipe gets new names and a word to ask for it.
//!
//! No filter makes a token graph or changes a text's length. Either can give offsets for which the
//! engine refuses a document.

use std::ops::RangeInclusive;

use serde_json::{Value, json};

use super::analysis::{Analysis, Analyzer, CharFilter, TokenFilter, Tokenizer};
use super::searched::SearchedField;

pub(crate) const WORDS: &str = "esodm1_words";
pub(crate) const STEMS: &str = "esodm1_stems";
pub(crate) const PAIRS: &str = "esodm1_pairs";
pub(crate) const WHOLE: &str = "esodm1_whole";

/// The analyzer of what is typed, which takes no word apart.
pub(crate) const TYPED: &str = "esodm1_typed";

/// In characters. A longer run is cut into several words, and a whole title is cut off there.
pub(crate) const LONGEST_WORD: usize = 64;

/// Between two letters they are dropped, and elsewhere they separate words.
pub(crate) const APOSTROPHES: [char; 3] = ['\'', '\u{2019}', '\u{2bc}'];

/// Spaces, punctuation and symbols. They are listed, and not named by Unicode's categories, so that
/// the client and every engine cut a text alike whichever version of Unicode they know.
const SEPARATORS: &[RangeInclusive<char>] = &[
    '\u{0}'..='\u{2f}',
    '\u{3a}'..='\u{40}',
    '\u{5b}'..='\u{60}',
    '\u{7b}'..='\u{b4}',
    '\u{b6}'..='\u{bf}',
    '\u{d7}'..='\u{d7}',
    '\u{f7}'..='\u{f7}',
    '\u{2bc}'..='\u{2bc}',
    '\u{37e}'..='\u{37e}',
    '\u{387}'..='\u{387}',
    '\u{589}'..='\u{58a}',
    '\u{5be}'..='\u{5be}',
    '\u{60c}'..='\u{60d}',
    '\u{61b}'..='\u{61f}',
    '\u{6d4}'..='\u{6d4}',
    '\u{964}'..='\u{965}',
    '\u{f0b}'..='\u{f12}',
    '\u{1360}'..='\u{1368}',
    '\u{1680}'..='\u{1680}',
    '\u{2000}'..='\u{2bff}',
    '\u{2e00}'..='\u{2e7f}',
    '\u{3000}'..='\u{3004}',
    '\u{3008}'..='\u{3020}',
    '\u{30fb}'..='\u{30fb}',
    '\u{fdd0}'..='\u{fdef}',
    '\u{fe00}'..='\u{fe6f}',
    '\u{feff}'..='\u{ff0f}',
    '\u{ff1a}'..='\u{ff20}',
    '\u{ff3b}'..='\u{ff40}',
    '\u{ff5b}'..='\u{ff65}',
    '\u{ffe0}'..='\u{ffff}',
    '\u{1f000}'..='\u{1faff}',
    '\u{e0000}'..='\u{e01ef}',
];

/// Scripts that leave no space between words, and Hangul, which joins endings to them. Each
/// character is a word of its own.
const UNSPACED: &[RangeInclusive<char>] = &[
    '\u{e00}'..='\u{eff}',
    '\u{1000}'..='\u{109f}',
    '\u{1780}'..='\u{17ff}',
    '\u{3005}'..='\u{3007}',
    '\u{3040}'..='\u{30fa}',
    '\u{30fc}'..='\u{30ff}',
    '\u{3400}'..='\u{9fff}',
    '\u{ac00}'..='\u{d7a3}',
    '\u{f900}'..='\u{faff}',
    '\u{ff66}'..='\u{ff9f}',
    '\u{20000}'..='\u{323af}',
];

/// The half-width marks that voice the kana before them.
pub(crate) const VOICING: RangeInclusive<char> = '\u{ff9e}'..='\u{ff9f}';

/// The letters outside the Latin script that people type without their accents.
const ACCENTED: [&str; 2] = ["άέήίϊΐόύϋΰώΆΈΉΊΪΌΎΫΏςёЁ", "αεηιιιουυυωαεηιιουυωσее"];

pub(crate) fn is_separator(character: char) -> bool {
    SEPARATORS.iter().any(|range| range.contains(&character))
}

pub(crate) fn is_unspaced(character: char) -> bool {
    UNSPACED.iter().any(|range| range.contains(&character))
}

/// A language that has a stemmer and stop words.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Language(&'static str);

impl Language {
    pub(super) fn named(name: &'static str) -> Option<Self> {
        let has_no_stems = matches!(name, "none" | "chinese" | "japanese" | "korean" | "thai");
        (!has_no_stems).then_some(Self(name))
    }

    /// The one that the engines' own analyzer of the language uses.
    fn stemmer(self) -> String {
        match self.0 {
            "french" | "german" | "italian" | "portuguese" | "spanish" => {
                format!("light_{}", self.0)
            }
            name => name.to_owned(),
        }
    }

    fn name_of(self, part: &str) -> String {
        format!("{part}_{}", self.0)
    }
}

/// A root mapping with only this field's multi-fields.
pub(super) fn mapping(field: &SearchedField) -> Value {
    let text = |analyzer: &str, typed: &str| json!({ "type": "text", "analyzer": analyzer, "search_analyzer": typed });
    let mut fields = json!({ WORDS: text(WORDS, TYPED) });
    if let Some(language) = field.language {
        fields[STEMS] = text(&language.name_of(STEMS), &language.name_of(TYPED));
        fields[STEMS]["index_options"] = "freqs".into();
    }
    if field.title.is_some() {
        fields[PAIRS] = text(PAIRS, TYPED);
        fields[WHOLE] = json!({ "type": "text", "analyzer": WHOLE });
        for name in [PAIRS, WHOLE] {
            fields[name]["index_options"] = "docs".into();
            fields[name]["norms"] = false.into();
        }
    }
    let outwards = field.node.segments.iter().rev();
    outwards.fold(
        json!({ "fields": fields }),
        |inner, name| json!({ "properties": { *name: inner } }),
    )
}

pub(super) fn analysis(fields: &[SearchedField]) -> Analysis {
    let (separators, unspaced) = (class(SEPARATORS), class(UNSPACED));
    let (apostrophes, letter) = (
        class(&APOSTROPHES.map(|one| one..=one)),
        format!("[^{separators}{unspaced}]"),
    );
    let voicing = class(&[VOICING]);
    let word = format!(
        "[{unspaced}][{voicing}]?|{letter}{{1,{LONGEST_WORD}}}(?:[{apostrophes}]{letter}{{1,16}}){{0,3}}"
    );
    let parts = r"(\p{Lu}?[\p{Ll}\p{Lo}\p{M}]+|\p{Lu}+(?![\p{Ll}\p{M}])|\p{N}+)";
    let marks =
        format!(r"[{apostrophes}\x{{300}}-\x{{36f}}\x{{591}}-\x{{5c7}}\x{{64b}}-\x{{652}}]");
    let accents =
        (ACCENTED[0].chars().zip(ACCENTED[1].chars())).map(|(from, to)| format!("{from} => {to}"));
    let remove = |pattern: String| {
        TokenFilter::of_type("pattern_replace")
            .option("pattern", pattern)
            .option("replacement", "")
    };
    let pairs = TokenFilter::shingle(2, 2)
        .option("output_unigrams", false)
        .option("token_separator", "");

    let mut analysis = Analysis::new()
        .char_filter("esodm1_accents", CharFilter::mapping(accents))
        .tokenizer(
            WORDS,
            Tokenizer::of_type("pattern")
                .option("pattern", word)
                .option("group", 0),
        )
        .token_filter(
            "esodm1_parts",
            TokenFilter::of_type("pattern_capture").option("patterns", vec![parts]),
        )
        .token_filter("esodm1_marks", remove(marks))
        .token_filter(
            "esodm1_filled",
            TokenFilter::of_type("length").option("min", 1),
        )
        .token_filter("esodm1_separators", remove(format!("[{separators}]")))
        .token_filter(
            "esodm1_cut",
            TokenFilter::of_type("truncate").option("length", LONGEST_WORD),
        )
        .token_filter(PAIRS, pairs)
        .analyzer(
            WORDS,
            folding(WORDS, &["esodm1_parts"], &["remove_duplicates"]),
        )
        .analyzer(TYPED, folding(WORDS, &[], &[]))
        .analyzer(PAIRS, folding(WORDS, &[], &[PAIRS]))
        .analyzer(
            WHOLE,
            folding("keyword", &["esodm1_separators"], &["esodm1_cut"]),
        );
    for language in fields.iter().filter_map(|field| field.language) {
        let [stop, stemmer] = ["esodm1_stop", "esodm1_stemmer"].map(|part| language.name_of(part));
        let stop_words =
            TokenFilter::of_type("stop").option("stopwords", format!("_{}_", language.0));
        // Words stay beside their stems, so that one field can be highlighted for both.
        let both = ["keyword_repeat", &stemmer, "remove_duplicates"];
        analysis = analysis
            .token_filter(&stop, stop_words.option("ignore_case", true))
            .token_filter(&stemmer, TokenFilter::stemmer(&language.stemmer()))
            .analyzer(
                &language.name_of(STEMS),
                folding(WORDS, &["esodm1_parts"], &both),
            )
            .analyzer(
                &language.name_of(TYPED),
                folding(WORDS, &[&stop], &[&stemmer]),
            );
    }
    analysis
}

/// An analyzer that takes width, accents and case off each token, between these other filters.
fn folding(tokenizer: &str, before: &[&str], after: &[&str]) -> Analyzer {
    let fold = [
        "esodm1_marks",
        "asciifolding",
        "lowercase",
        "decimal_digit",
        "esodm1_filled",
    ];
    Analyzer::custom(tokenizer)
        .char_filters(["esodm1_accents"])
        .token_filters([&["cjk_width"], before, &fold, after].concat())
}

/// The inside of a character class, as Java spells it.
fn class(ranges: &[RangeInclusive<char>]) -> String {
    let spell = |end: &char| format!(r"\x{{{:x}}}", u32::from(*end));
    let spell = |range: &RangeInclusive<char>| match range.start() == range.end() {
        true => spell(range.start()),
        false => format!("{}-{}", spell(range.start()), spell(range.end())),
    };
    ranges.iter().map(spell).collect()
}
