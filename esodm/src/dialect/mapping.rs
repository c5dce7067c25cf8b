//! A mapping in Elasticsearch's newest spelling, as the connected engine takes it.

use serde_json::{Value, json};

use super::{Engine, Product, Since};
use crate::model::mapping::diff::{Object, type_of};
use crate::{Error, ErrorKind, Result};

const KNN_SETTING: &str = "index.knn";

const fn since(elasticsearch: (u32, u32), opensearch: Option<(u32, u32)>) -> Since {
    Since {
        elasticsearch: Some(elasticsearch),
        opensearch,
    }
}

/// The field types that some supported version lacks.
fn first_with_type(name: &str) -> Option<Since> {
    let all = (7, 0);
    Some(match name {
        "flattened" => since(all, Some((2, 7))),
        "unsigned_long" => since(all, Some((2, 8))),
        "match_only_text" => since(all, Some((2, 12))),
        "constant_keyword" => since(all, Some((2, 14))),
        "wildcard" => since(all, Some((2, 15))),
        "version" => since(all, Some((3, 2))),
        "dense_vector" => since(all, Some((2, 2))),
        "histogram" | "aggregate_metric_double" | "point" | "shape" => since((7, 11), None),
        "sparse_vector" => since((8, 11), Some((3, 3))),
        "passthrough" => since((8, 13), None),
        "semantic_text" => since((8, 15), None),
        _ => return None,
    })
}

impl Engine {
    /// Respells a mapping, and adds to the flat `settings` what its fields need.
    pub(crate) fn translate_mapping(
        self,
        mapping: &mut Object,
        settings: &mut Object,
    ) -> Result<()> {
        if self.product == Product::OpenSearch
            && let Some(computed) = mapping.remove("runtime")
        {
            self.require("runtime fields", since((7, 11), Some((2, 15))))?;
            mapping.insert("derived".into(), computed);
        }
        let templates = mapping
            .get_mut("dynamic_templates")
            .and_then(Value::as_array_mut);
        let templates = templates
            .into_iter()
            .flatten()
            .filter_map(Value::as_object_mut);
        for (name, template) in templates.flatten() {
            if let Some(field) = template.get_mut("mapping").and_then(Value::as_object_mut) {
                self.translate_field(name, field, settings)?;
            }
        }
        self.translate_field("", mapping, settings)
    }

    /// The setting without which a field of this definition cannot be added.
    pub(crate) fn setting_needed_by(field: &Object) -> Option<&'static str> {
        (type_of(field) == "knn_vector").then_some(KNN_SETTING)
    }

    fn translate_field(self, path: &str, field: &mut Object, settings: &mut Object) -> Result<()> {
        self.translate_type(field, settings)
            .map_err(|error| match path {
                "" => error,
                _ => error.context(format_args!("field `{path}`")),
            })?;
        for section in ["properties", "fields"] {
            let members = field.get_mut(section).and_then(Value::as_object_mut);
            for (name, member) in members.into_iter().flatten() {
                if let Some(member) = member.as_object_mut() {
                    let path = format!("{path}.{name}");
                    self.translate_field(path.trim_start_matches('.'), member, settings)?;
                }
            }
        }
        Ok(())
    }

    fn translate_type(self, field: &mut Object, settings: &mut Object) -> Result<()> {
        if type_of(field) == "sparse_vector" && field.len() == 1 && !self.has_sparse_vectors() {
            field.insert("type".into(), "rank_features".into());
        }
        let name = type_of(field).to_owned();
        if let Some(first) = first_with_type(&name) {
            self.require(&format!("the type `{name}`"), first)
                .map_err(|error| error.hint("or map the field as another type"))?;
        }
        if field
            .get("dynamic")
            .is_some_and(|dynamic| dynamic == "runtime")
        {
            self.require("`dynamic = \"runtime\"`", since((7, 11), None))?;
        }
        match (self.product, name.as_str()) {
            (Product::OpenSearch, "flattened") => {
                if let Some(parameter) = field.keys().find(|key| *key != "type") {
                    return Err(self.lacks(&format!("`{parameter}` on a flattened field")));
                }
                field.insert("type".into(), "flat_object".into());
            }
            // Sorts and aggregations need them, and they are off by default.
            (Product::OpenSearch, "wildcard") if self.version < (3, 4) => {
                field.entry("doc_values").or_insert(true.into());
            }
            (Product::OpenSearch, "dense_vector") => {
                *field = self.knn_vector(std::mem::take(field))?;
                settings.entry(KNN_SETTING).or_insert("true".into());
            }
            (Product::Elasticsearch, "dense_vector") => self.respell_dense_vector(field)?,
            _ => {}
        }
        Ok(())
    }

    /// OpenSearch has a type of that name, which needs a plugin and a `method`.
    pub(super) fn has_sparse_vectors(self) -> bool {
        self.has(since((8, 11), None))
    }

    fn respell_dense_vector(self, field: &mut Object) -> Result<()> {
        if field
            .get("element_type")
            .is_some_and(|element| element != "float")
        {
            self.require(
                "vectors of other elements than floats",
                since((8, 6), Some((2, 9))),
            )?;
        } else if self.version < (8, 6) {
            field.remove("element_type");
        }
        if self.version < (8, 0) {
            // Vectors are only scored by script here, which names the similarity itself.
            field.retain(|name, _| {
                !matches!(name.as_str(), "index" | "similarity" | "index_options")
            });
        } else if field.get("index").is_some_and(|index| *index == false) {
            // The engine refuses these without a graph. The script names the similarity itself.
            field.retain(|name, _| !matches!(name.as_str(), "similarity" | "index_options"));
        } else if self.version < (8, 11) && *field.entry("index").or_insert(true.into()) == true {
            field.entry("similarity").or_insert("cosine".into());
        }
        Ok(())
    }

    fn knn_vector(self, mut dense: Object) -> Result<Object> {
        let Some(dimension) = dense.remove("dims") else {
            return Err(self
                .lacks("vectors of unstated length")
                .hint("give the field `dims`"));
        };
        let similarity = dense.remove("similarity");
        let space = match similarity
            .as_ref()
            .and_then(Value::as_str)
            .unwrap_or("cosine")
        {
            "cosine" => "cosinesimil",
            "l2_norm" => "l2",
            "dot_product" | "max_inner_product" => {
                self.require("inner-product vectors", since((8, 0), Some((2, 13))))?;
                "innerproduct"
            }
            other => return Err(self.lacks(&format!("the vector similarity `{other}`"))),
        };
        match dense
            .remove("element_type")
            .as_ref()
            .and_then(Value::as_str)
        {
            None | Some("float") => {}
            Some("byte") => {
                self.require("byte vectors", since((8, 6), Some((2, 9))))?;
                dense.insert("data_type".into(), "byte".into());
            }
            Some(other) => return Err(self.lacks(&format!("vectors of `{other}` elements"))),
        }
        let mut parameters = match dense.remove("index_options") {
            Some(Value::Object(options)) => options,
            _ => Object::new(),
        };
        match parameters.remove("type").as_ref().and_then(Value::as_str) {
            None | Some("hnsw") => {}
            Some("int8_hnsw") if !self.is_amazon_serverless => {
                self.require("quantized vectors", since((8, 12), Some((2, 16))))?;
                parameters.insert("encoder".into(), json!({ "name": "sq" }));
            }
            Some(other) => return Err(self.lacks(&format!("the vector index `{other}`"))),
        }
        dense.remove("index");
        dense.insert("type".into(), "knn_vector".into());
        dense.insert("dimension".into(), dimension);
        let mut method = json!({ "name": "hnsw", "space_type": space, "parameters": parameters });
        // A collection has no Lucene engine, and chooses another by itself.
        if !self.is_amazon_serverless {
            method["engine"] = "lucene".into();
        }
        dense.entry("method").or_insert(method);
        Ok(dense)
    }

    fn lacks(self, feature: &str) -> Error {
        Error::new(ErrorKind::Unsupported, format!("{self} lacks {feature}"))
    }
}
