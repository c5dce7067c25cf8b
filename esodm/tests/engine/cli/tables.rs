//! Tables, dumps and spellings, which must all give the documents of a clean file.

use std::fs;
use std::io::Write;

use chrono::{DateTime, NaiveDate, Utc};
use esodm::Result;
use esodm::cli::Commands;
use esodm::prelude::*;
use esodm_testkit::TestClient;
use serde_json::{Value, json};

use super::run;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "shops")]
struct Shop {
    #[es(id)]
    id: String,
    #[es(text)]
    shop_name: String,
    staff: Option<i32>,
    rent: Option<f64>,
    is_open: Option<bool>,
    opened: Option<NaiveDate>,
    seen: Option<DateTime<Utc>>,
    tags: Vec<String>,
    place: Option<GeoPoint>,
    owner: Option<Owner>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Object)]
struct Owner {
    name: String,
}

const CLEAN: &str = "id,shop_name,staff,rent,is_open,opened,tags,place,owner.name\n\
    007,\"Café \"\"Zoë\"\", Mitte\",1200,1234.5,true,2024-04-03,a|b c,\"52.5,13.4\",Müller\n\
    b,,,0.25,false,2024-03-25,,,\n";

fn expected() -> [Shop; 2] {
    let first = Shop {
        id: "007".into(),
        shop_name: "Café \"Zoë\", Mitte".into(),
        staff: Some(1200),
        rent: Some(1234.5),
        is_open: Some(true),
        opened: NaiveDate::from_ymd_opt(2024, 4, 3),
        seen: None,
        tags: vec!["a".into(), "b c".into()],
        place: Some(GeoPoint::new(52.5, 13.4)),
        owner: Some(Owner {
            name: "Müller".into(),
        }),
    };
    let second = Shop {
        id: "b".into(),
        rent: Some(0.25),
        is_open: Some(false),
        opened: NaiveDate::from_ymd_opt(2024, 3, 25),
        ..Shop::default()
    };
    [first, second]
}

struct Imported {
    /// The lines of JSON that it printed.
    output: String,
    rejects: String,
    shops: Vec<Shop>,
}

async fn command(es: &Client, words: &[&str]) -> String {
    run(Commands::new().document::<Shop>(), es, words).await.1
}

async fn import(es: &Client, content: impl AsRef<[u8]>, flags: &[&str]) -> Result<Imported> {
    let folder = tempfile::tempdir().unwrap();
    let [file, rejects] =
        ["file", "rejects"].map(|name| folder.path().join(name).display().to_string());
    fs::write(&file, content).unwrap();
    Shop::init(es).await?;
    let output = command(
        es,
        &[&["import", &file, "--json", "--rejects", &rejects], flags].concat(),
    )
    .await;
    let shops = Shop::all()
        .sort(Shop::fields().id.asc())
        .fetch_all(es)
        .await?;
    Shop::delete_all(es, Vec::from_iter(shops.iter().map(|shop| shop.id.clone()))).await?;
    Ok(Imported {
        output,
        rejects: fs::read_to_string(rejects).unwrap_or_default(),
        shops,
    })
}

#[esodm_testkit::test]
async fn every_form_gives_the_same_documents(es: TestClient) -> Result<()> {
    let german = "sep=;\r\nLäden im März;;;\r\n;;;\r\nID;Shop Name;Staff;RENT;Is open?;Opened;Tags;Latitude;Longitude;Owner Name;\r\n\
        =\"007\";\"Café \"\"Zoë\"\", Mitte\";1.200;1.234,50;yes;03.04.2024;a, b c;52,5;13,4;Müller;\r\n;;;;\r\n b ;;n/a;0,25;No;25.03.2024\r\n";
    let american = "id\tshopName\tstaff\trent\tis-open\topened\ttags\tplace\towner\r\
        007\tCafé \"Zoë\", Mitte\t1,200\t1,234.5\t1\t4/3/2024\t['a', 'b c']\tPOINT (13.4 52.5)\t{\"name\": \"Müller\"}\r\
        b\t\tNULL\t.25\t0\t3/25/2024\t[]\t\t\\N";
    let [first, second] = expected().map(|shop| json!(shop));
    let without_id = |shop: &Value| {
        Value::from_iter(
            shop.as_object()
                .unwrap()
                .clone()
                .into_iter()
                .filter(|(key, _)| key != "id"),
        )
    };
    let hits = [&first, &second].map(|shop| json!({ "_index": "old", "_type": "_doc", "_id": shop["id"], "_score": 1, "_source": without_id(shop) }));
    let reply =
        |hits: &[Value]| json!({ "took": 1, "hits": { "total": { "value": 2 }, "hits": hits } });
    let mut zipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    zipped.write_all(german.as_bytes()).unwrap();
    let (header, rows) = CLEAN.split_once('\n').unwrap();
    let texts = [
        CLEAN.to_owned(),
        format!("\u{feff}{}", CLEAN.trim_end()),
        format!(
            "{header}\n{}",
            rows.replacen('\n', &format!("\n\n\u{feff}{header}\n"), 1)
        ),
        german.to_owned(),
        american.to_owned(),
        format!(
            "{{\"index\":{{\"_id\":\"007\"}}}}\n{}\n{{\"create\":{{}}}}\n{second}\n",
            without_id(&first)
        ),
        format!("{:#}", reply(&hits)),
        format!(
            "{}\n{}\n{}",
            reply(&hits[..1]),
            reply(&hits[1..]),
            reply(&[])
        ),
        json!({ "responses": [reply(&hits[..1]), reply(&hits[1..])] }).to_string(),
        format!("{}\n{}\n", hits[0], hits[1]),
        json!({ "count": 2, "results": [first, second] }).to_string(),
        format!("{first}\n{second}")
            .replace("2024-04-03", "03/04/2024")
            .replace("2024-03-25", "25/03/2024"),
        format!("{first}\n{second}")
            .replace("\"id\"", "\"_id\"")
            .replace("2024-03-25", "2024/03/25"),
    ];
    let mut files = Vec::from(texts.map(String::into_bytes));
    files.push(german.chars().map(|one| one as u8).collect());
    files.push(
        format!("\u{feff}{american}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
    );
    files.push(zipped.finish().unwrap());
    for file in files {
        let imported = import(&es, &file, &[]).await?;
        let text = String::from_utf8_lossy(&file);
        assert_eq!(
            (&imported.shops[..], &*imported.rejects),
            (&expected()[..], ""),
            "{text}\n{}",
            imported.output
        );
    }
    Ok(())
}

#[esodm_testkit::test]
async fn dates_are_read_in_their_usual_spellings(es: TestClient) -> Result<()> {
    let spellings = [
        ("2024/03/25", "00:00:00"),
        ("20240325", "00:00:00"),
        ("25-Mar-2024", "00:00:00"),
        ("Monday, March 25th, 2024 at 2:30 p.m.", "14:30:00"),
        ("Mon, 25 Mar 2024 14:30:05 +0100", "13:30:05"),
        ("2024-3-25 14:30:05.25+02", "12:30:05.25"),
        ("3/25/2024 12:05 AM UTC", "00:05:00"),
        ("1711377005000", "14:30:05"),
    ];
    let rows = spellings
        .iter()
        .enumerate()
        .map(|(id, (text, _))| format!("{id};x;{text}\n"));
    let imported = import(
        &es,
        format!("id;shop_name;seen\n{}", String::from_iter(rows)),
        &[],
    )
    .await?;
    let expected = spellings.map(|(_, time)| format!("2024-03-25T{time}Z").parse().ok());
    assert_eq!(
        Vec::from_iter(imported.shops.iter().map(|shop| shop.seen)),
        expected
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_doubtful_value_takes_a_flag_or_is_rejected(es: TestClient) -> Result<()> {
    for (column, cell, flags, value) in [
        (
            "opened",
            "03/04/2024",
            &["--date-order", "month-first"][..],
            json!("2024-03-04"),
        ),
        (
            "opened",
            "25/03/55",
            &["--years-from", "1950"],
            json!("1955-03-25"),
        ),
        ("rent", "1.250", &["--decimal", "comma"], json!(1250.0)),
        ("rent", "1,250", &["--decimal", "comma"], json!(1.25)),
    ] {
        let file = format!("id;shop_name;{column}\na;x;{cell}\n");
        let refused = import(&es, &file, &[]).await?;
        assert_eq!(
            (refused.shops.len(), refused.rejects),
            (0, format!("\u{feff}{file}"))
        );
        assert_eq!(
            json!(import(&es, &file, flags).await?.shops[0])[column],
            value
        );
    }
    // A column that has both orders settles nothing, and the row that settles one may come much later.
    let mixed = import(
        &es,
        "id,shop_name,opened\na,x,25/03/2024\nb,x,03/04/2024\nc,x,03/25/2024\n",
        &[],
    )
    .await?;
    assert!(mixed.shops.len() == 2 && mixed.rejects.ends_with("opened\nb,x,03/04/2024\n"));
    let late = format!(
        "id,shop_name,opened,tags\na,x,03/04/2024,\"Le Guin, U.\"\n{}b,x,03/25/2024,a;b\n",
        String::from_iter((0..9000).map(|number| format!("c{number},x,,\n")))
    );
    let shop = import(&es, late, &[]).await?.shops.remove(0);
    assert_eq!(
        (shop.opened, shop.tags),
        (
            NaiveDate::from_ymd_opt(2024, 3, 4),
            vec!["Le Guin, U.".into()]
        )
    );
    Ok(())
}

#[esodm_testkit::test]
async fn what_could_be_misread_is_set_aside_as_it_was(es: TestClient) -> Result<()> {
    let header = "id,staff,seen,shop_name\n";
    for bad in [
        "a,1,,too,many\n",
        "a,1.5,,fraction\n",
        "a,1.23457E+9,,rounded\n",
        "a,12 kg,,unit\n",
        "a,1,45376,serial day\n",
        "a,1,31/02/2024,no such day\n",
        "a,1,,\"stray\" quote\n",
        "a,1,,\"never closed\nb,2,,swallowed\n",
        "Printed on Monday\n",
        "a,1",
    ] {
        let imported = import(&es, format!("{header}good,1,,x\n{bad}"), &[]).await?;
        assert_eq!(
            (imported.shops.len(), imported.rejects),
            (1, format!("\u{feff}{header}{}\n", bad.trim_end()))
        );
    }
    let bad = "{\"delete\":{\"_id\":\"a\"}}\n{\"update\":{\"_id\":\"a\"}}\n{\"doc\":{\"staff\":1}}\n{\"index\":{\"_id\":\"lost\"}}\n";
    let imported = import(
        &es,
        format!("{bad}{{\"index\":{{\"_id\":7}}}}\n{{\"shop_name\":\"x\"}}\n"),
        &[],
    )
    .await?;
    assert_eq!(
        (
            &*imported.shops[0].id,
            imported.shops.len(),
            &*imported.rejects
        ),
        ("7", 1, bad)
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_file_that_cannot_be_imported_is_refused_before_any_row(es: TestClient) -> Result<()> {
    for (content, words) in [
        ("id,shop_name,colour\na,x,red\n", "`--ignore-unknown`"),
        ("id,shop_name,Shop Name\na,x,y\n", "for one field"),
        ("a,x\nb,y\n", "is a header"),
        ("```json\n{\"id\": \"a\"}\n```\n", "JSON starts on line 2"),
        ("PK\u{3}\u{4}sheet", "save the sheet as CSV"),
    ] {
        let imported = import(&es, content, &[]).await?;
        assert!(
            imported.shops.is_empty() && imported.output.contains(words),
            "{}",
            imported.output
        );
    }
    assert_eq!(
        import(&es, "id,shop_name,colour\na,x,red\n", &["--ignore-unknown"])
            .await?
            .shops
            .len(),
        1
    );
    Ok(())
}

#[esodm_testkit::test]
async fn a_table_of_any_texts_is_imported_as_it_was_exported(es: TestClient) -> Result<()> {
    let pieces = [
        "=", "+", "-", "@", "'", "\"", ",", ";", "\t", "\n", "\r", " ", "|", "[", "{", "\\N",
        "null", "é", "1", "a",
    ];
    let mut random = fastrand::Rng::with_seed(1);
    let mut text =
        || String::from_iter((0..random.usize(1..5)).map(|_| pieces[random.usize(..pieces.len())]));
    let mut shops = Vec::from_iter((0..300).map(|number| Shop {
        id: format!("{}#{number:03}", text()),
        shop_name: text(),
        staff: Some(-number),
        rent: Some(1.125 * f64::from(number)),
        seen: DateTime::from_timestamp_millis(number.into()),
        tags: vec![text(), text()],
        ..expected()[number as usize % 2].clone()
    }));
    shops.sort_by(|one, other| one.id.cmp(&other.id));
    for format in ["csv", "tsv"] {
        Shop::save_all(&es, shops.clone()).await?;
        let table = command(&es, &["export", "--format", format]).await;
        let mut reader = csv::ReaderBuilder::new()
            .delimiter(if format == "csv" { b',' } else { b'\t' })
            .from_reader(table.as_bytes());
        let is_formula =
            |cell: &str| cell.starts_with(['=', '+', '-', '@']) && cell.parse::<i32>().is_err();
        assert!(
            !reader
                .records()
                .any(|row| row.unwrap().iter().any(is_formula))
        );
        Shop::delete_all(
            &es,
            Vec::from_iter(shops.iter().map(|shop| shop.id.clone())),
        )
        .await?;
        let imported = import(&es, table, &[]).await?;
        assert_eq!(imported.rejects, "");
        imported
            .shops
            .iter()
            .zip(&shops)
            .for_each(|(read, saved)| assert_eq!(read, saved));
        assert_eq!(imported.shops.len(), 300);
    }
    Ok(())
}

#[esodm_testkit::test]
async fn an_export_takes_filters_and_a_query(es: TestClient) -> Result<()> {
    Shop::save_all(&es, expected()).await?;
    for (flags, count) in [
        (&["--filter", "id=b", "--filter", "id=007"][..], 2),
        (
            &[
                "--filter",
                "opened=2024-04-01..",
                "--filter",
                "owner.name=Müller",
            ],
            1,
        ),
        (
            &[
                "--filter",
                "id=b",
                "--query",
                r#"{"match": {"shop_name": "mitte"}}"#,
            ],
            0,
        ),
    ] {
        assert_eq!(
            command(&es, &[&["export"], flags].concat())
                .await
                .lines()
                .count(),
            count
        );
    }
    assert!(
        command(&es, &["export", "--json", "--filter", "staf=1"])
            .await
            .contains("id, staff")
    );
    Ok(())
}
