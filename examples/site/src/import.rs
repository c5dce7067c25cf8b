//! The first packages: this workspace's dependencies, or those of a JSON file.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use esodm::prelude::*;

use crate::Fallible;
use crate::package::{Package, filled, labels};

/// A package as `cargo metadata` describes it.
#[derive(Deserialize)]
struct Manifest {
    name: String,
    version: String,
    description: Option<String>,
    license: Option<String>,
    repository: Option<String>,
    keywords: Option<Vec<String>>,
    categories: Option<Vec<String>>,
    dependencies: Option<Vec<Dependency>>,
}

#[derive(Deserialize)]
struct Dependency {
    name: String,
}

/// Valid packages, numbered from 1.
pub fn packages(file: Option<&Path>) -> Fallible<Vec<Package>> {
    match file {
        Some(path) => read(path)
            .and_then(convert)
            .map_err(|cause| format!("cannot read {}: {cause}", path.display()).into()),
        None => convert(esodm_examples::packages()?),
    }
}

/// Reads a JSON array of packages, or one package a line.
fn read(path: &Path) -> Fallible<Vec<Manifest>> {
    let text = decode(std::fs::read(path)?).ok_or("it is not Unicode text; save it as UTF-8")?;
    let text = text.trim_start_matches('\u{feff}');
    let manifests: Vec<Manifest> = if text.trim_start().starts_with('[') {
        serde_json::from_str(text)?
    } else {
        serde_json::Deserializer::from_str(text)
            .into_iter()
            .collect::<Result<_, _>>()?
    };
    if manifests.is_empty() {
        return Err("it holds no packages".into());
    }
    Ok(manifests)
}

/// UTF-8, or UTF-16 with a byte-order mark, as PowerShell writes it.
fn decode(bytes: Vec<u8>) -> Option<String> {
    let unit = match bytes[..] {
        [0xff, 0xfe, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] => u16::from_be_bytes,
        _ => {
            return String::from_utf8(bytes)
                .ok()
                .filter(|text| !text.contains('\0'));
        }
    };
    let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
    String::from_utf16(&units)
        .ok()
        .filter(|text| !text.contains('\0'))
}

fn convert(manifests: Vec<Manifest>) -> Fallible<Vec<Package>> {
    let mut dependents: HashMap<String, u32> = HashMap::new();
    for manifest in &manifests {
        let needs = manifest.dependencies.iter().flatten();
        for name in needs.map(|need| &need.name).collect::<BTreeSet<_>>() {
            *dependents.entry(name.clone()).or_default() += 1;
        }
    }
    let package = |(manifest, id): (Manifest, i64)| {
        let package = Package {
            id,
            dependents: dependents.get(&manifest.name).copied().unwrap_or(0),
            name: manifest.name.trim().to_owned(),
            version: manifest.version.trim().to_owned(),
            description: manifest.description.and_then(filled).unwrap_or_default(),
            license: manifest.license.and_then(filled),
            repository: manifest.repository.and_then(filled),
            keywords: labels(manifest.keywords.unwrap_or_default()),
            categories: labels(manifest.categories.unwrap_or_default()),
        };
        match package.validate() {
            Ok(()) => Ok(package),
            Err(error) => Err(format!("package {id} ({:?}): {error}", package.name).into()),
        }
    };
    manifests.into_iter().zip(1..).map(package).collect()
}
