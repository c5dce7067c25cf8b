//! Rendering request JSON for one client.

use std::cell::Cell;

use super::Access;
use crate::model::mapping::Schema;
use crate::request_json::{Json, Offline, RenderContext};
use crate::{Client, Engine, Result};

/// A client, and the engine that will read the request if it is known.
struct Connected<'a> {
    es: &'a Client,
    engine: Option<Engine>,
    guessed: Cell<bool>,
    did_without: Cell<bool>,
}

impl<'a> Connected<'a> {
    fn new(es: &'a Client, engine: Option<Engine>) -> Self {
        Self {
            es,
            engine,
            guessed: Cell::new(false),
            did_without: Cell::new(false),
        }
    }
}

impl RenderContext for Connected<'_> {
    fn engine(&self) -> Engine {
        self.engine.unwrap_or_else(|| {
            self.guessed.set(true);
            Offline.engine()
        })
    }

    fn engine_if_allowed(&self) -> Option<Engine> {
        self.did_without.set(true);
        self.engine
    }

    fn index(&self, schema: &'static Schema) -> Result<String> {
        Ok(self
            .es
            .locate(schema, Access::Read, None)?
            .index()
            .to_string())
    }
}

/// Detection needs a privilege that searching does not, so only JSON that asks for it pays.
pub(crate) async fn render_for(es: &Client, cluster: &Client, json: &Json) -> Result<String> {
    let is_needed = {
        let context = Connected::new(es, None);
        let text = json.render(&context);
        if !context.guessed.get() && !context.did_without.get() {
            return text;
        }
        context.guessed.get()
    };
    let engine = match is_needed {
        true => Some(cluster.engine().await?),
        false => cluster.engine_if_allowed().await?,
    };
    json.render(&Connected::new(es, engine))
}
