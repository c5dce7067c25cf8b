//! What every write shares: how it is spelt, how many are sent at once, what each answer means, and
//! which index of an alias it belongs in.

pub(crate) mod embedding;
pub(crate) mod erasure;
pub(crate) mod excluded;
mod guard;
mod line;
pub(crate) mod lineage;
mod operation;
pub(crate) mod placement;
mod send;
mod verdict;

pub(crate) use guard::Guard;
pub(crate) use line::{Action, Address, Header, Whole, write_opening};
pub(crate) use operation::{Destination, Operation, Owner, Repetition};
pub(crate) use send::{Answers, BulkRequest};
pub(crate) use verdict::{Applied, Blame, Effect, FailureStore, Verdict, explain, in_doubt};
