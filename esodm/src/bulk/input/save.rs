//! Whole documents as operations.

use std::borrow::BorrowMut;
use std::sync::Arc;

use crate::bulk::batch_builder::BatchBuilder;
use crate::bulk::{Bulk, Input};
use crate::model::mapping::{Metadata, Model, Naming};
use crate::write::Applied;
#[cfg(feature = "cli")]
use crate::write::Operation;
use crate::write::{Action, Guard, Header};
use crate::write::{Destination, Owner, Repetition};
use crate::{Client, Result, wire};

/// A document in the input of [`save_all`](crate::Document::save_all).
///
/// | Item | Generated id, timestamps and new version |
/// |---|---|
/// | `D` | are stored |
/// | `&mut D` | are stored, and taken back by the document |
/// | `&D` | are stored, from a clone that is made only if a hook, an id or a timestamp needs one |
/// | `Result<D, E>` | as for `D`; an `Err` ends the input |
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be saved as a `{D}`",
    note = "the items must be `{D}`, `&mut {D}`, `Result<{D}, _>`, or `&{D}` if it is `Clone`"
)]
pub trait Saveable<D> {
    #[doc(hidden)]
    fn __save<'a>(self, mode: Mode, builder: &mut BatchBuilder<'a>)
    where
        Self: 'a;
}

/// What a write does if the id exists.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// Replaces the document.
    Save,
    /// Fails.
    Insert,
}

pub(crate) fn save_all<'a, D, M>(
    es: &Client,
    mode: Mode,
    documents: impl Input<'a, M, Item: Saveable<D>>,
) -> Bulk<'a> {
    Bulk::new(
        es,
        documents.__feed(move |document, builder| document.__save(mode, builder)),
    )
}

#[diagnostic::do_not_recommend]
impl<D: Model> Saveable<D> for D {
    #[inline]
    fn __save<'a>(mut self, mode: Mode, builder: &mut BatchBuilder<'a>)
    where
        Self: 'a,
    {
        match prepare_and_add(&mut self, mode, builder) {
            Ok(()) if D::__HAS_HOOKS => follow::<D>(self, |_| true, builder),
            Ok(()) => {}
            Err(error) => builder.refuse(self.__id().map(Into::into), Some(Arc::new(self)), error),
        }
    }
}

#[diagnostic::do_not_recommend]
impl<D: Model> Saveable<D> for &mut D {
    #[inline]
    fn __save<'a>(self, mode: Mode, builder: &mut BatchBuilder<'a>)
    where
        Self: 'a,
    {
        match prepare_and_add(self, mode, builder) {
            Ok(()) if D::__HAS_HOOKS || D::__HAS_VERSION => follow::<D>(self, |_| true, builder),
            Ok(()) => {}
            Err(error) => builder.refuse(self.__id().map(Into::into), None, error),
        }
    }
}

#[diagnostic::do_not_recommend]
impl<D: Model + Clone> Saveable<D> for &D {
    #[inline]
    fn __save<'a>(self, mode: Mode, builder: &mut BatchBuilder<'a>)
    where
        Self: 'a,
    {
        let schema = D::__schema();
        let is_stamped = schema.created_at.is_some() || schema.updated_at.is_some();
        if D::__HAS_HOOKS || is_stamped || D::__HAS_ID && self.__id().is_none() {
            D::__save(self.clone(), mode, builder);
        } else if let Err(error) = add(self, mode, false, builder) {
            builder.refuse(self.__id().map(Into::into), None, error);
        }
    }
}

#[diagnostic::do_not_recommend]
impl<D: Model, E: Into<Box<dyn std::error::Error + Send + Sync>>> Saveable<D> for Result<D, E> {
    fn __save<'a>(self, mode: Mode, builder: &mut BatchBuilder<'a>)
    where
        Self: 'a,
    {
        match self {
            Ok(document) => D::__save(document, mode, builder),
            Err(error) => builder.stop(error.into()),
        }
    }
}

#[inline]
fn prepare_and_add<D: Model>(
    document: &mut D,
    mode: Mode,
    builder: &mut BatchBuilder<'_>,
) -> Result<()> {
    // A hook may fill the id with one that other writers can have too.
    let gets_new_id = !D::__HAS_HOOKS && document.__id().is_none();
    wire::prepare(document)?;
    add(document, mode, gets_new_id, builder)
}

fn add<D: Model>(
    document: &D,
    mode: Mode,
    has_new_id: bool,
    builder: &mut BatchBuilder<'_>,
) -> Result<()> {
    address(
        document,
        mode,
        has_new_id,
        |destination, header, repetition| {
            let tenant = document.__tenant();
            let header = (header, Owner::of(tenant.as_deref()));
            builder.accept(&destination, header, repetition, &|out| {
                wire::encode_document(document, out)
            })
        },
    )
}

#[cfg(feature = "cli")]
impl Operation {
    /// What a save of the document would send. Its `after_save` hook is not run.
    pub(crate) fn save<D: Model>(document: &mut D) -> Result<Self> {
        wire::prepare(document)?;
        let mut source = Vec::new();
        wire::encode_document(document, &mut source)?;
        address(
            document,
            Mode::Save,
            false,
            |destination, header, repetition| {
                let operation = Self::new(destination, header.action, header.id.into(), source);
                Ok(Self {
                    repetition,
                    ..(operation.routing(header.routing).guard(header.guard))
                        .of(document.__tenant())
                })
            },
        )
    }
}

/// Works out where and how a prepared document is written. The header borrows from it.
#[inline]
fn address<D: Model, T>(
    document: &D,
    mode: Mode,
    has_new_id: bool,
    then: impl FnOnce(Destination, &Header<'_>, Repetition) -> Result<T>,
) -> Result<T> {
    let schema = D::__schema();
    let (id, has_new_id) = match document.__id() {
        Some(id) => (id, has_new_id),
        None => (wire::new_id().into(), true),
    };
    let routing = document.__routing();
    let guard = Guard::of(document, Guard::External);
    let (action, guard) = match mode == Mode::Insert || schema.naming == Naming::DataStream {
        true => guard
            .check_insert()
            .map(|()| (Action::Create, Guard::None))?,
        false => (Action::Index, guard),
    };
    let header = Header {
        action,
        id: &id,
        routing: routing.as_deref(),
        guard,
    };
    let repetition = if has_new_id {
        Repetition::OnNewId
    } else {
        Repetition::Idempotent
    };
    then(
        Destination::Typed(schema, document.__index_name()),
        &header,
        repetition,
    )
}

/// Holds a document until it is acknowledged. If it `was_saved`, it then gets its version and its hook.
pub(crate) fn follow<'a, D: Model>(
    mut held: impl BorrowMut<D> + Send + 'a,
    was_saved: fn(Applied) -> bool,
    builder: &mut BatchBuilder<'a>,
) {
    let on_applied = move |applied: Applied| {
        if !was_saved(applied) {
            return;
        }
        let document = held.borrow_mut();
        document.__fill(Metadata {
            version: Some(applied.version),
            ..Metadata::default()
        });
        document.after_save();
    };
    builder.follow(D::__HAS_VERSION, Box::new(on_applied));
}
