//! Collects a form's mistakes, so that all are reported at once.

use std::fmt::Display;

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};

/// The tokens that an error points at.
pub(crate) type Site<'a> = &'a dyn ToTokens;

/// Stands for a value whose error is already reported. What depends on it stays silent.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Reported;

pub(crate) type Outcome<T> = Result<T, Reported>;

#[derive(Default)]
pub(crate) struct Errors {
    errors: Vec<syn::Error>,
    warnings: TokenStream,
}

impl Errors {
    /// Keeps one error for each place, as a closure may be evaluated many times.
    pub(crate) fn push(&mut self, error: syn::Error) -> Reported {
        let key = |error: &syn::Error| format!("{:?} {error}", error.span());
        let new = key(&error);
        if self.errors.iter().all(|known| key(known) != new) {
            self.errors.push(error);
        }
        Reported
    }

    pub(crate) fn report(&mut self, site: Site<'_>, message: impl Display) -> Reported {
        self.push(syn::Error::new_spanned(site, message))
    }

    pub(crate) fn fail<T>(&mut self, site: Site<'_>, message: impl Display) -> Outcome<T> {
        Err(self.report(site, message))
    }

    /// A macro can warn only through the use of something deprecated.
    pub(crate) fn warn(&mut self, name: &Ident, message: String) {
        self.warnings.extend(quote! {
            const _: () = {
                #[deprecated = #message]
                const fn #name() {}
                #name();
            };
        });
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.errors.is_empty()
    }

    pub(crate) fn into_tokens(self) -> TokenStream {
        self.errors.into_iter().map(syn::Error::into_compile_error).chain([self.warnings]).collect()
    }
}

/// "did you mean …?" with the candidate closest to `name`, if one is close.
pub(crate) fn suggestion<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let distance = |candidate: &str| strsim::osa_distance(&name.to_lowercase(), &candidate.to_lowercase());
    let closest = candidates.into_iter().min_by_key(|candidate| distance(candidate))?;
    (distance(closest) <= name.chars().count() / 3).then(|| format!("did you mean `{closest}`?"))
}

/// "a, b or c".
pub(crate) fn alternatives(choices: impl IntoIterator<Item = String>) -> String {
    let mut choices: Vec<String> = choices.into_iter().collect();
    let last = choices.pop().unwrap_or_default();
    if choices.is_empty() { last } else { format!("{} or {last}", choices.join(", ")) }
}
