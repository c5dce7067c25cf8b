//! Putting together what a search box marked in a field's several multi-fields.

use std::collections::BTreeMap;
use std::ops::Range;

use super::highlight::{Fragment, Segment};
use crate::model::mapping::recipe::{PAIRS, STEMS, WHOLE, WORDS};
use crate::ordering::Order;
use crate::query::highlight::{CLOSE, OPEN};

/// From the finest marks to the coarsest. The empty name is the field itself.
const SOURCES: [&str; 5] = [STEMS, WORDS, "", PAIRS, WHOLE];

/// The field that a highlighted path belongs to.
pub(super) fn field_of(path: &str) -> &str {
    let parent = path
        .rsplit_once('.')
        .filter(|(_, name)| SOURCES.contains(name));
    parent.map_or(path, |(parent, _)| parent)
}

/// A field's fragments. They are those of the first source that marked anything, with the marks
/// that later ones have elsewhere in the same text.
pub(super) fn fragments(highlighted: &BTreeMap<String, Vec<String>>, path: &str) -> Vec<Fragment> {
    let of = |name: &str| match name {
        "" => highlighted.get(path),
        _ => highlighted.get(&format!("{path}.{name}")),
    };
    let sources = Vec::from_iter(SOURCES.into_iter().filter_map(of));
    let has_marks = |source: &&Vec<String>| source.iter().any(|text| text.contains(OPEN));
    let first = sources.iter().position(has_marks).unwrap_or(0);
    let [chosen, later @ ..] = &sources[first..] else {
        return Vec::new();
    };
    let others = Vec::from_iter(later.iter().copied().flatten().map(|text| Marked::of(text)));
    let complete = |text: &String| {
        if others.is_empty() {
            return Fragment::new(text.clone());
        }
        let mut own = Marked::of(text);
        others.iter().for_each(|other| own.add(other));
        own.into_fragment()
    };
    chosen.iter().map(complete).collect()
}

struct Marked {
    text: String,
    marks: Vec<Range<usize>>,
}

impl Marked {
    fn of(fragment: &str) -> Self {
        let (mut text, mut marks) = (String::new(), Vec::new());
        for segment in Fragment::new(fragment.to_owned()).segments() {
            if let Segment::Matched(matched) = segment {
                marks.push(text.len()..text.len() + matched.len());
            }
            text.push_str(segment.text());
        }
        Self { text, marks }
    }

    fn add(&mut self, other: &Self) {
        for mark in other.marks.iter().filter(|_| other.text == self.text) {
            if (self.marks.iter()).all(|own| own.end <= mark.start || mark.end <= own.start) {
                self.marks.push(mark.clone());
            }
        }
    }

    fn into_fragment(mut self) -> Fragment {
        self.marks.order_by_key(|mark| mark.start);
        for mark in self.marks.iter().rev() {
            self.text.insert_str(mark.end, CLOSE);
            self.text.insert_str(mark.start, OPEN);
        }
        Fragment::new(self.text)
    }
}
