//! Which requests each job makes, and to which names. The tests hold this to secured nodes.

use serde_json::Value;

use super::{Grants, Job, names};
use crate::client::Access;
use crate::dialect::Action::{self, *};
use crate::index::model_index::ModelIndex;
use crate::index::synonyms::{SetName, declared_sets};
use crate::model::mapping::Schema;
use crate::{Client, Result};

/// Taking a name's lock for a moment, and undoing a run that has died. A longer run also writes heartbeats.
const LOCKING: &[Action] = &[GetIndex, Create, Aliases, Delete, PutSettings, Get];
/// Reading every document of an index in the order of its writes.
const SCANNING: &[Action] = &[Stats, Refresh, PointInTime, Search];
/// Putting a clone in an index's place.
const CLONING: &[Action] = &[
    Block,
    Clone,
    Reopen,
    ClusterState,
    Health,
    PutMapping,
    Index,
];

struct Needs<'a> {
    grants: &'a mut Grants,
    place: ModelIndex,
    /// The type's name, and the indexes behind it.
    live: Vec<String>,
    /// Those, and esodm's marks.
    marked: Vec<String>,
}

pub(super) fn add(
    grants: &mut Grants,
    es: &Client,
    schema: &'static Schema,
    job: Job,
) -> Result<()> {
    let access = if job == Job::Read {
        Access::Read
    } else {
        Access::Write
    };
    let mut needs = Needs::of(grants, ModelIndex::for_access(es, schema, access)?)?;
    match job {
        Job::Read => needs.read(),
        Job::Write => needs.write(),
        Job::ByQuery => needs.by_query(),
        Job::Refresh => needs.on_live(&[Refresh]),
        Job::Init => needs.init()?,
        Job::Migrate => needs.migrate()?,
        Job::Sync => needs.sync(),
        Job::Maintain => needs.maintain(),
        Job::Synonyms => needs.replace_synonyms()?,
        Job::Snapshot => needs.on_live(&[GetIndex, TakeSnapshot, ListSnapshots]),
        Job::Restore => needs.restore(),
    }
    Ok(())
}

impl<'a> Needs<'a> {
    fn of(grants: &'a mut Grants, place: ModelIndex) -> Result<Self> {
        let (mut live, mut marks) = (Vec::new(), Vec::new());
        for name in names::listed(&place.name)? {
            if !place.is_stream() {
                live.extend(names::generations(&name));
                marks.extend(names::marks(&name)?);
            } else if grants.engine.guards_backing_indexes() {
                live.push(names::backing_indexes(&name));
            }
            live.push(name);
        }
        Ok(Self {
            marked: [live.clone(), marks].concat(),
            grants,
            place,
            live,
        })
    }

    fn on_live(&mut self, actions: &[Action]) {
        self.grants.add(&self.live, actions);
    }

    fn on_marked(&mut self, actions: &[Action]) {
        self.grants.add(&self.marked, actions);
    }

    fn read(&mut self) {
        self.on_live(&[
            Get,
            MultiGet,
            Search,
            MultiSearch,
            PointInTime,
            Scroll,
            ResolveAsReader,
        ]);
        // A get asks whether its alias has a filter.
        if !self.place.is_stream() {
            self.on_live(&[GetAliases]);
        }
    }

    /// The guard asks what the name is, and a write that meets a block asks who set it.
    fn write(&mut self) {
        self.on_live(&[Write, Resolve, GetIndex]);
        let place = self.place.clone();
        // A write by id looks for its document in each index.
        if place.is_templated()
            || place.rolls_over()
            || place.es.checks_fields()
            || place.schema.reads_before_writes()
        {
            self.on_live(&[MultiGet]);
        }
        // A child's routing value is found among its relatives.
        if place.schema.lineage.is_some() {
            self.on_live(&[Search, Refresh]);
        }
        if !place.is_templated() {
            self.on_live(&[GetAliases]);
        }
        if place.name.is_pattern() {
            self.on_live(&[AutoCreate]);
        }
        if place.name.is_pattern() && place.es.guards_writes() {
            self.on_live(&[SimulateTemplate]);
        }
        self.map_new_fields();
    }

    fn map_new_fields(&mut self) {
        if !self.place.schema.managed || is_dynamic(&self.place.schema.mapping()) {
            self.on_live(&[AutoMap]);
        }
    }

    fn by_query(&mut self) {
        self.on_live(&[ByQuery, Refresh, ResolveAsReader]);
        self.map_new_fields();
    }

    fn sync(&mut self) {
        self.write();
        self.on_live(&[MultiGet, Search, PointInTime, Scroll, Refresh]);
    }

    /// Comparing the type with what the cluster has.
    fn survey(&mut self) {
        self.on_marked(&[GetIndex]);
        if self.place.is_templated() {
            self.on_live(&[GetTemplate]);
        }
        if self.has_policy() {
            self.on_live(&[GetPolicy]);
        }
    }

    fn has_policy(&self) -> bool {
        self.place.is_stream() && self.place.rolls_over()
    }

    fn init(&mut self) -> Result<()> {
        self.survey();
        self.on_live(&[Search]);
        if !self.place.schema.managed {
            return Ok(());
        }
        self.on_marked(&[PutMapping, PutSettings, Index]);
        self.on_marked(SCANNING);
        if self.place.is_stream() {
            self.on_live(&[CreateStream]);
        } else {
            self.on_marked(LOCKING);
        }
        if !self.place.name.is_pattern() {
            self.on_live(&[Health]);
        }
        if self.place.is_templated() {
            self.on_live(&[PutTemplate]);
        }
        if self.has_policy() {
            self.on_live(&[PutPolicy]);
        }
        for set in declared_sets(&self.place)? {
            self.use_synonyms(&set)?;
        }
        Ok(())
    }

    fn migrate(&mut self) -> Result<()> {
        self.init()?;
        if !self.place.schema.managed {
            return Ok(());
        }
        if self.place.is_stream() || self.place.rolls_over() {
            self.on_marked(&[Rollover]);
        }
        if !self.place.is_stream() {
            self.on_marked(CLONING);
            self.on_marked(&[Write, Flush]);
        }
        Ok(())
    }

    fn maintain(&mut self) {
        if !self.place.rolls_over() {
            return;
        }
        self.survey();
        self.on_marked(&[Refresh, Search, Rollover]);
        if self.place.is_stream() {
            self.on_live(&[GetStream]);
        } else {
            self.on_marked(LOCKING);
        }
        if self.place.schema.declaration.retain.is_some() {
            self.on_marked(&[Stats, Delete]);
        }
    }

    fn restore(&mut self) {
        self.survey();
        self.on_marked(LOCKING);
        self.on_marked(CLONING);
        self.on_marked(&[ListSnapshots, Restore, Search]);
    }

    /// Making an index that names the set, and giving it the rules that are stored.
    fn use_synonyms(&mut self, set: &SetName) -> Result<()> {
        if self.grants.engine.has_synonyms_api() {
            let lock = Vec::from_iter(names::marks(set.lock_name()?.as_str())?);
            self.grants.add(&lock, LOCKING);
            self.grants.add(&lock, &[Index]);
            self.on_live(&[SynonymsApi]);
        } else {
            self.grants.add(&names::listed(&set.index()?)?, &[Get]);
            self.on_marked(LOCKING);
            self.on_marked(CLONING);
            self.on_marked(&[Stats]);
        }
        Ok(())
    }

    fn replace_synonyms(&mut self) -> Result<()> {
        for set in declared_sets(&self.place)? {
            self.use_synonyms(&set)?;
            // Any index of the prefix may name the set.
            self.grants
                .add(&names::listed(&set.scope()?)?, &[GetSettings]);
            self.on_marked(&[GetIndex, Analyze]);
            if !self.grants.engine.has_synonyms_api() {
                self.grants
                    .add(&names::listed(&set.index()?)?, &[Create, Index]);
            }
        }
        Ok(())
    }
}

/// Whether a document can add a field to this mapping.
fn is_dynamic(mapping: &Value) -> bool {
    let adds = |setting: &Value| *setting == true || *setting == "true" || *setting == "runtime";
    let mut fields = mapping["properties"].as_object().into_iter().flatten();
    adds(&mapping["dynamic"]) || fields.any(|(_, field)| is_dynamic(field))
}
