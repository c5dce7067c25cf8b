//! A migration's steps in order, and which of them an index's documents need.

use super::step::{Converted, Passing, Step};
use crate::admin::calls::{Definition, StoredIndex};
use crate::index::model_index::ModelIndex;
use crate::index::plan::Changes;
use crate::index::report::stopped;
use crate::model::mapping::{Model, Schema};
use crate::ordering::Order;
use crate::{Error, ErrorKind, Result, wire};

#[derive(Clone)]
pub(crate) struct Chain {
    steps: Vec<Step>,
    /// From the final type to itself.
    same: Step,
    scope: Scope,
}

/// Which documents go through the steps.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Scope {
    All,
    /// `init` has let the final type write, so a document with a field that only it has is done.
    NotYetNew,
    /// Each of those that the final type cannot read goes from the last step that can.
    Unreadable,
}

impl Chain {
    /// One without steps that ends in `D`.
    pub(crate) fn to<D: Model>() -> Self {
        Self {
            steps: Vec::new(),
            same: Step::of_document::<D, D>(Ok),
            scope: Scope::All,
        }
    }

    /// It takes the place of an earlier step to the same type.
    pub(crate) fn with(mut self, step: Step) -> Self {
        self.steps
            .retain(|known| known.to.type_id != step.to.type_id);
        self.steps.push(step);
        self.steps.order_by_key(|step| step.to.revision());
        self
    }

    /// Refuses steps whose order their revisions do not tell.
    pub(crate) fn check(&self) -> Result<()> {
        let last = self.same.to;
        let misfit = self.steps.windows(2).find_map(|pair| {
            let (reached, next) = (pair[0].to.revision(), &pair[1]);
            let is_in_order = pair[0].from.is_none_or(|from| from.revision() < reached)
                && next
                    .from
                    .is_none_or(|from| (reached..next.to.revision()).contains(&from.revision()))
                && reached < next.to.revision();
            (!is_in_order).then_some(pair[0].to)
        });
        let beyond = self
            .steps
            .last()
            .map(|step| step.to)
            .filter(|to| to.revision() > last.revision());
        match misfit.or(beyond) {
            Some(schema) => Err(Error::new(
                ErrorKind::Config,
                format!(
                    "the step to {} is out of order; give each type a higher `revision` than the one before it, up to {}",
                    schema.name, last.name
                ),
            )),
            None => Ok(()),
        }
    }

    /// The steps that all of an index's documents are due for, if any.
    pub(crate) async fn due(
        &self,
        place: &ModelIndex,
        index: &StoredIndex,
        changes: &Changes,
        is_forced: bool,
    ) -> Result<Option<Self>> {
        let (revision, documents) = (place.schema.revision(), changes.history.documents);
        if revision == 0 {
            let is_due = is_forced || changes.reshapes();
            return Ok(is_due.then(|| self.clone()));
        }
        let mut due = self.clone();
        let reads_these = |step: &Step| step.from.is_none_or(|from| from.revision() >= documents);
        due.steps
            .retain(|step| step.to.revision() > documents || is_forced && reads_these(step));
        if let Some(first) = due.steps.first().filter(|first| !reads_these(first))
            && let Some(from) = first.from
        {
            // Either it has run already, or its older type has the wrong revision.
            if fits(place, from, index).await? {
                return Err(stopped(format!(
                    "the documents are at revision {documents}, and the transform reads {0}, which is at {1}. If they \
                     have that shape, give {0} `revision = {documents}`; if the transform has run, remove it",
                    from.name,
                    from.revision(),
                )));
            }
            due.steps.remove(0);
        }
        if changes.history.revision == revision && documents < revision {
            due.scope = Scope::NotYetNew;
        }
        Ok((!due.steps.is_empty()).then_some(due))
    }

    /// The same steps for only those documents that the final type cannot read.
    pub(crate) fn for_unreadable(&self) -> Self {
        Self {
            scope: Scope::Unreadable,
            ..self.clone()
        }
    }

    pub(super) fn to_type(&self) -> &'static Schema {
        self.same.to
    }

    /// Whether every document comes out in the final type's shape.
    pub(crate) fn reshapes_all(&self) -> bool {
        self.scope != Scope::Unreadable
    }

    /// Whether one of its steps can read this source.
    pub(crate) fn reads(&self, id: &str, source: &str) -> bool {
        self.steps.iter().any(|step| (step.reads)(id, source))
    }

    /// Tells it from other work, as far as types can.
    pub(crate) fn description(&self) -> String {
        let named = |schema: &Schema| format!("{} {}", schema.name, schema.mapping());
        let steps = self
            .steps
            .iter()
            .map(|step| (step.from.map(named), named(step.to)));
        format!("{:?} {:?}", self.scope, Vec::from_iter(steps))
    }

    /// The step at which a document starts. One past the last is `same`, and `None` leaves it as it is.
    fn entry(&self, Passing { id, source, .. }: &Passing) -> Option<usize> {
        let is_new = || (self.same.reads)(id, source);
        match self.scope {
            Scope::All => Some(0),
            Scope::Unreadable if is_new() => None,
            Scope::Unreadable => self.steps.iter().rposition(|step| (step.reads)(id, source)),
            Scope::NotYetNew => {
                let first = self.steps.first()?;
                let has_new_field = first.from.is_some_and(|from| {
                    let foreign = wire::unknown_fields(self.same.to.root, source);
                    wire::unknown_fields(from.root, source)
                        .iter()
                        .any(|path| !foreign.contains(path))
                });
                let is_done = (has_new_field || !(first.reads)(id, source)) && is_new();
                Some(if is_done { self.steps.len() } else { 0 })
            }
        }
    }

    pub(super) async fn apply(&self, index: &str, documents: Vec<Passing>) -> Result<Converted> {
        let mut waiting = Vec::from_iter((0..=self.steps.len()).map(|_| Vec::new()));
        let mut converted = Converted::default();
        for document in documents {
            match self.entry(&document) {
                Some(step) => waiting[step].push(document),
                None => converted.kept.push(document),
            }
        }
        for (at, step) in self.steps.iter().chain([&self.same]).enumerate() {
            let made = (step.run)(index.to_owned(), std::mem::take(&mut waiting[at])).await?;
            converted.dropped.extend(made.dropped);
            converted.rejections.extend(made.rejections);
            match step.to.type_id == self.same.to.type_id {
                true => converted.kept.extend(made.kept),
                false => waiting[at + 1].extend(made.kept),
            }
        }
        Ok(converted)
    }
}

/// Whether an older type's mapping is that of the index, apart from fields that only the index has.
async fn fits(place: &ModelIndex, schema: &'static Schema, index: &StoredIndex) -> Result<bool> {
    let mut wanted = Definition::wanted(&ModelIndex {
        schema,
        ..place.clone()
    })
    .await?;
    wanted.settings.clear();
    let changes = Changes::between("", &index.definition, &wanted, None);
    Ok(changes.pending().all(|found| found.field.is_empty()))
}
