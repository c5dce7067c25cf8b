//! Reads and writes of single documents.

mod coalescing;
mod depth;
mod failure_store;
mod faults;
mod ids;
mod lifecycle;
mod locking;
mod models;
mod patches;
mod placement;
mod projections;
mod relations;
mod scripted;
mod spellings;
mod vectors;
