//! The testkit's own tests.

use esodm_testkit::TestClient;

#[esodm_testkit::test]
async fn raw_names_are_confined(es: TestClient, other: TestClient) -> esodm::Result<()> {
    es.request(http::Method::PUT, "/books").await?;
    es.request(http::Method::GET, "/books").await?;
    assert!(other.request(http::Method::GET, "/books").await.is_err());
    Ok(())
}
