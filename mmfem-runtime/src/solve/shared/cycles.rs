//! hypre's cycles for the blocks of a system on ranks. No rank gets more than its own rows and their neighbours.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use mmfem_linalg::blocks::{Cycles, Product};
use mmfem_linalg::{Csr, Distribution, Fields, Inverse, LinearMap, Rows, SolveError, external};

use crate::base::team::Team;
use crate::mpi::hypre::{Cycle, SharedSystem};
use crate::space::Sharing;

pub(in crate::solve) struct HypreCycles {
    team: Team,
    fields: Vec<SharedField>,
    dimension: usize,
}

struct SharedField {
    dofs: Arc<Sharing>,
    /// The same for its first component alone.
    nodes: Arc<Sharing>,
}

/// An entry of a matrix, by the numbers among those of all ranks.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    vector: u32,
    scalar: u32,
    value: f64,
}

impl HypreCycles {
    pub(in crate::solve) fn new(team: &Team, sharing: &Sharing, fields: &Fields, dimension: usize) -> Self {
        let shared = |field: &mmfem_linalg::Field| {
            let nodes: Vec<u32> = field.dofs.iter().copied().step_by(field.components).collect();
            SharedField {
                dofs: Arc::new(sharing.restricted(&field.dofs)),
                nodes: Arc::new(sharing.restricted(&nodes)),
            }
        };
        Self { team: team.clone(), fields: fields.fields.iter().map(shared).collect(), dimension }
    }

    /// The cycle for `terms`, whose dofs have the `global` numbers, on vectors that are shared as in `sharing`.
    fn build(
        &self,
        terms: Rows<'_>,
        global: &[u32],
        sharing: &Arc<Sharing>,
        components: usize,
    ) -> Result<Box<dyn Inverse>, SolveError> {
        let diagonal =
            |row: usize| terms.row(row).find(|&(column, _)| column == row).map_or(0.0, |(_, entry)| entry);
        let sign = self.team.sum((0..terms.len()).map(diagonal).sum()).signum();
        let owned = sharing.range.clone();
        let cycle = Cycle::new(&SharedSystem {
            local: terms,
            global,
            owned,
            sign,
            dimension: self.dimension,
            components,
        });
        let failed = self.team.any(cycle.is_none());
        let cycle = cycle.filter(|_| !failed).ok_or(external::unsuitable("hypre cannot coarsen it"))?;
        Ok(Box::new(SharedCycle { cycle, sharing: sharing.clone() }))
    }

    /// Sends each entry to the rank that owns its vector dof, and returns those that this rank gets.
    fn to_owners(&self, entries: impl Iterator<Item = Entry>, vector: &Sharing) -> Vec<Entry> {
        let ends = self.team.gather(&[vector.range.end]).concat();
        let mut outgoing = self.team.lists();
        entries.for_each(|entry| {
            outgoing[ends.partition_point(|&end| end <= entry.vector as usize)].push(entry)
        });
        self.team.exchange(&outgoing).concat()
    }
}

impl Cycles for HypreCycles {
    fn distribution(&self, field: usize) -> Arc<dyn Distribution> {
        self.fields[field].dofs.clone()
    }

    fn cycle(
        &self,
        field: usize,
        components: usize,
        matrix: Rows<'_>,
    ) -> Result<Box<dyn Inverse>, SolveError> {
        let sharing = if components == 1 { &self.fields[field].nodes } else { &self.fields[field].dofs };
        let upwinded = external::upwinded(matrix, &**sharing);
        self.build(upwinded.as_ref().map_or(matrix, Into::into), &sharing.global, sharing, components)
    }

    /// The owner of each vector dof gets its whole column of the left factor and its whole row of the right one.
    /// Their product is that rank's term, and may reach scalar dofs that the rank does not have otherwise.
    fn product_cycle(
        &self,
        scalar: usize,
        vector: usize,
        product: Product<'_>,
    ) -> Result<Box<dyn Inverse>, SolveError> {
        let scalars = &self.fields[scalar].dofs;
        let vectors = &self.fields[vector].dofs;
        let entry = |vector: usize, scalar: usize, value| Entry {
            vector: vectors.global[vector],
            scalar: scalars.global[scalar],
            value,
        };
        let left = self
            .to_owners(entries(product.left).map(|(row, column, value)| entry(column, row, value)), vectors);
        let right = self
            .to_owners(entries(product.right).map(|(row, column, value)| entry(row, column, value)), vectors);

        let mut reached: Vec<u32> = left.iter().chain(&right).map(|entry| entry.scalar).collect();
        reached.extend(&scalars.global);
        reached.sort_unstable();
        reached.dedup();
        let near = |global: u32| reached.partition_point(|&other| other < global);
        let owned = |global: u32| global as usize - vectors.range.start;
        let own = entries(product.own)
            .map(|(row, column, value)| (near(scalars.global[row]), near(scalars.global[column]), value));
        let own = summed([reached.len(); 2], own);
        let shape = [reached.len(), vectors.range.len()];
        let left =
            summed(shape, left.iter().map(|entry| (near(entry.scalar), owned(entry.vector), entry.value)));
        let right = summed(
            [shape[1], shape[0]],
            right.iter().map(|entry| (owned(entry.vector), near(entry.scalar), entry.value)),
        );
        let middle = vectors.of_owned(product.middle);
        let terms =
            Product { own: (&own).into(), left: (&left).into(), middle: &middle, right: (&right).into() }
                .evaluate();
        self.build((&terms).into(), &reached, scalars, 1)
    }
}

/// The row, the column and the value of each entry.
fn entries(matrix: Rows<'_>) -> impl Iterator<Item = (usize, usize, f64)> {
    (0..matrix.len()).flat_map(move |row| matrix.row(row).map(move |(column, value)| (row, column, value)))
}

fn summed([height, width]: [usize; 2], entries: impl Iterator<Item = (usize, usize, f64)>) -> Csr {
    let mut triplets = sprs::TriMatI::new((height, width));
    entries.for_each(|(row, column, value)| triplets.add_triplet(row, column, value));
    triplets.to_csr()
}

struct SharedCycle {
    cycle: Cycle,
    sharing: Arc<Sharing>,
}

impl Inverse for SharedCycle {
    fn map(&self) -> LinearMap<'_> {
        Box::new(|load, solution| {
            solution.copy_from_slice(&self.sharing.spread(&self.cycle.apply(&self.sharing.of_owned(load))));
        })
    }
}
