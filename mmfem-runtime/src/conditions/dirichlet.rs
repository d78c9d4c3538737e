//! Dirichlet conditions, and the nodes that they select.

use std::fmt;

use nalgebra::Point;

use crate::base::index::PartCell;
use crate::cut::{CellStatus, FacetPiece, MarkedBoundary, MultiMesh, View};
use crate::geometry::{Coords, combine, mean, norm, sub};
use crate::mesh::Facet;
use crate::space::{Coefficient, Field, Site, Space};
use crate::{Coordinates, Error, Marker, PartId, Result};

/// A value that the solution must take at some nodes.
///
/// A condition on the boundary holds at every node of each facet that has a piece on the outer
/// boundary or on the wall of a hole. Where conditions meet, the later one wins. A condition that
/// selects no node is an error. So is one that holds where a void cuts through the cells below it,
/// since there are no nodes on that surface: use `glued_to` there.
///
/// ```
/// # use mmfem_runtime::{Dirichlet, nalgebra::Point2};
/// let conditions = [
///     Dirichlet::marked("inflow", |x: Point2<f64>| [x.y * (1.0 - x.y), 0.0]).field("u"),
///     Dirichlet::boundary_where(|x: Point2<f64>| x.y == 0.0, 0.0).field("u").component(1),
///     Dirichlet::at_point([0.0, 0.0], 0.0).field("p"),
/// ];
/// ```
pub struct Dirichlet<'a, const D: usize> {
    place: Place<'a, D>,
    value: Box<dyn Coefficient<D> + 'a>,
    part: Option<PartId>,
    field: Option<String>,
    component: Option<usize>,
}

enum Place<'a, const D: usize> {
    Boundary,
    BoundaryWhere(Box<dyn Fn(Point<f64, D>) -> bool + Sync + 'a>),
    Marked(Marker),
    Point(Coords<D>),
}

impl<'a, const D: usize> Dirichlet<'a, D> {
    fn new(place: Place<'a, D>, value: impl Coefficient<D> + 'a) -> Self {
        Self { place, value: Box::new(value), part: None, field: None, component: None }
    }

    /// `value` on the whole boundary of the domain, walls of holes included, but not periodic sides.
    pub fn outer_boundary(value: impl Coefficient<D> + 'a) -> Self {
        Self::new(Place::Boundary, value)
    }

    /// `value` at the nodes of the boundary that satisfy `inside`.
    pub fn boundary_where(
        inside: impl Fn(Point<f64, D>) -> bool + Sync + 'a,
        value: impl Coefficient<D> + 'a,
    ) -> Self {
        Self::new(Place::BoundaryWhere(Box::new(inside)), value)
    }

    /// `value` on the marked facets that lie on the boundary of the domain, or visibly inside their own part.
    ///
    /// An unmarked facet of an upper part takes the markers of the boundary that it lies flush with.
    pub fn marked(marker: impl Into<Marker>, value: impl Coefficient<D> + 'a) -> Self {
        Self::new(Place::Marked(marker.into()), value)
    }

    /// `value` at the nearest node of the visible cell at `point`. It fixes a constant null space,
    /// such as that of the pressure in an enclosed flow.
    pub fn at_point(point: impl Coordinates<Point<f64, D>>, value: impl Coefficient<D> + 'a) -> Self {
        Self::new(Place::Point(point.into().into()), value)
    }

    /// This condition on the nodes of one part alone.
    #[must_use]
    pub fn part(self, part: impl Into<PartId>) -> Self {
        Self { part: Some(part.into()), ..self }
    }

    /// This condition on one field. A condition on a mixed space must name its field.
    #[must_use]
    pub fn field(self, name: impl Into<String>) -> Self {
        Self { field: Some(name.into()), ..self }
    }

    /// This condition on one component of a vector field. Its value is then a scalar.
    #[must_use]
    pub fn component(self, component: usize) -> Self {
        Self { component: Some(component), ..self }
    }

    /// Appends each dof that the condition fixes, with its value.
    pub(super) fn fix_into(&self, name: &str, space: &Space<D>, view: View, fixed: &mut Fixed) -> Result<()> {
        let field = space.chosen_field(self.field.as_deref(), name)?;
        if field.is_global() && !matches!(self.place, Place::Point(_)) {
            return Err(Error::invalid(format!(
                "{name} is on a global field: fix that with `at_point`, at any point of the domain"
            )));
        }
        if field.element.degree() == 0 && !matches!(self.place, Place::Point(_)) {
            return Err(Error::invalid(format!(
                "{name} is on a field of degree 0, which has no nodes on facets: impose it weakly, by a term over `ds_boundary`"
            )));
        }
        if let Some(void) = self.void_without_nodes(space.multimesh())? {
            return Err(Error::invalid(format!(
                "{name} holds where the void of part {void} cuts through the cells below it, which have no nodes \
                 there: impose it weakly with `glued_to`, and give `Dirichlet` markers that this void does not have"
            )));
        }
        let components = match self.component {
            Some(component) if component < field.components => component..component + 1,
            Some(component) => {
                return Err(Error::invalid(format!(
                    "{name} is on component {component} of a field with {}",
                    field.components
                )));
            }
            None => 0..field.components,
        };
        let (source, name) = (self.value.source(), format!("the value of {name}"));
        source.check(&name, components.len(), space.multimesh())?;
        let mut values = vec![0.0; components.len()];
        let mut sites = self.sites(space, field, view)?;
        let (inherited, overhanging) = self.inherited_sites(space, field, view)?;
        sites.extend(inherited);
        for (sites, fixed) in [(sites, &mut fixed.proper), (overhanging, &mut fixed.overhanging)] {
            for site in sites {
                source.value_into(&name, &site, &mut values)?;
                fixed.extend(
                    components.clone().map(|component| site.dof + component).zip(values.iter().copied()),
                );
            }
        }
        Ok(())
    }

    /// A part whose void cuts through lower cells in a place that the condition selects.
    fn void_without_nodes(&self, multimesh: &MultiMesh<D>) -> Result<Option<PartId>> {
        let marked = match &self.place {
            Place::Marked(marker) => marker.facets(multimesh.parts())?,
            _ => Vec::new(),
        };
        let selects = |piece: &FacetPiece<D>| {
            let is_in = |parts: &[PartId]| self.part.is_none_or(|only| parts.contains(&only));
            let is_in_either = is_in(&[piece.part, piece.cells()[0].part]);
            match &self.place {
                Place::Boundary => is_in_either,
                Place::BoundaryWhere(inside) => {
                    let facet = multimesh.mesh(piece.part).facet_corners(piece.facet);
                    is_in_either
                        && piece.corners.iter().all(|weights| inside(combine(weights, &facet).into()))
                }
                Place::Marked(_) => is_in(&[piece.part]) && marked[piece.part.index()].contains(piece.facet),
                Place::Point(_) => false,
            }
        };
        let voids = multimesh.part_ids().filter(|&part| multimesh.mesh(part).has_voids());
        let mut pieces = voids.flat_map(|part| multimesh.facet_pieces(part));
        let found = pieces.find(|piece| piece.is_of_void && !piece.is_negligible() && selects(piece));
        Ok(found.map(|piece| piece.part))
    }

    /// Warns where an upper part's own markers interrupt the condition.
    pub(super) fn warn_of_interruptions(&self, multimesh: &MultiMesh<D>, view: View) -> Result<()> {
        if let (Place::Marked(marker), None) = (&self.place, self.part) {
            MarkedBoundary::new(multimesh, marker, view)?.warn_of_interruptions();
        }
        Ok(())
    }

    /// The nodes of the facets that inherit the marker: those that lie on marked boundary, and the others.
    fn inherited_sites<'f>(
        &self,
        space: &Space<D>,
        field: &'f Field,
        view: View,
    ) -> Result<(Vec<Site<'f, D>>, Vec<Site<'f, D>>)> {
        let Place::Marked(marker) = &self.place else { return Ok(Default::default()) };
        let multimesh = space.multimesh();
        let boundary = MarkedBoundary::new(multimesh, marker, view)?;
        let parts = multimesh.part_ids().filter(|&part| self.part.is_none_or(|only| only == part));
        let mut covering_sites = Vec::new();
        let mut overhanging = Vec::new();
        for covering in parts.flat_map(|part| boundary.inherited(part)).filter(|covering| !covering.is_sliver)
        {
            let slot = multimesh.active().slot(covering.piece.cells()[0]);
            for site in nodes_on(field, covering.piece.facet).map(|node| space.site(slot, field, node)) {
                if covering.covers(multimesh.parts(), site.position) {
                    covering_sites.push(site)
                } else {
                    overhanging.push(site)
                }
            }
        }
        Ok((covering_sites, overhanging))
    }

    fn sites<'f>(&self, space: &Space<D>, field: &'f Field, view: View) -> Result<Vec<Site<'f, D>>> {
        let multimesh = space.multimesh();
        let (active, nodes) = (multimesh.active(), field.basis.nodes());
        let parts: Vec<PartId> = match self.part {
            Some(part) => vec![multimesh.check_part(part)?],
            None => multimesh.part_ids().collect(),
        };
        if let Place::Point(point) = self.place {
            let found =
                self.part.map_or_else(|| multimesh.find(point), |part| multimesh.find_in(part, point));
            let at = found.ok_or(Error::OutsideDomain { point: point.to_vec() })?.at;
            if !multimesh.is_own(at) {
                return Ok(Vec::new());
            }
            let slot = active.slot(at);
            let distance = |site: &Site<'_, D>| norm(sub(site.position, point));
            let sites = (0..nodes.len()).map(|node| space.site(slot, field, node));
            return Ok(sites.min_by(|a, b| distance(a).total_cmp(&distance(b))).into_iter().collect());
        }
        let marked = match &self.place {
            Place::Marked(marker) => Some(marker.facets(multimesh.parts())?),
            _ => None,
        };
        let (mut sites, mut seen) = (Vec::new(), vec![false; space.local_dof_count()]);
        for part in parts {
            let mut facets = multimesh.outer_facets(view, part);
            if let Some(marked) = marked.as_ref().map(|parts| &parts[part.index()]) {
                facets.retain(|&facet| marked.contains(facet));
                facets.extend(marked.iter().filter(|&facet| is_visible_inner_facet(multimesh, part, facet)));
            } else if let Some(periodicity) = space.periodicity() {
                facets.retain(|&facet| !periodicity.has_facet(part, facet));
            }
            for facet in facets {
                let slot = active.slot(PartCell { part, cell: facet.cell() });
                let dofs = &space.dofs().of(slot)[field.nodes.clone()];
                for node in nodes_on(field, facet) {
                    if seen[dofs[node] as usize] {
                        continue;
                    }
                    let site = space.site(slot, field, node);
                    let is_inside = match &self.place {
                        Place::BoundaryWhere(inside) => inside(site.position.into()),
                        _ => true,
                    };
                    // A periodic node has another place, which may be inside.
                    seen[site.dof] = is_inside || space.periodicity().is_none();
                    sites.extend(is_inside.then_some(site));
                }
            }
        }
        Ok(sites)
    }
}

/// The dofs that a condition fixes, each with its value.
#[derive(Default, Clone)]
pub(super) struct Fixed {
    pub proper: Vec<(usize, f64)>,
    /// Those beyond the end of the marked boundary, on a facet that inherits the marker only in part.
    /// They give way to any other condition's proper dofs.
    pub overhanging: Vec<(usize, f64)>,
}

fn nodes_on(field: &Field, facet: Facet) -> impl Iterator<Item = usize> {
    let nodes = field.basis.nodes();
    (0..nodes.len()).filter(move |&node| nodes[node][facet.opposite()] == 0)
}

fn is_visible_inner_facet<const D: usize>(multimesh: &MultiMesh<D>, part: PartId, facet: Facet) -> bool {
    let mesh = multimesh.mesh(part);
    multimesh.is_own(PartCell { part, cell: facet.cell() })
        && !mesh.is_on_boundary(facet)
        && match multimesh.statuses(part)[facet.cell().index()] {
            CellStatus::Uncut => true,
            CellStatus::Cut => multimesh
                .find(mean(mesh.facet_corners(facet).into_iter()))
                .is_some_and(|found| found.at.part == part),
            CellStatus::Hidden => false,
        }
}

impl<const D: usize> fmt::Debug for Dirichlet<'_, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.place {
            Place::Boundary => f.write_str("Dirichlet on the outer boundary"),
            Place::BoundaryWhere(_) => f.write_str("Dirichlet where a predicate holds"),
            Place::Marked(marker) => write!(f, "Dirichlet on the facets marked {marker}"),
            Place::Point(point) => write!(f, "Dirichlet at {point:?}"),
        }
    }
}
