//! Facets on one nested field, which one object must meet together.

use esodm::prelude::*;
use esodm_testkit::TestClient;

#[derive(Debug, Clone, Serialize, Deserialize, Document)]
#[es(index = "shirts", settings(number_of_shards = 2))]
struct Shirt {
    #[es(id)]
    id: u32,
    brand: u8,
    #[es(nested)]
    variants: Vec<Variant>,
}

#[derive(Debug, Clone, Serialize, Deserialize, Object)]
struct Variant {
    colour: u8,
    size: u8,
}

/// The selected brands, colours and sizes.
type Choice = [Vec<u8>; 3];

fn matching(shirts: &[Shirt], [brands, colours, sizes]: &Choice) -> Vec<u32> {
    let allows = |chosen: &[u8], value| chosen.is_empty() || chosen.contains(&value);
    let fits = |one: &Variant| allows(colours, one.colour) && allows(sizes, one.size);
    let is_open = colours.is_empty() && sizes.is_empty();
    let is_hit = |shirt: &&Shirt| {
        allows(brands, shirt.brand) && (is_open || shirt.variants.iter().any(fits))
    };
    shirts.iter().filter(is_hit).map(|shirt| shirt.id).collect()
}

#[esodm_testkit::test]
async fn hits_and_counts_are_those_of_one_variant(es: TestClient) -> esodm::Result<()> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut shirt = |id| Shirt {
        id,
        brand: rng.u8(..4),
        variants: Vec::from_iter((0..id % 4).map(|_| Variant {
            colour: rng.u8(..4),
            size: rng.u8(..4),
        })),
    };
    let shirts = Vec::from_iter((0..40).map(&mut shirt));
    Shirt::save_all(&es, shirts.clone()).await?;
    let f = Shirt::fields();
    for _ in 0..25 {
        let choice: Choice = [(); 3].map(|()| Vec::from_iter((0..4).filter(|_| rng.u8(..4) == 0)));
        let [brands, colours, sizes] = choice.clone();
        let facets = (
            f.brand.facet().select(brands),
            f.variants
                .nested_facet(|one| one.colour.facet().select(colours)),
            f.variants
                .nested_facet(|one| one.size.facet().select(sizes)),
        );
        let search = Shirt::all().sort(f.id.asc()).size(40);
        let (hits, counts) = search.fetch_with(&es, facets.clone()).await?;
        let expected = matching(&shirts, &choice);
        assert_eq!(
            Vec::from_iter(hits.docs().map(|shirt| shirt.id)),
            expected,
            "{choice:?}"
        );
        assert_eq!(
            search.filter_selected(facets).count(&es).await?,
            expected.len() as u64
        );
        for (facet, values) in <[_; 3]>::from(counts).iter().enumerate() {
            for key in 0..4 {
                let mut alone = choice.clone();
                alone[facet] = vec![key];
                let count = values
                    .iter()
                    .find(|value| value.key == key)
                    .map_or(0, |value| value.count);
                assert_eq!(count, matching(&shirts, &alone).len() as u64, "{alone:?}");
            }
        }
    }
    Ok(())
}

#[esodm_testkit::test]
async fn each_required_value_has_a_variant_that_meets_the_other_facets(
    es: TestClient,
) -> esodm::Result<()> {
    let shirts = [(1, [(1, 1), (2, 1)]), (2, [(1, 1), (2, 2)])].map(|(id, variants)| Shirt {
        id,
        brand: 0,
        variants: variants
            .map(|(colour, size)| Variant { colour, size })
            .into(),
    });
    Shirt::save_all(&es, shirts).await?;
    let variants = Shirt::fields().variants;
    let colours = variants.nested_facet(|one| one.colour.facet().require_all().select([1, 2]));
    let sizes = variants.nested_facet(|one| one.size.facet().select([1]));
    let (hits, (_, sizes)) = Shirt::all().fetch_with(&es, (colours, sizes)).await?;
    assert_eq!(Vec::from_iter(hits.docs().map(|shirt| shirt.id)), [1]);
    let counted = sizes.iter().filter(|size| size.count > 0);
    assert_eq!(
        Vec::from_iter(counted.map(|size| (size.key, size.count))),
        [(1, 1)]
    );
    Ok(())
}
