//! A box tree over all cells of a mesh, along a Morton curve.
//!
//! It costs one sort to build, far less than a general R-tree. Its shape is kept when the mesh
//! moves, and only the boxes are fitted again. Its order of cells is also the order of assembly.

use crate::CellId;
use crate::base::memory::Array;
use crate::base::parallel;
use crate::geometry::{Bounds, Coords, Curve, Simplex};

/// The most cells in a leaf.
const LEAF: usize = 8;

pub(super) struct CellTree {
    order: Array<CellId>,
    /// In depth-first order, with a sentinel at the end.
    nodes: Array<Node>,
}

#[derive(Clone, Copy, bytemuck::Zeroable)]
struct Node {
    /// Where the node's cells start in `order`.
    start: u32,
    /// The first node that is not a descendant.
    skip: u32,
}

impl CellTree {
    /// `extent` holds all `vertices`.
    pub(super) fn new<const D: usize>(vertices: &[Coords<D>], extent: &Bounds<D>, cells: &[u32]) -> Self {
        let count = cells.len() / (D + 1);
        // A key holds the position on the curve in its high bits and the cell in the rest.
        let cell_bits = usize::BITS - count.leading_zeros();
        let axis_bits = ((64 - cell_bits) / D as u32).min(21);
        let curve = Curve::new(extent, axis_bits);
        let mut keys = Array::zeroed(count);
        parallel::fill(&mut keys, 1, |k, key| {
            let centre = Simplex::of_cell(vertices, &cells[k * (D + 1)..][..=D]).centroid();
            key[0] = curve.position(centre) << cell_bits | k as u64;
        });
        let keys = sort_into_leaves(keys, D as u32 * axis_bits + cell_bits);

        let grow = || {
            // No leaf is empty, which bounds the number of nodes. Pages that are not reached cost no memory.
            let mut nodes = Array::zeroed(2 * count);
            let end = split(&keys, 0, &mut nodes, 0);
            nodes[end] = Node { start: count as u32, skip: 0 };
            nodes.truncate(end + 1);
            nodes
        };
        let list = || {
            let mut order = Array::zeroed(count);
            let cell_of = |key: &u64| CellId((key & ((1 << cell_bits) - 1)) as u32);
            order.iter_mut().zip(&keys[..]).for_each(|(cell, key)| *cell = cell_of(key));
            order
        };
        let (nodes, order) = parallel::join(grow, list);
        Self { order, nodes }
    }

    /// The box of each node.
    pub(super) fn fit<const D: usize>(&self, vertices: &[Coords<D>], cells: &[u32]) -> Array<Bounds<D>> {
        let cell_bounds =
            |cell: &CellId| Simplex::of_cell(vertices, &cells[cell.index() * (D + 1)..][..=D]).bounds();
        let own =
            |node: usize| self.cells_of(node).iter().map(cell_bounds).fold(Bounds::EMPTY, Bounds::union);
        let mut all = Array::zeroed(self.nodes.len() - 1);
        let (bounds, nodes) = (&mut all[..], &self.nodes[..]);
        parallel::fill(bounds, 1, |node, bounds| bounds[0] = own(node));
        for node in (0..bounds.len()).rev() {
            if nodes[node].skip as usize > node + 1 {
                bounds[node] = bounds[node + 1].union(bounds[nodes[node + 1].skip as usize]);
            }
        }
        all
    }

    /// The cells of a leaf; none for other nodes, which start where their first child does.
    #[inline(always)]
    pub(super) fn cells_of(&self, node: usize) -> &[CellId] {
        &self.order[self.nodes[node].start as usize..self.nodes[node + 1].start as usize]
    }

    /// The cells of the next leaf from `node` on that `reaches` accepts with all its ancestors. Moves `node` past it.
    #[inline(always)]
    pub(super) fn next_leaf<const D: usize>(
        &self,
        bounds: &[Bounds<D>],
        node: &mut usize,
        reaches: &mut impl FnMut(&Bounds<D>) -> bool,
    ) -> Option<&[CellId]> {
        let (nodes, mut at) = (&self.nodes[..], *node);
        loop {
            let skip = nodes[at].skip as usize;
            if !reaches(bounds.get(at)?) {
                at = skip;
            } else if skip > at + 1 {
                at += 1;
            } else {
                *node = skip;
                return Some(self.cells_of(at));
            }
        }
    }
}

/// Sorts keys of `bits` bits as far as the tree needs: by counting on their leading bits, and in full
/// only where more than a leaf's worth share those.
fn sort_into_leaves(keys: Array<u64>, bits: u32) -> Array<u64> {
    let leading = (keys.len() / 2 + 2).ilog2();
    let bucket = |key: u64| (key >> (bits - leading)) as usize;
    let (mut ends, mut result) = (Array::<u32>::zeroed((1 << leading) + 1), Array::zeroed(keys.len()));
    let (ends, sorted) = (&mut ends[..], &mut result[..]);
    keys.iter().for_each(|&key| ends[bucket(key) + 1] += 1);
    (1..ends.len()).for_each(|k| ends[k] += ends[k - 1]);
    for &key in keys.iter() {
        sorted[ends[bucket(key)] as usize] = key;
        ends[bucket(key)] += 1;
    }
    let mut start = 0;
    for end in ends.iter().map(|&end| end as usize) {
        if end - start > LEAF {
            sorted[start..end].sort_unstable();
        }
        start = end;
    }
    result
}

/// Writes the subtree over `keys` from `node` on, and returns where it ends. Splitting at the highest
/// bit that differs keeps siblings apart in space.
fn split(keys: &[u64], start: usize, nodes: &mut [Node], node: usize) -> usize {
    let mut end = node + 1;
    if keys.len() > LEAF {
        let bit = 1 << (keys[0] ^ keys[keys.len() - 1]).ilog2();
        let middle = keys.partition_point(|key| key & bit == 0);
        end = split(&keys[..middle], start, nodes, end);
        end = split(&keys[middle..], start + middle, nodes, end);
    }
    nodes[node] = Node { start: start as u32, skip: end as u32 };
    end
}
