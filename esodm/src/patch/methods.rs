//! The methods by which a handle makes patches.

use serde::Serialize;

use super::arithmetic::Sum;
use super::change::{Change, PatchAction};
use super::{Clearable, List, Mergeable, Patch, Root};
use crate::field::capability::Numeric;
use crate::field::{Arg, Field};
use crate::model::mapping::FieldType;
use crate::request_json::Offline;
use crate::{Error, Result};

impl<S, T, K> Field<S, T, K> {
    /// Replaces the field's value. An object or a map loses the keys that `value` lacks.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// Book::update(&es, "978-0", [f.title.set("Dune"), f.price.set(9.5)]).await?;
    /// # Ok(()) }
    /// ```
    pub fn set(self, value: impl Arg<T>) -> Patch<S>
    where
        S: Root,
        T: Serialize + 'static,
    {
        self.patch(
            self.encode_stored(&value.into_value(), true)
                .map(PatchAction::Set),
        )
    }

    /// Sets an `Option` to `None`, or empties a list or a map.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// let f = Book::fields();
    /// Book::update(&es, "978-0", [f.price.clear(), f.tags.clear()]).await?;
    /// # Ok(()) }
    /// ```
    pub fn clear(self) -> Patch<S>
    where
        S: Root,
        T: Clearable + Serialize + 'static,
    {
        self.set(T::cleared())
    }

    /// Writes the keys of `value` into an object or a map, at every depth, and keeps the others.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!();
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// # use std::collections::BTreeMap;
    /// #[derive(Serialize, Deserialize, Document)]
    /// #[es(index = "products")]
    /// struct Product { names: BTreeMap<String, String> }
    ///
    /// let french = BTreeMap::from([("fr".to_owned(), "chaise".to_owned())]);
    /// Product::update(&es, "chair", [Product::fields().names.merge(french)]).await?; // Other languages stay.
    /// # Ok(()) }
    /// ```
    pub fn merge(self, value: impl Arg<T>) -> Patch<S>
    where
        S: Root,
        T: Serialize + 'static,
        K: Mergeable,
    {
        let keys = self.encode_part(&value.into_value(), "{}");
        self.patch(keys.and_then(|keys| match keys.starts_with('{') {
            true => Ok(PatchAction::Merge(keys)),
            false => Err(Error::invalid(format!(
                "only an object can be merged into `{}`; `set` replaces its value",
                self.path()
            ))),
        }))
    }

    /// Adds to a number on the server, so that concurrent increments all count. An absent value
    /// counts as zero. A sum that the field's type or `range` rule does not allow is refused.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// Book::update(&es, "978-0", [Book::fields().stock.increment(5)]).await?;
    /// # Ok(()) }
    /// ```
    pub fn increment(self, by: impl Arg<T::Leaf>) -> Patch<S>
    where
        S: Root,
        T: FieldType,
        K: Numeric,
    {
        self.add(by.into_value(), false)
    }

    /// Like [`increment`](Self::increment), but subtracts.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// // The stock is a `u32`, so this fails with `Validation` if there is no copy left.
    /// Book::update(&es, "978-0", [Book::fields().stock.decrement(1)]).await?;
    /// # Ok(()) }
    /// ```
    pub fn decrement(self, by: impl Arg<T::Leaf>) -> Patch<S>
    where
        S: Root,
        T: FieldType,
        K: Numeric,
    {
        self.add(by.into_value(), true)
    }

    /// Adds an item to the end of a list on the server. A set that has it is left as it is.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// Book::update(&es, "978-0", [Book::fields().tags.append("sale")]).await?;
    /// # Ok(()) }
    /// ```
    pub fn append(self, item: impl Arg<T::Item>) -> Patch<S>
    where
        S: Root,
        T: List + Serialize + 'static,
    {
        self.append_all([item])
    }

    /// Like [`append`](Self::append), for several items.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// Book::update(&es, "978-0", [Book::fields().tags.append_all(["classic", "signed"])]).await?;
    /// # Ok(()) }
    /// ```
    pub fn append_all(self, items: impl IntoIterator<Item = impl Arg<T::Item>>) -> Patch<S>
    where
        S: Root,
        T: List + Serialize + 'static,
    {
        let list = T::from_items(items.into_iter().map(Arg::into_value));
        let unique = T::IS_SET;
        self.patch(
            self.encode_part(&list, "[]")
                .map(|items| PatchAction::Append { items, unique }),
        )
    }

    /// Takes every item that equals this one out of a list, on the server.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// Book::update(&es, "978-0", [Book::fields().tags.remove("sale")]).await?;
    /// # Ok(()) }
    /// ```
    pub fn remove(self, item: impl Arg<T::Item>) -> Patch<S>
    where
        S: Root,
        T: List + Serialize + 'static,
    {
        self.remove_all([item])
    }

    /// Like [`remove`](Self::remove), for several items.
    ///
    /// # Example
    /// ```
    /// # esodm::__example!(Book);
    /// # async fn demo(es: Client) -> esodm::Result<()> {
    /// Book::update(&es, "978-0", [Book::fields().tags.remove_all(["new", "sale"])]).await?;
    /// # Ok(()) }
    /// ```
    pub fn remove_all(self, items: impl IntoIterator<Item = impl Arg<T::Item>>) -> Patch<S>
    where
        S: Root,
        T: List + Serialize + 'static,
    {
        // An item that breaks a rule may well be the one to remove, so the rules do not apply.
        let list = T::from_items(items.into_iter().map(Arg::into_value));
        let items = crate::wire::encode_field(self.node, &list, crate::Violations::new());
        self.patch(items.map(|items| PatchAction::Remove(items.unwrap_or_else(|| "[]".into()))))
    }

    fn add(self, by: T::Leaf, subtract: bool) -> Patch<S>
    where
        T: FieldType,
    {
        let holds = |json: &str| serde_json::from_str::<T::Leaf>(json).is_ok();
        let by = self.encode(by).render(&Offline);
        self.patch(
            by.and_then(|by| Sum::new(self.node, &by, subtract, &holds))
                .map(PatchAction::Add),
        )
    }

    /// A part of the value, to which the rules on the whole do not apply.
    fn encode_part(self, part: &T, empty: &str) -> Result<String>
    where
        T: Serialize + 'static,
    {
        let json = self.encode_stored(part, false)?;
        Ok(json
            .filter(|json| json != "null")
            .unwrap_or_else(|| empty.into()))
    }

    fn patch(self, action: Result<PatchAction>) -> Patch<S> {
        Patch::new(action.map(|action| Change {
            node: self.node,
            action,
        }))
    }
}
