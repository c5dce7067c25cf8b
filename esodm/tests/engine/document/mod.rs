//! Reads and writes of single documents.

mod coalescing;
mod depth;
mod excluded;
mod failure_store;
mod families;
mod faults;
mod filtered;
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
