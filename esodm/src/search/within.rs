//! Which scopes belong to a document.

use crate::In;
use crate::model::mapping::Model;

/// A scope whose fields lie in document `D`: `D` itself, or a nested field of it. It is sealed.
#[diagnostic::on_unimplemented(
    message = "this field is not one of `{D}`",
    label = "a field of `{Self}`"
)]
pub trait Within<D>: sealed::Sealed {}

mod sealed {
    pub trait Sealed {}
    impl<D: super::Model> Sealed for D {}
    impl<Outer, Marker> Sealed for super::In<Outer, Marker> {}
}

#[diagnostic::do_not_recommend]
impl<D: Model> Within<D> for D {}

#[diagnostic::do_not_recommend]
impl<D, Outer: Within<D>, Marker> Within<D> for In<Outer, Marker> {}
