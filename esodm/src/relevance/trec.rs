//! Reading TREC's files of topics, judgments and runs.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use super::metric::Grades;
use crate::ordering::Order;
use crate::ordering::inserted;
use crate::records::read_text;
use crate::{Error, Result};

/// The id and the text of each query.
pub(super) fn topics(path: &Path) -> Result<Vec<(String, String)>> {
    let text = read_text(path)?;
    let mut topics = Vec::new();
    if text.trim_start().starts_with('<') {
        for (block, number) in text.split("<top>").skip(1).zip(1..) {
            let topic = element(block, "num", "Number:").zip(element(block, "title", "Topic:"));
            topics.push(topic.ok_or_else(|| {
                unreadable(
                    path,
                    format!("topic {number} lacks a `<num>` or a `<title>`"),
                )
            })?);
        }
    } else {
        each_line(path, &text, |line| {
            match line
                .split_once('\t')
                .map(|(id, text)| (id.trim(), text.trim()))
            {
                Some((_, text)) if text.contains('\t') => Err("has more than two columns".into()),
                Some((id, text)) if !id.is_empty() && !text.is_empty() => {
                    topics.push((id.to_owned(), text.to_owned()));
                    Ok(())
                }
                _ => Err("is not an id, a tab and a text".into()),
            }
        })?;
    }
    let mut seen = HashSet::new();
    match topics.iter().find(|(id, _)| !seen.insert(id)) {
        Some((id, _)) => Err(unreadable(path, format!("it has the query {id:?} twice"))),
        None => Ok(topics),
    }
}

/// The text up to the next tag, without its label. These tags need not be closed.
fn element(block: &str, tag: &str, label: &str) -> Option<String> {
    let text = block
        .split_once(&format!("<{tag}>"))?
        .1
        .split('<')
        .next()?
        .trim();
    let words = Vec::from_iter(text.strip_prefix(label).unwrap_or(text).split_whitespace());
    (!words.is_empty()).then(|| words.join(" "))
}

/// The grades for each query.
pub(super) fn qrels(path: &Path) -> Result<BTreeMap<String, Grades>> {
    let mut all = BTreeMap::<String, Grades>::new();
    each_line(path, &read_text(path)?, |line| {
        let (query, document, grade) = match Vec::from_iter(line.split_whitespace())[..] {
            ["query-id", "corpus-id", "score"] => return Ok(()),
            [query, _, document, grade] => (query, document, grade),
            // With spaces it may be a line of four columns that was cut off.
            [query, document, grade] if line.contains('\t') => (query, document, grade),
            _ => return Err("is not `QUERY 0 DOCUMENT GRADE`".into()),
        };
        let grade = grade
            .parse()
            .map_err(|_| "has a grade that is no whole number")?;
        match all
            .entry(query.to_owned())
            .or_default()
            .insert(document.to_owned(), grade)
        {
            Some(earlier) if earlier != grade => Err(format!("gives {document:?} a second grade")),
            _ => Ok(()),
        }
    })?;
    Ok(all)
}

/// The ranking for each query.
pub(super) fn run(path: &Path) -> Result<BTreeMap<String, Vec<String>>> {
    let mut all = BTreeMap::<String, BTreeMap<String, f32>>::new();
    each_line(path, &read_text(path)?, |line| {
        let [query, _, document, _, score, _] = Vec::from_iter(line.split_whitespace())[..] else {
            return Err("is not `QUERY Q0 DOCUMENT RANK SCORE TAG`".into());
        };
        // trec_eval keeps 32 bits of a score, which decides what ties. Adding 0 makes -0 tie with it.
        let score = score.parse::<f64>().ok().filter(|score| !score.is_nan());
        let score = score.ok_or("has a score that is no number")? as f32 + 0.0;
        match all
            .entry(query.to_owned())
            .or_default()
            .insert(document.to_owned(), score)
        {
            Some(_) => Err(format!("ranks {document:?} a second time")),
            None => Ok(()),
        }
    })?;
    let ranking = |scores: BTreeMap<String, f32>| {
        let mut scored = Vec::from_iter(scores.into_iter().rev());
        scored.order_by(|(_, one), (_, other)| other.total_cmp(one));
        scored.into_iter().map(|(id, _)| id).collect()
    };
    Ok(inserted(
        all.into_iter()
            .map(|(query, scores)| (query, ranking(scores))),
    ))
}

/// `read` says what is wrong with a line. Blank lines are passed over.
fn each_line(
    path: &Path,
    text: &str,
    mut read: impl FnMut(&str) -> Result<(), String>,
) -> Result<()> {
    if text.trim().is_empty() {
        return Err(unreadable(path, "it is empty".into()));
    }
    let end = if text.contains('\n') { '\n' } else { '\r' };
    let mut lines = text
        .split(end)
        .zip(1..)
        .filter(|(line, _)| !line.trim().is_empty());
    lines.try_for_each(|(line, number)| {
        read(line).map_err(|fault| unreadable(path, format!("line {number} {fault}")))
    })
}

fn unreadable(path: &Path, why: String) -> Error {
    Error::decode(format!("cannot read {}: {why}", path.display()))
}
