//! What a write does about other writers.

use crate::model::mapping::{Model, Schema};
use crate::{Error, Result, Version};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Guard {
    None,
    /// Applies only to this version of the document.
    Version(Version),
    /// Applies only if this number is above the stored one.
    External(u64),
    /// Applies unless this number is below the stored one.
    ExternalOrEqual(u64),
    /// An update that the engine starts again this often when another write comes between.
    RetryOnConflict(u32),
}

impl Guard {
    /// The engine takes one kind of guard only, and an external version wins.
    #[inline]
    pub(crate) fn of(document: &impl Model, external: fn(u64) -> Self) -> Self {
        let internal = || document.__version().map_or(Self::None, Self::Version);
        document
            .__external_version()
            .map_or_else(internal, external)
    }

    pub(crate) fn is_external(self) -> bool {
        matches!(self, Self::External(_) | Self::ExternalOrEqual(_))
    }

    #[inline]
    pub(crate) fn check(self) -> Result<()> {
        match self {
            Self::External(number) | Self::ExternalOrEqual(number)
                if i64::try_from(number).is_err() =>
            {
                Err(Error::invalid(format!(
                    "an external version must lie between 0 and {}",
                    i64::MAX
                )))
            }
            _ => Ok(()),
        }
    }

    /// The engine's `create` takes no external version, and looking first would race.
    pub(crate) fn check_insert(self) -> Result<()> {
        match self.is_external() {
            true => Err(Error::invalid(
                "the engine cannot insert with an external version; save it, and the version decides",
            )),
            false => Ok(()),
        }
    }

    pub(crate) fn check_script(schema: &Schema) -> Result<()> {
        match schema.external_version {
            Some(_) => Err(Error::invalid(
                "a script would put the external version out of step; save the whole document",
            )),
            None => Ok(()),
        }
    }
}
