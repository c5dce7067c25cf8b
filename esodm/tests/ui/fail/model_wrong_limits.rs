use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "a", revision = -1, rollover(max_age = "1 month"), retain(max_docs = 3))]
struct Misspelled {}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "b", retain = "30d")]
struct NeverRolled {}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "c-*", index_with = |_| "c-1".into(), rollover(max_docs = 1))]
struct Computed {}

fn main() {}
