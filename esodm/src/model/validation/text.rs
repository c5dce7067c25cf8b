//! The rules on the form of a string.

use super::Violations;

/// Is a string.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a string",
    label = "this rule is for strings",
    note = "check a list's items with `each(…)`"
)]
pub trait Textual {
    /// The string.
    fn text(&self) -> &str;
}

#[diagnostic::do_not_recommend]
impl<T: AsRef<str>> Textual for T {
    fn text(&self) -> &str {
        self.as_ref()
    }
}

/// `email`: the HTML standard's rule, with international letters allowed.
pub fn email(value: &impl Textual, violations: &mut Violations) {
    if !is_email(value.text()) {
        violations.add("", "email", "must be an email address");
    }
}

fn is_email(text: &str) -> bool {
    let Some((local, domain)) = text.rsplit_once('@') else {
        return false;
    };
    let is_local =
        |letter: char| letter.is_alphanumeric() || ".!#$%&'*+/=?^_`{|}~-".contains(letter);
    let is_label = |label: &str| {
        (1..=63).contains(&label.chars().count())
            && label.trim_matches('-') == label
            && label
                .chars()
                .all(|letter| letter.is_alphanumeric() || letter == '-')
    };
    text.len() <= 254
        && (1..=64).contains(&local.len())
        && local.chars().all(is_local)
        && domain.split('.').all(is_label)
}

/// `url`: absolute, with a host.
pub fn url(value: &impl Textual, violations: &mut Violations) {
    let text = value.text();
    // The parser forgives these, and the stored text would keep them.
    let is_clean = !text.contains(|letter: char| letter.is_whitespace() || letter.is_control());
    if !is_clean || !::url::Url::parse(text).is_ok_and(|url| url.has_host()) {
        violations.add("", "url", "must be a URL with a scheme and a host");
    }
}

/// A regular expression that the derive has checked, compiled on first use.
#[cfg(feature = "regex")]
#[derive(Debug)]
pub struct Regex(
    &'static str,
    std::sync::OnceLock<Result<::regex::Regex, ::regex::Error>>,
);

#[cfg(feature = "regex")]
impl Regex {
    /// Keeps the pattern.
    pub const fn new(pattern: &'static str) -> Self {
        Self(pattern, std::sync::OnceLock::new())
    }

    /// `regex = "…"`.
    pub fn check(&self, value: &impl Textual, violations: &mut Violations) {
        match self.1.get_or_init(|| ::regex::Regex::new(self.0)) {
            Ok(regex) if regex.is_match(value.text()) => {}
            Ok(_) => violations.add("", "regex", format!("must match `{}`", self.0)),
            Err(error) => violations.add("", "regex", format!("cannot be checked: {error}")),
        }
    }
}
