//! What a mesh tells of its curved cells.

use std::collections::{HashMap, HashSet};

use super::Mesh;
use super::bends::{Bend, Bends, Entity};
use crate::CellId;
use crate::geometry::{CellMap, Coords, Corners, dot, modes};

impl<const D: usize> Mesh<D> {
    pub(crate) fn bends(&self) -> Option<&std::sync::Arc<Bends<D>>> {
        self.bends.as_ref()
    }

    #[inline]
    pub(crate) fn bend(&self, cell: CellId) -> &[Coords<D>] {
        self.bends.as_ref().map_or(&[], |bends| bends.of(cell))
    }

    #[inline]
    pub(crate) fn cell_map(&self, cell: CellId) -> CellMap<'_, D> {
        CellMap::new(self.simplex(cell), self.bend(cell))
    }

    /// How far any cell reaches beyond its simplex, at most.
    pub(crate) fn sag(&self) -> f64 {
        self.bends.as_ref().map_or(0.0, |bends| bends.sag)
    }

    pub(crate) fn curved_cells(&self) -> impl Iterator<Item = CellId> {
        self.bends.iter().flat_map(|bends| bends.cells.iter().copied())
    }

    pub(super) fn entity(&self, cell: CellId, corners: Corners) -> Entity {
        let mut chosen = (0..=D)
            .filter(|corner| corners >> corner & 1 == 1)
            .map(|corner| self.cell_vertices(cell)[corner]);
        Entity(std::array::from_fn(|_| chosen.next()))
    }

    /// What some `corners` of a cell span, with its edges and faces.
    pub(super) fn closure(&self, cell: CellId, corners: Corners) -> impl Iterator<Item = Entity> {
        let within = (1..=corners).filter(move |part| part & !corners == 0 && part.count_ones() > 1);
        within.map(move |part| self.entity(cell, part))
    }

    /// The bends of this mesh's cells, carried to the same cells of `moved`. Each edge and face goes along
    /// with the first cell that has it, so neighbours still agree.
    pub(super) fn bends_moved_to(&self, moved: &Self) -> Vec<(CellId, Bend<D>)> {
        let mut carriers = HashMap::new();
        let mut carry = |cell: CellId| {
            let term = |(mode, &term): (&crate::geometry::Mode, &Coords<D>)| {
                if term == [0.0; D] {
                    return term;
                }
                let carrier = *carriers.entry(self.entity(cell, mode.corners)).or_insert(cell);
                moved.simplex(carrier).offset_at(self.simplex(carrier).chart().rows.map(|row| dot(row, term)))
            };
            modes(D).iter().zip(self.bend(cell)).map(term).collect()
        };
        self.curved_cells().map(|cell| (cell, carry(cell))).collect()
    }

    /// The bends without the modes of what the corners of each of `seeds` span. A cell that this tangles
    /// becomes straight altogether.
    pub(crate) fn straightened(&self, seeds: &[(CellId, Corners)]) -> Bends<D> {
        let mut straight: HashSet<Entity> =
            seeds.iter().flat_map(|&(cell, corners)| self.closure(cell, corners)).collect();
        loop {
            let rest =
                |cell: CellId| {
                    let terms = modes(D).iter().zip(self.bend(cell));
                    terms
                        .map(|(mode, &term)| {
                            if straight.contains(&self.entity(cell, mode.corners)) { [0.0; D] } else { term }
                        })
                        .collect()
                };
            let bends = Bends::new(
                self.geometry_order(),
                self.cell_count(),
                self.curved_cells().map(|cell| (cell, rest(cell))),
            );
            let is_tangled = |&cell: &CellId| {
                !self.is_void(cell)
                    && bends.of(cell) != self.bend(cell)
                    && CellMap::new(self.simplex(cell), bends.of(cell)).tangle().is_some()
            };
            let tangled: Vec<CellId> = bends.cells.iter().copied().filter(is_tangled).collect();
            if tangled.is_empty() {
                return bends;
            }
            straight.extend(tangled.into_iter().flat_map(|cell| self.closure(cell, Self::ALL_CORNERS)));
        }
    }

    pub(crate) const ALL_CORNERS: Corners = (2 << D) - 1;
}
