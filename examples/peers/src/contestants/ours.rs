//! esodm with its default settings, validation included.

use esodm::prelude::*;
use futures_util::TryStreamExt;

use super::{Contestant, HITS, expect};
use crate::Outcome;
use crate::article::{Article, article};

pub struct Esodm(Client);

impl Contestant for Esodm {
    type Document = Article;

    fn connect(url: &str, shared: bool) -> Outcome<Self> {
        let es = Client::new(url)?;
        Ok(Self(if shared { es.with_coalescing() } else { es }))
    }

    fn document(number: usize) -> Article {
        article(number)
    }

    async fn bulk(&self, documents: impl Iterator<Item = Article> + Send + 'static) -> Outcome {
        Article::save_all(&self.0, documents).await?;
        Ok(())
    }

    async fn search(&self) -> Outcome<usize> {
        Ok(Article::all().size(HITS as _).fetch(&self.0).await?.len())
    }

    async fn get(&self, id: &str) -> Outcome {
        expect(Article::get(&self.0, id).await?.is_some())
    }

    async fn save(&self, mut document: Article) -> Outcome {
        document.save(&self.0).await?;
        Ok(())
    }
}

pub async fn stream(url: &str, count: usize) -> Outcome {
    let articles = Article::all().size(count as _).stream(&Client::new(url)?);
    expect(articles.try_fold(0, async |seen, _| Ok(seen + 1)).await? == count)
}
