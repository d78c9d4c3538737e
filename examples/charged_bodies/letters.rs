//! The letters F, E and M, each in a mesh that fits it.

use mmfem::prelude::*;

/// The length of one step of the lattice that the letters are drawn on.
pub(crate) const UNIT: f64 = 0.2;
/// The steps of empty mesh around a letter.
const MARGIN: f64 = 2.0;

/// A polygon whose edges follow the lattice or its diagonals.
#[derive(Clone, Copy)]
pub(crate) struct Letter {
    pub name: &'static str,
    outline: &'static [[u8; 2]],
}

#[rustfmt::skip]
pub(crate) const LETTERS: [Letter; 3] = [
    Letter { name: "F", outline: &[[0, 0], [1, 0], [1, 2], [3, 2], [3, 3], [1, 3], [1, 4], [4, 4], [4, 5], [0, 5]] },
    Letter { name: "E", outline: &[[0, 0], [4, 0], [4, 1], [1, 1], [1, 2], [3, 2], [3, 3], [1, 3], [1, 4], [4, 4], [4, 5], [0, 5]] },
    Letter { name: "M", outline: &[[0, 0], [1, 0], [1, 3], [3, 1], [5, 3], [5, 0], [6, 0], [6, 5], [5, 5], [3, 3], [1, 5], [0, 5]] },
];

impl Letter {
    pub(crate) fn corners(&self) -> impl Iterator<Item = Point2<f64>> + Clone {
        self.outline.iter().map(|corner| Point2::from(corner.map(|steps| UNIT * f64::from(steps))))
    }

    pub(crate) fn contains(&self, x: Point2<f64>) -> bool {
        let crosses = |(a, b): &(Point2<f64>, Point2<f64>)| {
            (a.y > x.y) != (b.y > x.y) && x.x < a.x + (x.y - a.y) / (b.y - a.y) * (b.x - a.x)
        };
        self.corners().zip(self.corners().cycle().skip(1)).filter(crosses).count() % 2 == 1
    }

    /// A mesh with `divisions` squares to a step of the lattice, and the letter's cells marked by its name.
    pub(crate) fn mesh(&self, divisions: usize) -> Result<Mesh<2>> {
        let far = self.corners().fold(Point2::origin(), |far, corner| far.sup(&corner));
        let counts = [far.x, far.y].map(|length| (length / UNIT + 2.0 * MARGIN).round() as usize * divisions);
        let mesh = crossed_grid([-MARGIN * UNIT; 2], UNIT / divisions as f64, counts)?;
        Ok(mesh.with_cells_where(self.name, |x| self.contains(x)))
    }
}

/// Squares that are each split along both diagonals.
pub(crate) fn crossed_grid(low: [f64; 2], side: f64, [columns, rows]: [usize; 2]) -> Result<Mesh<2>> {
    let points = |columns: usize, rows: usize, shift: f64| {
        let at = move |axis: usize, index: usize| low[axis] + side * (index as f64 + shift);
        (0..rows).flat_map(move |row| (0..columns).map(move |column| [at(0, column), at(1, row)]))
    };
    let cells = (0..rows * columns).flat_map(|square| {
        let (corner, centre) = (square + square / columns, (rows + 1) * (columns + 1) + square);
        let ring = [corner, corner + 1, corner + columns + 2, corner + columns + 1];
        (0..4).map(move |k| [ring[k], ring[(k + 1) % 4], centre])
    });
    Mesh::new(points(columns + 1, rows + 1, 0.0).chain(points(columns, rows, 0.5)), cells)
}
