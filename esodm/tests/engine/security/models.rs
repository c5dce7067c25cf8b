//! One document in each kind of name, each in three revisions.

use esodm::analysis::{Analysis, Analyzer, TokenFilter};
use esodm::chrono::{DateTime, Utc};
use esodm::prelude::*;
use serde::de::DeserializeOwned;
use serde_json::json;

pub trait Item: Document<Id = i64> + DeserializeOwned + Clone {
    fn reprice(price: i32) -> esodm::Patch<Self>;

    fn of(id: i64) -> Self {
        let source =
            json!({ "id": id, "@timestamp": "2024-01-01T00:00:00Z", "name": "tv", "price": 1 });
        serde_json::from_value(source).unwrap()
    }
}

pub trait Kind: 'static {
    type First: Item;
    /// It needs a new setting and a backfill.
    type Second: Item;
    /// It needs a new index.
    type Third: Item;
}

macro_rules! item {
    ($name:ident($price:ty) [$($field:tt)*] $($container:tt)*) => {
        #[derive(Clone, Serialize, Deserialize, Document)]
        #[es($($container)*)]
        pub struct $name {
            #[es(id)]
            id: i64,
            #[serde(rename = "@timestamp")]
            at: DateTime<Utc>,
            #[es($($field)*)]
            name: String,
            price: $price,
        }

        impl Item for $name {
            fn reprice(price: i32) -> esodm::Patch<Self> {
                Self::fields().price.set(<$price>::from(price))
            }
        }
    };
}

macro_rules! kinds {
    ($($kind:ident in $module:ident: [$($container:tt)*];)*) => {$(
        pub struct $kind;

        mod $module {
            use super::*;

            item!(First(i32) [keyword] $($container)*, revision = 1);
            item!(Second(i32) [keyword, fields(words(text))] $($container)*, revision = 2, settings(refresh_interval = "2s"));
            item!(Third(i64) [keyword, fields(words(text))] $($container)*, revision = 3);
        }

        impl Kind for $kind {
            type First = $module::First;
            type Second = $module::Second;
            type Third = $module::Third;
        }
    )*};
}

kinds! {
    Alias in alias: [index = "books"];
    Rolling in rolling: [index = "books", rollover(max_docs = 2), retain(max_indexes = 2)];
    Pattern in pattern: [index = "books-*.eu", index_with = |book| format!("books-{}.eu", book.id % 2)];
    Stream in stream: [index = "books", data_stream];
    RollingStream in rolling_stream: [index = "books", data_stream, rollover(max_docs = 2), retain(max_indexes = 2)];
}

item!(Searched(i32) [text, analyzer = "standard", search_analyzer = "searching"] index = "books", analysis = analysis);

fn analysis() -> Analysis {
    let searching = Analyzer::custom("standard").token_filters(["lowercase", "shop"]);
    Analysis::new()
        .token_filter("shop", TokenFilter::synonym_set("shop"))
        .analyzer("searching", searching)
}

/// A type whose documents add fields to the mapping.
#[derive(Serialize, Deserialize, Document)]
#[es(index = "notes", dynamic = true)]
pub struct Note {
    #[es(id)]
    pub id: i64,
    #[serde(flatten)]
    pub rest: std::collections::BTreeMap<String, String>,
}
