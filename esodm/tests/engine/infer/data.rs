//! Structs from documents alone.

mod shops {
    include!("shops.rs.expected");
}

mod posts {
    include!("posts.rs.expected");
}

use esodm::cli::Commands;

use super::*;

const SHOPS: &str = "tests/engine/infer/shops.csv";
const POSTS: &str = "tests/engine/infer/posts.ndjson";

#[test]
fn each_kind_of_column_gets_its_type() {
    assert_eq!(
        printed(&[SHOPS, "--name", "Shop"]),
        include_str!("shops.rs.expected")
    );
    assert_eq!(
        printed(&[POSTS, "--name", "Post"]),
        include_str!("posts.rs.expected")
    );
    let settled = printed(&[SHOPS, "--name", "Shop", "--date-order", "day-first"]);
    assert!(
        settled.contains("pub checked: Option<chrono::NaiveDate>"),
        "{settled}"
    );
}

#[esodm_testkit::test]
async fn the_struct_imports_its_file_whole(es: TestClient) -> esodm::Result<()> {
    let commands = [
        Commands::new().document::<shops::Shop>(),
        Commands::new().document::<posts::Post>(),
    ];
    for (commands, file) in commands.into_iter().zip([SHOPS, POSTS]) {
        let rejects = tempfile::tempdir()
            .unwrap()
            .path()
            .join("rejects")
            .display()
            .to_string();
        let (code, output) =
            crate::cli::run(commands, &es, &["import", file, "--rejects", &rejects]).await;
        assert_eq!(code, 0, "{output}");
    }
    let shop = shops::Shop::get(&es, 1).await?.unwrap();
    assert_eq!(
        (
            &*shop.postcode,
            shop.größe,
            shop.staff,
            shop.tags.len(),
            shop.location
        ),
        (
            "01067",
            12.5,
            Some(1200),
            2,
            Some(GeoPoint::new(51.05, 13.74))
        )
    );
    assert_eq!(posts::Post::get(&es, "a").await?.unwrap().code, "7");
    Ok(())
}
