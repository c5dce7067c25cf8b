//! What every page has. Maud escapes all that is spliced in.

use axum::response::Html;
use esodm::web::Params;
use maud::{DOCTYPE, Markup, html};

use crate::search::FACETS;

pub fn page(title: &str, params: &Params, content: Markup) -> Html<String> {
    let outlasts_text =
        |name: &str| name == "sort" || FACETS.iter().any(|(facet, _)| *facet == name);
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
                a.skip href="#content" { "Skip to the content" }
                header {
                    a.brand href="/" { "Crate search" small { "built with esodm" } }
                    form role="search" action="/" {
                        input id="q" name="q" type="search" value=[params.get("q")]
                            placeholder="Search names, keywords and descriptions"
                            aria-label="Search" autocomplete="off" role="combobox"
                            aria-autocomplete="list" aria-controls="completions" aria-expanded="false";
                        @for (name, value) in params.iter().filter(|(name, _)| outlasts_text(name)) {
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

/// What to say after an edit.
pub fn notice(params: &Params) -> Markup {
    html! {
        @if let Some(saved) = params.get("saved") {
            p.notice role="status" tabindex="-1" autofocus {
                "Saved."
                @if saved != "indexed" { " The search will show the change once it has caught up." }
            }
        }
    }
}
