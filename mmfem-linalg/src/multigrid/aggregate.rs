//! Groups the nodes of a level into aggregates of strongly coupled neighbours.

use std::hint::select_unpredictable;

use crate::accumulator::Accumulator;
use crate::inspect::Inspected;
use crate::memory::zeroed_vec;
use crate::sparse::{Sparse, fill};

/// The share of the largest coupling that makes one strong. Vector problems take a lower one, and so larger
/// aggregates, because each aggregate costs up to six coarse dofs.
const SCALAR_THRESHOLD: f32 = 0.3;
const BLOCK_THRESHOLD: f32 = 0.12;
/// The aggregate of a node that belongs to none, such as a Dirichlet node.
const UNASSIGNED: u32 = u32::MAX;

pub(super) struct Aggregates {
    of_node: Vec<u32>,
    pub count: usize,
}

impl Aggregates {
    #[inline]
    pub(super) fn of(&self, node: usize) -> Option<usize> {
        Some(self.of_node[node])
            .filter(|&aggregate| aggregate != UNASSIGNED)
            .map(|aggregate| aggregate as usize)
    }

    /// Aggregates the nodes of `width` dofs each.
    pub(super) fn new(matrix: &Inspected, scales: &[f64], width: usize) -> Self {
        let a = matrix.rows;
        if width == 1 {
            // A penalty couples neighbours in one mesh positively, though it does not pull them together.
            return Self::from_weights(a.len(), SCALAR_THRESHOLD, |i| {
                let scale = -scales[i].copysign(matrix.diagonal[i]);
                a.row(i).map(move |(j, a)| (j, (a * scale * scales[j]) as f32))
            });
        }
        let nodes = a.len() / width;
        let block_norms = Sparse::build(
            nodes,
            || Accumulator::new(nodes),
            |sums, node, norms| {
                for i in node * width..(node + 1) * width {
                    let squares = a.row(i).map(|(j, a)| {
                        ((j as u32 / width as u32) as usize, (a * scales[i] * scales[j]).powi(2))
                    });
                    sums.add(1.0, squares);
                }
                sums.drain(|other, sum| {
                    if other != node {
                        norms.push(other, sum.sqrt() as f32)
                    }
                });
            },
        );
        Self::from_weights(nodes, BLOCK_THRESHOLD, |node| block_norms.rows().row(node))
    }

    /// A coupling is strong if its weight is above `threshold` times the largest weights at its two ends.
    fn from_weights<R: Iterator<Item = (usize, f32)>>(
        nodes: usize,
        threshold: f32,
        weights: impl Fn(usize) -> R + Sync + Send,
    ) -> Self {
        let mut roots: Vec<f32> = zeroed_vec(nodes);
        fill(&mut roots, |i| {
            weights(i).fold(0.0, |largest, (_, w)| if w > largest { w } else { largest }).sqrt()
        });
        let is_strong = |i: usize, (j, weight): (usize, f32)| weight > threshold * roots[i] * roots[j];
        Self::greedy(nodes, weights, is_strong)
    }

    /// First each node whose strong neighbours are all free gathers them. Then the rest join the aggregate to
    /// which they are coupled most strongly.
    fn greedy<R: Iterator<Item = (usize, f32)>>(
        nodes: usize,
        weights: impl Fn(usize) -> R + Sync,
        is_strong: impl Fn(usize, (usize, f32)) -> bool + Sync,
    ) -> Self {
        let mut cores = vec![UNASSIGNED; nodes];
        let mut count = 0;
        for node in 0..nodes {
            let is_taken = |other: (usize, f32)| cores[other.0] != UNASSIGNED && is_strong(node, other);
            if cores[node] != UNASSIGNED || weights(node).any(is_taken) {
                continue;
            }
            let mut has_neighbours = false;
            for other in weights(node) {
                let joins = is_strong(node, other);
                cores[other.0] = select_unpredictable(joins, count, cores[other.0]);
                has_neighbours |= joins;
            }
            if has_neighbours {
                cores[node] = count;
                count += 1;
            }
        }
        let mut of_node = zeroed_vec(nodes);
        fill(&mut of_node, |node| {
            if cores[node] != UNASSIGNED {
                return cores[node];
            }
            let mut nearest = UNASSIGNED;
            let mut strongest = 0.0;
            for (other, weight) in weights(node) {
                let is_nearer =
                    (weight >= strongest) & (cores[other] != UNASSIGNED) & is_strong(node, (other, weight));
                nearest = select_unpredictable(is_nearer, cores[other], nearest);
                strongest = select_unpredictable(is_nearer, weight, strongest);
            }
            nearest
        });
        Self { of_node, count: count as usize }
    }
}
