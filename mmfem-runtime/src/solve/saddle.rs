//! The masses of a pressure and its velocity, from which the Schur complement is approximated.

use mmfem_element::{MAX_NODES, Rule, SaddleTerm};
use mmfem_linalg::Fields;
use mmfem_linalg::blocks::{CellMatrices, Saddle, VelocityMasses};

use crate::assemble::SaddleTerms;
use crate::base::index::Slot;
use crate::base::parallel;
use crate::cut::{QuadraturePoint, Role};
use crate::geometry::resize;
use crate::space::{Field, Space};

/// The viscosity that a reaction counts as, in units of the cell's squared diameter. It only keeps the mass finite
/// where there is no other.
const REACTIVE_VISCOSITY: f64 = 1e-3;

/// One for each field that is a constraint.
pub(super) fn saddles<const D: usize>(space: &Space<D>, terms: &SaddleTerms, fields: &Fields) -> Vec<Saddle> {
    let mut own_numbers = vec![0; space.local_dof_count()];
    for field in &fields.fields {
        (0..).zip(&field.dofs).for_each(|(own, &dof)| own_numbers[dof as usize] = own);
    }
    let pairs = terms.pairs.iter().enumerate();
    let constraining = pairs
        .filter(|(_, pair)| fields.fields[pair.scalar].constraint.is_some_and(|own| own.of == pair.vector));
    let saddle = |(position, pair): (usize, &mmfem_element::FieldPair)| {
        let [pressure, velocity] =
            [pair.scalar, pair.vector].map(|field| Masses::new(space, &space.fields()[field]));
        let weight = |slot| weight_of_mass(space, terms, position, slot);
        let (mass, sums) = parallel::join(
            || pressure.matrix(&weight, &own_numbers),
            || [velocity.volumes(), velocity.diagonal()],
        );
        let [volumes, squares] = sums.map(|mut list| {
            space.sum_over_ranks(&mut list);
            fields.fields[pair.vector].dofs.iter().map(|&dof| list[dof as usize]).collect()
        });
        Saddle {
            field: pair.scalar,
            mass,
            masses: VelocityMasses { volumes, squares, lumping: velocity.lumping() },
        }
    };
    constraining.map(saddle).collect()
}

/// The integral over a cell of the symbol of −B A⁻¹ G for short waves.
fn weight_of_mass<const D: usize>(space: &Space<D>, terms: &SaddleTerms, pair: usize, slot: Slot) -> f64 {
    let [stiffness, reaction, gradient, divergence] = SaddleTerm::ALL.map(|term| terms.get(slot, pair, term));
    let reactive =
        REACTIVE_VISCOSITY * reaction * space.multimesh().active_vertices().simplex(slot).squared_diameter();
    let resistance = if stiffness.abs() > reactive.abs() { stiffness } else { reactive };
    let weight = -gradient * (divergence / resistance);
    if weight.is_finite() { weight } else { 0.0 }
}

/// Means of a field's basis functions, and of their products, over the visible shares of straightened cells.
struct Masses<'a, const D: usize> {
    space: &'a Space<D>,
    field: &'a Field,
    /// Those of the functions, on a whole cell.
    singles: Vec<f64>,
    /// Those of the products, row by row.
    products: Vec<f64>,
}

impl<'a, const D: usize> Masses<'a, D> {
    fn new(space: &'a Space<D>, field: &'a Field) -> Self {
        let rule = Rule::of(D, 2 * field.element.degree());
        let point = |(&point, &weight)| QuadraturePoint { reference: [resize(point); 2], weight };
        let points: Vec<QuadraturePoint<D>> = rule.points.iter().zip(&rule.weights).map(point).collect();
        Self { space, field, singles: mean_singles(field, &points), products: mean_products(field, &points) }
    }

    fn dofs(&self, slot: Slot) -> &[u32] {
        &self.space.dofs().of(slot)[self.field.nodes.clone()]
    }

    /// Points of the given `degree` if the cell is cut.
    fn cut_points(&self, slot: Slot, degree: usize) -> Option<Vec<QuadraturePoint<D>>> {
        let multimesh = self.space.multimesh();
        (multimesh.active().roles[slot.index()] == Role::Cut).then(|| {
            let mut points = Vec::new();
            multimesh.visible_points(multimesh.active().cells[slot.index()], degree, &mut points);
            points
        })
    }

    /// The mass matrix by the field's own dofs, with each cell's `weight` in the place of its measure.
    fn matrix(&self, weight: &dyn Fn(Slot) -> f64, own_numbers: &[u32]) -> CellMatrices {
        let mut cells = CellMatrices { size: self.field.nodes.len(), dofs: Vec::new(), entries: Vec::new() };
        for (slot, _) in self.space.multimesh().active().own() {
            let cut = self
                .cut_points(slot, 2 * self.field.element.degree())
                .map(|points| mean_products(self.field, &points));
            let weight = weight(slot);
            cells.dofs.extend(self.dofs(slot).iter().map(|&dof| own_numbers[dof as usize]));
            cells.entries.extend(cut.as_ref().unwrap_or(&self.products).iter().map(|mean| weight * mean));
        }
        cells
    }

    /// The integral of each basis function, by the space's dofs.
    fn volumes(&self) -> Vec<f64> {
        let multimesh = self.space.multimesh();
        let mut volumes = vec![0.0; self.space.local_dof_count()];
        for (slot, at) in multimesh.active().own() {
            let cut = self
                .cut_points(slot, self.field.element.degree())
                .map(|points| mean_singles(self.field, &points));
            let fraction =
                if cut.is_some() { multimesh.share(at).map_or(1.0, |share| share.fraction) } else { 1.0 };
            self.add(slot, fraction, cut.as_ref().unwrap_or(&self.singles).iter().copied(), &mut volumes);
        }
        volumes
    }

    /// That of the mass matrix of whole cells, by the space's dofs.
    fn diagonal(&self) -> Vec<f64> {
        let mut diagonal = vec![0.0; self.space.local_dof_count()];
        for (slot, _) in self.space.multimesh().active().own() {
            self.add(slot, 1.0, self.squares(), &mut diagonal);
        }
        diagonal
    }

    /// Adds `means` over this `fraction` of a cell to the sums of all components.
    fn add(&self, slot: Slot, fraction: f64, means: impl Iterator<Item = f64>, sums: &mut [f64]) {
        let measure = fraction * self.space.multimesh().active_vertices().simplex(slot).measure();
        for (&dof, mean) in self.dofs(slot).iter().zip(means) {
            sums[dof as usize..][..self.field.components].iter_mut().for_each(|sum| *sum += measure * mean);
        }
    }

    fn squares(&self) -> impl Iterator<Item = f64> {
        self.products.iter().copied().step_by(self.singles.len() + 1)
    }

    fn lumping(&self) -> f64 {
        self.singles.iter().zip(self.squares()).map(|(single, square)| single * single / square).sum()
    }
}

/// Visits the basis at each point, with the point's share of all weights. There are none if those add up to nothing.
fn for_each_point<const D: usize>(
    field: &Field,
    points: &[QuadraturePoint<D>],
    mut visit: impl FnMut(f64, &[f64]),
) {
    let total: f64 = points.iter().map(|point| point.weight).sum();
    let mut basis = [0.0; MAX_NODES];
    for point in points.iter().filter(|_| total > 0.0) {
        field.basis.evaluate_into(&resize(point.reference[0]), &[], &mut basis);
        visit(point.weight / total, &basis[..field.nodes.len()]);
    }
}

fn mean_singles<const D: usize>(field: &Field, points: &[QuadraturePoint<D>]) -> Vec<f64> {
    let mut means = vec![0.0; field.nodes.len()];
    for_each_point(field, points, |share, basis| {
        means.iter_mut().zip(basis).for_each(|(mean, value)| *mean += share * value);
    });
    means
}

fn mean_products<const D: usize>(field: &Field, points: &[QuadraturePoint<D>]) -> Vec<f64> {
    let mut means = vec![0.0; field.nodes.len().pow(2)];
    for_each_point(field, points, |share, basis| {
        for (row, first) in means.chunks_exact_mut(basis.len()).zip(basis) {
            row.iter_mut().zip(basis).for_each(|(mean, second)| *mean += share * (first * second));
        }
    });
    means
}
