//! The edit form. It validates by the document's rules and writes only to SQLite.

use std::slice;
use std::time::Duration;

use axum::Form;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::response::{Html, IntoResponse, Redirect, Response};
use esodm::Violations;
use esodm::prelude::*;
use esodm::sync::Outbox;
use maud::html;

use crate::layout;
use crate::package::{Package, filled, labels};
use crate::search::Criteria;
use crate::web::{Failure, Reply, Site};

/// The form's fields, as they were typed.
#[derive(Deserialize)]
pub struct Draft {
    name: String,
    version: String,
    description: String,
    keywords: String,
    categories: String,
    license: String,
    repository: String,
}

impl Draft {
    fn of(package: Package) -> Self {
        Self {
            name: package.name,
            version: package.version,
            description: package.description,
            keywords: package.keywords.join(", "),
            categories: package.categories.join(", "),
            license: package.license.unwrap_or_default(),
            repository: package.repository.unwrap_or_default(),
        }
    }

    fn applied_to(&self, package: Package) -> Package {
        // A list that was not touched is kept as it is, even if a label holds a comma.
        let list = |typed: &str, old: &[String]| {
            if typed == old.join(", ") {
                old.to_vec()
            } else {
                labels(typed.split(','))
            }
        };
        Package {
            name: self.name.trim().to_owned(),
            version: self.version.trim().to_owned(),
            description: self.description.trim().replace("\r\n", "\n"),
            keywords: list(&self.keywords, &package.keywords),
            categories: list(&self.categories, &package.categories),
            license: filled(&self.license),
            repository: filled(&self.repository),
            ..package
        }
    }
}

pub async fn show(State(site): State<Site>, Path(id): Path<i64>) -> Reply {
    let package = site
        .database
        .get(id)
        .await?
        .ok_or_else(Failure::not_found)?;
    Ok(form(&Draft::of(package), &Violations::new()))
}

pub async fn save(
    State(site): State<Site>,
    Path(id): Path<i64>,
    Form(draft): Form<Draft>,
) -> Reply<Response> {
    let stored = site
        .database
        .get(id)
        .await?
        .ok_or_else(Failure::not_found)?;
    let package = draft.applied_to(stored);
    if let Err(error) = package.validate() {
        let violations = error.violations().ok_or_else(|| error.clone())?;
        return Ok((StatusCode::UNPROCESSABLE_ENTITY, form(&draft, violations)).into_response());
    }
    site.database.save(slice::from_ref(&package)).await?;

    // The edit is safe now. A short wait lets the next page show it; an outage only delays it.
    let waited = tokio::time::timeout(Duration::from_secs(3), drained(&site.outbox)).await;
    let saved = if matches!(waited, Ok(Ok(()))) {
        "indexed"
    } else {
        "waiting"
    };
    let criteria = Criteria {
        text: package.name,
        ..Criteria::default()
    };
    Ok(Redirect::to(&format!("{}&saved={saved}", layout::url(&criteria, 1))).into_response())
}

async fn drained(outbox: &Outbox) -> esodm::Result<()> {
    while outbox.status().await?.pending > 0 {
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    Ok(())
}

fn form(draft: &Draft, violations: &Violations) -> Html<String> {
    let fields = [
        ("name", "Name", &draft.name),
        ("version", "Version", &draft.version),
        ("description", "Description", &draft.description),
        ("keywords", "Keywords, separated by commas", &draft.keywords),
        (
            "categories",
            "Categories, separated by commas",
            &draft.categories,
        ),
        ("license", "Licence", &draft.license),
        ("repository", "Repository", &draft.repository),
    ];
    let content = html! {
        main.sheet {
            h1 { "Edit package" }
            @if !violations.is_empty() { p.failure role="alert" { "Nothing was saved. Correct the marked fields." } }
            form method="post" {
                @for (name, label, value) in fields {
                    @let errors = messages(violations, name);
                    @let invalid = (!errors.is_empty()).then_some("true");
                    label {
                        (label)
                        @if name == "description" {
                            textarea name=(name) rows="4" aria-invalid=[invalid] { (value) }
                        } @else {
                            input name=(name) value=(value) aria-invalid=[invalid];
                        }
                        @for error in errors { span.failure { (error) } }
                    }
                }
                button id="save" { "Save" }
                a href="/" { "Cancel" }
            }
        }
    };
    layout::page("Edit package", &Criteria::default(), content)
}

/// What is wrong with a field or, at a path such as `keywords[2]`, with one of its items.
fn messages(violations: &Violations, field: &str) -> Vec<String> {
    let message = |violation: &esodm::Violation| match violation.path() == field {
        true => violation.message().to_owned(),
        false => format!("each {}", violation.message()),
    };
    violations.at(field).map(message).collect()
}
