//! Finding what the index holds under some ids.

use std::collections::HashMap;

use super::loader::Built;
use crate::bulk::{Destination, Guard, Operation};
use crate::client::{Access, IndexName, Target, check_id};
use crate::document::fetch::{Key, Reader, Wanted};
use crate::model::mapping::{Naming, Schema};
use crate::request_json::{Json, object};
use crate::search::{RawSource, Search};
use crate::{Client, Error, ErrorKind, Hit, Result, Version, admin};

/// A stored document. One id can have several, under other routing values or in other indexes.
pub(super) struct Stored {
    index: String,
    routing: Option<String>,
    pub(super) version: Version,
    pub(super) json: String,
}

/// A type's index on the cluster that takes its writes.
pub(super) struct Shelf {
    pub(super) es: Client,
    pub(super) schema: &'static Schema,
    target: Target,
}

impl Shelf {
    pub(super) async fn of(es: &Client, schema: &'static Schema) -> Result<Self> {
        check_type(schema)?;
        let target = es.target(schema, Access::Write, None).await?;
        Ok(Self {
            es: es.clone(),
            schema,
            target,
        })
    }

    /// Whether an id alone does not say where its document is.
    pub(super) fn is_scattered(&self) -> bool {
        self.schema.is_routed || self.target.index().is_pattern()
    }

    pub(super) async fn find(
        &self,
        ids: &[String],
        wanted: &Wanted,
    ) -> Result<HashMap<String, Vec<Stored>>> {
        let ids: Vec<&str> = ids
            .iter()
            .map(String::as_str)
            .filter(|id| check_id(id).is_ok())
            .collect();
        let mut found = HashMap::<_, Vec<_>>::new();
        let mut note = |stored: crate::wire::Stored<'_>, json: &str| {
            let version = stored
                .version
                .ok_or_else(|| Error::decode("the reply has no sequence numbers"))?;
            found.entry(stored.id.to_owned()).or_default().push(Stored {
                index: stored.index.to_owned(),
                routing: stored.routing.map(Into::into),
                version,
                json: json.to_owned(),
            });
            Ok::<_, Error>(())
        };
        if self.is_scattered() {
            let query = object!("ids" => object!("values" => ids));
            let mut hits = self
                .search(query, wanted)
                .await?
                .stream_hits(self.target.client());
            while let Some(hit) = hits.try_next().await? {
                note(address(&hit), hit.doc().get())?;
            }
        } else {
            let keys: Vec<_> = ids
                .iter()
                .map(|id| Key {
                    index: None,
                    id,
                    routing: None,
                })
                .collect();
            let reader = Reader {
                target: &self.target,
                schema: self.schema,
                wanted,
            };
            for (id, answer) in ids.iter().zip(reader.all(&keys).await?) {
                if let Some(answer) = answer {
                    note(answer.stored(id), answer.source())?;
                }
            }
        }
        Ok(found)
    }

    /// Every stored document, without its source.
    pub(super) async fn scan(
        &self,
        batch_size: usize,
    ) -> Result<crate::search::SearchStream<Hit<RawSource>>> {
        let search = self
            .search(object!("match_all" => object!()), &Wanted::Nothing)
            .await?;
        Ok(search
            .batch_size(batch_size as _)
            .stream_hits(self.target.client()))
    }

    async fn search(&self, query: Json, wanted: &Wanted) -> Result<Search<(), RawSource>> {
        self.refresh().await?;
        let search = Search::erased(self.target.index().clone(), query);
        Ok(match wanted {
            Wanted::Nothing => search.edit(|spec| spec.set("_source", false)),
            _ => search,
        })
    }

    pub(super) async fn refresh(&self) -> Result<()> {
        let refreshed = admin::refresh(self.target.client(), self.target.index()).await;
        refreshed.map_err(|error| self.target.explain_missing(error))
    }

    /// Whether saving `built` replaces `stored`.
    pub(super) fn is_home(&self, stored: &Stored, built: &Built) -> bool {
        let in_same_index = || {
            let Ok(home) = self
                .es
                .locate(self.schema, Access::Write, built.index.as_deref())
            else {
                return false;
            };
            // Once migrated, the name is an alias of `name-000002`.
            stored
                .index
                .strip_prefix(home.index().as_str())
                .is_some_and(|rest| {
                    let number = rest.strip_prefix('-').filter(|number| number.len() >= 6);
                    rest.is_empty()
                        || number
                            .is_some_and(|number| number.bytes().all(|byte| byte.is_ascii_digit()))
                })
        };
        stored.routing == built.routing && (!self.target.index().is_pattern() || in_same_index())
    }

    pub(super) fn deletion(&self, id: &str, stored: &Stored) -> Result<Operation> {
        let from = match self.target.index().is_pattern() {
            true => Destination::Exact(IndexName::exact(&stored.index)?),
            false => Destination::Typed(self.schema, None),
        };
        let delete = Operation::delete(from, id).routing(stored.routing.as_deref());
        Ok(delete.guard(Guard::Version(stored.version)))
    }

    /// Where the operations of [`deletion`](Self::deletion) are sent.
    pub(super) fn deleter(&self) -> &Client {
        match self.target.index().is_pattern() {
            true => self.target.client(),
            false => &self.es,
        }
    }
}

fn address(hit: &Hit<RawSource>) -> crate::wire::Stored<'_> {
    crate::wire::Stored {
        index: hit.index(),
        id: hit.id(),
        routing: hit.routing(),
        version: hit.version(),
    }
}

pub(super) fn check_type(schema: &Schema) -> Result<()> {
    let why = match schema.naming {
        Naming::DataStream => "a data stream's documents cannot be replaced; use an index",
        _ if !schema.has_id => "it has no id to match a row by; mark a field `#[es(id)]`",
        _ => return Ok(()),
    };
    Err(Error::new(ErrorKind::Config, why))
}
