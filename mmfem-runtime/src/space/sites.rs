//! Where the nodes of a space lie.

use nalgebra::Point;

use super::Space;
use super::dof_map::{NewNode, Stretch};
use super::element::Field;
use crate::base::index::{PartCell, Slot};
use crate::geometry::{Coords, resize};

/// A node of a space, seen from one of its cells.
#[derive(Clone, Copy)]
pub(crate) struct Site<'a, const D: usize> {
    pub at: PartCell,
    pub field: &'a Field,
    pub reference: Coords<D>,
    pub position: Coords<D>,
    /// Of the first component.
    pub dof: usize,
}

impl<const D: usize> Space<D> {
    /// The position of each dof's node. A periodic one has that of one of its images, and a global one the origin.
    pub fn dof_positions(&self) -> Vec<Point<f64, D>> {
        let mut positions = vec![Point::origin(); self.local_dof_count()];
        for site in self.sites() {
            positions[site.dof..][..site.field.components].fill(site.position.into());
        }
        positions
    }

    /// Node number `node` of `field` in an active cell.
    pub(crate) fn site<'a>(&self, slot: Slot, field: &'a Field, node: usize) -> Site<'a, D> {
        let weights @ [_, reference @ ..] = field.basis.barycentric(&field.basis.nodes()[node]);
        Site {
            at: self.multimesh().active().cells[slot.index()],
            field,
            reference: resize(reference),
            position: self.multimesh().cell_map_of(slot).barycentric_position(weights),
            dof: self.dofs().of(slot)[field.nodes.start + node] as usize,
        }
    }

    /// Each node that is not global, once.
    pub(crate) fn sites(&self) -> impl Iterator<Item = Site<'_, D>> {
        self.sites_of(&self.dofs().whole())
    }

    /// Those whose dofs are of `stretch`.
    pub(crate) fn sites_of(&self, stretch: &Stretch) -> impl Iterator<Item = Site<'_, D>> + use<'_, D> {
        self.dofs().new_nodes(stretch).filter_map(|new| self.site_at(new))
    }

    #[inline]
    pub(crate) fn site_at(&self, new: NewNode) -> Option<Site<'_, D>> {
        let field = self.fields().iter().find(|field| field.nodes.contains(&new.node))?;
        Some(self.site(new.slot, field, new.node - field.nodes.start))
    }

    /// The node of `dof`, by a search.
    pub(crate) fn site_of(&self, dof: usize) -> Option<Site<'_, D>> {
        let cells = self.dofs().slots().take(1);
        let global = cells.flat_map(|slot| {
            self.fields().iter().filter(|field| field.is_global()).map(move |field| self.site(slot, field, 0))
        });
        self.sites().chain(global).find(|site| (site.dof..site.dof + site.field.components).contains(&dof))
    }
}
