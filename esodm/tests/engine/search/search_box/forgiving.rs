//! What a text finds, and in which order.

use super::*;

#[esodm_testkit::test]
async fn with_modules_each_kind_of_slip_finds_the_title(es: TestClient) -> Result<()> {
    let cases: &[(&str, &[&str])] = &[
        (
            "Spider-Man: No Way Home",
            &[
                "spidermn no way hom",
                "spiderman",
                "SPIDER MAN",
                "home way",
                "spider-man: no wya home",
            ],
        ),
        (
            "Amélie",
            &["amelie", "AMÉLIE", "ame\u{301}lie", "ameile", "amel"],
        ),
        (
            "Don't Look Up",
            &["dont look up", "don’t look", "dontlookup"],
        ),
        (
            "once_cell",
            &["once cell", "oncecell", "once-cell", "OnceCell"],
        ),
        (
            "proc-macro2",
            &["proc_macro2", "procmacro2", "proc macro 2", "macro"],
        ),
        (
            "parseHTMLText",
            &["parse html", "html", "parse_html_text", "parsehtmltext"],
        ),
        ("Pump XR-500B", &["xr500b", "XR 500 B", "xr-500", "500b"]),
        (
            "Lighthouse",
            &["light house", "lihgthouse", "lighthouses", "lighthuose "],
        ),
        ("Running Dogs", &["run dog", "the running of dogs"]),
        ("東京都の物語", &["東京", "物語", "東京物語 の", "都"]),
        ("기생충의 집", &["기생충"]),
        ("ＦＵＬＬ ﾃﾚﾋﾞ", &["full", "テレビ", "ﾃﾚﾋﾞ", "\"ﾚﾋﾞ\""]),
        ("Οδύσσεια", &["οδυσσεια", "ΟΔΥΣΣΕΙΑ"]),
        ("Straße", &["strasse"]),
    ];
    show(&es, &Vec::from_iter(cases.iter().map(|(title, _)| *title))).await?;
    let mut missed = Vec::new();
    for (title, texts) in cases {
        for typed in *texts {
            let found = found(&es, typed).await?;
            missed.extend(
                found
                    .first()
                    .is_none_or(|first| first != title)
                    .then_some((typed, found)),
            );
        }
    }
    assert!(missed.is_empty(), "{missed:?}");
    Ok(())
}

#[esodm_testkit::test]
async fn with_modules_exact_beats_prefix_and_prefix_beats_typo(es: TestClient) -> Result<()> {
    // The worse the match, the more BM25 and the title's weight would favour it.
    let films = [
        "Cart | cart cart cart",
        "Cardigan | cardigan",
        "Long | one card among very many other words that make this text a long one",
        "Card Trick",
        "Card",
        "Other | card",
    ];
    show(&es, &films).await?;
    assert_eq!(
        found(&es, "card").await?,
        ["Card", "Card Trick", "Other", "Long", "Cardigan", "Cart"]
    );
    // A space ends the word.
    assert!(!found(&es, "card ").await?.contains(&"Cardigan".to_owned()));
    Ok(())
}

#[esodm_testkit::test]
async fn with_modules_numbers_and_short_words_have_no_typos(es: TestClient) -> Result<()> {
    show(
        &es,
        &[
            "Odyssey 2001",
            "Odyssey 2010",
            "Part AB1234",
            "Cat",
            "1 2",
            "12",
        ],
    )
    .await?;
    assert_eq!(found(&es, "odyssey 2001").await?, ["Odyssey 2001"]);
    assert_eq!(found(&es, "odysey 2010").await?, ["Odyssey 2010"]);
    for typed in ["2002", "ab1235", "odyssey 2011", "cot"] {
        assert_eq!(found(&es, typed).await?, [""; 0], "{typed}");
    }
    assert_eq!(found(&es, "1 2 ").await?[0], "1 2");
    assert_eq!(found(&es, "12 ").await?[0], "12");
    Ok(())
}

#[esodm_testkit::test]
async fn with_modules_a_phrase_must_occur_and_an_exclusion_must_not(es: TestClient) -> Result<()> {
    show(
        &es,
        &[
            "Red Sea | a dive",
            "Sea of Red | a war",
            "Red Seas | a war",
            "X-Ray",
        ],
    )
    .await?;
    let sorted = async |typed: &str| {
        titles(&es, Film::search_box(typed).sort(Film::fields().id.asc())).await
    };
    assert_eq!(
        sorted("red sea").await?,
        ["Red Sea", "Sea of Red", "Red Seas"]
    );
    assert_eq!(sorted("\"red sea\"").await?, ["Red Sea"]);
    assert_eq!(sorted("“of red” war").await?, ["Sea of Red"]);
    assert_eq!(sorted("\"red sae\"").await?, [""; 0]);
    assert_eq!(sorted("red -war").await?, ["Red Sea"]);
    assert_eq!(
        sorted("red -\"red sea\"").await?,
        ["Sea of Red", "Red Seas"]
    );
    assert_eq!(sorted("the \"red sea\"").await?, ["Red Sea"]);
    assert_eq!(sorted("-red").await?, ["X-Ray"]);
    assert_eq!(sorted("x-ray").await?, ["X-Ray"]);
    assert_eq!(
        sorted("\"sea of").await?.len(),
        3,
        "an open quote is passed over"
    );
    Ok(())
}

#[esodm_testkit::test]
async fn with_modules_a_few_words_must_all_occur_and_a_question_only_in_part(
    es: TestClient,
) -> Result<()> {
    let films = [
        "Stalls | why a swept wing stalls at low speed",
        "Wings | the wing of a bird at speed",
        "Soup | a recipe of great use",
        "The Who",
    ];
    show(&es, &films).await?;
    assert_eq!(found(&es, "swept wing").await?, ["Stalls"]);
    assert_eq!(found(&es, "swept soup").await?, [""; 0]);
    assert_eq!(found(&es, "the who").await?, ["The Who"]);
    for question in [
        "does low speed stall swept wings",
        "has anyone measured whether it is the low speed that stalls swept wings in flight?",
    ] {
        assert_eq!(found(&es, question).await?, ["Stalls", "Wings"]);
    }
    Ok(())
}

#[esodm_testkit::test]
async fn with_modules_a_latin_word_does_not_decide_a_japanese_question(
    es: TestClient,
) -> Result<()> {
    show(
        &es,
        &["One | ビタミンAを多く含む食べ物は何ですか", "Two | 天気"],
    )
    .await?;
    for typed in [
        "ビタミンAを多く含む食べ物は何ですか",
        "ビタミンKを多く含む食べ物は何ですか",
        "the 食べ物",
    ] {
        assert_eq!(found(&es, typed).await?, ["One"], "{typed}");
    }
    Ok(())
}

#[esodm_testkit::test]
async fn with_modules_a_few_points_of_popularity_outweigh_no_word(es: TestClient) -> Result<()> {
    show(
        &es,
        &[
            "Near | swept wings stall early",
            "Popular | swept wings",
            "Soup | soup",
            "Cake | cake",
        ],
    )
    .await?;
    let popular = Query::constant_score(Film::fields().id.eq(1), 3.0) | Query::all();
    for typed in [
        "swept wings stall early today",
        "why is it that those swept wings stall so very early today",
    ] {
        let search = Film::search_box(typed).query(popular.clone());
        assert_eq!(titles(&es, search).await?, ["Near", "Popular"], "{typed}");
    }
    Ok(())
}

#[esodm_testkit::test]
async fn with_modules_a_key_breaks_ties_and_nothing_else(es: TestClient) -> Result<()> {
    show(&es, &["Dune", "Dune", "Dune", "Dunes"]).await?;
    let hits = Film::search_box("dune").break_ties(Film::fields().year.desc());
    let years = Vec::from_iter(hits.fetch(&es).await?.docs().map(|film| film.year));
    assert_eq!(years, [2, 1, 0, 3]);
    Ok(())
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "recipes", language = "french")]
struct Recipe {
    #[es(id)]
    id: u32,
    #[es(search)]
    text: String,
    #[es(search(weight = 3, language = "german"))]
    german: Option<String>,
    #[es(search(language = "none"), keyword)]
    tags: Vec<String>,
    #[es(nested)]
    steps: Vec<Step>,
}

#[derive(Serialize, Deserialize, Object)]
struct Step {
    #[es(search)]
    says: String,
}

#[esodm_testkit::test]
async fn with_modules_each_field_has_its_language_weight_and_place(es: TestClient) -> Result<()> {
    let recipe = |id, text: &str, german: &str, tags: &[&str], says: &str| Recipe {
        id,
        text: text.into(),
        german: Some(german.into()),
        tags: tags.iter().map(|tag| tag.to_string()).collect(),
        steps: vec![Step { says: says.into() }],
    };
    let recipes = [
        recipe(
            0,
            "l'oignon des chevaux, salat",
            "",
            &["red", "wine"],
            "couper",
        ),
        recipe(1, "", "Salat der Häuser", &[], "mélanger"),
    ];
    Recipe::save_all(&es, recipes).await?;
    let cases: [(&str, &[&str]); 8] = [
        ("cheval ", &["0"]),
        ("oignon ", &["0"]),
        ("l'oignons ", &["0"]),
        ("haus ", &["1"]),
        ("salat", &["1", "0"]),
        ("melanger salat", &["1"]),
        ("salat -couper", &["1"]),
        ("\"red wine\"", &[]),
    ];
    for (typed, expected) in cases {
        let hits = Recipe::search_box(typed).fetch(&es).await?;
        assert_eq!(crate::search::ids(&hits), expected, "{typed}");
    }
    let search = Recipe::search_box("melnager");
    assert_eq!(search.did_you_mean(&es).await?.as_deref(), Some("melanger"));
    refused(
        search.completions(&es).await,
        ErrorKind::Validation,
        "search(title)",
    );
    Ok(())
}
