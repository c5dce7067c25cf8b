//! The part of the model layer that the client reads, until `mapping` has it.
#![allow(missing_docs)]

pub struct Schema {
    pub type_id: std::any::TypeId,
    pub name: &'static str,
    pub index: &'static str,
    pub naming: Naming,
    pub managed: bool,
}
pub enum Naming {
    Fixed,
    Computed,
    DataStream,
}
pub trait Model {
    fn __schema() -> &'static Schema;
}
