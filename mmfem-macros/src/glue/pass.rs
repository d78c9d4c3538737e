//! Takes one variant's glued terms through the steps of the derivation.

use mmfem_element::Measure;

use super::cell_values::{CellValues, is_set};
use super::coefficients::{Coefficients, Equation};
use super::couplings::Coupling;
use super::derived::{Derived, Glue, Materials};
use super::facet::Facet;
use super::jumps::Jumps;
use super::motion::Motion;
use super::nitsche::Seam;
use super::notation::{Labels, Vocabulary, Writer, indices_of};
use super::states::{self, State, States};
use super::volume::{Components, Volume, is_diffusion};
use super::{outside, stored};
use crate::check::Signature;
use crate::diagnostics::{Errors, Outcome};
use crate::graph::{Field, Graph, Id, Source, Terminal};
use crate::lower::{Domain, Elements, Origin, Sum};
use crate::monomials::Monomial;
use crate::parse::Role;

/// `None` if nothing is glued. `sums` has an entry for each definition.
pub(crate) fn glue(
    graph: &mut Graph,
    signature: &Signature<'_>,
    elements: &Elements,
    sums: &[Sum],
    errors: &mut Errors,
) -> Outcome<Option<Glue>> {
    let is_operator = |sum: &&Sum| matches!(sum.role, Role::Bilinear | Role::Residual | Role::Energy);
    let operator = sums.iter().find(is_operator).filter(|sum| sum.is_glued());
    let linear = sums.iter().find(|sum| sum.role == Role::Linear);
    let outcome = match operator {
        Some(operator) => {
            Pass::new(graph, signature, elements, operator, linear).and_then(Pass::run).map(Some)
        }
        None if linear.is_some_and(Sum::is_glued) => Err(Refusal {
            role: Role::Linear,
            message: "a linear form is glued with the weights of its bilinear form: define that here, with `glued`",
        }),
        None => Ok(None),
    };
    outcome.or_else(|Refusal { role, message }| {
        errors.fail(signature.defines(role).unwrap_or(&signature.form.name), message)
    })
}

/// Why a definition cannot be glued.
struct Refusal {
    role: Role,
    message: &'static str,
}

struct Pass<'a> {
    graph: &'a mut Graph,
    elements: &'a Elements,
    operator: &'a Sum,
    linear: Option<&'a Sum>,
    components: Components,
    /// Those of the components.
    names: Vec<String>,
    vocabulary: Vocabulary,
    cell_values: CellValues,
    volume: Volume,
    mesh_velocities: Vec<usize>,
}

impl<'a> Pass<'a> {
    fn new(
        graph: &'a mut Graph,
        signature: &Signature<'_>,
        elements: &'a Elements,
        operator: &'a Sum,
        linear: Option<&'a Sum>,
    ) -> Result<Self, Refusal> {
        let refuse = |message| Err(Refusal { role: operator.role, message });
        if elements.test != elements.trial {
            return refuse("`glued` needs the same elements for the test and the trial function");
        }
        if elements.test.iter().all(|element| element.is_global()) {
            return refuse("global fields need no gluing: drop `glued`");
        }
        if operator.glued.is_empty() {
            return refuse(
                "`glued_to` takes its flux from the terms in `glued`: wrap the volume terms in that",
            );
        }
        let of_givens = outside::gradients_of_givens(graph, operator, linear.unwrap_or(operator));
        let glued =
            [operator].into_iter().chain(linear).flat_map(|sum| sum.glued.iter().map(|own| (sum.role, own)));
        let terms: Vec<_> = glued.chain(of_givens.iter().map(|own| (Role::Linear, own))).collect();
        let mut regions: Vec<Domain> = Vec::new();
        for domain in terms.iter().map(|(_, integrand)| integrand.domain) {
            let is_new = !regions.iter().any(|region| region.has_cells_of(&domain));
            if is_new && !domain.has_cells_of(&Domain::derived(Measure::Visible)) {
                regions.push(domain);
            }
        }
        let cell_values = CellValues { regions, means: Vec::new() };
        let volume = Volume::new(graph, &cell_values, &terms);
        let vocabulary = Vocabulary::new(signature, elements.dimension());
        let components = Components::new(elements);
        let name = |number| vocabulary.name_of_component(&components.field(number));
        let names = (0..components.count()).map(name).collect();
        let mesh_velocities = signature.mesh_velocities();
        Ok(Self {
            graph,
            elements,
            operator,
            linear,
            components,
            names,
            vocabulary,
            cell_values,
            volume,
            mesh_velocities,
        })
    }

    fn refusal(&self, message: &'static str) -> Refusal {
        Refusal { role: self.operator.role, message }
    }

    fn is_nonlinear(&self) -> bool {
        self.operator.role.is_nonlinear()
    }

    /// The Jacobian of an energy must stay symmetric.
    fn is_quasilinear(&self) -> bool {
        self.operator.role == Role::Residual && self.volume.is_quasilinear(self.graph)
    }

    fn run(mut self) -> Result<Glue, Refusal> {
        self.check_fluxes()?;
        let matrix_factors: Vec<Id> = self.volume.matrix.iter().map(|monomial| monomial.factor).collect();
        let matrix_factors = self.settled(&matrix_factors);
        let flux_factors: Vec<Id> = self.volume.flux_factors().map(|factor| *factor).collect();
        let mut settled = self.volume.clone();
        settled
            .flux_factors()
            .zip(self.settled(&flux_factors))
            .for_each(|(factor, settled)| *factor = settled);

        let is_quasilinear = self.is_quasilinear();
        let settled = settled.lagged(self.graph, |monomial| is_quasilinear && is_diffusion(monomial));
        self.volume = self.volume.lagged(self.graph, |_| false);

        let equations = self.coefficients().equations();
        let motion = Motion(&self.mesh_velocities);
        let mut states = States {
            graph: self.graph,
            volume: &settled,
            components: &self.components,
            names: &self.names,
            motion,
        };
        let states = states.find(&mut self.cell_values, &self.vocabulary);
        self.vocabulary.cell_values = self.cell_values.names();
        let read_columns = self.cell_values.count();
        let notation = self.describe_cell_values();
        let coefficients = self.coefficients().means();
        let mobilities = self.mobilities(&states);

        let signs = equations.iter().enumerate().filter_map(|(own, equation)| Some((own, equation.sign?)));
        let mut glue = Glue {
            derived: Vec::new(),
            regions: self.cell_values.regions.clone(),
            means: self.cell_values.means.iter().map(|mean| mean.integrand.unwrap_or(Id::ZERO)).collect(),
            read_columns,
            coefficients,
            signs: signs.collect(),
            states: states::by_given(&states),
            mobilities,
            diffuses_a_state: states.iter().flat_map(|state| &state.terms.matrix).any(is_diffusion),
            added_to_flux: stored::added_to_flux(self.graph, &self.volume, self.operator.role.is_nonlinear()),
            materials: self.inputs_of(&matrix_factors),
            two_valued: self.inputs_of(&flux_factors).givens,
            mesh_velocities: self.mesh_velocities.clone(),
            has_walls: !self.operator.walls.is_empty(),
            notation,
        };
        for seam in self.seams()? {
            self.add_terms(&mut glue, &seam, &settled, &equations, &states)?;
        }
        Ok(glue)
    }

    fn mobilities(&mut self, states: &[State]) -> Vec<(usize, usize, usize)> {
        let couplings = states.iter().flat_map(|state| state.couplings.iter().map(|own| (state.column, own)));
        let mobility = |(state, coupling): (usize, &Coupling)| {
            let (component, column) = coupling.mobility(self.graph, &mut self.cell_values)?;
            Some((component, state, column))
        };
        couplings.filter_map(mobility).collect()
    }

    fn coefficients(&mut self) -> Coefficients<'_> {
        Coefficients {
            graph: self.graph,
            volume: &self.volume,
            components: &self.components,
            cell_values: &mut self.cell_values,
            names: &self.names,
            dimension: self.elements.dimension(),
        }
    }

    /// All that `factors` read and that may jump, but for the velocity of the meshes: parts that move differently
    /// still have one material.
    fn inputs_of(&self, factors: &[Id]) -> Materials {
        let mut inputs = Materials::default();
        for terminal in self.graph.terminals(factors) {
            match terminal {
                _ if Motion(&self.mesh_velocities).is_velocity(&terminal) => false,
                Terminal::Field(Field { source: Source::Given(given), .. }) => inputs.givens.insert(given),
                Terminal::Field(Field { source: Source::Function(function), .. }) => {
                    inputs.functions.insert(function)
                }
                Terminal::CellValue(_, column) => inputs.truths.insert(column),
                _ => false,
            };
        }
        inputs
    }

    fn check_fluxes(&mut self) -> Result<(), Refusal> {
        let is_flat_diffusion = |monomial: &Monomial| {
            monomial.test.zip(monomial.trial).is_some_and(|(test, trial)| {
                test.derivative.order() == 1
                    && trial.derivative.order() == 1
                    && test.element.degree.min(trial.element.degree) == 0
            })
        };
        if self.volume.matrix.iter().any(is_flat_diffusion) {
            return Err(
                self.refusal("an element of degree 0 has no gradient to diffuse by: start at degree 1")
            );
        }
        // Beside such terms of the solution it is a stabilisation, whose flux vanishes for the exact one.
        let fluxes = outside::fluxes(self.graph, self.operator);
        let stabilises = if self.is_nonlinear() {
            outside::depends_on_the_unknown(self.graph, &fluxes)
        } else {
            !fluxes.is_empty()
        };
        let load = self.linear.unwrap_or(self.operator);
        if !stabilises && !outside::fluxes(self.graph, load).is_empty() {
            let message = "a load with the gradient of the test function has a flux too: wrap it in `glued`";
            return Err(Refusal { role: load.role, message });
        }
        Ok(())
    }

    /// `factors` as a facet sees them. On the very border between two materials a condition on the
    /// position cannot tell the sides apart, so each side takes the truth that it has in most of its cell.
    fn settled(&mut self, factors: &[Id]) -> Vec<Id> {
        self.graph.with_settled_choices(factors, |graph, condition| {
            let truth = graph.select(condition, Id::ONE, Id::ZERO);
            let name = format!("condition_{}", self.cell_values.means.len());
            let share = self.cell_values.mean(graph, name, truth);
            is_set(graph, share)
        })
    }

    fn seams(&mut self) -> Result<Vec<Seam>, Refusal> {
        let is_nonlinear = self.is_nonlinear();
        let mut seams = Vec::new();
        let has_inner_jumps = self.elements.test.iter().any(|element| !element.is_continuous());
        for measure in [Measure::Interface].into_iter().chain(has_inner_jumps.then_some(Measure::Inner)) {
            let jumps = Jumps::across(self.graph, &self.components, measure, is_nonlinear);
            seams.push(Seam { domain: Domain::derived(measure), jumps, strength: self.operator.strength });
        }
        let mut walls = Vec::new();
        for wall in &self.operator.walls {
            let jumps = Jumps::on_wall(self.graph, &self.components, &wall.prescribed, is_nonlinear)
                .map_err(|message| self.refusal(message))?;
            let strength = self.graph.max(self.operator.strength, wall.strength);
            let wall = Seam { domain: Domain { origin: Origin::Gluing, ..wall.domain }, jumps, strength };
            if walls.iter().any(|earlier| repeats(earlier, &wall)) {
                return Err(
                    self.refusal("two `glued_to` fix the same values on one boundary: give each a marker")
                );
            }
            walls.push(wall.clone());
            // Components that are fixed one by one are fixed as a vector is.
            match seams.iter_mut().find(|earlier| earlier.domain == wall.domain) {
                Some(earlier) => {
                    earlier.jumps.add(self.graph, &wall.jumps);
                    earlier.strength = self.graph.max(earlier.strength, wall.strength);
                }
                None => seams.push(wall),
            }
        }
        Ok(seams)
    }

    fn add_terms(
        &mut self,
        glue: &mut Glue,
        seam: &Seam,
        volume: &Volume,
        equations: &[Equation],
        states: &[State],
    ) -> Result<(), Refusal> {
        let is_nonlinear = self.is_nonlinear();
        let mut labels = Labels::new(&self.names);
        let mut facet = Facet {
            is_quasilinear: self.is_quasilinear(),
            graph: self.graph,
            volume,
            components: &self.components,
            equations,
            motion: Motion(&self.mesh_velocities),
            dimension: self.elements.dimension(),
            sides: seam.domain.measure.sides(),
        };
        let derived = facet.terms(seam, states, is_nonlinear, &mut labels);
        if seam.domain.measure == Measure::Boundary && self.graph.fingerprint(derived.matrix) == 0 {
            return Err(self.refusal(
                "`glued_to` needs a field whose gradient is in the form: give a pressure as a load, \
                 `-g * dot(v, n) * ds_boundary.marked(…)`",
            ));
        }
        if derived.vector != Id::ZERO && !is_nonlinear && self.linear.is_none() {
            return Err(self.refusal(
                "the values of `glued_to` go into the linear form: define `linear`, if only as zero",
            ));
        }
        glue.notation.extend(self.describe_terms(&derived, &labels));
        glue.derived.push(derived);
        Ok(())
    }

    fn describe_terms(&self, derived: &Derived, labels: &Labels) -> Vec<String> {
        let roots = [derived.matrix, derived.vector];
        let writer = Writer::new(self.graph, &self.vocabulary, derived.domain.measure, labels, &roots);
        let titles = if self.is_nonlinear() { ["jacobian", "residual"] } else { ["bilinear", "linear"] };
        let domain = self.describe(&derived.domain);
        let terms = titles.into_iter().zip(roots).filter(|&(_, root)| root != Id::ZERO);
        let terms = terms.map(|(title, root)| format!("{title} += ({}) * {domain};", writer.root(root)));
        writer.bindings.iter().cloned().chain(terms).collect()
    }

    fn describe(&self, domain: &Domain) -> String {
        let indices = domain.parts[0].map_or(indices_of(domain.measure).join(", "), |part| part.to_string());
        let indices = if indices.is_empty() { indices } else { format!("({indices})") };
        let marked = domain
            .marker
            .map_or(String::new(), |marker| format!(".marked({})", self.vocabulary.markers[marker]));
        format!("{}{indices}{marked}", domain.measure.name())
    }

    fn describe_cell_values(&self) -> Vec<String> {
        let CellValues { regions, means } = &self.cell_values;
        let region = |(number, region)| format!("let region_{number} = lies_in({});", self.describe(region));
        let roots: Vec<Id> = means.iter().filter_map(|mean| mean.integrand).collect();
        let writer = Writer::new(self.graph, &self.vocabulary, Measure::Visible, &Labels::new(&[]), &roots);
        let means = means.iter().filter_map(|mean| {
            Some(format!("let {} = cell_mean({});", mean.name, writer.root(mean.integrand?)))
        });
        let regions = regions.iter().enumerate().map(region);
        let ghost_penalty = "// The runtime adds a ghost penalty at the ill-posed nodes: scale * jump(u) * jump(v) * dG_ghost(a, b);";
        regions
            .chain(writer.bindings.iter().cloned())
            .chain(means)
            .chain([ghost_penalty.to_owned()])
            .collect()
    }
}

/// Whether both are walls that surely share facets, and fix one component alike. Its flux would count twice.
fn repeats(first: &Seam, second: &Seam) -> bool {
    let meet = |a: Option<usize>, b: Option<usize>| a.is_none() || b.is_none() || a == b;
    let mut tests = first.jumps.local_test.iter().zip(&second.jumps.local_test);
    first.domain.measure == second.domain.measure
        && meet(first.domain.marker, second.domain.marker)
        && meet(first.domain.parts[0], second.domain.parts[0])
        && tests.any(|(a, b)| a == b && *a != Id::ZERO)
}
