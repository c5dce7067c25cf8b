//! Writes all that esodm stores, and checks what another build of itself wrote.
//!
//! It stands for a user's program, so it must compile as it is against every release. Add to it only
//! with the first release's API, and never change it to suit a later one.

mod cursors;
mod exports;
mod indexes;
mod killed;
mod models;
mod outbox;
mod values;

use std::path::PathBuf;

use esodm::bytes::Bytes;
use esodm::http::{self, Method};
use esodm::{Client, Refresh, Transport, TransportFuture};

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

const USAGE: &str = "usage: frozen-program library | frozen-program write|read TOPIC FOLDER";

#[tokio::main]
async fn main() -> Result {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let (verb, topic, folder) = match &args[..] {
        [only] if only == "library" => return print_library().await,
        [verb, topic, folder] => (verb.as_str(), topic.as_str(), PathBuf::from(folder)),
        _ => return Err(USAGE.into()),
    };
    let es = &Client::from_env()?.with_refresh_policy(Refresh::Immediate);
    match (verb, topic) {
        ("write", "values") => values::write(es, &folder).await,
        ("read", "values") => values::read(es, &folder).await,
        ("write", "cursors") => cursors::write(es, &folder).await,
        ("read", "cursors") => cursors::read(es, &folder).await,
        ("write", "exports") => exports::write(es, &folder).await,
        ("read", "exports") => exports::read(es, &folder).await,
        ("write", "alias") => indexes::write_alias(es).await,
        ("read", "alias") => indexes::read_alias(es).await,
        ("write", "plain-index") => indexes::write_plain(es).await,
        ("read", "plain-index") => indexes::read_plain(es).await,
        ("write", "pattern") => indexes::write_pattern(es).await,
        ("read", "pattern") => indexes::read_pattern(es).await,
        ("write", "data-stream") => indexes::write_stream(es).await,
        ("read", "data-stream") => indexes::read_stream(es).await,
        ("write", "sqlite") => outbox::sqlite::write(es, outbox::open_sqlite(&folder).await?).await,
        ("read", "sqlite") => outbox::sqlite::read(es, outbox::open_sqlite(&folder).await?).await,
        ("write", "postgres") => outbox::postgres::write(es, outbox::open_postgres().await?).await,
        ("read", "postgres") => outbox::postgres::read(es, outbox::open_postgres().await?).await,
        ("write", _) => killed::write(es, topic).await,
        ("read", _) => killed::read(es, topic).await,
        _ => Err(USAGE.into()),
    }?;
    if verb == "read" {
        assert_eq!(all_indexes(es).await?, [""; 0], "indexes are left over");
    }
    Ok(())
}

/// Prints the library's own name for itself, which holds its version.
async fn print_library() -> Result {
    struct EchoAgent;

    impl Transport for EchoAgent {
        fn send(&self, request: http::Request<Bytes>) -> TransportFuture<'_> {
            let agent = Bytes::copy_from_slice(request.headers()["user-agent"].as_bytes());
            Box::pin(async { Ok(http::Response::new(agent)) })
        }
    }

    let builder = Client::builder().url("http://localhost");
    let es = builder.transport(EchoAgent).build()?;
    println!("{}", es.request(Method::GET, "/").await?.text()?);
    Ok(())
}

/// A request of another client. `path` starts with an index name, which gets the prefix.
async fn get(es: &Client, path: &str) -> Result<esodm::Response> {
    let path = format!("/{}{path}", es.prefix());
    Ok(es.request(Method::GET, path).await?)
}

/// The indexes under the prefix, hidden ones too.
async fn all_indexes(es: &Client) -> Result<Vec<String>> {
    type ByIndex = std::collections::BTreeMap<String, serde::de::IgnoredAny>;
    let found: ByIndex = get(es, "*/_settings?expand_wildcards=all").await?.json()?;
    Ok(found.into_keys().collect())
}
