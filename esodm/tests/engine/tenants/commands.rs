//! Exporting, importing, erasing and following a database, for one tenant and for all.

#![cfg(feature = "cli")]

use esodm::cli::Commands;
use esodm::sync::{Indexer, Source, SourceResult};

use super::*;

async fn run(es: &Client, words: &[&str]) -> (u8, String) {
    crate::cli::run(Commands::new().document::<Note>(), es, words).await
}

#[esodm_testkit::test]
async fn a_tenant_is_exported_erased_and_imported(es: TestClient) -> Result<()> {
    let (acme, globex) = two_teams(&es).await?;
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("acme.ndjson");
    let file = path.to_str().unwrap();
    let (code, said) = run(&es, &["export", file, "--json"]).await;
    assert!(code == 1 && said.contains("--tenant"), "{said}");
    assert_eq!(run(&es, &["export", file, "--tenant", "acme"]).await.0, 0);
    let lines = std::fs::read_to_string(file).unwrap();
    let first: Value = serde_json::from_str(lines.lines().min().unwrap()).unwrap();
    assert_eq!(
        first,
        json!({ "_esodm": 1, "_id": "1", "_source": note("acme", 1, 1) })
    );

    for words in [
        &["erase", "--yes"][..],
        &["erase", "--yes", "--across-tenants"],
    ] {
        assert_eq!(run(&es, words).await.0, 1);
    }
    let (_, said) = run(&es, &["erase", "--tenant", "acme", "--dry-run"]).await;
    assert_eq!(said.trim(), "Note: would delete 3");
    assert_eq!(run(&es, &["erase", "--tenant", "acme", "--yes"]).await.0, 0);
    assert_eq!(stars(&es.across_tenants()).await?, [10, 20, 30]);

    assert_eq!(run(&es, &["import", file, "--tenant", "globex"]).await.0, 1);
    assert_eq!(run(&es, &["import", file, "--across-tenants"]).await.0, 0);
    assert_eq!(
        (stars(&acme).await?, stars(&globex).await?),
        (vec![1, 2, 3], vec![10, 20, 30])
    );
    Ok(())
}

struct Table(Vec<Note>);

impl Source for Table {
    type Document = Note;

    async fn ids(&self, after: Option<&String>, limit: usize) -> SourceResult<Vec<String>> {
        let ids = std::collections::BTreeSet::from_iter(self.0.iter().map(|note| note.id.clone()));
        Ok(ids
            .into_iter()
            .filter(|id| Some(id) > after)
            .take(limit)
            .collect())
    }

    async fn load(&self, ids: &[String]) -> SourceResult<Vec<Note>> {
        Ok(Vec::from_iter(
            self.0.iter().filter(|note| ids.contains(&note.id)).cloned(),
        ))
    }
}

#[esodm_testkit::test]
async fn one_table_holds_the_rows_of_all_tenants(es: TestClient) -> Result<()> {
    let (acme, globex) = two_teams(&es).await?;
    let all = es.across_tenants();
    let rows = vec![
        note("acme", 1, 5),
        note("globex", 1, 50),
        note("initech", 2, 500),
    ];
    let table = Indexer::new(Table(rows));
    table.repair(&acme).await?;
    assert_eq!(stars(&all).await?, [5, 10, 20, 30]);
    table.sync(&all, ["1", "2"]).await?;
    assert_eq!(stars(&all).await?, [5, 30, 50, 500]);
    assert_eq!(table.verify(&all).await?.surplus, 1);
    table.rebuild(&all).await?;
    assert_eq!(stars(&globex).await?, [50]);
    assert!(table.verify(&all).await?.is_clean());
    Ok(())
}

#[esodm_testkit::test]
async fn one_tenants_bad_row_does_not_stop_another_tenants(es: TestClient) -> Result<()> {
    two_teams(&es).await?;
    let all = es.across_tenants();
    let twice = [
        note("acme", 1, 5),
        note("acme", 1, 6),
        note("acme", 2, 7),
        note("acme", 2, 8),
    ];
    let rows = twice
        .into_iter()
        .chain([note("", 1, 0), note("globex", 1, 50)]);
    let table = Indexer::new(Table(rows.collect()));
    let error = table.sync(&all, ["1", "2"]).await.unwrap_err();
    assert!(error.to_string().contains("2 of the rows"), "{error}");
    assert_eq!(stars(&all).await?, [1, 2, 3, 30, 50]);
    Ok(())
}

#[esodm_testkit::test]
async fn a_tenant_is_refused_where_it_would_narrow_nothing(es: TestClient) -> Result<()> {
    #[derive(Serialize, Deserialize, Document)]
    #[es(index = "prices")]
    struct Price {
        cents: i32,
    }
    Price { cents: 1 }.save(&es).await?;
    for command in [&["drop", "--yes"][..], &["migrate"], &["export"]] {
        let words = [command, &["--tenant", "acme", "--json"]].concat();
        let (code, said) = crate::cli::run(Commands::new().document::<Price>(), &es, &words).await;
        assert!(code == 1 && said.contains("--tenant"), "{said}");
    }
    assert_eq!(Price::all().count(&es).await?, 1);
    Ok(())
}
