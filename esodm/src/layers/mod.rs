//! Holds the source to the layers that `docs/architecture.md` describes.

mod scan;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use scan::{Mention, Sighting, scan};

/// From the ground up. A module may import from its own row and from the rows before it.
/// `chrono` and the macro `__example` are here because they too are reached through `crate::`.
const LAYERS: [&[&str]; 9] = [
    &["chrono", "error", "fingerprint", "json", "ordering"],
    &["model", "wire", "records", "files"],
    &[
        "query",
        "aggregation",
        "patch",
        "field",
        "script",
        "dialect",
        "confinement",
        "request_json",
        "engine",
    ],
    &["client"],
    &["admin"],
    &["write", "target", "embed"],
    &["document", "bulk", "search", "projection", "relation"],
    &["index", "sync", "security", "relevance"],
    &[
        "methods",
        "cli",
        "search_log",
        "web",
        "prelude",
        "guide",
        "__private",
        "__example",
    ],
];

fn library() -> Vec<Sighting> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    scan(&|file| std::fs::read_to_string(folder.join(file)).ok())
}

fn imports(sightings: &[Sighting]) -> impl Iterator<Item = (&Sighting, &str)> {
    sightings
        .iter()
        .filter_map(|sighting| match &sighting.mention {
            Mention::Module(other) if *other != sighting.module => Some((sighting, other.as_str())),
            _ => None,
        })
}

fn upward_imports(sightings: &[Sighting]) -> BTreeSet<String> {
    let layer = |module: &str| {
        let layer = LAYERS.iter().position(|layer| layer.contains(&module));
        layer.unwrap_or_else(|| panic!("give `{module}` a place in LAYERS"))
    };
    imports(sightings)
        .filter(|(sighting, other)| layer(other) > layer(&sighting.module))
        .map(|(sighting, other)| format!("{} imports `{other}`", sighting.file))
        .collect()
}

/// The imports that lie on a cycle.
fn cyclic_imports(sightings: &[Sighting]) -> BTreeSet<String> {
    let mut direct = BTreeMap::<&str, BTreeSet<&str>>::new();
    for (sighting, other) in imports(sightings) {
        direct.entry(&sighting.module).or_default().insert(other);
    }
    let reaches = |from: &str, to: &str| {
        let (mut seen, mut pending) = (BTreeSet::new(), vec![from]);
        while let Some(module) = pending.pop() {
            let next = direct.get(module).into_iter().flatten();
            pending.extend(next.filter(|next| seen.insert(**next)));
        }
        seen.contains(to)
    };
    imports(sightings)
        .filter(|(sighting, other)| reaches(other, &sighting.module))
        .map(|(sighting, other)| format!("{} imports `{other}`", sighting.file))
        .collect()
}

/// The modules that may do what a mention shows, if not all may.
fn owners(mention: &Mention) -> Option<&'static [&'static str]> {
    let has_word = |text: &str, word| {
        let mut words = text.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
        words.any(|found| found == word)
    };
    match mention {
        Mention::Text(text) if has_word(text, "_bulk") => Some(&["write"]),
        Mention::Text(text)
            if ["indices.", "cluster."]
                .iter()
                .any(|api| text.starts_with(api)) =>
        {
            Some(&["admin"])
        }
        Mention::Call(method) if method == "reason" => Some(&["dialect"]),
        Mention::Name(name) | Mention::Call(name) if name == "reqwest" => Some(&["client"]),
        _ => None,
    }
}

fn trespasses(sightings: &[Sighting]) -> BTreeSet<String> {
    let trespass = |Sighting {
                        file,
                        module,
                        mention,
                    }: &Sighting| {
        let owners = owners(mention).filter(|owners| !owners.contains(&module.as_str()))?;
        Some(format!(
            "{file} has {mention:?}, which belongs in {owners:?}"
        ))
    };
    sightings.iter().filter_map(trespass).collect()
}

#[track_caller]
fn assert_none(faults: BTreeSet<String>) {
    assert!(
        faults.is_empty(),
        "\n{}\n",
        Vec::from_iter(faults).join("\n")
    );
}

#[test]
fn imports_point_down() {
    assert_none(upward_imports(&library()));
}

#[test]
fn imports_form_no_cycle() {
    assert_none(cyclic_imports(&library()));
}

#[test]
fn each_policy_has_one_owner() {
    assert_none(trespasses(&library()));
}

/// A small library in which `model/inner.rs` has this source.
fn library_with(source: &str) -> Vec<Sighting> {
    scan(&|file| {
        let source = match file {
            "lib.rs" => {
                "mod client; mod model; mod wire; mod records; pub use client::{Client, a::B as Alias};"
            }
            "model/mod.rs" => "mod inner; #[cfg(test)] mod absent;",
            "model/inner.rs" => source,
            "wire.rs" => "use crate::records::Record;",
            "records.rs" => "use crate::model::Node;",
            "client.rs" => "",
            _ => return None,
        };
        Some(source.to_owned())
    })
}

#[test]
fn an_import_is_seen_however_it_is_spelled() {
    for source in [
        "use crate::client::Request;",
        "use crate::Client;",
        "pub use crate::client::Request;",
        "use crate::{model::{A, B}, Alias as C};",
        "use super::super::client;",
        "mod deeper { use super::super::super::{Client}; }",
        "fn f() -> Vec<crate::Client> {}",
        "fn f() { vec![crate::client::new()]; }",
        "macro_rules! m { () => { $crate::Client } }",
        "#[cfg(test)] use a::{b, c}; #[cfg(not(test))] use crate::Client;",
    ] {
        let found = Vec::from_iter(upward_imports(&library_with(source)));
        assert_eq!(found, ["model/inner.rs imports `client`"], "{source}");
    }
}

#[test]
fn comments_tests_and_second_paths_are_not_seen() {
    let sightings = library_with(
        r#"//! [`crate::Client`] sends "_bulk".
        use super::{client, Client}; // crate::Client
        pub use crate::Client;
        pub(in crate::model) const TEXT: &str = "crate::Client";
        #[cfg(test)] #[allow(unused)] use crate::{Client, wire};
        #[cfg(all(test, unix))] mod tests { use crate::Client; use reqwest::Url; }"#,
    );
    assert_none(
        &(&upward_imports(&sightings) | &cyclic_imports(&sightings)) | &trespasses(&sightings),
    );
}

#[test]
fn a_cycle_within_a_layer_and_each_trespass_are_seen() {
    assert_eq!(cyclic_imports(&library_with("use crate::wire;")).len(), 3);
    for source in [
        r#"const PATH: &str = "{index}/_bulk";"#,
        r#"fn f() { Request::get("indices.get") }"#,
        r#"fn f() { Request::get("cluster.health") }"#,
        "fn f() { error.reason().is_some() }",
        "fn f() { errors.map(Error::reason) }",
        "use reqwest::Url;",
    ] {
        assert_eq!(trespasses(&library_with(source)).len(), 1, "{source}");
    }
}
