//! The commands of a deploy.

use esodm::Result;
use esodm::cli::Commands;
use esodm::prelude::*;
use esodm_testkit::TestClient;

use super::snapshots::{REPOSITORY, register};
use super::{V1, V2, V3, prices, seed, times, to_v2, to_v3};
use crate::cli::run;

async fn code<D: Document>(es: &Client, words: &[&str]) -> u8 {
    run(Commands::new().document::<D>(), es, words).await.0
}

#[esodm_testkit::test]
async fn plan_and_a_dry_run_have_exit_codes(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    V1::init(&es).await?;
    let levels = async || {
        let mut codes = Vec::new();
        for level in ["any", "reindex", "unreadable"] {
            codes.push(code::<V2>(&es, &["plan", "--fail-on", level]).await);
        }
        codes
    };
    assert_eq!(levels().await, [3, 0, 0]);
    seed(&es, 2).await?;
    assert_eq!(levels().await, [3, 3, 3]);
    let failing = Commands::new().try_transform(|_: V1| Err::<V2, _>(esodm::Error::external("no")));
    let (exit, output) = run(failing, &es, &["migrate", "--dry-run"]).await;
    assert!(exit == 3 && output.contains("2 rejected"), "{output}");

    let chained = Commands::new().migration::<V3>(|migrate| migrate.step(to_v2).transform(to_v3));
    assert_eq!(
        run(
            chained,
            &es,
            &["migrate", "--slices", "2", "--rate-limit", "500"]
        )
        .await
        .0,
        0
    );
    assert_eq!(
        [
            code::<V3>(&es, &["plan"]).await,
            code::<V2>(&es, &["plan"]).await,
            code::<V2>(&es, &["migrate"]).await
        ],
        [0, 3, 0]
    );
    assert_eq!(code::<V3>(&es, &["maintain"]).await, 0);
    Ok(())
}

#[esodm_testkit::test]
async fn snapshots_are_taken_listed_and_restored(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    register(&es).await?;
    seed(&es, 2).await?;
    assert_eq!(
        code::<V1>(&es, &["snapshot", REPOSITORY, "--name", "first"]).await,
        0
    );
    assert_eq!(
        run(
            Commands::new().transform(to_v2),
            &es,
            &["migrate", "--snapshot", REPOSITORY]
        )
        .await
        .0,
        0
    );
    let (_, listed) = run(
        Commands::new().document::<V2>(),
        &es,
        &["snapshots", REPOSITORY],
    )
    .await;
    assert!(
        listed.contains("2 snapshots") && listed.contains("first"),
        "{listed}"
    );
    assert_eq!(code::<V2>(&es, &["restore", REPOSITORY, "first"]).await, 1);
    assert_eq!(
        code::<V2>(&es, &["restore", REPOSITORY, "first", "--dry-run"]).await,
        0
    );
    assert_eq!(prices(&es).await?, times(100, 0..2));
    assert_eq!(
        code::<V2>(&es, &["restore", REPOSITORY, "first", "--yes"]).await,
        0
    );
    assert_eq!(prices(&es).await?, times(1, 0..2));
    Ok(())
}
