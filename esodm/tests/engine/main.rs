//! Tests on a real engine, and on loopback stubs for faults. One binary keeps the build short.

mod aggregation;
mod bulk;
mod client;
mod document;
mod infer;
mod model;
mod search;
