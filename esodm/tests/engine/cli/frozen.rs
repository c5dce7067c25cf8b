//! Scripts depend on the command line and on the JSON, so both may only grow.

use clap::Parser;
use esodm::cli::Args;
use esodm::prelude::*;
use esodm_testkit::TestClient;
use serde_json::json;

use super::{Book, book, on_books};

#[test]
fn every_command_and_flag_parses() {
    let lines = "mapping; status; plan; init; migrate --force; rollback; prune --keep 1; drop; \
        import a --rejects b --ignore-unknown; import -; export; export a; \
        populate --after 1; rebuild; verify; repair";
    for line in lines.split("; ") {
        let line = format!("program {line} --type a --type b --json --dry-run --yes");
        assert!(Args::try_parse_from(line.split(' ')).is_ok(), "{line}");
    }
}

#[esodm_testkit::test]
async fn results_keep_their_keys(es: TestClient) -> esodm::Result<()> {
    let es = es.without_auto_init();
    let name = |suffix: &str| format!("{}books{suffix}", es.prefix());
    let missing = json!({
        "index": name(""), "field": "", "parameter": "", "live": null, "wanted": null,
        "remedy": "create", "reason": "it does not exist",
    });
    let plan = json!({"document": "Book", "name": name(""), "differences": [missing]});
    assert_eq!(
        on_books(&es, &["plan"]).await.1,
        json!({"document": "Book", "dry_run": false, "result": plan})
    );

    Book::init(&es).await?;
    book("a", 1972).save(&es).await?;
    let mut moved = on_books(&es, &["migrate", "--force"]).await.1["result"].take();
    assert!(moved["took"].take().is_f64() && moved["held"].take().is_f64());
    let expected = json!({
        "document": "Book", "name": name(""), "outcome": "swapped", "retired": name("-000001"),
        "live": name("-000002"), "copied": 1, "caught_up": 0, "took": null, "held": null,
    });
    assert_eq!(moved, expected);

    let expected = json!({
        "plan": {"document": "Book", "name": name(""), "differences": []},
        "is_managed": true,
        "indexes": [
            {"name": name("-000002"), "state": "live", "documents": 1, "is_write_blocked": false},
            {"name": name("-000001"), "state": "retired", "documents": 1, "is_write_blocked": true},
        ],
        "previous": name("-000001"),
        "migration": null,
    });
    assert_eq!(on_books(&es, &["status"]).await.1["result"], expected);
    assert_eq!(
        on_books(&es, &["prune", "--yes"]).await.1["result"],
        json!({"indexes": [name("-000001")], "data_stream": null, "template": null})
    );
    Ok(())
}
