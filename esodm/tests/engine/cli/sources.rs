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
