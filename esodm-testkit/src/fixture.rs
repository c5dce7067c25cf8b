//! Fixtures: documents that a test starts with.

use std::collections::HashMap;
use std::path::Path;

use esodm::__private::{Record, Records, in_context};
use esodm::{Document, Error, ErrorKind, Result};

use crate::TestClient;
use crate::traffic::setting_up;

/// Documents, each with its place in a file if it has one.
pub(crate) struct Fixture<D> {
    pub documents: Vec<D>,
    records: Vec<Record>,
}

impl TestClient {
    /// Saves documents and makes them searchable. They come back with their ids and versions.
    ///
    /// Faults do not strike the load, and captures do not count it.
    ///
    /// # Errors
    /// [`ErrorKind::Validation`] if a document breaks a rule or two have one id. The message says
    /// which document it is.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: esodm_testkit::TestClient, dune: Book, emma: Book) -> esodm::Result<()> {
    /// es.load([dune, emma]).await?;
    /// assert_eq!(Book::all().count(&es).await?, 2);
    /// # Ok(()) }
    /// ```
    pub async fn load<D: Document>(
        &self,
        documents: impl IntoIterator<Item = D>,
    ) -> Result<Vec<D>> {
        Fixture::of(documents.into_iter().collect())
            .save(self)
            .await
    }

    /// Like [`load`](Self::load), from a JSON array or an NDJSON file that `D` deserializes.
    ///
    /// Cargo runs tests in their package's folder, so a relative path starts there.
    ///
    /// # Errors
    /// [`ErrorKind::External`] if the file cannot be read, and [`ErrorKind::Decode`] if it has no
    /// documents or a record does not fit `D`. Otherwise as [`load`](Self::load). An error about a
    /// record names the file, the line and the field.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: esodm_testkit::TestClient) -> esodm::Result<()> {
    /// let books: Vec<Book> = es.load_file("tests/books.ndjson").await?;
    /// assert!(Book::exists(&es, &books[0].isbn).await?);
    /// # Ok(()) }
    /// ```
    pub async fn load_file<D: Document>(&self, path: impl AsRef<Path>) -> Result<Vec<D>> {
        Fixture::read(path.as_ref())?.save(self).await
    }
}

impl<D: Document> Fixture<D> {
    pub fn of(documents: Vec<D>) -> Self {
        Self {
            documents,
            records: Vec::new(),
        }
    }

    pub fn read(path: &Path) -> Result<Self> {
        let records: Vec<Record> = Records::open(path)?.collect::<Result<_>>()?;
        if records.is_empty() {
            return Err(Error::new(
                ErrorKind::Decode,
                format!(
                    "{} holds no documents; check how it was written",
                    path.display()
                ),
            ));
        }
        let documents = records.iter().map(Record::parse).collect::<Result<_>>()?;
        Ok(Self { documents, records })
    }

    pub async fn save(mut self, es: &TestClient) -> Result<Vec<D>> {
        let saved =
            setting_up(async { D::save_all(es, self.documents.iter_mut()).refresh().await }).await;
        if let Err(error) = saved {
            let first = error
                .bulk_report()
                .and_then(|report| report.failures().first());
            return Err(match first {
                Some(failure) => in_context(
                    failure.error().clone(),
                    self.place(failure.position() as usize),
                ),
                None => error,
            });
        }
        // Only now are all ids known, as hooks may set them.
        self.check_ids()?;
        Ok(self.documents)
    }

    fn check_ids(&self) -> Result<()> {
        let mut seen = HashMap::new();
        for (position, document) in self.documents.iter().enumerate() {
            let Some(id) = document.__id() else { continue };
            if let Some(earlier) = seen.insert(
                (document.__index_name(), document.__routing(), id.clone()),
                position,
            ) {
                let (place, earlier) = (self.place(position), self.place(earlier));
                let message =
                    format!("{place}: the id {id:?} is also that of {earlier}; give each its own");
                return Err(Error::new(ErrorKind::Validation, message));
            }
        }
        Ok(())
    }

    fn place(&self, position: usize) -> String {
        self.records.get(position).map_or_else(
            || format!("fixture document {}", position + 1),
            Record::place,
        )
    }
}
