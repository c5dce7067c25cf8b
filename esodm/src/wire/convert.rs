//! Turning serde's form of dates, bytes and geometry into the stored form, and back.

use base64::Engine as _;
use base64::prelude::BASE64_STANDARD;

use crate::json::{Tree, quote};
use crate::model::mapping::description::{Adapter, DateCodec, DateKind};
use crate::model::mapping::writer::Output;
use crate::model::mapping::{Conversion, Node, flag};
use crate::{GeoPoint, Violations};

/// Rewrites the value that ends the output, from `start` on. `depth` lists wrap its leaves.
/// A value that is not `stored` is a query's.
pub(super) fn store(node: &Node, depth: u8, stored: bool, start: usize, output: &mut Output) {
    let Some(conversion) = node.conversion else {
        return;
    };
    let written = String::from_utf8_lossy(&output.bytes[start..]).into_owned();
    let Ok(mut tree) = Tree::parse(&written) else {
        return;
    };
    let convert = |leaf: &Tree<'_>| store_leaf(node, conversion, stored, &leaf.to_string());
    each_leaf(node, &mut tree, depth, &convert, &mut output.violations);
    if node.engine_type == "date_range" && node.date_kind() != Some(DateKind::Day) {
        pin_ends(node, &mut tree);
    }
    output.bytes.truncate(start);
    output.bytes.extend_from_slice(tree.to_string().as_bytes());
}

/// Elasticsearch indexes a range that ends on a whole second as if it held all of that second.
fn pin_ends(node: &Node, tree: &mut Tree<'_>) {
    match (tree, &node.date_format) {
        (Tree::List(ranges), _) => ranges.iter_mut().for_each(|range| pin_ends(node, range)),
        (Tree::Object(bounds), Some(format)) => {
            for (_, bound) in bounds
                .iter_mut()
                .filter(|(name, _)| name == "gt" || name == "lte")
            {
                if let Some(json) = format.with_stored_fraction(&bound.to_string()) {
                    *bound = Tree::verbatim(json);
                }
            }
        }
        _ => {}
    }
}

/// Serde's form of a stored value.
pub(super) fn load(
    node: &Node,
    conversion: Conversion,
    depth: u8,
    json: &str,
) -> Result<String, String> {
    let mut tree = Tree::parse(json)?;
    let mut failures = Violations::new();
    each_leaf(
        node,
        &mut tree,
        depth,
        &|leaf| load_leaf(node, conversion, leaf),
        &mut failures,
    );
    match failures.iter().next() {
        Some(failure) => Err(format!("the value {}", failure.message())),
        None => Ok(tree.to_string()),
    }
}

fn each_leaf(
    node: &Node,
    tree: &mut Tree<'_>,
    depth: u8,
    convert: &dyn Fn(&Tree<'_>) -> Result<String, String>,
    violations: &mut Violations,
) {
    match tree {
        _ if tree.is_null() => {}
        Tree::List(items) if depth > 0 && !is_point(node, items) => {
            for (position, item) in items.iter_mut().enumerate() {
                let earlier = violations.len();
                each_leaf(node, item, depth - 1, convert, violations);
                violations.nest_item(earlier, position);
            }
        }
        Tree::Object(bounds) if node.engine_type == "date_range" => {
            for (name, bound) in bounds {
                let earlier = violations.len();
                each_leaf(node, bound, 0, convert, violations);
                violations.nest(earlier, name);
            }
        }
        leaf => match convert(leaf) {
            Ok(json) => *leaf = Tree::verbatim(json),
            Err(why) => violations.add("", "format", why),
        },
    }
}

/// Whether a list is one point, `[lon, lat]`, rather than a list of points.
pub(super) fn is_point(node: &Node, items: &[Tree<'_>]) -> bool {
    node.engine_type == "geo_point" && items.first().is_some_and(Tree::is_number)
}

fn store_leaf(
    node: &Node,
    conversion: Conversion,
    stored: bool,
    json: &str,
) -> Result<String, String> {
    match conversion {
        Conversion::Date(codec) => {
            let instant = (codec.to_instant)(json).ok_or("is not a date that can be stored")?;
            let nanos = instant.timestamp_nanos_opt();
            if stored && node.engine_type == "date_nanos" && nanos.is_none_or(|nanos| nanos < 0) {
                return Err("is a `date_nanos`, so it must lie in the years 1970 to 2261".into());
            }
            let is_native = codec.native
                && node.engine_type == "date_range"
                && !node.parameters.contains_key("format");
            node.date_format
                .as_ref()
                .filter(|_| !is_native)
                .map_or(Ok(json.into()), |format| format.write(instant))
        }
        Conversion::Bytes => match serde_json::from_str::<Vec<u8>>(json) {
            Ok(bytes) => Ok(quote(&BASE64_STANDARD.encode(bytes))),
            Err(_) => Err("is `binary`, so it must be a list of bytes".into()),
        },
        Conversion::Geo(adapter) => {
            let json = match adapter {
                Some(Adapter::Json { write, .. }) => write(json)?,
                _ => json.to_owned(),
            };
            if !node.has(flag::POINT_ARRAY | flag::POINT_STRING) {
                return Ok(json);
            }
            let point: GeoPoint =
                serde_json::from_str(&json).map_err(|_| "is not a valid point")?;
            Ok(if node.has(flag::POINT_ARRAY) {
                serde_json::to_string(&point.coordinates()).unwrap_or_default()
            } else {
                quote(&point.to_string())
            })
        }
    }
}

fn load_leaf(node: &Node, conversion: Conversion, leaf: &Tree<'_>) -> Result<String, String> {
    match conversion {
        Conversion::Date(codec) => load_date(node, codec, leaf),
        Conversion::Bytes => leaf
            .text()
            .and_then(|text| crate::Binary::from_base64(&text))
            .and_then(|bytes| serde_json::to_string(&bytes.0).ok())
            .ok_or_else(|| "is not base64".into()),
        Conversion::Geo(Some(Adapter::Json { read, .. })) => read(&leaf.to_string()),
        Conversion::Geo(_) => Ok(leaf.to_string()),
    }
}

pub(super) fn load_date(node: &Node, codec: DateCodec, leaf: &Tree<'_>) -> Result<String, String> {
    let (Some(format), Some(text)) = (&node.date_format, leaf.text()) else {
        return Err("is not one date".into());
    };
    (codec.from_instant)(format.read(&text)?)
        .ok_or_else(|| "is a date that the field's type cannot hold".into())
}
