//! The trait that carries a document's methods.

use crate::bulk::{self, Bulk, Identifies, Pair, Saveable};
use crate::document::{
    Delete, DeleteById, Edit, Exists, Get, GetMany, Insert, Modify, Reload, Save, TermVectors,
    Update, id_text,
};
use crate::field::Arg;
use crate::model::mapping::Model;
use crate::patch::{Changes, Patch};
use crate::query::{MoreLikeThis, Query};
use crate::request_json::Offline;
use crate::search::Search;
use crate::{Client, Result, Script, wire};

/// A struct or tagged enum that is stored in an index. `#[derive(Document)]` implements it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a document",
    note = "add `#[derive(Document)]` and `#[es(index = \"…\")]` to it"
)]
pub trait Document: Model {
    /// The [`Field`](crate::Field) handles, in a struct of the same shape as this one.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let f = Book::fields();
    /// let search = Book::filter(f.author.eq("Le Guin")).sort(f.year.desc());
    /// assert_eq!(f.year.path(), "year");
    /// ```
    fn fields() -> &'static Self::Fields<Self> {
        Self::__schema().root.handles(Self::__fields)
    }

    /// The mapping, `{"dynamic": …, "properties": …}`, in Elasticsearch's spelling.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// let mapping = Book::mapping();
    /// assert_eq!(mapping["properties"]["title"]["type"], "text");
    /// assert_eq!(mapping["properties"]["year"]["type"], "integer");
    /// ```
    fn mapping() -> serde_json::Value {
        Self::__schema().mapping()
    }

    /// The index settings that the type declares, its analysis included.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// #[derive(Serialize, Deserialize, Document)]
    /// #[es(index = "visits", settings(number_of_shards = 2))]
    /// struct Visit { path: String }
    ///
    /// assert_eq!(Visit::settings()["number_of_shards"], 2);
    /// ```
    fn settings() -> serde_json::Value {
        Self::__schema().settings()
    }

    /// Creates the index, or updates it in place. It is idempotent and safe to race, and leaves an index
    /// alone that newer code has changed. [`migrate`](Self::migrate) does all that it does, and more.
    ///
    /// A new index is numbered and sits behind an alias of the type's name. An index or alias that
    /// exists is adopted. Computed names and data streams get an index template. With
    /// `managed = false` it only checks that the index exists.
    ///
    /// # Errors
    /// [`MappingMismatch`](crate::ErrorKind::MappingMismatch), with the diff, if a change needs a migration.
    /// Nothing has changed then.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, mut book: Book) -> esodm::Result<()> {
    /// Book::init(&es).await?; // Without an index, the save would fail.
    /// book.save(&es).await?;
    /// # Ok(()) }
    /// ```
    fn init(es: &Client) -> crate::index::Call<()> {
        crate::index::calls::init(es, Self::__schema())
    }

    /// Compares the type with its live index and the documents in it, and changes nothing.
    ///
    /// # Errors
    /// [`Unsupported`](crate::ErrorKind::Unsupported) if the engine lacks a field type of the mapping, or the
    /// client's tenant or scope hides some of the type's documents. A missing index is a difference in the
    /// plan, not an error. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let plan = Book::plan(&es).await?;
    /// if plan.needs_reindex() {
    ///     println!("this release will copy the index:\n{plan}");
    /// }
    /// # Ok(()) }
    /// ```
    fn plan(es: &Client) -> crate::index::Call<crate::index::Plan> {
        crate::index::calls::plan(es, Self::__schema(), wire::check_document::<Self>)
    }

    /// Brings the index to this type's mapping, under live writes and with nothing lost. Call it at
    /// every start, in every copy of the program: code that is older than the index changes nothing.
    ///
    /// If the plan needs a reindex, or the name is a plain index, it builds the next numbered index,
    /// copies, catches up, holds writes for a moment, verifies and swaps the alias. Otherwise it does
    /// what [`init`](Self::init) does. A run that fails or is dropped undoes itself, and one that is
    /// killed is taken up by the next. A second run waits for the first.
    ///
    /// # Errors
    /// [`Migration`](crate::ErrorKind::Migration) if it stops before the swap;
    /// [`rejections`](crate::Error::rejections) names the documents that did not fit.
    ///
    /// # Example
    /// ```no_run
    /// # use esodm::prelude::*;
    /// # #[derive(Serialize, Deserialize, Document)]
    /// # #[es(index = "books")]
    /// # struct Book { #[es(id)] isbn: String, stock: u32, price: Option<f64> }
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let report = Book::migrate(&es).await?;
    /// println!("{report}");
    /// # Ok(()) }
    /// ```
    fn migrate(es: &Client) -> crate::index::Migrate<Self> {
        crate::index::Migrate::new(es)
    }

    /// Undoes an interrupted migration. If there is none, moves the alias back to the index that the
    /// last one retired, together with every write and delete made since. A revision that was raised
    /// in place is only lowered again.
    ///
    /// # Errors
    /// [`Migration`](crate::ErrorKind::Migration) if there is nothing to go back to, as after
    /// [`prune`](Self::prune), if the type has a pattern or a data stream, or if the run stops before the
    /// swap. [`Validation`](crate::ErrorKind::Validation) if the type has `managed = false`, and
    /// [`Unsupported`](crate::ErrorKind::Unsupported) if the client's tenant or scope hides some of the
    /// type's documents.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// if Book::index_status(&es).await?.previous.is_some() {
    ///     println!("{}", Book::rollback(&es).await?);
    /// }
    /// # Ok(()) }
    /// ```
    fn rollback(es: &Client) -> crate::index::Rollback<Self> {
        crate::index::Rollback::new(es)
    }

    /// Lists the type's indexes, its plan and any unfinished migration.
    ///
    /// # Errors
    /// As [`plan`](Self::plan), except that an index which cannot be searched still has a status.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// for index in Book::index_status(&es).await?.indexes {
    ///     println!("{} is {:?}, with {:?} documents", index.name, index.state, index.documents);
    /// }
    /// # Ok(()) }
    /// ```
    fn index_status(es: &Client) -> crate::index::Call<crate::index::IndexStatus> {
        crate::index::calls::status(es, Self::__schema(), wire::check_document::<Self>)
    }

    /// Deletes the indexes that migrations have retired. No rollback is possible afterwards.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the type has `managed = false`, and
    /// [`Unsupported`](crate::ErrorKind::Unsupported) if the client's tenant or scope hides some of the
    /// type's documents. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// // Spare the one index that a rollback needs.
    /// let removed = Book::prune(&es).keep(1).await?;
    /// println!("deleted {:?}", removed.indexes);
    /// # Ok(()) }
    /// ```
    fn prune(es: &Client) -> crate::index::Prune {
        crate::index::Prune::new(es, Self::__schema())
    }

    /// Deletes the type's indexes with all their documents, and its template or data stream.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation) if the type has `managed = false` or its name is a
    /// filtered alias. [`Unsupported`](crate::ErrorKind::Unsupported) if the client's tenant or scope hides
    /// some of the type's documents. A type that has no index is no error. Otherwise as
    /// [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// // Start the staging data again from nothing.
    /// let staging = es.with_prefix("staging-");
    /// Book::drop_index(&staging).await?;
    /// Book::init(&staging).await?;
    /// # Ok(()) }
    /// ```
    fn drop_index(es: &Client) -> crate::index::DropIndex {
        crate::index::DropIndex::new(es, Self::__schema())
    }

    /// Deletes every document of the client's [tenant](Client::for_tenant), those that no search sees yet
    /// included. It runs no hook, and is safe to repeat.
    ///
    /// # Errors
    /// [`Config`](crate::ErrorKind::Config) if the type or the client has no tenant, or the client has a
    /// scope. [`Conflict`](crate::ErrorKind::Conflict) if new documents keep coming, so stop the tenant's
    /// writes first. [`Unsupported`](crate::ErrorKind::Unsupported) if a migration has dropped documents that
    /// a rollback would bring back; [`prune`](Self::prune) first. Otherwise as
    /// [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Note);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let erased = Note::erase_tenant(&es.for_tenant("acme")).await?;
    /// println!("{} notes were deleted", erased.deleted);
    /// # Ok(()) }
    /// ```
    fn erase_tenant(es: &Client) -> crate::index::Call<crate::index::Erased> {
        crate::index::calls::erase_tenant(es, Self::__schema())
    }

    /// Copies the index of `from` to a new one of `to`, which may be another cluster and engine.
    ///
    /// The source is not changed and its writes are not held: the copy is of one moment near the end
    /// of the call. The destination's alias appears when the copy is whole.
    ///
    /// # Errors
    /// [`Migration`](crate::ErrorKind::Migration) if the destination has the name already, the source is not
    /// one whole index, newer code has changed it, or a document is [rejected](crate::Error::rejections).
    /// [`Validation`](crate::ErrorKind::Validation) if the type has `managed = false`, and
    /// [`Unsupported`](crate::ErrorKind::Unsupported) if the client's tenant or scope hides some of the
    /// type's documents.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let new_cluster = Client::new("https://new.internal:9200")?;
    /// let report = Book::copy_index(&es, &new_cluster).rate_limit(5_000).await?;
    /// println!("{} books were copied", report.copied);
    /// # Ok(()) }
    /// ```
    fn copy_index(from: &Client, to: &Client) -> crate::index::CopyIndex<Self> {
        crate::index::CopyIndex::new(from, to)
    }

    /// Applies the type's `rollover` and `retain` now. Call it on a timer; any number of copies may.
    ///
    /// It never deletes the index that takes writes, or one that is not the type's alone.
    ///
    /// # Errors
    /// [`IndexNotFound`](crate::ErrorKind::IndexNotFound) before [`init`](Self::init).
    /// [`Migration`](crate::ErrorKind::Migration) if the name is a plain index, a filtered alias, or an alias
    /// without a write index. [`Unsupported`](crate::ErrorKind::Unsupported) if the client's tenant or scope
    /// hides some of the type's documents. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// #[derive(Serialize, Deserialize, Document)]
    /// #[es(index = "visits", rollover(max_age = "1d"), retain = "30d")]
    /// struct Visit { path: String }
    ///
    /// let report = Visit::maintain(&es).await?;
    /// println!("started {:?} and deleted {:?}", report.rolled_over_to, report.deleted);
    /// # Ok(()) }
    /// ```
    fn maintain(es: &Client) -> crate::index::Call<crate::index::MaintenanceReport> {
        crate::index::calls::maintain(es, Self::__schema())
    }

    /// Takes a snapshot of the type's live indexes in a [repository](Client::repository), and waits for it.
    ///
    /// # Errors
    /// [`IndexNotFound`](crate::ErrorKind::IndexNotFound) if the type has no index,
    /// [`NotFound`](crate::ErrorKind::NotFound) if there is no such repository, and
    /// [`Migration`](crate::ErrorKind::Migration) if the name is a filtered alias.
    /// [`PartialResults`](crate::ErrorKind::PartialResults) if the snapshot does not end as a whole one.
    /// Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let snapshot = Book::snapshot_index(&es, "backups").name("before-the-sale").await?;
    /// println!("it has every write before {}", snapshot.taken_at);
    /// # Ok(()) }
    /// ```
    fn snapshot_index(es: &Client, repository: impl Into<String>) -> crate::index::SnapshotIndex {
        crate::index::SnapshotIndex::new(es, Self::__schema(), repository.into())
    }

    /// The type's whole snapshots in a repository, the oldest first.
    ///
    /// # Errors
    /// [`NotFound`](crate::ErrorKind::NotFound) if there is no such repository.
    /// [`Unsupported`](crate::ErrorKind::Unsupported) if the client's tenant or scope hides some of the
    /// type's documents. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// for snapshot in Book::index_snapshots(&es, "backups").await? {
    ///     println!("{} was taken at {}", snapshot.name, snapshot.taken_at);
    /// }
    /// # Ok(()) }
    /// ```
    fn index_snapshots(
        es: &Client,
        repository: impl Into<String>,
    ) -> crate::index::Call<Vec<crate::index::IndexSnapshot>> {
        crate::index::calls::snapshots(es, Self::__schema(), repository.into())
    }

    /// Makes a snapshot the live index. Searches go on, and the index that was live is retired with
    /// the writes made since. A data stream, a pattern or several indexes must be dropped first.
    ///
    /// # Errors
    /// [`NotFound`](crate::ErrorKind::NotFound) if the repository has no whole snapshot of this type by that
    /// name. [`Migration`](crate::ErrorKind::Migration) if the name is a filtered alias, or its indexes must
    /// be [dropped](Self::drop_index) first. [`PartialResults`](crate::ErrorKind::PartialResults) if some
    /// shards could not be restored. [`Validation`](crate::ErrorKind::Validation) if the type has
    /// `managed = false`, and [`Unsupported`](crate::ErrorKind::Unsupported) if the client's tenant or scope
    /// hides some of the type's documents.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// if let Some(newest) = Book::index_snapshots(&es, "backups").await?.pop() {
    ///     Book::restore_index(&es, "backups", newest.name).await?;
    /// }
    /// # Ok(()) }
    /// ```
    fn restore_index(
        es: &Client,
        repository: impl Into<String>,
        snapshot: impl Into<String>,
    ) -> crate::index::Call<crate::index::MigrationReport> {
        crate::index::calls::restore(es, Self::__schema(), repository.into(), snapshot.into())
    }

    /// Starts a search that matches every document.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let newest = Book::all().sort(Book::fields().added.desc()).size(5).fetch(&es).await?;
    /// # Ok(()) }
    /// ```
    fn all() -> Search<Self> {
        Search::new()
    }

    /// Starts a search for the documents that match, without scoring them.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// let in_stock = Book::filter(f.author.eq("Le Guin") & f.stock.gt(0)).count(&es).await?;
    /// # Ok(()) }
    /// ```
    fn filter(query: impl crate::IntoQuery<Self>) -> Search<Self> {
        Search::new().filter(query)
    }

    /// Starts a search for the documents that match, best first.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// for hit in Book::search(Book::fields().title.matches("left hand")).fetch(&es).await?.iter() {
    ///     println!("{} scores {:?}", hit.doc().title, hit.score());
    /// }
    /// # Ok(()) }
    /// ```
    fn search(query: impl crate::IntoQuery<Self>) -> Search<Self> {
        Search::new().query(query)
    }

    /// Starts a search for what a person has typed, in the fields that are marked `#[es(search)]`.
    ///
    /// It forgives typos, an unfinished last word, case, accents, punctuation, and words that are
    /// joined or split. `"a phrase"` must occur as it stands, and `-word` must not occur. Any text
    /// is safe to pass, and a blank one finds every document.
    ///
    /// # Example
    /// ```no_run
    /// # use esodm::prelude::*;
    /// #[derive(Serialize, Deserialize, Document)]
    /// #[es(index = "films", language = "english")]
    /// struct Film {
    ///     #[es(search(title))]
    ///     title: String,
    ///     year: i32,
    /// }
    ///
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let search = Film::search_box("spidermn no way hom").filter(Film::fields().year.gte(2020));
    /// let hits = search.fetch(&es).await?;
    /// let better: Option<String> = search.did_you_mean(&es).await?;
    /// # Ok(()) }
    /// ```
    ///
    /// A type with no such field does not build:
    ///
    /// ```compile_fail
    /// # use esodm::prelude::*;
    /// #[derive(Serialize, Deserialize, Document)]
    /// #[es(index = "films")]
    /// struct Film {
    ///     title: String,
    /// }
    ///
    /// let search = Film::search_box("dune");
    /// ```
    fn search_box(text: impl AsRef<str>) -> Search<Self> {
        const {
            assert!(
                crate::model::mapping::searched::has_any(&Self::MAPPING),
                "`search_box` has no field to look in; mark some `#[es(search)]`"
            );
        }
        Search::of_typed(text.as_ref())
    }

    /// Finds the documents whose [`Embedding`](crate::embed::Embedding) is closest in meaning to a text, with
    /// the [`passage`](crate::Hit::passage) of each that is closest. A blank text matches all.
    ///
    /// Its matches are the closest 100, or as many as its [`size`](Search::size) or
    /// [`rank_window_size`](Search::rank_window_size) says, among those that its filters leave. A type with no
    /// field that is marked `embed` does not build.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Paper);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// // The client needs an embedder; see `Client::with_embedder`.
    /// let search = Paper::semantic("why do bees dance").filter(Paper::fields().year.gte(2020));
    /// let hits = search.fetch(&es).await?;
    /// # Ok(()) }
    /// ```
    fn semantic(text: impl AsRef<str>) -> Search<Self> {
        const { crate::model::mapping::embedded::require_one(&Self::MAPPING) }
        Search::of_meaning(text.as_ref(), false)
    }

    /// Fuses the rankings of [`search_box`](Self::search_box) and [`semantic`](Self::semantic), which is
    /// better than either for most texts. It matches all that either of them does.
    ///
    /// In a type with no field that is marked `search`, the words are looked for in the embedded texts.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Paper);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// // The words find the exact name, and the meaning finds papers that put it differently.
    /// let hits = Paper::hybrid("BRCA1 and inherited risk").size(20).fetch(&es).await?;
    /// # Ok(()) }
    /// ```
    fn hybrid(text: impl AsRef<str>) -> Search<Self> {
        const { crate::model::mapping::embedded::require_one(&Self::MAPPING) }
        Search::of_meaning(text.as_ref(), true)
    }

    /// Checks the declared rules and what the engine would reject. Every write does this too.
    ///
    /// # Errors
    /// [`Validation`](crate::ErrorKind::Validation), whose [`violations`](crate::Error::violations)
    /// lists every broken rule with its path.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// #[derive(Serialize, Deserialize, Document)]
    /// #[es(index = "offers")]
    /// struct Offer { #[es(validate(range(min = 0)))] price: f64 }
    ///
    /// let error = Offer { price: -1.0 }.validate().unwrap_err();
    /// assert_eq!(error.violations().unwrap().len(), 1);
    /// ```
    fn validate(&self) -> Result<()> {
        wire::encode_document(self, &mut Vec::new())
    }

    /// Stores the document under its id, replacing what is there.
    ///
    /// It runs the hooks, fills the timestamps and an id that is `None`, and validates. A version
    /// field guards the write if it is `Some`, and takes the new version.
    ///
    /// # Errors
    /// [`Conflict`](crate::ErrorKind::Conflict) if the stored document changed after this copy was
    /// read. [`OutcomeUnknown`](crate::ErrorKind::OutcomeUnknown) if the reply to a guarded write
    /// was lost.
    ///
    /// # Example
    /// ```no_run
    /// # use esodm::prelude::*;
    /// # #[derive(Serialize, Deserialize, Document)]
    /// # #[es(index = "books")]
    /// # struct Book { #[es(id)] isbn: String, year: i32 }
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let mut book = Book { isbn: "978-0".into(), year: 1965 };
    /// book.save(&es).refresh().await?;
    /// assert!(Book::get(&es, "978-0").await?.is_some());
    /// # Ok(()) }
    /// ```
    fn save<'a>(&'a mut self, es: &'a Client) -> Save<'a, Self> {
        Save::new(es, self)
    }

    /// Like [`save`](Self::save), but [`Conflict`](crate::ErrorKind::Conflict) if the id exists.
    /// A document with an external version can only be saved.
    ///
    /// # Errors
    /// [`Conflict`](crate::ErrorKind::Conflict) if the id exists, and
    /// [`Validation`](crate::ErrorKind::Validation) if the document breaks a rule or has an external version.
    /// [`OutcomeUnknown`](crate::ErrorKind::OutcomeUnknown) if the reply was lost, unless esodm made the id
    /// and can read the document back. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, mut book: Book) -> esodm::Result<()> {
    /// match book.insert(&es).await {
    ///     Ok(_) => println!("added"),
    ///     Err(error) if error.kind() == ErrorKind::Conflict => println!("that ISBN is taken"),
    ///     Err(error) => return Err(error),
    /// }
    /// # Ok(()) }
    /// ```
    fn insert<'a>(&'a mut self, es: &'a Client) -> Insert<'a, Self> {
        Insert::new(es, self)
    }

    /// Fetches one document by id, or `None` if it is absent. Unlike a search, this sees writes
    /// before a refresh.
    ///
    /// # Errors
    /// A missing index is [`IndexNotFound`](crate::ErrorKind::IndexNotFound), not `None`, unless the
    /// type has computed names or a data stream.
    ///
    /// # Example
    /// ```no_run
    /// # use esodm::prelude::*;
    /// # #[derive(Serialize, Deserialize, Document)]
    /// # #[es(index = "books")]
    /// # struct Book { #[es(id)] isbn: String, stock: u32, price: Option<f64> }
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let book: Option<Book> = Book::get(&es, "978-0").await?;
    /// # Ok(()) }
    /// ```
    fn get(es: &Client, id: impl Arg<Self::Id>) -> Get<'_, Self> {
        Get::new(es, id_text::<Self>(id))
    }

    /// Like [`get`](Self::get), with one request for every 10,000 ids and one answer for each id.
    ///
    /// # Errors
    /// As [`get`](Self::get). [`Validation`](crate::ErrorKind::Validation) if an id is empty or too long, and
    /// [`Decode`](crate::ErrorKind::Decode) if a stored document does not fit the type. One such error fails
    /// the whole call.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let isbns = ["978-0", "978-1"];
    /// for (isbn, book) in isbns.iter().zip(Book::get_many(&es, isbns).await?) {
    ///     println!("{isbn} has {} copies", book.map_or(0, |book| book.stock));
    /// }
    /// # Ok(()) }
    /// ```
    fn get_many(
        es: &Client,
        ids: impl IntoIterator<Item = impl Arg<Self::Id>>,
    ) -> GetMany<'_, Self> {
        GetMany::new(es, ids.into_iter().map(id_text::<Self>))
    }

    /// Whether a document has this id. Its source is not fetched.
    ///
    /// # Errors
    /// As for [`get`](Self::get), a missing index is [`IndexNotFound`](crate::ErrorKind::IndexNotFound) and
    /// not `false`. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// if !Book::exists(&es, "978-0").await? {
    ///     println!("that ISBN is not in the catalogue");
    /// }
    /// # Ok(()) }
    /// ```
    fn exists(es: &Client, id: impl Arg<Self::Id>) -> Exists<'_> {
        Exists::new::<Self>(es, id_text::<Self>(id))
    }

    /// The terms that one field of this document was indexed as, with their counts and places.
    ///
    /// # Errors
    /// As [`get`](Self::get). [`Unsupported`](crate::ErrorKind::Unsupported) if it asks for
    /// [statistics](crate::document::TermVectors::with_statistics) while a tenant, a scope or an alias's
    /// filter hides documents.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let terms = Book::term_vectors(&es, "978-0", Book::fields().title).await?;
    /// for (term, found) in terms.unwrap_or_default() {
    ///     println!("{term} occurs {} times", found.count);
    /// }
    /// # Ok(()) }
    /// ```
    fn term_vectors<T, K: crate::capability::Textual>(
        es: &Client,
        id: impl Arg<Self::Id>,
        field: crate::Field<Self, T, K>,
    ) -> TermVectors<'_> {
        TermVectors::new::<Self>(es, id_text::<Self>(id), field.path())
    }

    /// Replaces this copy with the stored document.
    ///
    /// # Errors
    /// [`NotFound`](crate::ErrorKind::NotFound) if that is gone. On any error this copy is unchanged.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, mut book: Book) -> esodm::Result<()> {
    /// Book::update(&es, &book.isbn, [Book::fields().stock.increment(5)]).await?;
    /// book.reload(&es).await?; // Now this copy has the new stock too.
    /// # Ok(()) }
    /// ```
    fn reload<'a>(&'a mut self, es: &'a Client) -> Reload<'a, Self> {
        Reload::new(es, self)
    }

    /// Deletes the stored document, between its hooks. A version field guards the delete.
    ///
    /// # Errors
    /// [`NotFound`](crate::ErrorKind::NotFound) if there is none, and
    /// [`Conflict`](crate::ErrorKind::Conflict) if it changed after this copy was read.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// if let Some(book) = Book::get(&es, "978-0").await? {
    ///     book.delete(&es).await?;
    /// }
    /// # Ok(()) }
    /// ```
    fn delete<'a>(&'a self, es: &'a Client) -> Delete<'a, Self> {
        Delete::new(es, self)
    }

    /// Deletes the document with this id, and says whether there was one. No hook runs.
    ///
    /// # Errors
    /// [`Conflict`](crate::ErrorKind::Conflict) if a version was given and the stored one does not allow the
    /// delete. [`OutcomeUnknown`](crate::ErrorKind::OutcomeUnknown) if a reply was lost and the next attempt
    /// found nothing: the document is gone, but may never have existed. Otherwise as
    /// [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// if !Book::delete_by_id(&es, "978-0").await? {
    ///     println!("there was no such book");
    /// }
    /// # Ok(()) }
    /// ```
    fn delete_by_id(es: &Client, id: impl Arg<Self::Id>) -> DeleteById<'_> {
        DeleteById::new::<Self>(es, id_text::<Self>(id))
    }

    /// Applies [`Patch`]es to the stored document, in order and all or none, and stamps `updated_at`.
    ///
    /// # Errors
    /// [`NotFound`](crate::ErrorKind::NotFound) if there is none and no [`upsert`](Update::upsert).
    /// [`Validation`](crate::ErrorKind::Validation) if a new value breaks its field's rules.
    ///
    /// # Example
    /// ```no_run
    /// # use esodm::prelude::*;
    /// # #[derive(Serialize, Deserialize, Document)]
    /// # #[es(index = "books")]
    /// # struct Book { #[es(id)] isbn: String, stock: u32, price: Option<f64> }
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// Book::update(&es, "978-0", [f.stock.decrement(1), f.price.clear()]).await?;
    /// # Ok(()) }
    /// ```
    fn update(
        es: &Client,
        id: impl Arg<Self::Id>,
        patches: impl IntoIterator<Item = Patch<Self>>,
    ) -> Update<'_, Self> {
        Update::new(
            es,
            id_text::<Self>(id),
            Changes::new(patches).map(Edit::Patches),
        )
    }

    /// Runs a script on the stored document, which it reads and changes as `ctx._source`.
    ///
    /// No rule is checked and `updated_at` is left alone. After a lost reply the script is never
    /// sent again: the error is [`OutcomeUnknown`](crate::ErrorKind::OutcomeUnknown).
    ///
    /// # Errors
    /// [`NotFound`](crate::ErrorKind::NotFound) if there is no such document and no
    /// [`upsert`](crate::document::Update::upsert), and [`BadRequest`](crate::ErrorKind::BadRequest) if the
    /// script fails. [`Validation`](crate::ErrorKind::Validation) if the type has an external version, or the
    /// update would erase a field that `_source` leaves out. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let restock = esodm::Script::new("ctx._source.stock = Math.max(ctx._source.stock, params.least)");
    /// Book::update_by_script(&es, "978-0", restock.param("least", 10)).await?;
    /// # Ok(()) }
    /// ```
    fn update_by_script(es: &Client, id: impl Arg<Self::Id>, script: Script) -> Update<'_, Self> {
        Update::new(
            es,
            id_text::<Self>(id),
            (script.for_update(Self::__schema()).render(&Offline)).map(Edit::Script),
        )
    }

    /// Reads the document, edits it and saves it, and starts again if another write came in
    /// between. So `edit` may run more than once. No version field is needed. Stored fields that this
    /// type lacks are kept.
    ///
    /// # Errors
    /// [`NotFound`](crate::ErrorKind::NotFound) if there is no such document, and
    /// [`Conflict`](crate::ErrorKind::Conflict) if other writes came in between on every attempt.
    /// [`Validation`](crate::ErrorKind::Validation) if the edit breaks a rule, or changes the id, tenant,
    /// routing value or index. [`OutcomeUnknown`](crate::ErrorKind::OutcomeUnknown) if the reply to the write
    /// was lost. Otherwise as [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```no_run
    /// # use esodm::prelude::*;
    /// # #[derive(Serialize, Deserialize, Document)]
    /// # #[es(index = "books")]
    /// # struct Book { tags: Vec<String> }
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let saved = Book::modify(&es, "dune", |book| book.tags.sort()).await?;
    /// # Ok(()) }
    /// ```
    fn modify<'a>(
        es: &'a Client,
        id: impl Arg<Self::Id>,
        mut edit: impl FnMut(&mut Self) + Send + 'a,
    ) -> Modify<'a, Self> {
        Self::try_modify(es, id, move |document| {
            edit(document);
            Ok(())
        })
    }

    /// Like [`modify`](Self::modify), but an error from `edit` stops it with nothing written.
    ///
    /// # Errors
    /// The error that `edit` returns, and otherwise as [`modify`](Self::modify).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let sell_one = |book: &mut Book| {
    ///     book.stock = book.stock.checked_sub(1).ok_or_else(|| esodm::Error::external("sold out"))?;
    ///     Ok(())
    /// };
    /// let book = Book::try_modify(&es, "978-0", sell_one).await?;
    /// # Ok(()) }
    /// ```
    fn try_modify<'a>(
        es: &'a Client,
        id: impl Arg<Self::Id>,
        edit: impl FnMut(&mut Self) -> Result<()> + Send + 'a,
    ) -> Modify<'a, Self> {
        Modify::new(es, id_text::<Self>(id), Box::new(edit))
    }

    /// A query for other documents whose text resembles this one's.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, book: Book) -> esodm::Result<()> {
    /// let similar = Book::search(book.more_like_this()).size(5).fetch(&es).await?;
    /// # Ok(()) }
    /// ```
    fn more_like_this(&self) -> MoreLikeThis<Self> {
        Query::more_like_this().like(self)
    }

    /// Makes every write so far visible to searches.
    ///
    /// # Errors
    /// [`IndexNotFound`](crate::ErrorKind::IndexNotFound) if the index does not exist, and
    /// [`PartialResults`](crate::ErrorKind::PartialResults) if some shards failed.
    /// [`Unsupported`](crate::ErrorKind::Unsupported) on Amazon OpenSearch Serverless. Otherwise as
    /// [any request](crate::ErrorKind).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, books: Vec<Book>) -> esodm::Result<()> {
    /// Book::save_all(&es, books).await?;
    /// Book::refresh(&es).await?; // One refresh at the end costs less than one for each batch.
    /// let total = Book::all().count(&es).await?;
    /// # Ok(()) }
    /// ```
    fn refresh(es: &Client) -> crate::index::Call<()> {
        let index = es.index_of::<Self>();
        crate::index::Call::new(async move { index.refresh().await })
    }

    /// Saves every document of an iterator or a stream, in batches. See [`bulk`] for the promises.
    ///
    /// The items may be owned or [borrowed](Saveable). Each is treated as a single save treats it:
    /// hooks, timestamps, validation, routing and versions all apply.
    ///
    /// # Errors
    /// [`Bulk`](crate::ErrorKind::Bulk) if any document failed; the others are saved, and
    /// [`bulk_report`](crate::Error::bulk_report) lists the failures.
    ///
    /// # Example
    /// ```no_run
    /// # use esodm::prelude::*;
    /// # #[derive(Serialize, Deserialize, Document)]
    /// # #[es(index = "books")]
    /// # struct Book { #[es(id)] isbn: String }
    /// # async fn demo(es: Client, books: Vec<Book>) -> esodm::Result<()> {
    /// let report = Book::save_all(&es, books).await?;
    /// println!("{} were new", report.created());
    /// # Ok(()) }
    /// ```
    fn save_all<'a, M>(
        es: &Client,
        documents: impl bulk::Input<'a, M, Item: Saveable<Self>>,
    ) -> Bulk<'a> {
        bulk::save_all(es, bulk::Mode::Save, documents)
    }

    /// Like [`save_all`](Self::save_all), but a document whose id exists fails with
    /// [`Conflict`](crate::ErrorKind::Conflict).
    ///
    /// # Errors
    /// As for [`save_all`](Self::save_all). With [`skip_conflicts`](crate::bulk::Bulk::skip_conflicts), an id
    /// that exists is no failure.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, books: Vec<Book>) -> esodm::Result<()> {
    /// let report = Book::insert_all(&es, books).skip_conflicts().await?;
    /// println!("{} were new and {} were known", report.created(), report.skipped());
    /// # Ok(()) }
    /// ```
    fn insert_all<'a, M>(
        es: &Client,
        documents: impl bulk::Input<'a, M, Item: Saveable<Self>>,
    ) -> Bulk<'a> {
        bulk::save_all(es, bulk::Mode::Insert, documents)
    }

    /// Applies patches to many documents, in batches. Each item is a pair: an id, a [`Key`](bulk::Key)
    /// or a document, and its patches or script.
    ///
    /// # Errors
    /// As for [`save_all`](Self::save_all). A missing document is a failure, and so is an increment
    /// whose reply was lost: it is never repeated.
    ///
    /// # Example
    /// ```no_run
    /// # use esodm::prelude::*;
    /// # #[derive(Serialize, Deserialize, Document)]
    /// # #[es(index = "books")]
    /// # struct Book { #[es(id)] isbn: String, stock: u32, price: Option<f64> }
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// let deliveries = [("978-0", 5), ("978-1", 2)];
    /// let updates = deliveries.map(|(isbn, copies)| (isbn, [f.stock.increment(copies)]));
    /// Book::update_all(&es, updates).await?;
    /// # Ok(()) }
    /// ```
    fn update_all<'a, M, K>(
        es: &Client,
        updates: impl bulk::Input<'a, M, Item: Pair<Key: Identifies<Self, K>, Edit: bulk::Edit<Self>>>,
    ) -> Bulk<'a> {
        bulk::update_all(es, updates)
    }

    /// Like [`update_all`](Self::update_all) with pairs of a document and patches. Where its id does
    /// not exist, the document is stored and the patches are not applied.
    ///
    /// # Errors
    /// As for [`save_all`](Self::save_all). An upsert whose reply was lost is never repeated, and is listed
    /// as an [`OutcomeUnknown`](crate::ErrorKind::OutcomeUnknown).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client, delivery: Vec<Book>) -> esodm::Result<()> {
    /// let upserts = delivery.into_iter().map(|book| {
    ///     let more = Book::fields().stock.increment(book.stock);
    ///     (book, [more])
    /// });
    /// Book::upsert_all(&es, upserts).await?;
    /// # Ok(()) }
    /// ```
    fn upsert_all<'a, M>(
        es: &Client,
        upserts: impl bulk::Input<'a, M, Item: Pair<Key = Self, Edit: bulk::Edit<Self>>>,
    ) -> Bulk<'a> {
        bulk::upsert_all(es, upserts)
    }

    /// Deletes every id, [`Key`](bulk::Key) or document of an iterator or a stream, in batches.
    /// An id that does not exist is no failure.
    ///
    /// # Errors
    /// As for [`save_all`](Self::save_all).
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let report = Book::delete_all(&es, ["978-0", "978-1"]).await?;
    /// println!("{} were deleted and {} did not exist", report.deleted(), report.not_found());
    /// # Ok(()) }
    /// ```
    fn delete_all<'a, M, K>(
        es: &Client,
        keys: impl bulk::Input<'a, M, Item: Identifies<Self, K>>,
    ) -> Bulk<'a> {
        bulk::delete_all(es, keys)
    }
}
