use serde_json::{Value, from_value, json};

use super::meta::Meta;
use super::*;
use crate::ErrorKind;
use crate::admin::calls::{Definition, StoredIndex};
use crate::client::IndexName;
use crate::model::mapping::diff::Object;

fn definition(fields: Value, settings: Value) -> Definition {
    from_value(json!({ "mappings": { "properties": fields }, "settings": settings })).unwrap()
}

fn live() -> Definition {
    let fields = json!({ "title": { "type": "text" }, "year": { "type": "keyword" } });
    let settings = json!({
        "index.number_of_shards": "2", "index.number_of_replicas": "1", "index.uuid": "abc",
        "index.blocks.write": "true", "index.sort.field": "year",
        "index.logsdb.sort_on_host_name": "true", "index.logsdb.add_host_name_field": "true",
        "index.dimensions": ["year"],
    });
    definition(fields, settings)
}

fn remedies(wanted: &Definition, no_backfill: Option<&str>) -> Vec<Remedy> {
    let changes = Changes::between("books", &live(), wanted, no_backfill);
    Vec::from_iter(changes.differences.iter().map(|found| found.remedy))
}

#[test]
fn each_change_has_its_remedy() {
    let with_sub_field = json!({ "type": "text", "fields": { "raw": { "type": "keyword" } } });
    for (field, mapping, no_backfill, remedy) in [
        ("pages", json!({ "type": "integer" }), None, Remedy::InPlace),
        ("year", json!({ "type": "integer" }), None, Remedy::Reindex),
        ("title", with_sub_field.clone(), None, Remedy::Backfill),
        ("title", with_sub_field, Some("no sources"), Remedy::Reindex),
    ] {
        let mut wanted = live();
        wanted.mappings["properties"][field] = mapping;
        assert_eq!(remedies(&wanted, no_backfill), [remedy], "{field}");
    }
    assert_eq!(remedies(&live(), None), []);
    let fewer = definition(json!({ "title": { "type": "text" } }), json!({}));
    assert_eq!(remedies(&fewer, None), [Remedy::Tolerated]);
}

#[test]
fn only_a_dynamic_setting_is_sent_in_place() {
    let mut wanted = live();
    wanted.settings["index.number_of_shards"] = "3".into();
    wanted.settings["index.number_of_replicas"] = "0".into();
    let changes = Changes::between("books", &live(), &wanted, None);
    assert_eq!(
        json!(changes.update.settings),
        json!({ "index.number_of_replicas": "0" })
    );
    assert!(remedies(&wanted, None).contains(&Remedy::Reindex));
}

#[test]
fn a_new_index_inherits_what_still_applies() -> Result<()> {
    let old = StoredIndex {
        name: IndexName::exact("books-000001")?,
        aliases: Default::default(),
        definition: live(),
        data_stream: None,
    };
    let wanted = definition(json!({ "title": { "type": "text" } }), json!({}));
    let inherited = |keeps_fields| {
        let settings = wanted.clone().succeeding(&old, keeps_fields).settings;
        let mut names = Vec::from_iter(settings.into_iter().map(|(name, _)| name));
        names.sort();
        names
    };
    let counts = ["index.number_of_replicas", "index.number_of_shards"];
    assert_eq!(inherited(false), counts);
    assert_eq!(inherited(true), [counts[0], counts[1], "index.sort.field"]);
    Ok(())
}

#[test]
fn meta_keeps_the_users_part_and_refuses_a_later_format() -> Result<()> {
    let mapping = |meta| Object::from_iter([("_meta".to_owned(), meta)]);
    let meta = Meta {
        backfill: vec!["title.raw".into()],
        ..Meta::default()
    };
    let stored = meta.update_of(&mapping(json!({ "team": "search" })));
    let expected = json!({ "team": "search", "esodm": { "format": 1, "backfill": ["title.raw"] } });
    assert_eq!(stored["_meta"], expected);
    assert_eq!(Meta::of(&stored)?, meta);
    let later = Meta::of(&mapping(json!({ "esodm": { "format": 2 } })));
    assert_eq!(later.unwrap_err().kind(), ErrorKind::Unsupported);
    Ok(())
}
