//! The document: its mapping, its validation rules and its GraphQL type.

use std::marker::PhantomData;

use async_graphql::SimpleObject;
use esodm::Completion;
use esodm::prelude::*;

/// One release of a crate.
#[derive(Serialize, Deserialize, Document, SimpleObject)]
#[es(index = "site-packages", settings(number_of_shards = 1))]
pub struct Package {
    #[es(id)]
    pub id: i64,
    #[es(text, keyword, copy_to = "words", validate(required, length(max = 64)))]
    pub name: String,
    #[es(validate(required, length(max = 64)))]
    pub version: String,
    #[es(text, copy_to = "words", validate(length(max = 1000)))]
    pub description: String,
    #[es(validate(length(max = 200)))]
    pub license: Option<String>,
    #[es(validate(url, length(max = 500)))]
    pub repository: Option<String>,
    #[es(
        text,
        keyword,
        copy_to = "words",
        validate(length(max = 10), each(length(max = 64)))
    )]
    pub keywords: Vec<String>,
    #[es(validate(length(max = 10), each(length(max = 100))))]
    pub categories: Vec<String>,
    /// How many of the other packages depend on this one.
    pub dependents: u32,
    #[es(analyzer = "standard")]
    #[graphql(skip)]
    pub completion: Option<Completion>,
    /// Every searchable word, for "did you mean". It is indexed and not stored.
    #[es(text)]
    #[serde(skip)]
    #[graphql(skip)]
    pub words: PhantomData<String>,
}

/// Trims each text, and leaves out those that are blank or repeated.
pub fn labels(texts: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<String> {
    let mut labels: Vec<String> = texts.into_iter().filter_map(filled).collect();
    labels.sort();
    labels.dedup();
    labels
}

/// The trimmed text, unless it is blank.
pub fn filled(text: impl AsRef<str>) -> Option<String> {
    Some(text.as_ref().trim().to_owned()).filter(|text| !text.is_empty())
}
