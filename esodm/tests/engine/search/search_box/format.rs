//! What `search` adds to an index is a stored format.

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
