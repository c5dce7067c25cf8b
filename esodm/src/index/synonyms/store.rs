//! Where a set's rules are kept: by the engine if it can, and otherwise in an index of esodm's.

use serde::{Deserialize, Serialize};

use crate::admin::calls::{self, Definition};
use crate::admin::if_found;
use crate::client::{IndexName, Request};
use crate::index::migration::run::exclusively;
use crate::index::progress::Reporter;
use crate::target::Lock;
use crate::{Client, Error, ErrorKind, Result};

const LONGEST_NAME: usize = 100;
const FORMAT: u32 = 1;

/// A set of one prefix.
pub(crate) struct SetName {
    prefix: String,
    name: String,
}

/// The document of a set. It is a stored format.
#[derive(Serialize, Deserialize)]
struct Stored {
    format: u32,
    #[serde(default)]
    rules: Vec<String>,
}

impl SetName {
    pub(super) fn new(prefix: String, name: &str) -> Result<Self> {
        let is_plain = |letter: char| matches!(letter, 'a'..='z' | '0'..='9' | '-' | '_');
        if !name.starts_with(|first: char| first.is_ascii_alphanumeric())
            || name.len() > LONGEST_NAME
            || !name.chars().all(is_plain)
        {
            return Err(Error::invalid(format!(
                "a set of synonyms needs a name of 1 to {LONGEST_NAME} small letters and digits, with `-` or `_` between them"
            )));
        }
        Ok(Self {
            prefix,
            name: name.to_owned(),
        })
    }

    /// As an index's filter names it.
    pub(super) fn label(&self) -> String {
        format!("{}/{}", self.prefix, self.name)
    }

    pub(super) fn of_label(label: &str) -> Result<Self> {
        let (prefix, name) = label.split_once('/').unwrap_or(("", label));
        Self::new(prefix.to_owned(), name)
    }

    /// As the engine names it.
    pub(super) fn id(&self) -> String {
        format!("{}{}", self.prefix, self.name)
    }

    /// Matches every index that may use it.
    pub(crate) fn scope(&self) -> Result<IndexName> {
        IndexName::pattern(&format!("{}*", self.prefix))
    }

    pub(crate) fn index(&self) -> Result<IndexName> {
        IndexName::exact(&format!("{}esodm-synonyms", self.prefix))
    }

    /// The name that is locked while the engine's own set changes.
    pub(crate) fn lock_name(&self) -> Result<IndexName> {
        IndexName::exact(&format!("{}-{}", self.index()?, self.name))
    }

    fn document(&self, request: Request) -> Result<Request> {
        Ok(request.index(&self.index()?).path("_doc").id(&self.name))
    }

    /// A set that nobody has filled has no rules.
    pub(super) async fn read(&self, es: &Client) -> Result<Vec<String>> {
        #[derive(Deserialize)]
        struct Found {
            _source: Option<Stored>,
        }
        if es.engine().await?.has_synonyms_api() {
            return Ok(calls::synonyms::read(es, &self.id())
                .await?
                .unwrap_or_default());
        }
        let Some(reply) = if_found(
            es.send(self.document(Request::get("get"))?.accept(404))
                .await,
        )?
        else {
            return Ok(Vec::new());
        };
        match reply.read::<Found>()?._source {
            None => Ok(Vec::new()),
            Some(stored) if stored.format == FORMAT => Ok(stored.rules),
            Some(_) => {
                let message = format!(
                    "the synonyms {:?} are not in format {FORMAT}; if a newer esodm wrote them, use that version",
                    self.name
                );
                Err(Error::new(ErrorKind::Unsupported, message))
            }
        }
    }

    pub(super) async fn write(&self, es: &Client, rules: Vec<String>) -> Result<()> {
        if es.engine().await?.has_synonyms_api() {
            return self
                .locked(es, calls::synonyms::put(es, &self.id(), &rules))
                .await;
        }
        let definition = Definition {
            mappings: [("enabled".to_owned(), false.into())].into_iter().collect(),
            settings: crate::Engine::small_index_settings(es.known_engine()),
        };
        match calls::create(es, &self.index()?, &definition, calls::Aliases::new()).await {
            Err(error) if !error.lost_creation_race() => return Err(error),
            _ => {}
        }
        let request = self
            .document(Request::put("index"))?
            .param("pipeline", "_none");
        es.send(
            request
                .json(&Stored {
                    format: FORMAT,
                    rules,
                })
                .repeatable(true)
                .write(),
        )
        .await
        .map(drop)
    }

    /// The engine's set must exist before an index that names it.
    pub(super) async fn create_in_engine(&self, es: &Client) -> Result<()> {
        let is_missing = || async {
            calls::synonyms::read(es, &self.id())
                .await
                .map(|rules| rules.is_none())
        };
        if !is_missing().await? {
            return Ok(());
        }
        let create = async {
            match is_missing().await? {
                true => calls::synonyms::put(es, &self.id(), &[]).await,
                false => Ok(()),
            }
        };
        self.locked(es, create).await
    }

    /// The engine cannot be asked to make a set only if there is none.
    async fn locked(&self, es: &Client, work: impl Future<Output = Result<()>>) -> Result<()> {
        let name = self.lock_name()?;
        let work = |lock: Lock, _| async move {
            work.await?;
            lock.release().await.map(drop)
        };
        exclusively(es, &name, &Reporter::default(), work).await
    }
}
