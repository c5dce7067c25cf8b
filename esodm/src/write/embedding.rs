//! Giving each write the embedding of the texts that it stores.
//!
//! A whole document takes its stored embedding if that is of the same texts. An update that changes a text is
//! embedded with the stored ones, and guarded by the version that had them.

use super::excluded::{Kept, Rewrite};
use super::{Action, Guard};
use crate::embed::{Filler, Known, LiveIndex, Text, Use, check_model, embedder_of};
use crate::json::RawObject;
use crate::model::mapping::embedded::EmbeddedField;
use crate::target::fetch::{DocumentKey, Found, Reader, Wanted, not_found};
use crate::target::{Target, is_declined};
use crate::{Error, ErrorKind, Result, patch};

/// What a write's body says of the embedded texts.
enum Need<'a> {
    /// It stores this document.
    Whole(&'a str, Text),
    Update {
        body: &'a str,
        /// The texts that it sets, by their names.
        changes: Vec<(&'static str, &'a str)>,
        upsert: Option<&'a str>,
    },
}

/// What is stored under a write's id.
enum Seen {
    Absent,
    Hidden,
    Shown(Found),
}

/// A write that waits for the embedding of a text.
enum Plan<'a> {
    Whole(&'a str, Text),
    /// An upsert of a document that is absent. As an update it could meet one that has other texts.
    Create(&'a str, Text),
    Update(&'a str, Option<Text>, Option<Guard>),
}

impl<'a> Need<'a> {
    fn of(field: &EmbeddedField, write: &Rewrite<'a>) -> Result<Option<Self>> {
        let body = str::from_utf8(write.body).map_err(Error::external)?;
        match write.header.action {
            Action::Delete => return Ok(None),
            Action::Update => {}
            _ => return Ok(Some(Self::Whole(body, Text::of_source(field, body)?))),
        }
        let mut changes = Vec::new();
        for source in &field.sources {
            changes.extend(patch::value_set_by(body, source.name)?.map(|json| (source.name, json)));
        }
        let upsert = Action::Update.source_in(body);
        let is_needed = !changes.is_empty() || upsert.is_some();
        Ok(is_needed.then_some(Self::Update {
            body,
            changes,
            upsert,
        }))
    }

    fn plan(self, field: &EmbeddedField, guard: Guard, seen: &Seen) -> Result<Plan<'a>> {
        match (self, seen) {
            (Self::Whole(source, text), _) => Ok(Plan::Whole(source, text)),
            (Self::Update { body, changes, .. }, Seen::Shown(found)) => {
                let stored = RawObject::parse(found.source())?;
                let json_of = |name: &str| {
                    let changed = changes.iter().find(|(changed, _)| *changed == name);
                    changed.map(|(_, json)| *json).or_else(|| stored.get(name))
                };
                let text = (!changes.is_empty()).then(|| Text::new(field, json_of));
                let own = match (guard, found.version()) {
                    (Guard::Version(_), _) => None,
                    (_, Some(version)) => Some(Guard::Version(version)),
                    (_, None) => {
                        let message =
                            "the index keeps no versions to lock by; save the whole document";
                        return Err(Error::new(ErrorKind::Unsupported, message));
                    }
                };
                Ok(Plan::Update(body, text, own))
            }
            (
                Self::Update {
                    upsert: Some(source),
                    ..
                },
                Seen::Absent,
            ) => Ok(Plan::Create(source, Text::of_source(field, source)?)),
            _ => Err(not_found()),
        }
    }
}

impl Plan<'_> {
    fn text(&self) -> Option<&Text> {
        match self {
            Self::Whole(_, text) | Self::Create(_, text) => Some(text),
            Self::Update(_, text, _) => text.as_ref(),
        }
    }

    fn parts(&self, filler: &Filler, known: &Known) -> Result<Kept> {
        let (action, guard, body) = match self {
            Self::Whole(source, text) => (None, None, filler.filled(source, text, known)?),
            Self::Create(source, text) => (
                Some(Action::Create),
                Some(Guard::None),
                filler.filled(source, text, known)?,
            ),
            Self::Update(body, text, guard) => {
                let embedding = text
                    .iter()
                    .map(|text| Ok((filler.field.node, filler.embedding(text, known)?)));
                let body = patch::body_keeping(body, &embedding.collect::<Result<Vec<_>>>()?)?;
                let body =
                    body.ok_or_else(|| Error::invalid("a script cannot set an embedded text"))?;
                (None, *guard, body)
            }
        };
        let mut body = body.into_bytes();
        crate::json::onto_one_line(&mut body);
        Ok(Kept {
            action,
            guard,
            body: Some(body),
        })
    }
}

/// For each write, what it is sent with, or its refusal. The flag says that its id was made for it.
pub(crate) async fn fill(
    target: &Target,
    writes: &[(Rewrite<'_>, bool)],
    known: &mut Known,
) -> Result<Vec<Result<Kept>>> {
    let mut kept = Vec::from_iter(writes.iter().map(|_| Ok(Kept::default())));
    let Some(field) = &target.schema().embedded else {
        return Ok(kept);
    };
    let mut needs = Vec::new();
    for (at, (write, _)) in writes.iter().enumerate() {
        match Need::of(field, write) {
            Ok(need) => needs.extend(need.map(|need| (at, need))),
            Err(error) => kept[at] = Err(error),
        }
    }
    if needs.is_empty() {
        return Ok(kept);
    }
    field.check(target.schema())?;
    let key = field.key_of(embedder_of(target.client())?.model());
    check_model(target, field, &key, Use::Write).await?;
    let filler = Filler::new(target.client(), target.schema(), field, key);

    let looks = Vec::from_iter(needs.iter().map(|(at, need)| match (need, &writes[*at]) {
        (Need::Whole(_, text), (write, is_new)) => {
            write.header.action == Action::Index && !is_new && !filler.knows(text, known)
        }
        _ => true,
    }));
    let looked = needs.iter().zip(&looks).filter(|(_, looks)| **looks);
    let looked = Vec::from_iter(looked.map(|((at, _), _)| &writes[*at].0));
    let mut stored = look(target, field, &looked).await?.into_iter();
    let mut plans = Vec::new();
    for ((at, need), looks) in needs.into_iter().zip(looks) {
        let seen = looks
            .then(|| stored.next())
            .flatten()
            .unwrap_or(Seen::Absent);
        if let Seen::Shown(found) = &seen {
            filler.learn_from(found.source(), known);
        }
        match need.plan(field, writes[at].0.header.guard, &seen) {
            Ok(plan) => plans.push((at, plan)),
            Err(error) => kept[at] = Err(error),
        }
    }
    if let Some(LiveIndex(live)) = target.client().extension() {
        let each = plans.iter().filter_map(|(at, plan)| {
            let (index, key) = (Some(live.as_str()), writes[*at].0.key());
            Some((DocumentKey { index, ..key }, plan.text()?))
        });
        filler.learn_from_index(target, each.collect(), known).await;
    }
    let texts = Vec::from_iter(plans.iter().filter_map(|(_, plan)| plan.text()));
    filler.learn(&texts, known).await?;
    for (at, plan) in plans {
        kept[at] = plan.parts(&filler, known);
    }
    Ok(kept)
}

/// The texts and the embedding of each write's document. It is empty if only saves ask and may not read.
async fn look(
    target: &Target,
    field: &EmbeddedField,
    writes: &[&Rewrite<'_>],
) -> Result<Vec<Seen>> {
    if writes.is_empty() {
        return Ok(Vec::new());
    }
    let only_saves = writes
        .iter()
        .all(|write| write.header.action != Action::Update);
    let sources = field.sources.iter().filter(|_| !only_saves);
    let paths = Vec::from_iter(sources.chain([&field.node]).map(|node| node.path));
    let wanted = &Wanted::Only(paths.join(","));
    let (reader, keys) = (
        Reader { target, wanted },
        Vec::from_iter(writes.iter().map(|write| write.key())),
    );
    if only_saves && target.client().is_scripted() {
        return Ok(Vec::new());
    }
    let found = match reader.newest(&keys).await {
        Err(error) if only_saves && is_declined(&error) => return Ok(Vec::new()),
        found => found?,
    };
    let is_taken = Vec::from_iter(found.iter().map(Option::is_some));
    let shown = match only_saves {
        // An embedding is taken only for the very same texts, so it shows nothing that is hidden.
        true => found,
        false => reader.only_shown(&keys, found).await?,
    };
    let seen = |(shown, is_taken)| match (shown, is_taken) {
        (Some(found), _) => Seen::Shown(found),
        (None, true) => Seen::Hidden,
        (None, false) => Seen::Absent,
    };
    Ok(shown.into_iter().zip(is_taken).map(seen).collect())
}
