//! The documents that a command's `--filter` and `--query` choose.

use std::collections::BTreeMap;

use crate::model::mapping::Schema;
use crate::request_json::{Json, object};
use crate::search::text_values::{equal_or_range, on_documents, value_of};
use crate::{Error, Result};

#[derive(Debug, Clone, clap::Args)]
pub(super) struct Selection {
    /// Takes only documents with this value, or in a range such as year=2000..2010; may be repeated
    #[arg(long = "filter", value_name = "FIELD=VALUE")]
    filters: Vec<String>,
    /// Takes only documents that match this query in the engine's JSON
    #[arg(long, value_name = "JSON")]
    query: Option<String>,
}

impl Selection {
    /// Of one field's values any may match, and all fields must.
    pub(super) fn query(&self, schema: &'static Schema) -> Result<Json> {
        let mut by_field = BTreeMap::<_, (_, Vec<_>)>::new();
        for filter in &self.filters {
            let unusable =
                |why: String| Error::invalid(format!("cannot filter by {filter:?}: {why}"));
            let (path, text) = filter
                .split_once('=')
                .ok_or_else(|| unusable("give FIELD=VALUE".into()))?;
            let exact = || {
                schema
                    .root
                    .leaves()
                    .filter(|node| node.value_form().is_some())
            };
            let node = exact().find(|node| node.path == path).ok_or_else(|| {
                let known = Vec::from_iter(exact().map(|node| node.path).take(50));
                unusable(format!(
                    "name a field that has exact values: {}",
                    known.join(", ")
                ))
            })?;
            let query = equal_or_range(node, text, |text| value_of(node, text))?;
            by_field
                .entry(path)
                .or_insert((node, Vec::new()))
                .1
                .push(query);
        }
        let any = |(node, each): (_, Vec<_>)| {
            on_documents(node, object! { "bool" => object! { "should" => each } })
        };
        let mut all = Vec::from_iter(by_field.into_values().map(any));
        if let Some(text) = &self.query {
            let query = serde_json::from_str::<&serde_json::value::RawValue>(text);
            all.push(Json::raw(&query.map_err(|cause| {
                Error::invalid(format!("`--query` is not JSON: {cause}"))
            })?));
        }
        Ok(match all.is_empty() {
            true => object! { "match_all" => object! {} },
            false => object! { "bool" => object! { "filter" => all } },
        })
    }
}
