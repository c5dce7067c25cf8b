//! Whatever can be written can be read, however deep it nests.

use std::collections::BTreeMap;

use esodm::prelude::*;
use esodm::serde_json::value::{RawValue, to_raw_value};
use esodm::serde_json::{Value, json};
use esodm::{Result, Script};
use esodm_testkit::TestClient;

/// The most levels that a document can have, its own included.
const DEEPEST: usize = 127;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "crates")]
struct Crate {
    #[es(id)]
    id: String,
    #[es(enabled = false)]
    extra: Value,
    lid: Part,
    #[es(nested)]
    parts: Vec<Part>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, Object)]
struct Part {
    number: u8,
    #[es(enabled = false)]
    extra: Value,
}

/// Objects and lists in turn, with an object outermost.
fn nested(levels: usize) -> Value {
    (0..levels)
        .rev()
        .fold(json!(0.1), |inner, level| match level % 2 {
            0 => Value::from_iter([("a", inner)]),
            _ => Value::from_iter([inner]),
        })
}

fn part(levels: usize) -> Part {
    Part {
        number: 1,
        extra: nested(levels),
    }
}

fn deepest(id: &str) -> Crate {
    Crate {
        id: id.into(),
        extra: nested(DEEPEST - 1),
        lid: part(DEEPEST - 2),
        parts: vec![part(DEEPEST - 3)],
    }
}

#[track_caller]
fn assert_too_deep<T>(outcome: Result<T>, path: &str) {
    let error = outcome.err().expect("it is too deep to be written");
    let violations = error.violations().unwrap_or_else(|| panic!("{error:?}"));
    let found = violations.iter().map(|one| (one.path(), one.code()));
    assert_eq!(Vec::from_iter(found), [(path, "depth")]);
    assert!(
        error.to_string().contains("more than 127 levels"),
        "{error}"
    );
}

#[esodm_testkit::test]
async fn the_deepest_document_is_read_in_every_way(es: TestClient) -> Result<()> {
    let (f, whole) = (Crate::fields(), deepest("a"));
    whole.clone().save(&es).await?;
    let unchanged = Crate::update(&es, "a", [f.lid.number.set(1)]);
    assert_eq!(unchanged.returning().await?, whole);
    Crate::update(&es, "b", [f.lid.number.set(2)])
        .upsert(deepest("b"))
        .await?;
    deepest("c").insert(&es).await?;
    Crate::save_all(&es, [deepest("d")]).await?;

    let ids = ["a", "b", "c", "d"];
    let expected = ids.map(deepest);
    assert_eq!(Crate::get(&es, "a").await?, Some(whole.clone()));
    assert_eq!(Crate::get_many(&es, ids).await?, expected.clone().map(Some));
    let all = Crate::all().sort(f.id.asc());
    assert_eq!(all.fetch(&es).await?.into_docs(), expected);
    assert_eq!(all.fetch_all(&es).await?, expected);
    assert_eq!(
        es.multi_search([all.clone()])
            .await?
            .map(|hits| hits.unwrap().into_docs())[0],
        expected
    );
    assert_eq!(
        all.clone().values(f.extra).first(&es).await?,
        Some(whole.extra.clone())
    );

    let by_id = f.id.terms().with(f.lid.number.terms().with(all.top_hits()));
    let buckets = all.aggregate(&es, by_id).await?;
    assert_eq!(buckets[0].inner[0].inner[0].doc(), &whole);

    let with_parts = f
        .parts
        .any_with(|part| part.number.eq(1), |nested| nested.inner_hits());
    let hits = all
        .clone()
        .filter(with_parts)
        .collapse_with(f.id, |group| group)
        .fetch(&es)
        .await?;
    assert_eq!(hits[0].inner_hits(f.parts)?.into_docs(), whole.parts);
    assert_eq!(hits[0].group()?.into_docs(), [whole]);
    Ok(())
}

#[esodm_testkit::test]
async fn patches_reach_the_deepest_level(es: TestClient) -> Result<()> {
    let (f, whole) = (Crate::fields(), deepest("a"));
    let mut shallow = Crate {
        id: "a".into(),
        ..Crate::default()
    };
    shallow.save(&es).await?;
    let patches = [
        f.extra.set(whole.extra.clone()),
        f.lid.set(whole.lid.clone()),
        f.parts.append(whole.parts[0].clone()),
    ];
    Crate::update(&es, "a", patches).await?;
    assert_eq!(Crate::all().fetch_all(&es).await?, [whole]);
    Ok(())
}

#[esodm_testkit::test]
async fn one_level_more_is_refused_on_every_write(es: TestClient) -> Result<()> {
    let f = Crate::fields();
    deepest("a").save(&es).await?;
    for more in [1, 4, 500] {
        let extra = nested(DEEPEST - 1 + more);
        let (lid, item) = (part(DEEPEST - 2 + more), part(DEEPEST - 3 + more));
        for (mut deep, path) in [
            (
                Crate {
                    extra: extra.clone(),
                    ..deepest("b")
                },
                "extra",
            ),
            (
                Crate {
                    lid: lid.clone(),
                    ..deepest("b")
                },
                "lid.extra",
            ),
            (
                Crate {
                    parts: vec![item.clone()],
                    ..deepest("b")
                },
                "parts.extra",
            ),
        ] {
            assert_too_deep(deep.validate(), path);
            assert_too_deep(deep.save(&es).await, path);
            assert_too_deep(deep.insert(&es).await, path);
            assert_too_deep(
                Crate::update(&es, "b", [f.lid.number.set(2)])
                    .upsert(deep.clone())
                    .await,
                path,
            );
            let error = Crate::save_all(&es, [deep]).await.unwrap_err();
            assert!(
                error.to_string().contains("more than 127 levels"),
                "{error}"
            );
        }
        for (patch, path) in [
            (f.extra.set(extra.clone()), "extra"),
            (f.lid.extra.set(lid.extra.clone()), "lid.extra"),
            (f.lid.merge(lid), "lid.extra"),
            (f.parts.append(item), "parts.extra"),
        ] {
            assert_too_deep(Crate::update(&es, "a", [patch.clone()]).await, path);
            assert_too_deep(Crate::all().update(&es, [patch]).await, path);
        }
        let script = Script::new("ctx._source.extra = params.value").param("value", extra);
        assert_too_deep(Crate::update_by_script(&es, "a", script).await, "value");
    }
    assert_eq!(Crate::all().fetch_all(&es).await?, [deepest("a")]);
    Ok(())
}

#[test]
fn raw_text_variants_and_siblings_count_as_they_are_stored() {
    #[derive(Serialize, Deserialize)]
    enum Chain {
        End,
        Newtype(Box<Chain>),
        Tuple(Box<Chain>, u8),
        Struct { next: Box<Chain> },
    }
    #[derive(Serialize, Deserialize, Document)]
    #[es(index = "chains")]
    struct Holder {
        #[es(enabled = false)]
        chains: BTreeMap<u8, Chain>,
        #[es(enabled = false)]
        raw: Box<RawValue>,
    }
    let holder = |links: usize, raw: usize| {
        let chain = || {
            let next = Box::new(Chain::Tuple(Box::new(Chain::End), 0));
            (0..links).fold(Chain::Struct { next }, |next, _| {
                Chain::Newtype(Box::new(next))
            })
        };
        Holder {
            chains: (0..3).map(|key| (key, chain())).collect(),
            raw: to_raw_value(&nested(raw)).unwrap(),
        }
    };
    // The document, the map, and two levels each for the struct and the tuple.
    let links = DEEPEST - 6;
    holder(links, DEEPEST - 1).validate().unwrap();
    assert_too_deep(holder(links + 1, 1).validate(), "chains");
    assert_too_deep(holder(0, DEEPEST).validate(), "raw");
}
