//! The manual.
//!
//! | To | Read |
//! |---|---|
//! | Start | [`tutorial`], [`infer`], [`from_python`] |
//! | Describe documents | [`models`], [`validation`], [`analysis`], [`projections_and_relations`] |
//! | Connect, and handle failures | [`connecting`], [`errors`], [`security`], [`engines`] |
//! | Write | [`reading_and_writing`], [`bulk`], [`sql_sync`], [`files`] |
//! | Search | [`searching`], [`queries`], [`paging`], [`aggregations`], [`facets`] |
//! | Build a search page | [`search_box`], [`web`], [`meaning`], [`vectors`], [`relevance`], [`search_log`] |
//! | Run it in production | [`deploying`], [`migrations`], [`tenants`], [`index_care`], [`commands`], [`admin`] |
//! | Test | [`testing`] |
//! | Judge esodm itself | [`performance`], [`architecture`], [`fault_sweep`], [`query_oracle`] |

// The examples package compiles the pages' code, since some of it needs further crates.
macro_rules! pages {
    ($($page:ident)*) => {$(
        #[cfg_attr(all(doc, not(doctest)), doc = esodm_derive::manual_page!($page))]
        #[cfg_attr(any(not(doc), doctest), doc = "A page of the manual.")]
        pub mod $page {}
    )*};
}

pages! {
    admin aggregations analysis architecture bulk commands connecting deploying engines errors facets
    fault_sweep files from_python index_care infer meaning migrations models paging performance
    projections_and_relations queries query_oracle reading_and_writing relevance search_box search_log
    searching security sql_sync tenants testing tutorial validation vectors web
}
