use bytes::Bytes;

use super::{Namespace, Refusal};

fn confined(line: &str, body: &str) -> Result<(String, String), Refusal> {
    let (method, path) = line.split_once(' ').unwrap();
    let request = http::Request::builder()
        .method(method)
        .uri(format!("http://localhost/es{path}"));
    let mut request = request.body(Bytes::from(body.to_owned())).unwrap();
    Namespace("ns-").confine(&mut request, "/es")?;
    let path = request
        .uri()
        .path_and_query()
        .unwrap()
        .as_str()
        .strip_prefix("/es")
        .unwrap();
    Ok((
        path.to_owned(),
        String::from_utf8(request.body().to_vec()).unwrap(),
    ))
}

/// `~` marks each place that must gain the prefix.
#[test]
fn names_gain_the_prefix_and_nothing_else_changes() {
    let cases = [
        ("GET /", ""),
        (
            "PUT /~books/_doc/a%2Fb?refresh=true",
            r#"{"terms":{"a":{"index":"data"}}}"#,
        ),
        ("GET /ns-books,~b*,-~c/_search", ""),
        ("GET /.ds-ns-logs-000001/_count", ""),
        ("PUT /%3C~logs-%7Bnow%2Fd%7D%3E", ""),
        (
            "PUT /~a",
            r#"{"aliases":{"~b":{}},"mappings":{"_meta":{"terms":{"x":{"index":"y"}}}}}"#,
        ),
        ("POST /~a/_clone/~b", ""),
        ("PUT /~a/_alias/~b", ""),
        ("GET /_cluster/health/~a", ""),
        ("GET /_cluster/state/metadata/~a", ""),
        ("DELETE /_data_stream/~a", ""),
        ("POST /_search", r#"{"pit":{"id":"x"}}"#),
        ("POST /_search/scroll", r#"{"scroll_id":"x"}"#),
        (
            "POST /_mget",
            r#"{"docs":[{"_id":"_index","_index":"~a"},{"_index" : "ns-b"}]}"#,
        ),
        (
            "POST /_reindex",
            r#"{"source":{"index":["~a","~b"]},"dest":{"index":"~c"}}"#,
        ),
        (
            "POST /_aliases",
            r#"{"actions":[{"add":{"index":"~a","alias":"~b"}},{"remove_index":{"index":"~c"}}]}"#,
        ),
        (
            "PUT /_index_template/~t",
            r#"{"index_patterns":["~*"],"composed_of":["~c"],"template":{"aliases":{"~a":{}}}}"#,
        ),
        (
            "POST /~a/_msearch",
            "{\"index\":[\"~b\"]}\n{\"query\":{\"terms\":{\"f\":{\"index\":\"~c\"}}}}\n",
        ),
        (
            "POST /_bulk",
            "{\"delete\":{\"_index\":\"~a\"}}\n\n{\"index\":{\"_index\":\"~b\"}}\n{\"x\":{\"_index\":\"data\"}}\n{\"create\":{\"_index\":\"~c\"}}\n{}\n",
        ),
        (
            "POST /~a/_search",
            r#"{"min_score":1.10,"query":{"bool":{"filter":[{"terms":{"a\"}":{"id":"1","index":"~b"}}},{"term":{"index":"data"}},
            {"more_like_this":{"like":["text",{"_index":"~c"}]}},{"script":{"script":{"params":{"terms":{"f":{"index":"data"}}}}}}]}},
            "aggs":{"x":{"terms":{"order":{"index":"asc"}}}},"indices_boost":[{"~d":2}]}"#,
        ),
        ("POST /~a/_search", r#"}{"broken"#),
    ];
    for (line, body) in cases {
        let path = line.split_once(' ').unwrap().1;
        let expected = (path.replace('~', "ns-"), body.replace('~', "ns-"));
        assert_eq!(
            confined(&line.replace('~', ""), &body.replace('~', "")),
            Ok(expected)
        );
    }
}

#[test]
fn all_indexes_are_the_namespace() {
    for (line, path) in [
        ("DELETE /_all", "/ns-*"),
        ("DELETE /%2A", "/ns-*"),
        ("GET /_search?q=a", "/ns-*/_search?q=a"),
        ("POST /_refresh", "/ns-*/_refresh"),
        ("GET /_alias/a", "/ns-*/_alias/ns-a"),
        ("GET /_cat/indices", "/_cat/indices/ns-*"),
        ("GET /_index_template", "/_index_template/ns-*"),
    ] {
        assert_eq!(confined(line, "").unwrap().0, path);
    }
}

#[test]
fn what_cannot_be_confined_is_refused() {
    for line in [
        "PUT /_cluster/settings",
        "POST /_sql",
        "POST /_snapshot/a/b/_restore",
        "DELETE /_search/scroll/_all",
        "POST /_data_stream/_modify",
        "GET /ns-a/../b/_search",
        "GET /a/_search?source=x&source_content_type=y",
    ] {
        assert!(confined(line, "").is_err(), "{line}");
    }
}
