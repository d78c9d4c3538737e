//! The curved cells of a mesh, by the coefficients of their modes.

use mmfem_element::Node;

use crate::CellId;
use crate::geometry::{CellMap, Coords, Corners, Simplex, fit_modes, mode_count, norm, sub};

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
pub(super) struct Entity(pub [Option<u32>; 4]);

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
