//! Deletes as operations.

use crate::Client;
use crate::bulk::batch_builder::BatchBuilder;
use crate::bulk::input::key::{Identifies, Identity, InputError};
use crate::bulk::{Bulk, Input};
use crate::model::mapping::Model;
use crate::write::Action;

pub(crate) fn delete_all<'a, D: Model, M, K>(
    es: &Client,
    keys: impl Input<'a, M, Item: Identifies<D, K>>,
) -> Bulk<'a> {
    Bulk::new(
        es,
        keys.__feed(|key, builder| add(key.__identify(), builder)),
    )
}

pub(crate) fn add<'a, D: Model>(
    identity: Result<Identity<'a, D>, InputError>,
    builder: &mut BatchBuilder<'a>,
) {
    let identity = match identity {
        Ok(identity) => identity,
        Err(error) => return builder.stop(error),
    };
    let allowed = identity
        .hooked
        .as_deref()
        .map_or(Ok(()), |held| held.borrow().before_delete());
    match allowed.and_then(|()| identity.operation(Action::Delete, Vec::new())) {
        Ok(operation) => {
            if builder.push(operation)
                && let Some(held) = identity.hooked
            {
                builder.follow(false, Box::new(move |_| (*held).borrow().after_delete()));
            }
        }
        Err(error) => builder.refuse(identity.id(), None, error),
    }
}
