//! Telling which engine is connected.

use esodm::{Engine, ErrorKind, Result};

use super::stubs::{Script, engine_error, reply};

#[tokio::test]
async fn the_root_reply_names_the_engine_once() -> Result<()> {
    let cases = [
        (
            r#"{"version":{"number":"7.17.29"}}"#,
            Engine::elasticsearch(7, 17),
        ),
        (
            r#"{"version":{"number":"9.2.0-SNAPSHOT"}}"#,
            Engine::elasticsearch(9, 2),
        ),
        (
            r#"{"version":{"number":"8.11.0","build_flavor":"serverless"}}"#,
            Engine::elasticsearch(9, 99),
        ),
        (
            r#"{"version":{"number":"3.5.0","distribution":"opensearch"}}"#,
            Engine::opensearch(3, 5),
        ),
        (
            r#"{"version":{"number":"7.10.2","lucene_version":"9.12.1"},"tagline":"The OpenSearch Project"}"#,
            Engine::opensearch(2, 18),
        ),
    ];
    for (body, engine) in cases {
        let script = Script::always(200, body);
        let es = script.client();
        assert_eq!(
            [es.engine().await?, es.with_prefix("a").engine().await?],
            [engine; 2]
        );
        assert_eq!(script.requests().len(), 1);
    }
    Ok(())
}

#[tokio::test]
async fn a_node_without_a_root_is_asked_another_way() -> Result<()> {
    let script = Script::new(|number, _| match number {
        0 => reply(405, r#"{"error":"Incorrect HTTP method"}"#),
        _ => reply(200, r#"{"nodes":{"a":{"version":"8.19.21"}}}"#),
    });
    assert_eq!(
        script.client().engine().await?,
        Engine::elasticsearch(8, 19)
    );
    Ok(())
}

#[tokio::test]
async fn a_restricted_user_is_told_to_state_the_engine() -> Result<()> {
    let script =
        Script::new(|_, _| engine_error(403, "security_exception", "no monitor privilege"));
    let error = script.client().engine().await.unwrap_err();
    assert!(
        error.kind() == ErrorKind::Unauthorized && error.to_string().contains("ESODM_ENGINE"),
        "{error}"
    );

    let stated = script
        .builder()
        .url("http://a.test")
        .engine("opensearch:2.19".parse()?)
        .build()?;
    assert_eq!(stated.engine().await?, Engine::opensearch(2, 19));
    stated.ping().await
}
