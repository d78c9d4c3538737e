//! The dofs that several ranks have, and the exchange of their values.
//!
//! Each rank numbers the dofs of its own cells and of those that they couple with, just as one process
//! would. A shared dof has one owner. Functions and vectors hold its full value on every rank that
//! has it; a matrix is the sum of the ranks' matrices.

use std::ops::Range;

use bytemuck::Pod;

use super::numbering::MAX_DOFS;
use super::{Site, Space};

use crate::team::Team;
use crate::{Error, Result};

pub(crate) struct Sharing {
    team: Team,
    /// For each rank, the local dofs that it owns.
    borrowed: Vec<Vec<u32>>,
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

/// What names a node on every rank: its part, its field and barycentric weights, and the vertices that those belong to.
type NodeKey = [u32; 6];

impl Sharing {
    pub(super) fn new<const D: usize>(space: &Space<D>) -> Result<Self> {
        let team = space.multimesh().team().clone();
        let (mut borrowed, mut wanted) = (team.lists(), team.lists());
        let mut is_owned = vec![true; space.local_dof_count()];
        for (dofs, [owner, first]) in
            find_owners(space, &team).into_iter().filter(|(_, [owner, _])| *owner as usize != team.rank())
        {
            is_owned[dofs.start as usize..dofs.end as usize].fill(false);
            wanted[owner as usize].extend(first..first + dofs.len() as u32);
            borrowed[owner as usize].extend(dofs);
        }
        let owned: Vec<u32> =
            (0..).zip(is_owned).filter_map(|(dof, is_owned)| is_owned.then_some(dof)).collect();
        let counts = team.gather(&[owned.len()]).concat();
        let (start, total) = (counts[..team.rank()].iter().sum::<usize>(), counts.iter().sum());
        if total > MAX_DOFS {
            return Err(Error::TooLarge { what: "dofs", count: total, limit: MAX_DOFS });
        }
        let mut global = vec![0; space.local_dof_count()];
        (start as u32..).zip(&owned).for_each(|(number, &dof)| global[dof as usize] = number);
        let (lent, range) = (team.exchange(&wanted), start..start + owned.len());
        let sharing = Self { team, borrowed, lent, owned, range, global: Vec::new(), total };
        sharing.copy_from_owners(&mut global);
        Ok(Self { global, ..sharing })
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

    pub(crate) fn copy_from_owners<T: Pod>(&self, values: &mut [T]) {
        self.send(values, &self.lent, &self.borrowed, |_, owners| owners);
    }

    /// Gives every copy of a dof the combination of all of them.
    pub(crate) fn merge<T: Pod>(&self, values: &mut [T], combine: impl Fn(T, T) -> T) {
        self.send(values, &self.borrowed, &self.lent, combine);
        self.copy_from_owners(values);
    }
}

/// Each local node's dofs, with its owner and its first dof there. The ranks that have a node meet at
/// one that its key names, and the lowest that integrates over one of its cells becomes the owner.
fn find_owners<const D: usize>(space: &Space<D>, team: &Team) -> Vec<(Range<u32>, [u32; 2])> {
    let mut is_guest = vec![true; space.local_dof_count()];
    for (slot, _) in space.multimesh().active().own() {
        space.node_dofs(slot).iter().for_each(|&dof| is_guest[dof as usize] = false);
    }
    let (mut claims, mut nodes) = (team.lists::<[u32; 8]>(), team.lists());
    for site in space.schedule().blocks.iter().flat_map(|block| space.sites(block)) {
        let [part, weights, a, b, c, d] = node_key(space, &site);
        let (venue, dof) = (a as usize % team.size(), site.dof as u32);
        claims[venue].push([part, weights, a, b, c, d, u32::from(is_guest[site.dof]), dof]);
        nodes[venue].push(dof..dof + site.field.components as u32);
    }

    let claims = team.exchange(&claims);
    let numbered = claims
        .iter()
        .enumerate()
        .flat_map(|(rank, claims)| claims.iter().enumerate().map(move |(k, claim)| (claim, rank, k)));
    let mut sorted: Vec<(&[u32; 8], usize, usize)> = numbered.collect();
    sorted.sort_unstable_by_key(|&(claim, rank, _)| (&claim[..7], rank));
    let mut verdicts: Vec<Vec<[u32; 2]>> = claims.iter().map(|claims| vec![[0; 2]; claims.len()]).collect();
    for rivals in sorted.chunk_by(|a, b| a.0[..6] == b.0[..6]) {
        let (winner, owner, _) = rivals[0];
        rivals.iter().for_each(|&(_, rank, position)| verdicts[rank][position] = [owner as u32, winner[7]]);
    }
    nodes.into_iter().flatten().zip(team.exchange(&verdicts).into_iter().flatten()).collect()
}

fn node_key<const D: usize>(space: &Space<D>, site: &Site<'_, D>) -> NodeKey {
    let mut key = [site.at.part.0, site.field.first_component as u32, 0, 0, 0, 0];
    let vertices = space.multimesh().mesh(site.at.part).cell_vertices(site.at.cell);
    let mut support = vertices.iter().zip(site.weights).filter(|&(_, weight)| weight > 0);
    for position in 2..key.len() {
        let (vertex, weight) = support.next().map_or((0, 0), |(&vertex, weight)| (vertex, weight));
        (key[position], key[1]) = (vertex, key[1] << 3 | u32::from(weight));
    }
    key
}

impl<const D: usize> Space<D> {
    /// Makes full values of terms that each rank has summed for itself.
    pub(crate) fn sum_over_ranks(&self, terms: &mut [f64]) {
        if let Some(sharing) = self.sharing() {
            sharing.merge(terms, |a, b| a + b);
        }
    }

    /// Gives each copy of a dof its owner's value.
    pub(crate) fn copy_from_owners(&self, values: &mut [f64]) {
        if let Some(sharing) = self.sharing() {
            sharing.copy_from_owners(values);
        }
    }

    pub(crate) fn owns(&self, dof: usize) -> bool {
        self.sharing().is_none_or(|sharing| sharing.range.contains(&(sharing.global[dof] as usize)))
    }

    /// The local dofs that count on this rank, so that each counts once in all.
    pub(crate) fn owned_dofs(&self) -> impl Iterator<Item = usize> {
        (0..self.local_dof_count()).filter(|&dof| self.owns(dof))
    }

    /// Lets each rank `add` its own terms to full values, which are then full again.
    pub(crate) fn add_terms(&self, values: &mut [f64], add: impl FnOnce(&mut [f64])) {
        self.sharing()
            .iter()
            .flat_map(|sharing| sharing.borrowed.iter().flatten())
            .for_each(|&dof| values[dof as usize] = 0.0);
        add(values);
        self.sum_over_ranks(values);
    }

    /// The Euclidean product of two lists with one number for each local dof.
    pub(crate) fn dot(&self, a: &[f64], b: &[f64]) -> f64 {
        use crate::geometry::accurate_sum;
        match self.sharing() {
            Some(sharing) => sharing
                .team
                .sum(accurate_sum(sharing.owned.iter().map(|&dof| a[dof as usize] * b[dof as usize]))),
            None => accurate_sum(a.iter().zip(b).map(|(a, b)| a * b)),
        }
    }

    pub(crate) fn norm(&self, values: &[f64]) -> f64 {
        self.dot(values, values).sqrt()
    }
}
