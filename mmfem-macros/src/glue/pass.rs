//! Takes one variant's glued terms through the steps of the derivation.

use std::collections::BTreeSet;

use mmfem_element::Measure;

use super::cell_values::{CellValues, is_set};
use super::derived::{Derived, Glue};
use super::facets::Facets;
use super::jumps::Jumps;
use super::motion::Motion;
use super::notation::{Labels, Vocabulary, Writer, indices_of};
use super::outside;
use super::scales::{Analysis, Scale};
use super::ties::Ties;
use super::volume::{Components, Volume};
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
        let sums: Vec<&Sum> = [operator].into_iter().chain(linear).collect();
        let mut regions: Vec<Domain> = Vec::new();
        let loads = outside::loads(graph, linear.unwrap_or(operator));
        let glued = sums.iter().flat_map(|sum| &sum.glued).map(|integrand| integrand.domain);
        for domain in glued.chain(loads.iter().map(|load| load.domain)) {
            let is_new = !regions.iter().any(|region| region.has_cells_of(&domain));
            if is_new && !domain.has_cells_of(&Domain::derived(Measure::Visible)) {
                regions.push(domain);
            }
        }
        let cell_values = CellValues { regions, means: Vec::new() };
        let mut volume = Volume::new(graph, &cell_values, &sums);
        volume.add_loads(graph, &cell_values, loads);
        let vocabulary = Vocabulary::new(signature, elements.dimension());
        let components = Components::new(elements);
        let mesh_velocities = signature.mesh_velocities();
        Ok(Self {
            graph,
            elements,
            operator,
            linear,
            components,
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

    fn labels(&self) -> Labels {
        Labels::new(
            &self.vocabulary,
            (0..self.components.count()).map(|number| self.components.field(number)),
        )
    }

    fn run(mut self) -> Result<Glue, Refusal> {
        self.check_fluxes()?;
        let Materials { factors, loads } = self.materials();
        let settled = self.settled(&[&factors[..], &loads].concat());
        let conditions = self.cell_values.means.len();
        let mut analysis = Analysis {
            graph: self.graph,
            volume: &self.volume,
            components: &self.components,
            dimension: self.elements.dimension(),
            motion: Motion(&self.mesh_velocities),
            names: &self.vocabulary.fields,
        };
        let scales = analysis.scales(&mut self.cell_values);
        self.vocabulary.cell_values = self.cell_values.names();

        let mut glue = Glue {
            derived: Vec::new(),
            regions: self.cell_values.regions.clone(),
            means: self.cell_values.means.iter().map(|mean| mean.integrand).collect(),
            conditions,
            diffusions: scales.iter().filter(|scale| scale.diffusion.is_some()).count(),
            reactions: scales.iter().filter(|scale| scale.diffusion.is_none()).count(),
            givens: BTreeSet::new(),
            loads: BTreeSet::new(),
            functions: BTreeSet::new(),
            mesh_velocities: self.mesh_velocities.clone(),
            has_walls: !self.operator.walls.is_empty(),
            notation: self.describe_cell_values(),
        };
        // Parts that move differently still have one material.
        let may_tell_materials = |terminal: &Terminal| !Motion(&self.mesh_velocities).is_velocity(terminal);
        for terminal in self.graph.terminals(&factors).into_iter().filter(may_tell_materials) {
            match terminal {
                Terminal::Field(Field { source: Source::Given(given), .. }) => glue.givens.insert(given),
                Terminal::Field(Field { source: Source::Function(function), .. }) => {
                    glue.functions.insert(function)
                }
                _ => false,
            };
        }
        for terminal in self.graph.terminals(&loads).into_iter().filter(may_tell_materials) {
            if let Terminal::Field(Field { source: Source::Given(given), .. }) = terminal {
                glue.loads.insert(given);
            }
        }
        self.add_facets(&mut glue, &settled, &scales)?;
        self.add_ties(&mut glue, &scales);
        Ok(glue)
    }

    fn materials(&mut self) -> Materials {
        let mut factors: Vec<Id> = self.volume.flux_factors().map(|factor| *factor).collect();
        // Where one field diffuses, its gradient is continuous whatever the terms of lower order do.
        if self.components.fields.len() == 1 && self.volume.couples([0, 0], |orders| orders == [1, 1]) {
            return Materials { factors, loads: Vec::new() };
        }
        factors.extend(self.volume.matrix.iter().map(|monomial| monomial.factor));
        Materials { factors, loads: self.volume.vector.iter().map(|monomial| monomial.factor).collect() }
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

    /// The volume terms as a facet sees them. On the very border between two materials a condition on the
    /// position cannot tell the sides apart, so each side takes the truth that it has in most of its cell.
    fn settled(&mut self, factors: &[Id]) -> Volume {
        let settled = self.graph.with_settled_choices(factors, |graph, condition| {
            let truth = graph.select(condition, Id::ONE, Id::ZERO);
            let name = format!("condition_{}", self.cell_values.means.len());
            let share = self.cell_values.mean(graph, name, truth);
            is_set(graph, share)
        });
        let mut volume = self.volume.clone();
        volume.flux_factors().zip(settled).for_each(|(factor, settled)| *factor = settled);
        volume
    }

    fn add_facets(&mut self, glue: &mut Glue, volume: &Volume, scales: &[Scale]) -> Result<(), Refusal> {
        let is_nonlinear = self.is_nonlinear();
        let mut facets = Vec::new();
        let has_inner_jumps = self.elements.test.iter().any(|element| !element.is_continuous());
        for measure in [Measure::Interface].into_iter().chain(has_inner_jumps.then_some(Measure::Inner)) {
            let jumps = Jumps::across(self.graph, &self.components, measure, is_nonlinear);
            facets.push(Facet { domain: Domain::derived(measure), jumps, strength: self.operator.strength });
        }
        for wall in &self.operator.walls {
            let jumps = Jumps::on_wall(self.graph, &self.components, &wall.prescribed, is_nonlinear)
                .map_err(|message| self.refusal(message))?;
            let strength = self.graph.max(self.operator.strength, wall.strength);
            let wall = Facet { domain: Domain { origin: Origin::Gluing, ..wall.domain }, jumps, strength };
            if facets.iter().any(|earlier| earlier.repeats(&wall)) {
                return Err(
                    self.refusal("two `glued_to` fix the same values on one boundary: give each a marker")
                );
            }
            facets.push(wall);
        }
        for Facet { domain, jumps, strength } in facets {
            let mut labels = self.labels();
            let mut facets = Facets {
                graph: self.graph,
                volume,
                components: &self.components,
                scales,
                dimension: self.elements.dimension(),
                is_nonlinear,
                motion: Motion(&self.mesh_velocities),
                labels: &mut labels,
            };
            let derived = facets.terms(domain, &jumps, strength);
            if domain.measure == Measure::Boundary && self.graph.fingerprint(derived.matrix) == 0 {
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
            self.add(glue, derived, &labels);
        }
        Ok(())
    }

    fn add_ties(&mut self, glue: &mut Glue, scales: &[Scale]) {
        for measure in [Measure::Ghost, Measure::Overlap, Measure::Cut] {
            let mut ties = Ties {
                is_nonlinear: self.is_nonlinear(),
                motion: Motion(&self.mesh_velocities),
                graph: self.graph,
                components: &self.components,
                scales,
                dimension: self.elements.dimension(),
                measure,
            };
            let derived = ties.terms(self.operator.strength);
            self.add(glue, derived, &self.labels());
        }
    }

    fn add(&self, glue: &mut Glue, derived: Derived, labels: &Labels) {
        let measure = derived.domain.measure;
        let roots = [derived.matrix, derived.vector];
        let writer = Writer::new(self.graph, &self.vocabulary, measure, labels, &roots);
        let titles = if self.is_nonlinear() { ["jacobian", "residual"] } else { ["bilinear", "linear"] };
        let weight = if derived.domain.origin == Origin::Tie { "tie_weight * " } else { "" };
        let domain = self.describe(&derived.domain);
        glue.notation.extend(writer.bindings.iter().cloned());
        for (title, root) in titles.into_iter().zip(roots).filter(|&(_, root)| root != Id::ZERO) {
            glue.notation.push(format!("{title} += {weight}({}) * {domain};", writer.root(root)));
        }
        glue.derived.push(derived);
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
        let roots: Vec<Id> = means.iter().map(|mean| mean.integrand).collect();
        let writer = Writer::new(self.graph, &self.vocabulary, Measure::Visible, &self.labels(), &roots);
        let means = means
            .iter()
            .map(|mean| format!("let {} = cell_mean({});", mean.name, writer.root(mean.integrand)));
        regions.iter().enumerate().map(region).chain(writer.bindings.iter().cloned()).chain(means).collect()
    }
}

/// The factors whose jumps put a kink or a jump in the solution.
struct Materials {
    /// Those that reach the facets come first.
    factors: Vec<Id>,
    loads: Vec<Id>,
}

/// A set of facets that gets a flux and a penalty.
struct Facet {
    domain: Domain,
    jumps: Jumps,
    strength: Id,
}

impl Facet {
    /// Whether both are walls that surely share facets, and fix one component alike. Its flux would count twice.
    fn repeats(&self, other: &Facet) -> bool {
        let meet = |a: Option<usize>, b: Option<usize>| a.is_none() || b.is_none() || a == b;
        self.domain.measure == other.domain.measure
            && meet(self.domain.marker, other.domain.marker)
            && meet(self.domain.parts[0], other.domain.parts[0])
            && self
                .jumps
                .local_test
                .iter()
                .zip(&other.jumps.local_test)
                .any(|(a, b)| a == b && *a != Id::ZERO)
    }
}
