//! Encoding documents, fields and query values.

use std::any::Any;

use chrono::{DateTime, SubsecRound, Utc};
use serde::Serialize;

use super::{checks, convert};
use crate::json::{DEEPEST, Tree};
use crate::model::mapping::tenancy::NEEDS_A_VALUE;
use crate::model::mapping::writer::{EncodeError, Encoder, Output};
use crate::model::mapping::{Limit, Metadata, Model, Node};
use crate::{Error, Result, Violations};

/// An id for a document that has none. Its time prefix keeps the engine's id lookups fast.
pub(crate) fn new_id() -> String {
    uuid::Uuid::now_v7().to_string()
}

/// The time for timestamps, as precise as a `date` field is.
pub(crate) fn now() -> DateTime<Utc> {
    Utc::now().trunc_subsecs(3)
}

/// Readies a document for its first attempt: runs its hook, then fills its id and timestamps.
#[inline]
pub(crate) fn prepare<D: Model>(document: &mut D) -> Result<()> {
    document.before_save()?;
    if D::__HAS_ID && document.__id().is_none() {
        document.__fill(Metadata {
            id: Some(&new_id()),
            ..Metadata::default()
        });
        if document.__id().is_none() && !D::MAPPING.buffered {
            return Err(Error::invalid(
                "the id is `None`, and only a string or `Uuid` id can be generated; set it first",
            ));
        }
    }
    let schema = D::__schema();
    if schema.created_at.is_some() || schema.updated_at.is_some() {
        document.__stamp(now());
    }
    Ok(())
}

/// Validates a document and appends its source. On an error the buffer is left as it was.
#[inline]
pub(crate) fn encode_document<D: Model>(document: &D, buffer: &mut Vec<u8>) -> Result<()> {
    let start = buffer.len();
    encode_plain_document(document, buffer)?;
    if D::__HAS_TENANT
        && let Some(tenancy) = D::__schema().tenancy.as_ref()
        && tenancy.join.is_some()
    {
        let source = String::from_utf8_lossy(&buffer.split_off(start)).into_owned();
        let stored = tenancy.stored_source(&tenancy.tenant_in(&source)?.prefix, &source);
        buffer.extend(stored.unwrap_or(source).into_bytes());
    }
    Ok(())
}

/// The same, without the tenant's prefix that a join's parent is stored with.
pub(crate) fn encode_plain_document<D: Model>(document: &D, buffer: &mut Vec<u8>) -> Result<()> {
    let schema = D::__schema();
    let start = buffer.len();
    let mut output = Output::new(std::mem::take(buffer), DEEPEST);
    checks::identity(
        schema,
        document.__id(),
        document.__routing(),
        &mut output.violations,
    );
    if D::__HAS_TENANT
        && let Some(tenancy) = &schema.tenancy
        && document.__tenant().is_none_or(|tenant| tenant.is_empty())
    {
        (output.violations).add(tenancy.field.path, "tenant", NEEDS_A_VALUE);
    }
    D::check(document, &mut output.violations);
    let written = document.serialize(Encoder::new(&mut output, Some(schema.root)));
    *buffer = output.bytes;
    conclude(written, output.violations).inspect_err(|_| buffer.truncate(start))
}

/// A document's source, even if it breaks a rule.
pub(crate) fn encode_unchecked<D: Model>(document: &D) -> Result<String> {
    let mut output = Output::new(Vec::new(), DEEPEST);
    let written = document.serialize(Encoder::new(&mut output, Some(D::__schema().root)));
    output.violations = Violations::new();
    into_text(written, output)
}

/// A field's whole value, or `None` if the source leaves it out. `violations` holds what its
/// rules found.
pub(crate) fn encode_field<T: Serialize + 'static>(
    node: &'static Node,
    value: &T,
    violations: Violations,
) -> Result<Option<String>> {
    let text = encode(
        Some(node),
        node.depth,
        violations,
        true,
        &|encoder| match node.property.writer {
            Some(write) => write(value, encoder),
            None => value.serialize(encoder),
        },
    )?;
    Ok((text != "null" || !node.drops_none).then_some(text))
}

/// One value for a query.
pub(crate) fn encode_leaf(node: &'static Node, leaf: &impl Serialize) -> Result<String> {
    encode(Some(node), 0, Violations::new(), false, &|encoder| {
        leaf.serialize(encoder)
    })
}

/// One value for a query, wrapped to the declared type of a field that has its own serializer.
pub(crate) fn encode_wrapped_leaf(node: &'static Node, whole: &dyn Any) -> Result<String> {
    let write = node
        .property
        .writer
        .unwrap_or(|_, encoder| ().serialize(encoder));
    let text = encode(Some(node), 0, Violations::new(), false, &|encoder| {
        write(whole, encoder)
    })?;
    let mut tree = Tree::parse(&text).map_err(Error::invalid)?;
    for _ in 0..node.depth {
        if let Tree::List(items) = &mut tree
            && items.len() == 1
        {
            tree = items.remove(0);
        }
    }
    Ok(tree.to_string())
}

/// Any value, with no field to follow.
pub(crate) fn encode_plain(value: &(impl Serialize + ?Sized)) -> Result<String> {
    encode(None, 0, Violations::new(), false, &|encoder| {
        value.serialize(encoder)
    })
}

/// A script's parameter, which the script may store as a field.
pub(crate) fn encode_parameter(name: &str, value: &impl Serialize) -> Result<String> {
    let mut output = Output::new(Vec::new(), DEEPEST - 1);
    let written = value.serialize(Encoder::new(&mut output, None));
    output.violations.nest(0, name);
    into_text(written, output)
}

/// An instant in a date field's format.
pub(crate) fn encode_instant(node: &'static Node, instant: DateTime<Utc>) -> Result<String> {
    match &node.date_format {
        Some(format) => format
            .write(instant.fixed_offset())
            .map_err(|why| Error::invalid(format!("`{}` {why}", node.path))),
        None => encode_plain(&instant),
    }
}

fn encode(
    node: Option<&'static Node>,
    depth: u8,
    violations: Violations,
    stored: bool,
    write: &dyn Fn(Encoder<'_>) -> Result<bool, EncodeError>,
) -> Result<String> {
    // A stored field lies inside the document, and inside each object on its path.
    let levels = (node.filter(|_| stored)).map_or(usize::MAX, |node| {
        DEEPEST.saturating_sub(node.segments.len())
    });
    let mut output = Output::new(Vec::new(), levels);
    output.violations = violations;
    let mut encoder = Encoder::new(&mut output, node);
    // A bound may lie outside what the field can hold.
    if !stored && !matches!(encoder.limit, Limit::Vector { .. }) {
        encoder.limit = &Limit::None;
    }
    let written = write(encoder);
    if let Some(node) = node {
        if written.is_ok() && node.conversion.is_some() {
            convert::store(node, depth, stored, 0, &mut output);
        }
        output.violations.nest(0, node.path);
    }
    into_text(written, output)
}

fn into_text(written: Result<bool, EncodeError>, output: Output) -> Result<String> {
    conclude(written, output.violations)?;
    String::from_utf8(output.bytes).map_err(|error| Error::invalid(error.to_string()))
}

fn conclude(written: Result<bool, EncodeError>, mut violations: Violations) -> Result<()> {
    if let Err(error) = written
        && violations.iter().all(|one| one.code() != checks::DEPTH)
    {
        violations.add(
            "",
            "serialize",
            format!("the value cannot be serialised: {error}"),
        );
    }
    Ok(violations.into_result()?)
}
