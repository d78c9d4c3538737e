//! Picks the variant of a form that fits its spaces, and checks its inputs against the multimesh.

use std::cell::Cell;

use super::term::Term;
use super::{Form, Inputs};
use crate::cut::{MultiMesh, Periodicity, View};
use crate::glue::{CellTable, GhostPenalty};
use crate::kernel::{Declared, Element, FormSpec, Glue, Integral, Isa, Measure, Variant};
use crate::space::{Function, Source, Space};
use crate::{Error, Marker, Result, Warning};

thread_local! {
    static ISA: Cell<Isa> = const { Cell::new(Isa::Widest) };
}

/// Runs `work` with the assembly that this thread starts using no vector instructions.
pub fn with_scalar_kernels<R>(work: impl FnOnce() -> R) -> R {
    let outer = ISA.replace(Isa::Scalar);
    let result = work();
    ISA.set(outer);
    result
}

/// The spaces that a variant must fit, as far as they are known.
#[derive(Clone, Copy)]
pub(super) struct Spaces<'a, const D: usize> {
    pub multimesh: &'a MultiMesh<D>,
    pub test: Option<&'a Space<D>>,
    pub trial: Option<&'a Space<D>>,
    pub unknown: Option<&'a Function<D>>,
}

/// Everything that kernels read, checked.
pub(super) struct Binding<'a, const D: usize> {
    /// The name of the form, if the integrals are a form's.
    pub form: &'static str,
    /// What is being integrated, for messages.
    pub name: String,
    pub multimesh: &'a MultiMesh<D>,
    /// That of the test function's space, or else of the unknown's, or else of any given function's.
    pub periodicity: Option<&'a Periodicity<D>>,
    pub view: View,
    pub isa: Isa,
    pub constants: Vec<f64>,
    /// Each with its name for messages.
    pub givens: Vec<(String, Source<'a, D>)>,
    pub functions: Vec<&'a Function<D>>,
    pub unknown: Option<&'a Function<D>>,
    /// The function at which gluing takes its coefficients.
    pub lagged: Option<&'a Function<D>>,
    pub markers: Vec<Marker>,
    /// Present if the form is glued, and what is assembled needs it.
    pub cell_table: Option<CellTable<'a>>,
}

/// What messages call the integrand of a form.
pub(super) fn integrand_of(spec: &FormSpec) -> String {
    format!("the integrand of `{}`", spec.name)
}

impl<'a, const D: usize> Binding<'a, D> {
    /// A binding with no inputs.
    pub(super) fn bare(name: String, multimesh: &'a MultiMesh<D>) -> Self {
        let (constants, givens, functions, markers) = Default::default();
        Self {
            form: "",
            name,
            multimesh,
            periodicity: None,
            view: View::Exact,
            isa: ISA.get(),
            constants,
            givens,
            functions,
            unknown: None,
            lagged: None,
            markers,
            cell_table: None,
        }
    }

    pub(super) fn new(form: &'a dyn Form<D>, spaces: Spaces<'a, D>) -> Result<(Self, &'static Variant)> {
        let (spec, inputs) = (form.spec(), form.inputs());
        let multimesh = spaces.multimesh;
        let periodicity = match spaces.test.or(spaces.trial) {
            Some(space) => space.periodicity(),
            None => given_functions(&inputs).find_map(|function| function.space().periodicity()),
        };
        let mut binding = Self { form: spec.name, periodicity, ..Self::bare(integrand_of(spec), multimesh) };
        let label = |name: &str| format!("`{name}` of `{}`", spec.name);
        let size = |declared: &Declared| D.pow(declared.rank as u32);
        for (declared, values) in spec.constants.iter().zip(inputs.constants) {
            Error::check_count(
                || format!("components in {}", label(declared.name)),
                values.len(),
                size(declared),
            )?;
            if !values.iter().all(|value| value.is_finite()) {
                return Err(Error::NotFinite {
                    what: label(declared.name),
                    place: format!("(it is {values:?})"),
                });
            }
            binding.constants.extend(values);
        }
        for (declared, given) in spec.givens.iter().zip(inputs.givens) {
            let (name, source) = (label(declared.name), given.source());
            source.check(&name, size(declared), multimesh)?;
            binding.givens.push((name, source));
        }
        let functions = spec
            .functions
            .iter()
            .zip(&inputs.functions)
            .map(|(name, function)| (label(name), function.space()));
        let mut others = functions.chain(spaces.trial.map(|trial| ("the trial space".to_owned(), trial)));
        if let Some((what, _)) = others.find(|(_, space)| !space.multimesh().is(multimesh)) {
            return Err(Error::WrongMultiMesh { what });
        }
        if let Some(trial) = spaces.trial {
            check_field_order(spec, trial)?;
        }
        let variant = choose_variant(spec, &inputs.functions, spaces)?;
        if let Some(glue) = &variant.glue {
            binding.check_mesh_velocities(spec, glue, &inputs.functions)?;
        }
        if variant.needs_straight_cells && multimesh.has_curved_cells() {
            return Err(Error::NotCurved {
                form: spec.name,
                cell: mmfem_element::Shape::simplex(D).curved_name(),
            });
        }
        binding.functions = inputs.functions;
        binding.markers = inputs.markers;
        binding.unknown = spaces.unknown;
        binding.lagged = form.lagged().or(spaces.unknown);
        binding.view = binding.view_of(variant);
        Ok((binding, variant))
    }

    /// Terms that couple parts by hand have the exact geometry, and so do integrals without any function. Others,
    /// such as a load on a wall, must act where those of a glued form do.
    fn view_of(&self, variant: &Variant) -> View {
        let couples_parts =
            |integral: &Integral| matches!(integral.measure, Measure::Interface | Measure::Overlap);
        let has_functions = !(variant.test.is_empty() && self.functions.is_empty())
            || self.givens.iter().any(|(_, source)| matches!(source, Source::Function(_)));
        if variant.glue.is_some() || (has_functions && !variant.integrals().any(couples_parts)) {
            View::of_gluing(self.periodicity.is_some())
        } else {
            View::Exact
        }
    }

    /// Gluing would take a velocity of the meshes for that of the medium, unless the form says what it is.
    fn check_mesh_velocities(&self, spec: &FormSpec, glue: &Glue, functions: &[&Function<D>]) -> Result<()> {
        let sampled =
            self.givens.iter().zip(spec.givens).enumerate().filter_map(|(given, ((_, source), declared))| {
                match source {
                    Source::Function(function) if !glue.mesh_velocities.contains(&given) => {
                        Some((declared.name, *function))
                    }
                    _ => None,
                }
            });
        let mut others = sampled.chain(spec.functions.iter().copied().zip(functions.iter().copied()));
        match others.find(|(_, function)| function.is_mesh_velocity()) {
            Some((name, _)) => Err(Error::invalid(format!(
                "`{name}` of `{}` is the velocity of the meshes, which `glued` must know: write `given {name}: MeshVelocity;`",
                spec.name
            ))),
            None => Ok(()),
        }
    }

    pub(super) fn ghost_penalty(&self) -> Option<&GhostPenalty> {
        self.cell_table.as_ref().map(|table| &table.ghost_penalty)
    }

    pub(super) fn terms<'b>(&'b self, integrals: &'b [Integral]) -> Result<Vec<Term<'b, D>>> {
        integrals.iter().map(|integral| self.term(integral)).collect()
    }

    pub(super) fn term<'b>(&'b self, integral: &'b Integral) -> Result<Term<'b, D>> {
        for &part in integral.parts.iter().flatten() {
            self.multimesh.check_part(part.into())?;
        }
        for sample in integral.samples.iter().filter(|sample| sample.order > 0) {
            if let (name, Source::Closure(_)) = &self.givens[sample.given] {
                return Err(Error::NotDifferentiable { what: name.clone() });
            }
        }
        if integral.reads_visible_measure {
            // Found now, since threads must not exchange with other processes.
            self.multimesh.visible_measure_by_slot();
        }
        if self.periodicity.is_some() && integral.measure == Measure::Inner && integral.marker.is_none() {
            return Err(Error::invalid(format!(
                "`dS_inner` of `{}` would leave out the periodic sides, so it needs a marker on this space",
                self.form
            )));
        }
        let marker = integral.marker.map(|marker| &self.markers[marker]);
        let term = Term::new(integral, marker, self.multimesh, self.view)?.without_sides(self.periodicity);
        let team = self.multimesh.team();
        if let Some(marker) = marker
            && !team.any(term.has_items())
        {
            let measure = integral.measure.name();
            team.warn(Warning::EmptyIntegral { form: self.form, measure, marker: marker.to_string() });
        }
        if let Some(boundary) = term.boundary().filter(|_| integral.parts[0].is_none()) {
            boundary.warn_of_interruptions();
        }
        Ok(term)
    }
}

fn given_functions<'a, const D: usize>(inputs: &Inputs<'a, D>) -> impl Iterator<Item = &'a Function<D>> {
    let sampled = inputs.givens.iter().filter_map(|&given| match given.source() {
        Source::Function(function) => Some(function),
        _ => None,
    });
    inputs.functions.iter().copied().chain(sampled)
}

/// Fields are matched by position, so the form's own names in another order must be a mistake.
fn check_field_order<const D: usize>(spec: &FormSpec, space: &Space<D>) -> Result<()> {
    let names: Vec<&str> = space.elements().map(|(name, _)| name).collect();
    let declared = spec.trial_names;
    if names != declared && names.len() == declared.len() && names.iter().all(|name| declared.contains(name))
    {
        return Err(Error::invalid(format!(
            "`{}` declares its fields in the order {declared:?}, but the space has {names:?}",
            spec.name
        )));
    }
    Ok(())
}

fn choose_variant<const D: usize>(
    spec: &'static FormSpec,
    functions: &[&Function<D>],
    spaces: Spaces<'_, D>,
) -> Result<&'static Variant> {
    let elements = |space: &Space<D>| space.fields().iter().map(|field| field.element.0).collect::<Vec<_>>();
    let arguments = [("test", spaces.test), ("trial", spaces.trial)];
    let known = arguments.into_iter().filter_map(|(role, space)| Some((role, elements(space?))));
    let givens =
        spec.functions.iter().zip(functions).map(|(&name, function)| (name, elements(function.space())));
    let found: Vec<(&str, Vec<Element>)> = known.chain(givens).collect();
    let expected = |variant: &Variant| -> Vec<(&str, Vec<Element>)> {
        let arguments = [spaces.test.map(|_| variant.test), spaces.trial.map(|_| variant.trial)];
        let lists = arguments.into_iter().flatten().chain(variant.functions.chunks(1));
        found.iter().zip(lists).map(|((role, _), list)| (*role, list.to_vec())).collect()
    };
    let describe = |roles: &[(&str, Vec<Element>)]| {
        let list = |list: &[Element]| list.iter().map(Element::to_string).collect::<Vec<_>>().join(" × ");
        roles
            .iter()
            .map(|(role, elements)| format!("{role} {}", list(elements)))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let variants = || spec.variants.iter().filter(|variant| variant.dimension == D);
    // Several fit only if no element ties down the degree, and the highest has the most exact rules.
    variants().rfind(|variant| expected(variant) == found).ok_or_else(|| Error::NotCompiled {
        form: spec.name,
        found: describe(&found),
        compiled: variants().map(|variant| describe(&expected(variant))).collect(),
    })
}
