//! The *modes* by which a curved cell departs from the simplex of its corners.
//!
//! Each belongs to an edge, a face or the inside, vanishes on the facets that do not have that, and depends on
//! the order of its corners alone. So neighbours agree, and an edge is straightened by dropping its modes. They
//! carry a wall's shape into the cell as smoothly as elements of high degree need (Szabó and Babuška's blending).

use std::array::from_fn;
use std::sync::OnceLock;

use mmfem_element::{Lagrange, MAX_DEGREE, Node};
use nalgebra::DMatrix;

use super::{Affine, Coords, add, resize, scale};

/// Some corners of a cell, one bit for each.
pub(crate) type Corners = u8;

/// A product of affine functions.
pub(crate) struct Mode {
    /// Those of its edge, face or cell.
    pub corners: Corners,
    factors: Vec<Affine<3>>,
}

impl Mode {
    /// The barycentric coordinates of `corners`, times the difference of each of `others` from the first.
    fn new(corners: &[usize], others: &[usize]) -> Self {
        let coordinate = |&own: &usize| Affine::from_corners(|corner| f64::from(corner == own));
        let difference = |&other: &usize| {
            Affine::from_corners(|corner| f64::from(corner == other) - f64::from(corner == corners[0]))
        };
        Self {
            corners: corners.iter().map(|corner| 1 << corner).sum(),
            factors: corners.iter().map(coordinate).chain(others.iter().map(difference)).collect(),
        }
    }

    /// Its value and its gradient.
    #[inline]
    pub(super) fn at<const D: usize>(&self, reference: Coords<D>) -> (f64, Coords<D>) {
        self.factors.iter().fold((1.0, [0.0; D]), |(value, gradient), factor| {
            let own = factor.at(resize(reference));
            (value * own, add(scale(gradient, own), scale(resize(factor.slope), value)))
        })
    }

    pub(super) fn hessian<const D: usize>(&self, reference: Coords<D>) -> [Coords<D>; D] {
        let mut hessian = [[0.0; D]; D];
        let count = self.factors.len();
        for (first, second) in
            (0..count).flat_map(|a| (0..count).map(move |b| (a, b))).filter(|(a, b)| a != b)
        {
            let others = (0..count).filter(|&k| k != first && k != second);
            let rest: f64 = others.map(|k| self.factors[k].at(resize(reference))).product();
            let slope: Coords<D> = resize(self.factors[second].slope);
            hessian = from_fn(|row| add(hessian[row], scale(slope, rest * self.factors[first].slope[row])));
        }
        hessian
    }
}

/// The modes by rising degree, so that those of a lower order of geometry come first.
pub(crate) fn modes(dimension: usize) -> &'static [Mode] {
    static LISTS: [OnceLock<Vec<Mode>>; 2] = [const { OnceLock::new() }; 2];
    LISTS[dimension - 2].get_or_init(|| {
        let mut all = Vec::new();
        for chosen in 0..2 << dimension {
            let corners: Vec<usize> = (0..=dimension).filter(|corner| chosen >> corner & 1 == 1).collect();
            match corners[..] {
                [_, b] => all.extend((0..MAX_DEGREE - 1).map(|power| Mode::new(&corners, &vec![b; power]))),
                [_, b, c] => all.extend([&[][..], &[b], &[c]].map(|others| Mode::new(&corners, others))),
                [_, _, _, _] => all.push(Mode::new(&corners, &[])),
                _ => {}
            }
        }
        all.sort_by_key(|mode| mode.factors.len());
        all
    })
}

pub(crate) fn mode_count(dimension: usize, order: usize) -> usize {
    inner_nodes(dimension, order).len()
}

/// The nodes of geometry of this order, but for the corners.
fn inner_nodes(dimension: usize, order: usize) -> &'static [Node] {
    &Lagrange::of(dimension, order).nodes()[dimension + 1..]
}

/// The coefficients of the modes of `order` whose sum has this `displacement` at each node that is no corner.
pub(crate) fn fit_modes<const D: usize>(
    order: usize,
    displacement: impl FnMut(&Node) -> Coords<D>,
) -> Vec<Coords<D>> {
    let displacements: Vec<Coords<D>> = inner_nodes(D, order).iter().map(displacement).collect();
    let rows = interpolation(D, order).chunks_exact(displacements.len());
    rows.map(|weights| super::combine(weights, &displacements)).collect()
}

/// `[mode][node]`: the inverse of the matrix of the modes' values at the nodes.
fn interpolation(dimension: usize, order: usize) -> &'static [f64] {
    static MATRICES: [[OnceLock<Vec<f64>>; MAX_DEGREE + 1]; 2] =
        [const { [const { OnceLock::new() }; MAX_DEGREE + 1] }; 2];
    MATRICES[dimension - 2][order].get_or_init(|| {
        let nodes = inner_nodes(dimension, order);
        let value = |mode: usize, node: usize| {
            modes(dimension)[mode].at(Lagrange::of(dimension, order).position(&nodes[node])).0
        };
        let inverse = DMatrix::from_fn(nodes.len(), nodes.len(), value).lu().try_inverse();
        // A straight edge must get exact zeros, whatever the other edges do.
        let tidy = |&entry: &f64| if entry.abs() < 1e-9 { 0.0 } else { entry };
        inverse.expect("the modes are a basis").iter().map(tidy).collect()
    })
}
