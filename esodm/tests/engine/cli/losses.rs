//! A record that would lose a value is rejected.

use std::marker::PhantomData;

use esodm::cli::Commands;
use esodm::prelude::*;
use esodm_testkit::TestClient;

use super::run;

#[derive(Debug, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "drawings")]
#[serde(tag = "kind", rename_all = "lowercase")]
enum Drawing {
    Blank,
    Note {
        #[serde(default, skip_serializing_if = "String::is_empty")]
        text: String,
        #[es(text)]
        #[serde(skip)]
        words: PhantomData<String>,
    },
    Figure {
        shapes: Vec<Shape>,
    },
    Single(Shape),
}

#[derive(Debug, PartialEq, Serialize, Deserialize, Object)]
#[serde(tag = "form")]
enum Shape {
    Circle { radius: i64 },
    Square { side: i64 },
}

#[esodm_testkit::test]
async fn only_the_named_variants_fields_are_taken(es: TestClient) -> esodm::Result<()> {
    let good = [
        r#"{"kind": "blank", "text": null}"#,
        r#"{"text": "", "kind": "note"}"#,
        r#"{"kind": "figure", "shapes": [{"form": "Circle", "radius": 1.0}]}"#,
        r#"{"kind": "figure", "shapes.form": "Square", "shapes.side": 1}"#,
        r#"{"kind": "single", "form": "Square", "side": 1}"#,
    ];
    let unknown = [
        r#"{"kind": "blank", "text": "lost"}"#,
        r#"{"kind": "note", "side": 1}"#,
        r#"{"kind": "note", "words": "lost"}"#,
        r#"{"kind": "figure", "shapes": [{"form": "Circle", "radius": 1, "side": 2}]}"#,
        r#"{"kind": "figure", "shapes.form": "Square", "shapes.side": 1, "shapes.radius": 2}"#,
        r#"{"kind": "single", "form": "Square", "side": 1, "radius": 2}"#,
        r#"{"_id": "hit", "_source": {"kind": "note", "radius": 1}}"#,
    ];
    let deep = format!(
        r#"{{"kind": "figure", "shapes": {}{}}}"#,
        "[".repeat(9999),
        "]".repeat(9999)
    );
    let broken = [
        r#"{"kind": "single", "form": "Square", "side": 9007199254740993.5}"#,
        r#"{"_id": {}, "_source": {"kind": "blank"}}"#,
        r#"{"_id": "list", "_source": ["blank"]}"#,
        r#"{"_esodm": 2, "_id": "newer", "_source": {"kind": "blank"}}"#,
        r#"["blank"]"#,
        &deep,
    ];
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("drawings");
    std::fs::write(&path, [&good[..], &unknown, &broken].concat().join("\n")).unwrap();
    let rejected = async |option: &[&str], rejects: &str| {
        let words = [&["import", path.to_str().unwrap()], option].concat();
        assert_eq!(
            run(Commands::new().document::<Drawing>(), &es, &words)
                .await
                .0,
            1
        );
        std::fs::read_to_string(folder.path().join(rejects)).unwrap()
    };

    let strict = rejected(&[], "drawings.rejects.ndjson").await;
    assert_eq!(
        Vec::from_iter(strict.lines()),
        [&unknown[..], &broken].concat()
    );
    assert_eq!(Drawing::all().count(&es).await?, good.len() as u64);
    let lenient = rejected(&["--ignore-unknown"], "drawings.rejects-2.ndjson").await;
    assert_eq!(Vec::from_iter(lenient.lines()), broken);
    Ok(())
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "sales")]
struct Sale {
    #[es(format = "epoch_second")]
    at: chrono::DateTime<chrono::Utc>,
    shop: Option<Shop>,
    #[serde(skip_deserializing)]
    score: u32,
}

#[derive(Serialize, Deserialize, Object)]
struct Shop {
    city: String,
}

#[esodm_testkit::test]
async fn what_serde_would_pass_over_is_rejected(es: TestClient) -> esodm::Result<()> {
    let good = [
        r#"{"at": 0, "shop.city": "Oslo"}"#,
        r#"{"at": "2024-01-01T00:00:00Z", "shop": {"city": "Oslo"}}"#,
        r#"{"at": "2024-01-01T00:00:00Z", "shop.city": "Oslo"}"#,
    ];
    let bad = [r#"{"at": 0, "score": 7}"#];
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sales");
    std::fs::write(&path, [&good[..], &bad].concat().join("\n")).unwrap();
    let words = ["import", path.to_str().unwrap()];
    assert_eq!(
        run(Commands::new().document::<Sale>(), &es, &words).await.0,
        1
    );
    let rejects = std::fs::read_to_string(folder.path().join("sales.rejects.ndjson")).unwrap();
    assert_eq!(Vec::from_iter(rejects.lines()), bad);
    let in_oslo = Sale::filter(Sale::fields().shop.city.eq("Oslo"));
    assert_eq!(in_oslo.count(&es).await?, 3);
    Ok(())
}
