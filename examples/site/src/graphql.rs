//! The search as a GraphQL cursor connection.

use async_graphql::connection::{Connection, Edge};
use async_graphql::{
    Context, EmptyMutation, EmptySubscription, Enum, Object, Result, SimpleObject,
};
use esodm::Client;
use esodm::web::{Endpoint, Params, Problem};

use crate::package::Package;
use crate::search::{self, FACETS, ORDERS};
use crate::web::Site;

pub fn schema(site: &Site) -> async_graphql::Schema<Query, EmptyMutation, EmptySubscription> {
    let query = Query(site.es.clone(), site.packages.clone().page_by_cursor());
    let builder = async_graphql::Schema::build(query, EmptyMutation, EmptySubscription);
    builder.limit_complexity(500).finish()
}

pub struct Query(Client, Endpoint<Package, Package>);

/// The order of the hits.
#[derive(Clone, Copy, Default, PartialEq, Eq, Enum)]
enum Order {
    #[default]
    Relevance,
    Dependents,
    Name,
}

#[Object]
impl Query {
    /// Searches the packages.
    #[allow(clippy::too_many_arguments, reason = "they are the field's arguments")]
    async fn packages(
        &self,
        context: &Context<'_>,
        #[graphql(default)] q: String,
        #[graphql(default)] categories: Vec<String>,
        #[graphql(default)] keywords: Vec<String>,
        #[graphql(default)] licenses: Vec<String>,
        #[graphql(default)] sort: Order,
        #[graphql(default = 10, validator(minimum = 1, maximum = 100))] first: usize,
        after: Option<String>,
        before: Option<String>,
    ) -> Result<Connection<String, Package, Summary>> {
        let lists = FACETS.into_iter().zip([categories, keywords, licenses]);
        let selected = lists
            .flat_map(|((name, _), values)| values.into_iter().map(move |value| (name, value)));
        let params = Params::from_iter(selected.chain([
            ("q", q),
            ("sort", ORDERS[sort as usize].0.into()),
            ("per_page", first.to_string()),
            ("after", after.unwrap_or_default()),
            ("before", before.unwrap_or_default()),
        ]));
        let endpoint = match context.look_ahead().field("didYouMean").exists() {
            true => self.1.clone(),
            false => self.1.clone().without_corrections(),
        };
        let reply = endpoint
            .answer(&self.0, params.to_string())
            .await
            .map_err(shown)?;

        let counts = reply.facets.into_iter().flat_map(|(facet, choices)| {
            choices.values.into_iter().map(move |choice| FacetCount {
                facet: facet.clone(),
                value: choice.value,
                count: choice.count,
                is_selected: choice.is_selected,
            })
        });
        let summary = Summary {
            total_count: reply.total,
            did_you_mean: reply.correction,
            facets: counts.collect(),
        };
        let mut connection = Connection::with_additional_fields(
            reply.previous.is_some(),
            reply.next.is_some(),
            summary,
        );
        let edges = reply.cursors.iter().zip(reply.hits);
        connection.edges = edges
            .map(|(cursor, hit)| Edge::new(cursor.to_string(), hit.into_doc()))
            .collect();
        Ok(connection)
    }

    /// The names that a typed text is on its way to.
    async fn completions(&self, prefix: String) -> Result<Vec<String>> {
        Ok(search::completions(&self.0, &prefix).await.map_err(shown)?)
    }
}

fn shown(error: esodm::Error) -> String {
    Problem::from(error).detail
}

#[derive(SimpleObject)]
struct Summary {
    /// How many packages match, on all pages together.
    total_count: u64,
    /// On a first page, the text with its spelling corrected, if it needs that.
    did_you_mean: Option<String>,
    /// The values that narrow this search.
    facets: Vec<FacetCount>,
}

/// How many matches have one value of a facet.
#[derive(SimpleObject)]
struct FacetCount {
    facet: String,
    value: String,
    count: u64,
    is_selected: bool,
}
