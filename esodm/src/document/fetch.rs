//! Reading the one document of a call.

use super::call::Call;
use crate::Result;
use crate::client::{Access, Response, fits_in_path};
use crate::target::fetch::{DocumentKey, Found, Reader, Wanted};

/// One document's answer. A reply of its own is left unread, for whoever knows the type.
pub(super) enum Fetched {
    Reply(Response),
    Entry(Option<Found>),
}

impl Fetched {
    pub(super) fn found(self, wanted: &Wanted) -> Result<Option<Found>> {
        match self {
            Self::Reply(response) => response.read::<Found>()?.judged(wanted),
            Self::Entry(found) => Ok(found),
        }
    }
}

impl Call<'_> {
    /// A read that comes before a write has `Access::Write`, so that it sees no lagging replica.
    pub(super) async fn fetch(&self, access: Access, wanted: &Wanted) -> Result<Option<Found>> {
        self.fetch_unread(access, wanted).await?.found(wanted)
    }

    pub(super) async fn fetch_unread(&self, access: Access, wanted: &Wanted) -> Result<Fetched> {
        let target = &self.target(access).await?;
        let reader = Reader { target, wanted };
        let key = DocumentKey {
            index: None,
            id: &self.id,
            routing: self.routing.as_deref(),
        };
        if fits_in_path(key.id) && !target.is_templated() && self.schema.lineage.is_none() {
            let outcome = match target.client().coalesces() {
                true => Box::pin(reader.get_shared(key)).await,
                false => reader.get(key).await.map(Fetched::Reply),
            };
            match outcome {
                Err(error) if error.met_several_indexes() => {}
                Ok(fetched) if !target.is_known_to_show_all() => {
                    let found = vec![fetched.found(wanted)?];
                    let mut shown = Box::pin(reader.only_shown(&[key], found)).await?;
                    return Ok(Fetched::Entry(shown.pop().flatten()));
                }
                outcome => return outcome,
            }
        }
        let mut entries = Box::pin(reader.many(&[key])).await?;
        Ok(Fetched::Entry(entries.pop().flatten()))
    }
}
