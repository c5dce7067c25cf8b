//! The edit form. It validates by the document's rules and writes only to SQLite.

use std::collections::BTreeMap;
use std::time::Duration;

use axum::Form;
use axum::extract::{Path, RawQuery, State};
use axum::http::StatusCode;
use axum::response::{Html, IntoResponse, Redirect, Response};
use esodm::Violations;
use esodm::prelude::*;
use esodm::sync::Outbox;
use esodm::web::Params;
use maud::{Markup, html};

use crate::package::{Package, filled, is_web_address, labels};
use crate::web::{Failure, Site};
use crate::{Fallible, layout};

const FIELDS: [(&str, &str); 7] = [
    ("name", "Name"),
    ("version", "Version"),
    ("description", "Description"),
    ("keywords", "Keywords, separated by commas"),
    ("categories", "Categories, separated by commas"),
    ("license", "Licence"),
    ("repository", "Repository"),
];

/// The text of each of [`FIELDS`].
type Texts = [String; 7];

/// A form: what was typed, and what the package had when it was opened.
struct Draft {
    typed: Texts,
    opened: Texts,
}

fn texts(package: &Package) -> Texts {
    let texts = [
        &package.name,
        &package.version,
        &package.description,
        &package.keywords.join(", "),
        &package.categories.join(", "),
        &package.license.clone().unwrap_or_default(),
        &package.repository.clone().unwrap_or_default(),
    ];
    texts.map(|text| as_sent(text))
}

/// A browser changes the line breaks of what it sends.
fn as_sent(text: &str) -> String {
    text.trim().replace("\r\n", "\n")
}

impl Draft {
    fn of(form: &BTreeMap<String, String>) -> Self {
        let read = |prefix: &str| {
            FIELDS.map(|(name, _)| {
                form.get(&format!("{prefix}{name}"))
                    .map_or(String::new(), |text| as_sent(text))
            })
        };
        Self {
            typed: read(""),
            opened: read("opened-"),
        }
    }

    /// Takes in what others have saved since the form was opened, and lists the fields that both have changed.
    fn catch_up(&mut self, stored: Texts) -> Violations {
        let mut clashes = Violations::new();
        for (at, theirs) in stored
            .iter()
            .enumerate()
            .filter(|(at, theirs)| **theirs != self.opened[*at])
        {
            if self.typed[at] == self.opened[at] {
                self.typed[at].clone_from(theirs);
            } else if self.typed[at] != *theirs {
                let message = format!(
                    "someone else has changed this to “{theirs}”; save again to replace that"
                );
                clashes.add(FIELDS[at].0, "changed", message);
            }
        }
        self.opened = stored;
        clashes
    }

    fn applied_to(&self, old: &Package) -> Package {
        let [
            name,
            version,
            description,
            keywords,
            categories,
            license,
            repository,
        ] = self.typed.clone();
        // A list that was not touched is kept as it is, even if a label holds a comma.
        let list = |typed: String, old: &[String]| {
            if typed == old.join(", ") {
                old.to_vec()
            } else {
                labels(typed.split(','))
            }
        };
        Package {
            name,
            version,
            description,
            keywords: list(keywords, &old.keywords),
            categories: list(categories, &old.categories),
            license: filled(license),
            repository: filled(repository),
            ..*old
        }
    }
}

/// The document's rules, and two more for what people type.
fn mistakes(package: &Package) -> Violations {
    let error = package.validate().err();
    let mut all = error
        .and_then(|error| error.violations().cloned())
        .unwrap_or_default();
    if semver::Version::parse(&package.version).is_err() {
        all.add("version", "version", "must be a version such as 1.4.0");
    }
    if package
        .repository
        .as_deref()
        .is_some_and(|address| !is_web_address(address))
    {
        all.add("repository", "url", "must start with https:// or http://");
    }
    all
}

pub async fn show(
    State(site): State<Site>,
    Path(id): Path<i64>,
    RawQuery(query): RawQuery,
) -> Result<Html<String>, Failure> {
    let stored = texts(
        &site
            .database
            .get(id)
            .await?
            .ok_or_else(Failure::not_found)?,
    );
    let draft = Draft {
        typed: stored.clone(),
        opened: stored,
    };
    let notice = layout::notice(&Params::parse(&query.unwrap_or_default()));
    Ok(form(id, &draft, &Violations::new(), notice))
}

pub async fn save(
    State(site): State<Site>,
    Path(id): Path<i64>,
    Form(fields): Form<BTreeMap<String, String>>,
) -> Response {
    let mut draft = Draft::of(&fields);
    let (status, violations, why) = match store(&site, id, &mut draft).await {
        Ok(None) => return saved(&site, id, &draft.typed[0]).await.into_response(),
        Ok(Some(refusal)) => refusal,
        Err(error) => {
            eprintln!("database: {error}");
            (
                StatusCode::INTERNAL_SERVER_ERROR,
                Violations::new(),
                "The database failed; try again shortly.",
            )
        }
    };
    let alert = html! { p.failure role="alert" tabindex="-1" autofocus[violations.is_empty()] { "Nothing was saved. " (why) } };
    (status, form(id, &draft, &violations, alert)).into_response()
}

/// Saves the draft, or says why not.
async fn store(
    site: &Site,
    id: i64,
    draft: &mut Draft,
) -> Fallible<Option<(StatusCode, Violations, &'static str)>> {
    while let Some(stored) = site.database.get(id).await? {
        let clashes = draft.catch_up(texts(&stored));
        if !clashes.is_empty() {
            return Ok(Some((
                StatusCode::CONFLICT,
                clashes,
                "Someone else has changed the marked fields.",
            )));
        }
        let package = draft.applied_to(&stored);
        let mistakes = mistakes(&package);
        if !mistakes.is_empty() {
            return Ok(Some((
                StatusCode::UNPROCESSABLE_ENTITY,
                mistakes,
                "Correct the marked fields.",
            )));
        }
        if site.database.replace(&stored, &package).await? {
            return Ok(None);
        }
    }
    Ok(Some((
        StatusCode::NOT_FOUND,
        Violations::new(),
        "The package does not exist any more.",
    )))
}

/// The edit is safe now. A short wait lets the search show it; in an outage, the form shows it.
async fn saved(site: &Site, id: i64, name: &str) -> Redirect {
    match tokio::time::timeout(Duration::from_secs(3), drained(&site.outbox)).await {
        Ok(Ok(())) => Redirect::to(&format!(
            "/?{}",
            Params::from_iter([("q", name), ("saved", "indexed")])
        )),
        _ => Redirect::to(&format!("/packages/{id}/edit?saved=waiting")),
    }
}

async fn drained(outbox: &Outbox) -> esodm::Result<()> {
    while outbox.status().await?.pending > 0 {
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    Ok(())
}

fn form(id: i64, draft: &Draft, violations: &Violations, message: Markup) -> Html<String> {
    let content = html! {
        main.sheet id="content" tabindex="-1" {
            h1 { "Edit package" }
            (message)
            form method="post" action={ "/packages/" (id) "/edit" } {
                @for (at, (name, label)) in FIELDS.into_iter().enumerate() {
                    @let (value, is_wrong) = (&draft.typed[at], violations.at(name).next().is_some());
                    @let invalid = is_wrong.then_some("true");
                    input type="hidden" name={ "opened-" (name) } value=(draft.opened[at]);
                    label {
                        (label)
                        @if name == "description" {
                            textarea name=(name) rows="4" aria-invalid=[invalid] autofocus[is_wrong] { (value) }
                        } @else {
                            input name=(name) value=(value) aria-invalid=[invalid] autofocus[is_wrong];
                        }
                        // A path such as `keywords[2]` is that of one item.
                        @for violation in violations.at(name) {
                            span.failure { @if violation.path() != name { "each " } (violation.message()) }
                        }
                    }
                }
                button id="save" { "Save" }
                a href="/" { "Cancel" }
            }
        }
    };
    layout::page("Edit package", &Params::default(), content)
}
