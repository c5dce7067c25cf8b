//! The testkit's own tests.

mod cleanup;
mod documents;
mod isolation;
mod node;
mod records;
mod support;
mod traffic;
