//! Settings from variables and files, and wrong ones.

use esodm::{Client, ClientConfig, Engine, ErrorKind, Result};
use serde_json::json;

use super::stubs::{Script, read};

#[tokio::test]
async fn variables_and_a_file_give_the_same_client() -> Result<()> {
    let variables = ClientConfig::from_vars([
        ("ESODM_URL", "http://a.test, http://b.test"),
        ("ESODM_USERNAME", "demo"),
        ("ESODM_PASSWORD", "12345"),
        ("ESODM_API_KEY", ""),
        ("ESODM_HEADERS", "x-team=search"),
        ("ESODM_GZIP", "true"),
        ("ESODM_ENGINE", "elasticsearch:8.19"),
        ("ESODM_PREFIX", "acme-"),
        ("ESODM_TIMEOUT", "1.5m"),
        ("ESODM_MAX_RETRIES", "1"),
        ("ESODM_TEST_URL", "ignored"),
    ]);
    let file = json!({
        "url": ["http://a.test", "http://b.test"], "username": "demo", "password": 12345, "api_key": null,
        "headers": {"x-team": "search"}, "gzip": true, "engine": "elasticsearch:8.19", "prefix": "acme-",
        "timeout": "90000ms", "max_retries": 1,
    });
    for config in [variables, serde_json::from_value(file).unwrap()] {
        assert!(!format!("{config:?}").contains("12345"));
        let script = Script::always(429, "");
        let es = script.builder().config(&config).build()?;
        read(&es).index("books").await.unwrap_err();
        assert_eq!(
            script.urls(),
            ["http://a.test/acme-books", "http://b.test/acme-books"]
        );
        let request = &script.requests()[0];
        let headers =
            ["authorization", "x-team", "accept-encoding"].map(|name| &request.headers()[name]);
        assert_eq!(headers, ["Basic ZGVtbzoxMjM0NQ==", "search", "gzip"]);
        assert_eq!(es.engine().await?, Engine::elasticsearch(8, 19));
    }
    Ok(())
}

#[test]
fn a_wrong_variable_is_named() {
    let cases = [
        ("ESODM_TIMEOUT", "30"),
        ("ESODM_TIMEOUT", "-1s"),
        ("ESODM_GZIP", "maybe"),
        ("ESODM_MAX_RETRIES", "-1"),
        ("ESODM_MAX_CONNECTIONS", "many"),
        ("ESODM_MAX_IDLE_CONNECTIONS", "-1"),
        ("ESODM_ENGINE", "solr:9"),
        ("ESODM_PASSWORD", "placeholder"),
        ("ESODM_CLOUD_ID", "a:b"),
        ("ESODM_HEADERS", "placeholder"),
        ("ESODM_CA_CERTIFICATE", "no-such-file.pem"),
    ];
    for (name, value) in cases {
        let config = ClientConfig::from_vars([("ESODM_URL", "http://a.test"), (name, value)]);
        let error = Client::builder().config(&config).build().unwrap_err();
        assert!(
            error.kind() == ErrorKind::Config && error.to_string().contains(name),
            "{error}"
        );
        assert!(!error.to_string().contains("placeholder"));
    }
}

#[test]
fn a_misspelt_key_is_refused() {
    let error =
        serde_json::from_value::<ClientConfig>(json!({"pasword": "placeholder"})).unwrap_err();
    assert!(
        error.to_string().starts_with("unknown field `pasword`"),
        "{error}"
    );
}

#[test]
fn a_wrong_setting_is_refused_without_quoting_a_secret() {
    let with_node = || Client::builder().url("http://a.test");
    let urls = [
        "",
        "localhost:9200",
        "demo:placeholder@a.test",
        "ftp://demo:placeholder@a.test",
        "http://demo:placeholder@a.test:99999",
        "http://demo:1/placeholder@a.test",
        "http://demo:#placeholder@a.test",
    ];
    let others = [
        Client::builder(),
        Client::builder().urls(["http://a:placeholder@a.test", "http://b:placeholder@b.test"]),
        Client::builder().cloud_id("name:placeholder"),
        with_node().api_key("place\nholder"),
        with_node().header("x-key: placeholder", ""),
        with_node().proxy("socks5://demo:placeholder@a.test"),
        with_node().ca_certificate("placeholder"),
        with_node().client_certificate("placeholder", "placeholder"),
        with_node().prefix("Acme-"),
        with_node().max_json_depth(501),
        with_node().max_connections(0),
        with_node()
            .transport(Script::always(200, ""))
            .max_idle_connections(1),
        with_node().timeout(std::time::Duration::ZERO),
    ];
    for builder in urls
        .map(|url| Client::builder().url(url))
        .into_iter()
        .chain(others)
    {
        let shown = format!("{builder:?}");
        let error = builder.build().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Config, "{error}");
        assert!(
            !format!("{shown} {error:?}").contains("placeholder"),
            "{error}"
        );
    }
}

#[test]
fn a_cloud_id_gives_the_url() -> Result<()> {
    // `cloud.test$es$kb` and `cloud.test:9243$es$kb`.
    for (id, url) in [
        ("name:Y2xvdWQudGVzdCRlcyRrYg==", "https://es.cloud.test"),
        ("Y2xvdWQudGVzdDo5MjQzJGVzJGti", "https://es.cloud.test:9243"),
    ] {
        assert_eq!(
            Client::builder().cloud_id(id).build()?.nodes()[0].url(),
            url
        );
    }
    Ok(())
}
