//! A query without its type: a Boolean tree over JSON leaves.

use crate::model::mapping::Node;
use crate::request_json::{Json, object};
use crate::{Error, ErrorKind};

/// Far beyond what engines run by default, and far within the stack.
const DEEPEST: u8 = 100;

/// The default `index.max_terms_count`.
const MOST_TERMS: usize = 65_536;

/// Engines refuse a query of more than 1,024 clauses, so a longer list of alternatives than this
/// has its exact matches gathered into `terms` queries.
const MOST_ALTERNATIVES: usize = 500;

/// What the types cannot know about a query's parts: which nested field they lie in, and how
/// deeply they are stacked.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Extent {
    nested: Option<&'static str>,
    stray: Option<&'static str>,
    depth: u8,
}

impl Extent {
    pub(super) fn of(node: &Node) -> Self {
        Self {
            nested: node.nested_path(),
            ..Self::default()
        }
    }

    pub(super) fn merge(&mut self, other: Self) {
        self.nested = self.nested.or(other.nested);
        let stray = other.nested.filter(|_| other.nested != self.nested);
        self.stray = self.stray.or(other.stray).or(stray);
        self.depth = self.depth.max(other.depth);
    }

    /// Takes a query in as a part.
    pub(super) fn admit(&mut self, clause: Clause) -> Json {
        self.merge(clause.extent.deeper());
        clause.into_json()
    }

    /// Takes in a query on the objects of the nested field at `path`.
    pub(super) fn admit_nested(&mut self, path: &'static str, clause: Clause) -> Json {
        self.depth = self.depth.max(clause.extent.deeper().depth);
        clause.into_json_within(Some(path))
    }

    fn deeper(mut self) -> Self {
        self.depth = self.depth.saturating_add(1);
        self
    }

    /// The JSON, if its fields lie in the nested field at `path`. One struct that is used at two
    /// paths has one scope type, so the compiler cannot tell.
    pub(super) fn confine(self, path: Option<&str>, json: Json) -> Json {
        let foreign = self.nested.filter(|_| self.nested != path).or(self.stray);
        match foreign {
            Some(foreign) => Json::Invalid(outside(foreign, path)),
            None => json,
        }
    }

    fn fault(self) -> Option<Error> {
        if self.depth > DEEPEST {
            let message = format!(
                "the query is stacked more than {DEEPEST} levels deep; \
                 gather its parts with `Query::all_of` or `Query::any_of`"
            );
            return Some(Error::new(ErrorKind::LimitExceeded, message));
        }
        self.stray.map(|stray| outside(stray, self.nested))
    }
}

fn outside(nested: &str, place: Option<&str>) -> Error {
    let place = place.map_or("the document".to_owned(), |path| format!("`{path}`"));
    Error::invalid(format!(
        "a field of the nested `{nested}` is used on {place}, where it matches nothing; \
         use the handles that the closure is given"
    ))
}

#[derive(Debug, Clone)]
enum Expression {
    Leaf(Json),
    Term(&'static str, Json),
    And(Vec<Expression>),
    Or(Vec<Expression>),
    Not(Box<Expression>),
}

#[derive(Debug, Clone)]
pub(crate) struct Clause {
    tree: Expression,
    extent: Extent,
}

impl Default for Clause {
    fn default() -> Self {
        Self::new(Expression::And(Vec::new()), Extent::default())
    }
}

impl Clause {
    fn new(tree: Expression, extent: Extent) -> Self {
        match extent.fault() {
            Some(error) => Self::invalid(error),
            None => Self { tree, extent },
        }
    }

    pub(super) fn none() -> Self {
        Self::new(Expression::Or(Vec::new()), Extent::default())
    }

    pub(super) fn invalid(error: Error) -> Self {
        Self::leaf(Json::Invalid(error), Extent::default())
    }

    pub(super) fn leaf(json: Json, extent: Extent) -> Self {
        Self::new(Expression::Leaf(json), extent)
    }

    pub(super) fn term(node: &Node, value: Json) -> Self {
        Self::new(Expression::Term(node.exact_path(), value), Extent::of(node))
    }

    /// Any of these values, in as many `terms` queries as the engine's limit asks for.
    pub(super) fn terms(path: &str, values: Vec<Json>, extent: Extent) -> Self {
        Self::new(Expression::Or(terms(path, values).collect()), extent)
    }

    pub(crate) fn is_all(&self) -> bool {
        matches!(&self.tree, Expression::And(parts) if parts.is_empty())
    }

    pub(crate) fn and(self, other: Self) -> Self {
        self.combine(other, Expression::And, |tree| match tree {
            Expression::And(parts) => Ok(parts),
            other => Err(other),
        })
    }

    pub(crate) fn or(self, other: Self) -> Self {
        self.combine(other, Expression::Or, |tree| match tree {
            Expression::Or(parts) => Ok(parts),
            other => Err(other),
        })
    }

    /// Joins two trees, and keeps a chain of one operator flat.
    fn combine(
        self,
        other: Self,
        join: fn(Vec<Expression>) -> Expression,
        split: fn(Expression) -> Result<Vec<Expression>, Expression>,
    ) -> Self {
        let mut extent = Extent::default();
        let [mut parts, more] = [self, other].map(|clause| match split(clause.tree) {
            Ok(parts) => {
                extent.merge(clause.extent);
                parts
            }
            Err(tree) => {
                extent.merge(clause.extent.deeper());
                vec![tree]
            }
        });
        parts.extend(more);
        Self::new(join(parts), extent)
    }

    pub(crate) fn negate(mut self) -> Self {
        match self.tree {
            Expression::Not(inner) => {
                self.extent.depth -= 1;
                Self::new(*inner, self.extent)
            }
            tree => Self::new(Expression::Not(Box::new(tree)), self.extent.deeper()),
        }
    }

    /// Makes this query a part of another.
    pub(super) fn wrap(self, outer: impl FnOnce(Json) -> Json) -> Self {
        let mut extent = Extent::default();
        let json = outer(extent.admit(self));
        Self::leaf(json, extent)
    }

    pub(crate) fn into_json(self) -> Json {
        self.tree.into_json()
    }

    pub(crate) fn into_json_within(self, nested_path: Option<&str>) -> Json {
        self.extent.confine(nested_path, self.tree.into_json())
    }
}

impl Expression {
    fn into_json(self) -> Json {
        match self {
            Self::Leaf(json) => json,
            Self::Term(path, value) => {
                object! { "term" => object! { path => object! { "value" => value } } }
            }
            Self::And(parts) if parts.is_empty() => object! { "match_all" => object! {} },
            Self::Or(parts) if parts.is_empty() => object! { "match_none" => object! {} },
            Self::And(mut parts) | Self::Or(mut parts) if parts.len() == 1 => {
                parts.remove(0).into_json()
            }
            Self::And(parts) => conjunction(parts),
            Self::Not(_) => conjunction(vec![self]),
            Self::Or(parts) => object! {
                "bool" => object! { "should" => alternatives(parts), "minimum_should_match" => 1 }
            },
        }
    }
}

fn conjunction(parts: Vec<Expression>) -> Json {
    let (mut required, mut excluded) = (Vec::new(), Vec::new());
    for part in parts {
        match part {
            Expression::Not(inner) => excluded.push(*inner),
            other => required.push(other.into_json()),
        }
    }
    let filled = |list: Vec<Json>| (!list.is_empty()).then_some(list);
    let body = object! {}
        .with_some("must", filled(required))
        .with_some("must_not", filled(alternatives(excluded)));
    object! { "bool" => body }
}

fn alternatives(parts: Vec<Expression>) -> Vec<Json> {
    let crowded = parts.len() > MOST_ALTERNATIVES;
    let mut gathered: Vec<(&str, Vec<Json>)> = Vec::new();
    let mut clauses = Vec::new();
    for part in parts {
        match part {
            Expression::Term(path, value) if crowded => {
                match gathered.iter_mut().find(|(known, _)| *known == path) {
                    Some((_, values)) => values.push(value),
                    None => gathered.push((path, vec![value])),
                }
            }
            other => clauses.push(other.into_json()),
        }
    }
    let gathered = gathered
        .into_iter()
        .flat_map(|(path, values)| terms(path, values));
    clauses.extend(gathered.map(Expression::into_json));
    clauses
}

fn terms(path: &str, values: Vec<Json>) -> impl Iterator<Item = Expression> {
    batches(values, MOST_TERMS).map(move |batch| {
        Expression::Leaf(object! { "terms" => object! { path.to_owned() => batch } })
    })
}

/// The values in lists of at most `size`.
pub(super) fn batches(values: Vec<Json>, size: usize) -> impl Iterator<Item = Vec<Json>> {
    let mut values = values.into_iter();
    std::iter::from_fn(move || {
        let batch: Vec<Json> = values.by_ref().take(size).collect();
        (!batch.is_empty()).then_some(batch)
    })
}
