//! The words in which the engines refuse a request for want of a privilege.

use super::privileges::ELASTICSEARCH_NAMES;
use crate::Error;

fn bracketed<'a>(text: &'a str, after: &str) -> Option<&'a str> {
    let (inside, _) = text.split_once(after)?.1.split_once(']')?;
    Some(inside).filter(|inside| !inside.is_empty())
}

impl Error {
    /// The privilege for want of which the cluster refused the request, as a role would name it.
    ///
    /// Elasticsearch lists several that would do; this is the narrowest that a
    /// [`Role`](crate::security::Role) uses. OpenSearch names an action.
    pub fn missing_privilege(&self) -> Option<&str> {
        if self.status() != Some(403) || self.server_type() == Some(super::BLOCK) {
            return None;
        }
        let reason = self.reason()?;
        if let Some((_, actions)) = reason.split_once("no permissions for [") {
            // An action may have brackets of its own, as `indices:data/write/bulk[s]` has.
            let (actions, _) = actions.split_once("] and User")?;
            return actions.split(", ").next().filter(|name| !name.is_empty());
        }
        let (start, rest) = reason.split_once("] is unauthorized")?;
        let action = start.rsplit_once("action [")?.1;
        let granting = rest.rsplit_once("this action is granted by");
        let Some(names) = granting.and_then(|(_, list)| bracketed(list, "privileges [")) else {
            return Some(action);
        };
        let is_used = |name: &&str| ELASTICSEARCH_NAMES.contains(name);
        names.split(',').find(is_used).or(names.split(',').next())
    }

    /// Adds the way out to a refusal for want of a privilege.
    pub(crate) fn naming_privilege(self) -> Self {
        match self.missing_privilege().map(str::to_owned) {
            Some(name) => self.hint(format_args!(
                "the credentials lack the privilege `{name}`: grant it, or the role that \
                 `esodm::security::Role` or the `role` command gives for this job"
            )),
            None => self,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn missing(status: u16, server_type: &str, reason: &str) -> Option<String> {
        let error =
            Error::invalid("").with_reply(status, Some(server_type.into()), Some(reason.into()));
        error.missing_privilege().map(str::to_owned)
    }

    #[test]
    fn each_wording_gives_its_privilege() {
        for (reason, name) in [
            (
                "action [indices:data/write/bulk[s]] is unauthorized for user [a] on indices [b], \
                 this action is granted by the index privileges [create_doc,create,index,write,all]",
                "index",
            ),
            (
                "action [cluster:admin/ingest/pipeline/put] is unauthorized for API key id [k] of user [a], \
                 this action is granted by the cluster privileges [manage_pipeline,all]",
                "manage_pipeline",
            ),
            (
                "action [indices:data/write/bulk[s]] is unauthorized for user [a]",
                "indices:data/write/bulk[s]",
            ),
            (
                "no permissions for [indices:data/write/bulk[s], indices:data/write/index] and User [name=a]",
                "indices:data/write/bulk[s]",
            ),
        ] {
            assert_eq!(
                missing(403, "security_exception", reason).as_deref(),
                Some(name)
            );
        }
    }

    #[test]
    fn other_refusals_give_none() {
        let quoted = "no permissions for [x] and User [name=a]";
        assert_eq!(missing(400, "mapper_parsing_exception", quoted), None);
        assert_eq!(missing(403, "cluster_block_exception", quoted), None);
        for reason in [
            "no permissions for [] and User [name=a]",
            "current license is non-compliant for [RRF]",
        ] {
            assert_eq!(missing(403, "security_exception", reason), None);
        }
    }
}
