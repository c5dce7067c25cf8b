//! Compiles every Rust block of the README and the manual, as doctests.

macro_rules! pages {
    ($($module:ident = $page:literal,)*) => {
        $(
            #[cfg(doctest)]
            #[doc = include_str!(concat!("../../docs/", $page))]
            mod $module {}
        )*

        #[test]
        fn every_page_is_compiled_and_linked() {
            let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs")).unwrap();
            let names = folder.map(|file| file.unwrap().file_name().into_string().unwrap());
            for page in names.filter(|name| name.ends_with(".md")) {
                assert!([$($page),*].contains(&page.as_str()), "list {page} here");
                let link = format!("(docs/{page})");
                assert!(include_str!("../../README.md").contains(&link), "link {page} from the README");
                let module = page.trim_end_matches(".md").replace('-', "_");
                let guide = include_str!("../../esodm/src/guide.rs");
                assert!(guide.contains(&format!("[`{module}`]")), "show {page} in `esodm::guide`");
            }
        }
    };
}

#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
mod readme {}

pages! {
    admin = "admin.md",
    aggregations = "aggregations.md",
    analysis = "analysis.md",
    architecture = "architecture.md",
    bulk = "bulk.md",
    commands = "commands.md",
    connecting = "connecting.md",
    deploying = "deploying.md",
    engines = "engines.md",
    errors = "errors.md",
    facets = "facets.md",
    fault_sweep = "fault-sweep.md",
    files = "files.md",
    from_python = "from-python.md",
    index_care = "index-care.md",
    infer = "infer.md",
    meaning = "meaning.md",
    migrations = "migrations.md",
    models = "models.md",
    paging = "paging.md",
    performance = "performance.md",
    projections_and_relations = "projections-and-relations.md",
    queries = "queries.md",
    query_oracle = "query-oracle.md",
    reading_and_writing = "reading-and-writing.md",
    relevance = "relevance.md",
    search_box = "search-box.md",
    search_log = "search-log.md",
    searching = "searching.md",
    security = "security.md",
    sql_sync = "sql-sync.md",
    tenants = "tenants.md",
    testing = "testing.md",
    tutorial = "tutorial.md",
    validation = "validation.md",
    vectors = "vectors.md",
    web = "web.md",
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    use std::fs::{read_dir, read_to_string};

    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let pages = read_dir(root.join("docs"))
        .unwrap()
        .chain(read_dir(&root).unwrap());
    let pages = pages.map(|file| file.unwrap().path());
    let anchor_of = |heading: &str| {
        let mut anchor = heading
            .trim_start_matches('#')
            .trim()
            .to_lowercase()
            .replace(' ', "-");
        anchor.retain(|letter| letter.is_alphanumeric() || "-_".contains(letter));
        anchor
    };
    for page in pages.filter(|path| path.extension().is_some_and(|ending| ending == "md")) {
        let text = read_to_string(&page).unwrap();
        for link in text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split(')').next())
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            };
            let is_it = |line: &str| line.starts_with('#') && anchor_of(line) == anchor;
            let has_heading = || read_to_string(&target).unwrap().lines().any(is_it);
            assert!(
                target.exists() && (anchor.is_empty() || has_heading()),
                "{page:?} links to {link}"
            );
        }
    }
}
