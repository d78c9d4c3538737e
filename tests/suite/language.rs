//! Names, measures and subforms: the parts of the language that are not arithmetic.

#![deny(warnings, clippy::pedantic)]

use mmfem::PerPart;
use mmfem::prelude::*;

use crate::elements_oracle::{assert_close, squares};

/// The unit square, under a square of side 1/2, under a square of side 1/4 that sticks out of it by half.
fn three_squares() -> MultiMesh<2> {
    let square =
        |x: f64, y: f64, side: f64, cells| Mesh::rectangle([x, y], [x + side, y + side], [cells; 2]).unwrap();
    let background = square(0.0, 0.0, 1.0, 1).with_facets_where("floor", |x| x.y == 0.0);
    let middle = square(0.25, 0.25, 0.5, 2).with_cells_where("left", |x| x.x <= 0.5);
    MultiMesh::new([background, middle, square(0.625, 0.4375, 0.25, 1)]).unwrap()
}

form! {
    Measures {
        cell: Triangle;
        given weight: Scalar;
        marker floor, left;

        functional parts = [1, 0] * dx_visible(1) + [0, weight[k]] * dx_visible(k);
        functional marked = [1, 0] * ds_boundary.marked(floor) + [0, 1] * dx_visible.marked(left);
        functional cut = 1 * dx_cut(1);
        functional interfaces = [weight[2], 0] * dS_interface(2, j) + [0, jump(weight)] * dS_interface(top, 0);
        functional overlap = weight[low] * dO_overlap(low, 2);
        let along = |measure, w| w * measure;
        let twice = 2 * (along(ds_boundary, 3) - dx_visible / 4);
        functional combined = -twice + if dim == 3 { dx_cut } else { 0 };
    }
}

#[test]
fn indices_and_markers_restrict_measures() {
    let multimesh = three_squares();
    let form = Measures { weight: PerPart::new([1.0, 10.0, 100.0]), floor: "floor", left: "left" };
    let assert_pair = |found: Result<Vector2<f64>>, expected: [f64; 2]| {
        found.unwrap().iter().zip(expected).for_each(|(&found, expected)| assert_close(found, expected));
    };
    let (top, covered) = (1.0 / 16.0, 1.0 / 32.0);
    let middle = 0.25 - covered;
    assert_pair(form.parts(&multimesh), [middle, 1.0 - middle - top + 10.0 * middle + 100.0 * top]);
    assert_pair(form.marked(&multimesh), [1.0, 0.125]);
    // The top square cuts all four triangles in the right half of the middle one.
    assert_close(form.cut(&multimesh).unwrap(), 0.125 - covered);
    assert_pair(form.interfaces(&multimesh), [100.0, 99.0 * 0.5 + 9.0 * 1.75]);
    assert_close(form.overlap(&multimesh).unwrap(), top + 10.0 * covered);
    assert_close(form.combined(&multimesh).unwrap(), -2.0 * (12.0 - 0.25));
}

mod library {
    mmfem::subform! {
        pub(crate) square = |w| w * w;
    }

    pub(crate) mod nested {
        mmfem::subform! {
            use crate::language::library::square;
            fourth = |w| square(square(w));
            /// Its `i` and `j` are its own, and so is its `x`.
            pub gap = |w| fourth(jump(w)) * dot(x, n[i]) * dS_interface(i, j);
        }
    }
}

form! {
    Importing {
        use library::nested::gap;
        use library::square as squared;
        cell: Triangle;
        constant i, x: Scalar;
        given w: Scalar;

        functional total = squared(i + x) * gap(w);
    }
}

#[test]
fn subforms_cross_modules_and_keep_their_own_names() {
    let boxes = squares();
    let form = Importing { i: 1.0, x: 2.0, w: PerPart::new([1.0, 3.0]) };
    // By the divergence theorem, ∮ x · n is twice the area.
    let expected = 9.0 * 16.0 * 2.0 * (boxes.high - boxes.low).product();
    assert_close(form.total(&boxes.multimesh).unwrap(), expected);
}

/// Names that generated code could trip over.
#[allow(dead_code, non_camel_case_types)]
mod hostile {
    struct Vec;
    struct Option;
    struct Some;
    struct Result;
    struct Clone;
    struct f64;
    mod core {}
    mod std {}
    const SPEC: () = ();

    mmfem::form! {
        #[derive(PartialEq)]
        pub(crate) D {
            cell: Triangle | Tetrahedron;
            constant h, n, pi, E, lanes, r#type: Scalar;
            given d, D, f, F: Scalar;

            let sin = |dot| dot + h;
            let h = 1000;
            functional values = (sin(n) + pi * E + lanes * r#type + d + D + f + F + h) * dx_visible;
        }
    }
}

#[test]
fn a_forms_own_names_hide_the_built_in_ones_and_clash_with_nothing() {
    let form = hostile::D {
        h: 1.0,
        n: 2.0,
        pi: 3.0,
        E: 4.0,
        lanes: 5.0,
        r#type: 6.0,
        d: 7.0,
        D: 8.0,
        f: 9.0,
        F: 10.0,
    };
    assert_close(form.values(&squares().multimesh).unwrap(), 3.0 + 12.0 + 30.0 + 34.0 + 1000.0);
}

form! {
    Moments {
        cell: Triangle;
        unknown u: Lagrange(1);

        functional area = dx_visible;
        functional mass = u * dx_visible;
    }
}

#[test]
fn a_functional_takes_a_function_only_if_it_uses_the_unknown() {
    let multimesh = squares().multimesh;
    let u = Function::interpolate(&Space::lagrange(&multimesh, 1).unwrap(), |x: Point2<f64>| x.x).unwrap();
    assert_close(Moments.area(&multimesh).unwrap(), 1.0);
    assert_close(Moments.mass(&u).unwrap(), 0.5);
}

#[test]
fn the_generated_source_opens_with_degrees_and_operation_counts() {
    let summary: Vec<&str> =
        Moments.generated_source().lines().take_while(|line| line.starts_with("//")).collect();
    assert!(summary.contains(&"//   area, dx_visible(i): constant integrand"), "{summary:?}");
    assert!(summary.contains(&"//   mass, dx_visible(i): quadrature degree 1"), "{summary:?}");
    assert!(summary.contains(&"//     Piece1: 0 operations, and 1 at each point"), "{summary:?}");
}
