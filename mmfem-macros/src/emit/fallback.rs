//! Writes where a call on a form ends up if a field has the wrong type.
//!
//! The form then lacks its traits. Rustc would report a missing method, show the whole macro, and suggest any trait
//! that has a method of that name. So the form dereferences to a wrapper, which rustc tries last. The wrapper's methods
//! always exist, and their bounds point at the field's declaration.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{format_ident, quote};
use syn::ext::IdentExt;

pub(super) struct Fallback<'a> {
    pub form: &'a Ident,
    /// The form's type parameters.
    pub parameters: TokenStream,
    pub bounds: Vec<TokenStream>,
    /// The traits that the form has where the bounds hold.
    pub capabilities: Vec<&'static str>,
    pub dimension: &'a TokenStream,
    /// Its declaration, with a comma, unless it is a literal.
    pub dimension_parameter: Option<&'a TokenStream>,
}

/// A method of one of the runtime's traits.
struct Method {
    owner: &'static str,
    name: &'static str,
    arguments: Vec<TokenStream>,
    result: TokenStream,
}

/// The usual first calls on a form.
fn methods(dimension: &TokenStream) -> [Method; 9] {
    let space = quote!(&::mmfem::Space<#dimension>);
    let conditions = quote!(&[::mmfem::Dirichlet<'_, #dimension>]);
    let function = quote!(::mmfem::Function<#dimension>);
    let unknown = quote!(&#function);
    let matrix = quote!(::mmfem::Matrix<#dimension>);
    let vector = quote!(::mmfem::Vector<#dimension>);
    let method = |owner, name, arguments: &[&TokenStream], result: &TokenStream| Method {
        owner,
        name,
        arguments: arguments.iter().copied().cloned().collect(),
        result: result.clone(),
    };
    [
        method("BilinearForm", "matrix", &[&space], &matrix),
        method("BilinearForm", "reassemble", &[&quote!(&mut #matrix)], &quote!(())),
        method("LinearForm", "vector", &[&space], &vector),
        method("LinearProblem", "solve", &[&space, &conditions], &function),
        method(
            "LinearProblem",
            "solve_with",
            &[&space, &conditions, &quote!(&::mmfem::SolverOptions)],
            &quote!((#function, ::mmfem::SolveReport)),
        ),
        method("NonlinearProblem", "residual", &[&unknown], &vector),
        method("NonlinearProblem", "jacobian", &[&unknown], &matrix),
        method("NonlinearProblem", "solve", &[&unknown, &conditions], &function),
        method(
            "NonlinearProblem",
            "solve_with",
            &[&unknown, &conditions, &quote!(&::mmfem::NewtonOptions)],
            &quote!((#function, ::mmfem::NewtonReport)),
        ),
    ]
}

/// `tokens` as before, but errors show them at `place`.
pub(super) fn located_at(place: &Ident, tokens: TokenStream) -> TokenStream {
    let locate = |mut token: TokenTree| {
        token.set_span(token.span().located_at(place.span()));
        token
    };
    tokens.into_iter().map(locate).collect()
}

impl Fallback<'_> {
    pub(super) fn tokens(&self) -> TokenStream {
        let Self { form, parameters, .. } = self;
        let wrapper = format_ident!("CallOn{}", form.unraw(), span = Span::call_site());
        let methods = self.methods();
        if methods.is_empty() {
            return methods;
        }
        quote! {
            #[doc(hidden)]
            #[derive(::mmfem::__private::bytemuck::TransparentWrapper)]
            #[bytemuck(crate = "::mmfem::__private::bytemuck")]
            #[repr(transparent)]
            pub struct #wrapper<#parameters>(#form<#parameters>);

            #[doc(hidden)]
            #[automatically_derived]
            impl<#parameters> ::core::ops::Deref for #form<#parameters> {
                type Target = #wrapper<#parameters>;

                fn deref(&self) -> &Self::Target {
                    ::mmfem::__private::bytemuck::TransparentWrapper::wrap_ref(self)
                }
            }

            #[doc(hidden)]
            #[allow(dead_code)]
            impl<#parameters> #wrapper<#parameters> { #methods }
        }
    }

    fn methods(&self) -> TokenStream {
        let Self { form, parameters, bounds, dimension, dimension_parameter, .. } = self;
        let has = |owner| self.capabilities.contains(&owner);
        let is_nonlinear = has("NonlinearProblem");
        let mut tokens = TokenStream::new();
        if !bounds.is_empty() {
            let own =
                |method: &Method| has(method.owner) && !(is_nonlinear && method.owner == "LinearProblem");
            for method in methods(dimension).into_iter().filter(own) {
                tokens.extend(self.forward(&method, quote!(#dimension_parameter), quote!(#(#bounds),*)));
            }
        }
        if !is_nonlinear && !has("LinearProblem") {
            // The bound never holds, and its message says what the form lacks. It must be generic to be allowed.
            let any = format_ident!("DimensionOf{}", form.unraw(), span = Span::call_site());
            let bound = located_at(form, quote!(#form<#parameters>: ::mmfem::LinearProblem<#any>));
            for method in methods(&quote!(#any)).iter().filter(|method| method.owner == "LinearProblem") {
                tokens.extend(self.forward(method, quote!(const #any: usize), bound.clone()));
            }
        }
        tokens
    }

    fn forward(&self, method: &Method, generics: TokenStream, bounds: TokenStream) -> TokenStream {
        let Method { arguments, result, .. } = method;
        let owner = format_ident!("{}", method.owner);
        let name = Ident::new(method.name, Span::call_site().located_at(self.form.span()));
        let names: Vec<_> =
            (0..arguments.len()).map(|position| format_ident!("__argument{position}")).collect();
        quote! {
            pub fn #name<#generics>(&self, #(#names: #arguments),*) -> ::mmfem::Result<#result> where #bounds {
                ::mmfem::#owner::#name(&self.0, #(#names),*)
            }
        }
    }
}
