//! Fields that a script computes while a search runs.

use std::fmt;
use std::ops::Deref;

use serde_json::value::RawValue;

use super::spec::Spec;
use super::{Hit, Search};
use crate::model::mapping::{FieldType, Node};
use crate::request_json::{Json, object};
use crate::{Error, Field, Result, Script};

/// A field of `D` that is not stored: a script `emit`s its values of type `V` during a search.
///
/// It derefs to a [`Field`], so it is queried, sorted and aggregated like any other, in a search
/// that [declares](Search::runtime_field) it. OpenSearch has them from 2.15, and cannot sort on them.
pub struct RuntimeField<D, V: FieldType> {
    field: Field<D, V, V::Kind>,
    definition: Json,
}

impl<D, V: FieldType> RuntimeField<D, V> {
    /// Defines a field. `V` is a string, number, boolean, date, address or point, or a type that maps as one.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// use esodm::{Script, search::RuntimeField};
    ///
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let script = Script::new("emit(params.now - doc['year'].value)").param("now", 2025);
    /// let age = RuntimeField::<Book, i64>::new("age", script);
    /// let antiques = Book::filter(age.gte(100)).runtime_field(&age).count(&es).await?;
    /// # Ok(()) }
    /// ```
    pub fn new(name: &'static str, script: Script) -> Self {
        let node = Node::computed::<V>(name);
        let engine_type = runtime_type(node);
        Self {
            field: Field::at(node),
            definition: object! { "type" => engine_type, "script" => script },
        }
    }
}

fn runtime_type(node: &Node) -> Result<&'static str> {
    Ok(match node.engine_type {
        "byte" | "short" | "integer" | "long" | "unsigned_long" => "long",
        "half_float" | "float" | "double" | "scaled_float" => "double",
        "date" | "date_nanos" => "date",
        same @ ("keyword" | "boolean" | "ip" | "geo_point") => same,
        other => {
            let message = format!(
                "the runtime field `{}` cannot be of type `{other}`; use a keyword, number, boolean, date, address or point",
                node.path
            );
            return Err(Error::invalid(message));
        }
    })
}

impl<D, V: FieldType> Deref for RuntimeField<D, V> {
    type Target = Field<D, V, V::Kind>;

    fn deref(&self) -> &Self::Target {
        &self.field
    }
}

impl<D, V: FieldType> Clone for RuntimeField<D, V> {
    fn clone(&self) -> Self {
        Self {
            field: self.field,
            definition: self.definition.clone(),
        }
    }
}

impl<D, V: FieldType> fmt::Debug for RuntimeField<D, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("RuntimeField")
            .field(&self.path())
            .field(&self.definition)
            .finish()
    }
}

impl<D, T> Search<D, T> {
    /// Declares a runtime field, and asks for its [values](Hit::runtime_values) in each hit.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// use esodm::{Script, search::RuntimeField};
    ///
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let decade = RuntimeField::<Book, i64>::new("decade", Script::new("emit(doc['year'].value / 10 * 10)"));
    /// for hit in &Book::all().runtime_field(&decade).fetch(&es).await? {
    ///     println!("{}: {:?}", hit.doc().title, hit.runtime_values(&decade)?);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn runtime_field<V: FieldType>(self, field: &RuntimeField<D, V>) -> Self {
        self.edit(|spec| {
            let name = field.path();
            if spec.runtime_fields.iter().all(|(known, _)| known != name) {
                spec.append("fields", name.into());
            }
            spec.runtime_fields.retain(|(known, _)| known != name);
            spec.runtime_fields
                .push((name.into(), field.definition.clone()));
        })
    }
}

impl<T> Hit<T> {
    /// What a runtime field's script emitted for this document.
    ///
    /// # Errors
    /// [`Decode`](crate::ErrorKind::Decode) if a value cannot be read as the field's type. If the search did
    /// not declare the field, the list is empty.
    pub fn runtime_values<D, V: FieldType>(
        &self,
        field: &RuntimeField<D, V>,
    ) -> Result<Vec<V::Leaf>> {
        let values: Vec<Box<RawValue>> = self.field_values(field.path())?;
        values
            .iter()
            .map(|value| field.decode(value.get()))
            .collect()
    }
}

impl Spec {
    /// Builds a body, with the runtime fields under the key that the engine has for them.
    pub(super) fn with_runtime_fields(&self, build: fn(&Self) -> Json) -> Json {
        if self.runtime_fields.is_empty() {
            return build(self);
        }
        let spec = self.clone();
        Json::late(move |context| {
            let mut spec = spec.clone();
            let key = context.engine().runtime_fields_key()?;
            for (name, definition) in std::mem::take(&mut spec.runtime_fields) {
                spec.section(key).set(name, definition);
            }
            Ok(build(&spec))
        })
    }
}
