//! Each job works under its role, and is refused something if any one privilege is taken away.

use std::sync::{Arc, Mutex};

use esodm::Result;
use esodm::http::Method;
use esodm::prelude::*;
use esodm::security::{Job, Role};
use esodm_testkit::engine::SecuredNode;
use serde_json::Value;

use super::jobs::{self, Scene};
use super::models::*;

const PART_REFUSED: &str = "a part of the request was refused";

pub fn new_prefix() -> String {
    format!(
        "t{}-",
        &esodm::uuid::Uuid::new_v4().simple().to_string()[..10]
    )
}

/// The role without its privilege of this number, and that privilege. Each has the same number under any prefix.
fn without(mut role: Value, mut number: usize) -> Option<(Value, String)> {
    let mut lists = Vec::new();
    for (key, part) in role.as_object_mut()? {
        match key.starts_with("cluster") {
            true => lists.push((String::from("the cluster"), part)),
            false => lists.extend(part.as_array_mut()?.iter_mut().map(|entry| {
                let on = entry
                    .get("names")
                    .unwrap_or(&entry["index_patterns"])
                    .to_string();
                let key = if entry.get("names").is_some() {
                    "privileges"
                } else {
                    "allowed_actions"
                };
                (on, &mut entry[key])
            })),
        }
    }
    let (on, list) = lists.into_iter().find(|(_, list)| {
        let length = list.as_array().map_or(0, Vec::len);
        number
            .checked_sub(length)
            .map(|rest| number = rest)
            .is_none()
    })?;
    let taken = format!("{} on {on}", list.as_array_mut()?.remove(number));
    // Elasticsearch takes no entry without privileges.
    if let Some(entries) = role.get_mut("indices").and_then(Value::as_array_mut) {
        entries.retain(|entry| entry["privileges"] != serde_json::json!([]));
    }
    Some((role, taken))
}

/// Runs the job under a role, and gives what went wrong, a refusal that esodm rode out included.
async fn attempt<Work>(
    admin: Client,
    role: &Value,
    job: fn(Scene) -> Work,
) -> Result<Option<String>>
where
    Work: Future<Output = Result<()>> + Send + 'static,
{
    let refusals = Arc::new(Mutex::new(Vec::new()));
    let seen = refusals.clone();
    let user = SecuredNode::shared().await?.user(role).await?;
    let user = user
        .prefix(admin.prefix())
        .build()?
        .with_observer(move |event| {
            let reply = event.response().filter(|_| event.error().is_none());
            if reply.is_some_and(|reply| {
                String::from_utf8_lossy(reply.bytes()).contains("security_exception")
            }) {
                seen.lock()
                    .unwrap()
                    .push(format!("{}: {PART_REFUSED}", event.path()));
            }
            let denied = event
                .error()
                .filter(|error| error.missing_privilege().is_some());
            seen.lock()
                .unwrap()
                .extend(denied.map(|error| format!("{}: {error}", event.path())));
        });
    let scene = Scene {
        admin: admin.clone(),
        user: user.clone(),
    };
    let ended = tokio::spawn(async move {
        user.engine().await?;
        job(scene).await
    });
    let failure = match ended.await {
        Ok(outcome) => outcome.err().map(|error| error.to_string()),
        Err(panic) => Some(panic.to_string()),
    };
    // A snapshot that the user could not wait for may still have its index.
    _ = clear(&admin).await;
    let mut wrong = refusals.lock().unwrap().clone();
    wrong.truncate(3);
    wrong.extend(failure);
    Ok(Some(wrong.join("\n")).filter(|wrong| !wrong.is_empty()))
}

/// Every open index slows the node's later changes down.
async fn clear(admin: &Client) -> Result<()> {
    let all = format!("/{}*", admin.prefix());
    let listed = admin
        .request(Method::GET, format!("{all}/_settings"))
        .param("expand_wildcards", "all");
    let listed: serde_json::Map<_, _> = listed.await?.json()?;
    let names = Vec::from_iter(listed.keys().map(String::as_str));
    let path = match names.first() {
        None => return Ok(()),
        Some(name) if name.starts_with(".ds-") => format!("/_data_stream{all}"),
        Some(_) => format!("/{}", names.join(",")),
    };
    admin.request(Method::DELETE, path).await.map(drop)
}

async fn role_for<D: Document>(jobs: &[Job]) -> Result<(Client, Value)> {
    let admin = SecuredNode::shared()
        .await?
        .admin()
        .prefix(new_prefix())
        .build()?;
    let role = Role::new().allow::<D>(&admin, jobs.iter().copied());
    let printed = role.definition(admin.engine().await?)?.to_string();
    Ok((admin, serde_json::from_str(&printed).unwrap()))
}

async fn is_enough<D: Document, Work>(jobs: &[Job], job: fn(Scene) -> Work) -> Result<()>
where
    Work: Future<Output = Result<()>> + Send + 'static,
{
    let (admin, role) = role_for::<D>(jobs).await?;
    let wrong = attempt(admin, &role, job).await?;
    assert!(
        wrong.is_none(),
        "{}\nunder {role}",
        wrong.unwrap_or_default()
    );
    Ok(())
}

async fn is_least<D: Document, Work>(jobs: &[Job], job: fn(Scene) -> Work) -> Result<()>
where
    Work: Future<Output = Result<()>> + Send + 'static,
{
    let mut faults = Vec::new();
    for number in 0.. {
        let (admin, role) = role_for::<D>(jobs).await?;
        let Some((role, taken)) = without(role, number) else {
            assert!(number > 1, "the role has no privileges to take");
            break;
        };
        match attempt(admin, &role, job).await? {
            Some(wrong)
                if wrong.contains("the credentials lack the privilege")
                    || wrong.contains(PART_REFUSED) => {}
            Some(wrong) => faults.push(format!("without {taken}, no privilege is named: {wrong}")),
            None => faults.push(format!("{taken} is not needed")),
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    Ok(())
}

/// A case with `least` also takes each privilege away. That needs a scene in which every one is used.
macro_rules! cases {
    ($($name:ident: $model:ty, [$($job:ident),*], $work:expr $(, $least:ident)?;)*) => {$(
        mod $name {
            use super::*;

            const JOBS: &[Job] = &[$(Job::$job),*];

            #[tokio::test]
            async fn enough() -> Result<()> {
                is_enough::<$model, _>(JOBS, $work).await
            }

            $(
                #[tokio::test]
                #[ignore = "together they take minutes; run them with `.ci/least-privileges`"]
                async fn $least() -> Result<()> {
                    is_least::<$model, _>(JOBS, $work).await
                }
            )?
        }
    )*};
}

type Of<K> = <K as Kind>::Third;

cases! {
    reading_an_alias: Of<Alias>, [Read], jobs::read::<Rolling>, least;
    reading_a_pattern: Of<Pattern>, [Read], jobs::read::<Pattern>;
    writing_to_an_alias: Of<Alias>, [Write], jobs::write::<Alias>, least;
    writing_to_generations: Of<Rolling>, [Write], jobs::write::<Rolling>, least;
    writing_to_a_pattern: Of<Pattern>, [Write], jobs::write::<Pattern>, least;
    writing_new_fields: Note, [Write], jobs::write_new_fields;
    refreshing: Of<Alias>, [Refresh], jobs::refresh::<Alias>, least;
    init_of_an_alias: Of<Alias>, [Init], jobs::init::<Alias>, least;
    init_of_a_pattern: Of<Pattern>, [Init], jobs::init::<Pattern>, least;
    migrating_an_alias: Of<Alias>, [Migrate], jobs::migrate_and_roll_back::<Alias>, least;
    migrating_generations: Of<Rolling>, [Migrate], jobs::migrate::<Rolling>;
    migrating_a_pattern: Of<Pattern>, [Migrate], jobs::migrate::<Pattern>;
    syncing_an_alias: Of<Alias>, [Sync], jobs::sync::<Alias>, least;
    syncing_a_pattern: Of<Pattern>, [Sync], jobs::sync::<Pattern>;
    rebuilding: Of<Alias>, [Sync, Migrate], jobs::rebuild::<Alias>;
    maintaining: Of<Rolling>, [Maintain], jobs::maintain::<Rolling>, least;
    taking_snapshots: Of<Alias>, [Snapshot], jobs::snapshot::<Alias>, least;
    restoring: Of<Alias>, [Restore], jobs::restore::<Alias>;
}

mod with_modules {
    use super::*;

    cases! {
        writing_by_query: Of<Alias>, [ByQuery], jobs::by_query::<Alias>;
        writing_to_a_pattern_by_query: Of<Pattern>, [ByQuery], jobs::by_query::<Pattern>;
        writing_to_a_stream_by_query: Of<Stream>, [ByQuery], jobs::by_query::<Stream>, least;
        reading_a_stream: Of<Stream>, [Read], jobs::read::<Stream>, least;
        writing_to_a_stream: Of<Stream>, [Write], jobs::write::<Stream>, least;
        init_of_a_stream: Of<Stream>, [Init], jobs::init::<Stream>, least;
        migrating_a_stream: Of<Stream>, [Migrate], jobs::migrate::<Stream>, least;
        maintaining_a_stream: Of<RollingStream>, [Maintain], jobs::maintain::<RollingStream>;
        replacing_synonyms: Searched, [Synonyms], jobs::synonyms;
        init_with_synonyms: Searched, [Init], jobs::init_with_synonyms;
    }
}
