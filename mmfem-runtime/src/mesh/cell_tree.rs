//! A box tree over all cells of a mesh, along a Morton curve.
//!
//! It costs one sort to build, far less than a general R-tree. Its shape is kept when the mesh
//! moves, and only the boxes are fitted again. Its order of cells is also the order of assembly.

use super::simplex_of;
use crate::CellId;
use crate::geometry::{Bounds, Coords, Curve};
use crate::memory;
use crate::parallel;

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
        let axis_bits = ((64 - cell_bits) / D as u32).min(21);
        let curve = Curve::new(&Bounds::around(vertices.iter().copied()), axis_bits);
        let mut keys = memory::zeroed(count);
        parallel::fill(&mut keys, 1, |k, key| {
            let centre = simplex_of(vertices, &cells[k * (D + 1)..][..=D]).centroid();
            key[0] = curve.position(centre) << cell_bits | k as u64;
        });
        let keys = sort_into_leaves(keys, D as u32 * axis_bits + cell_bits);

        let mut nodes = memory::with_capacity(count / 2);
        split(&keys, 0, &mut nodes);
        nodes.push(Node { start: count as u32, skip: 0 });
        let order = memory::collect(keys.iter().map(|key| CellId((key & ((1 << cell_bits) - 1)) as u32)));
        Self { order, nodes }
    }

    /// The box of each node.
    pub(super) fn fit<const D: usize>(&self, vertices: &[Coords<D>], cells: &[u32]) -> Vec<Bounds<D>> {
        let cell_bounds =
            |cell: &CellId| simplex_of(vertices, &cells[cell.index() * (D + 1)..][..=D]).bounds();
        let own =
            |node: usize| self.cells_of(node).iter().map(cell_bounds).fold(Bounds::EMPTY, Bounds::union);
        let mut bounds = memory::collect(std::iter::repeat_n(Bounds::EMPTY, self.nodes.len() - 1));
        parallel::fill(&mut bounds, 1, |node, bounds| bounds[0] = own(node));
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

/// Sorts keys of `bits` bits as far as the tree needs: by counting on their leading bits, and in full
/// only where more than a leaf's worth share those.
fn sort_into_leaves(keys: Vec<u64>, bits: u32) -> Vec<u64> {
    let leading = (keys.len() / 2 + 2).ilog2();
    let bucket = |key: u64| (key >> (bits - leading)) as usize;
    let mut ends = vec![0u32; (1 << leading) + 1];
    keys.iter().for_each(|&key| ends[bucket(key) + 1] += 1);
    (1..ends.len()).for_each(|k| ends[k] += ends[k - 1]);
    let mut sorted = memory::zeroed(keys.len());
    for key in keys {
        sorted[ends[bucket(key)] as usize] = key;
        ends[bucket(key)] += 1;
    }
    let mut start = 0;
    for end in ends.into_iter().map(|end| end as usize) {
        if end - start > LEAF {
            sorted[start..end].sort_unstable();
        }
        start = end;
    }
    sorted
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
