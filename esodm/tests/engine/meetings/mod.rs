//! Two features at once, or a feature and a fault.

mod dead_runs;
pub mod faults;
mod filters;
#[cfg(feature = "cli")]
mod imports;
mod logs;
mod lookalikes;
mod lost_replies;
mod outages;
mod proxies;
mod readers;
mod rebuilds;
#[cfg(feature = "sqlx")]
mod relays;
mod rollovers;
mod writers;

/// Makes a test of each function for each [`logs::Run`].
macro_rules! for_each_run {
    ($($case:ident),* $(,)?) => {$(
        mod $case {
            $crate::meetings::for_each_run!(@test $case, first_migration, FirstMigration);
            $crate::meetings::for_each_run!(@test $case, second_migration, SecondMigration);
            $crate::meetings::for_each_run!(@test $case, rollback, Rollback);
        }
    )*};
    (@test $case:ident, $name:ident, $run:ident) => {
        #[esodm_testkit::test]
        async fn $name(es: esodm_testkit::TestClient) -> esodm::Result<()> {
            let (es, run) = (es.without_auto_init(), $crate::meetings::logs::Run::$run);
            let table = run.prepare(&es).await?;
            super::$case(&es, run, table).await
        }
    };
}
use for_each_run;
