use esodm::cli::Commands;
use esodm::prelude::*;
use esodm::sync::{Indexer, Source, SourceResult};
use esodm_testkit::TestClient;

use super::run;

#[derive(Debug, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "squares")]
struct Square {
    #[es(id)]
    root: i32,
    square: i32,
}

/// The rows 1 to 5.
struct Squares;

impl Source for Squares {
    type Document = Square;

    async fn ids(&self, after: Option<&i32>, limit: usize) -> SourceResult<Vec<i32>> {
        Ok((after.map_or(1, |root| root + 1)..=5).take(limit).collect())
    }

    async fn load(&self, ids: &[i32]) -> SourceResult<Vec<Square>> {
        let roots = ids.iter().filter(|root| (1..=5).contains(*root));
        Ok(roots
            .map(|&root| Square {
                root,
                square: root * root,
            })
            .collect())
    }
}

#[esodm_testkit::test]
async fn an_index_is_filled_checked_and_mended(es: TestClient) -> esodm::Result<()> {
    let squares = Indexer::new(Squares);
    let code = async |words: &[&str]| run(Commands::new().indexer(&squares), &es, words).await.0;
    assert_eq!(code(&["populate", "--dry-run"]).await, 0);
    assert_eq!(code(&["populate", "--after", "3"]).await, 0);
    assert_eq!(Square::all().count(&es).await?, 2);

    Square { root: 9, square: 0 }.save(&es).await?;
    assert_eq!((code(&["repair"]).await, code(&["verify"]).await), (1, 3));
    assert_eq!(
        (code(&["repair", "--yes"]).await, code(&["verify"]).await),
        (0, 0)
    );

    Square { root: 2, square: 0 }.save(&es).await?;
    let (_, found) = run(
        Commands::new().indexer(&squares),
        &es,
        &["repair", "--yes", "--json"],
    )
    .await;
    let expected = concat!(
        r#"{"document":"Square","dry_run":false,"result":{"found":{"document":"Square","checked":5,"#,
        r#""missing":0,"stale":1,"surplus":0,"failed":0,"drifts":[{"id":"2","kind":"stale","detail":"square"}]},"#,
        r#""mended":{"document":"Square","written":1,"deleted":0,"failed":0,"failures":[]}}}"#,
    );
    assert_eq!(found.trim_end(), expected);

    Square { root: 2, square: 0 }.save(&es).await?;
    assert_eq!(code(&["rebuild"]).await, 0);
    assert_eq!(
        Square::get(&es, 2).await?,
        Some(Square { root: 2, square: 4 })
    );
    assert_eq!(
        run(Commands::new().document::<Square>(), &es, &["verify"])
            .await
            .0,
        1
    );
    Ok(())
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "roots")]
struct Root {
    #[es(id)]
    root: i32,
}

struct Roots;

impl Source for Roots {
    type Document = Root;

    async fn ids(&self, after: Option<&i32>, limit: usize) -> SourceResult<Vec<i32>> {
        Squares.ids(after, limit).await
    }

    async fn load(&self, ids: &[i32]) -> SourceResult<Vec<Root>> {
        Ok(ids.iter().map(|&root| Root { root }).collect())
    }
}

#[esodm_testkit::test]
async fn one_types_id_does_not_skip_anothers_rows(es: TestClient) {
    let both = || {
        Commands::new()
            .indexer(&Indexer::new(Squares))
            .indexer(&Indexer::new(Roots))
    };
    let (code, refusal) = run(both(), &es, &["populate", "--after", "3", "--json"]).await;
    assert!(code == 1 && refusal.contains("`--type`"), "{refusal}");
    assert_eq!(
        run(
            both(),
            &es,
            &["populate", "--after", "3", "--type", "roots"]
        )
        .await
        .0,
        0
    );
}
