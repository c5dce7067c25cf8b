//! The engines' own ways to roll a data stream over and delete its old indexes.

use serde_json::{Value, json};

use super::{Engine, Product, Since};
use crate::model::mapping::Limits;
use crate::model::mapping::diff::Object;
use crate::ordering::inserted;

const STREAM_LIFECYCLE: Since = Since {
    elasticsearch: Some((8, 14)),
    opensearch: None,
};

/// A part of an engine that applies a policy. A cluster may lack it whatever its version.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Manager {
    /// Elasticsearch's index lifecycle management.
    Ilm,
    /// OpenSearch's index state management.
    Ism,
    /// A data stream's own lifecycle, which is all that Elasticsearch Serverless has.
    Stream,
}

impl Engine {
    /// The better one comes first.
    pub(crate) fn lifecycle_managers(self) -> &'static [Manager] {
        match self.product {
            Product::OpenSearch => &[Manager::Ism],
            Product::Elasticsearch if self.has(STREAM_LIFECYCLE) => {
                &[Manager::Ilm, Manager::Stream]
            }
            Product::Elasticsearch => &[Manager::Ilm],
        }
    }
}

impl Manager {
    /// The body of a stream's policy. Without limits it does nothing. No engine retains by size or count.
    pub(crate) fn policy(
        self,
        stream: &str,
        rollover: Option<Limits>,
        retained_seconds: Option<u64>,
    ) -> Value {
        let age = retained_seconds.map(time);
        match self {
            Self::Ilm => {
                let actions = rollover.map(|limits| ("rollover", rollover_conditions(limits)));
                let mut phases = json!({ "hot": { "actions": Value::from_iter(actions) } });
                if let Some(age) = age {
                    phases["delete"] = json!({ "min_age": age, "actions": { "delete": {} } });
                }
                json!({ "phases": phases })
            }
            Self::Ism => {
                let names = ["min_index_age", "min_size", "min_doc_count"];
                let actions =
                    rollover.map(|limits| json!({ "rollover": conditions(limits, names) }));
                let expiry = age.map(|age| json!({ "state_name": "delete", "conditions": { "min_rollover_age": age } }));
                json!({
                    "description": "Made by esodm",
                    "default_state": "hot",
                    "states": [
                        { "name": "hot", "actions": Vec::from_iter(actions), "transitions": Vec::from_iter(expiry) },
                        { "name": "delete", "actions": [{ "delete": {} }], "transitions": [] },
                    ],
                    "ism_template": [{ "index_patterns": [stream], "priority": 500 }],
                })
            }
            Self::Stream => Value::from_iter(age.map(|age| ("data_retention", age))),
        }
    }

    /// The name of each limit, and where a policy has it. The engines add defaults around them.
    pub(crate) fn limits(self) -> &'static [(&'static str, &'static str)] {
        match self {
            Self::Ilm => &[
                ("rollover.max_age", "/phases/hot/actions/rollover/max_age"),
                ("rollover.max_size", "/phases/hot/actions/rollover/max_size"),
                ("rollover.max_docs", "/phases/hot/actions/rollover/max_docs"),
                ("retain.max_age", "/phases/delete/min_age"),
            ],
            Self::Ism => &[
                (
                    "rollover.max_age",
                    "/states/0/actions/0/rollover/min_index_age",
                ),
                ("rollover.max_size", "/states/0/actions/0/rollover/min_size"),
                (
                    "rollover.max_docs",
                    "/states/0/actions/0/rollover/min_doc_count",
                ),
                (
                    "retain.max_age",
                    "/states/0/transitions/0/conditions/min_rollover_age",
                ),
            ],
            Self::Stream => &[("retain.max_age", "/data_retention")],
        }
    }

    /// The index setting that names an index's policy, if that is how it gets one.
    pub(crate) fn setting(self) -> Option<&'static str> {
        (self == Self::Ilm).then_some("index.lifecycle.name")
    }
}

/// As the rollover API takes them.
pub(crate) fn rollover_conditions(limits: Limits) -> Object {
    conditions(limits, ["max_age", "max_size", "max_docs"])
}

/// The limits on age, size and count under these names.
pub(crate) fn conditions(limits: Limits, names: [&str; 3]) -> Object {
    let values = [
        limits.seconds.map(time).map(Value::from),
        limits.bytes.map(size).map(Value::from),
        limits.count.map(Value::from),
    ];
    let named = names.into_iter().zip(values);
    inserted(named.filter_map(|(name, value)| Some((name.to_owned(), value?))))
}

fn time(seconds: u64) -> String {
    in_largest_unit(seconds, &[("d", 86_400), ("h", 3600), ("m", 60), ("s", 1)])
}

fn size(bytes: u64) -> String {
    in_largest_unit(
        bytes,
        &[
            ("tb", 1 << 40),
            ("gb", 1 << 30),
            ("mb", 1 << 20),
            ("kb", 1 << 10),
            ("b", 1),
        ],
    )
}

fn in_largest_unit(amount: u64, units: &[(&str, u64)]) -> String {
    let (unit, factor) = units
        .iter()
        .find(|(_, factor)| amount.is_multiple_of(*factor))
        .unwrap_or(&("", 1));
    format!("{}{unit}", amount / factor)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_limit_is_where_drift_is_looked_for() {
        let rollover = Limits {
            seconds: Some(5400),
            bytes: Some(50 << 30),
            count: Some(7),
        };
        let expected = [json!("90m"), json!("50gb"), json!(7), json!("30d")];
        for manager in [Manager::Ilm, Manager::Ism, Manager::Stream] {
            let places = || manager.limits().iter().map(|(_, place)| place);
            let policy = manager.policy("events", Some(rollover), Some(30 * 86_400));
            let found = Vec::from_iter(places().filter_map(|place| policy.pointer(place).cloned()));
            assert_eq!(
                found,
                expected[expected.len() - places().count()..],
                "{manager:?}"
            );
            let idle = manager.policy("events", None, None);
            assert!(
                places().all(|place| idle.pointer(place).is_none()),
                "{manager:?}"
            );
        }
    }
}
