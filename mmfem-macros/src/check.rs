//! Checks what does not depend on cell and degree: the declarations, and which definitions go together.

use std::ops::RangeInclusive;

use mmfem_element::{ElementType, Family, MAX_DEGREE, Shape};
use syn::{Attribute, Expr, Ident, LitInt};

use crate::diagnostics::{Errors, Outcome, alternatives, suggestion};
use crate::parse::{Content, Form, Role, Statement, Type};

const VALUE_TYPES: [&str; 3] = ["Scalar", "Vector", "Matrix"];
/// The type of a `given` vector that is the velocity of the meshes.
const MESH_VELOCITY: &str = "MeshVelocity";
/// Methods that every form may have, which a functional of the same name would hide.
const METHODS: [&str; 10] = [
    "clone",
    "energy",
    "generated_source",
    "jacobian",
    "matrix",
    "matrix_between",
    "reassemble",
    "residual",
    "solve",
    "vector",
];
/// A method that a functional may hide, with a warning, since programs that do so must keep compiling.
const HIDABLE_METHOD: &str = "solve_with";

/// What a form declares and defines.
pub(crate) struct Signature<'a> {
    pub form: &'a Form,
    pub shapes: Vec<Shape>,
    /// Those of them whose second derivatives must hold on curved cells, each with its name in the form.
    pub curved: Vec<(Shape, &'a Ident)>,
    pub degrees: Option<(&'a Ident, RangeInclusive<usize>)>,
    pub declarations: Vec<Declaration<'a>>,
    pub definitions: Vec<Definition<'a>>,
    /// The statement that asks for action kernels.
    pub matrix_free: Option<&'a Ident>,
}

pub(crate) struct Declaration<'a> {
    pub name: &'a Ident,
    pub statement: &'a Statement,
    pub kind: Outcome<Kind<'a>>,
}

#[derive(Clone, Copy)]
pub(crate) enum Kind<'a> {
    Test(DeclaredElement<'a>),
    Trial(DeclaredElement<'a>),
    Unknown(DeclaredElement<'a>),
    Function(DeclaredElement<'a>),
    Constant { rank: usize },
    Given { rank: usize, is_mesh_velocity: bool },
    Marker,
}

#[derive(Clone, Copy)]
pub(crate) struct DeclaredElement<'a> {
    pub element_type: ElementType,
    /// `None` if the type has none.
    pub degree: Option<&'a Expr>,
}

pub(crate) struct Definition<'a> {
    pub role: Role,
    pub name: &'a Ident,
    pub attributes: &'a [Attribute],
}

impl<'a> Signature<'a> {
    pub(crate) fn defines(&self, role: Role) -> Option<&'a Ident> {
        self.definitions.iter().find(|definition| definition.role == role).map(|definition| definition.name)
    }

    /// The keyword of the first declaration that starts with `keyword`.
    pub(crate) fn declares(&self, keyword: &str) -> Option<&'a Ident> {
        self.declarations.iter().map(|declared| &declared.statement.keyword).find(|found| *found == keyword)
    }

    /// The functionals in the order of their indices, the energy and the expressions among them.
    pub(crate) fn functionals(&self) -> impl Iterator<Item = &Definition<'a>> {
        self.definitions.iter().filter(|definition| definition.role.is_method())
    }

    /// The name and rank of each sampled `given`.
    pub(crate) fn givens(&self) -> impl Iterator<Item = (&'a Ident, usize)> {
        self.declarations.iter().filter_map(|declared| match declared.kind {
            Ok(Kind::Given { rank, .. }) => Some((declared.name, rank)),
            _ => None,
        })
    }

    /// The positions among them of those that are a `MeshVelocity`.
    pub(crate) fn mesh_velocities(&self) -> Vec<usize> {
        let flags = self.declarations.iter().filter_map(|declared| match declared.kind {
            Ok(Kind::Given { is_mesh_velocity, .. }) => Some(is_mesh_velocity),
            _ => None,
        });
        flags.enumerate().filter_map(|(given, is_mesh_velocity)| is_mesh_velocity.then_some(given)).collect()
    }
}

pub(crate) fn check<'a>(form: &'a Form, errors: &mut Errors) -> Signature<'a> {
    let mut signature = Signature {
        form,
        shapes: Vec::new(),
        curved: Vec::new(),
        degrees: None,
        declarations: Vec::new(),
        definitions: Vec::new(),
        matrix_free: None,
    };
    for statement in &form.statements {
        add_statement(&mut signature, statement, errors);
    }
    if !form.incomplete {
        check_completeness(&signature, errors);
        check_combinations(&signature, errors);
        check_order_of_fields(&signature, errors);
    }
    if signature.shapes.is_empty() {
        signature.shapes = Shape::ALL.to_vec();
    }
    signature.shapes.sort_unstable();
    signature.shapes.dedup();
    signature
}

fn add_statement<'a>(signature: &mut Signature<'a>, statement: &'a Statement, errors: &mut Errors) {
    let Statement { attributes, keyword, content } = statement;
    for attribute in attributes.iter().filter(|attribute| !attribute.path().is_ident("doc")) {
        errors.report(attribute, "only doc comments are allowed here: put attributes before the form's name");
    }
    match content {
        Content::Cells(_) if !signature.shapes.is_empty() => {
            errors.report(keyword, "`cell` is stated twice: write `cell: Triangle | Tetrahedron;` for both");
        }
        Content::Cells(cells) => {
            for cell in cells {
                let Ok(shape) = shape(cell, errors) else { continue };
                signature.shapes.push(shape);
                signature.curved.extend((cell == shape.curved_name()).then_some((shape, cell)));
            }
        }
        Content::Degree { .. } if signature.degrees.is_some() => {
            errors.report(
                keyword,
                "a form has one `degree`: derive the others from it, as in `Lagrange(p - 1)`",
            );
        }
        Content::Degree { name, first, last } => {
            is_new(signature, name, errors);
            signature.degrees = Some((name, degrees(first, last, errors)));
        }
        Content::Declarations(declared) => {
            for (name, declared_type) in declared {
                if is_new(signature, name, errors) {
                    let kind = kind(keyword, name, declared_type.as_ref(), errors);
                    signature.declarations.push(Declaration { name, statement, kind });
                }
            }
        }
        Content::Definition(role, name, _) => {
            if name != keyword && METHODS.iter().any(|method| name == method) {
                errors
                    .report(name, format!("`{name}` is a method of forms: give the {keyword} another name"));
            } else if signature.definitions.iter().any(|known| known.name == name) {
                errors.report(name, format!("`{name}` is defined twice: add the terms up in one definition"));
            } else {
                if name == HIDABLE_METHOD {
                    errors.warn(
                        name,
                        format!(
                            "`{name}` is a method of forms, which this {keyword} hides: give it another name"
                        ),
                    );
                }
                signature.definitions.push(Definition { role: *role, name, attributes });
            }
        }
        Content::MatrixFree => signature.matrix_free = Some(keyword),
        Content::Let(..) | Content::Use { .. } => {}
    }
}

fn is_new(signature: &Signature<'_>, name: &Ident, errors: &mut Errors) -> bool {
    let declared = signature.declarations.iter().map(|declared| declared.name);
    let is_new = declared.chain(signature.degrees.iter().map(|degree| degree.0)).all(|known| known != name);
    if !is_new {
        errors.report(name, format!("`{name}` is declared twice: rename one of them"));
    }
    is_new
}

fn shape(cell: &Ident, errors: &mut Errors) -> Outcome<Shape> {
    Shape::ALL.into_iter().find(|shape| cell == shape.name() || cell == shape.curved_name()).ok_or_else(
        || {
            errors.report(
                cell,
                format!("unknown cell `{cell}`: write `Triangle`, `Tetrahedron`, or both with `|`"),
            )
        },
    )
}

/// After an error, the highest degree stands in: it is the least likely to cause more.
fn degrees(first: &LitInt, last: &LitInt, errors: &mut Errors) -> RangeInclusive<usize> {
    let mut value = |literal: &LitInt| match literal.base10_parse() {
        Ok(degree @ 0..=MAX_DEGREE) => Ok(degree),
        _ => errors.fail(literal, format!("degrees run from 0 to {MAX_DEGREE}")),
    };
    match (value(first), value(last)) {
        (Ok(low), Ok(high)) if low <= high => return low..=high,
        (Ok(low), Ok(high)) => {
            _ = errors.report(first, format!("this range is empty: write `{high}..={low}`"))
        }
        _ => {}
    }
    MAX_DEGREE..=MAX_DEGREE
}

fn kind<'a>(
    keyword: &Ident,
    name: &Ident,
    declared: Option<&'a Type>,
    errors: &mut Errors,
) -> Outcome<Kind<'a>> {
    let keyword = keyword.to_string();
    let value_types = VALUE_TYPES.map(|name| format!("`{name}`"));
    let elements = ElementType::ALL
        .iter()
        .map(|known| format!("`{}{}`", known.name, if known.has_degree() { "(degree)" } else { "" }));
    let choices = match keyword.as_str() {
        "marker" => {
            let Some(declared) = declared else { return Ok(Kind::Marker) };
            return errors.fail(&declared.name, format!("a marker has no type: write `marker {name};`"));
        }
        "constant" => alternatives(value_types),
        "given" => {
            alternatives(value_types.into_iter().chain([format!("`{MESH_VELOCITY}`")]).chain(elements))
        }
        _ => alternatives(elements),
    };
    let Some(Type { name: type_name, degree }) = declared else {
        return errors.fail(name, format!("`{name}` needs a type after a colon: {choices}"));
    };
    let rank = VALUE_TYPES.iter().position(|known| type_name == known);
    let element_type = ElementType::ALL.iter().copied().find(|known| type_name == known.name);
    let element = element_type
        .filter(|element_type| element_type.has_degree() == degree.is_some())
        .map(|element_type| DeclaredElement { element_type, degree: degree.as_ref() });
    match (keyword.as_str(), rank.filter(|_| degree.is_none()), element) {
        ("constant", Some(rank), _) => Ok(Kind::Constant { rank }),
        ("given", Some(rank), _) => Ok(Kind::Given { rank, is_mesh_velocity: false }),
        ("given", ..) if type_name == MESH_VELOCITY && degree.is_none() => {
            Ok(Kind::Given { rank: 1, is_mesh_velocity: true })
        }
        ("given", _, Some(element)) => Ok(Kind::Function(element)),
        ("test", _, Some(element)) => Ok(Kind::Test(element)),
        ("trial", _, Some(element)) => Ok(Kind::Trial(element)),
        ("unknown", _, Some(element)) => Ok(Kind::Unknown(element)),
        _ => {
            let is_known = rank.is_some() || element_type.is_some() || type_name == MESH_VELOCITY;
            let element_names = ElementType::ALL.iter().map(|known| known.name);
            let names = VALUE_TYPES.into_iter().chain([MESH_VELOCITY]).chain(element_names);
            let message = match suggestion(&type_name.to_string(), names) {
                Some(remedy) if !is_known => format!("unknown type `{type_name}`: {remedy}"),
                _ => format!("the type after `{keyword}` must be {choices}"),
            };
            errors.fail(type_name, message)
        }
    }
}

fn check_completeness(signature: &Signature<'_>, errors: &mut Errors) {
    let form = signature.form;
    if !form.statements.iter().any(|statement| matches!(statement.content, Content::Cells(_))) {
        errors.report(&form.name, "this form has no cell: add `cell: Triangle;` or `cell: Tetrahedron;`");
    }
    if !form.statements.iter().any(|statement| matches!(statement.content, Content::Definition(..))) {
        let remedy = "add `bilinear`, `linear`, `residual`, `energy` or a `functional`";
        errors.report(&form.name, format!("this form defines nothing: {remedy}"));
    }
    for Definition { role, name, .. } in &signature.definitions {
        let needed: &[_] = match role {
            Role::Bilinear => &[("trial", "u"), ("test", "v")],
            Role::Linear => &[("test", "v")],
            Role::Residual => &[("unknown", "u"), ("test", "v")],
            Role::Energy => &[("unknown", "u")],
            Role::Functional | Role::Expression => &[],
        };
        for (keyword, example) in needed.iter().filter(|needed| signature.declares(needed.0).is_none()) {
            let remedy = match (*keyword, signature.declares("trial").or(signature.declares("unknown"))) {
                ("trial" | "unknown", Some(other)) => format!("write `{keyword}` in place of `{other}`"),
                _ => format!("declare one, as in `{keyword} {example}: Lagrange(1);`"),
            };
            errors.report(name, format!("`{name}` needs its {keyword} function: {remedy}"));
        }
    }
}

fn check_combinations(signature: &Signature<'_>, errors: &mut Errors) {
    if let (Some(_), Some(unknown)) = (signature.declares("trial"), signature.declares("unknown")) {
        let remedy = "keep `trial` for a linear problem, or `unknown` for a nonlinear one";
        errors.report(unknown, format!("a form cannot have both `trial` and `unknown`: {remedy}"));
    }
    let (residual, energy) = (signature.defines(Role::Residual), signature.defines(Role::Energy));
    if let (Some(residual), Some(_)) = (residual, energy) {
        errors.report(residual, "the residual is derived from `energy`: keep one of the two");
    }
    if let (Some(keyword), None) =
        (signature.matrix_free, signature.defines(Role::Bilinear).or(residual).or(energy))
    {
        errors.report(
            keyword,
            "`matrix_free` needs a `bilinear`, a `residual` or an `energy`: this form has no matrix",
        );
    }
    let Some(nonlinear) = residual.or(energy) else {
        if let (Some(linear), Some(_), None) = (
            signature.defines(Role::Linear),
            signature.declares("unknown"),
            signature.defines(Role::Bilinear),
        ) {
            errors.report(
                linear,
                "`linear` does not go with `unknown`: write `residual`, or make it a `given`",
            );
        }
        return;
    };
    for name in [Role::Bilinear, Role::Linear].into_iter().filter_map(|role| signature.defines(role)) {
        errors.report(name, format!("`{name}` does not go with `{nonlinear}`: move its terms there"));
    }
}

fn check_order_of_fields(signature: &Signature<'_>, errors: &mut Errors) {
    for keyword in ["test", "trial", "unknown"] {
        let mut global = None;
        for Declaration { name, kind, .. } in
            signature.declarations.iter().filter(|own| own.statement.keyword == keyword)
        {
            let Ok(Kind::Test(of) | Kind::Trial(of) | Kind::Unknown(of)) = kind else { continue };
            match global {
                _ if of.element_type.family == Family::Global => global = Some(name),
                Some(global) => {
                    _ = errors
                        .report(name, format!("global fields come last: declare `{name}` before `{global}`"))
                }
                None => {}
            }
        }
    }
}
