//! Makes a document type's index when a test first uses it.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use esodm::__private::on_first_use;
use esodm::{Client, Result};
use tokio::sync::OnceCell;

use crate::traffic::setting_up;

#[derive(Default)]
pub(crate) struct FirstUse {
    is_off: AtomicBool,
    /// By type name and index name. Tasks that come while one is being made wait for it.
    made: Mutex<HashMap<(&'static str, String), Arc<OnceCell<()>>>>,
}

impl FirstUse {
    pub fn attach(self: &Arc<Self>, es: &Client) -> Client {
        let this = self.clone();
        on_first_use(es, move |es, schema, index| {
            let this = this.clone();
            Box::pin(async move {
                this.once((schema.name, index), esodm::__private::init(&es, schema))
                    .await
            })
        })
    }

    pub fn turn_off(&self) {
        self.is_off.store(true, Ordering::SeqCst);
    }

    async fn once(
        &self,
        key: (&'static str, String),
        make: impl Future<Output = Result<()>>,
    ) -> Result<()> {
        if self.is_off.load(Ordering::SeqCst) {
            return Ok(());
        }
        let made = crate::lock(&self.made).entry(key).or_default().clone();
        made.get_or_try_init(|| setting_up(make)).await.copied()
    }
}
