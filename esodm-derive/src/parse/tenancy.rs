//! Parses the options of `tenant`.

use super::item::Item;
use crate::errors::Errors;
use crate::grammar::TENANT_WORDS;
use crate::model::Tenancy;

pub fn tenancy(item: &Item, errors: &mut Errors) -> Tenancy {
    let mut tenancy = Tenancy::default();
    if item.is_flag() {
        return tenancy;
    }
    let mut routed = None;
    for option in item.list(errors) {
        let value = match option.name.as_str() {
            "keep_ids" | "routed" => errors.keep(option.boolean()),
            _ => errors.keep(Err(option.unknown("option", TENANT_WORDS.iter().copied()))),
        };
        match (option.name.as_str(), value) {
            ("keep_ids", Some(keeps)) => tenancy.keeps_ids = keeps,
            (_, Some(true)) => routed = Some(option.span),
            (_, Some(false)) => tenancy.is_unrouted = true,
            (_, None) => {}
        }
    }
    if let Some(span) = routed.filter(|_| tenancy.keeps_ids) {
        errors.at(
            span,
            "`keep_ids` leaves documents where they are; to route by this field, mark it `routing` too",
        );
    }
    tenancy
}
