//! The templates of others that a new index template would put out of use.

use crate::admin::calls::{self, TemplateSummary};
use crate::client::matches_pattern;
use crate::index::model_index::ModelIndex;
use crate::{Error, ErrorKind, Result};

/// Refuses a pattern that takes every name of a template for data streams, as `logs-*` does of
/// `logs-nginx-*`. Those streams could not be made any more, and their writers would meet this
/// type's mapping. An engine's own template is there whether or not it is used, so that only warns.
pub(super) async fn check(place: &ModelIndex, priority: u64) -> Result<()> {
    if !place.name.is_pattern() || place.es.is_scripted() {
        return Ok(());
    }
    let templates = match calls::template_summaries(&place.es).await {
        Err(error) if matches!(error.status(), Some(400 | 403..=405)) => return Ok(()),
        outcome => outcome?,
    };
    let is_outranked = |template: &&TemplateSummary| {
        let is_taken = |pattern: &String| matches_pattern(place.name.as_str(), pattern);
        template.makes_streams
            && template.priority < priority
            && template.patterns.iter().any(is_taken)
    };
    let outranked = Vec::from_iter(templates.iter().filter(is_outranked));
    let Some(rival) = outranked.iter().min_by_key(|rival| rival.is_built_in) else {
        return Ok(());
    };
    let message = format!(
        "its template would take the names {:?} from the template {:?}, whose data streams could then \
         not be made; give the type a pattern of its own, or the client a prefix",
        rival.patterns, rival.name
    );
    if !rival.is_built_in {
        return Err(Error::new(ErrorKind::Config, message));
    }
    tracing::warn!(target: "esodm", document = place.schema.name, "{message}");
    Ok(())
}
