//! Roles as they are printed, without a cluster.

use esodm::prelude::*;
use esodm::security::{Job, Role};
use esodm::{Engine, Result};
use serde_json::{Value, json};

use super::models::{Alias, Kind, Pattern, Searched};

type Book = <Alias as Kind>::First;
type Regional = <Pattern as Kind>::First;

const ELASTICSEARCH: Engine = Engine::elasticsearch(9, 1);

/// Nothing is ever sent to it.
fn client() -> Result<Client> {
    Client::new("http://127.0.0.1:1")
}

fn printed(role: Role) -> Result<Value> {
    Ok(json!(role.definition(ELASTICSEARCH)?))
}

#[test]
fn types_and_prefixes_share_entries_and_wide_privileges_replace_narrow_ones() -> Result<()> {
    let es = client()?;
    let role = Role::new()
        .allow::<Book>(&es.with_prefix("a.b+"), [Job::Read])
        .allow::<Book>(&es.with_read_indexes::<Book>(["new", "old-*"]), [Job::Read])
        .allow::<Book>(&es, [Job::Write, Job::Refresh, Job::Init]);
    let expected = json!({
        "cluster": ["monitor"],
        "indices": [
            { "names": [r"/a\.b\+books-[0-9]{6}/", "/new-[0-9]{6}/", "a.b+books", "new", "old-*"], "privileges": ["read", "view_index_metadata"] },
            { "names": ["/books-[0-9]{6}/", "books"], "privileges": ["manage", "read", "write"] },
            { "names": ["books.esodm-*"], "privileges": ["index", "manage", "read"] },
        ],
    });
    assert_eq!(printed(role)?, expected);
    Ok(())
}

#[test]
fn the_clients_policy_counts() -> Result<()> {
    let es = client()?;
    let unguarded = Role::new().allow::<Regional>(&es.with_write_guard(false), [Job::Write]);
    assert_eq!(
        printed(unguarded.without_detection())?["cluster"],
        json!([])
    );
    let checked = Role::new().allow::<Book>(&es.with_field_checks(true), [Job::Write]);
    assert_eq!(
        printed(checked)?["indices"][0]["privileges"],
        json!(["read", "view_index_metadata", "write"])
    );
    Ok(())
}

#[test]
fn synonyms_follow_the_engines_way_to_keep_them() -> Result<()> {
    let role = Role::new().allow::<Searched>(&client()?.with_prefix("a-"), [Job::Synonyms]);
    let [native, stored] = [ELASTICSEARCH, Engine::elasticsearch(7, 17)]
        .map(|engine| role.definition(engine).unwrap().to_string());
    assert!(
        native.contains("manage_search_synonyms")
            && native.contains("a-esodm-synonyms-shop.esodm-*")
    );
    assert!(!stored.contains("manage_search_synonyms") && stored.contains("\"a-esodm-synonyms\""));
    Ok(())
}

#[test]
fn a_name_that_could_mean_more_than_itself_is_refused() -> Result<()> {
    for prefix in ["*", "a?", "a,", "/.*/", "${user.name}"] {
        let role = Role::new().allow::<Book>(&client()?.with_prefix(prefix), [Job::Read]);
        let error = role.definition(Engine::opensearch(2, 19)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Validation, "{prefix}");
    }
    Ok(())
}

#[cfg(feature = "cli")]
#[esodm_testkit::test]
async fn the_command_prints_the_same_role(node: esodm_testkit::TestClient) -> Result<()> {
    let commands = || {
        esodm::cli::Commands::new()
            .document::<Book>()
            .document::<Regional>()
    };
    let (es, engine) = (client()?.with_prefix("shop-"), Engine::opensearch(2, 19));
    let jobs = [Job::Read, Job::ByQuery];
    let role = Role::new()
        .allow::<Book>(&es, jobs)
        .allow::<Regional>(&es, jobs);
    let words = ["role", "read", "by-query", "--engine", "opensearch:2.19"];
    let expected = format!("{}\n", role.definition(engine)?);
    assert_eq!(
        crate::cli::run(commands(), &es, &words).await,
        (0, expected)
    );

    let role = Role::new().allow::<Book>(&node, jobs).without_detection();
    let words = [
        "role",
        "read,by-query",
        "--type",
        "books",
        "--without-detection",
        "--json",
    ];
    let expected = format!("{}\n", json!(role.definition(node.engine().await?)?));
    assert_eq!(
        crate::cli::run(commands(), &node, &words).await,
        (0, expected)
    );
    Ok(())
}
