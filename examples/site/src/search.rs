//! The one search that both the pages and GraphQL serve.

use async_graphql::Enum;
use esodm::aggregation::{FacetValues, IntoAggregation};
use esodm::prelude::*;
use esodm::query::{Modifier, MultiMatchType, Operator};
use esodm::search::PhraseSuggester;
use esodm::{Error, Search};

use crate::package::Package;

const LONGEST_TEXT: usize = 200;

/// The name of each facet in a URL and on a page, in the order of [`Criteria::facets`].
pub const FACETS: [(&str, &str); 3] = [
    ("category", "Category"),
    ("keyword", "Keyword"),
    ("license", "Licence"),
];

/// The order of the hits.
#[derive(Clone, Copy, Default, PartialEq, Eq, Enum)]
pub enum Order {
    #[default]
    Relevance,
    Dependents,
    Name,
}

impl Order {
    /// Each order, with its name in a URL and on a page.
    pub const ALL: [(Self, &str, &str); 3] = [
        (Self::Relevance, "relevance", "Best match"),
        (Self::Dependents, "dependents", "Most used"),
        (Self::Name, "name", "Name"),
    ];
}

/// What a visitor asks for.
#[derive(Clone, Default)]
pub struct Criteria {
    pub text: String,
    /// The selected values, each after its facet's name.
    pub selected: Vec<(&'static str, String)>,
    pub order: Order,
}

impl Criteria {
    /// The text and the order. The selections come with [`facets`](Self::facets).
    pub fn search(&self) -> esodm::Result<Search<Package>> {
        let f = Package::fields();
        let popularity = f
            .dependents
            .value_factor_with(|o| o.modifier(Modifier::Log2p));
        let search = Package::search(Query::function_score(self.matches()?).function(popularity));
        Ok(match self.order {
            Order::Relevance => search,
            Order::Dependents => search.sort(f.dependents.desc()),
            Order::Name => search.sort(f.name.asc()),
        })
    }

    fn matches(&self) -> esodm::Result<Query<Package>> {
        let (f, text) = (Package::fields(), checked(&self.text)?);
        if text.is_empty() {
            return Ok(Query::all());
        }
        let every_word = Query::multi_match(text)
            .boosted_field(f.name, 3.0)
            .boosted_field(f.keywords, 1.5)
            .field(f.description)
            .match_type(MultiMatchType::CrossFields)
            .operator(Operator::And);
        Ok(f.name.eq(text).boost(10.0) | f.name.matches_phrase_prefix(text) | every_word)
    }

    pub fn facets(
        &self,
    ) -> impl IntoAggregation<Package, Output = Vec<FacetValues<String>>> + use<> {
        let f = Package::fields();
        let facets = [
            f.categories.facet(),
            f.keywords.facet().require_all(),
            f.license.facet(),
        ];
        let select = |(facet, (name, _)): (esodm::aggregation::Facet<_, _, _>, _)| {
            let chosen = self.selected.iter().filter(|(of, _)| *of == name);
            facet.select_params(chosen.map(|(_, value)| value))
        };
        facets
            .map(|facet| facet.size(6))
            .into_iter()
            .zip(FACETS)
            .map(select)
            .collect::<Vec<_>>()
    }

    /// "Did you mean", for words that no package has.
    pub fn spelling(&self) -> PhraseSuggester<Package> {
        let words = Package::fields().words;
        words
            .suggest_phrases(self.text.trim())
            .size(1)
            .max_errors(2.0)
            .confidence(2.0)
    }
}

/// The names that start with a prefix, most used first.
pub async fn completions(es: &Client, prefix: &str) -> esodm::Result<Vec<String>> {
    let prefix = checked(prefix)?.replace(char::is_control, " ");
    if prefix.trim().is_empty() {
        return Ok(Vec::new());
    }
    let suggester = Package::fields().completion.suggest_completions(prefix);
    let found = suggester.skip_duplicates(true).size(8).fetch(es).await?;
    Ok(found.into_iter().map(|one| one.text).collect())
}

fn checked(text: &str) -> esodm::Result<&str> {
    if text.chars().count() > LONGEST_TEXT {
        let message = format!("a search has at most {LONGEST_TEXT} characters; shorten it");
        return Err(Error::new(ErrorKind::LimitExceeded, message));
    }
    Ok(text.trim())
}
