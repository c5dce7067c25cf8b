//! Settings from the environment or a configuration file.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer};

use crate::client::{Client, ClientBuilder, config_error};
use crate::ordering::inserted;
use crate::{Error, Result};

/// A file's keys. The variable is `ESODM_` and the key in capitals.
const KEYS: &[&str] = &[
    "url",
    "cloud_id",
    "username",
    "password",
    "api_key",
    "bearer_token",
    "aws_region",
    "aws_serverless",
    "ca_certificate",
    "certificate_fingerprint",
    "danger_accept_any_certificate",
    "client_certificate",
    "client_key",
    "proxy",
    "headers",
    "gzip",
    "engine",
    "prefix",
    "timeout",
    "connect_timeout",
    "max_connections",
    "max_idle_connections",
    "max_retries",
    "sniff_on_start",
    "sniff_on_failure",
    "sniff_interval",
    "max_reply_bytes",
    "max_json_depth",
];

/// Connection settings, read from the environment or deserialised from any self-describing format.
///
/// The keys are named as the setters of [`ClientBuilder`], and an unknown key is an error.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let file = r#"{"url": ["http://es1:9200", "http://es2:9200"], "timeout": "10s"}"#;
/// let config: esodm::ClientConfig = serde_json::from_str(file)?;
/// let es = esodm::Client::builder().config(&config).build()?;
/// # Ok(()) }
/// ```
#[derive(Clone, Default)]
pub struct ClientConfig {
    settings: BTreeMap<&'static str, Setting>,
    from_variables: bool,
}

/// Untyped until it is used, because a deserialiser's type error would quote a secret.
#[derive(Clone, Deserialize)]
#[serde(
    untagged,
    expecting = "a setting must be text, a whole number, a boolean, or a list or table of text"
)]
enum Setting {
    Text(String),
    Flag(bool),
    Number(u64),
    List(Vec<String>),
    Table(BTreeMap<String, String>),
}

impl<'de> Deserialize<'de> for ClientConfig {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut config = Self::default();
        for (key, setting) in BTreeMap::<String, Option<Setting>>::deserialize(deserializer)? {
            let known = KEYS
                .iter()
                .find(|known| **known == key)
                .ok_or_else(|| D::Error::unknown_field(&key, KEYS))?;
            config
                .settings
                .extend(setting.map(|setting| (*known, setting)));
        }
        Ok(config)
    }
}

impl fmt::Debug for ClientConfig {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ClientConfig")
            .field("keys", &self.settings.keys())
            .finish_non_exhaustive()
    }
}

impl Client {
    /// A client set up by `ESODM_URL` and the other variables of [`ClientConfig::from_env`].
    ///
    /// # Errors
    /// [`Config`](crate::ErrorKind::Config) if neither `ESODM_URL` nor `ESODM_CLOUD_ID` is set, a value is
    /// invalid, or two settings exclude each other.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo() -> esodm::Result<()> {
    /// // ESODM_URL=https://es.internal:9200 ESODM_API_KEY=… ESODM_TIMEOUT=10s
    /// let es = Client::from_env()?;
    /// es.ping().await?;
    /// # Ok(()) }
    /// ```
    pub fn from_env() -> Result<Self> {
        let config = ClientConfig::from_env()?;
        if !config.has("url") && !config.has("cloud_id") {
            return Err(config_error(
                "ESODM_URL is not set; set it to a node's URL, such as http://localhost:9200",
            ));
        }
        Self::builder().config(&config).build()
    }

    /// The same for a caller that sends nothing once the engine is known, and then needs no node.
    #[cfg(feature = "cli")]
    pub(crate) fn for_names_from_env(knows_engine: bool) -> Result<Self> {
        let mut config = ClientConfig::from_env()?;
        if !knows_engine && !config.has("engine") {
            return Self::from_env().map_err(|error| error.hint("or pass `--engine`"));
        }
        config
            .settings
            .retain(|key, _| matches!(*key, "engine" | "prefix"));
        Self::builder()
            .url("http://unused.invalid")
            .config(&config)
            .build()
    }
}

impl ClientBuilder {
    /// Applies every setting that `config` has. Later calls override it, except that nodes, CAs and fingerprints add up.
    pub fn config(self, config: &ClientConfig) -> Self {
        config
            .apply(self)
            .unwrap_or_else(|error| Self::default().try_set(|_| Err(error)))
    }
}

impl ClientConfig {
    /// Reads `ESODM_URL`, `ESODM_API_KEY` and so on: each key in capitals. An empty variable counts as unset.
    ///
    /// # Errors
    /// [`Config`](crate::ErrorKind::Config) if one of the variables is not UTF-8. Their values are checked
    /// later, when the client is [built](crate::ClientBuilder::build).
    pub fn from_env() -> Result<Self> {
        let read = |key: &&str| match std::env::var(variable(key)) {
            Ok(value) => Ok((variable(key), value)),
            Err(std::env::VarError::NotPresent) => Ok((variable(key), String::new())),
            Err(_) => Err(config_error(format!("{} is not UTF-8", variable(key)))),
        };
        Ok(Self::from_vars(
            KEYS.iter().map(read).collect::<Result<Vec<_>>>()?,
        ))
    }

    /// Like [`from_env`](Self::from_env), from names and values such as those of a `.env` file.
    pub fn from_vars(
        variables: impl IntoIterator<Item = (impl AsRef<str>, impl Into<String>)>,
    ) -> Self {
        let settings = variables.into_iter().filter_map(|(name, value)| {
            let key = KEYS.iter().find(|key| variable(key) == name.as_ref())?;
            Some(value.into())
                .filter(|value| !value.is_empty())
                .map(|value| (*key, Setting::Text(value)))
        });
        Self {
            settings: inserted(settings),
            from_variables: true,
        }
    }

    fn apply(&self, builder: ClientBuilder) -> Result<ClientBuilder> {
        self.at_most_one(&["url", "cloud_id"])?;
        self.at_most_one(&["username", "api_key", "bearer_token", "aws_region"])?;
        for (key, needed) in [
            ("username", "password"),
            ("password", "username"),
            ("client_key", "client_certificate"),
            ("aws_serverless", "aws_region"),
        ] {
            if self.has(key) && !self.has(needed) {
                return Err(self.wrong(key, format_args!("needs {}", self.name(needed))));
            }
        }
        self.settings
            .keys()
            .try_fold(builder, |builder, key| self.apply_one(builder, key))
    }

    fn apply_one(&self, builder: ClientBuilder, key: &str) -> Result<ClientBuilder> {
        Ok(match key {
            "url" => builder.urls(self.list(key)?),
            "cloud_id" => builder.cloud_id(self.text(key)?),
            "username" => builder.basic_auth(self.text(key)?, self.text("password")?),
            "api_key" => builder.api_key(self.text(key)?),
            "bearer_token" => builder.bearer_token(self.text(key)?),
            "aws_region" => self.sign_for_aws(builder)?,
            "ca_certificate" => builder.ca_certificate(self.pem(key)?),
            "certificate_fingerprint" => match self.list(key)? {
                pins if pins.is_empty() => return Err(self.wrong(key, "has no fingerprint")),
                pins => pins
                    .iter()
                    .fold(builder, ClientBuilder::certificate_fingerprint),
            },
            "danger_accept_any_certificate" => {
                builder.danger_accept_any_certificate(self.flag(key)?)
            }
            "client_certificate" => {
                let key_source = if self.has("client_key") {
                    "client_key"
                } else {
                    key
                };
                builder.client_certificate(self.pem(key)?, self.pem(key_source)?)
            }
            "proxy" => builder.proxy(self.text(key)?),
            "headers" => (self.table(key)?.iter()).fold(builder, |builder, (name, value)| {
                builder.header(name, value)
            }),
            "gzip" => builder.gzip(self.flag(key)?),
            "engine" => builder.engine(
                self.text(key)?
                    .parse()
                    .map_err(|error: Error| error.context(self.name(key)))?,
            ),
            "prefix" => builder.prefix(self.text(key)?),
            "timeout" => builder.timeout(self.duration(key)?),
            "connect_timeout" => builder.connect_timeout(self.duration(key)?),
            "max_connections" => builder.max_connections(self.number(key)?),
            "max_idle_connections" => builder.max_idle_connections(self.number(key)?),
            "max_retries" => builder.max_retries(self.number(key)?),
            "sniff_on_start" => builder.sniff_on_start(self.flag(key)?),
            "sniff_on_failure" => builder.sniff_on_failure(self.flag(key)?),
            "sniff_interval" => builder.sniff_interval(self.duration(key)?),
            "max_reply_bytes" => builder.max_reply_bytes(self.number(key)?),
            "max_json_depth" => builder.max_json_depth(self.number(key)?),
            // The rest are read with the key that they need.
            _ => builder,
        })
    }

    #[cfg(feature = "aws")]
    fn sign_for_aws(&self, builder: ClientBuilder) -> Result<ClientBuilder> {
        let read = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
        let (id, secret) = read("AWS_ACCESS_KEY_ID").zip(read("AWS_SECRET_ACCESS_KEY")).ok_or_else(|| {
            let needs = "needs AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY; for a role or profile, use `aws_sigv4`";
            self.wrong("aws_region", needs)
        })?;
        let token = read("AWS_SESSION_TOKEN");
        let signer = crate::client::AwsSigV4::with_keys(
            self.text("aws_region")?,
            &id,
            &secret,
            token.as_deref(),
        );
        let serverless = self.has("aws_serverless") && self.flag("aws_serverless")?;
        Ok(builder.aws_sigv4(if serverless {
            signer.serverless()
        } else {
            signer
        }))
    }

    #[cfg(not(feature = "aws"))]
    fn sign_for_aws(&self, _: ClientBuilder) -> Result<ClientBuilder> {
        Err(self.wrong("aws_region", "needs esodm's `aws` feature"))
    }

    fn has(&self, key: &str) -> bool {
        self.settings.contains_key(key)
    }

    fn at_most_one(&self, keys: &[&str]) -> Result<()> {
        let mut set = keys.iter().filter(|key| self.has(key));
        match (set.next(), set.next()) {
            (Some(one), Some(other)) => Err(self.wrong(
                one,
                format_args!("cannot go with {}; keep one", self.name(other)),
            )),
            _ => Ok(()),
        }
    }

    fn text(&self, key: &str) -> Result<String> {
        match self.settings.get(key) {
            Some(Setting::Text(text)) => Ok(text.clone()),
            Some(Setting::Flag(flag)) => Ok(flag.to_string()),
            Some(Setting::Number(number)) => Ok(number.to_string()),
            _ => Err(self.wrong(key, "must be a single value")),
        }
    }

    fn list(&self, key: &str) -> Result<Vec<String>> {
        if let Some(Setting::List(list)) = self.settings.get(key) {
            return Ok(list.clone());
        }
        Ok(self
            .text(key)?
            .split(',')
            .map(str::trim)
            .filter(|item| !item.is_empty())
            .map(str::to_owned)
            .collect())
    }

    fn table(&self, key: &str) -> Result<BTreeMap<String, String>> {
        if let Some(Setting::Table(table)) = self.settings.get(key) {
            return Ok(table.clone());
        }
        let pair = |item: &String| {
            item.split_once('=')
                .map(|(name, value)| (name.trim().into(), value.trim().into()))
        };
        let pairs: Option<Vec<(String, String)>> = self.list(key)?.iter().map(pair).collect();
        pairs
            .map(inserted)
            .ok_or_else(|| self.wrong(key, "must be a table, or `name=value` pairs between commas"))
    }

    fn flag(&self, key: &str) -> Result<bool> {
        match self.text(key)?.trim().to_ascii_lowercase().as_str() {
            "true" | "1" => Ok(true),
            "false" | "0" => Ok(false),
            _ => Err(self.wrong(key, "must be `true` or `false`")),
        }
    }

    fn number<T: FromStr>(&self, key: &str) -> Result<T> {
        self.text(key)?
            .trim()
            .parse()
            .map_err(|_| self.wrong(key, "must be a whole number that is not negative"))
    }

    fn duration(&self, key: &str) -> Result<Duration> {
        let text = self.text(key)?;
        let parse = |(unit, seconds): &(&str, f64)| {
            let count: f64 = text.trim().strip_suffix(unit)?.trim().parse().ok()?;
            Duration::try_from_secs_f64(count * seconds).ok()
        };
        let units = [("ms", 0.001), ("s", 1.0), ("m", 60.0), ("h", 3600.0)];
        units.iter().find_map(parse).ok_or_else(|| {
            self.wrong(
                key,
                "must be a time with a unit, like `500ms`, `30s` or `5m`",
            )
        })
    }

    /// PEM text itself, or the path of a file that holds it.
    fn pem(&self, key: &str) -> Result<Vec<u8>> {
        let text = self.text(key)?;
        if text.contains("-----BEGIN") {
            return Ok(text.into_bytes());
        }
        std::fs::read(&text).map_err(|cause| match key {
            // What is not a path may be the key itself, in another encoding.
            "client_key" | "client_certificate" => self.wrong(
                key,
                format_args!("is neither PEM text nor a readable file: {cause}"),
            ),
            _ => self.wrong(
                key,
                format_args!("names {text:?}, which cannot be read: {cause}"),
            ),
        })
    }

    fn name(&self, key: &str) -> String {
        if self.from_variables {
            variable(key)
        } else {
            format!("`{key}`")
        }
    }

    fn wrong(&self, key: &str, fault: impl fmt::Display) -> Error {
        config_error(format!("the setting {} {fault}", self.name(key)))
    }
}

fn variable(key: &str) -> String {
    format!("ESODM_{}", key.to_ascii_uppercase())
}
