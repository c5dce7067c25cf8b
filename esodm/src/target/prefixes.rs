//! Refusing an index that does not hold tenants in its ids as the type does.
//!
//! There a read by id would find nothing, and a save would store a second copy.

use std::time::Duration;

use super::{Target, is_declined};
use crate::admin::calls;
use crate::model::mapping::tenancy::Prefixing;
use crate::{Error, ErrorKind, Result};

const TRUSTED_FOR: Duration = Duration::from_secs(60);

impl Target {
    fn prefixing(&self) -> Option<&'static Prefixing> {
        self.schema.tenancy.as_ref()?.prefixing.as_ref()
    }

    #[inline]
    pub(super) fn is_known_to_prefix_alike(&self) -> bool {
        let is_trusted = |own| {
            let known = &self.client().memory().prefixings;
            known.read(self.index(), |seen, at| {
                *seen == own && at.elapsed() < TRUSTED_FOR
            })
        };
        self.prefixing()
            .is_none_or(|own| is_trusted(own) == Some(true) || self.client().is_scripted())
    }

    pub(super) async fn check_prefixes(&self) -> Result<()> {
        let (es, name, Some(own)) = (self.client(), self.index(), self.prefixing()) else {
            return Ok(());
        };
        let mappings = match calls::mapping_meta(es, name).await {
            Ok(mappings) => mappings,
            Err(error) if error.kind() == ErrorKind::IndexNotFound => return Ok(()),
            Err(error) if is_declined(&error) => Default::default(),
            Err(error) => return Err(error),
        };
        for (index, mapping) in mappings {
            if Prefixing::of(&mapping)?.as_ref() != Some(own) {
                let message = format!(
                    "{index:?} does not hold tenants in its ids as {} does; run `migrate`, or use `tenant(keep_ids)`",
                    self.schema.name
                );
                return Err(Error::new(ErrorKind::MappingMismatch, message));
            }
        }
        es.memory().prefixings.set(name, own);
        Ok(())
    }
}
