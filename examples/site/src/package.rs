//! The document: its mapping, its validation rules and its GraphQL type.

use async_graphql::SimpleObject;
use esodm::prelude::*;

/// One release of a crate.
#[derive(PartialEq, Serialize, Deserialize, Document, SimpleObject)]
#[es(
    index = "site-packages",
    language = "english",
    settings(number_of_shards = 1)
)]
pub struct Package {
    #[es(id)]
    pub id: i64,
    #[es(search(title), keyword, validate(required, length(max = 64)))]
    pub name: String,
    #[es(validate(required, length(max = 64)))]
    pub version: String,
    #[es(search, validate(length(max = 1000)))]
    pub description: String,
    #[es(validate(length(max = 200)))]
    pub license: Option<String>,
    #[es(validate(url, length(max = 500)))]
    pub repository: Option<String>,
    #[es(
        search(weight = 1.5),
        keyword,
        validate(length(max = 10), each(length(max = 64)))
    )]
    pub keywords: Vec<String>,
    #[es(validate(length(max = 10), each(length(max = 100))))]
    pub categories: Vec<String>,
    /// How many of the other packages depend on this one.
    pub dependents: u32,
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

/// The `url` rule passes any scheme, `javascript:` included, and so may a row that raw SQL wrote.
pub fn is_web_address(address: &str) -> bool {
    address.starts_with("https://") || address.starts_with("http://")
}
