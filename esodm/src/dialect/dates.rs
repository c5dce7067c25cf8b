//! Dates that the engines read differently.

use super::{Engine, Since};

impl Engine {
    /// Whether it reads the `epoch_second` -50.75 as three quarters after second -50.
    pub(crate) fn counts_fractions_forward(self) -> bool {
        !self.has(Since {
            elasticsearch: Some((8, 2)),
            opensearch: None,
        })
    }
}
