//! The derives work among names that shadow the ones that they use.

#![deny(missing_docs)]

mod shadowed {
    #![expect(dead_code, reason = "the names only have to exist")]

    pub(super) use ::esodm as renamed;

    struct Result;
    struct Option;
    struct String;
    struct Box;
    struct Send;
    mod esodm {}
    mod std {}
    mod core {}

    mod reviews {
        #[derive(serde::Serialize, serde::Deserialize, super::renamed::Object)]
        #[es(crate = "super::renamed")]
        pub struct Review {
            pub node: u8,
        }
    }

    macro_rules! document {
        ($name:ident, $index:literal, $field:ident: $type:ty, $($rule:tt)*) => {
            #[derive(serde::Serialize, serde::Deserialize, renamed::Document)]
            #[es(index = $index, crate = "renamed")]
            pub struct $name {
                #[es(id, validate($($rule)*))]
                $field: $type,
                #[es(nested)]
                reviews: Vec<reviews::Review>,
                exists: bool,
                path: u8,
            }
        };
    }

    document!(Odd, "odd", value: u32, range(min = 1));
}

#[test]
fn handles_are_usable_from_another_module() {
    use esodm::Document;
    let f = shadowed::Odd::fields();
    assert_eq!(
        [
            f.value.path(),
            f.exists.path(),
            f.path.path(),
            f.reviews.node.path()
        ],
        ["value", "exists", "path", "reviews.node"]
    );
}
