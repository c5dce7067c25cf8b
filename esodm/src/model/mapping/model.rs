//! What a document type says about itself, apart from any client.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};

use chrono::{DateTime, Utc};

use super::tenancy::TenantText;
use super::{Id, Node, Object, Schema};
use crate::{Result, Version};

/// The part of a [`Document`](crate::Document) that needs no cluster. The derive implements it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a document",
    note = "add `#[derive(Document)]` and `#[es(index = \"…\")]` to it"
)]
pub trait Model: Object + Hooks {
    /// The type of the `#[es(id)]` field without its `Option`, or `String` if there is none.
    type Id: Id;

    #[doc(hidden)]
    fn __schema() -> &'static Schema;

    /// The index that this document goes to, if the type computes it.
    #[doc(hidden)]
    fn __index_name(&self) -> Option<String> {
        None
    }
}

/// Code that runs around a document's writes and loads, in bulk too.
///
/// Put `#[es(hooks)]` on the document and implement the methods that you need. An error from a
/// `before_` hook stops that write. Operations that have no whole document, such as a patch or a
/// delete by id, run no hook.
///
/// ```
/// use esodm::{Hooks, prelude::*};
///
/// #[derive(Serialize, Deserialize, Document)]
/// #[es(index = "accounts", hooks)]
/// struct Account {
///     email: String,
/// }
///
/// impl Hooks for Account {
///     fn before_save(&mut self) -> esodm::Result<()> {
///         self.email = self.email.to_lowercase();
///         Ok(())
///     }
/// }
/// ```
pub trait Hooks {
    /// Without hooks, a bulk write need not keep a document until it is acknowledged.
    #[doc(hidden)]
    const __HAS_HOOKS: bool = true;

    /// Runs before timestamps are filled and the document is validated.
    ///
    /// # Errors
    /// An error that you return fails the save, and the document is not sent. By default there is none.
    fn before_save(&mut self) -> Result<()> {
        Ok(())
    }

    /// Runs once the engine has acknowledged the save.
    fn after_save(&mut self) {}

    /// Runs before the document is deleted.
    ///
    /// # Errors
    /// An error that you return fails the delete, and the document stays. By default there is none.
    fn before_delete(&self) -> Result<()> {
        Ok(())
    }

    /// Runs once the engine has acknowledged the delete.
    fn after_delete(&self) {}

    /// Runs on every document that is read, after its id and version are filled.
    ///
    /// # Errors
    /// An error that you return fails the read of that document. It keeps its kind, and its message gains
    /// the type, the id and the index. By default there is none.
    fn after_load(&mut self) -> Result<()> {
        Ok(())
    }
}

/// What the engine keeps beside a document's source.
#[derive(Debug, Clone, Copy, Default)]
pub struct Metadata<'a> {
    /// Fills an id field that is `None` or not stored.
    pub id: Option<&'a str>,
    /// Fills a routing field that is `None` or not stored.
    pub routing: Option<&'a str>,
    /// Replaces the version field.
    pub version: Option<Option<Version>>,
    /// What to take off the start of a join's parent.
    pub prefix: &'a str,
}

/// Reaches the fields marked `id`, `routing`, `version` and the like, through flattened structs
/// and enum variants.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be written into its parent",
    note = "only a struct that derives `Object`, or a map, can be flattened or be a variant's content"
)]
pub trait Roles {
    /// The type of the id.
    type __Id: Id;

    /// Whether a field is marked `id`.
    const __HAS_ID: bool = false;

    /// Whether a field is marked `version`.
    const __HAS_VERSION: bool = false;

    /// Whether a field is marked `routing`.
    const __HAS_ROUTING: bool = false;

    /// Whether a field is marked `tenant`.
    const __HAS_TENANT: bool = false;

    /// The tenant field's value.
    #[inline]
    fn __tenant(&self) -> Option<Cow<'_, str>> {
        None
    }

    /// Reads a tenant as its field's type, and gives its usual text and its JSON.
    fn __spell_tenant(_field: &'static Node, _text: TenantText<'_>) -> Option<(String, String)> {
        None
    }

    /// The id, unless it is `None` or there is no id field.
    #[inline]
    fn __id(&self) -> Option<Cow<'_, str>> {
        None
    }

    /// The routing field's value, or else a join field's parent.
    #[inline]
    fn __routing(&self) -> Option<Cow<'_, str>> {
        None
    }

    /// The version field's value.
    #[inline]
    fn __version(&self) -> Option<Version> {
        None
    }

    /// The external version field's value.
    #[inline]
    fn __external_version(&self) -> Option<u64> {
        None
    }

    /// Takes back what the engine or the client decided.
    #[inline]
    fn __fill(&mut self, _metadata: Metadata<'_>) {}

    /// Fills `created_at` if it is unset, and `updated_at`.
    #[inline]
    fn __stamp(&mut self, _now: DateTime<Utc>) {}
}

impl<K, V, S> Roles for HashMap<K, V, S> {
    type __Id = String;
}

impl<K, V> Roles for BTreeMap<K, V> {
    type __Id = String;
}

impl Roles for serde_json::Map<String, serde_json::Value> {
    type __Id = String;
}

impl Roles for serde_json::Value {
    type __Id = String;
}

macro_rules! forward_roles {
    ($($wrapper:ident: $shared:expr, $unique:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<T: Roles> Roles for $wrapper<T> {
            type __Id = T::__Id;
            const __HAS_ID: bool = T::__HAS_ID;
            const __HAS_VERSION: bool = T::__HAS_VERSION;
            const __HAS_ROUTING: bool = T::__HAS_ROUTING;
            const __HAS_TENANT: bool = T::__HAS_TENANT;

            fn __tenant(&self) -> Option<Cow<'_, str>> {
                $shared(self).and_then(T::__tenant)
            }

            fn __spell_tenant(field: &'static Node, text: TenantText<'_>) -> Option<(String, String)> {
                T::__spell_tenant(field, text)
            }

            fn __id(&self) -> Option<Cow<'_, str>> {
                $shared(self).and_then(T::__id)
            }

            fn __routing(&self) -> Option<Cow<'_, str>> {
                $shared(self).and_then(T::__routing)
            }

            fn __version(&self) -> Option<Version> {
                $shared(self).and_then(T::__version)
            }

            fn __external_version(&self) -> Option<u64> {
                $shared(self).and_then(T::__external_version)
            }

            fn __fill(&mut self, metadata: Metadata<'_>) {
                if let Some(inner) = $unique(self) {
                    T::__fill(inner, metadata);
                }
            }

            fn __stamp(&mut self, now: DateTime<Utc>) {
                if let Some(inner) = $unique(self) {
                    T::__stamp(inner, now);
                }
            }
        }
    )*};
}

forward_roles! {
    Option: Option::as_ref, Option::as_mut;
    Box: |boxed| Some(Box::as_ref(boxed)), |boxed| Some(Box::as_mut(boxed));
}
