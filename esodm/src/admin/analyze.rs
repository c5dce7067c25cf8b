//! Seeing how text becomes tokens.

use futures_core::future::BoxFuture;
use serde::{Deserialize, Serialize};

use super::IndexAdmin;
use crate::client::Request;
use crate::{Client, Result};

/// One token of analysed text.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub struct Token {
    /// The term as it is indexed.
    #[serde(rename = "token")]
    pub text: String,
    /// The tokenizer's name for its sort, such as `<ALPHANUM>`.
    #[serde(rename = "type")]
    pub kind: String,
    /// Its place among the tokens, from 0.
    pub position: u32,
    /// Where it starts in the text, in UTF-16 code units.
    pub start_offset: u32,
    /// Where it ends in the text, in UTF-16 code units.
    pub end_offset: u32,
}

/// An analysis of some text. Awaiting it gives the [`Token`]s.
#[derive(Debug)]
#[must_use = "a request does nothing until it is awaited"]
pub struct Analyze {
    es: Client,
    index: Option<IndexAdmin>,
    body: Body,
}

#[derive(Debug, Default, Serialize)]
struct Body {
    text: String,
    #[serde(flatten)]
    by: Option<By>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    filter: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    char_filter: Vec<String>,
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "lowercase")]
enum By {
    Analyzer(String),
    Normalizer(String),
    Tokenizer(String),
    Field(String),
}

impl Client {
    /// Analyses text with the engine's built-in parts; `standard` unless told otherwise.
    ///
    /// # Errors
    /// [`BadRequest`](crate::ErrorKind::BadRequest) if the engine has no analyzer, tokenizer or filter of a
    /// given name. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let tokens = es.analyze("Running foxes").analyzer("english").await?;
    /// let terms: Vec<&str> = tokens.iter().map(|token| token.text.as_str()).collect();
    /// assert_eq!(terms, ["run", "fox"]);
    /// # Ok(()) }
    /// ```
    pub fn analyze(&self, text: impl Into<String>) -> Analyze {
        Analyze {
            es: self.clone(),
            index: None,
            body: Body {
                text: text.into(),
                ..Body::default()
            },
        }
    }
}

impl IndexAdmin {
    /// Analyses text with this index's fields and analyzers.
    ///
    /// # Errors
    /// [`IndexNotFound`](crate::ErrorKind::IndexNotFound) if the index does not exist.
    /// [`BadRequest`](crate::ErrorKind::BadRequest) if it has no analyzer, tokenizer or filter of a given
    /// name. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// // Which terms does a title get in the index?
    /// for token in es.index_of::<Book>().analyze("The Left Hand").field("title").await? {
    ///     println!("{} at {}", token.text, token.position);
    /// }
    /// # Ok(()) }
    /// ```
    pub fn analyze(&self, text: impl Into<String>) -> Analyze {
        Analyze {
            index: Some(self.unconfined()),
            ..self.es.analyze(text)
        }
    }
}

impl Analyze {
    /// Uses this analyzer. Of `analyzer`, `normalizer`, `tokenizer` and `field`, the last one set holds.
    pub fn analyzer(self, name: impl Into<String>) -> Self {
        self.by(By::Analyzer(name.into()))
    }

    /// Uses this normalizer of the index.
    pub fn normalizer(self, name: impl Into<String>) -> Self {
        self.by(By::Normalizer(name.into()))
    }

    /// Uses this tokenizer, with any filters that are added.
    pub fn tokenizer(self, name: impl Into<String>) -> Self {
        self.by(By::Tokenizer(name.into()))
    }

    /// Analyses as the index does for the field at this dotted path.
    pub fn field(self, path: impl Into<String>) -> Self {
        self.by(By::Field(path.into()))
    }

    /// Adds a token filter after the tokenizer.
    pub fn filter(mut self, name: impl Into<String>) -> Self {
        self.body.filter.push(name.into());
        self
    }

    /// Adds a character filter before the tokenizer.
    pub fn char_filter(mut self, name: impl Into<String>) -> Self {
        self.body.char_filter.push(name.into());
        self
    }

    fn by(mut self, by: By) -> Self {
        self.body.by = Some(by);
        self
    }
}

impl IntoFuture for Analyze {
    type Output = Result<Vec<Token>>;
    type IntoFuture = BoxFuture<'static, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        #[derive(Deserialize)]
        struct AnalyzeReply {
            tokens: Vec<Token>,
        }
        Box::pin(async move {
            let response = match &self.index {
                Some(index) => {
                    index
                        .post("indices.analyze", "_analyze", |request| {
                            request.json(&self.body)
                        })
                        .await?
                }
                None => {
                    let request = Request::post("indices.analyze")
                        .path("_analyze")
                        .repeatable(true);
                    self.es.send(request.json(&self.body)).await?
                }
            };
            Ok(response.read::<AnalyzeReply>()?.tokens)
        })
    }
}
