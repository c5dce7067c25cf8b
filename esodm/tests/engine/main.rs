//! Tests on a real engine, and on loopback stubs for faults. One binary keeps the build short.

mod aggregation;
mod bulk;
mod cli;
mod client;
mod deadline;
mod deploys;
mod document;
mod index;
mod infer;
mod intercept;
mod meaning;
mod meetings;
mod model;
mod query;
mod relevance;
mod search;
mod security;
mod sync;
mod tenants;
mod tour;
mod web;
