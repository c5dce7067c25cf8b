//! `oxsearch`: its bulk loader with its defaults, and its typed document layer.

use oxsearch::document::{Document, Index, Indexes};
use oxsearch::helpers::{Action, BulkLoader};
use oxsearch::transport_reqwest::ReqwestTransport;
use serde::{Deserialize, Serialize};

use super::{Contestant, HITS, expect};
use crate::Outcome;
use crate::article::{INDEX, Plain, plain};

#[derive(Serialize, Deserialize, Document)]
#[index("articles")]
pub struct Article {
    #[id]
    id: String,
    title: String,
    body: String,
    author: String,
    year: i32,
    price: Option<f64>,
    in_stock: bool,
    tags: Vec<String>,
    #[date]
    added: esodm::chrono::DateTime<esodm::chrono::Utc>,
    #[keyword]
    shop: crate::article::Point,
}

pub struct Oxsearch(Index<Article, ReqwestTransport>);

impl Contestant for Oxsearch {
    type Document = Article;

    fn connect(url: &str, _shared: bool) -> Outcome<Self> {
        Ok(Self(
            oxsearch::Client::new(ReqwestTransport::new(url)?).index(),
        ))
    }

    fn document(number: usize) -> Article {
        let Plain {
            id,
            title,
            body,
            author,
            year,
            price,
            in_stock,
            tags,
            added,
            shop,
        } = plain(number);
        Article {
            id,
            title,
            body,
            author,
            year,
            price,
            in_stock,
            tags,
            added,
            shop,
        }
    }

    async fn bulk(&self, documents: impl Iterator<Item = Article> + Send + 'static) -> Outcome {
        let (sender, results) = BulkLoader::new(self.0.client()).index(INDEX).start();
        let feed = async move {
            for document in documents {
                let id = document.id.clone();
                sender.send(Action::index(document).id(id)).await?;
            }
            Outcome::Ok(())
        };
        let (fed, summary) = tokio::join!(feed, results.summary());
        expect(summary?.failed.is_empty()).and(fed)
    }

    async fn search(&self) -> Outcome<usize> {
        let body = oxsearch::search::search::RequestBody::new().size(HITS as i32);
        Ok(self
            .0
            .search_request(body)
            .await?
            .hits
            .as_ref()
            .map_or(0, |found| found.hits.len()))
    }

    async fn get(&self, id: &str) -> Outcome {
        expect(self.0.get(id).await?.is_some())
    }

    async fn save(&self, document: Article) -> Outcome {
        self.0.put(&document).await?;
        Ok(())
    }
}
