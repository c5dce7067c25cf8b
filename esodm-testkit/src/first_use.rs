//! Makes a document type's index when a test first uses it.

use std::any::TypeId;
use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use esodm::__private::{Schema, init, on_first_use};
use esodm::{Client, Error, ErrorKind, Result};
use tokio::sync::OnceCell;

use crate::traffic::setting_up;

/// Tasks that come while an index is being made wait here for it.
type Made = Arc<OnceCell<()>>;

#[derive(Default)]
pub(crate) struct FirstUse {
    is_off: AtomicBool,
    made: Mutex<HashMap<(TypeId, String), Made>>,
}

impl FirstUse {
    pub fn attach(self: &Arc<Self>, es: &Client) -> Client {
        let this = self.clone();
        on_first_use(es, move |es, schema, index| {
            let made = (!this.is_off.load(Ordering::SeqCst)).then(|| this.entry(schema, index));
            Box::pin(async move {
                let Some(made) = made else { return Ok(()) };
                made.get_or_try_init(|| setting_up(init(&es, schema)))
                    .await
                    .copied()
            })
        })
    }

    pub fn turn_off(&self) {
        self.is_off.store(true, Ordering::SeqCst);
    }

    /// Makes the index in another way than `init`.
    pub async fn replace(
        &self,
        schema: &Schema,
        index: String,
        make: impl Future<Output = Result<()>>,
    ) -> Result<()> {
        let mut is_ours = false;
        let make = || {
            is_ours = true;
            make
        };
        self.entry(schema, index).get_or_try_init(make).await?;
        if is_ours {
            return Ok(());
        }
        let name = schema.name;
        let message = format!(
            "this test has an index of {name} already; take the data set before {name} is first used"
        );
        Err(Error::new(ErrorKind::Conflict, message))
    }

    fn entry(&self, schema: &Schema, index: String) -> Made {
        crate::lock(&self.made)
            .entry((schema.type_id, index))
            .or_default()
            .clone()
    }
}
