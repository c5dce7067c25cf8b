//! What `search` adds to an index is a stored format.

use chrono::{DateTime, Utc};
use esodm::index::Outcome;
use serde_json::{Value, json};

use super::*;

#[test]
fn the_first_recipe_never_changes() {
    let recorded: Value = serde_json::from_str(include_str!("recipe-1.json")).unwrap();
    let (mappings, analysis) = (Film::mapping(), &Film::settings()["analysis"]);
    assert_eq!(
        json!({ "mappings": mappings, "analysis": analysis }),
        recorded
    );
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "films")]
struct Earlier {
    #[es(id)]
    id: u32,
    #[es(text)]
    title: String,
    #[es(text)]
    text: String,
    year: i32,
}

#[esodm_testkit::test]
async fn with_modules_an_index_gains_it_by_a_migration(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    Earlier::migrate(&es).await?;
    let mut film = Earlier {
        id: 1,
        title: "Lighthouse".into(),
        text: String::new(),
        year: 2019,
    };
    film.save(&es).await?;
    let search = Film::search_box("light house");
    refused(
        search.fetch(&es).await,
        ErrorKind::MappingMismatch,
        "migrate",
    );
    refused(
        search.did_you_mean(&es).await,
        ErrorKind::MappingMismatch,
        "migrate",
    );

    assert_eq!(Film::migrate(&es).await?.outcome, Outcome::Swapped);
    assert_eq!(titles(&es, search).await?, ["Lighthouse"]);
    assert!(Film::plan(&es).await?.is_empty());
    Ok(())
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "films", language = "english")]
struct WithTitleAlone {
    #[es(id)]
    id: u32,
    #[es(search(title))]
    title: String,
    #[es(text)]
    text: String,
    year: i32,
}

#[esodm_testkit::test]
async fn with_modules_one_more_field_reaches_the_stored_documents(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    WithTitleAlone::migrate(&es).await?;
    show(&es, &["Heat | a robbery"]).await?;
    let search = Film::search_box("robberies");
    let checked = search.fetch(&es.with_field_checks(true)).await;
    refused(checked, ErrorKind::MappingMismatch, "text.esodm1_words");
    Film::migrate(&es).await?;
    assert_eq!(titles(&es.with_field_checks(true), search).await?, ["Heat"]);
    Ok(())
}

#[esodm_testkit::test]
async fn an_index_from_before_is_refused_on_every_engine(es: TestClient) -> Result<()> {
    let es = es.without_auto_init();
    Earlier::migrate(&es).await?;
    // With no field to look in, an exclusion would leave every document.
    let search = Film::search_box("-heat");
    refused(
        search.fetch(&es).await,
        ErrorKind::MappingMismatch,
        "Film::migrate",
    );
    refused(
        search.count(&es).await,
        ErrorKind::MappingMismatch,
        "Film::migrate",
    );
    Ok(())
}

/// Stores an entry, gives its type a search box, and stores another.
macro_rules! gaining_search {
    ($es:expr, rolls = $rolls:literal, $($place:tt)*) => {{
        #[derive(Serialize, Deserialize, Document)]
        #[es($($place)*)]
        struct Before {
            #[es(text)]
            text: String,
            #[serde(rename = "@timestamp")]
            at: DateTime<Utc>,
        }
        #[derive(Serialize, Deserialize, Document)]
        #[es($($place)*)]
        struct After {
            #[es(search)]
            text: String,
            #[serde(rename = "@timestamp")]
            at: DateTime<Utc>,
        }
        let (text, at) = (|| "disk full".to_owned(), DateTime::UNIX_EPOCH);
        Before::migrate($es).await?;
        Before { text: text(), at }.save($es).await?;
        if $rolls {
            Before::maintain($es).await?;
        }
        After::migrate($es).await?;
        After { text: text(), at }.save($es).await?;
        After::search_box("dsik")
    }};
}

#[esodm_testkit::test]
async fn with_modules_each_kind_of_index_gains_it_or_says_that_it_has_not(
    es: TestClient,
) -> Result<()> {
    let es = &es.without_auto_init();
    let of_pattern = gaining_search!(
        es,
        rolls = false,
        index = "days-*",
        index_with = |_| "days-1".into()
    );
    assert_eq!(of_pattern.count(es).await?, 2);
    let rolled_over = gaining_search!(es, rolls = true, index = "rolled", rollover(max_docs = 1));
    let of_stream = gaining_search!(es, rolls = false, index = "streamed", data_stream);
    // These start a new index, and leave the older ones as they are.
    let all = [
        (
            rolled_over.count(es).await,
            rolled_over.allow_partial_results().fetch(es).await?.len(),
        ),
        (
            of_stream.count(es).await,
            of_stream.allow_partial_results().fetch(es).await?.len(),
        ),
    ];
    for (whole, newer) in all {
        refused(whole, ErrorKind::PartialResults, "allow_partial_results");
        assert_eq!(newer, 1);
    }
    Ok(())
}

macro_rules! languages {
    ($($field:ident = $language:literal),*) => {
        #[derive(Default, Serialize, Deserialize, Document)]
        #[es(index = "languages")]
        struct Languages {
            $(#[es(search(language = $language))] $field: String,)*
        }
    };
}
languages!(
    ar = "arabic",
    hy = "armenian",
    eu = "basque",
    bn = "bengali",
    br = "brazilian",
    bg = "bulgarian",
    ca = "catalan",
    zh = "chinese",
    cs = "czech",
    da = "danish",
    nl = "dutch",
    en = "english",
    et = "estonian",
    fi = "finnish",
    fr = "french",
    gl = "galician",
    de = "german",
    el = "greek",
    hi = "hindi",
    hu = "hungarian",
    id_ = "indonesian",
    ga = "irish",
    it = "italian",
    ja = "japanese",
    ko = "korean",
    lv = "latvian",
    lt = "lithuanian",
    none = "none",
    no = "norwegian",
    pt = "portuguese",
    ro = "romanian",
    ru = "russian",
    ku = "sorani",
    es = "spanish",
    sv = "swedish",
    th = "thai",
    tr = "turkish"
);

#[esodm_testkit::test]
async fn with_modules_the_engine_knows_every_language(es: TestClient) -> Result<()> {
    let mut one = Languages {
        ru: "Зелёные книги".into(),
        ..Languages::default()
    };
    one.save(&es).await?;
    assert_eq!(
        Languages::search_box("зеленая книгами ").count(&es).await?,
        1
    );
    assert!(Languages::plan(&es).await?.is_empty());
    Ok(())
}
