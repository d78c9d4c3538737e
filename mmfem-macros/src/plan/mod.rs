//! Decides how each kernel computes its element tensor.
//!
//! The tensor falls into blocks, one for each pair of a test and a trial component. In a block, a
//! monomial is either *integrated*, a number for the item times a table known at compile time, or
//! *pointwise*. Small tensors are unrolled into the graph; large ones call the runtime's loops.

pub(crate) mod basis;
mod bernstein;
mod blocks;
mod cell_map;
mod inputs;
mod reference;

use std::collections::BTreeMap;

use mmfem_element::{Element, Measure, Shape};

use self::cell_map::CellMap;
pub(crate) use self::inputs::Requests;
use self::inputs::{Inputs, Nodal, Owner, Run, dof_count};
use self::reference::Factors;
use crate::factorise::Integral;
use crate::graph::{BasisRow, Derivative, Field, Graph, Id};
use crate::lower::Elements;

/// The entries `start + a * steps[0] + b * steps[1]` of an element tensor, for (a, b) within `size`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Block {
    pub start: usize,
    pub size: [usize; 2],
    pub steps: [usize; 2],
    /// Whether only the entries with a ≤ b are meant.
    pub upper: bool,
}

impl Block {
    pub(crate) fn entries(self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.size[0])
            .flat_map(move |a| (if self.upper { a } else { 0 }..self.size[1]).map(move |b| (a, b)))
    }

    fn index(self, a: usize, b: usize) -> usize {
        self.start + a * self.steps[0] + b * self.steps[1]
    }
}

/// A write to the element tensor. All but `Store` are methods of the runtime's `Block`.
pub(crate) enum Step {
    Store {
        index: usize,
        value: Id,
    },
    Clear(Block),
    AddProducts {
        block: Block,
        test: Vec<BasisRow>,
        factors: Vec<Id>,
        trial: Vec<BasisRow>,
    },
    /// The table runs `[row][column][factor]`.
    Contract {
        block: Block,
        add: bool,
        factors: Vec<Id>,
        table: Vec<f64>,
    },
    Copy {
        from: Block,
        to: Block,
    },
}

impl Step {
    pub(crate) fn operands(&self) -> &[Id] {
        match self {
            Step::Store { value, .. } => std::slice::from_ref(value),
            Step::AddProducts { factors, .. } | Step::Contract { factors, .. } => factors,
            Step::Clear(_) | Step::Copy { .. } => &[],
        }
    }
}

pub(crate) struct Kernel {
    pub dimension: usize,
    pub sides: usize,
    /// The degree of the rule for a whole cell; `None` if the points come with the batch.
    pub rule: Option<usize>,
    pub outputs: usize,
    pub before: Vec<Step>,
    pub each_point: Vec<Step>,
    pub after: Vec<Step>,
}

pub(crate) struct Plan {
    pub requests: Requests,
    pub whole: Option<Kernel>,
    pub piece: Kernel,
}

/// An integral cut into blocks, with factors in terms of a batch but still of physical derivatives.
struct Blocks {
    dimension: usize,
    cells: Vec<CellMap>,
    rows: Vec<Run>,
    columns: Vec<Run>,
    factors: BTreeMap<(Run, Run), Factors>,
    symmetric: bool,
}

pub(crate) fn plan(
    graph: &mut Graph,
    integral: &Integral,
    elements: &Elements,
    given_ranks: &[usize],
) -> Plan {
    let (requests, blocks) = cut_into_blocks(graph, integral, elements, given_ranks);
    let has_whole_cells = integral.domain.measure == Measure::Visible;
    let whole = has_whole_cells.then(|| blocks.kernel(graph, Some(integral.degree.unwrap_or(0))));
    Plan { requests, whole, piece: blocks.kernel(graph, None) }
}

/// The product of an integral of a `matrix` with a trial function, and its plan.
pub(crate) fn plan_action(
    graph: &mut Graph,
    matrix: &Integral,
    elements: &Elements,
    given_ranks: &[usize],
) -> (Integral, Plan) {
    let action = matrix.action(graph);
    let mut plan = plan(graph, &action, elements, given_ranks);
    if let Some(whole) = &mut plan.whole {
        let (_, blocks) = cut_into_blocks(graph, matrix, elements, given_ranks);
        if !blocks.factors.values().flat_map(Factors::values).any(|&factor| graph.varies(factor)) {
            let start = plan.requests.start_of(Nodal { owner: Owner::Trial, side: 0 }, elements);
            whole.before.clear();
            whole.each_point.clear();
            whole.after = blocks.action_without_points(graph, matrix.degree.unwrap_or(0), start);
        }
    }
    (action, plan)
}

fn cut_into_blocks(
    graph: &mut Graph,
    integral: &Integral,
    elements: &Elements,
    given_ranks: &[usize],
) -> (Requests, Blocks) {
    let shape = elements.shape;
    let sides = integral.domain.measure.sides();
    let cells: Vec<CellMap> = (0..sides).map(|side| CellMap::new(graph, shape, side)).collect();
    let physical: Vec<Id> = integral.monomials.iter().map(|monomial| monomial.factor).collect();
    let (requests, resolved) = Inputs {
        elements,
        given_ranks,
        cells: &cells,
        has_normal: integral.domain.measure.facts().has_facet,
    }
    .resolve(graph, &physical);

    let place = |field: Option<Field>, fields: &[Element], absent| match field {
        Some(field) => {
            let offset = field.side.slot() * dof_count(fields, shape);
            (Run::of(&field, fields, shape).shifted(offset), field.derivative)
        }
        None => (Run::single(absent), Derivative::default()),
    };
    let mut factors = BTreeMap::<_, Factors>::new();
    for (monomial, factor) in integral.monomials.iter().zip(resolved) {
        let (row, alpha) = place(monomial.test, &elements.test, monomial.component);
        let (column, beta) = place(monomial.trial, &elements.trial, 0);
        factors.entry((row, column)).or_default().insert((alpha, beta), factor);
    }
    let runs = |field: Option<Field>, fields, absent| match field {
        Some(_) => all_runs(fields, sides, shape),
        None => (0..absent).map(Run::single).collect(),
    };
    let rows = runs(integral.monomials[0].test, &elements.test, integral.components);
    let columns = runs(integral.monomials[0].trial, &elements.trial, 1);
    let blocks =
        Blocks { dimension: shape.dimension(), cells, rows, columns, factors, symmetric: integral.symmetric };
    (requests, blocks)
}

fn all_runs(fields: &[Element], sides: usize, shape: Shape) -> Vec<Run> {
    let mut runs = Vec::new();
    for side in 0..sides {
        let offset = side * dof_count(fields, shape);
        for (index, element) in fields.iter().enumerate() {
            let run = |component| Run::component(fields, index, component, side, shape).shifted(offset);
            runs.extend((0..element.components(shape)).map(run));
        }
    }
    runs
}
