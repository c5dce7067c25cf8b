//! 200 tests that all use one document type and the same ids. `.ci/testkit-stress` repeats them.

use esodm::Result;
use esodm::prelude::*;
use esodm_testkit::TestClient;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "notes")]
struct Note {
    #[es(id)]
    id: String,
    owner: String,
}

/// An insert fails if another test's document is there, and a search would show it.
async fn sees_only_its_own(es: &Client, owner: &str) -> Result<()> {
    for id in ["1", "2", "3"] {
        Note {
            id: id.into(),
            owner: owner.into(),
        }
        .insert(es)
        .await?;
    }
    assert!(Note::delete_by_id(es, "2").await?);
    let hits = Note::all().fetch(es).await?;
    let mut found: Vec<_> = hits
        .iter()
        .map(|hit| (&*hit.doc().id, &*hit.doc().owner))
        .collect();
    found.sort();
    assert_eq!(found, [("1", owner), ("3", owner)]);
    Ok(())
}

macro_rules! tests {
    ($($group:ident)*) => {$(
        mod $group {
            tests!(@each t0 t1 t2 t3 t4 t5 t6 t7 t8 t9);
        }
    )*};
    (@each $($name:ident)*) => {$(
        #[esodm_testkit::test]
        async fn $name(es: crate::TestClient) -> crate::Result<()> {
            let owner = format!("{} {} {}", std::process::id(), module_path!(), stringify!($name));
            crate::check(&es, &owner).await
        }
    )*};
}

/// Boxed, so that the future is compiled once and not 200 times.
fn check<'a>(
    es: &'a Client,
    owner: &'a str,
) -> std::pin::Pin<Box<dyn Future<Output = Result<()>> + 'a>> {
    Box::pin(sees_only_its_own(es, owner))
}

tests!(a b c d e f g h i j k l m n o p q r s t);
