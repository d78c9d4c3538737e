//! Writes a form's module of kernels, with the static description that the runtime reads.
//!
//! The module mentions none of the user's tokens, so it is written as text: that is fast even in an
//! unoptimised macro, and the same text is what `generated_source` shows.

mod code;
mod fallback;
mod interface;
mod kernel;
mod shared;

use mmfem_element::{Element, JumpPart};
use syn::Ident;
use syn::ext::IdentExt;

use self::code::{Lines, list};
pub(crate) use self::interface::{Returns, interface};
pub(crate) use self::kernel::Cost;
use self::kernel::KernelWriter;
use self::shared::Shared;
use crate::check::{Kind, Signature};
use crate::factorise::Integral;
use crate::glue::{Glue, MeanCoefficient};
use crate::graph::{Graph, Source, Terminal};
use crate::lower::{Domain, Elements, Origin};
use crate::plan::{Kernel, Plan};

/// The integrals of one variant, each with its plan.
pub(crate) struct Planned {
    pub matrix: Vec<(Integral, Plan)>,
    pub action: Vec<(Integral, Plan)>,
    pub vector: Vec<(Integral, Plan)>,
    pub rounding: Vec<(Integral, Plan)>,
    pub means: Vec<(Integral, Plan)>,
    pub saddle: Vec<(Integral, Plan)>,
    pub glue: Option<Glue>,
    /// Each functional's rank and integrals.
    pub functionals: Vec<(usize, Vec<(Integral, Plan)>)>,
}

/// A form's module, as it grows variant by variant.
#[derive(Default)]
pub(crate) struct Module {
    variants: Lines,
    kernels: String,
    shared: Shared,
    summary: String,
    kernel_count: usize,
    /// The cost of each vectorised kernel so far.
    pub costs: Vec<Cost>,
}

/// The instructions that a kernel is compiled for.
#[derive(Clone, Copy)]
enum Instructions {
    All,
    /// For a kernel that runs too seldom to be worth the time of compiling it thrice.
    Scalar,
}

fn quoted(name: &Ident) -> String {
    format!("{:?}", name.unraw().to_string())
}

impl Module {
    pub(crate) fn add_variant(
        &mut self,
        signature: &Signature<'_>,
        graph: &Graph,
        elements: &Elements,
        planned: &Planned,
    ) {
        let Elements { shape, test, trial, functions } = elements;
        let dimension = shape.dimension();
        self.variants.open("Variant {");
        self.variants.line(&format!("dimension: {dimension},"));
        self.variants
            .line(&format!("needs_straight_cells: {},", graph.has_second_derivatives && !graph.is_curved));
        self.summary += &format!("//\n// {}", shape.name());
        for (role, fields) in [("test", test), ("trial", trial), ("functions", functions)] {
            let named =
                |element: &Element| format!("Element::named(\"{}\", {})", element.name(), element.degree);
            self.variants.line(&format!("{role}: &{},", list(fields.iter().map(named))));
            if !fields.is_empty() {
                self.summary += &format!(", {role} {}", list(fields.iter().map(Element::to_string)));
            }
        }
        self.summary += "\n";
        self.integrals("matrix", "matrix", graph, &planned.matrix, Instructions::All);
        self.integrals("action", "action", graph, &planned.action, Instructions::All);
        self.integrals("vector", "vector", graph, &planned.vector, Instructions::All);
        self.integrals("rounding", "rounding", graph, &planned.rounding, Instructions::Scalar);
        self.integrals("saddle", "saddle terms", graph, &planned.saddle, Instructions::Scalar);
        self.variants.open("functionals: &[");
        for (definition, (rank, integrals)) in signature.functionals().zip(&planned.functionals) {
            self.variants.open("Functional {");
            self.variants.line(&format!("name: {},", quoted(definition.name)));
            self.variants.line(&format!("components: {},", dimension.pow(*rank as u32)));
            self.integrals("integrals", &definition.name.to_string(), graph, integrals, Instructions::All);
            self.variants.close("},");
        }
        self.variants.close("],");
        match &planned.glue {
            Some(glue) => self.glue(graph, glue, &planned.means),
            None => self.variants.line("glue: None,"),
        }
        self.variants.close("},");
    }

    fn glue(&mut self, graph: &Graph, glue: &Glue, means: &[(Integral, Plan)]) {
        let region = |domain: &Domain| {
            format!("Region {{ part: {:?}, marker: {:?} }}", domain.parts[0], domain.marker)
        };
        self.variants.open("glue: Some(Glue {");
        self.variants.line(&format!("regions: &{},", list(glue.regions.iter().map(region))));
        self.integrals("means", "cell means", graph, means, Instructions::Scalar);
        self.variants.line(&format!(
            "means_vary: {},",
            graph.terminals(&glue.means).iter().any(Terminal::varies_itself)
        ));
        self.variants.line(&format!("mean_count: {},", glue.means.len()));
        self.variants.line(&format!("read_columns: {},", glue.read_columns));
        let coefficient = |MeanCoefficient { test, trial, kind, column }: &MeanCoefficient| {
            format!(
                "MeanCoefficient {{ test: {test}, trial: {trial}, kind: TermKind::{kind:?}, column: {column} }}"
            )
        };
        self.variants.line(&format!("coefficients: &{},", list(glue.coefficients.iter().map(coefficient))));
        self.variants.line(&format!("signs: &{:?},", glue.signs));
        let state = |(source, column, part): &(Source, usize, JumpPart)| {
            format!("(Input::{source:?}, {column}, JumpPart::{part:?})")
        };
        self.variants.line(&format!("states: &{},", list(glue.states.iter().map(state))));
        self.variants.line(&format!("mobilities: &{:?},", glue.mobilities));
        self.variants.line(&format!("diffuses_a_state: {},", glue.diffuses_a_state));
        let added = glue.added_to_flux.iter().map(|source| format!("Input::{source:?}"));
        self.variants.line(&format!("added_to_flux: &{},", list(added)));
        let givens = glue.materials.givens.iter().map(|given| format!("Input::Given({given})"));
        let functions =
            glue.materials.functions.iter().map(|function| format!("Input::Function({function})"));
        self.variants.line(&format!("materials: &{},", list(givens.chain(functions))));
        self.variants.line(&format!("truths: &{:?},", Vec::from_iter(&glue.materials.truths)));
        self.variants.line(&format!("two_valued: &{:?},", Vec::from_iter(&glue.two_valued)));
        self.variants.line(&format!("mesh_velocities: &{:?},", glue.mesh_velocities));
        self.variants.line(&format!("has_walls: {},", glue.has_walls));
        self.variants.close("}),");
        self.summary += "//   Gluing has derived:\n";
        for line in &glue.notation {
            self.summary += &format!("//     {line}\n");
        }
    }

    fn integrals(
        &mut self,
        field: &str,
        title: &str,
        graph: &Graph,
        integrals: &[(Integral, Plan)],
        instructions: Instructions,
    ) {
        self.variants.open(&format!("{field}: &["));
        for (integral, Plan { requests, whole, piece }) in integrals {
            let Integral { domain, degree, symmetric, .. } = integral;
            let Domain { measure, parts, marker, .. } = domain;
            let quadrature =
                degree.map_or("constant integrand".into(), |degree| format!("quadrature degree {degree}"));
            let symmetry = if *symmetric { ", symmetric" } else { "" };
            self.summary += &format!("//   {title}, {}: {quadrature}{symmetry}\n", describe(domain));
            let mut write = |kernel| self.kernel(&KernelWriter { graph, kernel, requests }, instructions);
            let whole = whole.as_ref().map_or("None".into(), |kernel| {
                format!("Some(WholeKernel {{ degree: {}, run: {} }})", degree.unwrap_or(0), write(kernel))
            });
            let piece = format!("PieceKernel {{ degree: {degree:?}, run: {} }}", write(piece));
            let nodal = requests
                .nodal
                .iter()
                .map(|nodal| format!("Nodal {{ owner: Owner::{:?}, side: {} }}", nodal.owner, nodal.side));
            let samples = requests.samples.iter().map(|sample| {
                format!(
                    "Sample {{ given: {}, side: {}, order: {} }}",
                    sample.given, sample.side, sample.order
                )
            });
            self.variants.open("Integral {");
            self.variants.line(&format!(
                "measure: Measure::named(\"{}\"), parts: {parts:?}, marker: {marker:?},",
                measure.name()
            ));
            self.variants.line(&format!("nodal: &{},", list(nodal)));
            self.variants.line(&format!("samples: &{},", list(samples)));
            self.variants.line(&format!("reads_mesh_size: {},", requests.mesh_size));
            self.variants.line(&format!("reads_visible_measure: {},", requests.visible_measure));
            self.variants.line(&format!("reads_bending: {},", requests.bending));
            self.variants.line(&format!("differentiates: {},", integral.differentiates()));
            self.variants.line(&format!("is_derived: {},", domain.origin != Origin::User));
            self.variants.line(&format!("whole: {whole},"));
            self.variants.line(&format!("piece: {piece},"));
            self.variants.close("},");
        }
        self.variants.close("],");
    }

    /// Writes a kernel, and returns the expression for its function.
    fn kernel(&mut self, writer: &KernelWriter<'_>, instructions: Instructions) -> String {
        let Kernel { rule, .. } = writer.kernel;
        let name = format!("{}{}", if rule.is_some() { "Whole" } else { "Piece" }, self.kernel_count);
        self.kernel_count += 1;
        let (text, cost) = writer.write(&name, &mut self.shared);
        self.summary +=
            &format!("//     {name}: {} operations, and {} at each point\n", cost.per_item, cost.per_point);
        self.kernels += &text;
        match instructions {
            Instructions::All => {
                self.costs.push(cost);
                format!("dispatch::<{name}>")
            }
            Instructions::Scalar => format!("run_scalar::<{name}>"),
        }
    }

    /// The contents of the module.
    pub(crate) fn finish(self, signature: &Signature<'_>) -> String {
        let [mut trial_names, mut constants, mut givens, mut functions]: [Vec<String>; 4] =
            Default::default();
        for declaration in &signature.declarations {
            let name = quoted(declaration.name);
            match declaration.kind {
                Ok(Kind::Constant { rank }) => {
                    constants.push(format!("Declared {{ name: {name}, rank: {rank} }}"))
                }
                Ok(Kind::Given { rank, .. }) => {
                    givens.push(format!("Declared {{ name: {name}, rank: {rank} }}"))
                }
                Ok(Kind::Function(_)) => functions.push(name),
                Ok(Kind::Trial(_) | Kind::Unknown(_)) => trial_names.push(name),
                _ => {}
            }
        }
        let name = &signature.form.name;
        let mut lines = Lines::default();
        lines.line(&format!("// The kernels of `{name}`.\n{}", self.summary));
        lines.line("use ::mmfem::__private::{simd::*, *};\n");
        lines.open("pub(super) static SPEC: FormSpec = FormSpec {");
        lines.line(&format!("name: {},", quoted(name)));
        lines.line(&format!("trial_names: &{},", list(trial_names)));
        lines.line(&format!("constants: &{},", list(constants)));
        lines.line(&format!("givens: &{},", list(givens)));
        lines.line(&format!("functions: &{},", list(functions)));
        lines.open("variants: &[");
        self.variants.text.lines().for_each(|line| lines.line(line));
        lines.close("],");
        lines.close("};\n");
        lines.text + &self.kernels + &self.shared.lines.text
    }
}

fn describe(Domain { measure, parts, marker, origin, .. }: &Domain) -> String {
    let index = |side: usize| parts[side].map_or(["i", "j"][side].into(), |part| part.to_string());
    let indices: Vec<String> = (0..measure.sides()).map(index).collect();
    let marked = marker.map_or(String::new(), |marker| format!(" with marker {marker}"));
    let origin = if *origin == Origin::User { "" } else { "derived " };
    format!("{origin}{}({}){marked}", measure.name(), indices.join(", "))
}
