//! Rendering request JSON for one client.

use std::cell::{Cell, RefCell};

use super::Access;
use crate::model::mapping::Schema;
use crate::model::mapping::tenancy::Address;
use crate::request_json::{Json, Offline, Question, ReadByQuery, RenderContext, Renderer};
use crate::{Client, Engine, Error, ErrorKind, Result};

/// The id that a query is given in place of a document that its client may not see.
const NO_SUCH_ID: &str = "esodm-no-such-document-5c1f0e7a9b3d";

/// What the cluster has said so far.
pub(crate) type Answered = [(Question, String)];

/// A client, and the engine that will read the request if it is known.
struct Connected<'a> {
    es: &'a Client,
    engine: Option<Engine>,
    guessed: Cell<bool>,
    did_without: Cell<bool>,
    answered: &'a Answered,
    open: RefCell<Vec<Question>>,
}

impl<'a> Connected<'a> {
    fn new(es: &'a Client, engine: Option<Engine>, answered: &'a Answered) -> Self {
        Self {
            es,
            engine,
            guessed: Cell::new(false),
            did_without: Cell::new(false),
            answered,
            open: RefCell::default(),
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

    fn address(&self, read: &ReadByQuery) -> Result<Address> {
        let Some(view) = self.es.view(read.schema)? else {
            return Offline.address(read);
        };
        let (id, routing) = view.address(None, &read.id, read.routing.as_deref())?;
        let may_be_hidden =
            view.field_to_check().is_some() || view.has_scopes() && !read.ignores_scopes;
        match may_be_hidden && self.answer(Question::IsShown(read.clone())) != Some("true") {
            true => Ok((NO_SUCH_ID.to_owned(), routing)),
            false => Ok((id, routing)),
        }
    }

    fn answer(&self, question: Question) -> Option<&str> {
        let known = self.answered.iter().find(|(asked, _)| *asked == question);
        let mut open = self.open.borrow_mut();
        if known.is_none() && !open.contains(&question) {
            open.push(question);
        }
        known.map(|(_, answer)| answer.as_str())
    }
}

/// The text, which stands only if no question is left open.
///
/// Detection needs a privilege that searching does not, so only JSON that asks for it pays.
pub(crate) async fn render_asking(
    es: &Client,
    cluster: &Client,
    render: &Renderer<'_>,
    answered: &Answered,
) -> Result<(String, Vec<Question>)> {
    let is_needed = {
        let context = Connected::new(es, None, answered);
        let text = render(&context);
        if !context.guessed.get() && !context.did_without.get() {
            return Ok((text?, context.open.take()));
        }
        context.guessed.get()
    };
    let engine = match is_needed {
        true => Some(cluster.engine().await?),
        false => cluster.engine_if_allowed().await?,
    };
    let context = Connected::new(es, engine, answered);
    Ok((render(&context)?, context.open.take()))
}

/// For a caller that can read no documents to answer questions with.
pub(crate) async fn render_for(es: &Client, cluster: &Client, json: &Json) -> Result<String> {
    match render_asking(es, cluster, &|context| json.render(context), &[]).await? {
        (text, open) if open.is_empty() => Ok(text),
        _ => Err(Error::new(
            ErrorKind::Unsupported,
            "only a search can look up a document that a tenant or a scope may hide; use `Search::explain`",
        )),
    }
}
