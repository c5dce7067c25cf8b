//! A local node with security on, for tests of roles.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use esodm::{Client, ClientBuilder, Error, ErrorKind, Result};
use http::Method;
use serde::Serialize;
use serde_json::json;

use super::{Build, blocking, host};
use crate::admin;
use crate::node::keeper::{Hold, Keeper};
use crate::node::launch::Launch;
use crate::node::security_files::{self, ADMIN, PASSWORD, PASSWORD_HASH};
use crate::node::settings::file_error;

/// A node of the engine that `ESODM_TEST_ENGINE` names, which wants a login for every request.
///
/// Its clients are not confined, and nothing is cleared. It ends with the last process that uses it.
#[derive(Debug)]
pub struct SecuredNode {
    build: Build,
    keeper: Keeper,
    hold: Hold,
}

impl SecuredNode {
    /// The node, which is fetched and started if need be.
    pub async fn shared() -> Result<Arc<Self>> {
        static HELD: Mutex<Option<Result<Arc<SecuredNode>>>> = Mutex::new(None);
        let node = blocking(|| crate::lock(&HELD).get_or_insert_with(Self::start).clone()).await?;
        await_login(&node.admin().build()?).await?;
        Ok(node)
    }

    fn start() -> Result<Arc<Self>> {
        let build = Build::from_env()?.secured()?;
        let keeper = Keeper::named(&format!("{}-secured", build.folder_name()))?;
        let hold = keeper.hold(&Launch::for_tests(&build), Duration::ZERO)?;
        Ok(Arc::new(Self {
            build,
            keeper,
            hold,
        }))
    }

    /// A client without credentials.
    pub fn anonymous(&self) -> ClientBuilder {
        Client::builder()
            .url(&self.hold.url)
            .timeout(Duration::from_secs(120))
    }

    /// A client that may do anything.
    pub fn admin(&self) -> ClientBuilder {
        self.anonymous().basic_auth(ADMIN, PASSWORD)
    }

    /// A client of a new user, who has this role and no other.
    pub async fn user(&self, role: &(impl Serialize + Sync)) -> Result<ClientBuilder> {
        let name = format!("user-{}", crate::random_token());
        // OpenSearch refuses changes that overlap, and Elasticsearch's files would lose one.
        let path = self.keeper.folder.join("users.lock");
        let turn = blocking(move || {
            let turn = host::open_lock(&path)?;
            turn.lock().map_err(file_error(&path))?;
            Ok(turn)
        });
        let _turn = turn.await?;
        if self.build.is_opensearch() {
            let (es, api) = (self.admin().build()?, "/_plugins/_security/api");
            let user = json!({ "hash": PASSWORD_HASH, "opendistro_security_roles": [&name] });
            admin::send(&es, Method::PUT, &format!("{api}/roles/{name}"), role).await?;
            admin::send(
                &es,
                Method::PUT,
                &format!("{api}/internalusers/{name}"),
                &user,
            )
            .await?;
        } else {
            self.add_to_files(&name, role).await?;
        }
        Ok(self.anonymous().basic_auth(name, PASSWORD))
    }

    /// The cores cannot make the index that the API keeps roles in.
    async fn add_to_files(&self, name: &str, role: &(impl Serialize + Sync)) -> Result<()> {
        let config = self.keeper.folder.join("config");
        let append = |file, line: String| security_files::append(&self.build, &config, file, &line);
        let role = serde_json::to_string(role).map_err(Error::external)?;
        append("roles.yml", format!("{name}: {role}"))?;
        append("users_roles", format!("{name}:{name}"))?;
        // The node goes over its files in turn. By the time it has read this one twice, it has
        // read the others. A role that is asked for earlier may be remembered as missing.
        for user in [&format!("{name}-probe"), name] {
            append("users", format!("{user}:{PASSWORD_HASH}"))?;
            await_login(&self.anonymous().basic_auth(user, PASSWORD).build()?).await?;
        }
        Ok(())
    }
}

/// A node takes requests before it has read its users.
async fn await_login(es: &Client) -> Result<()> {
    let deadline = Instant::now() + Duration::from_secs(120);
    loop {
        let Err(error) = es.ping().await else {
            return Ok(());
        };
        if Instant::now() > deadline {
            let message = format!("the secured node does not take up its users: {error}");
            return Err(Error::new(ErrorKind::Timeout, message));
        }
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}
