use std::fs;
use std::io::Write;

use esodm::cli::Commands;
use esodm::http::Method;
use esodm::prelude::*;
use esodm_testkit::{Fault, TestClient};
use serde_json::json;

use super::{Book, book, on_books, run};

const ONE: &str = r#"{"isbn": "é", "year": 1972}"#;
const TWO: &str = r#"{"isbn": "b", "year": "1990"}"#;

#[esodm_testkit::test]
async fn files_import_as_people_save_them(es: TestClient) -> esodm::Result<()> {
    let lines = format!("\u{feff}{ONE}\r\n\r\n{TWO}");
    let mut zipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    zipped.write_all(lines.as_bytes()).unwrap();
    let files = [
        lines.clone().into_bytes(),
        lines.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        zipped.finish().unwrap(),
        format!("[\n{ONE},\n{TWO}\n]\n").into_bytes(),
        format!("{ONE}\n{{\"_id\": \"b\", \"_source\": {{\"year\": 1990}}}}").into_bytes(),
    ];
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("books");
    for bytes in files {
        fs::write(&path, bytes).unwrap();
        assert_eq!(
            on_books(&es, &["import", path.to_str().unwrap()]).await.0,
            0
        );
        let found = Book::all()
            .sort(Book::fields().year.asc())
            .fetch_all(&es)
            .await?;
        assert_eq!(found, [book("é", 1972), book("b", 1990)]);
        Book::delete_all(&es, ["é", "b"]).await?;
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    Ok(())
}

#[esodm_testkit::test]
async fn bad_records_are_set_aside_and_the_rest_goes_on(es: TestClient) -> esodm::Result<()> {
    let bad = [
        r#"{"isbn": "broken" "year": 1}"#,
        r#"{"isbn": "rule", "year": 1}"#,
        r#"{"isbn": "fraction", "year": 1972.5}"#,
        r#"{"isbn": "unknown", "year": 1972, "yaer": 1}"#,
        r#"{"isbn": "engine", "year": 1972, "pages": "many"}"#,
    ];
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("books.ndjson");
    fs::write(&path, format!("{ONE}\n{}\n{TWO}\n", bad.join("\n"))).unwrap();
    let file = path.to_str().unwrap();

    let (code, dry) = on_books(&es, &["import", file, "--dry-run"]).await;
    assert_eq!((code, &dry["result"]["rejected"]), (1, &json!(4)));
    assert_eq!(Book::all().count(&es).await?, 0);

    let (code, line) = on_books(&es, &["import", file]).await;
    let rejects = format!("{file}.rejects.ndjson");
    let expected = json!({ "imported": 2, "replaced": 0, "rejected": 5, "rejects_file": rejects });
    assert_eq!((code, &line["result"]), (1, &expected));
    assert_eq!(fs::read_to_string(&rejects).unwrap(), bad.join("\n") + "\n");

    let (_, again) = on_books(&es, &["import", file, "--ignore-unknown"]).await;
    assert_eq!(
        again["result"]["rejects_file"],
        format!("{file}.rejects-2.ndjson")
    );
    assert_eq!(Book::all().count(&es).await?, 3);
    assert_eq!(
        on_books(&es, &["import", file, "--rejects", file]).await.1["kind"],
        "Validation"
    );
    Ok(())
}

/// Exports outlive releases, so this text must keep importing.
const EXPORT_1: &str = concat!(
    r#"{"_esodm":1,"_id":"a/b","_routing":"north","_source":{"year":1, "unknown":1.10,"big":18446744073709551616}}"#,
    "\n"
);

#[esodm_testkit::test]
async fn an_export_imports_byte_for_byte(es: TestClient, other: TestClient) -> esodm::Result<()> {
    Book::init(&es).await?;
    let source = "{\"year\":1,\n\"unknown\":1.10,\"big\":18446744073709551616}";
    es.request(Method::PUT, "/books/_doc")
        .segment("a/b")
        .param("routing", "north")
        .body(source)
        .await?;
    let books = || Commands::new().document::<Book>();
    assert_eq!(
        run(books(), &es, &["export"]).await,
        (0, EXPORT_1.to_owned())
    );

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("books.ndjson.gz");
    let file = path.to_str().unwrap();
    assert_eq!(
        on_books(&es, &["export", file]).await.1["result"]["exported"],
        1
    );
    assert_eq!(on_books(&es, &["export", file]).await.0, 1);
    es.inject(Fault::status(400).on("_search"));
    assert_eq!(on_books(&es, &["export", file, "--yes"]).await.0, 1);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);

    assert_eq!(on_books(&other, &["import", file]).await.0, 0);
    assert_eq!(run(books(), &other, &["export"]).await.1, EXPORT_1);
    Ok(())
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "visits-*", index_with = |visit| format!("visits-{}", visit.day))]
struct Visit {
    day: u8,
}

#[esodm_testkit::test]
async fn computed_names_and_generated_ids_survive(
    es: TestClient,
    other: TestClient,
) -> esodm::Result<()> {
    Visit::save_all(&es, [Visit { day: 1 }, Visit { day: 2 }]).await?;
    // A migration's numbered index and a route's prefix stay out of the export.
    Visit::migrate(&es.with_index::<Visit>("visits-2")).await?;
    let other = other.with_cluster::<Visit>(&other.with_prefix("far-"));
    let visits = || Commands::new().document::<Visit>();
    let (_, exported) = run(visits(), &es, &["export"]).await;
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, &exported).unwrap();
    assert_eq!(
        run(visits(), &other, &["import", file.path().to_str().unwrap()])
            .await
            .0,
        0
    );
    let (_, again) = run(visits(), &other, &["export"]).await;
    let lines = |text: &str| {
        text.lines()
            .map(str::to_owned)
            .collect::<std::collections::BTreeSet<_>>()
    };
    assert!(exported.contains(r#""_index":"visits-2""#), "{exported}");
    assert_eq!(lines(&again), lines(&exported));

    // Without the format's mark they are plain hits, which keep their ids too.
    fs::write(&file, exported.replace(r#""_esodm":1,"#, "")).unwrap();
    assert_eq!(
        run(visits(), &other, &["import", file.path().to_str().unwrap()])
            .await
            .0,
        0
    );
    assert_eq!(Visit::all().count(&other).await?, 2);
    Ok(())
}

#[esodm_testkit::test]
async fn a_missing_index_is_not_blamed_on_the_records(es: TestClient) {
    let es = es.without_auto_init();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("books.ndjson");
    fs::write(&path, ONE).unwrap();
    let (code, output) = run(
        Commands::new().document::<Book>(),
        &es,
        &["import", path.to_str().unwrap(), "--json"],
    )
    .await;
    assert!(code == 1 && output.contains("run `init` first"), "{output}");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}
