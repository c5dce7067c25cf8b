use esodm::cli::Commands;
use esodm::prelude::*;
use esodm_testkit::TestClient;

use super::{Book, book, on_books, run};

#[derive(Debug, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "books", dynamic = false)]
struct Newer {
    #[es(id)]
    isbn: String,
    year: String,
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "foreign", managed = false)]
struct Foreign {
    name: String,
}

fn newer() -> Commands {
    Commands::new().transform(|old: Book| Newer {
        isbn: old.isbn,
        year: format!("AD {}", old.year),
    })
}

#[esodm_testkit::test]
async fn an_index_is_planned_made_migrated_and_rolled_back(es: TestClient) -> esodm::Result<()> {
    let es = es.without_auto_init();
    assert_eq!(
        on_books(&es, &["mapping"]).await.1["result"]["mappings"],
        Book::mapping()
    );
    assert_eq!(on_books(&es, &["init", "--dry-run"]).await.0, 0);
    assert_eq!(on_books(&es, &["plan"]).await.0, 3);
    assert_eq!(on_books(&es, &["init"]).await.0, 0);
    assert_eq!(on_books(&es, &["plan"]).await.0, 0);
    book("a", 1972).save(&es).await?;

    assert_eq!(run(newer(), &es, &["init"]).await.0, 1);
    let (code, plan) = run(newer(), &es, &["migrate", "--dry-run"]).await;
    assert!(code == 0 && plan.contains("year"), "{plan}");
    assert_eq!(Book::get(&es, "a").await?, Some(book("a", 1972)));
    assert_eq!(run(newer(), &es, &["migrate"]).await.0, 0);
    assert_eq!(Newer::get(&es, "a").await?.unwrap().year, "AD 1972");

    let (_, status) = run(newer(), &es, &["status"]).await;
    assert!(
        status.contains("books-000002  1 documents") && status.contains("retired"),
        "{status}"
    );
    assert!(
        run(newer(), &es, &["rollback", "--dry-run"])
            .await
            .1
            .contains("books-000001")
    );
    assert_eq!(run(newer(), &es, &["rollback"]).await.0, 0);
    assert_eq!(Book::get(&es, "a").await?, Some(book("a", 1972)));
    Ok(())
}

#[esodm_testkit::test]
async fn nothing_is_destroyed_without_a_yes(es: TestClient) -> esodm::Result<()> {
    book("a", 1972).save(&es).await?;
    Foreign {
        name: "kept".into(),
    }
    .save(&es)
    .await?;
    assert_eq!(on_books(&es, &["migrate", "--force"]).await.0, 0);
    for command in ["prune", "drop"] {
        let (code, refusal) = on_books(&es, &[command]).await;
        assert!(
            code == 1 && refusal["error"].as_str().unwrap().contains("--yes"),
            "{refusal}"
        );
        assert_eq!(on_books(&es, &[command, "--yes", "--dry-run"]).await.0, 0);
    }
    assert_eq!(Book::index_status(&es).await?.indexes.len(), 2);
    assert_eq!(on_books(&es, &["prune", "--yes"]).await.0, 0);
    assert_eq!(Book::index_status(&es).await?.indexes.len(), 1);

    let both = || Commands::new().document::<Book>().document::<Foreign>();
    assert_eq!(
        run(both(), &es, &["drop", "--yes", "--type", "boks"])
            .await
            .0,
        1
    );
    assert_eq!(
        run(both(), &es, &["drop", "--yes", "--type", "foreign"])
            .await
            .0,
        0
    );
    assert_eq!(Book::all().count(&es).await?, 1);
    assert_eq!(run(both(), &es, &["drop", "--yes"]).await.0, 0);
    assert!(!es.index("books").exists().await? && es.index("foreign").exists().await?);
    Ok(())
}
