//! The words of `#[es(…)]`.

/// An engine type that is written as a bare word, and the kind of its handle.
pub struct EngineType {
    pub word: &'static str,
    pub name: &'static str,
    pub kind: &'static str,
}

macro_rules! engine_types {
    ($($kind:ident: $($word:ident $(= $name:literal)?)*;)*) => {
        pub const ENGINE_TYPES: &[EngineType] = &[$($(EngineType {
            word: stringify!($word),
            name: [$($name,)? stringify!($word)][0],
            kind: stringify!($kind),
        },)*)*];
    };
}

engine_types! {
    Keyword: keyword constant_keyword wildcard version;
    Text: text match_only_text;
    SearchAsYouType: search_as_you_type;
    Completion: completion;
    Integer: byte short integer long unsigned_long token_count;
    Float: half_float float double scaled_float;
    Boolean: boolean;
    Binary: binary;
    Ip: ip;
    Date: date date_nanos;
    Range: integer_range long_range float_range double_range date_range ip_range;
    GeoPoint: geo_point;
    GeoShape: geo_shape;
    Object: object;
    Nested: nested;
    Schemaless: schemaless = "flattened";
    Join: join;
    Percolator: percolator;
    RankFeature: rank_feature;
    RankFeatures: rank_features;
    SparseVector: sparse_vector;
    Vector: dense_vector;
}

/// What a mapping parameter's value may be.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Boolean,
    Number,
    Text,
    /// A literal, or a list of them.
    Any,
    /// `name(key = value)`, or JSON in a string.
    Json,
}

macro_rules! parameters {
    ($($form:ident: $($name:ident)*;)*) => {
        pub const PARAMETERS: &[(&str, Form)] = &[$($((stringify!($name), Form::$form),)*)*];
    };
}

parameters! {
    Boolean: coerce doc_values eager_global_ordinals enabled fielddata ignore_malformed
        ignore_z_value include_in_parent include_in_root index index_phrases norms
        positive_score_impact preserve_position_increments preserve_separators
        split_queries_on_whitespace store subobjects;
    Number: depth_limit dims ignore_above max_input_length max_shingle_size
        position_increment_gap scaling_factor;
    Text: analyzer element_type format locale normalizer orientation search_analyzer
        search_quote_analyzer similarity term_vector value;
    Any: copy_to dynamic index_options null_value;
    Json: contexts fielddata_frequency_filter index_prefixes meta relations;
}

/// Parameters that belong to one engine type, which the attribute must then name.
pub const OWNED_PARAMETERS: &[(&str, &str)] = &[
    ("scaling_factor", "scaled_float"),
    ("value", "constant_keyword"),
    ("include_in_parent", "nested"),
    ("include_in_root", "nested"),
];

/// Parameters that an engine type cannot do without, with an example.
pub const REQUIRED_PARAMETERS: &[(&str, &str, &str)] = &[
    ("scaled_float", "scaling_factor", "scaling_factor = 100"),
    ("token_count", "analyzer", "analyzer = \"standard\""),
    ("join", "relations", "relations(question = \"answer\")"),
];

/// Words of a mapping that are neither a type nor a parameter.
pub const MAPPING_WORDS: &[&str] = &["alias", "fields", "passthrough", "raw", "type", "write_as"];

pub const FIELD_WORDS: &[&str] = &[
    "created_at",
    "embed",
    "external_version",
    "id",
    "routing",
    "search",
    "tenant",
    "updated_at",
    "validate",
    "version",
    "write_null",
];

pub const TENANT_WORDS: &[&str] = &["keep_ids", "routed"];

pub const EMBED_WORDS: &[&str] = &["dims", "from", "index_options"];

pub const SEARCH_WORDS: &[&str] = &["language", "title", "weight"];

/// Those that every engine has a stemmer and stop words for, and those that need neither.
pub const LANGUAGES: &[&str] = &[
    "arabic",
    "armenian",
    "basque",
    "bengali",
    "brazilian",
    "bulgarian",
    "catalan",
    "chinese",
    "czech",
    "danish",
    "dutch",
    "english",
    "estonian",
    "finnish",
    "french",
    "galician",
    "german",
    "greek",
    "hindi",
    "hungarian",
    "indonesian",
    "irish",
    "italian",
    "japanese",
    "korean",
    "latvian",
    "lithuanian",
    "none",
    "norwegian",
    "portuguese",
    "romanian",
    "russian",
    "sorani",
    "spanish",
    "swedish",
    "thai",
    "turkish",
];

pub const OBJECT_WORDS: &[&str] = &["crate", "dynamic", "raw", "validate", "write_nulls"];

pub const DOCUMENT_WORDS: &[&str] = &[
    "analysis",
    "data_stream",
    "dynamic_templates",
    "hooks",
    "index",
    "index_with",
    "language",
    "managed",
    "retain",
    "revision",
    "rollover",
    "runtime_index",
    "settings",
];

pub const RULES: &[&str] = &[
    "custom", "each", "email", "length", "one_of", "range", "regex", "required", "url",
];

/// What people write for a thing that has another name here.
pub const OTHER_NAMES: &[(&str, &str)] = &[
    ("flattened", "schemaless"),
    ("flat_object", "schemaless"),
    ("knn_vector", "dense_vector"),
    ("vector", "dense_vector"),
    ("dimension", "dims"),
    ("string", "text"),
    ("primary_key", "id"),
    ("rename", "#[serde(rename = \"…\")]"),
    ("skip", "#[serde(skip)]"),
    ("flatten", "#[serde(flatten)]"),
    ("default", "#[serde(default)]"),
    ("shards", "settings(number_of_shards = …)"),
    ("replicas", "settings(number_of_replicas = …)"),
];

/// The engine keeps these beside the source and refuses them in it.
pub const METADATA_FIELDS: &[&str] = &[
    "_field_names",
    "_id",
    "_ignored",
    "_index",
    "_nested_path",
    "_primary_term",
    "_routing",
    "_seq_no",
    "_source",
    "_version",
];

#[cfg(test)]
mod tests {
    use super::*;

    fn missing_from(files: [&str; 2]) -> Vec<&'static str> {
        let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
        let text = files.map(|file| std::fs::read_to_string(root.join(file)).unwrap());
        let text = text.join(" ");
        let found: Vec<&str> = text
            .split(|letter: char| !letter.is_alphanumeric() && letter != '_')
            .collect();
        let types = ENGINE_TYPES.iter().map(|engine_type| engine_type.word);
        let parameters = PARAMETERS.iter().map(|(name, _)| *name);
        let others = [
            MAPPING_WORDS,
            FIELD_WORDS,
            TENANT_WORDS,
            EMBED_WORDS,
            SEARCH_WORDS,
            OBJECT_WORDS,
            DOCUMENT_WORDS,
            RULES,
        ];
        let words = types.chain(parameters).chain(others.concat());
        words.filter(|word| !found.contains(word)).collect()
    }

    #[test]
    fn every_word_is_pinned_by_a_test() {
        let tests = [
            "esodm/tests/engine/model/grammar.rs",
            "esodm/tests/engine/model/integrations.rs",
        ];
        assert_eq!(missing_from(tests), [""; 0]);
    }

    #[test]
    fn every_word_is_in_the_manual() {
        let pages = ["docs/models.md", "docs/validation.md"];
        assert_eq!(missing_from(pages), [""; 0]);
    }
}
