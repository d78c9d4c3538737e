//! The dofs that several ranks have, and the exchange of their values.
//!
//! Each rank numbers the dofs of its own cells and of those that they couple with, just as one process
//! would. A shared dof has one owner. Functions and vectors hold its full value on every rank that
//! has it; a matrix is the sum of the ranks' matrices.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use mmfem_linalg::Distribution;

use super::names::{Naming, NodeName};
use super::numbering::check_dof_count;
use crate::Result;
use crate::base::team::Team;

#[derive(Clone)]
pub(crate) struct Sharing {
    team: Team,
    /// For each rank, the local dofs that it owns.
    pub(super) borrowed: Vec<Vec<u32>>,
    /// For each rank, the owned dofs that it has too, in the order of its `borrowed`.
    lent: Vec<Vec<u32>>,
    /// The local dofs that this rank owns, in rising order.
    pub owned: Vec<u32>,
    /// Their numbers among all dofs.
    pub range: Range<usize>,
    /// The number of each local dof among all dofs.
    pub global: Vec<u32>,
    pub total: usize,
}

impl Sharing {
    /// `None` unless the multimesh is on ranks.
    pub(super) fn new<const D: usize>(naming: Naming<'_, D>) -> Result<Option<Self>> {
        let team = naming.multimesh.team().clone();
        if !team.has_ranks() {
            return Ok(None);
        }
        let mut borrowed = team.lists();
        let mut wanted = team.lists();
        let mut is_owned = vec![true; naming.dofs.count()];
        for (local, owner) in find_owners(naming) {
            let rank = owner.rank as usize;
            if rank != team.rank() {
                is_owned[local.start as usize..local.end as usize].fill(false);
                wanted[rank].extend(owner.dof..owner.dof + local.len() as u32);
                borrowed[rank].extend(local);
            }
        }
        let lent = team.exchange(&wanted);
        let sharing = Self::numbered(team, &is_owned, borrowed, lent);
        check_dof_count(sharing.total)?;
        Ok(Some(sharing))
    }

    /// The same for some of the dofs, which are then numbered by their positions in the rising list `dofs`.
    /// All ranks must choose the same ones.
    #[cfg(feature = "mpi")]
    pub(crate) fn restricted(&self, dofs: &[u32]) -> Self {
        let restrict = |lists: &[Vec<u32>]| -> Vec<Vec<u32>> {
            let position = |dof: &u32| dofs.binary_search(dof).ok().map(|position| position as u32);
            lists.iter().map(|list| list.iter().filter_map(position).collect()).collect()
        };
        let is_owned: Vec<bool> = dofs.iter().map(|&dof| self.owns(dof as usize)).collect();
        Self::numbered(self.team.clone(), &is_owned, restrict(&self.borrowed), restrict(&self.lent))
    }

    pub(crate) fn owns(&self, dof: usize) -> bool {
        self.range.contains(&(self.global[dof] as usize))
    }

    /// Numbers the owned dofs of all ranks in turn.
    fn numbered(team: Team, is_owned: &[bool], borrowed: Vec<Vec<u32>>, lent: Vec<Vec<u32>>) -> Self {
        let owned: Vec<u32> =
            (0..).zip(is_owned).filter_map(|(dof, &is_owned)| is_owned.then_some(dof)).collect();
        let counts = team.gather(&[owned.len()]).concat();
        let start: usize = counts[..team.rank()].iter().sum();
        let total = counts.iter().sum();
        let mut global = vec![0; is_owned.len()];
        (start as u32..).zip(&owned).for_each(|(number, &dof)| global[dof as usize] = number);
        let sharing = Self {
            team,
            borrowed,
            lent,
            range: start..start + owned.len(),
            owned,
            global: Vec::new(),
            total,
        };
        sharing.copy_from_owners(&mut global);
        Self { global, ..sharing }
    }

    fn send<T: Pod>(
        &self,
        values: &mut [T],
        from: &[Vec<u32>],
        to: &[Vec<u32>],
        combine: impl Fn(T, T) -> T,
    ) {
        let outgoing: Vec<Vec<T>> =
            from.iter().map(|dofs| dofs.iter().map(|&dof| values[dof as usize]).collect()).collect();
        for (&dof, arrived) in to.iter().flatten().zip(self.team.exchange(&outgoing).into_iter().flatten()) {
            values[dof as usize] = combine(values[dof as usize], arrived);
        }
    }

    /// The entries of the dofs that this rank owns.
    #[cfg(feature = "mpi")]
    pub(crate) fn of_owned(&self, list: &[f64]) -> Vec<f64> {
        self.owned.iter().map(|&dof| list[dof as usize]).collect()
    }

    /// The list whose entries the owners of the dofs give.
    #[cfg(feature = "mpi")]
    pub(crate) fn spread(&self, owned: &[f64]) -> Vec<f64> {
        let mut list = vec![0.0; self.global.len()];
        self.owned.iter().zip(owned).for_each(|(&dof, &entry)| list[dof as usize] = entry);
        self.copy_from_owners(&mut list);
        list
    }

    pub(crate) fn copy_from_owners<T: Pod>(&self, values: &mut [T]) {
        self.send(values, &self.lent, &self.borrowed, |_, owners| owners);
    }

    /// Gives every copy of a dof the combination of all of them.
    pub(crate) fn merge<T: Pod>(&self, values: &mut [T], combine: impl Fn(T, T) -> T) {
        self.send(values, &self.borrowed, &self.lent, combine);
        self.copy_from_owners(values);
    }
}

impl Distribution for Sharing {
    fn sum_terms(&self, terms: &mut [f64]) {
        self.merge(terms, |a, b| a + b);
    }

    fn dot(&self, a: &[f64], b: &[f64]) -> f64 {
        self.sum(self.owned.iter().map(|&dof| a[dof as usize] * b[dof as usize]).sum())
    }

    fn sum(&self, own: f64) -> f64 {
        self.team.sum(own)
    }
}

/// A rank's word that it has a node.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Claim {
    name: NodeName,
    field: u32,
    /// Nonzero if only guests have the node there.
    is_weak: u32,
    dof: u32,
}

/// The owner of a node, and the node's first dof there.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Owner {
    rank: u32,
    dof: u32,
}

/// The dofs of each local node, with its owner. All ranks that have a node send their claims to one
/// that its name picks, which decides.
fn find_owners<const D: usize>(naming: Naming<'_, D>) -> Vec<(Range<u32>, Owner)> {
    let team = naming.multimesh.team();
    let mut claims = team.lists();
    let mut claimed = team.lists();
    for claim in own_claims(naming) {
        let judge = claim.name.numbers().nth(1).unwrap_or(0) as usize % team.size();
        claims[judge].push(claim);
        claimed[judge].push(claim.dof..claim.dof + naming.fields[claim.field as usize].components as u32);
    }
    let owners = team.exchange(&decide(&team.exchange(&claims)));
    claimed.into_iter().flatten().zip(owners.into_iter().flatten()).collect()
}

/// The claim to each local node.
fn own_claims<const D: usize>(naming: Naming<'_, D>) -> impl Iterator<Item = Claim> {
    let mut is_weak = vec![true; naming.dofs.count()];
    for (slot, _) in naming.multimesh.active().own() {
        naming.dofs.of(slot).iter().for_each(|&dof| is_weak[dof as usize] = false);
    }
    naming.nodes().map(move |node| Claim {
        name: node.name,
        field: node.field as u32,
        is_weak: is_weak[node.dof].into(),
        dof: node.dof as u32,
    })
}

/// The owner for each claim of each rank: the lowest rank that integrates over a cell of the node.
fn decide(claims: &[Vec<Claim>]) -> Vec<Vec<Owner>> {
    struct Entry<'a> {
        claim: &'a Claim,
        rank: usize,
        position: usize,
    }
    let mut entries = Vec::new();
    for (rank, claims) in claims.iter().enumerate() {
        entries.extend(claims.iter().enumerate().map(|(position, claim)| Entry { claim, rank, position }));
    }
    entries
        .sort_unstable_by_key(|entry| (entry.claim.name, entry.claim.field, entry.claim.is_weak, entry.rank));
    let mut owners: Vec<Vec<Owner>> =
        claims.iter().map(|claims| vec![Owner::default(); claims.len()]).collect();
    for rivals in entries.chunk_by(|a, b| (a.claim.name, a.claim.field) == (b.claim.name, b.claim.field)) {
        let owner = Owner { rank: rivals[0].rank as u32, dof: rivals[0].claim.dof };
        rivals.iter().for_each(|rival| owners[rival.rank][rival.position] = owner);
    }
    owners
}
