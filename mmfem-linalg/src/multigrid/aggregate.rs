//! Groups the nodes of a level into aggregates of strongly coupled neighbours.

use crate::accumulator::Accumulator;
use crate::inspect::Inspected;
use crate::memory::zeroed_vec;
use crate::sparse::{Rows, Sparse, fill};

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
        let strong = Sparse::build(
            nodes,
            || (),
            |(), i, strong| {
                let bar = threshold * roots[i];
                weights(i).filter(|&(j, w)| w > bar * roots[j]).for_each(|(j, w)| strong.push(j, w));
            },
        );
        Self::greedy(strong.rows())
    }

    /// First each node whose neighbours are all free gathers them. Then the rest join the aggregate to
    /// which they are coupled most strongly.
    fn greedy(strong: Rows<f32>) -> Self {
        let mut cores = vec![UNASSIGNED; strong.len()];
        let mut count = 0;
        for node in 0..strong.len() {
            let (neighbours, _) = strong.slices(node);
            let free = |&other: &u32| cores[other as usize] == UNASSIGNED;
            if cores[node] == UNASSIGNED && !neighbours.is_empty() && neighbours.iter().all(free) {
                cores[node] = count;
                neighbours.iter().for_each(|&other| cores[other as usize] = count);
                count += 1;
            }
        }
        let mut of_node = zeroed_vec(strong.len());
        fill(&mut of_node, |node| {
            if cores[node] != UNASSIGNED {
                return cores[node];
            }
            let candidates = strong.row(node).filter(|&(other, _)| cores[other] != UNASSIGNED);
            candidates.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(UNASSIGNED, |(other, _)| cores[other])
        });
        Self { of_node, count: count as usize }
    }
}
