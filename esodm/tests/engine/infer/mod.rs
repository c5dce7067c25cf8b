//! `esodm infer`, run as a program.

#![cfg(feature = "cli")]

mod data;

/// What the command prints for `odd.json`.
mod odd {
    include!("odd.rs.expected");
}

use std::process::{Command, Output};

use esodm::prelude::*;
use esodm_testkit::TestClient;
use serde_json::{Value, json};

const DEFINITION: &str = include_str!("odd.json");

fn infer(arguments: &[&str]) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_esodm"));
    command
        .arg("infer")
        .args(arguments)
        .env_remove("ESODM_URL")
        .output()
        .unwrap()
}

fn printed(arguments: &[&str]) -> String {
    let output = infer(arguments);
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn any_field_names_give_code_that_maps_as_the_original() {
    assert_eq!(
        printed(&["tests/engine/infer/odd.json", "--name", "Odd"]),
        include_str!("odd.rs.expected")
    );
    let original: Value = serde_json::from_str(DEFINITION).unwrap();
    assert_eq!(odd::Odd::mapping(), original["mappings"]);
}

#[test]
fn a_mapping_is_found_however_it_was_saved() {
    let mapping = &serde_json::from_str::<Value>(DEFINITION).unwrap()["mappings"];
    let utf16 = format!("\u{feff}{DEFINITION}").replace('\n', "\r\n");
    let mut files = vec![
        utf16
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<u8>>(),
    ];
    let template = json!({ "template": { "mappings": mapping } });
    let wrappers = [
        mapping.clone(),
        json!({ "odd": { "mappings": mapping } }),
        json!({ "mappings": { "_doc": mapping } }),
        json!({ "index_templates": [{ "name": "any", "index_template": template }] }),
    ];
    files.extend(wrappers.map(|json| json.to_string().into_bytes()));
    let commented = DEFINITION
        .replacen('{', "{ // a {\n# b\n/* \"c\" */", 1)
        .replace("\"keyword\"", "\"\"\"keyword\"\"\"");
    let pasted = [
        format!("DELETE /odd\n\nPUT /odd?pretty\n{commented}\nPUT /odd/_doc/1\n{{\"a\": 1,}}"),
        format!("Create it so:\n\n```json\n{DEFINITION}\n```\n"),
        format!(
            "curl -X PUT 'http://localhost:9200/odd' \\\n  -H 'Content-Type: application/json' -d'\n{DEFINITION}'"
        ),
    ];
    files.extend(pasted.map(String::into_bytes));
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("odd.json");
    for bytes in files {
        std::fs::write(&path, bytes).unwrap();
        assert_eq!(
            printed(&[path.to_str().unwrap(), "--name", "Odd"]),
            include_str!("odd.rs.expected")
        );
    }
}

#[test]
fn bad_input_is_refused_with_the_way_out() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("input.json");
    for (content, name, expected) in [
        ("", "Book", "it has no documents"),
        ("1,2\n3,4\n", "Book", "has no header"),
        ("a,b,a\n1,2,3\n", "Book", "two columns are called \"a\""),
        ("{\"a\": 1}\n{\"a\" 2}", "Book", "line 2"),
        (
            "PUT a\n{\"mappings\":\n{\"a\" 1}}",
            "Book",
            "not valid JSON in line 3",
        ),
        (r#"{"_version": 1}"#, "Book", "can be called \"_version\""),
        (
            r#"{"properties": {"title": "text"}}"#,
            "Book",
            "`title` of Book is defined as \"text\"",
        ),
        (DEFINITION, "my book", "cannot name the struct"),
    ] {
        std::fs::write(&path, content).unwrap();
        let output = infer(&[path.to_str().unwrap(), "--name", name]);
        let complaint = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(1) && complaint.contains(expected),
            "{complaint}"
        );
    }
}

#[esodm_testkit::test]
async fn a_live_index_shows_its_lists_and_options(es: TestClient) -> esodm::Result<()> {
    es.index("live")
        .create(&serde_json::from_str::<Value>(DEFINITION).unwrap())
        .await?;
    for source in [
        json!({ "id": 1, "type": "a", "place": [1.0, 2.0], "2fa": true }),
        json!({ "id": 2, "type": ["a", "b"], "place": "1,2", "2fa": null }),
    ] {
        let write = es
            .request(esodm::http::Method::POST, "/live/_doc")
            .json(&source);
        write.param("routing", "a").param("refresh", true).await?;
    }
    let code = printed(&[
        &format!("{}/{}live", es.url(), es.prefix()),
        "--name",
        "Live",
    ]);
    for expected in [
        "pub id: i64,",
        "pub r#type: Vec<String>,",
        "pub place: GeoPoint,",
        "pub field_2fa: Option<bool>,",
    ] {
        assert!(code.contains(expected), "{expected} is not in\n{code}");
    }
    assert!(
        !code.contains("uuid") && code.contains("number_of_shards"),
        "{code}"
    );
    Ok(())
}

#[test]
fn hits_and_exports_are_sampled_by_their_sources() {
    let folder = tempfile::tempdir().unwrap();
    let [mapping, documents] = ["mapping", "documents"].map(|name| folder.path().join(name));
    std::fs::write(&mapping, r#"{"properties": {"tags": {"type": "keyword"}}}"#).unwrap();
    std::fs::write(
        &documents,
        r#"{"_esodm":1,"_id":"a","_source":{"tags":["x"]}}"#,
    )
    .unwrap();
    let [mapping, documents] = [&mapping, &documents].map(|path| path.to_str().unwrap());
    let code = printed(&[
        mapping,
        "--name",
        "Post",
        "--documents",
        documents,
        "--sample",
        "1",
    ]);
    assert!(
        code.contains("tags: Vec<String>") && !code.contains("flatten"),
        "{code}"
    );
}
