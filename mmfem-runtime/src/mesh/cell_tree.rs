//! A box tree over all cells of a mesh, along a Morton curve.
//!
//! It costs one sort to build, far less than a general R-tree. Its shape is kept when the mesh
//! moves, and only the boxes are fitted again. Its order of cells is also the order of assembly.

use rayon::prelude::*;

use super::simplex_of;
use crate::CellId;
use crate::geometry::{Bounds, Coords, Curve};

/// The most cells in a leaf.
const LEAF: usize = 8;

pub(super) struct CellTree {
    order: Vec<CellId>,
    /// In depth-first order, with a sentinel at the end.
    nodes: Vec<Node>,
}

#[derive(Clone, Copy)]
struct Node {
    /// Where the node's cells start in `order`.
    start: u32,
    /// The first node that is not a descendant.
    skip: u32,
}

impl CellTree {
    pub(super) fn new<const D: usize>(vertices: &[Coords<D>], cells: &[u32]) -> Self {
        let count = cells.len() / (D + 1);
        // A key holds the position on the curve in its high bits and the cell in the rest.
        let cell_bits = usize::BITS - count.leading_zeros();
        let curve = Curve::new(&Bounds::around(vertices.iter().copied()), (64 - cell_bits) / D as u32);
        let key = |(k, cell): (usize, &[u32])| {
            curve.position(simplex_of(vertices, cell).centroid()) << cell_bits | k as u64
        };
        let mut keys: Vec<u64> =
            cells.par_chunks_exact(D + 1).enumerate().with_min_len(4096).map(key).collect();
        sort_keys(&mut keys);

        let mut nodes = Vec::with_capacity(count / 2);
        split(&keys, 0, &mut nodes);
        nodes.push(Node { start: count as u32, skip: 0 });
        let order = keys.iter().map(|key| CellId((key & ((1 << cell_bits) - 1)) as u32)).collect();
        Self { order, nodes }
    }

    pub(super) fn order(&self) -> &[CellId] {
        &self.order
    }

    /// The box of each node.
    pub(super) fn fit<const D: usize>(&self, vertices: &[Coords<D>], cells: &[u32]) -> Vec<Bounds<D>> {
        let cell_bounds =
            |cell: &CellId| simplex_of(vertices, &cells[cell.index() * (D + 1)..][..=D]).bounds();
        let own =
            |node: usize| self.cells_of(node).iter().map(cell_bounds).fold(Bounds::EMPTY, Bounds::union);
        let mut bounds: Vec<_> =
            (0..self.nodes.len() - 1).into_par_iter().with_min_len(1024).map(own).collect();
        for node in (0..bounds.len()).rev() {
            if self.nodes[node].skip as usize > node + 1 {
                bounds[node] = bounds[node + 1].union(bounds[self.nodes[node + 1].skip as usize]);
            }
        }
        bounds
    }

    /// The cells of a leaf; none for other nodes, which start where their first child does.
    #[inline(always)]
    pub(super) fn cells_of(&self, node: usize) -> &[CellId] {
        &self.order[self.nodes[node].start as usize..self.nodes[node + 1].start as usize]
    }

    #[inline]
    pub(super) fn search<const D: usize>(
        &self,
        bounds: &[Bounds<D>],
        mut reaches: impl FnMut(&Bounds<D>) -> bool,
    ) -> impl Iterator<Item = CellId> {
        let (mut node, mut leaf) = (0, [].iter());
        std::iter::from_fn(move || {
            loop {
                if let Some(&cell) = leaf.next() {
                    return Some(cell);
                }
                if reaches(bounds.get(node)?) {
                    leaf = self.cells_of(node).iter();
                    node += 1;
                } else {
                    node = self.nodes[node].skip as usize;
                }
            }
        })
    }
}

/// Halves at the median while that gives threads something to share, then sorts each piece.
fn sort_keys(keys: &mut [u64]) {
    if keys.len() < 1 << 15 {
        keys.sort_unstable();
    } else {
        let (low, _, high) = keys.select_nth_unstable(keys.len() / 2);
        rayon::join(|| sort_keys(low), || sort_keys(high));
    }
}

/// Appends the subtree over `keys`. Splitting at the highest bit that differs keeps siblings apart in space.
fn split(keys: &[u64], start: usize, nodes: &mut Vec<Node>) {
    let node = nodes.len();
    nodes.push(Node { start: start as u32, skip: 0 });
    if keys.len() > LEAF {
        let bit = 1 << (keys[0] ^ keys[keys.len() - 1]).ilog2();
        let middle = keys.partition_point(|key| key & bit == 0);
        split(&keys[..middle], start, nodes);
        split(&keys[middle..], start + middle, nodes);
    }
    nodes[node].skip = nodes.len() as u32;
}
