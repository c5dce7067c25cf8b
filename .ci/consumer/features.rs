//! Uses each feature of esodm that this crate's feature of the same name turns on.

use esodm::prelude::*;

type Outcome = Result<(), Box<dyn std::error::Error>>;

#[derive(Debug, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "things")]
struct Thing {
    #[es(id)]
    id: i64,
    #[es(search(title))]
    #[cfg_attr(feature = "regex", es(validate(regex = "^[a-z ]+$")))]
    name: String,
    #[cfg(feature = "geo-types")]
    place: geo_types::Point,
    #[cfg(feature = "jiff")]
    instant: jiff::Timestamp,
    #[cfg(feature = "rust_decimal")]
    price: rust_decimal::Decimal,
    #[cfg(feature = "time")]
    moment: time::OffsetDateTime,
    #[cfg(feature = "url")]
    link: url::Url,
}

fn thing(name: &str) -> Thing {
    Thing {
        id: 1,
        name: name.to_owned(),
        #[cfg(feature = "geo-types")]
        place: geo_types::Point::new(10.5, 59.5),
        #[cfg(feature = "jiff")]
        instant: jiff::Timestamp::UNIX_EPOCH,
        #[cfg(feature = "rust_decimal")]
        price: rust_decimal::Decimal::new(995, 2),
        #[cfg(feature = "time")]
        moment: time::OffsetDateTime::UNIX_EPOCH,
        #[cfg(feature = "url")]
        link: "https://example.org/".parse().expect("it is a URL"),
    }
}

#[tokio::main]
async fn main() -> Outcome {
    let es = Client::from_env()?;
    Thing::migrate(&es).await?;
    thing("red kettle").save(&es).refresh().await?;
    assert_eq!(Thing::get(&es, 1).await?, Some(thing("red kettle")));
    assert_eq!(thing("RED").validate().is_err(), cfg!(feature = "regex"));

    #[cfg(feature = "aws")]
    {
        // The node has no security, so it ignores the signature.
        let credentials = aws_credential_types::Credentials::new("made", "up", None, None, "test");
        let signer = esodm::AwsSigV4::new("eu-west-1", credentials);
        let signing = Client::builder().url(std::env::var("ESODM_URL")?);
        signing.aws_sigv4(signer).build()?.ping().await?;
    }
    #[cfg(feature = "web")]
    {
        let endpoint = esodm::web::Endpoint::<Thing>::new();
        assert_eq!(endpoint.answer(&es, "q=ketle").await?.hits.len(), 1);
    }
    #[cfg(feature = "axum")]
    {
        use axum::response::IntoResponse;
        let endpoint = esodm::web::Endpoint::<Thing>::new();
        let response = endpoint.answer(&es, "colour=red").await.into_response();
        assert_eq!(response.status(), 400);
    }
    #[cfg(feature = "cli")]
    {
        let args = <esodm::cli::Args as clap::Parser>::parse_from(["consumer", "plan"]);
        let commands = esodm::cli::Commands::new().document::<Thing>();
        let code = commands.run(&es, args).await;
        assert_eq!(code, std::process::ExitCode::SUCCESS);
    }
    #[cfg(feature = "search-log")]
    {
        let log = esodm::search_log::SearchLog::start(&es).await?;
        let logged = es.with_search_log(&log);
        Thing::search_box("teapot").fetch(&logged).await?;
        log.flush().await?;
        assert_eq!(log.searches().commonest(&es, 1).await?[0].text, "teapot");
    }
    #[cfg(feature = "sqlx")]
    {
        let options = sqlx::sqlite::SqlitePoolOptions::new().max_connections(1);
        let pool = options.connect("sqlite::memory:").await?;
        let query = "SELECT 1 AS id, 'blue kettle' AS name";
        let convert = |(_, name): (i64, String)| thing(&name);
        let source = esodm::sync::SqlSource::mapped(&pool, query, "id", convert);
        esodm::sync::Indexer::new(source).populate(&es).await?;
        assert_eq!(Thing::get(&es, 1).await?, Some(thing("blue kettle")));
    }
    #[cfg(feature = "sqlx-mysql")]
    {
        let pool = sqlx::MySqlPool::connect(&std::env::var("ESODM_TEST_MYSQL_URL")?).await?;
        esodm::sync::Outbox::init(&pool).await?.status().await?;
    }
    #[cfg(feature = "embed-http")]
    {
        // The node is no model server, and its refusal must arrive as the model's failure.
        let server = esodm::embed::ModelServer::new(std::env::var("ESODM_URL")?);
        let es = es.with_embedder(esodm::embed::HttpEmbedder::new(server, "model")?);
        let error = meaning::save_and_find(&es).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Embedder);
    }
    #[cfg(feature = "embed-local")]
    {
        let model = esodm::embed::LocalEmbedder::default_model().await?;
        let es = es.with_prefix("local-").with_embedder(model);
        assert_eq!(meaning::save_and_find(&es).await?, 1);
    }
    Ok(())
}

#[cfg(any(feature = "embed-http", feature = "embed-local"))]
mod meaning {
    use esodm::embed::Embedding;
    use esodm::prelude::*;

    #[derive(Serialize, Deserialize, Document)]
    #[es(index = "notes")]
    struct Note {
        text: String,
        #[es(embed(from(text), dims = 384))]
        #[serde(default)]
        meaning: Embedding,
    }

    pub async fn save_and_find(es: &Client) -> esodm::Result<usize> {
        Note::migrate(es).await?;
        let (text, meaning) = ("a red kettle".to_owned(), Embedding::default());
        Note { text, meaning }.save(es).refresh().await?;
        Ok(Note::semantic("teapot").fetch(es).await?.len())
    }
}
