//! Validation: the rules that the derives call, and the violations that they report.

pub(crate) mod rules;
pub(crate) mod text;
mod violations;

pub use violations::{Violation, Violations};
