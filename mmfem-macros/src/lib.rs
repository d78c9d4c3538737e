//! The form compiler of `mmfem`. Use its macros through that crate.
//!
//! | Pass | Takes | Gives |
//! |---|---|---|
//! | `parse` | tokens | statements |
//! | `check` | statements | the signature: declarations, cells and degrees |
//! | `lower` | the signature, a cell and a degree | a scalar integrand for each domain |
//! | `factorise` | integrands | factors of the arguments' derivatives, and quadrature degrees |
//! | `plan` | factors | the steps of each kernel |
//! | `emit` | steps | Rust |

mod check;
mod compile;
mod diagnostics;
mod emit;
mod factorise;
mod graph;
mod lower;
mod parse;
mod plan;
mod subform;
mod tensor;

use proc_macro::TokenStream;

use crate::diagnostics::Errors;

/// Compiles a variational form to a struct with vectorised kernels.
#[proc_macro]
pub fn form(tokens: TokenStream) -> TokenStream {
    let input = subform::Input::new(tokens.into());
    let mut errors = Errors::default();
    let mut form = match parse::form(input.form.clone(), &mut errors) {
        Ok(form) => form,
        Err(error) => return error.into_compile_error().into(),
    };
    if let Some(fetch) = input.resolve(&mut form, &mut errors) {
        return fetch.into();
    }
    let signature = check::check(&form, &mut errors);
    let compiled = compile::compile(&signature, &mut errors);
    let source = compiled.module.finish(&signature);
    // The compiler's own lexer is optimised, unlike the one that `proc_macro2` would run first.
    let module: TokenStream = source.parse().expect("generated code is made of valid tokens");
    let mut output = errors.into_tokens();
    output.extend(emit::interface(&signature, &compiled.returns, &source, module.into()));
    output.into()
}

/// Names expressions, usually closures, for forms to import with `use`.
#[proc_macro]
pub fn subform(tokens: TokenStream) -> TokenStream {
    let site = proc_macro::Span::call_site();
    subform::define(tokens.into(), &format!("{}:{}:{}", site.file(), site.line(), site.column())).into()
}
