//! The search page. Hits, highlights, facets and the spelling come from one request.

use axum::Form;
use axum::extract::State;
use esodm::aggregation::FacetValues;
use esodm::search::{Fragment, PageLink, Segment};
use esodm::{Document, Hit, Page};
use maud::{Markup, html};

use crate::layout::{self, url};
use crate::package::Package;
use crate::search::{Criteria, FACETS, Order};
use crate::web::{Failure, Reply, Site};

const PER_PAGE: usize = 10;

pub async fn show(State(site): State<Site>, Form(params): Form<Vec<(String, String)>>) -> Reply {
    let (criteria, number) = parse(&params)?;
    let (f, spelling) = (Package::fields(), criteria.spelling());
    let (page, facets) = criteria
        .search()?
        .highlight(f.name.highlight().whole())
        .highlight(f.description.highlight().whole())
        .suggest(&spelling)
        .paginate_with(&site.es, number, PER_PAGE, criteria.facets())
        .await?;
    let meant = page.suggestions(&spelling)?.pop();

    let content = html! {
        main.columns {
            aside {
                @for (names, values) in FACETS.into_iter().zip(&facets) {
                    (facet(&criteria, names, values))
                }
            }
            section {
                @if let Some(notice) = notice(&params) { p.notice role="status" { (notice) } }
                (summary(&criteria, &page))
                @if let Some(meant) = meant {
                    p id="meant" {
                        "Did you mean "
                        a href=(url(&Criteria { text: meant.text, ..criteria.clone() }, 1)) {
                            (marked(&meant.highlighted))
                        }
                        "?"
                    }
                }
                @for hit in page.iter() { (result(&criteria, hit)) }
                @if page.is_empty() {
                    p.empty { "Nothing here. Try fewer words or filters, or " a href="/" { "start again" } "." }
                }
                @if page.pages() > 1 { (pager(&criteria, &page)) }
            }
        }
    };
    let title = if criteria.text.is_empty() {
        "All packages"
    } else {
        &criteria.text
    };
    Ok(layout::page(title, &criteria, content))
}

fn parse(params: &[(String, String)]) -> Reply<(Criteria, usize)> {
    let (mut criteria, mut page) = (Criteria::default(), 1);
    for (name, value) in params {
        match name.as_str() {
            "q" => criteria.text = value.trim().to_owned(),
            "page" => {
                page = value
                    .parse()
                    .map_err(|_| Failure::bad_request("`page` must be a whole number from 1"))?;
            }
            "sort" => {
                let found = Order::ALL.into_iter().find(|(_, name, _)| name == value);
                let unknown =
                    || Failure::bad_request("`sort` must be relevance, dependents or name");
                criteria.order = found.ok_or_else(unknown)?.0;
            }
            _ => {
                let facet = FACETS.into_iter().find(|(facet, _)| facet == name);
                criteria
                    .selected
                    .extend(facet.map(|(facet, _)| (facet, value.clone())));
            }
        }
    }
    Ok((criteria, page))
}

fn notice(params: &[(String, String)]) -> Option<&'static str> {
    let (_, saved) = params.iter().find(|(name, _)| name == "saved")?;
    Some(match saved.as_str() {
        "indexed" => "Saved.",
        _ => "Saved. The change is waiting in the outbox, and will turn up here shortly.",
    })
}

fn summary(criteria: &Criteria, page: &Page<Package>) -> Markup {
    html! {
        div.summary {
            h1 {
                span id="total" { (page.total()) }
                @if page.total() == 1 { " package" } @else { " packages" }
            }
            nav.orders aria-label="Sort" {
                @for (order, _, label) in Order::ALL {
                    a href=(url(&Criteria { order, ..criteria.clone() }, 1))
                        aria-current=[(order == criteria.order).then_some("true")] { (label) }
                }
            }
        }
    }
}

fn facet(
    criteria: &Criteria,
    (name, title): (&'static str, &str),
    values: &FacetValues<String>,
) -> Markup {
    html! {
        @if !values.is_empty() {
            nav.facet id=(name) aria-label=(title) {
                h2 { (title) }
                @for value in values {
                    a href=(toggled(criteria, name, &value.param)) title=(value.key)
                        aria-current=[value.is_selected.then_some("true")] {
                        span.value { (value.key) }
                        span.count { (value.count) }
                    }
                }
            }
        }
    }
}

/// The address of the search with one value selected, or taken back if it was.
fn toggled(criteria: &Criteria, facet: &'static str, value: &str) -> String {
    let (mut next, choice) = (criteria.clone(), (facet, value.to_owned()));
    if next.selected.contains(&choice) {
        next.selected.retain(|other| *other != choice);
    } else {
        next.selected.push(choice);
    }
    url(&next, 1)
}

fn result(criteria: &Criteria, hit: &Hit<Package>) -> Markup {
    let (f, package) = (Package::fields(), hit.doc());
    let text = |fragments: Vec<Fragment>, plain: &str| {
        fragments.first().map_or_else(|| html! { (plain) }, marked)
    };
    // The `url` rule passes any scheme, `javascript:` included.
    let is_web = |address: &&str| address.starts_with("https://") || address.starts_with("http://");
    html! {
        article {
            div.heading {
                h2 { (text(hit.highlight(f.name), &package.name)) }
                span.version { (package.version) }
                @if let Some(address) = package.repository.as_deref().filter(is_web) {
                    a.source href=(address) rel="noreferrer" { "Source" }
                }
                a.edit href={ "/packages/" (package.id) "/edit" } { "Edit" }
            }
            p { (text(hit.highlight(f.description), &package.description)) }
            footer {
                @for keyword in &package.keywords {
                    a.tag href=(toggled(criteria, "keyword", keyword)) { (keyword) }
                }
                span.facts {
                    @if let Some(license) = &package.license { (license) " · " }
                    "used by " (package.dependents)
                }
            }
        }
    }
}

fn marked(fragment: &Fragment) -> Markup {
    html! {
        @for segment in fragment.segments() {
            @if let Segment::Matched(text) = segment { mark { (text) } } @else { (segment.text()) }
        }
    }
}

fn pager(criteria: &Criteria, page: &Page<Package>) -> Markup {
    html! {
        nav.pager aria-label="Pages" {
            @if let Some(previous) = page.prev_page() { a rel="prev" href=(url(criteria, previous)) { "Previous" } }
            @for link in page.links() {
                @if let PageLink::Number(number) = link {
                    a href=(url(criteria, number)) aria-current=[(number == page.page()).then_some("page")] { (number) }
                } @else {
                    span { (link) }
                }
            }
            @if let Some(next) = page.next_page() { a rel="next" href=(url(criteria, next)) { "Next" } }
        }
    }
}
