//! Scripts: a fixed program, and the values that it is given.

mod keeping_fields;

use std::borrow::Cow;

use serde::Serialize;

use crate::request_json::{Json, object};
use crate::wire;

/// A script for a query, sort, aggregation or update.
///
/// Values travel as parameters and never become part of the program, so they cannot inject code
/// and the engine compiles the program once.
///
/// ```
/// let script = esodm::Script::new("doc['year'].value % params.every == 0").param("every", 4);
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Script {
    program: Program,
    lang: Option<String>,
    params: Json,
}

#[derive(Debug, Clone)]
enum Program {
    Source(Cow<'static, str>),
    Stored(String),
}

impl Script {
    /// A Painless program. It is a constant, which keeps users' text out of it.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let restock = esodm::Script::new("ctx._source.stock += params.copies").param("copies", 5);
    /// Book::update_by_script(&es, "978-0", restock).await?;
    /// # Ok(()) }
    /// ```
    pub fn new(source: &'static str) -> Self {
        Self::of(Program::Source(source.into()))
    }

    /// A program that is put together at run time. The engine runs whatever it says, so pass
    /// users' values with [`param`](Self::param).
    pub fn from_trusted(source: impl Into<String>) -> Self {
        Self::of(Program::Source(source.into().into()))
    }

    /// The script that the cluster keeps under this id.
    pub fn stored(id: impl Into<String>) -> Self {
        Self::of(Program::Stored(id.into()))
    }

    fn of(program: Program) -> Self {
        Self {
            program,
            lang: None,
            params: object! {},
        }
    }

    /// A value that the program reads as `params.<name>`.
    pub fn param(self, name: impl Into<String>, value: impl Serialize) -> Self {
        let name = name.into();
        let value = Json::from_text(wire::encode_parameter(&name, &value));
        self.param_json(name, value)
    }

    /// A language other than Painless. A stored script has its own.
    pub fn lang(mut self, lang: impl Into<String>) -> Self {
        self.lang = Some(lang.into());
        self
    }

    pub(crate) fn param_json(mut self, name: impl Into<Cow<'static, str>>, value: Json) -> Self {
        self.params.set(name, value);
        self
    }
}

impl From<Script> for Json {
    fn from(script: Script) -> Self {
        let program = match script.program {
            Program::Source(source) => {
                object! { "source" => source }.with_some("lang", script.lang)
            }
            Program::Stored(id) => object! { "id" => id },
        };
        program.with("params", script.params)
    }
}
