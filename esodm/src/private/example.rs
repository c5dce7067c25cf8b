//! The models of the documentation's examples.

/// Imports the prelude and defines the models that are named.
#[doc(hidden)]
#[macro_export]
macro_rules! __example {
    ($($model:ident),*) => {
        use $crate::prelude::*;
        $($crate::__example!(@$model);)*
    };
    (@Book) => {
        #[derive(Debug, Clone, Serialize, Deserialize, Document)]
        #[es(index = "books")]
        struct Book {
            #[es(id)]
            isbn: String,
            #[es(text, keyword)]
            title: String,
            author: String,
            year: i32,
            price: Option<f64>,
            stock: u32,
            tags: Vec<String>,
            added: $crate::chrono::DateTime<$crate::chrono::Utc>,
        }
    };
    (@Shop) => {
        #[derive(Debug, Clone, Serialize, Deserialize, Document)]
        #[es(index = "shops")]
        struct Shop {
            #[es(id)]
            id: u64,
            place: $crate::GeoPoint,
            #[es(nested)]
            reviews: Vec<Review>,
        }

        #[derive(Debug, Clone, Serialize, Deserialize, Object)]
        struct Review {
            stars: u8,
            #[es(text)]
            body: String,
        }
    };
    (@Film) => {
        #[derive(Debug, Clone, Serialize, Deserialize, Document)]
        #[es(index = "films", language = "english")]
        struct Film {
            #[es(id)]
            id: String,
            #[es(search(title))]
            title: String,
            #[es(search)]
            plot: String,
            genre: String,
            year: i32,
        }
    };
    (@Paper) => {
        #[derive(Debug, Clone, Serialize, Deserialize, Document)]
        #[es(index = "papers")]
        struct Paper {
            #[es(search)]
            text: String,
            year: i32,
            #[es(embed(from(text), dims = 384))]
            #[serde(default)]
            meaning: $crate::embed::Embedding,
        }
    };
    (@Note) => {
        #[derive(Debug, Clone, Serialize, Deserialize, Document)]
        #[es(index = "notes")]
        struct Note {
            #[es(id)]
            id: String,
            #[es(tenant)]
            team: String,
            archived: bool,
        }
    };
}
