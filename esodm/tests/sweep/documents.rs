//! One document, as a type for each way of naming, routing and storing it.

use chrono::{DateTime, Utc};
use esodm::embed::Embedding;
use esodm::prelude::*;

use crate::model::Content;

/// The shelf of most documents. A shelf is the routing value, and names a pattern's index.
pub const MAIN_SHELF: &str = "eu";
/// Its index looks like a generation of the main shelf's.
pub const OTHER_SHELF: &str = "eu-202401";
/// The team that a filtered alias shows, and the tenant of the actors.
pub const OUR_TEAM: &str = "ours";
pub const LABEL: &str = "Two Words";

/// What the actors need of every type.
pub trait Row: Document<Id = String> + Clone + Send + Sync + Unpin + 'static {
    /// The type of an earlier release, from which `init` can update an index.
    type Older: Document;

    fn new(id: &str, content: &Content) -> Self;
    fn of_team(self, team: &str) -> Self;
    fn read(self) -> (String, Content);
    fn edit(&mut self, value: i64);
    fn count_up(&mut self);
    fn set(value: i64) -> Patch<Self>;
    fn increment() -> Patch<Self>;
    fn with_ids(ids: &[String]) -> Query<Self>;
    fn save_value(&mut self, es: &Client) -> impl Future<Output = esodm::Result<()>>;
}

macro_rules! row {
    ($module:ident, [$($index:tt)*], [$($shelf:tt)*], [$($team:tt)*], [$($older_label:tt)*], $revision:literal $(, $meaning:ident)?) => {
        pub mod $module {
            use super::*;

            #[derive(Clone, Serialize, Deserialize, Document)]
            #[es($($index)*, revision = $revision)]
            pub struct Item {
                #[es(id)]
                id: String,
                #[es($($shelf)*)]
                shelf: String,
                #[es($($team)*)]
                team: String,
                value: i64,
                count: i64,
                secret: Option<String>,
                #[es(text, keyword)]
                label: String,
                added_later: Option<i64>,
                $(
                    #[es(embed(from(label, value), dims = 4))]
                    #[serde(default)]
                    $meaning: Embedding,
                )?
                #[serde(rename = "@timestamp")]
                at: DateTime<Utc>,
                #[es(version)]
                #[serde(skip)]
                version: Option<Version>,
            }

            #[derive(Serialize, Deserialize, Document)]
            #[es($($index)*)]
            pub struct Older {
                #[es(id)]
                id: String,
                #[es($($shelf)*)]
                shelf: String,
                #[es($($team)*)]
                team: String,
                value: i64,
                count: i64,
                secret: Option<String>,
                #[es($($older_label)*)]
                label: String,
                $(
                    #[es(embed(from(label, value), dims = 4))]
                    #[serde(default)]
                    $meaning: Embedding,
                )?
                #[serde(rename = "@timestamp")]
                at: DateTime<Utc>,
            }

            impl Row for Item {
                type Older = Older;

                fn new(id: &str, content: &Content) -> Self {
                    Self {
                        id: id.into(),
                        shelf: content.shelf.clone(),
                        team: OUR_TEAM.into(),
                        value: content.value,
                        count: content.count,
                        secret: Some("kept".into()),
                        label: LABEL.into(),
                        added_later: None,
                        $($meaning: Embedding::default(),)?
                        at: DateTime::UNIX_EPOCH,
                        version: None,
                    }
                }

                fn of_team(self, team: &str) -> Self {
                    let team = team.into();
                    Self { team, ..self }
                }

                fn read(self) -> (String, Content) {
                    let content = Content {
                        value: self.value,
                        count: self.count,
                        shelf: self.shelf,
                        has_secret: self.secret.is_some(),
                    };
                    (self.id, content)
                }

                fn edit(&mut self, value: i64) {
                    self.value = value;
                }

                fn count_up(&mut self) {
                    self.count += 1;
                }

                fn set(value: i64) -> Patch<Self> {
                    Self::fields().value.set(value)
                }

                fn increment() -> Patch<Self> {
                    Self::fields().count.increment(1)
                }

                fn with_ids(ids: &[String]) -> Query<Self> {
                    Self::fields().id.one_of(ids).into()
                }

                async fn save_value(&mut self, es: &Client) -> esodm::Result<()> {
                    self.save(es).only(Self::fields().value).await.map(drop)
                }
            }
        }
    };
}

// An index that excludes a field cannot be backfilled, so its older type has the sub-field too.
// The routed types have a revision, and the others do without.
macro_rules! rows {
    ($module:ident, $team:tt, $team_if_excluding:tt, $($index:tt)*) => {
        pub mod $module {
            use super::*;

            row!(
                plain,
                [$($index)*, settings(number_of_shards = 1, number_of_replicas = 0, refresh_interval = "1h")],
                [keyword],
                $team,
                [text],
                0
            );
            row!(
                routed,
                [$($index)*, settings(number_of_shards = 2, number_of_replicas = 0, refresh_interval = "1h")],
                [routing],
                $team,
                [text],
                1
            );
            row!(
                excluding,
                [
                    $($index)*,
                    settings(number_of_shards = 1, number_of_replicas = 0, refresh_interval = "1h"),
                    raw = r#"{"_source": {"excludes": ["secret"]}}"#
                ],
                [keyword],
                $team_if_excluding,
                [text, keyword],
                0
            );
            row!(
                routed_excluding,
                [
                    $($index)*,
                    settings(number_of_shards = 2, number_of_replicas = 0, refresh_interval = "1h"),
                    raw = r#"{"_source": {"excludes": ["secret"]}}"#
                ],
                [routing],
                $team,
                [text, keyword],
                1
            );
        }
    };
}

/// What every type above declares, so that only a refresh that is asked for happens.
pub const REFRESH_INTERVAL: &str = "1h";

rows!(named, [keyword], [keyword], index = "rows");
rows!(tenant, [tenant], [tenant(keep_ids)], index = "rows");
rows!(
    pattern,
    [keyword],
    [keyword],
    index = "rows-*",
    index_with = |row| format!("rows-{}", row.shelf)
);
rows!(
    stream,
    [keyword],
    [keyword],
    index = "rows",
    data_stream,
    rollover(max_docs = 1)
);

/// The types that have an embedding of their label and their value.
pub mod embedding {
    use super::*;

    macro_rules! embedding_row {
        ($module:ident, $shelf:tt, $team:tt, $label:tt, $revision:literal, $shards:literal, $($index:tt)*) => {
            row!(
                $module,
                [$($index)*, settings(number_of_shards = $shards, number_of_replicas = 0, refresh_interval = "1h")],
                $shelf,
                $team,
                $label,
                $revision,
                meaning
            );
        };
    }

    embedding_row!(named, [keyword], [keyword], [text], 0, 1, index = "rows");
    embedding_row!(tenant, [routing], [tenant], [text], 1, 2, index = "rows");
    embedding_row!(
        excluding,
        [keyword],
        [keyword],
        [text, keyword],
        0,
        1,
        index = "rows",
        raw = r#"{"_source": {"excludes": ["secret"]}}"#
    );
    embedding_row!(
        pattern,
        [keyword],
        [keyword],
        [text],
        0,
        1,
        index = "rows-*",
        index_with = |row| format!("rows-{}", row.shelf)
    );
    embedding_row!(
        stream,
        [keyword],
        [keyword],
        [text],
        0,
        1,
        index = "rows",
        data_stream,
        rollover(max_docs = 1)
    );
}

/// Calls a generic function with the type of a variant.
macro_rules! with_row_type {
    ($variant:expr, $function:ident($($argument:expr),*)) => {{
        use $crate::documents::{embedding, named, pattern, stream, tenant};
        use $crate::kinds::Kind;
        match ($variant.kind, $variant.is_routed, $variant.excludes) {
            (Kind::Pattern, ..) if $variant.embeds => $function::<embedding::pattern::Item>($($argument),*),
            (Kind::Stream, ..) if $variant.embeds => $function::<embedding::stream::Item>($($argument),*),
            (Kind::Tenant, ..) if $variant.embeds => $function::<embedding::tenant::Item>($($argument),*),
            (.., true) if $variant.embeds => $function::<embedding::excluding::Item>($($argument),*),
            _ if $variant.embeds => $function::<embedding::named::Item>($($argument),*),
            (Kind::Pattern, false, false) => $function::<pattern::plain::Item>($($argument),*),
            (Kind::Pattern, true, false) => $function::<pattern::routed::Item>($($argument),*),
            (Kind::Pattern, false, true) => $function::<pattern::excluding::Item>($($argument),*),
            (Kind::Pattern, true, true) => $function::<pattern::routed_excluding::Item>($($argument),*),
            (Kind::Stream, false, false) => $function::<stream::plain::Item>($($argument),*),
            (Kind::Stream, true, false) => $function::<stream::routed::Item>($($argument),*),
            (Kind::Stream, false, true) => $function::<stream::excluding::Item>($($argument),*),
            (Kind::Stream, true, true) => $function::<stream::routed_excluding::Item>($($argument),*),
            (Kind::Tenant, false, false) => $function::<tenant::plain::Item>($($argument),*),
            (Kind::Tenant, true, false) => $function::<tenant::routed::Item>($($argument),*),
            (Kind::Tenant, false, true) => $function::<tenant::excluding::Item>($($argument),*),
            (Kind::Tenant, true, true) => $function::<tenant::routed_excluding::Item>($($argument),*),
            (_, false, false) => $function::<named::plain::Item>($($argument),*),
            (_, true, false) => $function::<named::routed::Item>($($argument),*),
            (_, false, true) => $function::<named::excluding::Item>($($argument),*),
            (_, true, true) => $function::<named::routed_excluding::Item>($($argument),*),
        }
    }};
}
pub(crate) use with_row_type;
