//! The engine builds that can run locally, and what each is made of.

use std::fmt;
use std::str::FromStr;

use super::settings::{self, config_error};
use super::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Product {
    OpenSearch,
    Elasticsearch,
}

/// One product at one version.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Build {
    product: Product,
    pub(crate) major: u32,
    pub(crate) version: String,
    /// Whether it runs with security on.
    pub(crate) is_secured: bool,
}

/// The first of a product is its default, and the first of all is the testkit's.
const KNOWN: [(Product, u32, &str); 5] = [
    (Product::OpenSearch, 2, "2.19.6"),
    (Product::OpenSearch, 3, "3.5.0"),
    (Product::Elasticsearch, 8, "8.19.21"),
    (Product::Elasticsearch, 7, "7.17.29"),
    (Product::Elasticsearch, 9, "9.5.3"),
];

/// Each OpenSearch module's artifact, and its class up to `Plugin` or `ModulePlugin`.
const MODULES: [(&str, &str); 9] = [
    ("transport-netty4-client", "transport.Netty4"),
    ("analysis-common", "analysis.common.CommonAnalysis"),
    ("lang-painless", "painless.Painless"),
    ("reindex-client", "index.reindex.Reindex"),
    ("parent-join-client", "join.ParentJoin"),
    ("mapper-extras-client", "index.mapper.MapperExtras"),
    ("percolator-client", "percolator.Percolator"),
    ("lang-mustache-client", "script.mustache.Mustache"),
    (
        "aggs-matrix-stats-client",
        "search.aggregations.matrix.MatrixAggregation",
    ),
];

impl Build {
    /// The build that `ESODM_TEST_ENGINE` names, or the default one.
    pub fn from_env() -> Result<Self> {
        let name = settings::text("ESODM_TEST_ENGINE")?;
        name.as_deref().unwrap_or("opensearch").parse()
    }

    /// Every build that the testkit knows.
    pub fn all() -> impl Iterator<Item = Self> {
        KNOWN.into_iter().map(|(product, major, version)| Self {
            product,
            major,
            version: version.to_owned(),
            is_secured: false,
        })
    }

    /// The same with security on.
    pub(crate) fn secured(self) -> Result<Self> {
        if self.is_opensearch() && self.major != 2 {
            return Err(config_error(format!(
                "the testkit has no security plugin for {self}; set ESODM_TEST_ENGINE to another engine"
            )));
        }
        Ok(Self {
            is_secured: true,
            ..self
        })
    }

    /// OpenSearch's security is a plugin, and makes an installation of its own.
    pub(crate) fn has_security_plugin(&self) -> bool {
        self.is_opensearch() && self.is_secured
    }

    pub(crate) fn is_opensearch(&self) -> bool {
        self.product == Product::OpenSearch
    }

    /// Elasticsearch refuses to run as root.
    pub(crate) fn runs_as_nobody(&self) -> bool {
        !self.is_opensearch() && super::host::is_root()
    }

    pub(crate) fn product_name(&self) -> &'static str {
        if self.is_opensearch() {
            "opensearch"
        } else {
            "elasticsearch"
        }
    }

    pub(crate) fn folder_name(&self) -> String {
        format!("{}-{}", self.product_name(), self.version)
    }

    /// The official image.
    pub(crate) fn image(&self) -> String {
        match self.product {
            Product::OpenSearch => format!("opensearchproject/opensearch:{}", self.version),
            Product::Elasticsearch => format!("elasticsearch:{}", self.version),
        }
    }

    pub(crate) fn oldest_java(&self) -> u32 {
        match (self.product, self.major) {
            (Product::OpenSearch, 3..) | (Product::Elasticsearch, 9..) => 21,
            _ => 17,
        }
    }

    /// The k-NN plugin of 3.x needs an artifact that is not published.
    fn has_knn(&self) -> bool {
        self.is_opensearch() && self.major == 2 && !self.is_secured
    }

    pub(crate) fn plugin_classes(&self) -> Vec<String> {
        let suffix = if self.major >= 3 {
            "ModulePlugin"
        } else {
            "Plugin"
        };
        let modules = MODULES.iter().map(|(_, class)| format!("{class}{suffix}"));
        modules
            .chain(["geo.GeoModulePlugin".to_owned()])
            .chain(self.has_knn().then(|| "knn.plugin.KNNPlugin".to_owned()))
            .chain(
                self.is_secured
                    .then(|| "security.OpenSearchSecurityPlugin".to_owned()),
            )
            .map(|class| format!("org.opensearch.{class}"))
            .collect()
    }

    /// The jars to fetch with their dependencies, as group, artifact and version.
    pub(crate) fn jars(&self) -> Vec<[&str; 3]> {
        if !self.is_opensearch() {
            return Vec::new();
        }
        let log4j = if self.major >= 3 { "2.25.3" } else { "2.25.4" };
        let mut jars = vec![
            ["org.opensearch", "opensearch", &self.version],
            ["org.opensearch.plugin", "geo", &self.version],
            ["org.apache.logging.log4j", "log4j-core", log4j],
            ["org.locationtech.jts", "jts-core", "1.15.0"],
            ["org.locationtech.spatial4j", "spatial4j", "0.7"],
        ];
        jars.extend(MODULES.map(|(name, _)| ["org.opensearch.plugin", name, &self.version]));
        jars
    }

    /// The archive to unpack, as Maven coordinates.
    pub(crate) fn archive(&self) -> Option<String> {
        if self.has_security_plugin() {
            return Some("org.opensearch.plugin:opensearch-security:2.19.1.0:zip".to_owned());
        }
        if self.is_opensearch() {
            let knn = "org.opensearch.plugin:opensearch-knn:2.19.1.0:zip";
            return self.has_knn().then(|| knn.to_owned());
        }
        let group = "org.elasticsearch.distribution.integ-test-zip";
        Some(format!("{group}:elasticsearch:{}:zip", self.version))
    }
}

impl FromStr for Build {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let lower = name.trim().to_ascii_lowercase();
        let (product, version) = lower.split_once(':').unwrap_or((&lower, ""));
        let matches = |build: &Self| {
            let exact = format!("{}.", build.version);
            build.product_name() == product
                && (version.is_empty() || exact.starts_with(&format!("{version}.")))
        };
        Self::all().find(matches).ok_or_else(|| {
            config_error(format!(
                "there is no local engine {name:?}; set ESODM_TEST_ENGINE to opensearch:2, \
                 opensearch:3, elasticsearch:7, elasticsearch:8 or elasticsearch:9, or point \
                 ESODM_TEST_URL at a cluster of any other version"
            ))
        })
    }
}

impl fmt::Display for Build {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} {}", self.product, self.version)
    }
}
