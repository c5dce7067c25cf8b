//! Seeded mutations of sound files, which must never make a reader panic or lose count of a row.
//!
//! `ESODM_FUZZ_SECONDS=600` runs each reader for that long, from the seed in `ESODM_FUZZ_SEED`.

#[path = "../bin/esodm/pasted.rs"]
mod pasted;

use std::io::Write;
use std::time::{Duration, Instant};

use super::*;
use crate::json::Tree;
use crate::model::mapping::Model;

#[derive(serde::Serialize, serde::Deserialize, crate::Document)]
#[es(index = "rows", crate = "crate")]
struct Row {
    name: String,
    count: Option<i32>,
    price: Option<f64>,
    days: Vec<chrono::DateTime<chrono::Utc>>,
    place: Option<crate::GeoPoint>,
}

const PIECES: [&str; 32] = [
    "\"",
    "\"\"\"",
    ",",
    ";",
    "\t",
    "\n",
    "\r",
    "{",
    "}",
    "[",
    "]",
    ":",
    "\\",
    "/*",
    "//",
    "'",
    "é",
    "\u{feff}",
    "\0",
    "-",
    "e",
    "9999999999",
    ".",
    " ",
    "PM",
    "+",
    "T",
    "null",
    "\"hits\":",
    "\"_id\":",
    "{\"index\":{}}\n",
    "|",
];

fn fuzz(sound: &[&str], check: impl Fn(&[u8])) {
    let number = |name| {
        std::env::var(name)
            .ok()
            .map(|text| text.parse::<u64>().unwrap())
    };
    let end =
        number("ESODM_FUZZ_SECONDS").map(|seconds| Instant::now() + Duration::from_secs(seconds));
    let mut random = fastrand::Rng::with_seed(number("ESODM_FUZZ_SEED").unwrap_or(1));
    let mut count = 0;
    while end.map_or(count < 500, |end| Instant::now() < end) {
        let mut bytes = sound[count % sound.len()].as_bytes().to_vec();
        for _ in 0..random.usize(1..8) {
            let start = random.usize(..=bytes.len());
            let range = start..bytes.len().min(start + random.usize(..4).pow(2));
            let new = match random.u8(..8) {
                0 => vec![random.u8(..)],
                1 => bytes[range.clone()].repeat(random.usize(..200)),
                2 => Vec::new(),
                _ => PIECES[random.usize(..PIECES.len())].into(),
            };
            bytes.splice(range, new);
        }
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| check(&bytes)));
        assert!(outcome.is_ok(), "{}", bytes.escape_ascii());
        count += 1;
    }
    println!("{count} files");
}

/// Reads it as `infer` and `import` do. Whatever is respelt is still JSON.
fn read(bytes: &[u8]) {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    let (mut input, root) = (
        Input::new(file.path(), Conventions::default()).unwrap(),
        Row::__schema().root,
    );
    if let Ok(profile) = Profile::of(&mut input, "Row") {
        assert!((1..=bytes.len() as u64).contains(&profile.documents));
    }
    let Ok(entries) = Entries::open(&mut input, Some(root)) else {
        return;
    };
    let table = entries.table.clone();
    let columns = table
        .as_ref()
        .and_then(|table| Columns::new(table, root, true).ok());
    let mut speller = Speller::new(Conventions::default(), table.map(|table| table.separator));
    speller.has_seen_all = bytes.len().is_multiple_of(2);
    for entry in entries.map_while(Result::ok) {
        let tree = match (&entry.cells, &columns) {
            (Ok(Some(cells)), Some(columns)) => Some(columns.object(cells)),
            _ => entry
                .record
                .parse::<crate::json::RawObject<'_>>()
                .ok()
                .and_then(|_| Tree::parse(entry.record.text().ok()?).ok()),
        };
        if let Some(mut tree) = tree
            && speller.respell(root, &mut tree).is_ok()
        {
            assert!(
                crate::json::parse::<serde::de::IgnoredAny>(&tree.to_string()).is_ok(),
                "{tree}"
            );
        }
    }
}

#[test]
fn tables() {
    let sound = [
        "Title\n\nname,count,price,days,lat,lon\n\"a, \"\"b\"\"\n\",\"1,200\",1.5e3,03/04/2024 2:30 PM|25 Mar 2024,1.5,2\nb,,-0.5,\"[\"\"2024-03-25\"\"]\",,\n",
        "Name;Count;Price;Days;Place\r\nä;1.200;1 234,5;['25.03.24', '2024/3/5 14:30:05.25 +01:00'];POINT (1 2)\r\n'=a;=\"07\";N/A;{20240325};{\"lat\":\"1,5\"}",
    ];
    fuzz(&sound, read);
}

#[test]
fn json_and_its_containers() {
    let sound = [
        "{\"index\":{\"_id\":7,\"routing\":\"r\"}}\n{\"name\":\"a\",\"days\":[\"3/4/2024\"]}\n{\"delete\":{\"_id\":\"é\"}}\n",
        "{\"took\":1,\n\"hits\":{\"hits\":[\n{\"_id\":\"a\",\"_source\":{\"price\":\"1,5\",\"place\":[1,2]}},\n{}]}}",
        "{\"type\":\"FeatureCollection\",\"features\":[{\"id\":1,\"place\":{\"type\":\"Point\",\"coordinates\":[1,2]}}]}",
        "{\"data\":[{\"name\":\"a\",\"days\":\"Mon, 25 Mar 2024 14:30:05 GMT\",\"count\":[[1],null]}]}",
    ];
    fuzz(&sound, read);
}

#[test]
fn pasted_mappings() {
    let sound = [
        "```\n# é\nPUT /books?x\n{ // one\n\"mappings\": { /* two */ \"a\": \"\"\"x\n\"y\"\"\"\", \"b\\\"\": [-1.5e3, true,], }\n}\ncurl -XPUT 'h:9200/b' -d'{}'\n```",
    ];
    fuzz(&sound, |bytes| {
        let text = String::from_utf8_lossy(bytes);
        let bodies = Vec::from_iter(pasted::bodies(&text).take(text.len() + 1));
        assert!(bodies.len() <= text.matches('{').count());
        assert!(
            bodies
                .iter()
                .flatten()
                .all(|body| body.json.is_object() && body.index.as_deref() != Some(""))
        );
    });
}
