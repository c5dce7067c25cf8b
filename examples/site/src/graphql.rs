//! The search as a GraphQL cursor connection.

use async_graphql::connection::{Connection, Edge};
use async_graphql::{Context, EmptyMutation, EmptySubscription, Object, Result, SimpleObject};
use esodm::{Client, Cursor};

use crate::package::Package;
use crate::search::{self, Criteria, FACETS, Order};

pub type Schema = async_graphql::Schema<Query, EmptyMutation, EmptySubscription>;

pub fn schema(es: Client) -> Schema {
    Schema::build(Query, EmptyMutation, EmptySubscription)
        .data(es)
        .limit_complexity(500)
        .finish()
}

pub struct Query;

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
    ) -> Result<Connection<String, Package, Summary>> {
        let selected = FACETS
            .into_iter()
            .zip([categories, keywords, licenses])
            .flat_map(|((name, _), values)| values.into_iter().map(move |value| (name, value)))
            .collect();
        let criteria = Criteria {
            text: q,
            selected,
            order: sort,
        };
        let after: Option<Cursor> = after.as_deref().map(str::parse).transpose()?;
        let search = criteria
            .search()?
            .filter_selected(criteria.facets())
            .track_total_hits(true);
        let page = search
            .paginate_after(context.data()?, after.as_ref(), first)
            .await?;

        let summary = Summary {
            criteria,
            total: page.total().value(),
        };
        let mut connection =
            Connection::with_additional_fields(after.is_some(), page.has_next(), summary);
        let cursors: Vec<String> = page.cursors().iter().map(Cursor::to_string).collect();
        let edges = cursors.into_iter().zip(page.into_docs());
        connection.edges = edges
            .map(|(cursor, package)| Edge::new(cursor, package))
            .collect();
        Ok(connection)
    }

    /// The names that start with a prefix, most used first.
    async fn completions(&self, context: &Context<'_>, prefix: String) -> Result<Vec<String>> {
        Ok(search::completions(context.data()?, &prefix).await?)
    }
}

struct Summary {
    criteria: Criteria,
    total: u64,
}

#[Object]
impl Summary {
    /// How many packages match, on all pages together.
    async fn total_count(&self) -> u64 {
        self.total
    }

    /// The text with its spelling corrected, if it needs that.
    async fn did_you_mean(&self, context: &Context<'_>) -> Result<Option<String>> {
        let mut meant = self.criteria.spelling().fetch(context.data()?).await?;
        Ok(meant.pop().map(|phrase| phrase.text))
    }

    /// The values that narrow this search.
    async fn facets(&self, context: &Context<'_>) -> Result<Vec<FacetCount>> {
        let search = self.criteria.search()?;
        let counted = search
            .aggregate(context.data()?, self.criteria.facets())
            .await?;
        let counts = FACETS
            .into_iter()
            .zip(&counted)
            .flat_map(|((facet, _), values)| {
                values.iter().map(move |value| FacetCount {
                    facet,
                    value: value.key.clone(),
                    count: value.count,
                    is_selected: value.is_selected,
                })
            });
        Ok(counts.collect())
    }
}

/// How many matches have one value of a facet.
#[derive(SimpleObject)]
struct FacetCount {
    facet: &'static str,
    value: String,
    count: u64,
    is_selected: bool,
}
