//! Solutions with a kink where the material changes.

use mmfem::prelude::*;
use mmfem::{PerCell, PerPart, Warning};

use super::forms::{Conduction, WalledConduction, cube, square};
use crate::warnings::warnings_of;

const CONTRASTS: [f64; 6] = [1e-6, 1e-3, 0.9, 10.0, 1e3, 1e6];

form! {
    Solid {
        cell: Triangle | Tetrahedron;
        degree p: 1..=2;
        trial u: VectorLagrange(p);
        test v: VectorLagrange(p);
        given mu, lambda: Scalar;
        given g: Vector;

        let stress = 2 * mu * sym(grad(u)) + lambda * div(u) * I;
        bilinear = glued(inner(stress, grad(v)) * dx_visible) + glued_to(u, g, ds_boundary);
        linear = 0;
    }
}

form! {
    ByPart {
        cell: Triangle;
        trial u: Lagrange(2);
        test v: Lagrange(2);
        constant k: Scalar;
        given g: Scalar;

        let laplace = dot(grad(u), grad(v));
        bilinear = glued(laplace * dx_visible(0) + k * laplace * dx_visible(1)) + glued_to(u, g, ds_boundary);
        linear = 0;
    }
}

form! {
    ByMarker {
        cell: Triangle;
        trial u: Lagrange(2);
        test v: Lagrange(2);
        constant k: Scalar;
        given g: Scalar;
        marker first, second;

        let laplace = dot(grad(u), grad(v));
        bilinear = glued(laplace * dx_visible.marked(first)) + k * glued(laplace * dx_visible.marked(second))
            + glued_to(u, g, ds_boundary);
        linear = 0;
    }
}

form! {
    ByCondition {
        cell: Triangle;
        trial u: DiscontinuousLagrange(1);
        test v: DiscontinuousLagrange(1);
        constant k, offset: Scalar;
        constant normal: Vector;
        given g: Scalar;

        let conductivity = if dot(normal, x) > offset { k } else { 1 };
        bilinear = glued(conductivity * dot(grad(u), grad(v)) * dx_visible) + glued_to(u, g, ds_boundary);
        linear = 0;
    }
}

/// The plane x = `start` + `slope` (y + z / 2), with material 1 before it and `contrast` beyond.
#[derive(Debug, Clone, Copy)]
struct Layers<const D: usize> {
    start: f64,
    slope: f64,
    contrast: f64,
}

impl<const D: usize> Layers<D> {
    /// A generic plane, one through vertices of the background, and one along its facets.
    fn all() -> impl Iterator<Item = Self> {
        let planes = [[0.3137, 0.291], [0.25, 0.5 / (D - 1) as f64], [0.5, 0.0]];
        planes
            .into_iter()
            .flat_map(|[start, slope]| CONTRASTS.map(|contrast| Self { start, slope, contrast }))
    }

    fn gradient(self) -> SVector<f64, D> {
        SVector::from_fn(|axis, _| if axis == 0 { 1.0 } else { -self.slope / axis as f64 })
    }

    fn normal(self) -> SVector<f64, D> {
        self.gradient().normalize()
    }

    fn distance(self, x: Point<f64, D>) -> f64 {
        (self.gradient().dot(&x.coords) - self.start) / self.gradient().norm()
    }

    fn material(self, x: Point<f64, D>) -> f64 {
        if self.distance(x) > 0.0 { self.contrast } else { 1.0 }
    }

    fn softest(self) -> f64 {
        self.contrast.min(1.0)
    }

    /// The second material's side of `unit`, a mesh of the unit box, over all of `background`.
    fn stack(self, background: Mesh<D>, unit: &Mesh<D>) -> Result<MultiMesh<D>> {
        let upper = unit.mapped(|mut x| {
            let plane = self.start + x[0] - self.gradient().dot(&x.coords);
            x[0] = plane + x[0] * (1.0 - plane);
            x
        })?;
        MultiMesh::new([background, upper])
    }

    fn temperature(self) -> impl Fn(Point<f64, D>) -> f64 + Copy {
        move |x| self.distance(x) * self.softest() / self.material(x) + 0.3 * (x[1] + self.slope * x[0])
    }

    /// Linear on each side, with the same traction from both, for μ = λ / 2 = the material.
    fn displacement(self) -> impl Fn(Point<f64, D>) -> SVector<f64, D> + Copy {
        let normal = self.normal();
        let stiffest = self.contrast.max(1.0);
        let stiff = SMatrix::<f64, D, D>::from_fn(|i, j| 0.1 + 0.3 * i as f64 - 0.2 * j as f64)
            * self.softest()
            / stiffest;
        let traction = (stiff + stiff.transpose()) * normal + 2.0 * stiff.trace() * normal;
        let lacking = traction * (stiffest / self.softest() - 1.0);
        let kink = lacking - 0.75 * lacking.dot(&normal) * normal;
        move |x| stiff * x.coords + kink * if self.material(x) < stiffest { self.distance(x) } else { 0.0 }
    }
}

fn assert_exact<const D: usize>(
    what: &str,
    layers: Layers<D>,
    u: &Function<D>,
    exact: impl Coefficient<D>,
) -> Result<f64> {
    let error = u.l2_error(exact)?;
    assert!(error < 1e-9, "{what}, {layers:?}: {error:e}");
    Ok(error)
}

fn patch_tests<const D: usize>(background: &Mesh<D>, unit: &Mesh<D>, degrees: usize) -> Result<()> {
    let mut worst = 0.0f64;
    for layers in Layers::<D>::all() {
        let multimesh = layers.stack(background.clone(), unit)?;
        let k = PerPart::new([1.0, layers.contrast]);
        for degree in 1..=degrees {
            let heat = WalledConduction { k: &k, f: 0.0, g: layers.temperature() };
            let u = heat.solve(&Space::lagrange(&multimesh, degree)?, &[])?;
            worst = worst.max(assert_exact("heat", layers, &u, heat.g)?);
        }
        for degree in 1..degrees {
            let solid = Solid {
                mu: &k,
                lambda: PerPart::new([2.0, 2.0 * layers.contrast]),
                g: layers.displacement(),
            };
            let u = solid.solve(&Space::vector_lagrange(&multimesh, degree)?, &[])?;
            worst = worst.max(assert_exact("elasticity", layers, &u, solid.g)?);
        }
    }
    println!("{D}D: the largest error of a patch test is {worst:.1e}");
    Ok(())
}

#[test]
fn kinks_are_exact_in_the_plane() -> Result<()> {
    patch_tests(&square(8)?, &square(5)?, 3)
}

#[test]
fn kinks_are_exact_in_space() -> Result<()> {
    patch_tests(&cube(4)?, &cube(3)?, 2)
}

#[test]
fn two_layers_in_series_carry_the_exact_flux() -> Result<()> {
    let multimesh = MultiMesh::new([square(9)?, Mesh::rectangle([0.5, 0.0], [1.0, 1.0], [4, 9])?])?;
    let ends = [Dirichlet::marked("left", 0.0), Dirichlet::marked("right", 1.0)];
    for k in CONTRASTS {
        let u = Conduction { k: PerPart::new([1.0, k]), f: 0.0 }
            .solve(&Space::lagrange(&multimesh, 2)?, &ends)?;
        let flux = u.evaluate_gradient([0.2, 0.4])?.x * (0.5 + 0.5 / k);
        assert!((flux - 1.0).abs() < 1e-10, "k = {k}: {flux}");
    }
    Ok(())
}

/// Checks each way of telling the cells of `multimesh` their material.
fn check_ways(layers: Layers<2>, multimesh: &MultiMesh<2>) -> Result<()> {
    let space = Space::lagrange(multimesh, 2)?;
    let g = layers.temperature();
    let closure = |x: Point2<f64>| layers.material(x);
    let check = |way, u: Result<Function<2>>| assert_exact(way, layers, &u?, g);
    check("a closure", WalledConduction { k: closure, f: 0.0, g }.solve(&space, &[]))?;
    let k = PerCell::new(multimesh.parts().iter().map(|mesh| mesh.centroids().map(closure)));
    check("cells", WalledConduction { k: &k, f: 0.0, g }.solve(&space, &[]))?;
    let k = Function::interpolate(&Space::discontinuous_lagrange(multimesh, 0)?, &k)?;
    check("a function", WalledConduction { k, f: 0.0, g }.solve(&space, &[]))?;
    let offset = layers.start / layers.gradient().norm();
    let by_condition = ByCondition { k: layers.contrast, offset, normal: layers.normal(), g };
    check("a condition", by_condition.solve(&Space::discontinuous_lagrange(multimesh, 1)?, &[])).map(drop)
}

#[test]
fn a_material_may_be_given_to_each_part_in_any_way() -> Result<()> {
    for layers in Layers::<2>::all() {
        let multimesh = layers.stack(square(8)?, &square(5)?)?;
        let g = layers.temperature();
        let u = ByPart { k: layers.contrast, g }.solve(&Space::lagrange(&multimesh, 2)?, &[])?;
        assert_exact("terms", layers, &u, g)?;
        // These know nothing of parts, so the background's cut cells take the first material from their shares.
        let closure = |x: Point2<f64>| layers.material(x);
        let u = WalledConduction { k: closure, f: 0.0, g }.solve(&Space::lagrange(&multimesh, 2)?, &[])?;
        assert_exact("a closure", layers, &u, g)?;
        let offset = layers.start / layers.gradient().norm();
        let by_condition = ByCondition { k: layers.contrast, offset, normal: layers.normal(), g };
        assert_exact(
            "a condition",
            layers,
            &by_condition.solve(&Space::discontinuous_lagrange(&multimesh, 1)?, &[])?,
            g,
        )?;
    }
    Ok(())
}

#[test]
fn a_material_may_change_between_the_cut_cells_of_one_part() -> Result<()> {
    for contrast in CONTRASTS {
        let layers = Layers::<2> { start: 0.5, slope: 0.0, contrast };
        let across = Mesh::rectangle([0.26, 0.252], [0.74, 0.7], [6, 5])?;
        let parts = [square(8)?, across].map(|mesh| {
            mesh.with_cells_where("first", |x| x.x < 0.5).with_cells_where("second", |x| x.x > 0.5)
        });
        let multimesh = MultiMesh::new(parts)?;
        check_ways(layers, &multimesh)?;
        let by_marker = ByMarker { k: contrast, g: layers.temperature(), first: "first", second: "second" };
        assert_exact(
            "markers",
            layers,
            &by_marker.solve(&Space::lagrange(&multimesh, 2)?, &[])?,
            by_marker.g,
        )?;
    }
    Ok(())
}

#[test]
fn smooth_solutions_of_two_materials_converge_optimally() -> Result<()> {
    for contrast in [1e-6, 0.1, 1e3, 1e6] {
        let layers = Layers::<2> { start: 0.3137, slope: 0.291, contrast };
        let exact = move |x: Point2<f64>| {
            let across = 2.0 * layers.distance(x);
            let along = 3.0 * layers.normal().perp(&x.coords);
            (across.sin() * layers.softest() / layers.material(x) + 0.5 * across.cos()) * along.cos()
        };
        let f = move |x: Point2<f64>| 13.0 * layers.material(x) * exact(x);
        let form = WalledConduction { k: PerPart::new([1.0, contrast]), f, g: exact };
        for degree in 1..=3 {
            let error = |cells: usize| {
                let multimesh = layers.stack(square(cells)?, &square(3 * cells / 4)?)?;
                form.solve(&Space::lagrange(&multimesh, degree)?, &[])?.l2_error(exact)
            };
            let rate = (error(12)? / error(48)?).log2() / 2.0;
            println!("contrast {contrast:e}, degree {degree}: rate {rate:.2}");
            assert!(rate > degree as f64 + 0.85, "contrast {contrast}, degree {degree}: {rate}");
        }
    }
    Ok(())
}

/// The heat flux through two blocks of conductivity 1, which leave a `gap` of the background between them.
fn flux_across_gap(gap: f64, k: f64, degree: usize) -> Result<f64> {
    let left = Mesh::rectangle([0.0; 2], [0.53, 1.0], [4, 7])?;
    let right = Mesh::rectangle([0.53 + gap, 0.0], [1.0; 2], [4, 9])?;
    let space = Space::lagrange(&MultiMesh::new([square(8)?, left, right])?, degree)?;
    let ends = [Dirichlet::marked("left", 0.0).part(1), Dirichlet::marked("right", 1.0).part(2)];
    let u = Conduction { k: PerPart::new([k, 1.0, 1.0]), f: 0.0 }.solve(&space, &ends)?;
    Ok(u.evaluate_gradient([0.2, 0.4])?.x)
}

#[test]
fn a_thin_layer_of_another_material_has_its_resistance() -> Result<()> {
    for degree in 1..=3 {
        for gap in [1e-2, 1e-4, 1e-6, 1e-8, 1e-12, 2e-16] {
            for k in [1e-3, 1e3] {
                let error = flux_across_gap(gap, k, degree)? * (1.0 - gap + gap / k) - 1.0;
                assert!(error.abs() < 1e-5, "degree {degree}, gap {gap}, k = {k}: {error:e}");
            }
        }
    }
    Ok(())
}

form! {
    Insulated {
        cell: Triangle;
        trial u: Lagrange(1);
        test v: Lagrange(1);
        given k: Scalar;
        bilinear = glued(k * dot(grad(u), grad(v)) * dx_visible);
    }
}

#[test]
fn a_layer_that_is_too_thin_and_yet_matters_is_warned_of() -> Result<()> {
    let warnings = |gap: f64, k: f64| {
        let left = Mesh::rectangle([0.0; 2], [0.53, 1.0], [4, 7])?;
        let right = Mesh::rectangle([0.53 + gap, 0.0], [1.0; 2], [4, 9])?;
        let space = Space::lagrange(&MultiMesh::new([square(8)?, left, right])?, 1)?;
        warnings_of(|| Insulated { k: PerPart::new([k, 1.0, 1.0]) }.matrix(&space))
    };
    assert_eq!(warnings(1e-2, 1e-8)?, []);
    assert_eq!(warnings(1e-8, 1.0)?, []);
    assert_eq!(warnings(2e-16, 1e-8)?, []);
    let given = warnings(1e-8, 1e-8)?;
    assert!(matches!(given[..], [Warning::ThinLayer { form: "Insulated", .. }]), "{given:?}");
    Ok(())
}

form! {
    Darcy {
        cell: Triangle;
        trial u: VectorLagrange(2), p: Lagrange(1);
        test v: VectorLagrange(2), q: Lagrange(1);
        given resistance: Scalar;
        given weight: Vector;
        marker inlet;

        bilinear = glued((resistance * dot(u, v) - p * div(v) - q * div(u)) * dx_visible);
        linear = dot(weight, v) * dx_visible - 1e5 * dot(v, n) * ds_boundary.marked(inlet);
    }
}

#[test]
fn a_thin_seam_keeps_its_own_resistance_and_its_own_load() -> Result<()> {
    let seam = 0.01;
    let multimesh = MultiMesh::new([square(8)?, Mesh::rectangle([seam, 0.0], [1.0; 2], [5, 7])?])?;
    let space = Space::mixed(&multimesh, [("u", Element::vector_lagrange(2)), ("p", Element::lagrange(1))])?;
    let sides = [Dirichlet::marked(["top", "bottom"], 0.0).field("u").component(1)];
    for (clay, weight) in [(1e15, 0.0), (1e9, 4e6)] {
        let form = Darcy {
            resistance: PerPart::new([clay, 1e9]),
            weight: PerPart::new([[weight, 0.0], [0.0; 2]]),
            inlet: "left",
        };
        let speed = (1e5 + weight * seam) / (clay * seam + 1e9 * (1.0 - seam));
        let error = form.solve(&space, &sides)?.field("u")?.l2_error([speed, 0.0])? / speed;
        assert!(error < 1e-6, "{clay:e}: {error:e}");
    }
    Ok(())
}

form! {
    Ramp {
        cell: Triangle;
        trial u: Lagrange(2);
        test v: Lagrange(2);
        constant by_if: Scalar;

        let ramp = by_if * (if x.x > 0.53 { x.x - 0.53 } else { 0 }) + (1 - by_if) * max(x.x - 0.53, 0);
        bilinear = glued((1 + 100 * ramp) * dot(grad(u), grad(v)) * dx_visible);
        linear = 0;
    }
}

#[test]
fn a_continuous_choice_is_no_change_of_material() -> Result<()> {
    let space = Space::lagrange(&MultiMesh::new(crate::forms::three_plates(8)?)?, 2)?;
    let solve = |by_if| Ramp { by_if }.solve(&space, &[Dirichlet::outer_boundary(|x: Point2<f64>| x.y)]);
    assert!(solve(1.0)?.l2_error(solve(0.0)?)? < 1e-13);
    Ok(())
}
