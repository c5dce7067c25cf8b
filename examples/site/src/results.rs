//! The search page.

use axum::extract::{RawQuery, State};
use axum::response::Html;
use esodm::search::{Fragment, PageLink, Segment};
use esodm::web::{FacetChoice, Params, Reply};
use esodm::{Document, Hit};
use maud::{Markup, html};

use crate::layout;
use crate::package::{Package, is_web_address};
use crate::search::{FACETS, ORDERS};
use crate::web::{Failure, Site};

pub async fn show(
    State(site): State<Site>,
    RawQuery(query): RawQuery,
) -> Result<Html<String>, Failure> {
    let query = query.unwrap_or_default();
    let asked = Params::parse(&query);
    let reply = site.packages.answer(&site.es, &query).await;
    let reply = reply.map_err(|error| Failure::of_search(&error, &asked))?;
    let params = &reply.params;

    let content = html! {
        main.columns {
            aside aria-label="Filters" {
                @for (name, title) in FACETS { (facet(params, name, title, &reply.facets[name].values)) }
            }
            section {
                (layout::notice(&asked))
                (summary(&reply, !query.is_empty() && asked.get("saved").is_none()))
                @if let Some(meant) = &reply.correction {
                    p id="meant" { "Did you mean " a href={ "/?" (params.with("q", meant)) } { (meant) } "?" }
                }
                @for hit in &reply.hits { (result(params, hit)) }
                @if reply.hits.is_empty() {
                    p.empty { "Nothing here. Try fewer words or filters, or " a href="/" { "start again" } "." }
                }
                @if reply.links.len() > 1 { (pager(&reply)) }
            }
        }
    };
    Ok(layout::page(
        params.get("q").unwrap_or("All packages"),
        params,
        content,
    ))
}

fn summary(reply: &Reply<Package>, takes_focus: bool) -> Markup {
    let params = &reply.params;
    let selected = params
        .iter()
        .filter(|(name, _)| reply.facets.contains_key(*name));
    html! {
        div.summary {
            h1 id="content" tabindex="-1" autofocus[takes_focus] {
                span id="total" { (reply.total) }
                @if reply.total == 1 { " package" } @else { " packages" }
            }
            nav.orders aria-label="Sort" {
                @for (name, label) in ORDERS {
                    a href={ "/?" (params.with("sort", name)) } data-control={ "sort " (name) }
                        aria-current=[(name == params.get("sort").unwrap_or("relevance")).then_some("true")] { (label) }
                }
            }
        }
        div id="selected" {
            @for (name, value) in selected {
                a.tag href={ "/?" (params.toggled(name, value)) } aria-label={ "Remove the filter " (value) } { (value) " ×" }
            }
        }
    }
}

fn facet(params: &Params, name: &str, title: &str, choices: &[FacetChoice]) -> Markup {
    html! {
        @if !choices.is_empty() {
            nav.facet id=(name) aria-label=(title) {
                h2 { (title) }
                @for choice in choices {
                    a href={ "/?" (params.toggled(name, &choice.value)) } title=(choice.value)
                        data-control={ (name) " " (choice.value) } aria-current=[choice.is_selected.then_some("true")] {
                        span.value { (choice.value) }
                        span.count { (choice.count) }
                    }
                }
            }
        }
    }
}

fn result(params: &Params, hit: &Hit<Package>) -> Markup {
    let (f, package) = (Package::fields(), hit.doc());
    html! {
        article {
            div.heading {
                h2 { (marked(&hit.highlight(f.name), &package.name)) }
                span.version { (package.version) }
                @if let Some(address) = package.repository.as_deref().filter(|address| is_web_address(address)) {
                    a.source href=(address) rel="noreferrer" { "Source" }
                }
                a.edit href={ "/packages/" (package.id) "/edit" } { "Edit" }
            }
            p { (marked(&hit.highlight(f.description), &package.description)) }
            footer {
                @for keyword in &package.keywords {
                    a.tag href={ "/?" (params.toggled("keyword", keyword)) } { (keyword) }
                }
                span.facts {
                    @if let Some(license) = &package.license { (license) " · " }
                    "used by " (package.dependents)
                }
            }
        }
    }
}

fn marked(fragments: &[Fragment], plain: &str) -> Markup {
    html! {
        @if fragments.is_empty() { (plain) }
        @for segment in fragments.iter().flat_map(Fragment::segments) {
            @if let Segment::Matched(text) = segment { mark { (text) } } @else { (segment.text()) }
        }
    }
}

fn pager(reply: &Reply<Package>) -> Markup {
    html! {
        nav.pager aria-label="Pages" {
            @if let Some(previous) = &reply.previous { a rel="prev" href={ "/?" (previous) } { "Previous" } }
            @for link in &reply.links {
                @if let PageLink::Number(number) = *link {
                    a href={ "/?" (reply.params.with("page", number)) }
                        aria-current=[(Some(number) == reply.page).then_some("page")] { (number) }
                } @else {
                    span { (link) }
                }
            }
            @if let Some(next) = &reply.next { a rel="next" href={ "/?" (next) } { "Next" } }
        }
    }
}
