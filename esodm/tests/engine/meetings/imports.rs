//! `import` and `export` with faults, runs and lookalike names.

use std::fs;
use std::process::ExitCode;

use clap::Parser;
use esodm::Result;
use esodm::cli::{Args, Commands};
use esodm::prelude::*;
use esodm_testkit::TestClient;
use tempfile::TempDir;

use super::faults::{cut_short, garble_reply, html_400, interleave, is_block, is_bulk};
use super::logs::{Log, Run, Table, log};

/// A folder for one file of records.
struct Folder(TempDir);

impl Folder {
    fn with(logs: impl IntoIterator<Item = Log>) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        let line = |log| serde_json::to_string(&log).unwrap() + "\n";
        fs::write(folder.file(), String::from_iter(logs.into_iter().map(line))).unwrap();
        folder
    }

    fn file(&self) -> String {
        self.0.path().join("logs.ndjson").display().to_string()
    }

    fn has_rejects(&self) -> bool {
        fs::read_dir(self.0.path()).unwrap().count() > 1
    }

    async fn run(&self, es: &Client, command: &str) -> ExitCode {
        let args = Args::parse_from(["program", command, &self.file(), "--yes"]);
        let commands = Commands::new().document::<Log>().output(std::io::sink());
        commands.run(es, args).await
    }
}

#[esodm_testkit::test]
async fn a_refused_import_rejects_no_record(es: TestClient) -> Result<()> {
    let table = Table::seed(&es).await?;
    let folder = Folder::with((0..10).map(|id| log(id, "a", 1)));
    let mut output = tempfile::NamedTempFile::new().unwrap();
    let args = Args::parse_from(["program", "import", &folder.file(), "--json"]);
    let commands = Commands::new().document::<Log>();
    let commands = commands.output(output.as_file_mut().try_clone().unwrap());
    let code = commands.run(&html_400(&es, is_bulk), args).await;
    let output = fs::read_to_string(output).unwrap();
    assert!(output.contains(r#""rejected":0,"failed":10"#), "{output}");
    assert_eq!((code, folder.has_rejects()), (ExitCode::FAILURE, true));
    table.assert_is_indexed(&es).await
}

#[esodm_testkit::test]
async fn an_import_goes_on_after_a_cut_reply(es: TestClient) -> Result<()> {
    let table = Table::seed(&es).await?;
    let folder = Folder::with((5..15).map(|id| table.set(log(id, "a", 1))));
    let proxied = garble_reply(&es, is_bulk, cut_short);
    let code = folder.run(&proxied, "import").await;
    assert_eq!((code, folder.has_rejects()), (ExitCode::SUCCESS, false));
    table.assert_is_indexed(&es).await
}

#[esodm_testkit::test]
async fn an_export_during_a_migration_puts_each_document_back_once(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let (from, to) = (&es.with_prefix("from-"), &es.with_prefix("to-"));
    let table = Run::SecondMigration.prepare(from).await?;
    let lookalike = table.set(log(10, "a-202401", 0));
    lookalike.clone().save(from).await?;

    let folder = Folder::with([]);
    let export = async {
        assert_eq!(folder.run(from, "export").await, ExitCode::SUCCESS);
        Ok(())
    };
    let migrate = async |es: &Client| Run::SecondMigration.start(es).await;
    interleave(from, is_block, migrate, export).await?;
    let exported = fs::read_to_string(folder.file()).unwrap();
    assert_eq!(exported.lines().count(), 11, "{exported}");

    Log::init(to).await?;
    assert_eq!(folder.run(to, "import").await, ExitCode::SUCCESS);
    let home = to.with_index::<Log>("logs-a-202401");
    assert_eq!(Log::get(&home, 10).await?, Some(lookalike));
    table.assert_is_indexed(to).await
}
