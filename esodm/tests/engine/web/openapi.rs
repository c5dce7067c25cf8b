//! The endpoint's description of itself.

use utoipa::openapi::OpenApi;

use super::*;

#[test]
fn utoipa_merges_it_and_loses_nothing() {
    let described = [
        ("/films", films().openapi("/films")),
        (
            "/orders",
            orders()
                .page_by_cursor()
                .show(Order::fields().lines)
                .openapi("/orders"),
        ),
    ];
    let mut all = OpenApi::default();
    for (_, one) in &described {
        all.merge(serde_json::from_value(one.clone()).unwrap());
    }
    let all = serde_json::to_value(all).unwrap();
    for (path, one) in described {
        assert_eq!(all["paths"][path], one["paths"][path]);
    }
    let parameters = all["paths"]["/films"]["get"]["parameters"]
        .as_array()
        .unwrap();
    let names = Value::from_iter(parameters.iter().map(|one| one["name"].clone()));
    assert_eq!(
        names,
        json!(["q", "sort", "page", "per_page", "year", "genre"])
    );
    assert_eq!(parameters[1]["schema"]["enum"], json!(["newest"]));
}

/// Checks types, and that an object has the properties that are required and no others.
fn check(value: &Value, schema: &Value) {
    let kinds: &[&str] = match value {
        Value::Null => &["null"],
        Value::Bool(_) => &["boolean"],
        Value::Number(number) if number.is_f64() => &["number"],
        Value::Number(_) => &["integer", "number"],
        Value::String(_) => &["string"],
        Value::Array(_) => &["array"],
        Value::Object(_) => &["object"],
    };
    let allowed = schema["type"].to_string();
    assert!(
        kinds.iter().any(|kind| allowed.contains(kind)),
        "{value} is not {schema}"
    );
    for item in value.as_array().into_iter().flatten() {
        check(item, &schema["items"]);
    }
    for (name, inner) in value.as_object().into_iter().flatten() {
        let declared = schema["properties"].get(name);
        check(inner, declared.unwrap_or(&schema["additionalProperties"]));
    }
    for name in schema["required"].as_array().into_iter().flatten() {
        assert!(
            value.get(name.as_str().unwrap()).is_some(),
            "{value} lacks {name}"
        );
    }
}

#[esodm_testkit::test]
async fn replies_are_as_described(es: TestClient) -> Result<()> {
    place(&es, 6).await?;
    for endpoint in [
        orders(),
        orders().show(Order::fields().lines).page_by_cursor(),
    ] {
        let responses = endpoint.openapi("/")["paths"]["/"]["get"]["responses"].take();
        for query in ["", "sort=dear", "sort=other"] {
            let (status, kind, body) = get(endpoint.clone().route(&es), query).await;
            check(
                &body,
                &responses[status.to_string()]["content"][kind]["schema"],
            );
        }
    }
    Ok(())
}
