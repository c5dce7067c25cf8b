//! Rebuilding an index whose `_source` lacks a field.

use esodm::Result;
use esodm::index::Outcome;
use esodm::prelude::*;
use esodm::sync::{Indexer, Source, SourceResult};
use esodm_testkit::TestClient;

use super::faults::{interleave, is_block};
use super::logs::{Table, log};

#[derive(Serialize, Deserialize, Document)]
#[es(index = "summaries", raw = r#"{"_source": {"excludes": ["count"]}}"#)]
struct Summary {
    #[es(id)]
    id: i64,
    count: Option<i64>,
}

struct Summaries(Table);

impl Source for Summaries {
    type Document = Summary;

    async fn ids(&self, after: Option<&i64>, limit: usize) -> SourceResult<Vec<i64>> {
        self.0.ids(after, limit).await
    }

    async fn load(&self, ids: &[i64]) -> SourceResult<Vec<Summary>> {
        let rows = self.0.load(ids).await?.into_iter();
        let summaries = rows.map(|row| Summary {
            id: row.id,
            count: Some(row.count),
        });
        Ok(summaries.collect())
    }
}

async fn populated(es: &Client) -> Result<(Table, Indexer<Summary>)> {
    let table = Table::default();
    (0..10).for_each(|id| _ = table.set(log(id, "a", 1)));
    let indexer = Indexer::new(Summaries(table.clone()));
    indexer.populate(es).await?;
    Ok((table, indexer))
}

async fn with_count(es: &Client, count: i64) -> Result<u64> {
    Summary::refresh(es).await?;
    let search = Summary::filter(Summary::fields().count.eq(count));
    search.count(es).await
}

#[esodm_testkit::test]
async fn a_rebuild_needs_no_source(es: TestClient) -> Result<()> {
    let (table, indexer) = populated(&es).await?;
    table.set(log(3, "a", 2));
    assert_eq!(indexer.rebuild(&es).await?.outcome, Outcome::Swapped);
    assert_eq!(
        (with_count(&es, 1).await?, with_count(&es, 2).await?),
        (9, 1)
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_row_synced_during_a_rebuild_keeps_its_excluded_field(es: TestClient) -> Result<()> {
    let (table, indexer) = populated(&es).await?;
    let sync = async {
        let ids = [table.set(log(3, "a", 2)).id, table.remove(4)];
        indexer.sync(&es, ids).await.map(drop)
    };
    interleave(&es, is_block, async |es| indexer.rebuild(es).await, sync).await?;
    assert_eq!(
        (with_count(&es, 1).await?, with_count(&es, 2).await?),
        (8, 1)
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_copy_that_would_lose_the_field_is_still_refused(es: TestClient) -> Result<()> {
    populated(&es).await?;
    let error = Summary::migrate(&es).force().await.unwrap_err();
    assert!(error.to_string().contains("`_source`"), "{error}");
    assert_eq!(with_count(&es, 1).await?, 10);
    Ok(())
}
