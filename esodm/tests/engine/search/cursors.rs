use base64::Engine as _;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use esodm::query::SortMode;
use esodm::serde_json::value::RawValue;
use esodm::serde_json::{from_value, json, to_value};
use esodm::{Cursor, Script, Search, Sort};
use esodm_testkit::{ScriptedClient, TestClient};

use super::*;

/// Follows the cursors as a web client would, through their text.
async fn walk<D: Document>(es: &Client, search: &Search<D>, per_page: usize) -> Result<Vec<D>> {
    let (mut cursor, mut docs) = (None::<Cursor>, Vec::new());
    loop {
        let page = search.paginate_after(es, cursor.as_ref(), per_page).await?;
        assert!(page.len() == per_page || (!page.has_next() && !page.is_empty()));
        assert_eq!(page.cursors().len(), page.len());
        cursor = page
            .next_cursor()
            .map(|next| next.to_string().parse())
            .transpose()?;
        docs.extend(page.into_docs());
        if cursor.is_none() {
            return Ok(docs);
        }
        assert!(docs.len() < 1000, "the pages go round in circles");
    }
}

#[esodm_testkit::test]
async fn ties_and_missing_values_neither_skip_nor_repeat_across_shards_and_indexes(
    es: TestClient,
) -> Result<()> {
    record(&es.with_index::<Event>("events-a"), 0..13).await?;
    record(&es.with_index::<Event>("events-b"), 13..24).await?;
    let es = es.with_read_indexes::<Event>(["events-a", "events-b"]);
    let (f, all) = (Event::fields(), Event::all);
    let mut searches = vec![all(), Event::search(f.label.eq("é\"1") | f.number.gte(0))];
    for sort in [
        f.at.asc(),
        f.exactly_at.asc(),
        f.label.asc(),
        f.level.asc(),
        f.ratio.asc(),
    ] {
        searches.extend(
            [sort.clone(), sort.clone().desc(), sort.missing_first()].map(|sort| all().sort(sort)),
        );
    }
    searches.push(Search::raw(json!({ "sort": "level" })));
    for (search, per_page) in searches.into_iter().zip([2, 4, 5, 7].into_iter().cycle()) {
        let paged = walk(&es, &search.clone().track_total_hits(false), per_page).await?;
        assert_eq!(sorted_numbers(&paged), Vec::from_iter(0..24), "{search:?}");
        assert_eq!(
            paged.first(),
            search.paginate(&es, 1, 1).await?.docs().next()
        );
        let streamed = search.clone().batch_size(per_page).fetch_all(&es).await?;
        assert_eq!(
            sorted_numbers(&streamed),
            Vec::from_iter(0..24),
            "{search:?}"
        );
    }
    Ok(())
}

#[esodm_testkit::test]
async fn documents_without_their_id_in_the_source_are_paged_too(es: TestClient) -> Result<()> {
    shelve(&es).await?;
    for id in ["x", "y", "z"] {
        put_raw(
            &es,
            "books",
            id,
            json!({ "title": "Foreign", "year": 1968 }),
        )
        .await?;
    }
    let books = walk(&es, &Book::all().sort(Book::fields().year.asc()), 1).await?;
    assert_eq!(
        books
            .iter()
            .map(|book| book.isbn.as_str())
            .collect::<String>(),
        "daxyzbc"
    );
    Ok(())
}

#[esodm_testkit::test]
async fn writes_between_pages_shift_nothing(es: TestClient) -> Result<()> {
    shelve(&es).await?;
    let search = Book::all().sort(Book::fields().author.asc());
    let first = search.paginate_after(&es, None, 2).await?;
    assert_eq!(ids(&first), ["d", "a"]);
    first[1].doc().clone().save(&es).await?;
    Book::delete_by_id(&es, "d").await?;
    let second = search.paginate_after(&es, first.next_cursor(), 2).await?;
    assert_eq!(
        to_value(second.map(|book| book.isbn)).unwrap(),
        json!({ "items": ["b", "c"], "next": null })
    );
    Ok(())
}

#[esodm_testkit::test]
async fn cursors_at_a_point_in_time_see_no_later_write(es: TestClient) -> Result<()> {
    record(&es, 0..9).await?;
    let point = Event::all().open_point_in_time(&es).await?;
    record(&es, 9..12).await?;
    let search = Event::all().sort(Event::fields().level.asc()).at(&point);
    assert_eq!(
        sorted_numbers(&walk(&es, &search, 2).await?),
        Vec::from_iter(0..9)
    );
    assert_eq!(search.clone().batch_size(2).fetch_all(&es).await?.len(), 9);
    assert_eq!(search.count(&es).await?, 9);
    refused(
        Book::all().at(&point).count(&es).await,
        ErrorKind::Validation,
        "point in time",
    );
    point.close().await?;
    refused(
        search.count(&es).await,
        ErrorKind::PointInTimeExpired,
        "from the start",
    );
    Ok(())
}

const PINNED: &str = "AUpmt_XlmYeAWzE5NjgsImEiLCJib29rcy0wMDAwMDEiLDddABBt4SDRJjUMDsvwCw";

#[tokio::test]
async fn the_token_keeps_its_format() -> Result<()> {
    let es = ScriptedClient::new();
    let hit = |id: &str, seq_no: u32| json!({ "_index": "books-000001", "_id": id, "_source": { "title": "T", "year": 1968 }, "sort": [1968, id, "books-000001", seq_no] });
    let reply = json!({ "hits": { "hits": [hit("a", 7), hit("b", 8)] } }).to_string();
    es.reply(200, &reply).reply(200, &reply);
    let search = Book::all().sort(Book::fields().year.desc());
    let first = search.paginate_after(&es, None, 1).await?;
    assert_eq!(to_value(first.next_cursor()).unwrap(), PINNED);

    let cursor: Cursor = from_value(json!(PINNED)).unwrap();
    assert_eq!(
        ids(&search.paginate_after(&es, Some(&cursor), 1).await?),
        ["b"]
    );
    assert_eq!(
        es.requests()[1].json::<Value>()?["search_after"],
        json!([1968, "a", "books-000001", 6])
    );
    Ok(())
}

#[tokio::test]
async fn a_garbled_or_foreign_cursor_is_refused() -> Result<()> {
    for position in 0..PINNED.len() {
        let mut changed = PINNED.to_owned();
        changed.replace_range(
            position..=position,
            if &PINNED[position..=position] == "A" {
                "B"
            } else {
                "A"
            },
        );
        for token in [&changed, &PINNED[..position]] {
            refused(token.parse::<Cursor>(), ErrorKind::InvalidCursor, "garbled");
        }
    }
    let version_2 = "AmFueSBsYXlvdXRBfikN";
    refused(
        version_2.parse::<Cursor>(),
        ErrorKind::InvalidCursor,
        "newer version",
    );
    refused("é?".parse::<Cursor>(), ErrorKind::InvalidCursor, "garbled");
    refused(
        "A".repeat(1 << 20).parse::<Cursor>(),
        ErrorKind::InvalidCursor,
        "too long",
    );

    let (es, f, cursor) = (ScriptedClient::new(), Book::fields(), PINNED.parse()?);
    for other in [
        Book::all(),
        Book::all().sort(f.year.asc()),
        Book::all().sort(f.author.desc()),
    ] {
        refused(
            other.paginate_after(&es, Some(&cursor), 1).await,
            ErrorKind::InvalidCursor,
            "another sort",
        );
    }
    refused(
        Book::all()
            .collapse(f.author)
            .paginate_after(&es, None, 1)
            .await,
        ErrorKind::Validation,
        "collapse",
    );
    es.requests().assert_count(0);
    Ok(())
}

/// A cursor holds the hash of this text, so a change to it would refuse every stored cursor.
#[tokio::test]
async fn the_text_of_each_sort_keeps_its_format() -> Result<()> {
    let (event, book) = (Event::fields(), Book::fields());
    let script = Script::new("params.n").param("n", 1);
    let events = Event::all()
        .sort(event.at.asc())
        .sort(event.at.desc().mode(SortMode::Max))
        .sort(event.exactly_at.asc().missing_first())
        .sort(event.level.desc().ignore_unmapped())
        .sort(Sort::score())
        .sort(Sort::index_order())
        .sort(Sort::by_script(script));
    let books = Book::search(book.title.matches("sea"))
        .sort(book.title.asc())
        .sort(
            book.reviews
                .sort_by_matching(|r| r.stars.gt(1), |r| r.stars.desc()),
        );
    let shops = Shop::all().sort(Shop::fields().place.nearest(GeoPoint::new(1.5, 2.0)));

    let es = ScriptedClient::new();
    for _ in 0..4 {
        es.reply(200, r#"{"hits": {"hits": []}}"#);
    }
    events.paginate_after(&es, None, 1).await?;
    books.paginate_after(&es, None, 1).await?;
    shops.paginate_after(&es, None, 1).await?;
    Shop::search(Query::all())
        .paginate_after(&es, None, 1)
        .await?;

    #[derive(Deserialize)]
    struct Body {
        sort: Box<RawValue>,
    }
    let requests = es.requests();
    for (position, pinned) in SORTS.lines().enumerate() {
        assert_eq!(requests[position].json::<Body>()?.sort.get(), pinned);
    }
    Ok(())
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "shops")]
struct Shop {
    place: GeoPoint,
}

const SORTS: &str = r#"[{"at":{"order":"asc","missing":9223372036854775807}},{"at":{"mode":"max","order":"desc","missing":-9223372036854775808}},{"exactly_at":{"order":"asc","missing":0}},{"level":{"unmapped_type":"integer","order":"desc","missing":"_last"}},{"_score":{"order":"desc"}},{"_doc":{"order":"asc"}},{"_script":{"type":"number","script":{"source":"params.n","params":{"n":1}},"order":"asc"}},"_index","_seq_no"]
[{"title.keyword":{"order":"asc","missing":"_last"}},{"reviews.stars":{"order":"desc","nested":{"path":"reviews","filter":{"range":{"reviews.stars":{"gt":1}}}},"missing":"_last"}},{"isbn":{"unmapped_type":"keyword","missing":"_last"}},"_index","_seq_no"]
[{"_geo_distance":{"place":{"lat":1.5,"lon":2.0},"order":"asc"}},"_index","_seq_no"]
["_score","_index","_seq_no"]"#;

/// The cursor with another value at one position, and a checksum to match.
fn with_value(cursor: &Cursor, position: usize, value: &Value) -> Cursor {
    let bytes = URL_SAFE_NO_PAD.decode(cursor.to_string()).unwrap();
    let (head, rest) = bytes[..bytes.len() - 4].split_at(9);
    let (values, tail) = rest.split_at(rest.iter().position(|byte| *byte == 0).unwrap());
    let mut values: Value = esodm::serde_json::from_slice(values).unwrap();
    values[position] = value.clone();
    let mut bytes = [head, values.to_string().as_bytes(), tail].concat();
    let step = |hash: u64, byte: &u8| (hash ^ u64::from(*byte)).wrapping_mul(0x100_0000_01b3);
    let checksum = bytes.iter().fold(0xcbf2_9ce4_8422_2325, step) as u32;
    bytes.extend(checksum.to_be_bytes());
    URL_SAFE_NO_PAD.encode(bytes).parse().unwrap()
}

#[esodm_testkit::test]
async fn a_cursor_whose_values_do_not_fit_the_sort_is_refused(es: TestClient) -> Result<()> {
    record(&es, 0..12).await?;
    let (f, all) = (Event::fields(), Event::all);
    let no_numbers = [json!("word"), json!(null), json!(true)];
    let no_texts = [json!(5), json!(1.5), json!(false)];
    let no_indexes = [json!(5), json!(null), json!(true)];
    for (search, position, values) in [
        (all().sort(f.number.asc()), 0, &no_numbers),
        (
            all().sort(f.number.desc()).allow_partial_results(),
            0,
            &no_numbers,
        ),
        (all().sort(f.ratio.asc()), 0, &no_numbers),
        (all().sort(f.at.desc()), 0, &no_numbers),
        (Event::search(f.number.gte(0)), 0, &no_numbers),
        (Search::raw(json!({ "sort": "level" })), 0, &no_numbers),
        (all().sort(f.label.asc()), 0, &no_texts),
        (
            all().filter(f.label.exists()).sort(f.label.desc()),
            0,
            &no_texts,
        ),
        (all().sort(f.label.asc()), 1, &no_indexes),
        (all().sort(f.label.asc()), 2, &no_numbers),
    ] {
        let page = search.paginate_after(&es, None, 2).await?;
        let cursor = page.next_cursor().unwrap();
        assert_eq!(search.paginate_after(&es, Some(cursor), 2).await?.len(), 2);
        for value in values {
            let forged = with_value(cursor, position, value);
            let outcome = search.paginate_after(&es, Some(&forged), 2).await;
            let kind = outcome.as_ref().err().map(Error::kind);
            assert_eq!(
                kind,
                Some(ErrorKind::InvalidCursor),
                "{value} at {position} of {search:?}: {outcome:?}"
            );
        }
    }
    Ok(())
}

#[esodm_testkit::test]
async fn a_cursor_is_blamed_for_its_own_faults_alone(es: TestClient) -> Result<()> {
    #[derive(Debug, Serialize, Deserialize, Document)]
    #[es(index = "hosts")]
    struct Host {
        address: std::net::IpAddr,
    }
    let hosts = [1, 2, 3].map(|last| Host {
        address: [10, 0, 0, last].into(),
    });
    Host::save_all(&es, hosts).await?;
    let search = Host::all().sort(Host::fields().address.asc());
    let page = search.paginate_after(&es, None, 1).await?;
    let cursor = page.next_cursor().unwrap();
    let forged = with_value(cursor, 0, &json!("word"));
    refused(
        search.paginate_after(&es, Some(&forged), 1).await,
        ErrorKind::InvalidCursor,
        "do not fit the sort",
    );
    for (key, value) in [
        ("min_score", json!("high")),
        ("aggs", json!({ "a": { "unknown": {} } })),
    ] {
        let broken = search.clone().option(key, value);
        refused(
            broken.paginate_after(&es, Some(cursor), 1).await,
            ErrorKind::BadRequest,
            "cannot search Host",
        );
    }
    let nothing = search.filter(Query::none());
    assert!(
        nothing
            .paginate_after(&es, Some(cursor), 1)
            .await?
            .is_empty()
    );
    Ok(())
}
