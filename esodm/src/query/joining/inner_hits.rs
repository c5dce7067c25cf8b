//! Asking which nested objects, children or parents made a document match.

use std::borrow::Cow;
use std::marker::PhantomData;

use crate::query::IntoSort;
use crate::query::clause::Extent;
use crate::query::highlight::{self, Highlight};
use crate::query::options::{scoped, setters};
use crate::query::typed::Scope;
use crate::request_json::{Json, object};

/// Which of the matching nested objects or related documents each hit brings along. By default
/// they are the best three.
#[must_use]
pub struct InnerHitsOptions<S> {
    body: Json,
    sorts: Vec<Json>,
    highlights: Vec<(Cow<'static, str>, Json)>,
    extent: Extent,
    scope: Scope<S>,
}

scoped!(InnerHitsOptions {
    body,
    sorts,
    highlights,
    extent
});

impl<S> InnerHitsOptions<S> {
    pub(crate) fn new() -> Self {
        Self {
            body: object! {},
            sorts: Vec::new(),
            highlights: Vec::new(),
            extent: Extent::default(),
            scope: PhantomData,
        }
    }

    /// The name to read them by, in place of the field's path or the relation's name. Two sets of
    /// inner hits in one search need different names.
    pub fn named(mut self, name: impl Into<String>) -> Self {
        self.body.set("name", name.into());
        self
    }

    setters! {
        /// How many to bring. With `from` it can be at most 100, unless the index allows more.
        size(usize);
        /// How many to skip.
        from(usize);
    }

    /// Orders them by this, and not by score. Later sorts break ties.
    pub fn sort(mut self, sort: impl IntoSort<S>) -> Self {
        let sort = sort.into_sort();
        self.extent.merge(sort.extent());
        self.sorts.extend(sort.into_keys());
        self
    }

    /// Asks where a field of theirs matched. Calls add up.
    pub fn highlight(mut self, field: impl Into<Highlight<S>>) -> Self {
        field.into().add_to(&mut self.highlights);
        self
    }

    pub(crate) fn into_json(self) -> Json {
        let sorts = (!self.sorts.is_empty()).then_some(self.sorts);
        self.body
            .with_some("sort", sorts)
            .with_some("highlight", highlight::request(self.highlights))
    }

    pub(crate) fn into_json_within(self, nested_path: &str) -> Json {
        self.extent.confine(Some(nested_path), self.into_json())
    }
}

/// Declares the options of a joining query, all of which can ask for inner hits.
macro_rules! joining_options {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[must_use]
        pub struct $name<S> {
            body: Json,
            inner_hits: Option<InnerHitsOptions<S>>,
            scope: Scope<S>,
        }

        scoped!($name { body, inner_hits });

        impl<S> $name<S> {
            fn new(body: Json) -> Self {
                Self {
                    body,
                    inner_hits: None,
                    scope: PhantomData,
                }
            }

            /// Brings the best three of what matched along with each hit.
            pub fn inner_hits(self) -> Self {
                self.inner_hits_with(|hits| hits)
            }

            /// [`inner_hits`](Self::inner_hits), with options.
            pub fn inner_hits_with(
                mut self,
                options: impl FnOnce(InnerHitsOptions<S>) -> InnerHitsOptions<S>,
            ) -> Self {
                self.inner_hits = Some(options(InnerHitsOptions::new()));
                self
            }

            setters! {
                /// Whether an index that lacks the field matches nothing, and is no error.
                ignore_unmapped(bool);
            }
        }
    )*};
}
pub(super) use joining_options;
