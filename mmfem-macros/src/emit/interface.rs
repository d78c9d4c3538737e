//! Writes what the user sees of a form: its struct, traits and methods.

use proc_macro2::{Literal, Span, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::Ident;
use syn::ext::IdentExt;

use super::fallback::{Fallback, located_at};
use crate::check::{Declaration, Definition, Kind, Signature};
use crate::parse::Role;

/// What a functional's method takes and gives.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Returns {
    pub rank: usize,
    pub uses_unknown: bool,
}

/// A field of the struct.
struct Input<'a> {
    declaration: &'a Declaration<'a>,
    /// Its type parameter. Scalar constants have none.
    parameter: Option<Ident>,
}

struct Interface<'a> {
    signature: &'a Signature<'a>,
    inputs: Vec<Input<'a>>,
    /// A literal, or the const parameter of a form for both cells.
    dimension: TokenStream,
    /// The declaration of that parameter, with a comma.
    dimension_parameter: Option<TokenStream>,
}

/// `module` is `source` as tokens.
pub(crate) fn interface(
    signature: &Signature<'_>,
    returns: &[Returns],
    source: &str,
    module: TokenStream,
) -> TokenStream {
    let interface = Interface::new(signature);
    let (definition, traits) = (interface.definition(), interface.traits());
    let fallback = interface.fallback();
    let methods = signature.functionals().zip(returns).enumerate();
    let methods = methods.map(|(index, (definition, returns))| match definition.role {
        Role::Expression => interface.expression(index, definition, *returns),
        _ => interface.method(index, definition, *returns),
    });
    let (name, visibility, parameters) =
        (&signature.form.name, &signature.form.visibility, interface.parameters());
    let conditions = signature.form.attributes.iter().filter(|attribute| attribute.path().is_ident("cfg"));
    quote! {
        #definition

        #(#conditions)*
        const _: () = {
            #[allow(unused, clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)]
            mod __mmfem_kernels { #module }

            #traits
            #fallback

            #[allow(dead_code, non_snake_case, clippy::missing_errors_doc, clippy::unused_self)]
            impl<#parameters> #name<#parameters> {
                #(#methods)*

                /// The Rust that `form!` generated, headed by its quadrature degrees and operation counts.
                #[inline]
                #[must_use]
                #visibility const fn generated_source(&self) -> &'static str {
                    #source
                }
            }
        };
    }
}

/// `base`, made different from the names in `taken`, which it joins.
fn fresh_name(mut base: String, taken: &mut Vec<String>) -> Ident {
    while taken.contains(&base) || !base.starts_with(char::is_alphabetic) {
        base.insert(0, 'T');
    }
    let name = format_ident!("{base}");
    taken.push(base);
    name
}

fn camel_case(name: &Ident) -> String {
    let capitalise = |word: &str| {
        let mut letters = word.chars();
        letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect::<String>()
    };
    name.unraw().to_string().split('_').map(capitalise).collect()
}

impl<'a> Interface<'a> {
    fn new(signature: &'a Signature<'a>) -> Self {
        let mut taken = vec![signature.form.name.to_string(), "Self".into()];
        let generic = fresh_name("D".into(), &mut taken);
        let (dimension, dimension_parameter) = match signature.shapes[..] {
            [only] => (Literal::usize_unsuffixed(only.dimension()).into_token_stream(), None),
            _ => (quote!(#generic), Some(quote!(const #generic: usize,))),
        };
        let is_input = |declaration: &&Declaration<'_>| {
            ["constant", "given", "marker"].iter().any(|keyword| declaration.statement.keyword == keyword)
        };
        let input = |declaration: &'a Declaration<'a>| {
            let is_number = matches!(declaration.kind, Ok(Kind::Constant { rank: 0 }));
            Input {
                declaration,
                parameter: (!is_number).then(|| fresh_name(camel_case(declaration.name), &mut taken)),
            }
        };
        let inputs = signature.declarations.iter().filter(is_input).map(input).collect();
        Interface { signature, inputs, dimension, dimension_parameter }
    }

    fn parameters(&self) -> TokenStream {
        let parameters = self.inputs.iter().filter_map(|input| input.parameter.as_ref());
        quote!(#(#parameters),*)
    }

    fn definition(&self) -> TokenStream {
        let form = self.signature.form;
        let (attributes, visibility, name, parameters) =
            (&form.attributes, &form.visibility, &form.name, self.parameters());
        let fields = self.inputs.iter().map(
            |Input { declaration: Declaration { name, statement, .. }, parameter }| {
                let docs = docs(&statement.attributes, &format!(" The {} `{name}`.", statement.keyword));
                let field_type =
                    parameter.as_ref().map_or(quote!(::core::primitive::f64), ToTokens::to_token_stream);
                quote!(#docs pub #name: #field_type)
            },
        );
        let body = if self.inputs.is_empty() {
            located_at(name, quote!(;))
        } else {
            let generics = located_at(name, quote!(<#parameters>));
            quote!(#generics { #(#fields),* })
        };
        // Errors that show the struct then show its name, and not the whole macro.
        let item = located_at(name, quote!(#visibility struct #name));
        quote! {
            #(#attributes)*
            #[derive(::core::fmt::Debug, ::core::clone::Clone, ::core::marker::Copy)]
            #[allow(non_snake_case, clippy::struct_field_names)]
            #item #body
        }
    }

    fn function_bound(&self) -> TokenStream {
        let dimension = &self.dimension;
        quote!(::core::borrow::Borrow<::mmfem::Function<#dimension>>)
    }

    /// What each type parameter must be. A field of the wrong type is reported with its declaration.
    fn bounds(&self) -> Vec<TokenStream> {
        let dimension = &self.dimension;
        let bound = |Input { declaration: Declaration { name, kind, .. }, parameter }: &Input<'_>| {
            let parameter = parameter.as_ref()?;
            let bound = match kind {
                Ok(Kind::Constant { .. }) => quote!(::mmfem::Value),
                Ok(Kind::Given { .. }) => quote!(::mmfem::Coefficient<#dimension>),
                Ok(Kind::Function(_)) => self.function_bound(),
                Ok(Kind::Marker) => quote!(::core::clone::Clone + ::core::convert::Into<::mmfem::Marker>),
                _ => return None,
            };
            Some(located_at(name, quote!(#parameter: #bound)))
        };
        self.inputs.iter().filter_map(bound).collect()
    }

    /// The traits that the form has besides `Form`.
    fn capabilities(&self) -> Vec<&'static str> {
        let has = |role| self.signature.defines(role).is_some();
        let all = [
            ("BilinearForm", has(Role::Bilinear)),
            ("LinearForm", has(Role::Linear)),
            ("LinearProblem", has(Role::Bilinear) && has(Role::Linear)),
            ("NonlinearProblem", has(Role::Residual) || has(Role::Energy)),
            ("MatrixFreeForm", self.signature.matrix_free.is_some()),
        ];
        all.into_iter().filter_map(|(name, is_present)| is_present.then_some(name)).collect()
    }

    fn fallback(&self) -> TokenStream {
        let fallback = Fallback {
            form: &self.signature.form.name,
            parameters: self.parameters(),
            bounds: self.bounds(),
            capabilities: self.capabilities(),
            dimension: &self.dimension,
            dimension_parameter: self.dimension_parameter.as_ref(),
        };
        fallback.tokens()
    }

    fn traits(&self) -> TokenStream {
        let Interface { signature, dimension, dimension_parameter, .. } = self;
        let function = self.function_bound();
        let [mut constants, mut givens, mut functions, mut markers] = [const { Vec::new() }; 4];
        for Input { declaration: Declaration { name, kind, .. }, parameter } in &self.inputs {
            match kind {
                Ok(Kind::Constant { .. }) => {
                    constants.push(quote!(::mmfem::__private::components(&self.#name)))
                }
                Ok(Kind::Given { .. }) => givens.push(quote!(&self.#name)),
                Ok(Kind::Function(_)) => {
                    functions.push(quote!(<#parameter as #function>::borrow(&self.#name)))
                }
                Ok(Kind::Marker) => {
                    markers
                        .push(quote!(::core::convert::Into::into(::core::clone::Clone::clone(&self.#name))));
                }
                _ => {}
            }
        }
        let name = &signature.form.name;
        let parameters = self.parameters();
        let bounds = self.bounds();
        let header = |name_of_trait: &str| {
            let name_of_trait = format_ident!("{name_of_trait}");
            let header = quote!(impl<#dimension_parameter #parameters> ::mmfem::#name_of_trait<#dimension> for #name<#parameters>);
            let header = located_at(name, header);
            quote!(#[automatically_derived] #header where #(#bounds),*)
        };
        let capabilities = self.capabilities().into_iter().map(header);
        let form = header("Form");
        quote! {
            #form {
                fn spec(&self) -> &'static ::mmfem::__private::FormSpec {
                    &__mmfem_kernels::SPEC
                }

                fn inputs(&self) -> ::mmfem::__private::Inputs<'_, #dimension> {
                    ::mmfem::__private::Inputs {
                        constants: ::std::vec![#(#constants),*],
                        givens: ::std::vec![#(#givens),*],
                        functions: ::std::vec![#(#functions),*],
                        markers: ::std::vec![#(#markers),*],
                    }
                }
            }
            #(#capabilities {})*
        }
    }

    fn expression(&self, index: usize, expression: &Definition<'_>, returns: Returns) -> TokenStream {
        let Interface { signature, dimension, dimension_parameter, .. } = self;
        let name = expression.name;
        let visibility = &signature.form.visibility;
        let docs = docs(expression.attributes, &format!(" Evaluates the expression `{name}` into a space."));
        let [unknown, space] = ["unknown", "space"].map(|name| Ident::new(name, Span::mixed_site()));
        let function = quote!(::mmfem::Function<#dimension>);
        let parameter = returns.uses_unknown.then(|| quote!(#unknown: &#function,));
        let argument = if returns.uses_unknown { quote!(Some(#unknown)) } else { quote!(None) };
        quote! {
            #docs
            #visibility fn #name<#dimension_parameter>(&self, #parameter #space: &::mmfem::Space<#dimension>) -> ::mmfem::Result<#function>
            where
                Self: ::mmfem::Form<#dimension>,
            {
                ::mmfem::__private::expression(self, #index, #space, ::core::option::Option::#argument)
            }
        }
    }

    fn method(&self, index: usize, functional: &Definition<'_>, returns: Returns) -> TokenStream {
        let Interface { signature, dimension, dimension_parameter, .. } = self;
        let (name, visibility) = (functional.name, &signature.form.visibility);
        let docs = docs(functional.attributes, &format!(" Integrates the functional `{name}`."));
        let local = |name| Ident::new(name, Span::mixed_site());
        let (values, unknown, multimesh) = (local("values"), local("unknown"), local("multimesh"));
        let (parameter, arguments) = if returns.uses_unknown {
            (
                quote!(#unknown: &::mmfem::Function<#dimension>),
                quote!(#unknown.space().multimesh(), ::core::option::Option::Some(#unknown)),
            )
        } else {
            (
                quote!(#multimesh: &::mmfem::MultiMesh<#dimension>),
                quote!(#multimesh, ::core::option::Option::None),
            )
        };
        let number = quote!(::core::primitive::f64);
        let result = match returns.rank {
            0 => number,
            1 => quote!(::mmfem::nalgebra::SVector<#number, #dimension>),
            _ => quote!(::mmfem::nalgebra::SMatrix<#number, #dimension, #dimension>),
        };
        let value =
            if returns.rank == 0 { quote!(#values[0]) } else { quote!(<#result>::from_row_slice(&#values)) };
        quote! {
            #docs
            #visibility fn #name<#dimension_parameter>(&self, #parameter) -> ::mmfem::Result<#result>
            where
                Self: ::mmfem::Form<#dimension>,
            {
                ::mmfem::__private::functional(self, #index, #arguments).map(|#values| #value)
            }
        }
    }
}

/// The user's doc comments, or else `default`.
fn docs(attributes: &[syn::Attribute], default: &str) -> TokenStream {
    let docs: Vec<_> = attributes.iter().filter(|attribute| attribute.path().is_ident("doc")).collect();
    if docs.is_empty() { quote!(#[doc = #default]) } else { quote!(#(#docs)*) }
}
