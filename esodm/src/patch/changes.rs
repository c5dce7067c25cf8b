//! A checked list of patches, as the body of an update.

use super::change::{Change, PatchAction};
use super::{Patch, partial, script};
use crate::json::RawObject;
use crate::model::mapping::{Model, Node, Schema, flag};
use crate::{Error, Result, Violations, wire};

/// How often the engine repeats an unguarded update that another write overtook.
pub(crate) const CONFLICT_RETRIES: u32 = 50;

/// Patches without their document's type, in the order given.
#[derive(Debug, Clone)]
pub(crate) struct Changes {
    schema: &'static Schema,
    list: Vec<Change>,
}

impl Changes {
    /// Reports the violations of all the patches at once, and stamps `updated_at`.
    pub(crate) fn new<D: Model>(patches: impl IntoIterator<Item = Patch<D>>) -> Result<Self> {
        Self::checked(
            D::__schema(),
            &mut patches.into_iter().map(|patch| patch.change),
        )
    }

    /// Sets these fields, and `updated_at`, to what a whole document's source has.
    pub(crate) fn copied(
        schema: &'static Schema,
        source: &str,
        fields: &[&'static Node],
    ) -> Result<Self> {
        let source = RawObject::parse(source)?;
        let copy = |node: &'static Node| {
            let action = PatchAction::Set(source.find(&node.segments)?.map(Into::into));
            Ok(Change { node, action })
        };
        Self::checked(
            schema,
            &mut fields.iter().copied().chain(schema.updated_at).map(copy),
        )
    }

    fn checked(
        schema: &'static Schema,
        patches: &mut dyn Iterator<Item = Result<Change>>,
    ) -> Result<Self> {
        if schema.external_version.is_some() {
            return Err(Error::invalid(format!(
                "{} has an external version, which a partial update would put out of step; \
                 save the whole document",
                schema.name
            )));
        }
        let mut changes = Self {
            schema,
            list: Vec::new(),
        };
        let mut violations = Violations::new();
        for patch in patches {
            match patch {
                Ok(change) => changes.push(change)?,
                Err(error) => violations.append(error.violations().ok_or_else(|| error.clone())?),
            }
        }
        violations.into_result()?;
        changes.stamp()?;
        Ok(changes)
    }

    fn push(&mut self, change: Change) -> Result<()> {
        if change.node.property.is_group() {
            return self.push_flattened(change);
        }
        change.check(self.schema)?;
        if matches!(change.action, PatchAction::Set(_)) {
            self.list
                .retain(|earlier| !earlier.node.segments.starts_with(&change.node.segments));
        }
        self.list.push(change);
        Ok(())
    }

    /// A flattened struct has no key of its own, so each of its fields is set.
    fn push_flattened(&mut self, Change { node, action }: Change) -> Result<()> {
        let (PatchAction::Set(json), true) = (
            action,
            partial::has_fixed_keys(node) && !node.has(flag::VARIANT),
        ) else {
            return Err(Error::invalid(
                "a variant or a flattened map cannot be patched as a whole; patch its fields, or use `modify`",
            ));
        };
        let source = RawObject::parse(json.as_deref().unwrap_or("null"))?;
        for &node in node
            .properties
            .iter()
            .filter(|node| !node.has(flag::UNWRITTEN))
        {
            let action = PatchAction::Set(source.find(&[node.name])?.map(Into::into));
            self.push(Change { node, action })?;
        }
        Ok(())
    }

    fn stamp(&mut self) -> Result<()> {
        let Some(node) = self.schema.updated_at else {
            return Ok(());
        };
        if !self.list.is_empty() && self.list.iter().all(|change| change.node.path != node.path) {
            let action = PatchAction::Set(Some(timestamp(node)?));
            self.list.push(Change { node, action });
        }
        Ok(())
    }

    /// The body of an update, on one line. It holds a script only where nothing less will do.
    pub(crate) fn body(&self) -> String {
        let plain = self
            .required_parents()
            .next()
            .is_none()
            .then(|| self.partial_body());
        plain
            .flatten()
            .unwrap_or_else(|| format!(r#"{{"script":{}}}"#, self.script()))
    }

    /// The body without a script, for a document that has the [required](Self::required_parents) objects.
    pub(crate) fn partial_body(&self) -> Option<String> {
        partial::document(&self.list).map(|document| format!(r#"{{"doc":{document}}}"#))
    }

    /// The paths of the optional objects that the changes reach into and cannot make.
    pub(crate) fn required_parents(&self) -> impl Iterator<Item = &'static [&'static str]> {
        let parents = self
            .list
            .iter()
            .map(|change| &change.node.segments[..change.required_parents(self.schema)]);
        parents.filter(|path| !path.is_empty())
    }

    /// The value of a request's `script`.
    fn script(&self) -> String {
        script::render(self.schema, &self.list)
    }

    /// The value of `script` in an update by query, which the engine applies with no embedder.
    pub(crate) fn script_for_many(&self) -> Result<String> {
        let mut fields = self.list.iter().map(|change| change.node);
        match fields.find(|field| self.schema.embeds(field)) {
            Some(field) => Err(Error::invalid(format!(
                "an update by query cannot embed the new text of `{}`; update by id, as `hits.update` does",
                field.path
            ))),
            None => Ok(self.script()),
        }
    }

    /// Whether applying them twice is the same as applying them once.
    pub(crate) fn is_repeatable(&self) -> bool {
        let accumulates = |change: &Change| {
            matches!(
                change.action,
                PatchAction::Add(_) | PatchAction::Append { unique: false, .. }
            )
        };
        !self.list.iter().any(accumulates)
    }
}

/// Adds the document that an update stores if there is none.
pub(crate) fn with_upsert(mut body: String, source: &str) -> String {
    body.pop();
    body.extend([r#","upsert":"#, source, "}"]);
    body
}

/// An update's body without its upsert, and that document.
pub(crate) fn without_upsert(body: &str) -> Result<(String, Option<&str>)> {
    let body = RawObject::parse(body)?;
    let rest = body.iter().filter(|(key, _)| *key != "upsert");
    let rest = Vec::from_iter(rest.map(|(key, json)| format!(r#""{key}":{json}"#)));
    Ok((format!("{{{}}}", rest.join(",")), body.get("upsert")))
}

/// The time as the field spells it, through its own serializer if it has one.
fn timestamp(node: &'static Node) -> Result<String> {
    let now = wire::now();
    let custom = node.property.writer.map(|_| match node.mapping().optional {
        true => wire::encode_field(node, &Some(now), Violations::new()),
        false => wire::encode_field(node, &now, Violations::new()),
    });
    match custom {
        Some(Ok(Some(json))) => Ok(json),
        _ => wire::encode_instant(node, now),
    }
}
