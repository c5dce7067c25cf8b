//! Bulk writes: on a real engine, against a stub that plays faults, and behind a faulty proxy.

mod calls;
mod fault_run;
mod flow;
mod models;
mod proxy;
mod retries;
mod roles;
mod stub;
mod writer;
