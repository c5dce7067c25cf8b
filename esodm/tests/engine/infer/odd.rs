// No documents were sampled, so every field is an `Option`. Make the lists `Vec`s.

use esodm::prelude::*;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Document)]
#[es(index = "odd", raw = r#"{"_routing":{"required":true}}"#)]
pub struct Odd {
    #[es(id)]
    #[serde(skip)]
    pub id_2: Option<String>,
    #[es(routing)]
    #[serde(skip)]
    pub routing: Option<String>,
    #[serde(rename = "2fa")]
    pub field_2fa: Option<bool>,
    #[es(format = "epoch_second")]
    #[serde(rename = "@timestamp")]
    pub timestamp: Option<chrono::DateTime<chrono::Utc>>,
    #[es(null_value = -1)]
    #[serde(rename = "HTTPStatus")]
    pub http_status: Option<i16>,
    #[es(enabled = false, raw = r#"{"type":"object"}"#)]
    pub blob: Option<esodm::serde_json::Value>,
    #[es(raw = r##"{"meta":{"note":"a \"#quoted\" word"}}"##)]
    #[serde(rename = "http_status")]
    pub http_status_2: Option<String>,
    pub id: Option<i64>,
    #[es(nested)]
    pub option: Vec<OddOption>,
    pub place: Option<GeoPoint>,
    #[es(alias = "HTTPStatus")]
    #[serde(skip)]
    pub status: std::marker::PhantomData<i16>,
    #[es(
        text,
        keyword(ignore_above = 256),
        fields(as_is(keyword, index = false, rename = "as-is"))
    )]
    pub r#type: Option<String>,
    #[serde(rename = "名前")]
    pub field: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Object)]
pub struct OddOption {
    #[es(float)]
    #[serde(rename = "self")]
    pub self_field: Option<f64>,
}
