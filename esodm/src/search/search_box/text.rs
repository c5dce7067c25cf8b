//! Reading typed text as words, phrases and exclusions.

use std::ops::Range;

use crate::model::mapping::recipe::{
    APOSTROPHES, LONGEST_WORD, VOICING, is_separator, is_unspaced,
};

/// The rest of a longer text is not read, and no more words than these are kept of each kind.
const MOST_CHARACTERS: usize = 10_000;
const MOST_WORDS: usize = 64;

const QUOTES: [char; 6] = ['"', '“', '”', '„', '«', '»'];

/// One word, or two neighbouring characters of a script without spaces.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Word {
    /// Without apostrophes.
    pub(super) text: String,
    /// As it was typed.
    typed: String,
    /// Its bytes in the whole text.
    pub(super) place: Range<usize>,
    pub(super) is_unspaced: bool,
}

#[derive(Debug, Clone, Default)]
pub(super) struct TypedText {
    pub(super) whole: String,
    /// The same without what is excluded.
    pub(super) wanted: String,
    /// The words outside quotes.
    pub(super) words: Vec<Word>,
    /// What must occur as it stands, and what must not. Each is a list of the engine's words.
    pub(super) phrases: Vec<Vec<String>>,
    pub(super) exclusions: Vec<Vec<String>>,
    /// All that is not excluded, with nothing between its words.
    pub(super) joined: String,
    /// The text ends in the last of `words`, so that may be unfinished.
    pub(super) is_open: bool,
}

impl TypedText {
    pub(super) fn parse(text: &str) -> Self {
        let end = text
            .char_indices()
            .nth(MOST_CHARACTERS)
            .map_or(text.len(), |(at, _)| at);
        let (text, mut parsed, mut at) = (&text[..end], Self::default(), 0);
        while let Some(start) = text[at..].find(|one: char| !one.is_whitespace()) {
            at += start;
            let is_excluded = text[at..].strip_prefix('-').is_some_and(|rest| {
                rest.starts_with(|next| !is_separator(next) || QUOTES.contains(&next))
            });
            at += usize::from(is_excluded);
            let quoted = quoted(&text[at..]);
            let length = quoted.or_else(|| text[at..].find(char::is_whitespace));
            let piece = at..length.map_or(text.len(), |length| at + length);
            at = piece.end;
            if !is_excluded {
                parsed.wanted.extend([&text[piece.clone()], " "]);
            }
            parsed.add(runs(text, piece), is_excluded, quoted.is_some());
        }
        parsed.words.truncate(MOST_WORDS);
        parsed.is_open = parsed
            .words
            .last()
            .is_some_and(|last| last.place.end == text.len());
        parsed.whole = text.to_owned();
        parsed
    }

    fn add(&mut self, runs: Vec<Word>, is_excluded: bool, is_quoted: bool) {
        if !is_excluded {
            self.joined.extend(runs.iter().map(|run| run.text.as_str()));
        }
        let list = match (is_excluded, is_quoted) {
            (true, _) => &mut self.exclusions,
            (_, true) => &mut self.phrases,
            _ => return self.words.extend(runs.into_iter().flat_map(Word::in_twos)),
        };
        let room = MOST_WORDS - list.iter().map(Vec::len).sum::<usize>();
        let words = Vec::from_iter(runs.iter().flat_map(Word::as_indexed).take(room));
        if !words.is_empty() {
            list.push(words);
        }
    }

    /// Whether it is short enough to be compared with a whole title, which the index cuts off.
    pub(super) fn fits_whole_title(&self) -> bool {
        (1..LONGEST_WORD).contains(&self.joined.chars().count())
    }

    /// Whether it may differ from a whole title by a typo, as a word may.
    pub(super) fn may_have_typo(&self) -> bool {
        let length = self.joined.chars().count();
        (4..LONGEST_WORD).contains(&length)
            && !self
                .joined
                .contains(|one: char| one.is_numeric() || is_unspaced(one))
    }

    /// Whether nothing has been typed yet but spaces and the signs that begin an operator.
    pub(super) fn is_blank(&self) -> bool {
        let is_blank = |one: char| one.is_whitespace() || one == '-' || QUOTES.contains(&one);
        self.whole.chars().all(is_blank)
    }
}

/// The length of the quotation that a text starts with, if that is closed.
fn quoted(text: &str) -> Option<usize> {
    let inside = text.strip_prefix(QUOTES)?;
    let (at, quote) = inside.match_indices(QUOTES).next()?;
    Some(text.len() - inside.len() + at + quote.len())
}

/// The runs of word characters in a piece of the text. A run has one kind of script.
fn runs(text: &str, piece: Range<usize>) -> Vec<Word> {
    let is_letter = |one: char| !is_separator(one) && !is_unspaced(one);
    let mut places: Vec<(Range<usize>, bool)> = Vec::new();
    for (offset, one) in text[piece.clone()]
        .char_indices()
        .filter(|(_, one)| !is_separator(*one))
    {
        let own = piece.start + offset..piece.start + offset + one.len_utf8();
        let goes_on = |(run, kind): &&mut (Range<usize>, bool)| {
            let gap = &text[run.end..own.start];
            *kind == is_unspaced(one)
                && (gap.is_empty() || is_letter(one) && gap.strip_prefix(APOSTROPHES) == Some(""))
        };
        match places.last_mut().filter(goes_on) {
            Some((run, _)) => run.end = own.end,
            None => places.push((own, is_unspaced(one))),
        }
    }
    let words = places
        .into_iter()
        .map(|(place, is_unspaced)| Word::at(text, place, is_unspaced));
    // Accents alone are folded to nothing.
    words
        .filter(|word| word.text.contains(char::is_alphanumeric))
        .collect()
}

impl Word {
    fn at(text: &str, place: Range<usize>, is_unspaced: bool) -> Self {
        let typed = String::from_iter(text[place.clone()].chars().take(LONGEST_WORD));
        Self {
            text: typed.replace(APOSTROPHES, ""),
            typed,
            place,
            is_unspaced,
        }
    }

    /// Nobody marks where the words of an unspaced run end, so each two characters stand for one.
    fn in_twos(self) -> Vec<Self> {
        let ends = self.character_ends();
        if !self.is_unspaced || ends.len() <= 3 {
            return vec![self];
        }
        let two = |ends: &[usize]| Self {
            place: self.place.start + ends[0]..self.place.start + ends[2],
            ..Self::at(&self.text, ends[0]..ends[2], true)
        };
        ends.windows(3).map(two).collect()
    }

    /// Where its characters start and end. A voicing mark belongs to the one before it.
    fn character_ends(&self) -> Vec<usize> {
        let starts = self.text.char_indices();
        let starts = starts.filter(|(at, one)| *at == 0 || !VOICING.contains(one));
        starts.map(|(at, _)| at).chain([self.text.len()]).collect()
    }

    pub(super) fn as_indexed(&self) -> Vec<String> {
        let character = |ends: &[usize]| self.text[ends[0]..ends[1]].to_owned();
        match self.is_unspaced {
            true => self.character_ends().windows(2).map(character).collect(),
            false => vec![self.text.clone()],
        }
    }

    pub(super) fn length(&self) -> usize {
        self.text.chars().count()
    }

    pub(super) fn has_digit(&self) -> bool {
        self.text.contains(char::is_numeric)
    }

    /// How many typos it may have. A number with one is another number.
    pub(super) fn typos(&self) -> u8 {
        match self.length() {
            _ if self.is_unspaced || self.has_digit() => 0,
            ..4 => 0,
            4..9 => 1,
            9.. => 2,
        }
    }

    /// Without a single letter that an apostrophe sets off, as in `l'amour` and `king's`.
    pub(super) fn core(&self) -> String {
        let kept = self
            .typed
            .split(APOSTROPHES)
            .filter(|part| part.chars().count() > 1);
        Some(String::from_iter(kept))
            .filter(|core| !core.is_empty())
            .unwrap_or_else(|| self.text.clone())
    }

    /// The parts of an identifier such as `parseHTMLText2`, or else its core.
    pub(super) fn parts(&self) -> Vec<String> {
        let (letters, mut parts) = (Vec::from_iter(self.core().chars()), Vec::<String>::new());
        for (at, one) in letters.iter().enumerate() {
            let ends_capitals = || letters.get(at + 1).is_some_and(|next| next.is_lowercase());
            let starts_part = |before: &char| {
                before.is_numeric() != one.is_numeric()
                    || one.is_uppercase()
                        && (before.is_lowercase() || before.is_uppercase() && ends_capitals())
            };
            match (parts.last_mut(), letters[..at].last()) {
                (Some(part), Some(before)) if !starts_part(before) => part.push(*one),
                _ => parts.push(one.to_string()),
            }
        }
        parts
    }

    /// Each way to read it as two words of two letters or more.
    pub(super) fn splits(&self) -> Vec<String> {
        let length = self.length();
        if self.is_unspaced || self.has_digit() || !(5..=20).contains(&length) {
            return Vec::new();
        }
        let cuts = self.text.char_indices().skip(2).take(length - 3);
        cuts.map(|(at, _)| format!("{} {}", &self.text[..at], &self.text[at..]))
            .collect()
    }

    /// It and the next as one word, unless two numbers would become a third.
    pub(super) fn joined_to(&self, next: &Self) -> Option<String> {
        let are_numbers =
            self.text.ends_with(char::is_numeric) && next.text.starts_with(char::is_numeric);
        let fits = self.length() + next.length() <= LONGEST_WORD;
        (fits && !are_numbers && !self.is_unspaced && !next.is_unspaced)
            .then(|| format!("{}{}", self.text, next.text))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words(text: &str) -> Vec<String> {
        let words = TypedText::parse(text).words;
        words.into_iter().map(|word| word.text).collect()
    }

    #[test]
    fn words_end_at_punctuation_and_at_a_change_of_script() {
        assert_eq!(
            words("Don’t 'stop' proc_macro2, x-ray"),
            ["Dont", "stop", "proc", "macro2", "x", "ray"]
        );
        assert_eq!(
            words("東京都のiPhone 猫"),
            ["東京", "京都", "都の", "iPhone", "猫"]
        );
        assert_eq!(words("\u{301} 😀 - --all"), ["all"]);
    }

    #[test]
    fn quotes_and_minus_signs_count_only_where_a_word_could_start() {
        let text = TypedText::parse(r#"a-b 27" “c d” -e -"f g" -h-i "j"#);
        assert_eq!(words(&text.whole), ["a", "b", "27", "j"]);
        assert_eq!(text.phrases, [["c", "d"]]);
        assert_eq!(text.exclusions, [&["e"][..], &["f", "g"], &["h", "i"]]);
        assert_eq!((text.joined.as_str(), text.is_open), ("ab27cdj", true));
        assert!(!TypedText::parse("a ").is_open && !TypedText::parse("a -b").is_open);
    }

    #[test]
    fn an_identifier_has_parts() {
        let parts = |text| TypedText::parse(text).words[0].parts();
        assert_eq!(
            parts("parseHTMLText2b"),
            ["parse", "HTML", "Text", "2", "b"]
        );
        assert_eq!(parts("l'amour"), ["amour"]);
        assert_eq!(parts("Plain"), ["Plain"]);
    }
}
