//! Serde decides the wire: what it writes is what the mapping declares.

use esodm::prelude::*;
use esodm_testkit::TestClient;
use serde_json::{Value, json};

use super::stored;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "faithful")]
#[serde(rename_all = "camelCase")]
struct Faithful<T> {
    #[serde(flatten)]
    base: Base,
    r#type: Colour,
    #[serde(rename = "@when")]
    when: Option<i64>,
    #[serde(skip)]
    cache: Vec<fn()>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    some_codes: Vec<Code>,
    #[serde(default = "five")]
    with_default: Option<u8>,
    #[es(keyword)]
    #[serde(with = "hex")]
    hex_mask: u32,
    #[es(write_null)]
    always_there: Option<bool>,
    labels: Labels,
    #[es(nested)]
    items: Vec<T>,
    filter: Option<T>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Object)]
struct Base {
    #[es(id)]
    id: Option<Code>,
    weight: f64,
    #[es(version)]
    #[serde(skip)]
    version: Option<Version>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, FieldType)]
#[serde(rename_all = "SCREAMING-KEBAB-CASE")]
enum Colour {
    DarkRed,
    #[serde(rename = "azure")]
    Blue,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, FieldType)]
#[serde(transparent)]
struct Code {
    text: String,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, FieldType)]
struct Labels(Vec<String>);

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Object)]
#[serde(
    tag = "kind",
    rename_all = "snake_case",
    rename_all_fields = "UPPERCASE"
)]
enum Part {
    Bolt { size: u8, note: Option<String> },
    Nut { size: u8 },
    Spare,
}

fn five() -> Option<u8> {
    Some(5)
}

mod hex {
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    pub fn serialize<S: Serializer>(value: &u32, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&format_args!("{value:x}"))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u32, D::Error> {
        u32::from_str_radix(&String::deserialize(deserializer)?, 16).map_err(Error::custom)
    }
}

type Subject = Faithful<Part>;

fn arbitrary(random: &mut fastrand::Rng, id: usize) -> Subject {
    let text = |random: &mut fastrand::Rng| {
        (0..random.u8(..6))
            .map(|_| random.char(..))
            .collect::<String>()
    };
    let part = |random: &mut fastrand::Rng| match random.u8(..3) {
        0 => Part::Bolt {
            size: random.u8(..),
            note: random.bool().then(|| text(random)),
        },
        1 => Part::Nut {
            size: random.u8(..),
        },
        _ => Part::Spare,
    };
    Faithful {
        base: Base {
            id: Some(Code {
                text: format!("{id:03}"),
            }),
            weight: random.f64() * 1e9,
            version: None,
        },
        r#type: if random.bool() {
            Colour::DarkRed
        } else {
            Colour::Blue
        },
        when: random.bool().then(|| random.i64(..)),
        cache: Vec::new(),
        some_codes: (0..random.u8(..3))
            .map(|_| Code { text: text(random) })
            .collect(),
        with_default: random.bool().then(|| random.u8(..)),
        hex_mask: random.u32(..),
        always_there: random.bool().then(|| random.bool()),
        labels: Labels((0..random.u8(..3)).map(|_| text(random)).collect()),
        items: (0..random.u8(..3)).map(|_| part(random)).collect(),
        filter: random.bool().then(|| part(random)),
    }
}

fn assert_declared(value: &Value, mapping: &Value) {
    let engine_type = mapping["type"].as_str().unwrap_or("object");
    let fitting: &[&str] = match value {
        Value::Null => return,
        Value::Array(items) => return items.iter().for_each(|item| assert_declared(item, mapping)),
        Value::Object(entries) => {
            for (key, entry) in entries {
                assert_declared(
                    entry,
                    mapping["properties"]
                        .get(key)
                        .unwrap_or_else(|| panic!("{key} is not mapped")),
                );
            }
            &["object", "nested"]
        }
        Value::String(_) => &["keyword"],
        Value::Bool(_) => &["boolean"],
        Value::Number(number) if number.is_f64() => &["double"],
        Value::Number(_) => &["short", "long"],
    };
    assert!(
        fitting.contains(&engine_type),
        "{value} is mapped as {engine_type}"
    );
}

#[esodm_testkit::test]
async fn what_serde_writes_is_mapped_and_reads_back(es: TestClient) -> esodm::Result<()> {
    let mut random = fastrand::Rng::with_seed(4);
    let documents: Vec<Subject> = (0..200).map(|id| arbitrary(&mut random, id)).collect();
    let mapping = Subject::mapping();
    for document in &documents {
        assert_declared(&serde_json::to_value(document).unwrap(), &mapping);
    }
    Subject::save_all(&es, documents.clone()).await?;
    let mut found = Subject::all()
        .sort(Subject::fields().base.id.asc())
        .fetch_all(&es)
        .await?;
    assert!(
        found
            .iter_mut()
            .all(|document| document.base.version.take().is_some())
    );
    assert_eq!(found, documents);
    Ok(())
}

#[esodm_testkit::test]
async fn handles_and_stored_values_follow_serde(es: TestClient) -> esodm::Result<()> {
    let mut document = Faithful {
        base: Base {
            id: None,
            weight: 1.5,
            version: None,
        },
        r#type: Colour::DarkRed,
        when: None,
        cache: Vec::new(),
        some_codes: Vec::new(),
        with_default: None,
        hex_mask: 255,
        always_there: None,
        labels: Labels(vec!["new".into()]),
        items: vec![Part::Bolt {
            size: 8,
            note: None,
        }],
        filter: Some(Part::Spare),
    };
    document.save(&es).await?;
    let id = document.base.id.clone().expect("the save made an id").text;
    let expected = json!({
        "id": id,
        "weight": 1.5,
        "type": "DARK-RED",
        "withDefault": null,
        "hexMask": "ff",
        "alwaysThere": null,
        "labels": ["new"],
        "items": [{ "kind": "bolt", "SIZE": 8 }],
        "filter": { "kind": "spare" },
    });
    assert_eq!(stored::<Subject>(&es, &id).await?, expected);

    let f = Subject::fields();
    let own = f.r#type.eq(Colour::DarkRed)
        & f.hex_mask.eq(255)
        & f.labels.eq("new")
        & f.base.weight.eq(1.5);
    let inner = f.filter.kind.eq("spare") & f.items.any(|part| part.bolt.size.eq(8));
    assert_eq!(
        Subject::filter(own & inner).fetch_all(&es).await?,
        [document]
    );
    Ok(())
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "events")]
#[serde(tag = "type")]
enum Event {
    PageView(PageView),
    Purchase {
        #[es(id)]
        id: String,
        #[es(format = "epoch_second")]
        at: chrono::DateTime<chrono::Utc>,
    },
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Object)]
struct PageView {
    #[es(id)]
    id: String,
    page: String,
}

#[esodm_testkit::test]
async fn the_variants_of_a_tagged_enum_share_an_index(es: TestClient) -> esodm::Result<()> {
    let view = Event::PageView(PageView {
        id: "v".into(),
        page: "/".into(),
    });
    let purchase = Event::Purchase {
        id: "p".into(),
        at: super::instant("2023-11-14T22:13:20Z"),
    };
    Event::save_all(&es, [view.clone(), purchase.clone()]).await?;
    let f = Event::fields();
    assert_eq!(Event::get(&es, "p").await?.as_ref(), Some(&purchase));
    assert_eq!(
        Event::filter(f.page_view.page.eq("/"))
            .fetch_all(&es)
            .await?,
        [view]
    );
    assert_eq!(
        Event::filter(f.r#type.eq("Purchase") & f.purchase.at.exists())
            .fetch_all(&es)
            .await?,
        [purchase]
    );

    let foreign: Event =
        super::read_foreign(&es, r#"{"page": ["/a"], "type": "PageView"}"#).await?;
    assert_eq!(
        foreign,
        Event::PageView(PageView {
            id: "foreign".into(),
            page: "/a".into()
        })
    );
    Ok(())
}
