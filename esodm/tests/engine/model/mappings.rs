//! The default mapping of every Rust type. Indexes outlive releases, so none may change.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, LinkedList, VecDeque};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::num::NonZero;
use std::sync::Arc;

use chrono::{DateTime, FixedOffset, Local, NaiveDate, NaiveDateTime, NaiveTime, Utc};
use esodm::prelude::*;
use esodm::query::StoredQuery;
use esodm::{Binary, Bounds, Completion, GeoShape};
use serde_json::{Value, json};

macro_rules! default_mappings {
    ($($field:ident: $rust:ty => $engine_type:literal,)*) => {
        #[test]
        fn every_rust_type_has_its_default_mapping() {
            // Nothing is read or written, so serde's derives can skip the work.
            #[derive(Serialize, Deserialize, Document)]
            #[es(index = "defaults")]
            struct Defaults {
                $($field: std::marker::PhantomData<$rust>,)*
            }
            let properties = serde_json::Value::from_iter([$((stringify!($field), json!({ "type": $engine_type })),)*]);
            assert_eq!(Defaults::mapping(), json!({ "dynamic": "strict", "properties": properties }));
        }
    };
}
#[allow(unused_imports, reason = "only the tests of optional features need it")]
pub(super) use default_mappings;

#[derive(Serialize, Deserialize, Document)]
#[es(index = "others")]
struct Other {
    #[es(id)]
    id: u32,
}

#[derive(Serialize, Deserialize, FieldType)]
enum Plain {
    Only,
}

#[derive(Serialize, Deserialize, FieldType)]
struct Wrapped(u16);

default_mappings! {
    a: String => "keyword",
    b: Box<str> => "keyword",
    c: Cow<'static, str> => "keyword",
    d: Arc<str> => "keyword",
    e: esodm::uuid::Uuid => "keyword",
    f: bool => "boolean",
    g: i8 => "byte",
    h: i16 => "short",
    i: i32 => "integer",
    j: i64 => "long",
    k: u8 => "short",
    l: u16 => "integer",
    m: u32 => "long",
    n: u64 => "unsigned_long",
    o: usize => "unsigned_long",
    p: f32 => "float",
    q: f64 => "double",
    r: IpAddr => "ip",
    s: DateTime<Utc> => "date",
    t: DateTime<FixedOffset> => "date",
    u: NaiveDateTime => "date",
    v: NaiveDate => "date",
    w: NaiveTime => "keyword",
    x: Value => "flattened",
    y: HashMap<String, i32> => "flattened",
    z: BTreeMap<u32, String> => "flattened",
    aa: Option<Vec<Vec<Box<i32>>>> => "integer",
    ab: [f32; 3] => "float",
    ac: HashSet<String> => "keyword",
    ad: BTreeSet<Arc<i64>> => "long",
    ae: VecDeque<char> => "keyword",
    af: GeoPoint => "geo_point",
    ag: GeoShape => "geo_shape",
    ah: Binary => "binary",
    ai: Completion => "completion",
    aj: Bounds<i32> => "integer_range",
    ak: Bounds<i64> => "long_range",
    al: Bounds<f32> => "float_range",
    am: Bounds<f64> => "double_range",
    an: Bounds<DateTime<Utc>> => "date_range",
    ao: Bounds<IpAddr> => "ip_range",
    ap: isize => "long",
    aq: NonZero<i8> => "byte",
    ar: NonZero<i16> => "short",
    ca: NonZero<i32> => "integer",
    at: NonZero<i64> => "long",
    au: NonZero<isize> => "long",
    av: NonZero<u8> => "short",
    aw: NonZero<u16> => "integer",
    ax: NonZero<u32> => "long",
    ay: NonZero<u64> => "unsigned_long",
    az: NonZero<usize> => "unsigned_long",
    ba: Ipv4Addr => "ip",
    bb: Ipv6Addr => "ip",
    bc: DateTime<Local> => "date",
    bd: serde_json::Map<String, Value> => "flattened",
    be: LinkedList<i8> => "byte",
    bf: Box<[bool]> => "boolean",
    bg: Arc<[f64]> => "double",
    bh: Cow<'static, [i16]> => "short",
    bi: Cow<'static, u8> => "short",
    bj: Ref<Other> => "keyword",
    bk: StoredQuery<Other> => "percolator",
    bl: Bounds<u8> => "integer_range",
    bm: Bounds<u32> => "long_range",
    bn: Bounds<u64> => "long_range",
    bo: Bounds<NaiveDate> => "date_range",
    bp: Plain => "keyword",
    bq: Wrapped => "integer",
}
