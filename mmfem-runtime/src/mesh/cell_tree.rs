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
/// The most cells in a subtree for one task.
const BRANCH: usize = 8192;

pub(super) struct CellTree {
    order: Array<CellId>,
    /// In depth-first order, with a sentinel at the end.
    nodes: Array<Node>,
    /// The lengths of runs of nodes: each a subtree for one task, or a single node above those.
    branches: Vec<usize>,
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
        sort_into_leaves(&mut keys, D as u32 * axis_bits + cell_bits);
        let keys = &keys[..];
        let mut order = Array::zeroed(count);
        parallel::fill(&mut order, 1, |k, cell| cell[0] = CellId((keys[k] & ((1 << cell_bits) - 1)) as u32));
        let (nodes, branches) = grow(keys);
        Self { order, nodes, branches }
    }

    /// The box of each node.
    pub(super) fn fit<const D: usize>(&self, vertices: &[Coords<D>], cells: &[u32]) -> Array<Bounds<D>> {
        let cell_bounds =
            |cell: &CellId| Simplex::of_cell(vertices, &cells[cell.index() * (D + 1)..][..=D]).bounds();
        let own =
            |node: usize| self.cells_of(node).iter().map(cell_bounds).fold(Bounds::EMPTY, Bounds::union);
        let mut all = Array::<Bounds<D>>::zeroed(self.nodes.len() - 1);
        let nodes = &self.nodes[..];
        let (firsts, _) = parallel::starts_and_total(self.branches.iter().copied());
        parallel::map(
            firsts.iter().zip(parallel::split(&mut all, self.branches.iter().copied())),
            |(&first, bounds)| {
                for k in (0..bounds.len()).rev() {
                    let has_children = bounds.len() > 1 && nodes[first + k].skip as usize > first + k + 1;
                    bounds[k] = match has_children {
                        true => bounds[k + 1].union(bounds[nodes[first + k + 1].skip as usize - first]),
                        false => own(first + k),
                    };
                }
            },
        );
        for &node in firsts.iter().rev().filter(|&&node| nodes[node].skip as usize > node + 1) {
            all[node] = all[node + 1].union(all[nodes[node + 1].skip as usize]);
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
/// only where more than a leaf's worth share those. The first few bits deal them into piles, one for each task.
fn sort_into_leaves(keys: &mut [u64], bits: u32) {
    let leading = (keys.len() / 2 + 2).ilog2();
    let pile_bits = (keys.len() / BRANCH + 1).ilog2().min(8);
    let mut dealt = Array::zeroed(keys.len());
    let sizes = deal(keys, |key| key.unbounded_shr(bits - pile_bits) as usize, 1 << pile_bits, &mut dealt);
    let piles = parallel::split(&mut dealt, sizes.iter().copied());
    parallel::map(piles.into_iter().zip(parallel::split(keys, sizes)), |(pile, sorted)| {
        let buckets = 1 << (leading - pile_bits);
        let bucket = |key: u64| (key >> (bits - leading)) as usize & (buckets - 1);
        let mut ends = vec![0u32; buckets + 1];
        pile.iter().for_each(|&key| ends[bucket(key) + 1] += 1);
        (1..ends.len()).for_each(|k| ends[k] += ends[k - 1]);
        for &key in pile.iter() {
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
    });
}

/// Copies `keys` to `out`, pile after pile and else in their order. Returns the size of each pile.
fn deal(keys: &[u64], pile_of: impl Fn(u64) -> usize + Sync, piles: usize, out: &mut [u64]) -> Vec<usize> {
    let hands = || keys.chunks(4 * BRANCH);
    let counts = parallel::map(hands(), |keys| {
        let mut counts = vec![0; piles];
        keys.iter().for_each(|&key| counts[pile_of(key)] += 1);
        counts
    });
    let in_pile = |pile: usize| counts.iter().map(move |counts| counts[pile]);
    let mut places: Vec<Vec<&mut [u64]>> = hands().map(|_| Vec::new()).collect();
    for (k, place) in parallel::split(out, (0..piles).flat_map(in_pile)).into_iter().enumerate() {
        places[k % counts.len()].push(place);
    }
    parallel::map(hands().zip(places), |(keys, mut places)| {
        for &key in keys {
            *places[pile_of(key)].split_off_first_mut().expect("it was counted") = key;
        }
    });
    (0..piles).map(|pile| in_pile(pile).sum()).collect()
}

/// The nodes over `keys` with their sentinel, and the lengths of their branches.
fn grow(keys: &[u64]) -> (Array<Node>, Vec<usize>) {
    let mut crown = Vec::new();
    split(keys, 0, BRANCH, &mut crown);
    let sentinel = Node { start: keys.len() as u32, skip: 0 };
    let branches = parallel::map(0..crown.len(), |top| {
        let cells = crown[top].start as usize..crown.get(top + 1).unwrap_or(&sentinel).start as usize;
        let mut nodes = Vec::with_capacity(cells.len() / 2);
        split(&keys[cells.clone()], cells.start, LEAF, &mut nodes);
        nodes
    });
    let lengths: Vec<usize> = branches.iter().map(Vec::len).collect();
    let (mut firsts, total) = parallel::starts_and_total(lengths.iter().copied());
    firsts.push(total);
    let mut nodes = Array::zeroed(total + 1);
    nodes[total] = sentinel;
    parallel::map(
        parallel::split(&mut nodes, lengths.iter().copied()).into_iter().enumerate(),
        |(top, nodes)| {
            for (node, own) in nodes.iter_mut().zip(&branches[top]) {
                *node = Node { skip: firsts[top] as u32 + own.skip, ..*own };
            }
            nodes[0].skip = firsts[crown[top].skip as usize] as u32;
        },
    );
    (nodes, lengths)
}

/// Appends the tree over `keys` whose leaves have at most `leaf` of them. Splitting at the highest
/// bit that differs keeps siblings apart in space.
fn split(keys: &[u64], start: usize, leaf: usize, nodes: &mut Vec<Node>) {
    let node = nodes.len();
    nodes.push(Node { start: start as u32, skip: 0 });
    if keys.len() > leaf {
        let bit = 1 << (keys[0] ^ keys[keys.len() - 1]).ilog2();
        let middle = keys.partition_point(|key| key & bit == 0);
        split(&keys[..middle], start, leaf, nodes);
        split(&keys[middle..], start + middle, leaf, nodes);
    }
    nodes[node].skip = nodes.len() as u32;
}
