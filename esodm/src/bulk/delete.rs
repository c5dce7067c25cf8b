//! Deletes as operations.

use super::intake::Intake;
use super::key::{Identifies, Identity, InputError};
use super::line::Action;
use super::{Bulk, Input};
use crate::Client;
use crate::model::mapping::Model;

pub(crate) fn delete_all<'a, D: Model, M, K>(
    es: &Client,
    keys: impl Input<'a, M, Item: Identifies<D, K>>,
) -> Bulk<'a> {
    Bulk::new(es, keys.__feed(|key, intake| add(key.__identify(), intake)))
}

pub(super) fn add<'a, D: Model>(
    identity: Result<Identity<'a, D>, InputError>,
    intake: &mut Intake<'a>,
) {
    let identity = match identity {
        Ok(identity) => identity,
        Err(error) => return intake.stop(error),
    };
    let allowed = identity
        .hooked
        .as_deref()
        .map_or(Ok(()), |held| held.borrow().before_delete());
    match allowed.and_then(|()| identity.operation(Action::Delete, Vec::new())) {
        Ok(operation) => {
            if intake.push(operation)
                && let Some(held) = identity.hooked
            {
                intake.follow(false, Box::new(move |_| (*held).borrow().after_delete()));
            }
        }
        Err(error) => intake.refuse(identity.id(), None, error),
    }
}
