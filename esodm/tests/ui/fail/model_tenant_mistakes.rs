use esodm::prelude::*;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "notes")]
struct Optional {
    #[es(tenant)]
    team: Option<String>,
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "notes")]
struct Skipped {
    #[es(tenant)]
    #[serde(skip)]
    team: String,
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "notes")]
struct Misspelt {
    #[es(tenant(keep_id))]
    team: String,
}

fn main() {}
