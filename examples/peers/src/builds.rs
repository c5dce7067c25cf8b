//! What each library costs the compiler.

use std::fmt::Write;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use crate::Outcome;
use crate::races::print;

const HOME: &str = env!("CARGO_MANIFEST_DIR");
const RING: &str = r#"reqwest = { version = "0.13", default-features = false, features = ["rustls-no-provider"] }
rustls = { version = "0.23", default-features = false, features = ["ring", "std", "tls12"] }"#;
const OXSEARCH: &str =
    r#"oxsearch = { version = "0.2", features = ["derive", "helpers", "transport-reqwest"] }"#;

/// Runs a command and gives its output.
pub fn succeed(command: &mut Command) -> Outcome<Vec<u8>> {
    let output = command.output()?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    Ok(output.stdout)
}

fn esodm() -> String {
    format!(
        "esodm = {{ path = {:?} }}",
        Path::new(HOME).join("../../esodm")
    )
}

fn new_crate(folder: &Path, dependencies: &str) -> Outcome {
    std::fs::create_dir_all(folder.join("src"))?;
    let manifest = format!(
        "[package]\nname = \"subject\"\nedition = \"2024\"\n[workspace]\n[dependencies]\n{dependencies}\n"
    );
    std::fs::write(folder.join("Cargo.toml"), manifest)?;
    std::fs::write(folder.join("src/lib.rs"), "")?;
    std::fs::copy(
        Path::new(HOME).join("Cargo.lock"),
        folder.join("Cargo.lock"),
    )?;
    cargo(folder, &["fetch"]).map(drop)
}

fn cargo(folder: &Path, arguments: &[&str]) -> Outcome<f64> {
    let started = Instant::now();
    succeed(
        Command::new("cargo")
            .args(arguments)
            .current_dir(folder)
            .env_remove("CARGO_TARGET_DIR"),
    )?;
    Ok(started.elapsed().as_secs_f64())
}

/// One sample each, since one takes up to minutes.
pub fn clean_builds(scratch: &Path) -> Outcome {
    let mut seconds = Vec::new();
    for dependencies in [RING, &esodm(), "opensearch = \"2\"", OXSEARCH] {
        let folder = scratch.join("build");
        new_crate(&folder, dependencies)?;
        seconds.push(vec![cargo(&folder, &["build"])?]);
        std::fs::remove_dir_all(folder)?;
    }
    print(
        "build: a clean debug build, seconds",
        &["reqwest", "esodm", "opensearch", "oxsearch"],
        seconds,
    );
    Ok(())
}

/// Fifty structs of twenty fields. The first has one more, named after the edit.
fn models(with_esodm: bool, edit: usize) -> Outcome<String> {
    const TYPES: [&str; 5] = ["String", "i64", "Option<f64>", "Vec<String>", "bool"];
    let attribute = |text: String| if with_esodm { text } else { String::new() };
    let mut code = String::new();
    for number in 0..50 {
        let derive = attribute(format!(
            "#[derive(esodm::Document)] #[es(index = \"m{number}\")]"
        ));
        writeln!(
            code,
            "#[derive(serde::Serialize, serde::Deserialize)] {derive} pub struct Model{number} {{"
        )?;
        for field in 0..20 {
            let words = match field {
                0 => attribute("#[es(id)]".into()),
                5 | 10 => attribute("#[es(text)]".into()),
                _ => String::new(),
            };
            writeln!(
                code,
                "{words} pub field{field}: {},",
                TYPES[field % TYPES.len()]
            )?;
        }
        writeln!(
            code,
            "{} }}",
            if number == 0 {
                format!("pub edit{edit}: bool")
            } else {
                String::new()
            }
        )?;
    }
    Ok(code)
}

pub fn check_after_edit(scratch: &Path, rounds: usize) -> Outcome {
    let folders = ["check-serde", "check-esodm"].map(|name| scratch.join(name));
    let serde = r#"serde = { version = "1", features = ["derive"] }"#;
    new_crate(&folders[0], serde)?;
    new_crate(&folders[1], &format!("{serde}\n{}", esodm()))?;
    let mut seconds = vec![Vec::new(); 2];
    for edit in 0..=rounds {
        for (position, folder) in folders.iter().enumerate() {
            std::fs::write(folder.join("src/lib.rs"), models(position == 1, edit)?)?;
            let taken = cargo(folder, &["check"])?;
            seconds[position].extend((edit > 0).then_some(taken));
        }
    }
    print(
        "check: `cargo check` after an edit, seconds",
        &["serde alone", "esodm"],
        seconds,
    );
    Ok(())
}
