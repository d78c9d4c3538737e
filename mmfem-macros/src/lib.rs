//! The form compiler of `mmfem`. Use its macros through that crate.
//!
//! | Pass | Takes | Gives |
//! |---|---|---|
//! | `parse` | tokens | statements |
//! | `check` | statements | the signature: declarations, cells and degrees |
//! | `lower` | the signature, a cell and a degree | a scalar integrand for each domain |
//! | `glue` | the terms in `glued` | integrands that couple parts and steady cut cells |
//! | `factorise` | integrands | factors of the arguments' derivatives, and quadrature degrees |
//! | `plan` | factors | the steps of each kernel |
//! | `emit` | steps | Rust |

mod check;
mod compile;
mod diagnostics;
mod emit;
mod factorise;
mod glue;
mod graph;
mod lower;
mod monomials;
mod parse;
mod plan;
mod saddle;
mod subform;
mod tensor;
#[cfg(test)]
mod tests;

use proc_macro::TokenStream;

use crate::diagnostics::Errors;

/// Compiles a variational form to a struct with vectorised kernels.
///
/// The struct has a field for each `constant`, `given` and `marker`, and a method for each
/// `functional` and `expression`. It assembles and solves through the traits `BilinearForm`, `LinearForm`,
/// `LinearProblem` and `NonlinearProblem`. The language reference is `docs/language.md`.
///
/// ```text
/// form! {
///     pub Projection {
///         cell: Triangle | Tetrahedron;
///         degree p: 1..=2;
///         trial u: Lagrange(p);
///         test v: Lagrange(p);
///         given f: Scalar;
///
///         bilinear = u * v * dx_visible + jump(u) * jump(v) * dO_overlap(i, j);
///         linear = f * v * dx_visible;
///     }
/// }
/// ```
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
///
/// A subform sees its parameters, the built-in names, and what stands above it in the same `subform!`.
///
/// ```text
/// subform! {
///     pub penalty = |u, v, beta| beta / avg(h) * jump(u) * jump(v) * dS_interface(i, j);
/// }
/// ```
#[proc_macro]
pub fn subform(tokens: TokenStream) -> TokenStream {
    let site = proc_macro::Span::call_site();
    subform::define(tokens.into(), &format!("{}:{}:{}", site.file(), site.line(), site.column())).into()
}
