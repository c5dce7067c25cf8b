//! Reading the nested objects and related documents that a hit brought along.

use super::decoder::parse;
use crate::field::capability::Nesting;
use crate::json::RawObject;
use crate::model::mapping::{FieldType, Model};
use crate::search::{Decoder, Hit, Hits};
use crate::wire::Stored;
use crate::{Error, Field, Result};

/// The name of the inner hits of a collapsed search.
pub(crate) const GROUP: &str = "group";

impl<T> Hit<T> {
    /// The objects of a nested field that matched, if the query asked for inner hits.
    /// For a nested field within another, call it on the outer field's inner hit.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the search did not ask for them.
    pub fn inner_hits<S, V: FieldType, K: Nesting<S, V>>(
        &self,
        field: Field<S, V, K>,
    ) -> Result<Hits<V::Leaf>> {
        self.inner_hits_named(field, field.path())
    }

    /// Like [`inner_hits`](Self::inner_hits), for those that the query gave a name.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the search did not ask for inner hits of that name,
    /// and [`Decode`](crate::ErrorKind::Decode) if an object does not fit its type.
    pub fn inner_hits_named<S, V: FieldType, K: Nesting<S, V>>(
        &self,
        field: Field<S, V, K>,
        name: &str,
    ) -> Result<Hits<V::Leaf>> {
        let node = field.node;
        let decode = move |Stored { index, id, .. }: Stored<'_>, source: &str| {
            let object = Field::<(), V, ()>::at(node).decode(source);
            object.map_err(|error| {
                error.context(format_args!(
                    "cannot read an inner hit of {id:?} in index {index:?}"
                ))
            })
        };
        Decoder::new(node.has_tenant_in_ids, decode).read_hits(self.inner(name)?)
    }

    /// The children or the parent that matched a joining query that asked for inner hits.
    /// The name is the relation's, unless the query gave another.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the search did not ask for inner hits of that name,
    /// and [`Decode`](crate::ErrorKind::Decode) if a document does not fit `D`.
    pub fn related<D: Model>(&self, name: &str) -> Result<Hits<D>> {
        Decoder::document().read_hits(self.inner(name)?)
    }

    /// The documents that this hit stands for, from [`collapse_with`](crate::Search::collapse_with).
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the search did not use `collapse_with`, and
    /// [`Decode`](crate::ErrorKind::Decode) if a document does not fit `T`.
    pub fn group(&self) -> Result<Hits<T>>
    where
        T: Model,
    {
        self.related(GROUP)
    }

    fn inner(&self, name: &str) -> Result<&str> {
        let all = self.extras().map(|extras| &extras.inner_hits);
        match all.and_then(|all| all.get(name)) {
            Some(named) => Ok(parse::<RawObject<'_>>(named.get())?
                .get("hits")
                .unwrap_or("{}")),
            None => {
                let known: Vec<&String> = all.into_iter().flat_map(|all| all.keys()).collect();
                let message = format!(
                    "the hit has no inner hits named {name:?}, only {known:?}; ask for them in the search"
                );
                Err(Error::invalid(message))
            }
        }
    }
}
