//! Roles and refusals, on a node with security on.

mod jobs;
mod models;
mod privileges;
mod refusals;
mod roles;
