//! Completions that the engine cannot narrow by itself: by several contexts, a scope or an alias's filter.
//!
//! More are fetched than are wanted, and sifted here. If too few are left, longer lists are fetched.

use std::collections::HashSet;

use serde::Deserialize;
use serde_json::value::RawValue;

use super::completion_contexts::{Category, Context, has_all, two_unreadable};
use super::{Decoder, Spec};
use crate::confinement::View;
use crate::json::{self, RawObject};
use crate::model::mapping::tenancy::COMPLETION_CONTEXT;
use crate::model::mapping::{Node, Schema};
use crate::request_json::{Json, Offline, object};
use crate::target::Target;
use crate::{Client, Error, ErrorKind, Result};

/// The engines' default.
const USUAL_SIZE: usize = 5;
/// How many times longer each list is than the one before.
const GROWTH: usize = 10;
const LONGEST_LIST: usize = 10_000;

/// A completion suggester of one search.
#[derive(Clone)]
pub(super) struct Completions {
    /// The name under which its answer is read.
    pub(super) name: String,
    pub(super) schema: &'static Schema,
    pub(super) field: &'static Node,
    pub(super) text: Json,
    pub(super) options: Json,
    pub(super) contexts: Vec<Context>,
}

/// The suggestions for one context, and what is left to check in them.
struct List {
    name: String,
    options: Json,
    checks: Vec<Category>,
    /// How many the engine gave when it was last asked.
    length: Option<usize>,
}

#[derive(Deserialize)]
struct Entry<'a> {
    #[serde(borrow)]
    options: Vec<&'a RawValue>,
}

#[derive(Deserialize)]
struct Suggested<'a> {
    text: String,
    #[serde(rename = "_index")]
    index: String,
    #[serde(rename = "_id")]
    id: String,
    #[serde(rename = "_source", borrow)]
    source: Option<&'a RawValue>,
}

impl Suggested<'_> {
    /// An input may state any tenant as its context, so the document itself is asked.
    fn is_owned_by(&self, target: &Target) -> bool {
        let source = self.source.map_or("{}", RawValue::get);
        target.view().is_none_or(|view| view.owns(&self.id, source))
    }
}

impl Completions {
    /// The same with the tenant as its first context, which the engine then requires.
    pub(super) fn for_view(&self, view: Option<&View>) -> Self {
        let mut own = self.clone();
        let has_context =
            (self.schema.tenancy.as_ref()).is_some_and(|own| own.is_context_of(self.field));
        let states_contexts = self.options.get("contexts").is_some();
        match view.filter(|_| has_context).map(View::tenant) {
            // Raw contexts stay as they are, and the answer is sifted.
            Some(Some(tenant)) if !states_contexts || !self.contexts.is_empty() => {
                let name = COMPLETION_CONTEXT.to_owned();
                let values = vec![json::unquoted(&tenant.json).into()];
                own.contexts.insert(0, Context { name, values });
                own.options.set("contexts", contexts_json(&own.contexts));
            }
            Some(None) if !states_contexts => {
                let any = vec![object! { "context" => "", "prefix" => true }];
                own.options
                    .set("contexts", object! { COMPLETION_CONTEXT => any });
            }
            _ => {}
        }
        own
    }

    /// Adds what the search's own request asks of the engine.
    pub(super) fn add_to(self, spec: &mut Spec) {
        match self.contexts.len() > 1 {
            true => match self.lists() {
                Ok(lists) => self.ask(spec, &lists, self.first_size()),
                Err(error) => spec.refuse(error),
            },
            false => {
                let request = self.text.clone().with("completion", self.options.clone());
                spec.section("suggest").set(self.name.clone(), request);
            }
        }
        spec.completions.push(self.into());
    }

    fn option<T: for<'a> Deserialize<'a>>(&self, name: &str) -> Option<T> {
        let options = self.options.render(&Offline).ok()?;
        json::parse(&json::unquoted(RawObject::parse(&options).ok()?.get(name)?)).ok()
    }

    fn size(&self) -> usize {
        self.option("size").unwrap_or(USUAL_SIZE)
    }

    fn first_size(&self) -> usize {
        self.size().saturating_mul(GROWTH).min(LONGEST_LIST)
    }

    /// Each holds every right suggestion, so the first that is long enough decides.
    fn lists(&self) -> Result<Vec<List>> {
        let list = |at, options: Json, checks| List {
            name: format!("{}_{at}", self.name),
            // A duplicate that is sifted out would hide one that is not.
            options: options.with("skip_duplicates", false),
            checks,
            length: None,
        };
        if self.contexts.len() < 2 {
            return Ok(vec![list(0, self.options.clone(), Vec::new())]);
        }
        let (mut lists, mut unreadable) = (Vec::new(), Vec::new());
        for (at, context) in self.contexts.iter().enumerate() {
            // Each suggestion's tenant is checked in any case.
            if context.name != COMPLETION_CONTEXT
                && context.category(self.schema, self.field)?.is_none()
            {
                unreadable.push(context);
            }
            let others = self
                .contexts
                .iter()
                .filter(|other| other.name != context.name && other.name != COMPLETION_CONTEXT);
            let checks = others.map(|other| other.category(self.schema, self.field));
            if let Some(checks) = checks.collect::<Result<Option<Vec<_>>>>()? {
                let contexts = contexts_json(std::slice::from_ref(context));
                lists.push(list(
                    at,
                    self.options.clone().with("contexts", contexts),
                    checks,
                ));
            }
        }
        if let [first, second, ..] = unreadable[..] {
            return Err(two_unreadable(first, second));
        }
        // No input has one of no values.
        if self
            .contexts
            .iter()
            .any(|context| context.values.is_empty())
        {
            lists.clear();
        }
        Ok(lists)
    }

    fn ask(&self, spec: &mut Spec, lists: &[List], size: usize) {
        for list in lists {
            let options = list.options.clone().with("size", size);
            let request = self.text.clone().with("completion", options);
            spec.section("suggest").set(list.name.clone(), request);
        }
    }

    /// The answer to give, or `None` if the engine's own in `reply` stands.
    pub(super) async fn answer(
        &self,
        search: &Spec,
        es: &Client,
        target: &Target,
        reply: &str,
    ) -> Result<Option<String>> {
        let (mut lists, mut size) = (self.lists()?, self.first_size());
        let mut reply = match self.contexts.len() {
            0 | 1 => {
                let given = suggested(reply, &self.name)?;
                let indexes = given.iter().map(|(_, one)| one.index.as_str());
                let are_own = given.iter().all(|(_, one)| one.is_owned_by(target));
                if are_own && !target.may_hide_any(indexes.collect()).await? {
                    return Ok(None);
                }
                self.fetch(search, es, &lists, size).await?
            }
            // A projection may have left out what the checks read.
            _ if search.source.is_some() || search.has("_source") => {
                self.fetch(search, es, &lists, size).await?
            }
            _ => reply.to_owned(),
        };
        if lists.is_empty() {
            return Ok(Some(entries(&[])));
        }
        loop {
            for list in &mut lists {
                let given = suggested(&reply, &list.name)?;
                // A document with several inputs takes several places in the engine's list, and is
                // given once. So only a far shorter list, or one that has stopped growing, is whole.
                let is_short = given.len() < size / if size == LONGEST_LIST { 2 } else { 4 };
                let is_whole = is_short || list.length.replace(given.len()) >= Some(given.len());
                let kept = self.sift(target, list, &given).await?;
                if is_whole || kept.len() == self.size() {
                    return Ok(Some(entries(&kept)));
                }
            }
            if size == LONGEST_LIST {
                let message = format!(
                    "too few of the best {LONGEST_LIST} completions have every context and pass the \
                     scopes and the alias's filter; store one category that joins the conditions, and ask for that"
                );
                return Err(Error::new(ErrorKind::LimitExceeded, message));
            }
            size = size.saturating_mul(GROWTH).clamp(1, LONGEST_LIST);
            reply = self.fetch(search, es, &lists, size).await?;
        }
    }

    async fn fetch(
        &self,
        search: &Spec,
        es: &Client,
        lists: &[List],
        size: usize,
    ) -> Result<String> {
        let mut spec = search.beside_it();
        spec.has_confined_suggesters = true;
        spec.set("track_total_hits", false);
        self.ask(&mut spec, lists, size);
        let reply = spec.run_once(es, &Decoder::raw()).await?.summary.suggest;
        Ok(reply.map_or_else(|| "{}".into(), |reply| reply.get().into()))
    }

    /// The best that pass every check.
    async fn sift<'a>(
        &self,
        target: &Target,
        list: &List,
        given: &[(&'a str, Suggested<'_>)],
    ) -> Result<Vec<&'a str>> {
        let mut kept = Vec::new();
        for (json, one) in given {
            let source = one.source.map_or("{}", RawValue::get);
            if one.is_owned_by(target) && has_all(&list.checks, source, &one.text)? {
                kept.push((*json, one));
            }
        }
        let indexes = kept.iter().map(|(_, one)| one.index.as_str());
        if target.may_hide_any(indexes.collect()).await? {
            let ids = Vec::from_iter(kept.iter().map(|(_, one)| one.id.as_str()));
            let shown = target.shown(&ids).await?;
            kept.retain(|(_, one)| shown.contains(&(one.index.clone(), one.id.clone())));
        }
        if self.option("skip_duplicates") == Some(true) {
            let mut texts = HashSet::new();
            kept.retain(|(_, one)| texts.insert(&one.text));
        }
        Ok(kept
            .into_iter()
            .take(self.size())
            .map(|(json, _)| json)
            .collect())
    }
}

/// The value of a suggester's `contexts`.
pub(super) fn contexts_json(contexts: &[Context]) -> Json {
    contexts.iter().fold(object! {}, |all, context| {
        let values = context
            .values
            .iter()
            .map(|value| object! { "context" => value.clone() });
        all.with(context.name.clone(), Json::array(values))
    })
}

/// One suggester's options in a reply's `suggest`, each with its JSON.
fn suggested<'a>(reply: &'a str, name: &str) -> Result<Vec<(&'a str, Suggested<'a>)>> {
    let entries: Vec<Entry<'_>> = json::parse(RawObject::parse(reply)?.get(name).unwrap_or("[]"))?;
    let options = entries.into_iter().flat_map(|entry| entry.options);
    options
        .map(|option| Ok((option.get(), json::parse(option.get())?)))
        .collect()
}

fn entries(options: &[&str]) -> String {
    format!(r#"[{{"options":[{}]}}]"#, options.join(","))
}
