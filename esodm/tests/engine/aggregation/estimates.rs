//! Clusters, samples, smoothing, and the aggregations that only some engines have.

use std::net::IpAddr;

use esodm::aggregation::*;
use esodm::{Product, Result, Script};
use esodm_testkit::TestClient;

use super::*;
use crate::search::refused;

async fn is_elasticsearch_8(es: &Client) -> Result<bool> {
    let engine = es.engine().await?;
    Ok(engine.product() == Product::Elasticsearch && engine.version() >= (8, 2))
}

#[esodm_testkit::test]
async fn a_variable_width_histogram_finds_clusters(es: TestClient) -> Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let clusters = Book::all()
        .aggregate(&es, f.year.variable_width_histogram(2))
        .await?;
    let found = Vec::from_iter(
        clusters
            .iter()
            .map(|one| (one.key.min, one.key.mean, one.key.max, one.count)),
    );
    assert_eq!(
        found,
        [(1961.0, 1966.4, 1974.0, 5), (2001.0, 2001.0, 2001.0, 1)]
    );
    Ok(())
}

#[derive(Serialize, Deserialize, Document)]
#[es(index = "visits")]
struct Visit {
    #[es(tenant)]
    site: String,
    from: IpAddr,
}

fn visit(site: &str, from: &str) -> Visit {
    Visit {
        site: site.into(),
        from: from.parse().unwrap(),
    }
}

#[esodm_testkit::test]
async fn addresses_are_grouped_by_network(es: TestClient) -> Result<()> {
    let es = es.for_tenant("a");
    Visit::save_all(
        &es,
        ["10.0.0.1", "10.0.0.9", "10.0.1.1", "2001:db8::1"].map(|from| visit("a", from)),
    )
    .await?;
    let from = Visit::fields().from;
    let networks = Visit::all()
        .aggregate(&es, (from.ip_prefix(24), from.ipv6_prefix(32)))
        .await;
    if !is_elasticsearch_8(&es).await? {
        refused(networks, ErrorKind::Unsupported, "`subnets`");
        return Ok(());
    }
    let (old, new) = networks?;
    assert_eq!(
        named(&old),
        [
            ("10.0.0.0/24", 2),
            ("10.0.1.0/24", 1),
            ("2001:db8::/120", 1)
        ]
    );
    assert_eq!(named(&new), [("::/32", 3), ("2001:db8::/32", 1)]);
    Ok(())
}

#[esodm_testkit::test]
async fn a_random_sample_is_scaled_up_and_keeps_to_its_tenant(es: TestClient) -> Result<()> {
    let visits = (0..4000).map(|number| visit(["a", "b"][number % 2], "10.0.0.1"));
    Visit::save_all(&es.across_tenants(), visits).await?;
    let sample = random_sampler(0.5, 7, (count(), Visit::fields().site.terms()));
    let estimate = Visit::all().aggregate(&es.for_tenant("a"), sample).await;
    if !is_elasticsearch_8(&es).await? {
        refused(estimate, ErrorKind::Unsupported, "`random_sampler`");
        return Ok(());
    }
    let (all, sites) = estimate?;
    assert!((1700..2300).contains(&all), "{all}");
    assert_eq!(named(&sites), [("a", all)]);
    Ok(())
}

#[esodm_testkit::test]
async fn with_modules_averages_move(es: TestClient) -> Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let each = [
        Smoothing::Simple,
        Smoothing::Linear,
        Smoothing::Exponential(0.25),
        Smoothing::Holt {
            alpha: 0.5,
            beta: 0.5,
        },
    ];
    let each = Vec::from(each.map(|smoothing| f.price.sum().moving_avg(2, smoothing)));
    let months = Book::all()
        .aggregate(&es, f.added.date_histogram(DateInterval::Month).with(each))
        .await?;
    assert_eq!(months[0].inner, [None; 4]);
    // Of 30 and 38, since the empty month is skipped.
    assert_eq!(months[3].inner, [34.0, 106.0 / 3.0, 32.0, 34.0].map(Some));
    Ok(())
}

#[esodm_testkit::test]
async fn with_modules_scripts_make_a_metric(es: TestClient) -> Result<()> {
    shelve(&es).await?;
    let years = scripted_metric::<Book, Vec<i32>>(
        Script::new("state.years = []"),
        Script::new("if (doc.year.value < params.before) { state.years.add(doc.year.value) }")
            .param("before", 1966),
        Script::new("state.years"),
        Script::new(
            "def all = []; for (one in states) { if (one != null) { all.addAll(one) } } all.sort(null); all",
        ),
    );
    assert_eq!(
        Book::all().aggregate(&es, years).await?,
        Some(vec![1961, 1964, 1965])
    );
    Ok(())
}

#[esodm_testkit::test]
async fn with_modules_fields_vary_together(es: TestClient) -> Result<()> {
    shelve(&es).await?;
    let f = Book::fields();
    let stats = || f.price.matrix_stats().and(f.year).and(f.price);
    let of = async |author| {
        Book::filter(f.author.eq(author))
            .aggregate(&es, stats())
            .await
    };
    // The prices are 10, 20 and 30, and the years 1968, 2001 and 1974.
    let three = of("Le Guin").await?.unwrap();
    let price = three.of(f.price).unwrap();
    assert_eq!(
        (three.count(), price.mean, price.variance, price.skewness),
        (3, 20.0, Some(100.0), Some(0.0))
    );
    assert!((three.covariance(f.year, f.price).unwrap() - 30.0).abs() < 1e-9);
    assert!((three.correlation(f.price, f.year).unwrap() - 3.0 / 309_f64.sqrt()).abs() < 1e-9);
    let one = of("Lem").await?.unwrap();
    assert_eq!(
        (
            one.count(),
            one.of(f.year).unwrap().variance,
            one.correlation(f.price, f.year)
        ),
        (1, None, None)
    );
    let (none, engine) = (of("nobody").await, es.engine().await?);
    match none {
        Err(error) if engine.product() == Product::OpenSearch && engine.version() >= (3, 0) => {
            assert_eq!(error.kind(), ErrorKind::Server)
        }
        none => assert_eq!(none?, None),
    }
    Ok(())
}
