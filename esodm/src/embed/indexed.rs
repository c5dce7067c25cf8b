//! Refusing a client whose model did not make the index's vectors.

use std::time::Duration;

use crate::admin::calls;
use crate::model::mapping::embedded::{EmbeddedField, MODEL, ModelKey};
use crate::target::{Target, is_declined};
use crate::{Error, ErrorKind, Result};

const TRUSTED_FOR: Duration = Duration::from_secs(5);

pub(crate) const OTHER_MODEL: &str =
    "give the client that model, or run `migrate` with its own to embed the documents again";

/// What the vectors are wanted for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Use {
    /// It reaches one index, which refuses another model by itself. Asking first spares the model's work.
    Write,
    /// It reaches every index.
    Search,
    /// A search has found nothing, so nothing that is remembered counts.
    Doubt,
}

pub(crate) async fn check_model(
    target: &Target,
    field: &EmbeddedField,
    key: &ModelKey,
    purpose: Use,
) -> Result<()> {
    let (es, name, own) = (target.client(), target.index(), field.path_of(key));
    let is_trusted = es
        .memory()
        .models
        .read(name, |seen, at| *seen == own && at.elapsed() < TRUSTED_FOR);
    if is_trusted == Some(true) && purpose != Use::Doubt || es.is_scripted() {
        return Ok(());
    }
    let prefix = format!("{}.{MODEL}.", field.node.path);
    let found = match calls::fields_starting_with(es, name, &prefix).await {
        Ok(found) => found,
        // The operation itself reports it.
        Err(error) if error.kind() == ErrorKind::IndexNotFound => return Ok(()),
        Err(error) if is_declined(&error) && purpose != Use::Doubt => return Ok(()),
        Err(error) => return Err(error),
    };
    let keys = found
        .fields
        .keys()
        .filter_map(|path| path.strip_prefix(&prefix));
    let other = keys
        .map(|key| ModelKey(key.to_owned()))
        .find(|other| other != key);
    let model = key.model();
    let is_in_all = found.fields.get(&own);
    // An unmanaged index learns its model from its first document.
    let may_lack = found.is_of_no_index || !target.schema().managed;
    let message = match (other.map(|key| key.model()), is_in_all) {
        (None, Some(true)) => {
            es.memory().models.set(name, own);
            return Ok(());
        }
        (None, _) if may_lack => return Ok(()),
        (_, Some(_)) if purpose == Use::Write => return Ok(()),
        (_, Some(_)) => format!(
            "some of the name's indexes were not embedded by {model:?} from these fields; search the others, naming them with `with_read_indexes`"
        ),
        (Some(other), None) if other == model => format!(
            "the index's `{}` is made from other fields than this type's; run `migrate` with the newer type, and use that",
            field.node.path
        ),
        (Some(other), None) => format!(
            "the index has the vectors of {other:?}, and the client's embedder is {model:?}; {OTHER_MODEL}"
        ),
        (None, None) => format!(
            "the index is from before `{}` was marked `embed`; run `migrate` first",
            field.node.path
        ),
    };
    es.memory().models.forget(name);
    Err(Error::new(ErrorKind::MappingMismatch, message))
}
