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
    architecture = "architecture.md",
    bulk = "bulk.md",
    commands = "commands.md",
    connecting = "connecting.md",
    deploying = "deploying.md",
    engines = "engines.md",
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
    validation = "validation.md",
    vectors = "vectors.md",
    web = "web.md",
}
