//! The entries of an attribute: `word`, `word = value` and `word(…)`.

use proc_macro2::{Span, TokenStream};
use serde_json::{Map, Value};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::{Attribute, Error, Expr, Ident, Lit, LitStr, Result, Token, UnOp};

use crate::errors::{Errors, nearest};
use crate::grammar::OTHER_NAMES;

pub struct Item {
    pub name: String,
    pub span: Span,
    content: Content,
}

enum Content {
    Flag,
    Value(Box<Expr>),
    List(TokenStream),
}

impl Parse for Item {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        let (name, span) = if input.peek(LitStr) {
            input
                .parse::<LitStr>()
                .map(|key| (key.value(), key.span()))?
        } else {
            let ident = Ident::parse_any(input).map_err(|_| {
                input.error("expected a word, as in `#[es(text, analyzer = \"english\")]`")
            })?;
            (ident.unraw().to_string(), ident.span())
        };
        let content = if input.parse::<Option<Token![=]>>()?.is_some() {
            Content::Value(input.parse()?)
        } else if input.peek(syn::token::Paren) {
            let inner;
            syn::parenthesized!(inner in input);
            Content::List(inner.parse()?)
        } else {
            Content::Flag
        };
        Ok(Self {
            name,
            span,
            content,
        })
    }
}

/// The entries of every `#[es(…)]` among these attributes.
pub fn items(attributes: &[Attribute], errors: &mut Errors) -> Vec<Item> {
    let ours = attributes
        .iter()
        .filter(|attribute| attribute.path().is_ident("es"));
    let lists = ours.map(|attribute| {
        attribute.parse_args_with(Punctuated::<Item, Token![,]>::parse_terminated)
    });
    let all: Vec<Item> = lists
        .filter_map(|list| errors.keep(list))
        .flatten()
        .collect();
    without_repeats(all, errors)
}

fn without_repeats(items: Vec<Item>, errors: &mut Errors) -> Vec<Item> {
    let mut kept: Vec<Item> = Vec::new();
    for item in items {
        let repeatable = matches!(item.name.as_str(), "validate" | "custom");
        if !repeatable && kept.iter().any(|known| known.name == item.name) {
            errors.at(
                item.span,
                format!("`{}` is given twice; remove one", item.name),
            );
        } else {
            kept.push(item);
        }
    }
    kept
}

impl Item {
    /// A bare word that another one stands for.
    pub fn implied(name: &str, span: Span) -> Self {
        Self {
            name: name.into(),
            span,
            content: Content::Flag,
        }
    }

    pub fn error(&self, message: impl std::fmt::Display) -> Error {
        Error::new(self.span, message)
    }

    /// The error for a word that is not one of `known`, which are words of a `place`.
    pub fn unknown<'a>(&self, place: &str, known: impl IntoIterator<Item = &'a str>) -> Error {
        let name = &self.name;
        let known: Vec<&str> = known.into_iter().collect();
        let other = OTHER_NAMES.iter().find(|(theirs, _)| theirs == name);
        let help = match other
            .map(|(_, ours)| *ours)
            .or_else(|| nearest(name, known.iter().copied()))
        {
            Some(meant) => format!("did you mean `{meant}`?"),
            None if known.len() <= 20 => format!("use one of `{}`", known.join("`, `")),
            None => "pass any other parameter in `raw = r#\"{…}\"#`".to_owned(),
        };
        self.error(format!("unknown {place} `{name}`; {help}"))
    }

    pub fn ident(&self) -> Ident {
        crate::names::identifier(&self.name, self.span)
    }

    pub fn is_flag(&self) -> bool {
        matches!(self.content, Content::Flag)
    }

    pub fn is_list(&self) -> bool {
        matches!(self.content, Content::List(_))
    }

    pub fn flag(&self) -> Result<Span> {
        match self.content {
            Content::Flag => Ok(self.span),
            _ => Err(self.error(format!("`{0}` takes no value; write just `{0}`", self.name))),
        }
    }

    pub fn expr(&self) -> Result<&Expr> {
        match &self.content {
            Content::Value(value) => Ok(ungrouped(value)),
            _ => Err(self.error(format!("`{0}` needs a value: `{0} = …`", self.name))),
        }
    }

    /// A function's path, bare or in quotes as serde has it.
    pub fn function(&self) -> Result<Expr> {
        self.string()
            .map_or_else(|_| self.expr().cloned(), |quoted| quoted.parse())
    }

    pub fn string(&self) -> Result<LitStr> {
        match self.expr()? {
            Expr::Lit(syn::ExprLit {
                lit: Lit::Str(text),
                ..
            }) => Ok(text.clone()),
            other => Err(Error::new_spanned(
                other,
                format!("`{}` takes a string in quotes", self.name),
            )),
        }
    }

    /// A bare word counts as `true`.
    pub fn boolean(&self) -> Result<bool> {
        let wrong = || self.misfit("`true` or `false`");
        self.json()?.as_bool().ok_or_else(wrong)
    }

    /// The error for a value of the wrong form.
    pub fn misfit(&self, expected: &str) -> Error {
        let message = format!("`{}` takes {expected}", self.name);
        match self.expr() {
            Ok(value) => Error::new_spanned(value, message),
            Err(_) => self.error(message),
        }
    }

    fn parenthesised<T: Parse>(&self) -> Result<Vec<T>> {
        let Content::List(tokens) = &self.content else {
            return Err(self.error(format!("`{0}` takes a list: `{0}(…)`", self.name)));
        };
        let list = Punctuated::<T, Token![,]>::parse_terminated.parse2(tokens.clone())?;
        Ok(list.into_iter().collect())
    }

    pub fn list(&self, errors: &mut Errors) -> Vec<Item> {
        let items = errors.keep(self.parenthesised()).unwrap_or_default();
        without_repeats(items, errors)
    }

    pub fn values(&self) -> Result<Vec<Expr>> {
        self.parenthesised()
    }

    /// The value as JSON: literals, arrays of them, and `(…)` as an object.
    pub fn json(&self) -> Result<Value> {
        match &self.content {
            Content::Flag => Ok(Value::Bool(true)),
            Content::Value(value) => literal(value),
            Content::List(_) => {
                let entries = self.parenthesised::<Item>()?.into_iter();
                entries
                    .map(|entry| Ok((entry.name.clone(), entry.json()?)))
                    .collect()
            }
        }
    }

    /// Like [`json`](Self::json), but a string holds JSON text.
    pub fn structured(&self) -> Result<Value> {
        match self.json()? {
            Value::String(text) => serde_json::from_str(&text)
                .map_err(|error| self.misfit(&format!("valid JSON, and this is not: {error}"))),
            value => Ok(value),
        }
    }

    pub fn object(&self) -> Result<Map<String, Value>> {
        match self.structured()? {
            Value::Object(object) => Ok(object),
            _ => Err(self.misfit("a JSON object")),
        }
    }
}

/// A value that came through a `macro_rules!` variable sits in invisible brackets.
fn ungrouped(value: &Expr) -> &Expr {
    match value {
        Expr::Group(group) => ungrouped(&group.expr),
        _ => value,
    }
}

pub fn literal(value: &Expr) -> Result<Value> {
    let wrong = || {
        Error::new_spanned(
            value,
            "expected a string, a number, `true`, `false` or a list of them",
        )
    };
    let number =
        |digits: &str| serde_json::from_str(digits.trim_end_matches('.')).map_err(|_| wrong());
    match ungrouped(value) {
        Expr::Lit(literal) => match &literal.lit {
            Lit::Str(text) => Ok(text.value().into()),
            Lit::Bool(flag) => Ok(flag.value.into()),
            Lit::Int(whole) => number(whole.base10_digits()),
            Lit::Float(float) => number(float.base10_digits()),
            _ => Err(wrong()),
        },
        Expr::Unary(negative) if matches!(negative.op, UnOp::Neg(_)) => {
            number(&format!("-{}", literal(&negative.expr)?))
        }
        Expr::Array(list) => list.elems.iter().map(literal).collect(),
        _ => Err(wrong()),
    }
}
