//! One call migrates every member of a pattern.

use esodm::Result;
use esodm::index::Outcome;
use esodm::prelude::*;
use esodm_testkit::TestClient;

use crate::index::support::{definition, get};

macro_rules! logs {
    ($($name:ident, $revision:literal { $($field:ident: $kind:ty),* })*) => {$(
        #[derive(Debug, PartialEq, Serialize, Deserialize, Document)]
        #[es(index = "logs-*", index_with = |log| format!("logs-{}", log.app), revision = $revision)]
        struct $name {
            #[es(id)]
            app: String,
            $($field: $kind,)*
        }
    )*};
}

logs! {
    Old, 1 { level: String, noise: bool }
    New, 2 { level: i64 }
}

#[esodm_testkit::test]
async fn every_member_moves_and_older_code_leaves_them_and_the_template(
    es: TestClient,
) -> Result<()> {
    let es = es.without_auto_init();
    Old::init(&es).await?;
    Old::save_all(
        &es,
        ["a", "b"].map(|app| Old {
            app: app.into(),
            level: "warn".into(),
            noise: true,
        }),
    )
    .await?;
    let template = es.index_template(format!("{}logs-any.esodm", es.prefix()));
    let before = (template.get().await?, get(&es, "logs-*").await?);
    assert_eq!(
        New::init(&es).await.unwrap_err().kind(),
        ErrorKind::MappingMismatch
    );
    assert_eq!((template.get().await?, get(&es, "logs-*").await?), before);

    let migrate = || {
        New::migrate(&es).transform(|old: Old| New {
            app: old.app,
            level: 3,
        })
    };
    assert_eq!(migrate().dry_run().await?.sampled, 2);
    let report = migrate().await?;
    assert_eq!(
        (report.outcome, report.members.len(), report.copied),
        (Outcome::Swapped, 2, 2)
    );
    assert_eq!(Old::migrate(&es).await?.outcome, Outcome::Superseded);
    New {
        app: "c".into(),
        level: 1,
    }
    .save(&es)
    .await?;
    assert!(New::plan(&es).await?.differences.is_empty());
    assert_eq!(
        definition(&es, "logs-a").await?["mappings"]["properties"],
        New::mapping()["properties"]
    );
    let all = New::all()
        .sort(New::fields().app.asc())
        .fetch_all(&es)
        .await?;
    assert_eq!(Vec::from_iter(all.iter().map(|log| log.level)), [3, 3, 1]);

    // The new member is a plain index, and is left so.
    assert_eq!(migrate().await?.outcome, Outcome::Unchanged);
    Ok(())
}
