//! Keeping a search within its client's tenant and scopes, and within its alias's filter.

use std::borrow::Cow;
use std::sync::Arc;

use serde_json::value::RawValue;

use super::Spec;
use super::results::hits::Summary;
use super::send::SearchTarget;
use crate::client::Access;
use crate::confinement::{Bounds, View, refusal};
use crate::json::RawObject;
use crate::request_json::{Json, Offline, object};
use crate::target::{Target, render, render_with};
use crate::{Client, Result};

/// Signs of a part that the engine does not apply an alias's filter to.
const BEYOND_MATCHES: [&str; 8] = [
    r#""knn""#,
    r#""global""#,
    r#""significant_te"#,
    r#""min_doc_count""#,
    r#""children""#,
    r#""parent""#,
    r#""has_child""#,
    r#""has_parent""#,
];

/// Signs of a raw part that reads another index.
const OF_OTHER_INDEXES: [&str; 3] = [r#"index""#, r#""wrapper""#, r"\u"];

impl Spec {
    /// The text of the request that `build` makes of it.
    pub(super) async fn confined_text(
        &self,
        es: &Client,
        to: &SearchTarget,
        build: fn(&Self) -> Json,
    ) -> Result<String> {
        let SearchTarget::Model(target) = to else {
            return render(es, to.client(), &build(self)).await;
        };
        if self.has("pit") && (es.has_tenant() || target.has_scopes()) {
            return Err(refusal("a raw `pit`", "use `at`"));
        }
        let mut spec = match self.has("suggest") && !self.has_confined_suggesters {
            true => Box::pin(self.with_confined_suggesters(target)).await?,
            false => Cow::Borrowed(self),
        };
        if self
            .nearest
            .as_ref()
            .is_some_and(|nearest| nearest.is_nested())
        {
            let of_alias = Box::pin(target.alias_filter())
                .await?
                .map(|text| Json::Encoded(text.to_string().into()));
            let bounds = of_alias
                .into_iter()
                .chain(target.view().and_then(|view| view.filter()));
            if let Some(nearest) = &mut spec.to_mut().nearest {
                nearest.bounds.extend(bounds);
            }
        }
        let bounds = |view| Bounds::of(view).strict_if(es.has_tenant());
        let own = target.view().cloned().map(bounds);
        let text = render_with(es, target.client(), &|context| match &own {
            Some(own) => own.confine(build(&spec), context),
            None => build(&spec).render(context),
        })
        .await?;
        let has_any = |signs: &[&str]| signs.iter().any(|sign| text.contains(sign));
        let alias_filter = match self.may_leave_matches() && has_any(&BEYOND_MATCHES) {
            true => Box::pin(target.alias_filter()).await?,
            false => None,
        };
        // A type without tenants is no way to the indexes of those that have them.
        let may_escape = target.view().is_none() && es.has_tenant() && has_any(&OF_OTHER_INDEXES);
        if alias_filter.is_none() && !may_escape {
            return Ok(text);
        }
        let whole = || Arc::new(View::whole(target.schema()));
        let view = target.view().cloned().unwrap_or_else(whole);
        let bounds = bounds(view).with_alias_filter(alias_filter.as_deref());
        render_with(es, target.client(), &|context| {
            bounds.confine(build(&spec), context)
        })
        .await
    }

    /// Spares a plain search the look at its text.
    fn may_leave_matches(&self) -> bool {
        self.nearest.is_some()
            || self.has("aggs")
            || self.has("knn")
            || self.schema().is_some_and(|schema| schema.has_join)
    }

    /// What sets one tenant's cursors apart. It is empty without one.
    pub(super) fn tenant_prefix(&self, es: &Client) -> Result<String> {
        let view = self.schema().map(|schema| es.view(schema)).transpose()?;
        let tenant = view.as_ref().and_then(|view| view.as_ref()?.tenant());
        Ok(tenant.map(|own| own.prefix.clone()).unwrap_or_default())
    }

    pub(super) fn has_suggesters(&self) -> bool {
        !self.completions.is_empty() || !self.spellings.is_empty()
    }

    /// The same with each suggester asking for what can be sifted afterwards.
    async fn with_confined_suggesters(&self, target: &Target) -> Result<Cow<'_, Self>> {
        let sifts_spellings = !self.spellings.is_empty() && hides_any(target).await?;
        if target.view().is_none() && !sifts_spellings {
            return Ok(Cow::Borrowed(self));
        }
        let mut spec = self.clone();
        let view = target.view().map(|view| &**view);
        if let Json::Object(entries) = spec.section("suggest") {
            let is_typed = |name: &str| {
                (self.completions.iter()).any(|one| name.starts_with(&one.name))
                    || self.spellings.iter().any(|one| name == one.name)
            };
            entries.retain(|(name, _)| !is_typed(name));
            if !entries.is_empty() && view.is_some_and(View::narrows) {
                return Err(refusal("a raw suggester", "use the typed ones"));
            }
        }
        for completions in std::mem::take(&mut spec.completions) {
            completions.for_view(view).add_to(&mut spec);
        }
        for spelling in &self.spellings {
            if spelling.is_of_phrases() && view.is_some_and(|view| view.tenant().is_some()) {
                let what = "a phrase suggester, which chooses by the words of all tenants,";
                return Err(refusal(what, "use `suggest_terms`"));
            }
            let request = spelling.request(sifts_spellings);
            spec.section("suggest").set(spelling.name.clone(), request);
        }
        Ok(Cow::Owned(spec))
    }

    /// Puts the sifted answer of each suggester into a reply.
    pub(super) async fn sift_suggestions(&self, es: &Client, summary: &mut Summary) -> Result<()> {
        let SearchTarget::Model(target) = self.locate(es, Access::Read).await? else {
            return Ok(());
        };
        let reply = summary.suggest.as_deref().map_or("{}", RawValue::get);
        let mut answers = Vec::new();
        for completions in &self.completions {
            let own = completions.for_view(target.view().map(|view| &**view));
            let answer = own.answer(self, es, &target, reply).await?;
            answers.extend(answer.map(|answer| (own.name, answer)));
        }
        if !self.spellings.is_empty() && hides_any(&target).await? {
            for spelling in &self.spellings {
                answers.push((spelling.name.clone(), spelling.sift(self, es, reply).await?));
            }
        }
        if answers.is_empty() {
            return Ok(());
        }
        let mut all = object! {};
        let given = RawObject::parse(reply)?;
        let given = given
            .iter()
            .map(|(name, json)| (name.to_owned(), json.to_owned()));
        for (name, entries) in given.chain(answers) {
            all.set(name, Json::Encoded(entries.into()));
        }
        summary.suggest = RawValue::from_string(all.render(&Offline)?).ok();
        Ok(())
    }

    /// A search with no hits, of the same shards.
    pub(super) fn beside_it(&self) -> Self {
        let mut spec = Self::new(self.subject.clone());
        spec.size = Some(0);
        (spec.routing, spec.preference) = (self.routing.clone(), self.preference.clone());
        (spec.timeout, spec.allows_partial) = (self.timeout, self.allows_partial);
        spec.point_in_time.clone_from(&self.point_in_time);
        spec
    }

    /// The same, with the runtime fields that its queries may name.
    pub(super) fn beside_it_with_fields(&self) -> Self {
        let mut spec = self.beside_it();
        spec.runtime_fields.clone_from(&self.runtime_fields);
        let definitions = self
            .extra
            .iter()
            .filter(|(key, _)| key == "runtime_mappings" || key == "derived");
        spec.extra.extend(definitions.cloned());
        spec
    }
}

async fn hides_any(target: &Target) -> Result<bool> {
    Ok(target.view().is_some_and(|view| view.narrows()) || target.alias_filter().await?.is_some())
}
