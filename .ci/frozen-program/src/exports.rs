//! Exported files.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::ExitCode;

use clap::Parser;
use esodm::cli::{Args, Commands};
use esodm::prelude::*;

use crate::Result;
use crate::models::{Log, logs, logs_a, stored_logs};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "visits", settings(number_of_shards = 2))]
struct Visit {
    #[es(id)]
    id: String,
    #[es(routing)]
    region: String,
}

fn visits() -> [Visit; 2] {
    [("a \"1\"", "north"), ("é", "south")].map(|(id, region)| Visit {
        id: id.into(),
        region: region.into(),
    })
}

async fn run(es: &Client, command: &str, document: &str, file: &Path) {
    let file = file.display().to_string();
    let args = Args::parse_from(["program", command, &file, "--type", document]);
    let commands = Commands::new().document::<Log>().document::<Visit>();
    let code = commands.output(std::io::sink()).run(es, args).await;
    assert_eq!(code, ExitCode::SUCCESS, "{command} {file}");
}

fn lines(file: &Path) -> Result<BTreeSet<String>> {
    Ok(fs::read_to_string(file)?.lines().map(Into::into).collect())
}

async fn init(es: &Client) -> Result {
    Log::init(es).await?;
    Visit::init(es).await?;
    Ok(())
}

pub async fn write(es: &Client, folder: &Path) -> Result {
    init(es).await?;
    Log::save_all(es, logs()).await?;
    Log::migrate(&logs_a(es)).force().await?;
    Visit::save_all(es, visits()).await?;
    run(es, "export", "Log", &folder.join("Log.ndjson")).await;
    run(es, "export", "Visit", &folder.join("Visit.ndjson")).await;
    run(es, "export", "Visit", &folder.join("Visit.ndjson.gz")).await;
    Ok(())
}

pub async fn read(es: &Client, folder: &Path) -> Result {
    let copy = &es.with_prefix("copy-");
    init(copy).await?;
    run(copy, "import", "Log", &folder.join("Log.ndjson")).await;
    run(copy, "import", "Visit", &folder.join("Visit.ndjson.gz")).await;
    assert_eq!(stored_logs(copy).await?, logs());
    assert_eq!(Log::all().count(&logs_a(copy)).await?, 5);
    for visit in visits() {
        let found = Visit::get(copy, &visit.id).routing(&*visit.region).await?;
        assert_eq!(found, Some(visit));
    }

    for (name, es) in [("original", es), ("copy", copy)] {
        for document in ["Log", "Visit"] {
            let again = folder.join(format!("{name}-{document}.ndjson"));
            run(es, "export", document, &again).await;
            let first = folder.join(format!("{document}.ndjson"));
            assert_eq!(lines(&again)?, lines(&first)?);
        }
        Log::drop_index(es).await?;
        Visit::drop_index(es).await?;
    }
    Ok(())
}
