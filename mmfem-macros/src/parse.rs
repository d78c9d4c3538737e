//! Tokens to syntax. Each statement is parsed alone, so that one mistake does not hide the next.

use proc_macro2::{Punct, Spacing, TokenStream, TokenTree};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::{Attribute, Expr, Ident, LitInt, Path, Token, Visibility, braced, parenthesized, token};

use crate::diagnostics::{Errors, suggestion};

const KEYWORDS: [&str; 17] = [
    "cell",
    "degree",
    "trial",
    "test",
    "unknown",
    "constant",
    "given",
    "marker",
    "let",
    "use",
    "bilinear",
    "linear",
    "residual",
    "energy",
    "functional",
    "expression",
    "matrix_free",
];

/// A form as it was written.
pub(crate) struct Form {
    pub attributes: Vec<Attribute>,
    pub visibility: Visibility,
    pub name: Ident,
    pub statements: Vec<Statement>,
    /// Whether a statement was lost to a syntax error, so that names may be missing.
    pub incomplete: bool,
}

pub(crate) struct Statement {
    pub attributes: Vec<Attribute>,
    pub keyword: Ident,
    pub content: Content,
}

pub(crate) enum Content {
    Cells(Vec<Ident>),
    Degree {
        name: Ident,
        first: LitInt,
        last: LitInt,
    },
    /// Names with their types. Markers have none.
    Declarations(Vec<(Ident, Option<Type>)>),
    Let(Ident, Expr),
    /// The subform's statements are filled in once its macro has handed them over.
    Use {
        name: Ident,
        path: Path,
        statements: Vec<Statement>,
    },
    /// A form, functional or expression. The name of a form is its keyword.
    Definition(Role, Ident, Expr),
    /// Asks for action kernels.
    MatrixFree,
}

/// What a definition defines.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Bilinear,
    Linear,
    Residual,
    Energy,
    Functional,
    Expression,
}

impl Role {
    pub(crate) fn is_nonlinear(self) -> bool {
        matches!(self, Role::Residual | Role::Energy)
    }

    /// Whether it gives the form a method of its own name.
    pub(crate) fn is_method(self) -> bool {
        matches!(self, Role::Energy | Role::Functional | Role::Expression)
    }
}

/// `Scalar`, `Lagrange(p)` and the like.
#[derive(Clone)]
pub(crate) struct Type {
    pub name: Ident,
    pub degree: Option<Expr>,
}

impl Parse for Type {
    fn parse(input: ParseStream<'_>) -> syn::Result<Type> {
        let name = input.parse()?;
        if !input.peek(token::Paren) {
            return Ok(Type { name, degree: None });
        }
        let inside;
        parenthesized!(inside in input);
        Ok(Type { name, degree: Some(inside.parse()?) })
    }
}

pub(crate) fn form(tokens: TokenStream, errors: &mut Errors) -> syn::Result<Form> {
    let header = |input: ParseStream<'_>| {
        let (attributes, visibility) = (input.call(Attribute::parse_outer)?, input.parse()?);
        if !(input.peek(Ident) && input.peek2(token::Brace)) {
            return Err(input.error("expected a name and braces, as in `pub Poisson { … }`"));
        }
        let name = input.parse()?;
        let body;
        braced!(body in input);
        if !input.is_empty() {
            return Err(input.error("`form!` holds one form: give the next a `form!` of its own"));
        }
        Ok((attributes, visibility, name, body.parse()?))
    };
    let (attributes, visibility, name, body) = header.parse2(tokens)?;
    let (statements, incomplete) = statements(body, errors);
    Ok(Form { attributes, visibility, name, statements, incomplete })
}

/// The statements that could be parsed, and whether any was lost.
pub(crate) fn statements(tokens: TokenStream, errors: &mut Errors) -> (Vec<Statement>, bool) {
    let (mut statements, mut incomplete) = (Vec::new(), false);
    for tokens in split_at_semicolons(tokens) {
        match (|input: ParseStream<'_>| statement(input, errors, &mut incomplete)).parse2(tokens) {
            Ok(statement) => statements.push(statement),
            Err(error) => {
                errors.push(error);
                incomplete = true;
            }
        }
    }
    (statements, incomplete)
}

/// Each piece ends in its semicolon, which gives an error at its end a place to point at.
pub(crate) fn split_at_semicolons(tokens: TokenStream) -> Vec<TokenStream> {
    let is_end = |token: &TokenTree| matches!(token, TokenTree::Punct(punct) if punct.as_char() == ';');
    let mut tokens: Vec<TokenTree> = tokens.into_iter().collect();
    if let Some(last) = tokens.last().filter(|last| !is_end(last)) {
        let mut end = Punct::new(';', Spacing::Alone);
        end.set_span(last.span());
        tokens.push(end.into());
    }
    let pieces = tokens.split_inclusive(is_end).filter(|piece| piece.len() > 1);
    pieces.map(|piece| piece.iter().cloned().collect()).collect()
}

fn statement(input: ParseStream<'_>, errors: &mut Errors, incomplete: &mut bool) -> syn::Result<Statement> {
    let attributes = input.call(Attribute::parse_outer)?;
    let keyword = input.call(Ident::parse_any)?;
    // A broken right-hand side still defines its name, which the stand-in needs.
    let mut value = || {
        input.parse::<Token![=]>()?;
        let tokens = input.parse()?;
        syn::Result::Ok(terminated_expression.parse2(tokens).unwrap_or_else(|error| {
            errors.push(error);
            *incomplete = true;
            Expr::Verbatim(TokenStream::new())
        }))
    };
    let content = match keyword.to_string().as_str() {
        "cell" => cells(input)?,
        "degree" => degree(input)?,
        "trial" | "test" | "unknown" | "constant" | "given" | "marker" => declarations(input)?,
        "use" => import(input)?,
        "let" => Content::Let(input.parse()?, value()?),
        "bilinear" => Content::Definition(Role::Bilinear, keyword.clone(), value()?),
        "linear" => Content::Definition(Role::Linear, keyword.clone(), value()?),
        "residual" => Content::Definition(Role::Residual, keyword.clone(), value()?),
        "energy" => Content::Definition(Role::Energy, keyword.clone(), value()?),
        "functional" if input.peek(Token![=]) => {
            return Err(input.error("a functional needs a name, as in `functional area = 1 * dx_visible;`"));
        }
        "functional" => Content::Definition(Role::Functional, input.parse()?, value()?),
        "expression" if input.peek(Token![=]) => {
            return Err(input.error("an expression needs a name, as in `expression speed = norm(u);`"));
        }
        "expression" => Content::Definition(Role::Expression, input.parse()?, value()?),
        "matrix_free" => input.parse::<Token![;]>().map(|_| Content::MatrixFree)?,
        other => {
            let remedy = suggestion(other, KEYWORDS)
                .unwrap_or_else(|| format!("a statement starts with one of `{}`", KEYWORDS.join("`, `")));
            return Err(syn::Error::new(keyword.span(), format!("unknown statement `{other}`: {remedy}")));
        }
    };
    Ok(Statement { attributes, keyword, content })
}

pub(crate) fn terminated_expression(input: ParseStream<'_>) -> syn::Result<Expr> {
    let expression = input.parse()?;
    input.parse::<Token![;]>()?;
    Ok(expression)
}

fn cells(input: ParseStream<'_>) -> syn::Result<Content> {
    input.parse::<Token![:]>()?;
    let cells = Punctuated::<Ident, Token![|]>::parse_separated_nonempty(input)?;
    input.parse::<Token![;]>()?;
    Ok(Content::Cells(cells.into_iter().collect()))
}

fn degree(input: ParseStream<'_>) -> syn::Result<Content> {
    let parse = || {
        let name = input.parse()?;
        input.parse::<Token![:]>()?;
        let first: LitInt = input.parse()?;
        let last =
            if input.parse::<Option<Token![..=]>>()?.is_some() { input.parse()? } else { first.clone() };
        input.parse::<Token![;]>()?;
        syn::Result::Ok(Content::Degree { name, first, last })
    };
    parse().map_err(|error| syn::Error::new(error.span(), "expected `degree p: 2;` or `degree p: 1..=4;`"))
}

/// `a, b: Scalar, c: Vector;`
fn declarations(input: ParseStream<'_>) -> syn::Result<Content> {
    let (mut declared, mut names) = (Vec::new(), Vec::new());
    loop {
        names.push(input.parse::<Ident>()?);
        if input.parse::<Option<Token![:]>>()?.is_some() {
            let shared: Type = input.parse()?;
            declared.extend(names.drain(..).map(|name| (name, Some(shared.clone()))));
        }
        if input.parse::<Option<Token![,]>>()?.is_none() {
            break;
        }
    }
    input.parse::<Token![;]>()?;
    declared.extend(names.into_iter().map(|name| (name, None)));
    Ok(Content::Declarations(declared))
}

/// `path::name;` or `path::name as other;`
fn import(input: ParseStream<'_>) -> syn::Result<Content> {
    let path = input.call(Path::parse_mod_style)?;
    let name = match input.parse::<Option<Token![as]>>()? {
        Some(_) => input.parse()?,
        None => path.segments[path.segments.len() - 1].ident.clone(),
    };
    input.parse::<Token![;]>()?;
    Ok(Content::Use { name, path, statements: Vec::new() })
}
