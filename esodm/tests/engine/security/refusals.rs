//! What a program is told when its role falls short.

use esodm::prelude::*;
use esodm::security::{Job, Role};
use esodm::{Error, Product, Result};
use esodm_testkit::engine::SecuredNode;

use super::jobs::set_block;
use super::models::{Alias, Item, Kind};
use super::privileges::new_prefix;

type Book = <Alias as Kind>::First;

/// An administrator, and a user whose jobs are allowed under the same prefix. `other-` follows it in no role.
async fn clients(jobs: &[Job]) -> Result<(Client, Client)> {
    let node = SecuredNode::shared().await?;
    let admin = node.admin().prefix(new_prefix()).build()?;
    for es in [&admin, &admin.with_prefix("other-")] {
        Book::init(es).await?;
        Book::of(1).save(es).refresh().await?;
    }
    let role = Role::new().allow::<Book>(&admin, jobs.iter().copied());
    let user = node.user(&role.definition(admin.engine().await?)?).await?;
    Ok((admin.clone(), user.prefix(admin.prefix()).build()?))
}

/// The names are Elasticsearch's privilege, and the start of OpenSearch's action.
async fn assert_lacks(es: &Client, error: &Error, [named, action]: [&str; 2]) -> Result<()> {
    let missing = error
        .missing_privilege()
        .unwrap_or_else(|| panic!("{error}"));
    match es.engine().await?.product() {
        Product::OpenSearch => assert!(missing.starts_with(action), "{error}"),
        _ => assert_eq!(missing, named, "{error}"),
    }
    let text = error.to_string();
    assert!(
        text.contains(&format!("lack the privilege `{missing}`"))
            && text.contains("`role` command"),
        "{text}"
    );
    Ok(())
}

#[tokio::test]
async fn a_refused_request_names_the_privilege() -> Result<()> {
    let (admin, reader) = clients(&[Job::Read]).await?;
    let error = Book::of(2).save(&reader).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unauthorized);
    assert_lacks(&admin, &error, ["index", "indices:data/write/"]).await?;
    let error = Book::refresh(&reader).await.unwrap_err();
    assert_lacks(&admin, &error, ["maintenance", "indices:admin/refresh"]).await?;
    let error = <Alias as Kind>::Second::init(&reader.with_prefix("other-"))
        .await
        .unwrap_err();
    assert_lacks(&admin, &error, ["view_index_metadata", "indices:admin/get"]).await
}

#[tokio::test]
async fn so_does_a_refused_part_of_a_request() -> Result<()> {
    let (admin, user) = clients(&[Job::Read, Job::Write]).await?;
    let outside = user.with_prefix("other-");
    let error = Book::save_all(&outside, [Book::of(2), Book::of(3)])
        .await
        .unwrap_err();
    let failure = &error.bulk_report().unwrap().failures()[0];
    assert_lacks(&admin, failure.error(), ["index", "indices:data/write/"]).await?;
    assert!(error.to_string().contains("lack the privilege"), "{error}");

    let error = Book::get_many(&outside, [1, 2]).await.err().unwrap();
    assert_lacks(&admin, &error, ["read", "indices:data/read/mget"]).await?;

    type Other = <Alias as Kind>::Second;
    let both = user.with_index::<Other>("other-books");
    let (allowed, refused) = both.multi_search((Book::all(), Other::all())).await?;
    assert_eq!(allowed?.len(), 1);
    assert_lacks(
        &admin,
        &refused.err().unwrap(),
        ["read", "indices:data/read/search"],
    )
    .await
}

#[tokio::test]
async fn a_write_block_is_waited_out_and_is_no_missing_privilege() -> Result<()> {
    let (admin, writer) = clients(&[Job::Write]).await?;
    set_block(&admin, true).await?;
    let (met, mut meetings) = tokio::sync::mpsc::unbounded_channel();
    let watched =
        writer.with_observer(move |event| _ = event.error().map(|error| met.send(error.clone())));
    let lift = async {
        let blocked = meetings.recv().await.unwrap();
        assert_eq!(
            (blocked.status(), blocked.missing_privilege()),
            (Some(403), None)
        );
        assert!(!blocked.to_string().contains("privilege"), "{blocked}");
        set_block(&admin, false).await
    };
    let mut book = Book::of(2);
    tokio::try_join!(book.save(&watched).into_future(), lift).map(drop)
}

#[tokio::test]
async fn wrong_credentials_are_no_missing_privilege() -> Result<()> {
    let node = SecuredNode::shared().await?;
    for builder in [
        node.anonymous(),
        node.anonymous().basic_auth("admin", "made-up-and-wrong"),
    ] {
        let error = builder.build()?.ping().await.unwrap_err();
        assert_eq!(
            (error.kind(), error.missing_privilege()),
            (ErrorKind::Unauthorized, None)
        );
        assert!(
            error.to_string().contains("check the client's credentials"),
            "{error}"
        );
    }
    Ok(())
}

#[tokio::test]
async fn a_role_without_detection_serves_a_client_that_states_its_engine() -> Result<()> {
    let ((admin, _), node) = (clients(&[]).await?, SecuredNode::shared().await?);
    let engine = admin.engine().await?;
    let role = Role::new()
        .allow::<Book>(&admin, [Job::Read])
        .without_detection();
    let role = role.definition(engine)?;
    let asking = node.user(&role).await?.build()?;
    asking.ping().await?;
    let error = asking.engine().await.unwrap_err();
    assert!(error.to_string().contains("ESODM_ENGINE"), "{error}");
    assert_lacks(&admin, &error, ["monitor", "cluster:monitor/"]).await?;
    let error = asking.task("node:1").status().await.unwrap_err();
    assert_lacks(&admin, &error, ["monitor", "cluster:monitor/task/get"]).await?;

    let told = node
        .user(&role)
        .await?
        .prefix(admin.prefix())
        .engine(engine)
        .build()?;
    Book::all().open_point_in_time(&told).await?.close().await
}

#[tokio::test]
async fn a_role_stops_at_its_own_names() -> Result<()> {
    let (admin, user) = clients(&[Job::Read, Job::Migrate]).await?;
    for name in ["books-drafts", "books-2024", "bookshops"] {
        Book::init(&admin.with_index::<Book>(name)).await?;
        let error = Book::all()
            .count(&user.with_index::<Book>(name))
            .await
            .unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Unauthorized, "{name}");
    }
    Ok(())
}

mod with_modules {
    use super::*;

    #[tokio::test]
    async fn so_does_a_task() -> Result<()> {
        let node = SecuredNode::shared().await?;
        let (admin, _) = clients(&[]).await?;
        let role = Role::new().allow::<Book>(&admin, [Job::ByQuery]);
        let role = role.definition(admin.engine().await?)?.to_string();
        // The task starts, and is refused its first write.
        let role = role.replace("indices:data/write/*", "indices:data/write/delete/byquery");
        let role: serde_json::Value = serde_json::from_str(&role).unwrap();
        let user = node.user(&role).await?.prefix(admin.prefix()).build()?;
        let task = Book::all().delete(&user).start().await?;
        let error = task.wait().await.unwrap_err();
        assert_lacks(&admin, &error, ["write", "indices:data/write/"]).await
    }
}
