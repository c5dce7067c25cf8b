//! The titles that a typed text is on its way to.

use super::{SearchBox, ranking};
use crate::model::mapping::kind;
use crate::search::{Search, Spec};
use crate::{Client, Error, Field, Result};

/// Hits to fetch for each title, since several documents may have the same one.
const HITS_A_TITLE: usize = 5;

impl<D, T> Search<D, T> {
    /// The titles to offer while a person types into a [`search_box`](crate::Document::search_box),
    /// best first and each once. There are at most [`size`](Self::size) of them, or 10.
    ///
    /// They are values of the fields that are marked `search(title)`, in documents that the search's
    /// filters and the client's tenant and scopes allow. A blank text has none.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the type has no title, or the search has no typed
    /// text. Otherwise those of [`fetch`](Self::fetch).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Film);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// for title in Film::search_box("blade ru").size(5).completions(&es).await? {
    ///     println!("{title}"); // such as "Blade Runner"
    /// }
    /// # Ok(()) }
    /// ```
    pub fn completions(
        &self,
        es: &Client,
    ) -> impl Future<Output = Result<Vec<String>>> + Send + use<D, T> {
        let (spec, es) = (self.shared_spec(), es.clone());
        async move {
            let typed = spec.search_box_for("completions")?;
            spec.titles(&es, &typed).await
        }
    }
}

impl Spec {
    async fn titles(&self, es: &Client, typed: &SearchBox) -> Result<Vec<String>> {
        let titles = Vec::from_iter(typed.fields.iter().filter(|field| field.title.is_some()));
        if titles.is_empty() {
            let message = "`completions` offers titles; mark a field `#[es(search(title))]`";
            return Err(self.explain(Error::invalid(message)));
        }
        let Some(query) = ranking::query(&typed.text, &titles) else {
            return Ok(Vec::new());
        };
        let (wanted, mut spec) = (self.size.unwrap_or(10), self.clone());
        (spec.queries[0], spec.ranking) = (query, None);
        spec.size = Some(wanted.saturating_mul(HITS_A_TITLE).min(self.window()));
        // A highlight has just the values that matched, wherever in a document they lie.
        spec.highlights.clear();
        for title in &titles {
            let field = Field::<(), (), kind::Raw>::at(title.node);
            field.highlight().whole().add_to(&mut spec.highlights);
        }
        spec.source = Some(false.into());
        spec.set("track_total_hits", false);

        let mut found: Vec<String> = Vec::new();
        for hit in &spec.send(es).await? {
            for value in titles
                .iter()
                .flat_map(|field| hit.highlight_at(field.node.path))
            {
                let title = value.to_string();
                if found.len() < wanted && !found.contains(&title) {
                    found.push(title);
                }
            }
        }
        Ok(found)
    }
}
