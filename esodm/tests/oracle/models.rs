//! The document types that the oracle asks about. A new kind of field gets a line here.

use std::net::IpAddr;

use chrono::{NaiveDate, NaiveDateTime};
use esodm::aggregation::DateInterval::{self, Day, Hour, Minute, Month, Year};
use esodm::prelude::*;
use esodm::{Bounds, GeoPoint};

use crate::domain::{DateType, Dates, Domain, SECOND};
use crate::subject::{object, subject};
use crate::value::Instant;

macro_rules! all {
    ($type:ty) => {
        Domain::Int(<$type>::MIN as i128, <$type>::MAX as i128)
    };
}

const INSTANTS: Domain = Domain::Date(Dates::INSTANTS);
const NANOS: Domain = Domain::Date(Dates {
    is_nanos: true,
    earliest_year: 1970,
    ..Dates::INSTANTS
});
const DAYS: Domain = Domain::Date(Dates {
    rust_type: DateType::Day,
    ..Dates::INSTANTS
});
const ZONELESS: Domain = Domain::Date(Dates {
    rust_type: DateType::Zoneless,
    ..Dates::INSTANTS
});

const fn whole(unit: DateInterval) -> Domain {
    Domain::Date(Dates {
        format_keeps: Some(unit),
        ..Dates::INSTANTS
    })
}

subject! {
    Kinds, KindsId {
        flag: Option<bool> = Domain::Bool,
        byte: Option<i8> = all!(i8),
        small: u8 = all!(u8),
        shorts: Vec<i16> = all!(i16),
        integers: Vec<i32> = all!(i32),
        long: Option<i64> = all!(i64),
        #[es(half_float)] half: Option<f32> = Domain::Half,
        floats: Vec<f32> = Domain::Single,
        double: Option<f64> = Domain::Double,
        words: Vec<String> = Domain::Keyword,
        #[es(ignore_above = 10)] code: Option<String> = Domain::Short(10),
        #[es(normalizer = "lowercase")] folded: Option<String> = Domain::Lowercase,
        #[es(text, keyword(ignore_above = 10))] title: Option<String> = Domain::Short(10),
        addresses: Vec<IpAddr> = Domain::Ip,
        at: Option<Instant> = INSTANTS,
        places: Vec<GeoPoint> = Domain::Point,
        ages: Option<Bounds<i32>> = Domain::Span(&all!(i32)),
    }
    offers: Offer
}

object! {
    Offer {
        price: Option<f64> = Domain::Double,
        shorts: Vec<i16> = all!(i16),
        word: Option<String> = Domain::Keyword,
        at: Option<Instant> = INSTANTS,
        place: Option<GeoPoint> = Domain::Point,
    }
    parts: Part
}

object! {
    Part {
        long: i64 = all!(i64),
        word: Option<String> = Domain::Keyword,
    }
}

subject! {
    Dated, DatedId {
        plain: Vec<Instant> = INSTANTS,
        zoneless: Option<NaiveDateTime> = ZONELESS,
        day: Option<NaiveDate> = DAYS,
        #[es(format = "basic_date")] basic_day: Option<NaiveDate> = DAYS,
        #[es(format = "epoch_second")] epoch_day: Option<NaiveDate> = DAYS,
        #[es(format = "epoch_second")] epoch_zoneless: Option<NaiveDateTime> = ZONELESS,
        #[es(date_nanos)] nanos: Option<Instant> = NANOS,
        #[es(date_nanos, format = "epoch_millis")] epoch_nanos: Option<Instant> = NANOS,
        #[es(format = "epoch_second")] seconds: Vec<Instant> = INSTANTS,
        #[es(format = "epoch_millis")] millis: Option<Instant> = INSTANTS,
        #[es(date, format = "epoch_second")]
        #[serde(default, with = "chrono::serde::ts_seconds_option")]
        own_seconds: Option<Instant> = whole(SECOND),
        #[es(format = "dd/MM/uuuu||strict_date_optional_time")] either: Option<Instant> = INSTANTS,
        #[es(format = "yyyy-MM-dd HH:mm:ss")] pattern: Option<Instant> = whole(SECOND),
        #[es(format = "dd.MM.yyyy")] pattern_day: Option<Instant> = whole(Day),
        #[es(format = "EEE, d MMM yyyy h:mm a XXX")] worded: Option<Instant> = whole(Minute),
        #[es(format = "strict_date_time")] date_time: Option<Instant> = INSTANTS,
        #[es(format = "date_time_no_millis")] no_millis: Option<Instant> = whole(SECOND),
        #[es(format = "basic_date_time")] basic: Option<Instant> = INSTANTS,
        #[es(format = "ordinal_date")] ordinal: Option<Instant> = whole(Day),
        #[es(format = "basic_ordinal_date_time")] ordinal_time: Option<Instant> = INSTANTS,
        #[es(format = "strict_week_date")] week_day: Option<Instant> = whole(Day),
        #[es(format = "basic_week_date_time_no_millis")] week_time: Option<Instant> = whole(SECOND),
        #[es(format = "date_hour")] hour: Option<Instant> = whole(Hour),
        #[es(format = "date_hour_minute")] minute: Option<Instant> = whole(Minute),
        #[es(format = "date_hour_minute_second_fraction")] fraction: Option<Instant> = INSTANTS,
        #[es(format = "year_month")] month: Option<Instant> = whole(Month),
        #[es(format = "strict_year")] year: Option<Instant> = whole(Year),
        #[es(format = "epoch_second")] required: Instant = INSTANTS,
        days: Option<Bounds<NaiveDate>> = Domain::Span(&DAYS),
        span: Option<Bounds<Instant>> = Domain::Span(&INSTANTS),
        #[es(format = "epoch_second")] epoch_span: Option<Bounds<Instant>> = Domain::Span(&INSTANTS),
    }
}

// The types that Elasticsearch has in modules.
subject! {
    Modular, ModularId {
        unsigned: Option<u64> = all!(u64),
        // OpenSearch sorts a list that holds zero by its next number.
        many_unsigned: Vec<u64> = Domain::Int(1, u64::MAX as i128),
        #[es(scaled_float, scaling_factor = 100)] cents: Option<f64> = Domain::Cents,
        #[es(wildcard)] path: Option<String> = Domain::Wildcard,
        double: Option<f64> = Domain::Double,
    }
}

// Few fields, so that an index of more than 10,000 is quick to read.
subject! {
    Numerous, NumerousId {
        shorts: Vec<i16> = all!(i16),
        double: Option<f64> = Domain::Double,
        at: Option<Instant> = INSTANTS,
    }
    prices: Price
}

object! {
    Price {
        price: Option<f64> = Domain::Double,
        long: Option<i64> = all!(i64),
    }
}
