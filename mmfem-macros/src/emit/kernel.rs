//! Writes one planned kernel.

use std::collections::BTreeSet;

use mmfem_element::Rule;

use super::code::{Code, Lines, list};
use super::shared::Shared;
use crate::graph::{BasisRow, Derivative, Graph, Id, Node, Size, Terminal};
use crate::plan::{Block, Kernel, Requests, Step, basis};

/// The most numbers in one table of a basis. With more, even whole cells evaluate it by code.
const MAX_TABLE_SIZE: usize = 12_000;

/// The size of a kernel. Operations are on vectors, and leave out the evaluation of bases.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Cost {
    pub per_item: usize,
    pub per_point: usize,
    /// The variables in its code, which decide how long it takes to compile.
    pub variables: usize,
}

/// All derivatives of one order of one basis on one side: what the loop over points fetches at once.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Basis {
    side: usize,
    degree: usize,
    order: usize,
}

impl Basis {
    fn of(row: BasisRow) -> Basis {
        Basis { side: row.side, degree: row.degree, order: row.derivative.order() }
    }

    fn name(self) -> String {
        format!("side{}_p{}_d{}", self.side, self.degree, self.order)
    }
}

pub(super) struct KernelWriter<'a> {
    pub graph: &'a Graph,
    pub kernel: &'a Kernel,
    pub requests: &'a Requests,
}

impl KernelWriter<'_> {
    /// The definition of a type that is the kernel's `Body`.
    pub(super) fn write(&self, name: &str, shared: &mut Shared) -> (String, Cost) {
        let Kernel { each_point, after, .. } = self.kernel;
        let operands = |steps: &[Step]| steps.iter().flat_map(Step::operands).copied().collect::<Vec<_>>();
        let roots = [operands(each_point), operands(after)].concat();
        let terminals = self.graph.terminals(&roots);
        let total = |id| if let Node::Total(term) = self.graph.node(id) { Some((id, term)) } else { None };
        let totals: Vec<(Id, Id)> = self.graph.reachable(&roots).into_iter().filter_map(total).collect();

        let mut lines = Lines::default();
        lines.line(&format!("struct {name};"));
        lines.open(&format!("impl Body for {name} {{"));
        lines.line("#[inline(always)]");
        lines.open("fn run<S: Simd>(lanes: Lanes<S>, batch: &Batch<'_>, out: &mut [Pack]) {");
        self.slice_inputs(&mut lines, &terminals);
        let read = |terminal| self.read(terminal);
        let mut code = Code::new(&mut lines, self.graph, &roots, &read);
        self.steps(&mut code, &self.kernel.before, shared);
        let mut per_point = 0;
        if !(each_point.is_empty() && totals.is_empty()) {
            code.hoist(&totals.iter().map(|total| total.1).chain(operands(each_point)).collect::<Vec<_>>());
            totals.iter().for_each(|&(total, _)| code.start_total(total));
            let per_item = std::mem::replace(&mut code.operations, self.interpolation_cost(&terminals));
            self.open_loop(code.lines, &terminals, shared);
            totals.iter().for_each(|&(total, term)| code.add_to_total(total, term));
            self.steps(&mut code, each_point, shared);
            code.lines.close("}");
            per_point = std::mem::replace(&mut code.operations, per_item);
        }
        self.steps(&mut code, after, shared);
        let cost = Cost { per_item: code.operations, per_point, variables: code.variable_count };
        lines.close("}");
        lines.close("}\n");
        (lines.text, cost)
    }

    fn interpolation_cost(&self, terminals: &[Terminal]) -> usize {
        let cost = |terminal: &Terminal| match terminal {
            Terminal::Interpolated { row, .. } => basis::node_count(self.kernel.dimension, row.degree),
            _ => 0,
        };
        terminals.iter().map(cost).sum()
    }

    /// Cuts each input to the length that is read, which is the only bounds check on it.
    fn slice_inputs(&self, lines: &mut Lines, terminals: &[Terminal]) {
        let last_read = |terminal: &Terminal| match *terminal {
            Terminal::Constant(index) => Some(("constants", index)),
            Terminal::Vertex(index) => Some(("vertices", index)),
            Terminal::Size(Size::Mesh, side) => Some(("mesh_size", side.slot())),
            Terminal::Size(Size::Visible, side) => Some(("visible_measure", side.slot())),
            Terminal::Normal(_, axis) => Some(("normal", axis)),
            Terminal::CellValue(side, index) => {
                Some(("cell_values", index * self.kernel.sides + side.slot()))
            }
            Terminal::Bending(side, index) => {
                Some(("bending", side.slot() * self.kernel.dimension.pow(3) + index))
            }
            Terminal::Nodal(index) => Some(("nodal", index)),
            Terminal::Interpolated { row, start, step } => {
                Some(("nodal", start + step * (basis::node_count(self.kernel.dimension, row.degree) - 1)))
            }
            _ => None,
        };
        let mut reads: Vec<_> = terminals.iter().filter_map(last_read).collect();
        reads.sort_by(|a, b| b.cmp(a));
        reads.dedup_by_key(|read| read.0);
        for (input, last) in reads {
            lines.line(&format!("let {input} = &batch.{input}[..{}];", last + 1));
        }
        lines.line(&format!("let out = &mut out[..{}];", self.kernel.outputs));
    }

    fn bases(&self, terminals: &[Terminal]) -> BTreeSet<Basis> {
        let mut rows = Vec::new();
        for terminal in terminals {
            if let Terminal::Basis { row, .. } | Terminal::Interpolated { row, .. } = terminal {
                rows.push(*row);
            }
        }
        for step in &self.kernel.each_point {
            if let Step::AddProducts { test, trial, .. } = step {
                rows.extend(test.iter().chain(trial));
            }
        }
        rows.into_iter().filter(|row| row.degree > 0).map(Basis::of).collect()
    }

    fn rule(&self) -> Option<&'static Rule> {
        self.kernel.rule.map(|degree| Rule::of(self.kernel.dimension, degree))
    }

    fn open_loop(&self, lines: &mut Lines, terminals: &[Terminal], shared: &mut Shared) {
        let Kernel { dimension, sides, .. } = *self.kernel;
        let bases = self.bases(terminals);
        // The rows of one block must be of one type, so either all bases are tables or none is.
        let tabulated = self.rule().filter(|rule| {
            let size = |basis: &Basis| {
                Derivative::all(dimension, basis.order).len() * basis::node_count(dimension, basis.degree)
            };
            bases.iter().all(|basis| rule.points.len() * size(basis) <= MAX_TABLE_SIZE)
        });
        let needs_points = (tabulated.is_none() && !bases.is_empty())
            || terminals.iter().any(|terminal| matches!(terminal, Terminal::Point { .. }));
        if let Some(rule) = self.rule() {
            let count = rule.weights.len();
            lines.line(&format!("let weights = &{};", shared.table("WEIGHTS", &[count], &rule.weights)));
            if needs_points {
                let points: Vec<f64> =
                    rule.points.iter().flat_map(|point| &point[..dimension]).copied().collect();
                lines.line(&format!(
                    "let points = &{};",
                    shared.table("POINTS", &[count, dimension], &points)
                ));
            }
        } else {
            lines.line("let weights = batch.weights;");
            if needs_points {
                lines.line(&format!(
                    "let points = rows::<{}>(batch.points, 0, weights.len());",
                    sides * dimension
                ));
            }
        }
        let mut offset = 0;
        for (request, sample) in self.requests.samples.iter().enumerate() {
            let width = sample.width;
            lines.line(&format!("let samples{request} = rows::<{width}>(batch.samples, {offset} * weights.len(), weights.len());"));
            offset += width;
        }
        lines.open("for q in 0..weights.len() {");
        for basis @ Basis { side, degree, order } in bases {
            let value = match tabulated {
                Some(rule) => format!("&{}[q]", shared.basis_table(dimension, degree, order, rule)),
                None => {
                    let point = list((0..dimension).map(|axis| self.read(Terminal::Point { side, axis })));
                    format!("{}(lanes, &{point})", shared.basis_function(dimension, degree, order))
                }
            };
            lines.line(&format!("let {} = {value};", basis.name()));
        }
    }

    fn row(&self, row: BasisRow) -> String {
        if row.degree == 0 {
            return "[1.0f64]".into();
        }
        let all = Derivative::all(self.kernel.dimension, row.derivative.order());
        format!(
            "{}[{}]",
            Basis::of(row).name(),
            all.iter().take_while(|&&other| other != row.derivative).count()
        )
    }

    fn read(&self, terminal: Terminal) -> String {
        let per_point = |entry: String| match self.kernel.rule {
            Some(_) => format!("lanes.splat({entry})"),
            None => format!("lanes.load(&{entry})"),
        };
        match terminal {
            Terminal::Constant(index) => format!("lanes.splat(constants[{index}])"),
            Terminal::Vertex(index) => format!("lanes.load(&vertices[{index}])"),
            Terminal::Size(Size::Mesh, side) => format!("lanes.load(&mesh_size[{}])", side.slot()),
            Terminal::Size(Size::Visible, side) => format!("lanes.load(&visible_measure[{}])", side.slot()),
            Terminal::Normal(_, axis) => format!("lanes.load(&normal[{axis}])"),
            Terminal::CellValue(side, index) => {
                format!("lanes.load(&cell_values[{}])", index * self.kernel.sides + side.slot())
            }
            Terminal::Bending(side, index) => {
                format!("lanes.load(&bending[{}])", side.slot() * self.kernel.dimension.pow(3) + index)
            }
            Terminal::Nodal(index) => format!("lanes.load(&nodal[{index}])"),
            Terminal::Weight => per_point("weights[q]".into()),
            Terminal::Point { side, axis } => {
                per_point(format!("points[q][{}]", side * self.kernel.dimension + axis))
            }
            Terminal::Sample { request, index } => format!("lanes.load(&samples{request}[q][{index}])"),
            Terminal::Basis { row, node } => format!("{}[{node}].spread(lanes)", self.row(row)),
            Terminal::Interpolated { row, start, step } => {
                format!("lanes.interpolate(&{}, &nodal[{start}..], {step})", self.row(row))
            }
            Terminal::Field(_) | Terminal::Position(_) | Terminal::Size(..) => {
                unreachable!("planning leaves only what a batch holds")
            }
        }
    }

    fn steps(&self, code: &mut Code<'_>, steps: &[Step], shared: &mut Shared) {
        for step in steps {
            step.operands().iter().for_each(|&operand| code.define(operand));
            let names = |ids: &[Id]| list(ids.iter().map(|&id| code.name(id)));
            let rows = |rows: &[BasisRow]| list(rows.iter().map(|&row| format!("&{}", self.row(row))));
            let (line, operations) = match step {
                Step::Store { index, value } => {
                    (format!("lanes.store(&mut out[{index}], {});", code.name(*value)), 0)
                }
                Step::Clear(block) => (format!("{}.clear(lanes, out);", view(block)), 0),
                Step::Copy { from, to } => {
                    (format!("{}.copy_from(lanes, out, {});", view(to), view(from)), 0)
                }
                Step::AddProducts { block, test, factors, trial } => {
                    let operations = block.size[0] * factors.len() + block.entries().count() * trial.len();
                    let factors = list(factors.chunks(trial.len()).map(names));
                    let (block, test, trial) = (view(block), rows(test), rows(trial));
                    (format!("{block}.add_products(lanes, out, {test}, &{factors}, {trial});"), operations)
                }
                Step::Contract { block, add, factors, table } => {
                    let operations = block.entries().count() * factors.len();
                    let table =
                        shared.table("INTEGRALS", &[block.size[0], block.size[1], factors.len()], table);
                    let (block, count, factors) = (view(block), factors.len(), names(factors));
                    (
                        format!("{block}.contract::<{add}, {count}, S>(lanes, out, &{factors}, &{table});"),
                        operations,
                    )
                }
            };
            code.operations += operations;
            code.lines.line(&line);
        }
    }
}

fn view(Block { start, size: [rows, columns], steps: [row, column], upper }: &Block) -> String {
    format!("Block::<{rows}, {columns}, {row}, {column}, {upper}>({start})")
}
