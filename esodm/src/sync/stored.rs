//! Finding what the index holds under some ids.

use std::collections::HashMap;
use std::sync::Arc;

use super::loader::Built;
use crate::client::{Access, check_id};
use crate::confinement::{Bounds, View};
use crate::model::mapping::tenancy::Address;
use crate::model::mapping::{Naming, Node, Schema};
use crate::request_json::{Json, object};
use crate::search::{RawSource, Search};
use crate::target::fetch::{DocumentKey, Reader, Wanted};
use crate::target::{Layout, Target};
use crate::write::{Destination, Guard, Operation};
use crate::{Client, Error, ErrorKind, Hit, Result, Version, admin, wire};

/// A search is made again this often if a migration replaces one of its indexes before that is resolved.
const MOST_SEARCHES: u32 = 4;

/// A stored document. One id can have several, under other tenants or routing values, or in other indexes.
pub(super) struct StoredCopy {
    /// As it is stored.
    pub(super) id: String,
    index: String,
    /// What the type's name stood for after it was found, if that is several indexes.
    layout: Option<Arc<Layout>>,
    routing: Option<String>,
    pub(super) version: Version,
    pub(super) json: String,
}

impl StoredCopy {
    fn new(stored: wire::Stored<'_>, json: &str) -> Result<Self> {
        let version = stored.version;
        Ok(Self {
            id: stored.id.to_owned(),
            index: stored.index.to_owned(),
            layout: None,
            routing: stored.routing.map(Into::into),
            version: version.ok_or_else(|| Error::decode("the reply has no sequence numbers"))?,
            json: json.to_owned(),
        })
    }
}

/// A type's index on the cluster that takes its writes.
pub(super) struct SyncedIndex {
    pub(super) es: Client,
    pub(super) schema: &'static Schema,
    pub(super) target: Target,
}

impl SyncedIndex {
    pub(super) async fn of(es: &Client, schema: &'static Schema) -> Result<Self> {
        check_type(schema)?;
        let target = es.target(schema, Access::Write, None).await?;
        let index = Self {
            es: es.clone(),
            schema,
            target,
        };
        if index.view().is_some_and(View::has_scopes) {
            let message = "a row's document may be outside the client's scope, where it could be neither compared nor replaced; use a client without one, which may have a tenant";
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        if index.is_across_tenants() && !schema.id.is_some_and(Node::is_exact) {
            let message = "across tenants a row's documents are found by their id field; store it as a keyword or an integer, or use `for_tenant`";
            return Err(Error::new(ErrorKind::Config, message));
        }
        Ok(index)
    }

    /// Whether an id alone does not say where its document is.
    pub(super) fn is_scattered(&self) -> bool {
        self.schema.is_routed || self.target.index().is_pattern() || self.is_across_tenants()
    }

    pub(super) fn view(&self) -> Option<&View> {
        self.target.view().map(|view| &**view)
    }

    /// Whether each id may be that of any tenant's document.
    fn is_across_tenants(&self) -> bool {
        self.schema.root.has_tenant_in_ids
            && self.view().is_some_and(|view| view.tenant().is_none())
    }

    /// Where the document with this id is, in a type that is not scattered.
    pub(super) fn address(&self, id: &str) -> Result<Address> {
        match self.view() {
            Some(view) => view.address(None, id, None),
            None => Ok((id.to_owned(), None)),
        }
    }

    /// Whether one of its indexes can be in trouble while others are not.
    pub(super) fn has_several(&self) -> bool {
        self.target.index().is_pattern() || self.target.is_known_to_span()
    }

    pub(super) async fn find(
        &self,
        ids: &[String],
        wanted: &Wanted,
    ) -> Result<HashMap<String, Vec<StoredCopy>>> {
        let ids: Vec<&str> = ids
            .iter()
            .map(String::as_str)
            .filter(|id| check_id(id).is_ok())
            .collect();
        let (copies, layout) = match self.is_scattered() {
            true => self.search_for(&ids, wanted).await?,
            false => self.get(&ids, wanted).await?,
        };
        let (mut found, layout) = (HashMap::<_, Vec<_>>::new(), layout.map(Arc::new));
        for copy in copies {
            let layout = layout.clone();
            found
                .entry(self.schema.split_id(&copy.id).1.to_owned())
                .or_default()
                .push(StoredCopy { layout, ..copy });
        }
        Ok(found)
    }

    async fn get(
        &self,
        ids: &[&str],
        wanted: &Wanted,
    ) -> Result<(Vec<StoredCopy>, Option<Layout>)> {
        let addresses = ids.iter().map(|id| self.address(id));
        let addresses = addresses.collect::<Result<Vec<_>>>()?;
        let keys = addresses.iter().map(|(id, routing)| DocumentKey {
            index: None,
            id,
            routing: routing.as_deref(),
        });
        let keys = Vec::from_iter(keys);
        let reader = Reader {
            target: &self.target,
            wanted,
        };
        let (answers, layout) = match reader.in_sole_index(&keys).await? {
            Some(answers) => (answers.into_iter().map(Vec::from_iter).collect(), None),
            None => {
                let layout = self.target.layout().await?;
                (reader.copies(&layout, &keys).await?, Some(layout))
            }
        };
        let copies = keys.iter().zip(&answers).flat_map(|(key, copies)| {
            copies
                .iter()
                .map(|copy| StoredCopy::new(copy.stored(key.id), copy.source()))
        });
        Ok((copies.collect::<Result<_>>()?, layout))
    }

    /// The layout is read after the search, so it knows of every swap that the search saw.
    async fn search_for(
        &self,
        ids: &[&str],
        wanted: &Wanted,
    ) -> Result<(Vec<StoredCopy>, Option<Layout>)> {
        let mut searches = 0;
        loop {
            searches += 1;
            let is_last = searches == MOST_SEARCHES;
            let mut copies = match self.search_once(ids, wanted).await {
                // A swap deletes a plain index under the search.
                Err(error) if error.kind() == ErrorKind::PointInTimeExpired && !is_last => continue,
                copies => copies?,
            };
            let is_in_one_index = copies.windows(2).all(|pair| pair[0].index == pair[1].index);
            if copies.is_empty() || is_in_one_index && !self.has_several() {
                return Ok((copies, None));
            }
            let layout = self.target.layout().await?;
            let is_live = |copy: &StoredCopy| layout.address(&copy.index).is_some();
            // What is left after several searches is a copy that an older release did not hide.
            if is_last || copies.iter().all(is_live) {
                copies.retain(is_live);
                return Ok((copies, Some(layout)));
            }
        }
    }

    async fn search_once(&self, ids: &[&str], wanted: &Wanted) -> Result<Vec<StoredCopy>> {
        let query = object!("ids" => object!("values" => ids.to_vec()));
        let query = match self.target.view() {
            Some(view) => Bounds::of(view.clone()).confine_parts(query),
            None => query,
        };
        let mut hits = self
            .search(query, wanted)
            .await?
            .stream_hits(self.target.client());
        let mut copies = Vec::new();
        while let Some(hit) = hits.try_next().await? {
            let stored = wire::Stored {
                index: hit.index(),
                id: hit.id(),
                routing: hit.routing(),
                version: hit.version(),
            };
            copies.push(StoredCopy::new(stored, hit.doc().get())?);
        }
        Ok(copies)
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
        let search = Search::stored_in(&self.target, query);
        Ok(match wanted {
            Wanted::Nothing => search.edit(|spec| spec.set("_source", false)),
            _ => search,
        })
    }

    pub(super) async fn refresh(&self) -> Result<()> {
        let refreshed = admin::refresh(self.target.client(), self.target.index()).await;
        refreshed.map_err(|error| self.target.explain_missing(error))
    }

    /// Whether saving `built` replaces `stored`. A row with a fault keeps its copy wherever that is.
    pub(super) fn is_home(&self, stored: &StoredCopy, built: &Built) -> bool {
        let is_in_its_index = |layout: &Arc<Layout>| {
            let home = self
                .es
                .locate(self.schema, Access::Write, built.index.as_deref());
            home.is_ok_and(|home| layout.leads_to(home.index(), &stored.index))
        };
        let is_in_its_place = || {
            stored.routing == built.routing && stored.layout.as_ref().is_none_or(is_in_its_index)
        };
        stored.id == built.id && (built.fault.is_some() || is_in_its_place())
    }

    pub(super) fn deletion(&self, stored: &StoredCopy) -> Operation {
        let layout = stored.layout.as_ref();
        let from = match layout.and_then(|layout| layout.address(&stored.index)) {
            Some(address) => Destination::Member(self.schema, address.clone()),
            None => Destination::Typed(self.schema, None),
        };
        let delete = Operation::delete(from, &stored.id).routing(stored.routing.as_deref());
        delete.guard(Guard::Version(stored.version))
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

/// Refuses a client that does not reach every row's document, for work that would lose the others.
pub(super) fn check_reach(es: &Client, schema: &'static Schema) -> Result<()> {
    es.check_whole(schema)
        .map_err(|error| error.hint("for a type with tenants, that is `es.across_tenants()`"))?;
    es.view(schema).map(drop)
}
