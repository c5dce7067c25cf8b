//! No text, typed or stored, makes the engine fail.

use esodm::http::Method;
use fastrand::Rng;
use serde_json::json;

use super::*;

const PIECES: &[&str] = &[
    " ",
    " ",
    " ",
    "sea",
    "Sea",
    "the",
    "x",
    "aB",
    "HTMLText",
    "42",
    "٤٢",
    "²",
    "½",
    "é",
    "e\u{301}",
    "\u{301}",
    "ß",
    "İ",
    "ǅ",
    "ﬁ",
    "㎏",
    "Ⓐ",
    "ª",
    "µ",
    "東",
    "京",
    "ﾃ",
    "ﾞ",
    "한",
    "ก",
    "\u{e31}",
    "𠀀",
    "𝐀",
    "😀",
    "\u{200d}",
    "\u{0}",
    "\n",
    "'",
    "’",
    "\"",
    "“",
    "-",
    "_",
    "*",
    "?",
    "~",
    "\\",
    "/",
    "(",
    ":",
    "^",
    "{{",
    "AND",
    "OR",
    "\u{e000}",
    "\u{fdd0}",
    "\u{10ffff}",
    "ال",
    "\u{64e}",
    "ς",
];

fn noise(rng: &mut Rng, most: usize) -> String {
    (0..rng.usize(..=most))
        .map(|_| PIECES[rng.usize(..PIECES.len())])
        .collect()
}

fn extremes() -> Vec<String> {
    let words =
        |count, form: &dyn Fn(usize) -> String| Vec::from_iter((0..count).map(form)).join(" ");
    let letters = |number: usize| {
        String::from_iter(
            [number % 26, number / 26 % 26, number / 676].map(|at| (b'a' + at as u8) as char),
        )
    };
    vec![
        "a".repeat(10_000),
        "é".repeat(40_000),
        "aB1".repeat(3_000),
        "a'".repeat(5_000),
        String::from_iter(('一'..).take(10_000)),
        words(2_000, &letters),
        words(2_000, &|at| format!("-{}", letters(at))),
        words(2_000, &|at| format!("\"{} x\"", letters(at))),
        format!("\"{}\"", words(2_000, &letters)),
        words(10, &|at| letters(at) + &"aB1".repeat(20)),
        words(3, &|at| letters(at).repeat(6)),
        words(2, &|at| {
            String::from_iter(('𐐨'..).skip(at).take(30)).repeat(2)
        }),
        words(90, &|at| {
            [
                format!("-{}", letters(at)),
                format!("\"{}\"", letters(at)),
                letters(at),
            ]
            .join(" ")
        }),
    ]
}

macro_rules! wide {
    ($($field:ident)*) => {
        /// Each field multiplies the terms of a query.
        #[derive(Default, Serialize, Deserialize, Document)]
        #[es(index = "wide", language = "english")]
        struct Wide {
            $(#[es(search(title))] $field: String,)*
        }
    };
}
wide!(a b c d e f g h i j k l m n o p q r s t u v w x y z);

#[esodm_testkit::test]
async fn with_modules_any_text_is_stored_and_searched(es: TestClient) -> Result<()> {
    let mut rng = Rng::with_seed(18);
    let mut texts = extremes();
    texts.extend((0..120).map(|_| noise(&mut rng, 14)));
    show(&es, &Vec::from_iter(texts.iter().map(String::as_str))).await?;
    let f = Film::fields();
    for (id, typed) in texts.iter().enumerate() {
        let search = Film::search_box(typed).highlight(f.title).size(3);
        let all = tokio::try_join!(
            search.fetch(&es),
            search.did_you_mean(&es),
            search.completions(&es)
        );
        assert!(
            all.is_ok(),
            "{id} {:?}: {all:?}",
            &typed[..typed.floor_char_boundary(80)]
        );
    }
    Wide::default().save(&es).await?;
    for typed in extremes() {
        assert!(Wide::search_box(typed).count(&es).await? <= 1);
    }
    Ok(())
}

#[esodm_testkit::test]
async fn with_modules_a_title_is_found_by_its_own_text(es: TestClient) -> Result<()> {
    let mut rng = Rng::with_seed(7);
    let texts = (0..150).map(|_| noise(&mut rng, 8).replace('-', " "));
    let texts =
        Vec::from_iter(texts.filter(|text| text.contains(['s', 'x', '4', '東', '한', 'ß'])));
    show(&es, &Vec::from_iter(texts.iter().map(String::as_str))).await?;
    let mut missed = Vec::new();
    for (id, typed) in (0..).zip(&texts) {
        let own = Film::search_box(typed).filter(Film::fields().id.eq(id));
        missed.extend((own.count(&es).await? == 0).then_some(typed));
    }
    assert!(missed.is_empty(), "{missed:?}");
    Ok(())
}

#[esodm_testkit::test]
async fn with_modules_a_blank_text_finds_all_and_signs_alone_nothing(es: TestClient) -> Result<()> {
    show(&es, &["One", "Two"]).await?;
    for (typed, count) in [
        ("", 2),
        (" \t\n", 2),
        ("-", 2),
        ("\"\"", 2),
        ("*", 0),
        ("?!", 0),
        ("title:One", 0),
    ] {
        assert_eq!(
            Film::search_box(typed).count(&es).await?,
            count,
            "{typed:?}"
        );
    }
    Ok(())
}

/// The local builds of Elasticsearch lack the token filters, so this checks the requests alone.
#[esodm_testkit::test]
async fn every_engine_takes_the_requests(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    let mut settings = Film::settings();
    let analyzers = settings["analysis"]["analyzer"].as_object().unwrap().keys();
    let standard = analyzers.map(|name| (name.clone(), json!({ "type": "standard" })));
    settings["analysis"] = json!({ "analyzer": serde_json::Map::from_iter(standard) });
    let index = json!({ "settings": settings, "mappings": Film::mapping() });
    es.request(Method::PUT, "/films").json(&index).await?;
    show(&es, &["Black Widow | a spy", "Blank Check"]).await?;

    let f = Film::fields();
    let search = Film::search_box("balck wido -\"a cat\"");
    assert_eq!(titles(&es, search).await?, ["Black Widow"]);
    let search = Film::search_box("balck wid").highlight(f.title);
    let marked = search.fetch(&es).await?[0].highlight(f.title);
    assert_eq!(marked[0].to_html(), "<em>Black</em> <em>Widow</em>");
    assert_eq!(search.completions(&es).await?, ["Black Widow"]);
    let meant = Film::search_box("blank widow").did_you_mean(&es).await?;
    assert_eq!(meant.as_deref(), Some("black widow"));
    for typed in extremes() {
        Film::search_box(typed)
            .highlight(f.title)
            .fetch(&es)
            .await?;
    }
    Ok(())
}
