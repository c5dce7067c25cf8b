//! Validation: the rules that the derives call, and the violations that they report.

mod violations;

pub use violations::{Violation, Violations};
