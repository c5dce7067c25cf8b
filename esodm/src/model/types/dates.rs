//! The mappings of date types, and their way to and from an instant.

use chrono::{DateTime, FixedOffset, Local, NaiveDate, NaiveDateTime, NaiveTime, Utc};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::model::mapping::description::{Adapter, DateCodec, DateKind, Repr};
use crate::model::mapping::{FieldType, Mapping, kind};

type Instant = DateTime<FixedOffset>;

/// A type that stands for an instant. One without a zone is taken as UTC, as the engine takes it.
trait DateType: Serialize + DeserializeOwned {
    fn to_instant(self) -> Option<Instant>;
    fn from_instant(instant: Instant) -> Option<Self>;
}

const fn mapping<T: DateType>(name: &'static str, kind: DateKind, native: bool) -> Mapping {
    let codec = DateCodec {
        name,
        to_instant: |json| serde_json::from_str::<T>(json).ok()?.to_instant(),
        from_instant: |instant| serde_json::to_string(&T::from_instant(instant)?).ok(),
        native,
        kind,
    };
    Mapping::new("date")
        .written_as(Repr::Text)
        .adapted(Adapter::Date(codec))
}

/// A field that `created_at` and `updated_at` can fill.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot hold a timestamp",
    note = "use `DateTime<Utc>`, another date type, or an `Option` of one"
)]
pub trait Timestamp {
    /// Sets the field to the time, unless `only_if_unset` and it holds more than `None` or 1970.
    fn stamp(field: &mut Self, now: DateTime<Utc>, only_if_unset: bool);
}

macro_rules! dates {
    ($($date:ty, $kind:ident, native = $native:literal, $to_instant:expr, $from_instant:expr;)*) => {$(
        impl DateType for $date {
            fn to_instant(self) -> Option<Instant> {
                let convert: fn(Self) -> Option<Instant> = $to_instant;
                convert(self)
            }

            fn from_instant(instant: Instant) -> Option<Self> {
                let convert: fn(Instant) -> Option<Self> = $from_instant;
                convert(instant)
            }
        }

        #[diagnostic::do_not_recommend]
        impl FieldType for $date {
            type Leaf = Self;
            type Kind = kind::Date;
            const MAPPING: Mapping = mapping::<Self>(stringify!($date), DateKind::$kind, $native);
        }

        #[diagnostic::do_not_recommend]
        impl Timestamp for $date {
            fn stamp(field: &mut Self, now: DateTime<Utc>, only_if_unset: bool) {
                let unset = Clone::clone(field).to_instant() == Some(DateTime::UNIX_EPOCH.fixed_offset());
                if (unset || !only_if_unset) && let Some(now) = Self::from_instant(now.fixed_offset()) {
                    *field = now;
                }
            }
        }

        #[diagnostic::do_not_recommend]
        impl Timestamp for Option<$date> {
            fn stamp(field: &mut Self, now: DateTime<Utc>, only_if_unset: bool) {
                match field {
                    Some(date) => Timestamp::stamp(date, now, only_if_unset),
                    None => *field = DateType::from_instant(now.fixed_offset()),
                }
            }
        }
    )*};
}

dates! {
    DateTime<Utc>, Instant, native = true, |date| Some(date.into()), |instant| Some(instant.into());
    DateTime<Local>, Instant, native = true, |date| Some(date.into()), |instant| Some(instant.into());
    DateTime<FixedOffset>, Instant, native = true, Some, Some;
    NaiveDateTime, Zoneless, native = true, |date| Some(date.and_utc().into()), |instant| Some(instant.naive_utc());
    NaiveDate, Day, native = true,
        |date| date.and_time(NaiveTime::MIN).to_instant(),
        |instant| Some(instant.naive_utc().date());
}

#[cfg(any(feature = "time", feature = "jiff"))]
mod nanos {
    use super::{DateTime, FixedOffset, Instant};

    const SECOND: i128 = 1_000_000_000;

    pub(super) fn to_instant(nanos: i128, offset: i32) -> Option<Instant> {
        let seconds = nanos.div_euclid(SECOND).try_into().ok()?;
        let utc = DateTime::from_timestamp(seconds, nanos.rem_euclid(SECOND) as u32)?;
        Some(utc.with_timezone(&FixedOffset::east_opt(offset)?))
    }

    #[cfg(feature = "time")]
    pub(super) fn of(instant: Instant) -> i128 {
        i128::from(instant.timestamp()) * SECOND + i128::from(instant.timestamp_subsec_nanos())
    }
}

#[cfg(feature = "time")]
dates! {
    time::OffsetDateTime, Instant, native = false,
        |date| nanos::to_instant(date.unix_timestamp_nanos(), date.offset().whole_seconds()),
        |instant| {
            let offset = time::UtcOffset::from_whole_seconds(instant.offset().local_minus_utc()).ok()?;
            Self::from_unix_timestamp_nanos(nanos::of(instant)).ok()?.checked_to_offset(offset)
        };
    time::UtcDateTime, Instant, native = false,
        |date| nanos::to_instant(date.unix_timestamp_nanos(), 0),
        |instant| Self::from_unix_timestamp_nanos(nanos::of(instant)).ok();
    time::PrimitiveDateTime, Zoneless, native = false,
        |date| date.assume_utc().to_instant(),
        |instant| time::UtcDateTime::from_instant(instant).map(|utc| Self::new(utc.date(), utc.time()));
    time::Date, Day, native = false,
        |date| date.midnight().to_instant(),
        |instant| time::UtcDateTime::from_instant(instant).map(time::UtcDateTime::date);
}

#[cfg(feature = "jiff")]
dates! {
    jiff::Timestamp, Instant, native = true,
        |date| nanos::to_instant(date.as_nanosecond(), 0),
        |instant| Self::new(instant.timestamp(), instant.timestamp_subsec_nanos() as i32).ok();
    jiff::civil::DateTime, Zoneless, native = false,
        |date| jiff::tz::Offset::UTC.to_timestamp(date).ok()?.to_instant(),
        |instant| jiff::Timestamp::from_instant(instant).map(|utc| jiff::tz::Offset::UTC.to_datetime(utc));
    jiff::civil::Date, Day, native = false,
        |date| jiff::civil::DateTime::from(date).to_instant(),
        |instant| jiff::civil::DateTime::from_instant(instant).map(Self::from);
}
