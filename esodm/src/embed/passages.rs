//! Cutting a text into passages that a model can read whole.

use std::ops::Range;

/// How much of a passage a text takes up.
pub(super) type Measure<'a> = &'a dyn Fn(&str) -> usize;

/// A piece of a text that is not cut further.
struct Piece {
    place: Range<usize>,
    size: usize,
}

/// Passages of about one size that hold all of the text. They end with sentences, or else with words.
pub(super) fn cut<'a>(text: &'a str, most: usize, measure: Measure<'_>) -> Vec<&'a str> {
    let (most, mut pieces) = (most.max(1), Vec::new());
    split(text, 0..text.len(), 0, most, measure, &mut pieces);
    let (mut passages, mut rest) = (Vec::new(), &pieces[..]);
    let mut left: usize = pieces.iter().map(|piece| piece.size).sum();
    while let Some(first) = rest.first() {
        // Filling each to the brim would leave a last one of a few words, which means little.
        let share = left.div_ceil(left.div_ceil(most).max(1));
        let (mut size, mut count) = (first.size, 1);
        while let Some(next) = rest.get(count)
            && size + next.size <= most
            && (size < share || next.size == 0)
        {
            (size, count) = (size + next.size, count + 1);
        }
        let passage = text[first.place.start..rest[count - 1].place.end].trim();
        passages.extend((!passage.is_empty()).then_some(passage));
        (rest, left) = (&rest[count..], left - size);
    }
    passages
}

/// As much of a text's start as fits in one passage.
pub(super) fn first<'a>(text: &'a str, most: usize, measure: Measure<'_>) -> &'a str {
    let (text, mut pieces, mut size) = (text.trim(), Vec::new(), 0);
    split(text, 0..text.len(), 0, most.max(1), measure, &mut pieces);
    let too_far = pieces.iter().enumerate().find(|(position, piece)| {
        size += piece.size;
        size > most && *position > 0
    });
    too_far.map_or(text, |(_, piece)| text[..piece.place.start].trim_end())
}

/// Adds a part of the text as pieces that each fit: whole at level 0, then by sentences, words and halves.
fn split(
    text: &str,
    place: Range<usize>,
    level: u8,
    most: usize,
    measure: Measure<'_>,
    pieces: &mut Vec<Piece>,
) {
    let part = &text[place.clone()];
    let size = measure(part);
    if size <= most || part.chars().nth(1).is_none() {
        return pieces.push(Piece { place, size });
    }
    let ends = match level {
        0 => sentence_ends(part),
        1 => word_ends(part),
        _ => vec![
            part.ceil_char_boundary(part.len() / 2)
                .min(part.floor_char_boundary(part.len() - 1)),
        ],
    };
    let mut start = 0;
    for end in ends.into_iter().chain([part.len()]) {
        let inner = place.start + start..place.start + end;
        if !inner.is_empty() {
            split(text, inner, level.saturating_add(1), most, measure, pieces);
        }
        start = end;
    }
}

fn sentence_ends(text: &str) -> Vec<usize> {
    ends_where(text, |letter, next| match letter {
        '\n' | '。' | '！' | '？' => true,
        '.' | '!' | '?' | '।' | '؟' => next.is_whitespace(),
        _ => false,
    })
}

fn word_ends(text: &str) -> Vec<usize> {
    ends_where(text, |letter, next| {
        !letter.is_whitespace() && next.is_whitespace()
    })
}

/// The places between two characters that `is_end` accepts.
fn ends_where(text: &str, is_end: fn(char, char) -> bool) -> Vec<usize> {
    let pairs = text.chars().zip(text.char_indices().skip(1));
    let ends = pairs.filter(|&(letter, (_, next))| is_end(letter, next));
    ends.map(|(_, (at, _))| at).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn passages_end_with_sentences_and_are_of_about_one_size() {
        let text = "One two three. Four five six. Seven eight nine. Ten.";
        assert_eq!(cut(text, 60, &str::len), [text]);
        assert_eq!(
            cut(text, 50, &str::len),
            ["One two three. Four five six.", "Seven eight nine. Ten."]
        );
        assert_eq!(first(text, 30, &str::len), "One two three. Four five six.");
        assert_eq!(
            cut("風が吹く。雨が降る。", 15, &str::len),
            ["風が吹く。", "雨が降る。"]
        );
        assert_eq!(cut(" \n ", 2, &str::len), [""; 0]);
    }

    #[test]
    fn passages_fit_and_hold_every_letter_in_order() {
        let mut random = fastrand::Rng::with_seed(1);
        let parts = [
            "a",
            "word",
            " ",
            "\n",
            ". ",
            "。",
            "風",
            "🙂",
            "xxxxxxxxxxxxxxxxxxxxxxxxx",
        ];
        let letters = |text: &str| text.replace(char::is_whitespace, "");
        for _ in 0..2000 {
            let count = random.usize(..60);
            let text = String::from_iter((0..count).map(|_| parts[random.usize(..parts.len())]));
            let most = random.usize(..40);
            let passages = cut(&text, most, &str::len);
            assert_eq!(letters(&passages.concat()), letters(&text));
            let fits = |one: &&str| one.len() <= most || one.chars().count() == 1;
            assert!(passages.iter().all(fits), "{most}: {passages:?}");
            let start = first(&text, most, &str::len);
            assert!(text.trim().starts_with(start) && (start.is_empty() || fits(&start)));
            assert_eq!(start.is_empty(), passages.is_empty());
        }
    }
}
