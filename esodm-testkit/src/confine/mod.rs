//! Keeps a request inside a namespace, by putting the prefix before every name that lacks it.

mod body;
mod path;
mod scan;

use bytes::Bytes;
use http::Request;
use percent_encoding::percent_decode_str;

/// Why a request cannot be kept inside the namespace.
pub(crate) type Refusal = String;

#[derive(Clone, Copy)]
pub(crate) struct Namespace<'a>(pub &'a str);

impl Namespace<'_> {
    /// `base` is the path that the cluster's URL has before every endpoint.
    pub fn confine(self, request: &mut Request<Bytes>, base: &str) -> Result<(), Refusal> {
        let uri = request.uri();
        let query = uri
            .query()
            .map(|query| format!("?{query}"))
            .unwrap_or_default();
        if query.contains("source_content_type=") {
            return Err("its body is in the `source` parameter; send it as the body".to_owned());
        }
        let endpoint = uri.path().strip_prefix(base).unwrap_or(uri.path());
        let route = path::route(self, request.method(), endpoint, request.body())?;
        if let Some(path) = route.path {
            let mut parts = uri.clone().into_parts();
            let unusable = |cause: &dyn std::fmt::Display| format!("its URL is unusable: {cause}");
            parts.path_and_query = Some(
                format!("{base}{path}{query}")
                    .parse()
                    .map_err(|cause| unusable(&cause))?,
            );
            *request.uri_mut() = http::Uri::from_parts(parts).map_err(|cause| unusable(&cause))?;
        }
        if let Some(body) = body::confine(self, route.body, request.body()) {
            *request.body_mut() = body.into();
        }
        Ok(())
    }

    /// Confines a comma-separated list of names and patterns.
    fn names(self, list: &str) -> String {
        list.split(',')
            .map(|name| self.name(name))
            .collect::<Vec<_>>()
            .join(",")
    }

    fn name(self, name: &str) -> String {
        let prefix = self.0;
        // `-` excludes and `<` opens date math; both go before the name.
        let (marks, bare) = name.split_at(name.len() - name.trim_start_matches(['-', '<']).len());
        let backed_stream = bare.strip_prefix(".ds-").unwrap_or(bare);
        match bare {
            "" | "_all" => format!("{marks}{prefix}*"),
            _ if backed_stream.starts_with(prefix) => name.to_owned(),
            _ => format!("{marks}{prefix}{bare}"),
        }
    }
}

/// Whether a confined request may change the index behind `alias`, going by its path.
pub(crate) fn changes(request: &Request<Bytes>, base: &str, alias: &str) -> bool {
    const CHANGING: &[&str] = &[
        "_alias",
        "_aliases",
        "_block",
        "_close",
        "_create",
        "_delete_by_query",
        "_doc",
        "_mapping",
        "_mappings",
        "_rollover",
        "_settings",
        "_update",
        "_update_by_query",
    ];
    let path = request.uri().path();
    let mut segments = path.strip_prefix(base).unwrap_or(path).split('/').skip(1);
    let names = percent_decode_str(segments.next().unwrap_or_default()).decode_utf8_lossy();
    let may_match = |name: &str| {
        name.split_once('*')
            .map_or(name == alias, |(start, _)| alias.starts_with(start))
    };
    !request.method().is_safe()
        && segments
            .next()
            .is_some_and(|endpoint| CHANGING.contains(&endpoint))
        && names.split(',').any(may_match)
}

#[cfg(test)]
mod tests;
