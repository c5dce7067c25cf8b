//! Which cluster the tests use, and whether they may.

use std::net::IpAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use esodm::{Client, ClientBuilder, Engine, Result};
use tokio::sync::Mutex;

use crate::engine::local_url;
use crate::namespace::registry;
use crate::node::digest::Digest;
use crate::node::settings::{self, config_error};
use crate::node::{Build, host};

const CONSENT: &str = "this-cluster-is-for-tests";

/// The cluster of this process's tests.
pub(crate) struct Cluster {
    access: Access,
    engine: Engine,
    /// Without credentials.
    pub url: String,
    /// The folder of this machine's leases on it.
    pub lease_folder: PathBuf,
    /// Whether it outlives this machine's files, and may serve other machines too.
    pub is_external: bool,
}

#[derive(Default)]
struct Access {
    url: String,
    api_key: Option<String>,
    authority: Option<Vec<u8>>,
}

impl Cluster {
    /// The cluster in `ESODM_TEST_URL`, or else the local node, which is replaced if it died.
    pub async fn current() -> Result<Arc<Self>> {
        static KNOWN: Mutex<Option<Arc<Cluster>>> = Mutex::const_new(None);
        let external = settings::text("ESODM_TEST_URL")?;
        let (url, build) = match external {
            Some(url) => (url, None),
            None => (local_url().await?, Some(Build::from_env()?)),
        };
        let mut known = KNOWN.lock().await;
        if let Some(cluster) = known.as_ref().filter(|cluster| cluster.access.url == url) {
            return Ok(cluster.clone());
        }
        let cluster = Arc::new(Self::connect(url, build.as_ref()).await?);
        if cluster.is_external {
            registry::join(&cluster).await?;
        }
        Ok(known.insert(cluster).clone())
    }

    /// A client with connections of its own, because they die with the runtime that made them.
    pub fn client(&self) -> Result<Client> {
        self.access.builder().engine(self.engine).build()
    }

    /// `local` is the build of the local node, if that is what `url` leads to.
    pub async fn connect(url: String, local: Option<&Build>) -> Result<Self> {
        let is_external = local.is_none();
        let access = if is_external {
            Access::external(url)?
        } else {
            Access {
                url,
                ..Access::default()
            }
        };
        let in_variable = |error| config_error(format!("cannot use ESODM_TEST_URL: {error}"));
        let es = access.builder().build().map_err(in_variable)?;
        let url: String = es.nodes().iter().map(|node| node.url()).collect();
        check_consent(&url, settings::text("ESODM_TEST_REMOTE")?.as_deref())?;
        let name = local.map_or_else(|| Digest::of([&url]).short(), Build::folder_name);
        Ok(Self {
            engine: es.engine().await?,
            lease_folder: host::home()?.join("leases").join(name),
            access,
            url,
            is_external,
        })
    }
}

impl Access {
    fn external(url: String) -> Result<Self> {
        let read = |path: String| {
            std::fs::read(&path).map_err(|cause| {
                config_error(format!("cannot read ESODM_TEST_CA_FILE, {path}: {cause}"))
            })
        };
        Ok(Self {
            url,
            api_key: settings::text("ESODM_TEST_API_KEY")?,
            authority: settings::text("ESODM_TEST_CA_FILE")?
                .map(read)
                .transpose()?,
        })
    }

    /// The waits are long, so that a busy machine fails no test.
    fn builder(&self) -> ClientBuilder {
        let builder = Client::builder()
            .url(&self.url)
            .timeout(Duration::from_secs(120))
            .connect_timeout(Duration::from_secs(30));
        let builder = self.api_key.iter().fold(builder, ClientBuilder::api_key);
        self.authority
            .iter()
            .fold(builder, ClientBuilder::ca_certificate)
    }
}

fn check_consent(url: &str, consent: Option<&str>) -> Result<()> {
    let is_loopback = |host: &str| {
        let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
        host == "localhost" || address.is_ok_and(|address| address.to_canonical().is_loopback())
    };
    let uri = url.parse::<http::Uri>();
    if consent == Some(CONSENT) || uri.is_ok_and(|uri| uri.host().is_some_and(is_loopback)) {
        return Ok(());
    }
    Err(config_error(format!(
        "ESODM_TEST_URL is {url}, which is not on this machine, and tests make and delete \
         indexes; if that is what the cluster is for, set ESODM_TEST_REMOTE={CONSENT}"
    )))
}

#[cfg(test)]
mod tests {
    use super::{CONSENT, check_consent};

    #[test]
    fn only_loopback_needs_no_consent() {
        for url in [
            "http://localhost:9200",
            "http://127.0.0.2:1",
            "https://[::1]:9200/es",
        ] {
            assert!(check_consent(url, None).is_ok(), "{url}");
        }
        for url in [
            "http://localhost.invalid",
            "http://127.0.0.1.invalid",
            "http://es.invalid/localhost",
        ] {
            let refusal = check_consent(url, None).unwrap_err().to_string();
            assert!(refusal.contains("ESODM_TEST_REMOTE"), "{refusal}");
            assert!(check_consent(url, Some("1")).is_err());
            assert!(check_consent(url, Some(CONSENT)).is_ok());
        }
    }
}
