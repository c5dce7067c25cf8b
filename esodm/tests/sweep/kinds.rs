//! The kinds of index, and how each is set up.

use std::sync::Arc;

use esodm::http::Method;
use esodm::prelude::*;
use esodm::{Refresh, Result};
use futures_util::future::LocalBoxFuture;
use serde_json::{Value, json};

use crate::checks::Checker;
use crate::database::indexer;
use crate::documents::{LABEL, MAIN_SHELF, OTHER_SHELF, OUR_TEAM, Row};
use crate::foreign::Index;
use crate::model::{Content, Storage};

/// The alias of the documents that a filtered alias hides.
pub const OUTSIDE_ALIAS: &str = "theirs";
pub const OUTSIDERS: usize = 2;
pub const OTHER_TEAM: &str = "theirs";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// The alias that `init` makes.
    Managed,
    /// A plain index that was there before.
    Adopted,
    /// An index for each shelf.
    Pattern,
    /// A data stream that has rolled over.
    Stream,
    /// An alias for one team's documents in a shared index.
    Filtered,
    /// An alias of two indexes, of which the newer takes the writes.
    RolledOver,
    /// The alias that `init` makes, used by one tenant of two. With `+excludes` alone, it keeps ids.
    Tenant,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Variant {
    pub kind: Kind,
    pub is_routed: bool,
    pub excludes: bool,
    pub embeds: bool,
}

/// The state of the index when the first actor begins. Of two that actors ask for, the later holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Start {
    Current,
    /// It lacks a field, and a sub-field that needs a backfill.
    Outdated,
    /// It has replaced another, if its kind allows that.
    Migrated,
    Missing,
}

impl Start {
    pub const ALL: [Self; 4] = [Self::Current, Self::Outdated, Self::Migrated, Self::Missing];
}

impl Kind {
    pub const ALL: [Self; 7] = [
        Self::Managed,
        Self::Adopted,
        Self::Pattern,
        Self::Stream,
        Self::Filtered,
        Self::RolledOver,
        Self::Tenant,
    ];

    pub fn variants(self) -> Vec<Variant> {
        let plain = [(false, false), (true, false), (false, true), (true, true)];
        // Only `init` gives an index its model.
        let embedding = match self {
            Self::Managed => &[(false, false), (false, true)][..],
            Self::Pattern | Self::Stream => &[(false, false)],
            Self::Tenant => &[(true, false)],
            Self::Adopted | Self::Filtered | Self::RolledOver => &[],
        };
        let variant = |embeds| {
            move |&(is_routed, excludes): &(bool, bool)| Variant {
                kind: self,
                is_routed,
                excludes,
                embeds,
            }
        };
        let plain = plain.iter().map(variant(false));
        plain.chain(embedding.iter().map(variant(true))).collect()
    }

    /// What the type calls its documents' place.
    pub fn name(self) -> &'static str {
        match self {
            Self::Pattern => "rows-*",
            _ => "rows",
        }
    }

    pub fn is_made_by_init(self) -> bool {
        matches!(
            self,
            Self::Managed | Self::Pattern | Self::Stream | Self::Tenant
        )
    }

    /// Whether the type's reads and writes go to this index.
    pub fn is_live(self, name: &str, index: &Index) -> bool {
        let is_called = |own: &str| name == own || index.aliases.contains_key(own);
        match self {
            Self::Stream => name.starts_with(".ds-"),
            Self::Pattern => [MAIN_SHELF, OTHER_SHELF]
                .iter()
                .any(|shelf| is_called(&format!("rows-{shelf}"))),
            _ => is_called("rows"),
        }
    }

    /// The clients for the type's documents, and for its whole index.
    pub fn clients(self, es: &Client) -> (Client, Client) {
        match self {
            Self::Tenant => (es.for_tenant(OUR_TEAM), es.across_tenants()),
            _ => (es.clone(), es.clone()),
        }
    }

    /// The client to migrate or roll back with: a pattern's indexes are moved one at a time.
    pub fn narrow<D: Row>(self, es: &Client) -> Client {
        match self {
            Self::Pattern => es.with_index::<D>(format!("rows-{MAIN_SHELF}")),
            _ => es.clone(),
        }
    }
}

impl Variant {
    pub fn storage(self) -> Storage {
        Storage {
            is_placed_by_shelf: self.is_routed || self.kind == Kind::Pattern,
        }
    }

    /// The ids of the other tenant's documents. They are ours too, where each tenant has its own.
    pub fn neighbours(self) -> &'static [&'static str] {
        match self.kind {
            Kind::Tenant if self.excludes && !self.is_routed => &["x0", "x1"],
            Kind::Tenant => &["d0", "d1", "d2", "d3", "m0", "x0"],
            _ => &[],
        }
    }

    /// Whether [`Start::Migrated`] leaves a retired index.
    pub fn can_have_retired(self) -> bool {
        match self.kind {
            Kind::Managed | Kind::Adopted | Kind::Tenant => true,
            Kind::Pattern => !self.excludes,
            Kind::Stream | Kind::Filtered | Kind::RolledOver => false,
        }
    }
}

/// The documents at the start. Actors write to those called `d…`, and move those called `m…` to
/// the main shelf.
#[derive(Clone, Copy)]
pub struct Population {
    pub written: usize,
    pub moved: usize,
}

impl Population {
    pub fn documents(self) -> Vec<(String, Content)> {
        let ids = (0..self.written).map(|number| format!("d{number}"));
        let ids = ids.chain((0..self.moved).map(|number| format!("m{number}")));
        let with_content = |id: String| {
            let content = Content {
                value: 0,
                count: 0,
                shelf: first_shelf(&id).into(),
                has_secret: true,
            };
            (id, content)
        };
        ids.map(with_content).collect()
    }
}

/// What the other tenant has under an id, from start to end.
pub fn neighbours_content(id: &str) -> Content {
    Content {
        value: -1,
        count: -1,
        shelf: first_shelf(id).into(),
        has_secret: true,
    }
}

pub fn neighbour<D: Row>(id: &str) -> D {
    D::new(id, &neighbours_content(id)).of_team(OTHER_TEAM)
}

pub fn can_move(id: &str) -> bool {
    id.starts_with('m')
}

/// The shelf that a document starts on, and keeps unless it [`can_move`].
pub fn first_shelf(id: &str) -> &'static str {
    let is_other = can_move(id) || id[1..].parse().is_ok_and(|number: usize| number % 4 == 3);
    if is_other { OTHER_SHELF } else { MAIN_SHELF }
}

/// Makes the index and its documents. `es` is left with whatever it has cached on the way.
pub fn set_up<'a, D: Row>(
    es: &'a Client,
    checker: &'a Arc<Checker>,
    start: Start,
    documents: &'a [(String, Content)],
) -> LocalBoxFuture<'a, Result<()>> {
    Box::pin(async move {
        let (foreign, variant) = (&checker.foreign, checker.variant);
        // The guard would not let the type make an index from an older template.
        let es = es.with_write_guard(start != Start::Outdated);
        let (_, es) = &variant.kind.clients(&es.with_refresh_policy(Refresh::No));
        let mut definition = match start {
            Start::Missing => return Ok(()),
            Start::Outdated => definition::<D::Older>(),
            _ => definition::<D>(),
        };
        match variant.kind {
            Kind::Adopted => foreign.send(Method::PUT, "/rows", &definition).await?,
            Kind::Filtered => make_shared_index(checker, &mut definition).await?,
            _ if start == Start::Outdated => D::Older::init(es).await?,
            _ => D::init(es).await?,
        }
        let rows = |parity| {
            let half = documents.iter().skip(parity).step_by(2);
            Vec::from_iter(half.map(|(id, content)| D::new(id, content)))
        };
        D::save_all(es, rows(0)).await?;
        match variant.kind {
            Kind::Stream => {
                foreign
                    .send(Method::POST, "/rows/_rollover", &json!({}))
                    .await?
            }
            Kind::RolledOver => {
                foreign
                    .send(Method::POST, "/rows/_rollover", &definition)
                    .await?
            }
            // A second save sets a document's version apart from that of a new copy.
            _ => _ = D::save_all(es, [rows(0), rows(1)].concat()).await?,
        }
        let neighbours = variant.neighbours().iter().map(|id| neighbour(id));
        D::save_all(es, Vec::from_iter(neighbours.chain(rows(1)))).await?;
        if start == Start::Migrated && variant.can_have_retired() {
            match variant.excludes {
                true => indexer::<D>(checker).rebuild(es).await?,
                false => D::migrate(&variant.kind.narrow::<D>(es)).force().await?,
            };
        }
        foreign.refresh(variant.kind.name()).await
    })
}

fn definition<D: Document>() -> Value {
    json!({ "settings": D::settings(), "mappings": D::mapping() })
}

async fn make_shared_index(checker: &Checker, definition: &mut Value) -> Result<()> {
    let foreign = &checker.foreign;
    let of_team = |team: &str| json!({ "filter": { "term": { "team": team } } });
    definition["aliases"] =
        json!({ "rows": of_team(OUR_TEAM), OUTSIDE_ALIAS: of_team(OTHER_TEAM) });
    foreign.send(Method::PUT, "/rows-all", definition).await?;
    for number in 0..OUTSIDERS {
        let id = format!("x{number}");
        let source = json!({
            "id": id, "shelf": MAIN_SHELF, "team": OTHER_TEAM, "value": 0, "count": 0,
            "secret": "kept", "label": LABEL, "@timestamp": "1970-01-01T00:00:00Z",
        });
        let path = match checker.variant.is_routed {
            true => format!("/rows-all/_doc/{id}?routing={MAIN_SHELF}"),
            false => format!("/rows-all/_doc/{id}"),
        };
        foreign.send(Method::PUT, &path, &source).await?;
    }
    Ok(())
}
