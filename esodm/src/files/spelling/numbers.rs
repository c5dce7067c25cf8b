//! Numbers as people spell them.

/// A number as JSON, by which mark comes before its fraction.
#[derive(Debug, Clone, PartialEq)]
pub(in crate::files) struct SpeltNumber {
    pub(in crate::files) with_point: Option<String>,
    pub(in crate::files) with_comma: Option<String>,
}

pub(in crate::files) fn read(text: &str) -> Option<SpeltNumber> {
    let text = text.trim();
    let (sign, rest) = match text.strip_prefix(['-', '\u{2212}']) {
        Some(rest) => ("-", rest),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    };
    let (digits, exponent) = rest.split_at(rest.find(['e', 'E']).unwrap_or(rest.len()));
    if !exponent.is_empty() && exponent[1..].parse::<i16>().is_err() {
        return None;
    }
    let [with_point, with_comma] = [('.', ','), (',', '.')].map(|(mark, group)| {
        let json = format!("{sign}{}{exponent}", plain(digits, mark, group)?);
        json.parse::<f64>()
            .is_ok_and(f64::is_finite)
            .then_some(json)
    });
    (with_point.is_some() || with_comma.is_some()).then_some(SpeltNumber {
        with_point,
        with_comma,
    })
}

/// Without its groups and leading zeros, and with a point.
fn plain(text: &str, mark: char, group: char) -> Option<String> {
    let (whole, fraction) = text.split_once(mark).unwrap_or((text, ""));
    let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let groups = Vec::from_iter(whole.split([group, ' ', '\u{a0}', '\u{202f}', '\'', '\u{2019}']));
    let is_grouped = match &groups[..] {
        // In India, all but the last have two digits.
        [first, middle @ .., last] => {
            let has_all = |length| middle.iter().all(|one| one.len() == length);
            (1..=3).contains(&first.len())
                && !first.starts_with('0')
                && last.len() == 3
                && (has_all(3) || has_all(2) && group == ',')
        }
        _ => whole.len() + fraction.len() > 0,
    };
    if !is_grouped || !is_digits(fraction) || !groups.iter().all(|one| is_digits(one)) {
        return None;
    }
    let whole = groups.concat();
    let whole = Some(whole.trim_start_matches('0'))
        .filter(|rest| !rest.is_empty())
        .unwrap_or("0");
    Some(match fraction {
        "" => whole.to_owned(),
        _ => format!("{whole}.{fraction}"),
    })
}
