//! Takes three public data sets through structs, into the engine and back, and fails on any loss.
//!
//! `cargo run --example public_data -- FOLDER`, where the folder holds:
//! - `earthquakes.json`, from vega/vega-datasets (USGS)
//! - `countries.json`, from mledoze/countries
//! - `wikipedia-movies-2020s.json`, which is `movies-2020s.json` of prust/wikipedia-movie-data

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use chrono::{DateTime, Utc};
use esodm::prelude::*;
use esodm::{Error, Result};
use esodm_testkit::TestClient;
use serde_json::Value;

#[derive(Clone, Serialize, Deserialize, Document)]
#[es(index = "earthquakes")]
struct Earthquake {
    #[es(id)]
    id: String,
    r#type: String,
    properties: Report,
    geometry: Geometry,
}

#[derive(Clone, Serialize, Deserialize, Object)]
struct Geometry {
    r#type: String,
    coordinates: GeoPoint,
}

#[derive(Clone, Serialize, Deserialize, Object)]
#[serde(rename_all = "camelCase")]
struct Report {
    mag: f64,
    #[es(text)]
    place: String,
    #[es(format = "epoch_millis")]
    #[serde(with = "chrono::serde::ts_milliseconds")]
    time: DateTime<Utc>,
    #[es(date, format = "epoch_millis")]
    updated: i64,
    tz: i16,
    #[es(validate(url))]
    url: String,
    detail: String,
    felt: Option<u32>,
    cdi: Option<f64>,
    mmi: Option<f64>,
    alert: Option<String>,
    status: String,
    tsunami: u8,
    sig: u32,
    net: String,
    code: String,
    ids: String,
    sources: String,
    types: String,
    nst: Option<u32>,
    dmin: Option<f64>,
    rms: Option<f64>,
    gap: Option<f64>,
    mag_type: String,
    r#type: String,
    title: String,
}

type Names = BTreeMap<String, BTreeMap<String, String>>;

#[derive(Clone, Serialize, Deserialize, Document)]
#[es(index = "countries")]
#[serde(rename_all = "camelCase")]
struct Country {
    #[es(id)]
    cca3: String,
    name: Name,
    tld: Vec<String>,
    cca2: String,
    ccn3: String,
    cioc: String,
    independent: Option<bool>,
    status: String,
    un_member: bool,
    un_regional_group: String,
    currencies: Names,
    idd: Dialling,
    capital: Vec<String>,
    alt_spellings: Vec<String>,
    region: String,
    subregion: String,
    languages: BTreeMap<String, String>,
    translations: Names,
    /// Latitude comes first here, so it is not a geo point's array.
    latlng: [f64; 2],
    landlocked: bool,
    borders: Vec<String>,
    area: f64,
    flag: String,
    demonyms: Names,
}

#[derive(Clone, Serialize, Deserialize, Object)]
struct Name {
    #[es(text, keyword)]
    common: String,
    official: String,
    native: Names,
}

#[derive(Clone, Serialize, Deserialize, Object)]
struct Dialling {
    root: String,
    suffixes: Vec<String>,
}

#[derive(Clone, Serialize, Deserialize, Document)]
#[es(index = "movies")]
struct Movie {
    #[es(text, keyword)]
    title: String,
    year: u16,
    cast: Vec<String>,
    genres: Vec<String>,
    href: Option<String>,
    #[es(text)]
    extract: Option<String>,
    thumbnail: Option<String>,
    thumbnail_width: Option<u32>,
    thumbnail_height: Option<u32>,
}

#[tokio::main]
async fn main() -> Result<()> {
    let folder = std::env::args_os().nth(1).map(PathBuf::from);
    let folder =
        folder.ok_or_else(|| Error::external("name the folder that holds the data sets"))?;
    let es = TestClient::start().await?;
    round_trip::<Earthquake>(&es, &folder.join("earthquakes.json"), "/features").await?;
    round_trip::<Country>(&es, &folder.join("countries.json"), "").await?;
    round_trip::<Movie>(&es, &folder.join("wikipedia-movies-2020s.json"), "").await
}

async fn round_trip<D: Document>(es: &Client, file: &Path, pointer: &str) -> Result<()> {
    let fail = |why: &dyn std::fmt::Display| Error::external(format!("{}: {why}", file.display()));
    let bytes = std::fs::read(file).map_err(|error| fail(&error))?;
    let whole: Value = serde_json::from_slice(&bytes).map_err(|error| fail(&error))?;
    let records = whole.pointer(pointer).and_then(Value::as_array);
    let records = records.ok_or_else(|| fail(&"it holds no list of records"))?;
    let documents: Result<Vec<D>, _> = records.iter().map(D::deserialize).collect();
    D::save_all(es, documents.map_err(|error| fail(&error))?).await?;

    let found = D::all().fetch_all(es).await?;
    let found: Vec<Value> = found
        .iter()
        .map(|document| serde_json::json!(document))
        .collect();
    if comparable(&found) != comparable(records) {
        return Err(fail(&"the documents came back changed"));
    }
    println!(
        "{}: {} documents came back whole",
        file.display(),
        found.len()
    );
    Ok(())
}

/// The records in one order and one spelling: null is absent, and 2 is 2.0.
fn comparable(records: &[Value]) -> Vec<String> {
    fn respell(value: &Value) -> Value {
        match value {
            Value::Number(number) => number.as_f64().into(),
            Value::Array(items) => items.iter().map(respell).collect(),
            Value::Object(entries) => {
                let present = entries.iter().filter(|(_, value)| !value.is_null());
                let sorted: BTreeMap<_, _> =
                    present.map(|(key, value)| (key, respell(value))).collect();
                sorted.into_iter().collect()
            }
            other => other.clone(),
        }
    }
    let mut records: Vec<String> = records
        .iter()
        .map(|record| respell(record).to_string())
        .collect();
    records.sort();
    records
}
