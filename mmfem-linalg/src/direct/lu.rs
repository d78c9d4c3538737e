//! Multifrontal LU with threshold pivoting, for matrices whose pattern is nearly symmetric.
//!
//! faer's own sparse LU allows any row exchange, so it orders and fills in as for AᵀA. This one follows
//! faer's Cholesky analysis of A + Aᵀ. Rows are exchanged within a front only, and a column with no stable
//! pivot there, such as a pressure whose velocities come later, waits for the parent front.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholeskyRaw, factorize_symbolic_cholesky,
};

use super::front::Front;
use super::subtree::Subtree;
use crate::SolveError;
use crate::sparse::{Rows, Sparse};
use crate::threads;

/// A wave of fewer entries than these is solved sooner than another thread could join in.
const WORTH_THREADS: usize = 40_000;

pub(super) struct Lu {
    /// The subtrees of one wave are independent. Children come before their parents.
    waves: Vec<Vec<Subtree>>,
}

/// The assembly tree. Children come before their parents.
struct Tree {
    /// The unknowns in the order of elimination, and the place of each in that order.
    order: Vec<u32>,
    place: Vec<usize>,
    nodes: Vec<Node>,
}

struct Node {
    /// The places of the unknowns that the node means to eliminate.
    own: Range<usize>,
    /// The later unknowns that they couple to.
    border: Vec<u32>,
    children: Vec<usize>,
}

impl Lu {
    /// Factorises the matrix whose entries are `scaled(i, j, aᵢⱼ)`.
    pub(super) fn new(a: Rows, scaled: impl Fn(usize, usize, f64) -> f64 + Sync) -> Result<Self, SolveError> {
        let transpose = Sparse::transpose(a, a.len());
        let tree = Tree::new(a, transpose.rows())?;
        let complements: Vec<Mutex<Option<Front>>> = tree.nodes.iter().map(|_| Mutex::new(None)).collect();
        let slot = |node: usize| complements[node].lock().unwrap_or_else(PoisonError::into_inner);
        let process = |position: &mut [u32], index: usize| {
            let node = &tree.nodes[index];
            let children: Vec<Front> = node.children.iter().filter_map(|&child| slot(child).take()).collect();
            let mut front = tree.merge(node, children, position)?;
            let size = front.rows.len();
            for (k, i) in tree.order[node.own.clone()].iter().map(|&i| i as usize).enumerate() {
                for (j, value) in a.row(i).filter(|&(j, _)| tree.place[j] >= node.own.start) {
                    front.values[position[j] as usize * size + k] += scaled(i, j, value);
                }
                for (j, value) in transpose.rows().row(i).filter(|&(j, _)| tree.place[j] >= node.own.end) {
                    front.values[k * size + position[j] as usize] += scaled(j, i, value);
                }
            }
            let (eliminated, complement) = front.eliminate();
            if node.border.is_empty() && complement.complete > 0 {
                return Err(SolveError::Singular { dof: complement.columns[0] as usize });
            }
            *slot(index) = Some(complement);
            Ok(eliminated)
        };

        let run = |position: &mut Vec<u32>, task: &Vec<usize>| {
            let fronts = task.iter().map(|&node| process(position, node)).collect::<Result<Vec<_>, _>>()?;
            Ok(Subtree::new(&fronts, position))
        };
        let mut waves = Vec::new();
        for wave in tree.waves() {
            let results: Vec<Result<Subtree, SolveError>> =
                threads::map_with(wave.iter(), || vec![0; a.len()], run);
            waves.push(results.into_iter().collect::<Result<Vec<_>, _>>()?);
        }
        Ok(Self { waves })
    }

    pub(super) fn solve_in_place(&self, x: &mut [f64]) {
        let mut locals: Vec<Vec<Vec<f64>>> =
            self.waves.iter().map(|wave| vec![Vec::new(); wave.len()]).collect();
        for (wave, locals) in self.waves.iter().zip(&mut locals) {
            for_each_subtree(wave, locals, &|subtree, local| {
                local.reserve_exact(subtree.rows.len());
                local.extend(subtree.rows[..subtree.pivots].iter().map(|&row| x[row as usize]));
                local.resize(subtree.rows.len(), 0.0);
                subtree.forward(local);
            });
            for (subtree, local) in wave.iter().zip(&*locals) {
                let border = subtree.rows.iter().zip(local).skip(subtree.pivots);
                border.for_each(|(&row, effect)| x[row as usize] += effect);
            }
        }
        for (wave, locals) in self.waves.iter().zip(&mut locals).rev() {
            for_each_subtree(wave, locals, &|subtree, local| {
                let border = local.iter_mut().zip(&subtree.columns).skip(subtree.pivots);
                border.for_each(|(known, &column)| *known = x[column as usize]);
                subtree.backward(local);
            });
            for (subtree, local) in wave.iter().zip(&*locals) {
                let pivots = subtree.columns[..subtree.pivots].iter().zip(local);
                pivots.for_each(|(&column, &value)| x[column as usize] = value);
            }
        }
    }
}

/// Passes each subtree of a wave to `work`, with its local vector.
fn for_each_subtree(
    wave: &[Subtree],
    locals: &mut [Vec<f64>],
    work: &(dyn Fn(&Subtree, &mut Vec<f64>) + Sync),
) {
    if wave.iter().map(Subtree::entries).sum::<usize>() < WORTH_THREADS {
        wave.iter().zip(locals).for_each(|(subtree, local)| work(subtree, local));
    } else {
        threads::for_each(wave.iter().zip(locals), |(subtree, local)| work(subtree, local));
    }
}

impl Tree {
    /// Explicit zeros count as entries. That makes a pressure look like the velocities of its node, so
    /// that they share a front and few pivots have to wait.
    fn new(a: Rows, transpose: Rows) -> Result<Self, SolveError> {
        let n = a.len();
        let (mut starts, mut indices, mut column) = (vec![0], Vec::new(), Vec::new());
        for i in 0..n {
            column.extend(a.row(i).chain(transpose.row(i)).map(|(j, _)| j).filter(|&j| j < i).chain([i]));
            column.sort();
            column.dedup();
            indices.append(&mut column);
            starts.push(indices.len());
        }
        let pattern = SymbolicSparseColMatRef::new_checked(n, n, &starts, None, &indices);
        let supernodal_flop_ratio_threshold = SupernodalThreshold::FORCE_SUPERNODAL;
        let parameters = CholeskySymbolicParams { supernodal_flop_ratio_threshold, ..Default::default() };
        let symbolic =
            factorize_symbolic_cholesky(pattern, faer::Side::Upper, Default::default(), parameters)
                .map_err(|_| SolveError::OutOfMemory)?;
        // The factors come in many small pieces, for which the system would promise memory that it does not have.
        let mut room = Vec::<f64>::new();
        room.try_reserve_exact(symbolic.len_val().saturating_mul(2)).map_err(|_| SolveError::OutOfMemory)?;
        drop(std::hint::black_box(room));

        let (order, place): (Vec<u32>, Vec<usize>) =
            match symbolic.perm().map(|permutation| permutation.arrays()) {
                Some((order, place)) => (order.iter().map(|&i| i as u32).collect(), place.to_vec()),
                None => ((0..n as u32).collect(), (0..n).collect()),
            };
        let node = |own, border: &[usize]| Node {
            own,
            border: border.iter().map(|&k| order[k]).collect(),
            children: Vec::new(),
        };
        let mut nodes: Vec<Node> = match symbolic.raw() {
            SymbolicCholeskyRaw::Supernodal(factor) => (0..factor.n_supernodes())
                .map(|s| {
                    node(
                        factor.supernode_begin()[s]..factor.supernode_end()[s],
                        factor.supernode(s).pattern(),
                    )
                })
                .collect(),
            // faer ignores the request for supernodes when there is no work to do.
            SymbolicCholeskyRaw::Simplicial(factor) => {
                (0..n).map(|k| node(k..k + 1, &factor.factor().row_idx_of_col_raw(k)[1..])).collect()
            }
        };
        for child in 0..nodes.len() {
            if let Some(next) = nodes[child].border.iter().map(|&i| place[i as usize]).min() {
                let parent = nodes.partition_point(|node| node.own.end <= next);
                nodes[parent].children.push(child);
            }
        }
        Ok(Self { order, place, nodes })
    }

    /// Lists of independent tasks, each a list of nodes: first the small subtrees, whole, then the nodes
    /// above them by height.
    fn waves(&self) -> Vec<Vec<Vec<usize>>> {
        let cost = |node: &Node| (node.own.len() + node.border.len()).pow(2);
        let small = self.nodes.iter().map(cost).sum::<usize>() / 32;
        let (mut costs, mut heights) = (Vec::new(), Vec::new());
        for node in &self.nodes {
            let subtree = cost(node) + node.children.iter().map(|&child| costs[child]).sum::<usize>();
            let above_children = node.children.iter().map(|&child| heights[child] + 1).max();
            heights.push(above_children.filter(|_| subtree > small).unwrap_or(0));
            costs.push(subtree);
        }
        let mut waves = vec![Vec::<Vec<usize>>::new(); heights.iter().max().map_or(0, |top| top + 1)];
        let mut inherited = vec![None; self.nodes.len()];
        for (index, node) in self.nodes.iter().enumerate().rev() {
            let tasks = &mut waves[heights[index]];
            let task = inherited[index].unwrap_or_else(|| {
                tasks.push(Vec::new());
                tasks.len() - 1
            });
            tasks[task].push(index);
            if heights[index] == 0 {
                node.children.iter().for_each(|&child| inherited[child] = Some(task));
            }
        }
        waves.iter_mut().flatten().for_each(|task| task.reverse());
        waves
    }

    /// The sum of the children's Schur complements, over the node's own unknowns, those that the children
    /// left, and the border. `position` gets the index in the front of the first and the last kind.
    fn merge(&self, node: &Node, children: Vec<Front>, position: &mut [u32]) -> Result<Front, SolveError> {
        let own = &self.order[node.own.clone()];
        let indices = |of: fn(&Front) -> &[u32]| {
            let waiting = children.iter().flat_map(|child| &of(child)[..child.complete]);
            own.iter().chain(waiting).chain(&node.border).copied().collect::<Vec<u32>>()
        };
        let (rows, columns) = (indices(|child| &child.rows), indices(|child| &child.columns));
        let (size, complete) = (rows.len(), rows.len() - node.border.len());
        (0..own.len()).chain(complete..size).for_each(|k| position[rows[k] as usize] = k as u32);

        let mut front = Front::zeros(rows, columns, complete)?;
        let mut next = own.len();
        for child in children {
            let shared = child.rows[child.complete..].iter().map(|&i| position[i as usize] as usize);
            let targets: Vec<usize> = (next..next + child.complete).chain(shared).collect();
            next += child.complete;
            for (source, &j) in child.values.chunks_exact(targets.len()).zip(&targets) {
                let column = &mut front.values[j * size..][..size];
                source.iter().zip(&targets).for_each(|(value, &i)| column[i] += value);
            }
        }
        Ok(front)
    }
}
