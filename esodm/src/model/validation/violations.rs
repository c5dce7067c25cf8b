//! The list of broken rules.

use std::borrow::Cow;
use std::fmt;

use serde::Serialize;

use crate::Error;

/// One broken rule.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Violation {
    path: String,
    code: Cow<'static, str>,
    message: String,
}

impl Violation {
    /// Where the value is, in stored names: `reviews[2].stars`. Empty for the whole document.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// The rule's name, such as `length` or `range`.
    pub fn code(&self) -> &str {
        &self.code
    }

    /// What is wrong, without the path.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.path.is_empty() {
            write!(f, "`{}` ", self.path)?;
        }
        f.write_str(&self.message)
    }
}

/// Every rule that a value breaks. It serialises as a list of `{path, code, message}`.
///
/// ```
/// # use esodm::prelude::*;
/// #[derive(Serialize, Deserialize, Document)]
/// #[es(index = "shops")]
/// struct Shop {
///     #[es(validate(each(email)))]
///     contacts: Vec<String>,
/// }
///
/// let error = Shop { contacts: vec!["none".into()] }.validate().unwrap_err();
/// let violations = error.violations().unwrap();
/// let paths: Vec<&str> = violations.at("contacts").map(|one| one.path()).collect();
/// assert_eq!(paths, ["contacts[0]"]);
/// assert_eq!(violations.at("contact").count(), 0);
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
#[serde(transparent)]
pub struct Violations(Vec<Violation>);

impl Violations {
    /// An empty list.
    ///
    /// # Example
    /// ```
    /// let mut violations = esodm::Violations::new();
    /// violations.add("sale", "sale", "must not exceed the price");
    /// assert_eq!(violations.to_string(), "`sale` must not exceed the price");
    /// ```
    pub fn new() -> Self {
        Self::default()
    }

    /// Records a violation. `path` is relative to the value being checked, or empty for that value.
    pub fn add(
        &mut self,
        path: impl Into<String>,
        code: impl Into<Cow<'static, str>>,
        message: impl Into<String>,
    ) {
        self.0.push(Violation {
            path: path.into(),
            code: code.into(),
            message: message.into(),
        });
    }

    /// The violations in the order found.
    pub fn iter(&self) -> std::slice::Iter<'_, Violation> {
        self.0.iter()
    }

    /// Those of one field and of all that lies in it: `tags` gives `tags[2]` too.
    pub fn at(&self, path: &str) -> impl Iterator<Item = &Violation> {
        self.iter().filter(move |violation| {
            let rest = violation.path.strip_prefix(path);
            rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
        })
    }

    /// How many there are.
    #[inline]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there are none.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Places the violations from `first` on under a field. Paths are built on the way back up,
    /// so a valid document pays for none.
    #[inline]
    pub(crate) fn nest(&mut self, first: usize, field: &str) {
        if self.0.len() > first {
            self.prefix(first, field);
        }
    }

    /// Places the violations from `first` on under a list position.
    #[inline]
    pub(crate) fn nest_item(&mut self, first: usize, position: usize) {
        if self.0.len() > first {
            self.prefix(first, &format!("[{position}]"));
        }
    }

    #[cold]
    fn prefix(&mut self, first: usize, parent: &str) {
        for violation in &mut self.0[first..] {
            let path = &violation.path;
            let joined = parent.is_empty() || path.is_empty() || path.starts_with('[');
            violation.path = format!("{parent}{}{path}", if joined { "" } else { "." });
        }
    }

    pub(crate) fn append(&mut self, other: &Self) {
        self.0.extend_from_slice(&other.0);
    }

    /// `Ok` if the list is empty: what a whole-document rule returns.
    ///
    /// # Errors
    /// The list itself, if it holds a violation. It converts into an [`Error`] of the kind
    /// [`Validation`](crate::ErrorKind::Validation).
    pub fn into_result(self) -> Result<(), Self> {
        if self.is_empty() { Ok(()) } else { Err(self) }
    }
}

impl fmt::Display for Violations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 20;
        for (position, violation) in self.iter().take(SHOWN).enumerate() {
            write!(f, "{}{violation}", if position > 0 { "; " } else { "" })?;
        }
        if self.len() > SHOWN {
            write!(f, "; and {} more", self.len() - SHOWN)?;
        }
        Ok(())
    }
}

impl std::error::Error for Violations {}

impl From<Violations> for Error {
    fn from(violations: Violations) -> Self {
        Self::invalid(violations.to_string()).with_detail(violations)
    }
}

impl Error {
    /// The broken rules, if a document or patch failed validation.
    pub fn violations(&self) -> Option<&Violations> {
        self.detail()
    }
}

impl<'a> IntoIterator for &'a Violations {
    type Item = &'a Violation;
    type IntoIter = std::slice::Iter<'a, Violation>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
