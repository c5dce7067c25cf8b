//! What every page has, and the search's place in the URL. Maud escapes all that is spliced in.

use axum::response::Html;
use maud::{DOCTYPE, Markup, html};

use crate::search::{Criteria, Order};

pub fn page(title: &str, criteria: &Criteria, content: Markup) -> Html<String> {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) " · Crate search" }
                link rel="stylesheet" href="/site.css";
                script src="/site.js" defer {}
            }
            body {
                header {
                    a.brand href="/" { "Crate search" small { "built with esodm" } }
                    form role="search" action="/" {
                        input id="q" name="q" type="search" value=(criteria.text) maxlength="200"
                            placeholder="Search names, keywords and descriptions"
                            aria-label="Search" autocomplete="off" role="combobox"
                            aria-autocomplete="list" aria-controls="completions" aria-expanded="false";
                        @for (name, value) in refinements(criteria) {
                            input type="hidden" name=(name) value=(value);
                        }
                        button { "Search" }
                        ul id="completions" role="listbox" hidden {}
                    }
                    a.api href="/graphql" { "GraphQL" }
                }
                (content)
            }
        }
    };
    Html(page.into_string())
}

/// The address of one page of a search.
pub fn url(criteria: &Criteria, page: usize) -> String {
    let mut query = form_urlencoded::Serializer::new(String::new());
    query
        .append_pair("q", &criteria.text)
        .extend_pairs(refinements(criteria));
    if page > 1 {
        query.append_pair("page", &page.to_string());
    }
    format!("/?{}", query.finish())
}

/// The parameters that outlast a change of the text.
fn refinements(criteria: &Criteria) -> impl Iterator<Item = (&str, &str)> {
    let sort = Order::ALL
        .into_iter()
        .filter(|(order, ..)| *order == criteria.order && *order != Order::default())
        .map(|(_, name, _)| ("sort", name));
    let selected = criteria.selected.iter();
    selected
        .map(|(name, value)| (*name, value.as_str()))
        .chain(sort)
}
