//! Documents, both in a `Vec` and in an index of their own.

use std::rc::Rc;

use esodm::Result;
use esodm::serde_json::json;
use esodm_testkit::TestClient;

use crate::meaning::Row;
use crate::request::Filter;
use crate::subject::Subject;
use crate::table::Table;

/// How the documents lie in the index.
#[derive(Debug, Clone, Copy)]
pub struct Layout {
    pub shards: usize,
    pub segments: usize,
    /// Further documents are saved and deleted, and some are saved with other values first.
    pub has_deletions: bool,
}

pub struct Corpus<D> {
    pub es: Rc<TestClient>,
    pub table: Table<D, D>,
    pub layout: Layout,
    pub docs: Vec<D>,
    /// The same documents, and in the same order, which is that of their ids.
    pub rows: Vec<Row>,
    pub ids: Vec<i32>,
}

impl<D: Subject> Corpus<D> {
    pub async fn load(mut docs: Vec<D>, layout: Layout) -> Result<Self> {
        let es = Rc::new(TestClient::start().await?);
        let settings = json!({ "number_of_shards": layout.shards });
        let pattern = format!("{}oracle*", es.prefix());
        let template = json!({ "index_patterns": [pattern], "template": { "settings": settings } });
        es.index_template("oracle").put(&template).await?;
        let ids: Vec<i32> = docs.iter_mut().map(|doc| *doc.id()).collect();

        let mut gone = Vec::new();
        if layout.has_deletions {
            let mut early: Vec<D> = docs
                .iter()
                .rev()
                .take(docs.len() / 4 + 1)
                .cloned()
                .collect();
            for (position, doc) in early.iter_mut().enumerate() {
                *doc.id() = if position % 2 == 0 {
                    ids[position]
                } else {
                    -(position as i32)
                };
                gone.extend(Some(*doc.id()).filter(|id| *id < 0));
            }
            D::save_all(&es, early).await?;
        }
        for segment in docs.chunks(docs.len().div_ceil(layout.segments)) {
            D::save_all(&es, segment.to_vec()).await?;
        }
        D::delete_all(&es, gone).await?;
        let rows = docs.iter().map(D::row).collect();
        Ok(Self {
            es,
            table: D::table(),
            layout,
            docs,
            rows,
            ids,
        })
    }

    /// The positions of the documents that match.
    pub fn matching(&self, filter: &Filter) -> Vec<usize> {
        (0..self.rows.len())
            .filter(|at| self.rows[*at].matches(filter))
            .collect()
    }

    pub fn matching_rows(&self, filter: &Filter) -> Vec<&Row> {
        self.rows.iter().filter(|row| row.matches(filter)).collect()
    }
}
