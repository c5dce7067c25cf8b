//! The plan knows which documents a type cannot read.

use esodm::Result;
use esodm::index::{Outcome, Plan, Remedy};
use esodm::prelude::*;
use esodm_testkit::TestClient;

use crate::index::support::{get, indexes};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, FieldType)]
enum Binding {
    Paper,
    Cloth,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, FieldType)]
enum OnlyPaper {
    Paper,
}

macro_rules! books {
    ($($name:ident, $part:ident: $stock:ty, $binding:ty, $shelf:ty;)*) => {$(
        #[derive(Serialize, Deserialize, Object)]
        struct $part {
            binding: $binding,
        }

        #[derive(Serialize, Deserialize, Document)]
        #[es(index = "books")]
        struct $name {
            #[es(id)]
            id: i64,
            stock: $stock,
            #[es(nested)]
            parts: Vec<$part>,
            shelf: $shelf,
        }
    )*};
}

books! {
    Wide, WidePart: i64, Binding, Option<String>;
    Unsigned, UnsignedPart: u32, Binding, Option<String>;
    Paperback, PaperbackPart: i64, OnlyPaper, Option<String>;
    Shelved, ShelvedPart: i64, Binding, String;
}

fn unreadable(plan: &Plan) -> Vec<(&str, u64)> {
    let found = plan
        .differences
        .iter()
        .filter(|found| found.remedy == Remedy::Transform);
    found
        .map(|found| (found.field.as_str(), found.documents.unwrap()))
        .collect()
}

/// Each narrower type fails at a few documents in the middle.
async fn counts_each_kind(es: &Client, documents: i64) -> Result<()> {
    let is_among =
        |id: i64, count: i64, from: i64| (from..from + count).contains(&(id - documents / 2));
    let book = |id| Wide {
        id,
        stock: if is_among(id, 1, 0) { -1 } else { 1 },
        parts: vec![WidePart {
            binding: if is_among(id, 2, 1) {
                Binding::Cloth
            } else {
                Binding::Paper
            },
        }],
        shelf: (!is_among(id, 3, 3)).then(|| "a".into()),
    };
    Wide::init(es).await?;
    Wide::save_all(es, (0..documents).map(book)).await?;
    assert!(Wide::plan(es).await?.is_empty());
    assert_eq!(unreadable(&Unsigned::plan(es).await?), [("stock", 1)]);
    assert_eq!(
        unreadable(&Paperback::plan(es).await?),
        [("parts.binding", 2)]
    );
    let plan = Shelved::plan(es).await?;
    assert_eq!(unreadable(&plan), [("shelf", 3)]);
    let text = plan.to_string();
    assert!(
        !plan.is_empty()
            && [
                "3 stored documents",
                "serde(default)",
                "`Option`",
                "`transform`"
            ]
            .iter()
            .all(|part| text.contains(part)),
        "{text}"
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_small_index_is_read_whole(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    counts_each_kind(&es, 20).await?;
    Ok(())
}

#[esodm_testkit::test]
async fn a_large_index_is_read_only_if_a_witness_fails(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    counts_each_kind(&es, 10_500).await?;
    let (_, requests) = es.capture(Wide::plan(&es)).await;
    assert_eq!(
        requests
            .iter()
            .filter(|request| request.path().ends_with("_search"))
            .count(),
        2
    );
    Ok(())
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "notes")]
struct Note {
    #[es(id)]
    id: i64,
}

#[derive(Debug, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "notes")]
struct Titled {
    #[es(id)]
    id: i64,
    title: String,
}

#[esodm_testkit::test]
async fn a_transform_runs_for_a_new_required_field_even_after_init(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let titled = |id, title: &str| Titled {
        id,
        title: title.into(),
    };
    let migrate = || Titled::migrate(&es).transform(move |old: Note| titled(old.id, "none"));
    Note::init(&es).await?;
    Note::save_all(&es, (0..2).map(|id| Note { id })).await?;
    assert_eq!(Titled::migrate(&es).await?.unreadable, 2);
    Titled::init(&es).await?;
    titled(2, "own").save(&es).await?;
    assert_eq!(unreadable(&Titled::plan(&es).await?), [("title", 2)]);

    assert_eq!(migrate().await?.outcome, Outcome::Swapped);
    assert_eq!(migrate().await?.outcome, Outcome::Unchanged);
    // A copy of the older code is still writing.
    Note { id: 3 }.save(&es).await?;
    let report = migrate().await?;
    assert_eq!(
        (report.outcome, report.copied),
        (Outcome::UpdatedInPlace, 1)
    );
    let all = Titled::all()
        .sort(Titled::fields().id.asc())
        .fetch_all(&es)
        .await?;
    assert_eq!(
        all,
        [
            titled(0, "none"),
            titled(1, "none"),
            titled(2, "own"),
            titled(3, "none")
        ]
    );
    assert_eq!(indexes(&es, "notes").await?, ["notes-000002"]);
    Ok(())
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "notes", settings(refresh_interval = "5s"))]
struct Retyped {
    #[es(id)]
    id: String,
    added: Option<bool>,
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "notes", settings(refresh_interval = "5s"))]
struct Refused {
    #[es(id)]
    id: i64,
    #[es(text, analyzer = "absent")]
    added: Option<String>,
}

#[esodm_testkit::test]
async fn a_failed_init_changes_nothing(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    Note::init(&es).await?;
    let before = get(&es, "notes").await?;
    assert_eq!(
        Retyped::init(&es).await.unwrap_err().kind(),
        ErrorKind::MappingMismatch
    );
    assert_eq!(
        Refused::init(&es).await.unwrap_err().kind(),
        ErrorKind::BadRequest
    );
    assert_eq!(get(&es, "notes").await?, before);
    Ok(())
}
