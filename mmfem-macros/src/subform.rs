//! Expressions shared between forms.
//!
//! A macro cannot look up a path, but it can call one. So a subform is a `macro_rules!` that calls
//! `form!` back with its own statements added, and `form!` calls one for each `use` until it has all:
//!
//! ```text
//! form! { F { use a; } }  →  a! { [] F { use a; } }  →  form! { @[{ let a = …; }] F { use a; } }
//! ```

use std::hash::{DefaultHasher, Hash, Hasher};

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};
use syn::parse::{ParseStream, Parser};
use syn::{Attribute, Ident, Path, Token, Visibility};

use crate::diagnostics::Errors;
use crate::parse::{self, Content, Statement};

/// Each import takes two of the 128 levels of expansion that rustc allows.
const MAX_IMPORTS: usize = 48;

/// The input of `form!`: the subforms fetched so far, and what the user wrote.
pub(crate) struct Input {
    fetched: Vec<Group>,
    pub form: TokenStream,
}

impl Input {
    pub(crate) fn new(tokens: TokenStream) -> Input {
        let trees: Vec<TokenTree> = tokens.clone().into_iter().collect();
        match trees.as_slice() {
            [TokenTree::Punct(at), TokenTree::Group(list), form @ ..] if at.as_char() == '@' => {
                let group = |tree| if let TokenTree::Group(group) = tree { Some(group) } else { None };
                let fetched = list.stream().into_iter().filter_map(group).collect();
                Input { fetched, form: form.iter().cloned().collect() }
            }
            _ => Input { fetched: Vec::new(), form: tokens },
        }
    }

    /// Fills in every `use`, or returns the call that fetches the first one missing.
    pub(crate) fn resolve(&self, form: &mut parse::Form, errors: &mut Errors) -> Option<TokenStream> {
        let Input { fetched, form: tokens } = self;
        let missing = fill(&mut form.statements, &mut fetched.iter(), errors)?;
        if fetched.len() < MAX_IMPORTS {
            return Some(quote!(#missing! { [#(#fetched)*] #tokens }));
        }
        let message = format!("more than {MAX_IMPORTS} imports: check that no subform imports itself");
        errors.report(&missing, message);
        form.incomplete = true;
        None
    }
}

fn fill(
    statements: &mut [Statement],
    fetched: &mut std::slice::Iter<'_, Group>,
    errors: &mut Errors,
) -> Option<Path> {
    statements.iter_mut().find_map(|statement| {
        let Content::Use { path, statements, .. } = &mut statement.content else { return None };
        let Some(body) = fetched.next() else { return Some(path.clone()) };
        *statements = parse::statements(body.stream(), errors).0;
        fill(statements, fetched, errors)
    })
}

/// Expands `subform!`. `place` tells apart equal subforms that are exported from one crate.
pub(crate) fn define(tokens: TokenStream, place: &str) -> TokenStream {
    let mut errors = Errors::default();
    // A subform sees the imports and subforms above it in the same invocation.
    let mut scope = TokenStream::new();
    let mut macros = TokenStream::new();
    for tokens in parse::split_at_semicolons(tokens) {
        let item = |input: ParseStream<'_>| {
            if input.peek(Token![use]) {
                scope.extend(anchored_import(input)?);
                return Ok(());
            }
            let attributes = input.call(Attribute::parse_outer)?;
            let (visibility, name): (Visibility, Ident) = (input.parse()?, input.parse()?);
            input.parse::<Token![=]>()?;
            let value = parse::terminated_expression(input)?;
            scope.extend(quote!(let #name = #value;));
            macros.extend(callback(&attributes, &visibility, &name, &scope, place));
            Ok(())
        };
        if let Err(error) = item.parse2(tokens) {
            errors.push(error);
        }
    }
    macros.extend(errors.into_tokens());
    macros
}

/// An import whose path means the same wherever the subform is used.
fn anchored_import(input: ParseStream<'_>) -> syn::Result<TokenStream> {
    let keyword: Token![use] = input.parse()?;
    let anchor = if input.peek(Token![crate]) {
        input.parse::<Token![crate]>()?;
        quote!($crate)
    } else if input.peek(Token![::]) {
        TokenStream::new()
    } else {
        return Err(
            input.error("a subform is used from other modules: start this path with `crate::` or `::`")
        );
    };
    let rest: TokenStream = input.parse()?;
    Ok(quote!(#keyword #anchor #rest))
}

fn callback(
    attributes: &[Attribute],
    visibility: &Visibility,
    name: &Ident,
    scope: &TokenStream,
    place: &str,
) -> TokenStream {
    let mut hasher = DefaultHasher::new();
    (place, scope.to_string()).hash(&mut hasher);
    let hidden = format_ident!("__subform_{}_{:x}", name, hasher.finish());
    let export = matches!(visibility, Visibility::Public(_)).then(|| quote!(#[macro_export]));
    let body = Group::new(Delimiter::Brace, scope.to_token_stream());
    quote! {
        #[doc(hidden)]
        #[allow(non_local_definitions, unused_macros)]
        #export
        macro_rules! #hidden {
            ([$($fetched:tt)*] $($form:tt)*) => { ::mmfem::form! { @[$($fetched)* #body] $($form)* } };
        }
        #(#attributes)*
        #[doc(inline)]
        #[allow(unused_imports)]
        #visibility use #hidden as #name;
    }
}
