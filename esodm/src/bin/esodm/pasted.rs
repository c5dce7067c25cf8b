//! A mapping as people paste it: from Kibana's console, a `curl` command or a Markdown page.

use serde_json::Value;

/// One JSON object of the text, with the index that the request before it names.
pub struct Body {
    pub index: Option<String>,
    pub json: Value,
}

/// The objects that stand in a text. Whatever lies between them is passed over.
pub fn bodies(text: &str) -> impl Iterator<Item = Result<Body, String>> {
    let (mut rest, mut index) = (text.trim_start_matches('\u{feff}'), None);
    std::iter::from_fn(move || {
        loop {
            rest = without_comments(rest);
            let line = rest
                .split(['\n', '\r'])
                .next()
                .filter(|_| !rest.is_empty())?;
            let start = line.find('{');
            index = index_in(&line[..start.unwrap_or(line.len())]).or(index.take());
            let Some(start) = start else {
                rest = &rest[line.len()..];
                continue;
            };
            let before = &text[..text.len() - rest.len()];
            let json = strict(&rest[start..]);
            rest = &rest[start + json.1..];
            let json = serde_json::from_str(&json.0).map_err(|cause| {
                let words = cause.to_string();
                format!(
                    "line {}: {}",
                    before.matches('\n').count() + cause.line(),
                    words.split(" at line ").next().unwrap_or_default()
                )
            });
            return Some(json.map(|json| Body {
                index: index.take(),
                json,
            }));
        }
    })
}

/// The index of `PUT /books`, or of a `curl` command's URL.
fn index_in(line: &str) -> Option<String> {
    let mut words = line
        .split_whitespace()
        .map(|word| word.trim_matches(['\'', '"']));
    let path = match words.next()? {
        "PUT" | "POST" => words.next()?,
        "curl" => {
            let url = words.find(|word| word.contains("://") || word.contains(":9200"))?;
            url.split_once("://")
                .map_or(url, |(_, rest)| rest)
                .split_once('/')?
                .1
        }
        _ => return None,
    };
    let name = path.trim_start_matches('/').split(['/', '?']).next()?;
    (!name.is_empty() && !name.starts_with('_')).then(|| name.to_owned())
}

/// What follows any white space and comments.
fn without_comments(mut text: &str) -> &str {
    loop {
        text = text.trim_start();
        let end = match text.as_bytes() {
            [b'#', ..] | [b'/', b'/', ..] => text.find(['\n', '\r']),
            [b'/', b'*', ..] => text[2..].find("*/").map(|at| at + 4),
            _ => return text,
        };
        text = &text[end.unwrap_or(text.len())..];
    }
}

/// The object that starts a text as JSON with the same lines, and its length in the text.
fn strict(text: &str) -> (String, usize) {
    let (mut json, mut rest, mut depth, mut has_comma) = (String::new(), text, 0_usize, false);
    loop {
        let code = without_comments(rest);
        json.extend(rest[..rest.len() - code.len()].matches('\n'));
        let Some(first) = code.chars().next() else {
            return (json, text.len());
        };
        if std::mem::take(&mut has_comma) && !matches!(first, '}' | ']') {
            json.push(',');
        }
        let length = match (first, code.strip_prefix("\"\"\"")) {
            (_, Some(inner)) => {
                let end = inner.find("\"\"\"").unwrap_or(inner.len());
                let end = end
                    + inner[end..]
                        .bytes()
                        .take_while(|&byte| byte == b'"')
                        .count()
                        .saturating_sub(3);
                json += &Value::from(inner[..end].replace("\r\n", "\n")).to_string();
                json.extend(inner[..end].matches('\n'));
                code.len().min(end + 6)
            }
            (',', _) => {
                has_comma = true;
                1
            }
            _ => {
                let length = token_length(code, first);
                json += &code[..length];
                json.push(' ');
                length
            }
        };
        rest = &code[length..];
        match first {
            '{' | '[' => depth += 1,
            '}' | ']' => depth -= 1,
            _ => {}
        }
        if depth == 0 {
            return (json, text.len() - rest.len());
        }
    }
}

fn token_length(code: &str, first: char) -> usize {
    let mut is_escaped = false;
    let mut ends = |one: char| match first {
        '"' => {
            !std::mem::replace(&mut is_escaped, false)
                && (one == '"' || {
                    is_escaped = one == '\\';
                    false
                })
        }
        _ => !(one.is_alphanumeric() || "+-.".contains(one)) || "{}[]:".contains(first),
    };
    let end = code.char_indices().skip(1).find(|&(_, one)| ends(one));
    end.map_or(code.len(), |(at, _)| at + usize::from(first == '"'))
}
