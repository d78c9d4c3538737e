//! The curved cells of a mesh, by the coefficients of their modes.

use std::collections::{HashMap, HashSet};

use mmfem_element::Node;

use super::Mesh;
use crate::CellId;
use crate::geometry::{CellMap, Coords, Corners, Simplex, dot, fit_modes, mode_count, modes, norm, sub};

/// A node that lies nearer than this share of its cell's diameter to its straight place is taken to lie there.
const STRAIGHT: f64 = 1e-10;

/// The coefficients of one cell's modes.
pub(super) type Bend<const D: usize> = Vec<Coords<D>>;

pub(crate) struct Bends<const D: usize> {
    pub order: usize,
    /// Those that are curved, in rising order.
    pub cells: Vec<CellId>,
    /// By cell, one more than its position among them. Zero for a straight one.
    positions: Vec<u32>,
    /// `[position][mode]`
    coefficients: Vec<Coords<D>>,
    /// How far any cell reaches beyond its simplex, at most.
    pub sag: f64,
}

/// An edge, face or cell of a mesh, by its vertices.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Entity([Option<u32>; 4]);

impl<const D: usize> Bends<D> {
    /// From the bends of some of the `count` cells, in rising order. They may be of a lower order, or zero.
    pub(super) fn new(
        order: usize,
        count: usize,
        bends: impl IntoIterator<Item = (CellId, Bend<D>)>,
    ) -> Self {
        let mut all =
            Self { order, cells: Vec::new(), positions: vec![0; count], coefficients: Vec::new(), sag: 0.0 };
        for (cell, mut bend) in
            bends.into_iter().filter(|(_, bend)| bend.iter().any(|&term| term != [0.0; D]))
        {
            bend.resize(mode_count(D, order), [0.0; D]);
            all.sag = all.sag.max(CellMap::new(Simplex::reference(), &bend).sag());
            all.cells.push(cell);
            all.positions[cell.index()] = all.cells.len() as u32;
            all.coefficients.append(&mut bend);
        }
        all
    }

    /// Empty for a straight cell.
    #[inline]
    pub(crate) fn of(&self, cell: CellId) -> &[Coords<D>] {
        let Some(position) = self.positions[cell.index()].checked_sub(1) else { return &[] };
        let width = self.coefficients.len() / self.cells.len();
        &self.coefficients[position as usize * width..][..width]
    }
}

/// The bend of `order` that takes each inner node of `simplex` to the given `position`.
pub(super) fn fit<const D: usize>(
    order: usize,
    simplex: Simplex<D>,
    mut position: impl FnMut(&Node) -> Coords<D>,
) -> Bend<D> {
    let noise = STRAIGHT * simplex.squared_diameter().sqrt() + 8.0 * f64::EPSILON * norm(simplex.0[0]);
    fit_modes(order, |node| {
        let displacement = sub(position(node), CellMap::new(simplex, &[]).node_position(order, node));
        if norm(displacement) <= noise { [0.0; D] } else { displacement }
    })
}

/// The corners that span the edge, face or cell inside which a node lies.
pub(super) fn corners_of(node: &Node) -> Corners {
    (0..4).map(|corner| u8::from(node[corner] > 0) << corner).sum()
}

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

    pub(super) fn curved_cells(&self) -> impl Iterator<Item = CellId> {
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
