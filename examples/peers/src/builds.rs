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

const SERDE_AND_TOKIO: &str = r#"serde = { version = "1", features = ["derive"] }
tokio = { version = "1", features = ["macros", "rt-multi-thread"] }"#;
/// Cargo builds a crate incrementally only if it is named by a path, as esodm is here alone.
const AS_A_DEPENDENCY: &str = "--config=build.incremental=false";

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

/// One sample takes minutes, so there is one round for every seven of the other races.
pub fn clean_builds(scratch: &Path, rounds: usize) -> Outcome {
    let program = format!("{}\n{SERDE_AND_TOKIO}", esodm());
    let contestants = [RING, &program, "opensearch = \"2\"", OXSEARCH];
    let mut seconds = vec![Vec::new(); contestants.len()];
    for _ in 0..rounds.div_ceil(7) {
        for (dependencies, seconds) in contestants.iter().zip(&mut seconds) {
            let folder = scratch.join("build");
            new_crate(&folder, dependencies)?;
            if *dependencies == program {
                std::fs::write(folder.join("src/main.rs"), readme_program())?;
            }
            seconds.push(cargo(&folder, &["build", AS_A_DEPENDENCY])?);
            std::fs::remove_dir_all(folder)?;
        }
    }
    print(
        "build: a clean debug build, seconds",
        &["reqwest", "esodm", "opensearch", "oxsearch"],
        seconds,
    );
    Ok(())
}

fn readme_program() -> String {
    let lines = include_str!("../../../README.md").lines();
    let block = lines
        .skip_while(|line| !line.starts_with("```rust"))
        .skip(1);
    Vec::from_iter(block.take_while(|line| *line != "```")).join("\n")
}

/// The quickstart's launcher and program, beside its main dependencies under the same profile.
pub fn quickstart(scratch: &Path, rounds: usize) -> Outcome {
    let (mut seconds, folder) = (vec![Vec::new(); 2], scratch.join("build"));
    let target = format!("--target-dir={}", folder.display());
    let launcher = ["build", "-p", "quickstart", &target];
    let program = [&launcher[..], &["--example", "quickstart", AS_A_DEPENDENCY]].concat();
    let root = Path::new(HOME).join("../..");
    for _ in 0..rounds.div_ceil(7) {
        new_crate(&folder, &format!("{RING}\n{SERDE_AND_TOKIO}"))?;
        seconds[0].push(cargo(
            &folder,
            &["build", "--config=profile.dev.debug=false"],
        )?);
        std::fs::remove_dir_all(&folder)?;
        seconds[1].push(cargo(&root, &launcher)? + cargo(&root, &program)?);
        std::fs::remove_dir_all(&folder)?;
    }
    print(
        "quickstart: a clean build, seconds",
        &["dependencies", "quickstart"],
        seconds,
    );
    Ok(())
}

/// What one contestant writes on a struct, on its id, and on a text field.
#[derive(Clone, Copy, Default)]
struct Attributes {
    model: &'static str,
    id: &'static str,
    text: &'static str,
}

const ESODM_ATTRIBUTES: Attributes = Attributes {
    model: r#"#[derive(esodm::Document)] #[es(index = "models")]"#,
    id: "#[es(id)]",
    text: "#[es(text)]",
};

const OXSEARCH_ATTRIBUTES: Attributes = Attributes {
    model: r#"#[derive(oxsearch::document::Document)] #[index("models")]"#,
    id: "#[id]",
    text: "#[text]",
};

/// Fifty structs of twenty fields. Each edit adds a field to the first, or takes it away again.
fn models(attributes: Attributes, edit: usize) -> Outcome<String> {
    const TYPES: [&str; 5] = ["String", "i64", "Option<f64>", "Vec<String>", "bool"];
    let mut code = String::new();
    for number in 0..50 {
        writeln!(code, "#[derive(serde::Serialize, serde::Deserialize)]")?;
        writeln!(code, "{} pub struct Model{number} {{", attributes.model)?;
        for field in 0..20 + usize::from(number == 0) * (edit % 2) {
            let attribute = match field {
                0 => attributes.id,
                5 | 10 => attributes.text,
                _ => "",
            };
            let ty = TYPES[field % TYPES.len()];
            writeln!(code, "{attribute} pub field{field}: {ty},")?;
        }
        writeln!(code, "}}")?;
    }
    Ok(code)
}

pub fn check_after_edit(scratch: &Path, rounds: usize) -> Outcome {
    let serde = r#"serde = { version = "1", features = ["derive"] }"#;
    let contestants = [
        ("serde", "", Attributes::default()),
        ("esodm", &esodm(), ESODM_ATTRIBUTES),
        ("oxsearch", OXSEARCH, OXSEARCH_ATTRIBUTES),
    ];
    let folder = |name| scratch.join(format!("check-{name}"));
    for (name, dependency, _) in contestants {
        new_crate(&folder(name), &format!("{serde}\n{dependency}"))?;
    }
    let mut seconds = vec![Vec::new(); contestants.len()];
    for edit in 0..=rounds {
        for ((name, _, attributes), seconds) in contestants.iter().zip(&mut seconds) {
            std::fs::write(folder(name).join("src/lib.rs"), models(*attributes, edit)?)?;
            let taken = cargo(&folder(name), &["check"])?;
            seconds.extend((edit > 0).then_some(taken));
        }
    }
    print(
        "check: `cargo check` after an edit, seconds",
        &contestants.map(|(name, ..)| name),
        seconds,
    );
    Ok(())
}
