//! The one search that the pages, the JSON API and GraphQL serve.

use esodm::prelude::*;
use esodm::query::Modifier;
use esodm::web::Endpoint;
use esodm::{IntoQuery, Sort};

use crate::package::Package;

/// The name of each facet and of each order, in a URL and on a page.
pub const FACETS: [(&str, &str); 3] = [
    ("category", "Category"),
    ("keyword", "Keyword"),
    ("license", "Licence"),
];
pub const ORDERS: [(&str, &str); 3] = [
    ("relevance", "Best match"),
    ("dependents", "Most used"),
    ("name", "Name"),
];

pub fn endpoint() -> Endpoint<Package, Package> {
    let f = Package::fields();
    Endpoint::new()
        .whole_documents()
        .query(popularity())
        .facet("category", f.categories.facet().size(6))
        .facet("keyword", f.keywords.facet().size(6).require_all())
        .facet("license", f.license.facet().size(6))
        .sort("relevance", Sort::score())
        .sort("dependents", f.dependents.desc())
        .sort("name", f.name.asc())
        .highlight_whole(f.description)
        .per_page(10, 100)
        .ignore("saved")
}

pub async fn completions(es: &Client, typed: &str) -> esodm::Result<Vec<String>> {
    Package::search_box(typed)
        .query(popularity())
        .size(8)
        .completions(es)
        .await
}

/// A few points, which order the packages that match about equally well.
fn popularity() -> impl IntoQuery<Package> {
    let used = Package::fields()
        .dependents
        .value_factor_with(|o| o.modifier(Modifier::Ln1p));
    Query::function_score(Query::all()).function(used)
}
