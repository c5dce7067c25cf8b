//! Every public function that can reach a cluster is tried by an operation, or is listed here.

use std::collections::BTreeSet;

use super::own_ids;

/// What reads and writes no document. A name that ends in `::` stands for all of a type's functions.
const TENANT_FREE: &[&str] = &[
    // Making a client. That a copy keeps its tenant is tried by `copies_of_the_client`.
    "Client::builder",
    "Client::from_env",
    "Client::new",
    // The cluster's own state.
    "Client::analyze",
    "Client::cluster_settings",
    "Client::engine",
    "Client::health",
    "Client::info",
    "Client::nodes",
    "Client::ping",
    "Client::prefix",
    "Client::sniff",
    "Role::allow",
    // The outbox's tables, in the application's database.
    "Outbox::discard_set_aside",
    "Outbox::init",
    "Outbox::install",
    "Outbox::pause",
    "Outbox::record",
    "Outbox::resume",
    "Outbox::retry_set_aside",
    "Outbox::set_aside",
    "Outbox::status",
    "Outbox::uninstall",
    "SqlSource::related",
    "sync::rows",
    // Handles that send through the client that made them, which is tried as refusing.
    "Cat::",
    "Relay::",
    "Repository::",
    "StoredScript::",
    "Synonyms::",
    "Task::",
    "Template::",
    // They reach a cluster only through the caller's own search, or not at all.
    "Judgments::evaluate",
    "LocalEmbedder::",
    "LocalReranker::",
    // `search::log` tries that each tenant sees only its own searches.
    "Client::with_search_log",
    "LoggedSearches::commonest",
    "SearchLog::",
    // It makes a client of its own, and calls `run`.
    "Commands::main",
];

/// `Type::function` for a line of the list, if that function is given a client or has one.
fn reaching(line: &str) -> Option<String> {
    let (kind, rest) = line.strip_prefix("pub ")?.split_once("fn ")?;
    let (mut path, mut depth) = (String::new(), 0);
    for letter in rest.chars() {
        match letter {
            '<' => depth += 1,
            '>' => depth -= 1,
            '(' if depth == 0 => break,
            letter if depth == 0 => path.push(letter),
            _ => {}
        }
    }
    let [name, owner, ..] = Vec::from_iter(path.rsplit("::"))[..] else {
        return None;
    };
    let takes_client = ["&esodm::Client,", "&esodm::Client)", "'a esodm::Client"];
    let reaches = kind == "async "
        || ["Client", "BulkWriter", "IndexAdmin"].contains(&owner)
        || takes_client.iter().any(|sign| rest.contains(sign));
    reaches.then(|| format!("{owner}::{name}"))
}

#[test]
fn every_public_operation_is_covered_or_tenant_free() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../.ci/public-api/esodm.txt");
    let list = std::fs::read_to_string(path).unwrap();
    let public = BTreeSet::from_iter(list.lines().filter_map(reaching));
    let suites = [
        own_ids::core(),
        own_ids::modules(),
        own_ids::vectors(),
        own_ids::meaning(),
        own_ids::search_box(),
    ];
    let operations = suites.iter().flat_map(|suite| &suite.operations);
    let known = Vec::from_iter(operations.flat_map(|one| one.covers).chain(TENANT_FREE));
    let stands_for =
        |known: &str, name: &str| known == name || known.ends_with("::") && name.starts_with(known);

    let is_open = |name: &&String| !known.iter().any(|known| stands_for(known, name));
    let open = Vec::from_iter(public.iter().filter(is_open));
    assert!(
        open.is_empty(),
        "add an operation for {open:?}, or list them as tenant-free"
    );
    let is_stale = |known: &&&&str| !public.iter().any(|name| stands_for(known, name));
    let stale = Vec::from_iter(known.iter().filter(is_stale));
    assert!(stale.is_empty(), "{stale:?} are not in the public API");
}
