//! Where a model's files are: in a folder, or on the Hugging Face Hub and then in a cache.

use std::fs;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;

use super::network::on_own_thread;
use crate::client::download;
use crate::embed::failure;
use crate::{Error, Result};

const HUB: &str = "https://huggingface.co";

/// Where a [`LocalEmbedder`](super::LocalEmbedder) or a [`LocalReranker`](super::LocalReranker) finds its model.
#[derive(Debug, Clone)]
#[must_use]
pub struct ModelSource {
    place: Place,
    revision: String,
    cache: Option<PathBuf>,
    endpoint: Option<String>,
    /// What the SHA-256 of the weights must be.
    pub(super) checksum: Option<&'static str>,
}

#[derive(Debug, Clone)]
enum Place {
    Folder(PathBuf),
    Hub(String),
}

impl ModelSource {
    /// A folder with the files of the model's repository. Nothing is fetched.
    pub fn folder(path: impl Into<PathBuf>) -> Self {
        Self::at(Place::Folder(path.into()))
    }

    /// A repository on the Hugging Face Hub, as `owner/name`. Each file is fetched once, and then read from the
    /// cache with no request. A private one needs `HF_TOKEN` in the environment.
    pub fn hub(repository: impl Into<String>) -> Self {
        Self::at(Place::Hub(repository.into()))
    }

    /// A commit, tag or branch of the repository, in place of `main`. Only a commit gives every machine the same model.
    pub fn revision(mut self, revision: impl Into<String>) -> Self {
        (self.revision, self.checksum) = (revision.into(), None);
        self
    }

    /// Keeps fetched files here, in place of `esodm` in `HF_HOME` or in `~/.cache/huggingface`.
    pub fn cache(mut self, folder: impl Into<PathBuf>) -> Self {
        self.cache = Some(folder.into());
        self
    }

    /// Fetches from this mirror, in place of `HF_ENDPOINT` or the Hub itself.
    pub fn endpoint(mut self, url: impl Into<String>) -> Self {
        self.endpoint = Some(url.into());
        self
    }

    /// That of [`LocalEmbedder::default_model`](super::LocalEmbedder::default_model).
    pub fn default_embedder() -> Self {
        Self::pinned(
            "sentence-transformers/all-MiniLM-L6-v2",
            "1110a243fdf4706b3f48f1d95db1a4f5529b4d41",
            "53aa51172d142c89d9012cce15ae4d6cc0ca6895895114379cacb4fab128d9db",
        )
    }

    /// That of [`LocalReranker::default_model`](super::LocalReranker::default_model).
    pub fn default_reranker() -> Self {
        Self::pinned(
            "cross-encoder/ms-marco-MiniLM-L6-v2",
            "233902d25c440f23af6f7d6e94d2946bac0bee0a",
            "821d1aa69520101d6e0737f78a042ae25b19e5cb9160701909d10434f4aeb0ae",
        )
    }

    fn pinned(repository: &str, commit: &str, checksum: &'static str) -> Self {
        Self {
            checksum: Some(checksum),
            ..Self::hub(repository).revision(commit)
        }
    }

    fn at(place: Place) -> Self {
        Self {
            place,
            revision: "main".to_owned(),
            cache: None,
            endpoint: None,
            checksum: None,
        }
    }

    /// The last part of the repository's or the folder's name.
    pub(super) fn short_name(&self) -> String {
        let path = match &self.place {
            Place::Folder(path) => path.as_path(),
            Place::Hub(repository) => Path::new(repository),
        };
        path.file_name()
            .map_or("model".into(), |name| name.to_string_lossy().into_owned())
    }

    pub(super) fn failed(&self, error: Error) -> Error {
        failure(match &self.place {
            Place::Folder(path) => {
                error.context(format_args!("cannot load the model in {}", path.display()))
            }
            Place::Hub(repository) => {
                error.context(format_args!("cannot load the model {repository:?}"))
            }
        })
    }

    /// The path of one of its files, or `None` if the model has no such file.
    pub(super) async fn file(&self, name: &str) -> Result<Option<PathBuf>> {
        let repository = match &self.place {
            Place::Folder(folder) => {
                return Ok(Some(folder.join(name)).filter(|path| path.is_file()));
            }
            Place::Hub(repository) => repository,
        };
        let folder = self.cached_folder(repository)?;
        let (path, absence) = (folder.join(name), folder.join(format!("{name}.absent")));
        if path.is_file() || absence.is_file() {
            return Ok(path.is_file().then_some(path));
        }
        let token = variable("HF_TOKEN").map(|token| token.trim().to_owned());
        let fetched = download(self.url(repository, name)?, token.as_deref()).await;
        let fetched = fetched.map_err(|error| {
            let way_out = match error.status() {
                Some(401 | 403) => "check the name, and set `HF_TOKEN` for a private model",
                _ => "without a network, use `ModelSource::folder`",
            };
            error
                .context(format_args!("cannot fetch `{name}`"))
                .hint(way_out)
        })?;
        match fetched {
            Some(bytes) => on_own_thread(move || store(&path, &bytes).map(|()| Some(path))).await,
            // A repository that is not there yet may be later.
            None if !folder.is_dir() => Ok(None),
            None => store(&absence, &[]).map(|()| None),
        }
    }

    pub(super) async fn required(&self, name: &str) -> Result<PathBuf> {
        let lacking = || Error::invalid(format!("it has no `{name}`; check its name or path"));
        self.file(name).await?.ok_or_else(lacking)
    }

    /// One of its JSON files, or the default if it has none.
    pub(super) async fn json<T: DeserializeOwned + Default>(&self, name: &str) -> Result<T> {
        let Some(path) = self.file(name).await? else {
            return Ok(T::default());
        };
        let bytes = read(&path)?;
        let json = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
        serde_json::from_slice(json).map_err(|cause| unreadable(&path, cause))
    }

    fn cached_folder(&self, repository: &str) -> Result<PathBuf> {
        let is_plain = |part: &str| {
            let is_allowed = |one: char| one.is_ascii_alphanumeric() || "-_.".contains(one);
            !part.is_empty() && !part.starts_with('.') && part.chars().all(is_allowed)
        };
        if !repository
            .split('/')
            .chain(self.revision.split('/'))
            .all(is_plain)
        {
            return Err(Error::invalid(
                "a repository and a revision have only letters, digits, `-`, `_`, `.` and `/`",
            ));
        }
        let user_cache = || {
            variable("XDG_CACHE_HOME")
                .map(PathBuf::from)
                .or_else(|| Some(std::env::home_dir()?.join(".cache")))
        };
        let home = || {
            variable("HF_HOME")
                .map(PathBuf::from)
                .or_else(|| Some(user_cache()?.join("huggingface")))
        };
        let cache = self.cache.clone().or_else(|| Some(home()?.join("esodm")));
        let cache = cache.ok_or_else(|| {
            Error::invalid("there is no home folder to keep it in; set `HF_HOME`")
        })?;
        Ok(cache
            .join(repository)
            .join(self.revision.replace('/', "%2F")))
    }

    fn url(&self, repository: &str, name: &str) -> Result<url::Url> {
        let endpoint = self.endpoint.clone().or_else(|| variable("HF_ENDPOINT"));
        let (endpoint, revision) = (
            endpoint.as_deref().unwrap_or(HUB),
            self.revision.replace('/', "%2F"),
        );
        let url = format!(
            "{}/{repository}/resolve/{revision}/{name}",
            endpoint.trim_end_matches('/')
        );
        url.parse()
            .map_err(|cause| Error::invalid(format!("the endpoint is no URL: {cause}")))
    }
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// Another process sees the whole file or none.
fn store(path: &Path, bytes: &[u8]) -> Result<()> {
    let partial = path.with_extension(format!("{}.part", uuid::Uuid::new_v4()));
    let stored = (path.parent().map_or(Ok(()), fs::create_dir_all))
        .and_then(|()| fs::write(&partial, bytes))
        .and_then(|()| fs::rename(&partial, path));
    stored.map_err(|cause| {
        _ = fs::remove_file(&partial);
        Error::invalid(format!(
            "cannot write {}: {cause}; set `HF_HOME` to a writable folder",
            path.display()
        ))
    })
}

pub(super) fn read(path: &Path) -> Result<Vec<u8>> {
    fs::read(path).map_err(|cause| unreadable(path, cause))
}

pub(super) fn unreadable(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::decode(format!(
        "cannot use {}: {cause}; if it is damaged, delete it and fetch it again",
        path.display()
    ))
}
