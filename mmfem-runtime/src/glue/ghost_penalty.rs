//! A sum of products of the test and the trial function, each taken as the difference between a node's value and what a polynomial gives for that node.

use std::ops::Range;

use smallvec::SmallVec;

use crate::base::index::{PartCell, Slot};
use crate::mesh::Facet;
use crate::space::Space;

/// This process's terms.
#[derive(Default)]
pub(crate) struct GhostPenalty {
    terms: Vec<Term>,
    numbers: Vec<f64>,
}

/// A node of a field, as one of its cells has it.
#[derive(Clone, Copy)]
pub(super) struct Node {
    pub cell: Slot,
    pub field: usize,
    /// Among those of the field.
    pub number: usize,
}

struct Term {
    node: Node,
    /// The cell that the polynomial is taken from.
    donor: Slot,
    /// The field of the test function. It has the same element as the node's.
    tested: usize,
    /// The first component of the test function, and that of the node's field.
    first: [usize; 2],
    /// The factor of each of the donor's nodes in the polynomial's value, and then the weights of those components and the next.
    numbers: Range<usize>,
}

/// The dofs in the difference of one component, each with its factor.
type Difference = SmallVec<[(usize, f64); 11]>;

impl Node {
    /// That of its first component.
    pub(super) fn dof<const D: usize>(self, space: &Space<D>) -> usize {
        space.dofs().of(self.cell)[space.fields()[self.field].nodes.start + self.number] as usize
    }

    /// Whether it lies on this facet of its cell.
    pub(super) fn is_on<const D: usize>(self, space: &Space<D>, facet: Facet) -> bool {
        let field = &space.fields()[self.field];
        field.element.degree() > 0 && field.basis.nodes()[self.number][facet.opposite()] == 0
    }
}

/// The nodes of all fields that are not global.
pub(super) fn nodes_of<const D: usize>(space: &Space<D>, cell: Slot) -> impl Iterator<Item = Node> {
    let fields = space.fields().iter().enumerate().filter(|(_, field)| !field.is_global());
    fields.flat_map(move |(field, own)| (0..own.nodes.len()).map(move |number| Node { cell, field, number }))
}

impl GhostPenalty {
    pub(super) fn push(
        &mut self,
        node: Node,
        donor: Slot,
        factors: &[f64],
        weights: impl Iterator<Item = f64>,
    ) {
        let numbers = self.store(factors, weights);
        self.terms.push(Term { node, donor, tested: node.field, first: [0; 2], numbers });
    }

    /// Adds the difference of one component to the equation of one of the field `tested`. `components` are the
    /// test function's and the node's.
    pub(super) fn push_coupling(
        &mut self,
        (node, donor): (Node, Slot),
        (tested, components): (usize, [usize; 2]),
        factors: &[f64],
        weight: f64,
    ) {
        let numbers = self.store(factors, [weight].into_iter());
        self.terms.push(Term { node, donor, tested, first: components, numbers });
    }

    fn store(&mut self, factors: &[f64], weights: impl Iterator<Item = f64>) -> Range<usize> {
        let start = self.numbers.len();
        self.numbers.extend(factors.iter().copied().chain(weights));
        start..self.numbers.len()
    }

    /// Visits the differences of the test and the trial function for each component of each term, with its weight.
    fn for_each<const D: usize>(&self, space: &Space<D>, mut visit: impl FnMut(&[Difference; 2], f64)) {
        let mut differences = [Difference::new(), Difference::new()];
        for Term { node, donor, tested, first, numbers } in &self.terms {
            let (factors, weights) =
                self.numbers[numbers.clone()].split_at(space.fields()[node.field].nodes.len());
            for ((difference, field), first) in differences.iter_mut().zip([*tested, node.field]).zip(first) {
                let dofs = &space.dofs().of(*donor)[space.fields()[field].nodes.clone()];
                difference.clear();
                difference.push((Node { field, ..*node }.dof(space) + first, -1.0));
                difference.extend(dofs.iter().map(|&dof| dof as usize + first).zip(factors.iter().copied()));
            }
            for &weight in weights {
                visit(&differences, weight);
                differences.iter_mut().flatten().for_each(|(dof, _)| *dof += 1);
            }
        }
    }

    /// Adds it to the rows of `matrix` that `is_wanted`. The pattern must couple ghost pairs and overlaps.
    pub(crate) fn add_to_matrix<const D: usize>(
        &self,
        space: &Space<D>,
        matrix: &mut mmfem_linalg::Csr,
        is_wanted: impl Fn(usize) -> bool,
    ) {
        self.for_each(space, |[test, trial], weight| {
            for &(row, first) in test.iter().filter(|&&(row, _)| is_wanted(row)) {
                for &(column, second) in trial {
                    let entry = matrix.get_mut(row, column).expect("the pattern couples the cells of a term");
                    *entry += weight * (first * second);
                }
            }
        });
    }

    /// Adds its product with `values`.
    pub(crate) fn add_product<const D: usize>(&self, space: &Space<D>, values: &[f64], product: &mut [f64]) {
        self.for_each(space, |[test, trial], weight| {
            let pull = weight * trial.iter().map(|&(dof, factor)| factor * values[dof]).sum::<f64>();
            test.iter().for_each(|&(dof, factor)| product[dof] += factor * pull);
        });
    }

    /// Adds the magnitudes of the terms of that product, which bound its rounding error.
    pub(crate) fn add_magnitudes<const D: usize>(&self, space: &Space<D>, values: &[f64], sums: &mut [f64]) {
        self.for_each(space, |[test, trial], weight| {
            let pull = weight * trial.iter().map(|&(dof, factor)| (factor * values[dof]).abs()).sum::<f64>();
            test.iter().for_each(|&(dof, factor)| sums[dof] += (factor * pull).abs());
        });
    }

    /// Each term as its two cells, and as numbers that are the same for the same term on another multimesh.
    pub(crate) fn described<const D: usize>(
        &self,
        space: &Space<D>,
    ) -> impl Iterator<Item = ([PartCell; 2], Vec<u64>)> {
        self.terms.iter().map(|Term { node, donor, tested, first, numbers }| {
            let cells = [node.cell, *donor].map(|slot| space.multimesh().active().cells[slot.index()]);
            let numbers = self.numbers[numbers.clone()].iter().map(|number| number.to_bits());
            (
                cells,
                [node.field, node.number, *tested, first[0], first[1]]
                    .map(|own| own as u64)
                    .into_iter()
                    .chain(numbers)
                    .collect(),
            )
        })
    }
}
