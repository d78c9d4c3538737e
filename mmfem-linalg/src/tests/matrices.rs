//! Finite element matrices on boxes, as Kronecker products of those on a line.

use crate::{Csr, Structure};

type Entry = (usize, usize, f64);

pub(super) fn from_entries(shape: (usize, usize), entries: impl IntoIterator<Item = Entry>) -> Csr {
    let mut matrix = sprs::TriMatI::<f64, u32>::new(shape);
    entries.into_iter().for_each(|(i, j, a)| matrix.add_triplet(i, j, a));
    matrix.to_csr()
}

pub(super) fn entries(a: &Csr) -> impl Iterator<Item = Entry> {
    a.iter().map(|(&a, (i, j))| (i as usize, j as usize, a))
}

pub(super) fn mapped(a: &Csr, f: impl Fn(usize, usize, f64) -> f64) -> Csr {
    from_entries(a.shape(), entries(a).map(|(i, j, a)| (i, j, f(i, j, a))))
}

pub(super) fn dense<const N: usize>(rows: [[f64; N]; N]) -> Csr {
    from_entries((N, N), (0..N * N).map(|k| (k / N, k % N, rows[k / N][k % N])))
}

pub(super) fn sum(terms: &[(f64, &Csr)]) -> Csr {
    let scaled = terms.iter().flat_map(|&(factor, a)| entries(a).map(move |(i, j, a)| (i, j, factor * a)));
    from_entries(terms[0].1.shape(), scaled)
}

pub(super) fn kron(a: &Csr, b: &Csr) -> Csr {
    let (rows, columns) = b.shape();
    let products = entries(a)
        .flat_map(|(i, j, a)| entries(b).map(move |(k, l, b)| (i * rows + k, j * columns + l, a * b)));
    from_entries((a.rows() * rows, a.cols() * columns), products)
}

fn transpose(a: &Csr) -> Csr {
    from_entries((a.cols(), a.rows()), entries(a).map(|(i, j, a)| (j, i, a)))
}

/// Eliminates Dirichlet dofs as the runtime does, leaving the diagonal and explicit zeros.
pub(super) fn constrained(a: &Csr, fixed: impl Fn(usize) -> bool) -> Csr {
    mapped(a, |i, j, a| if i != j && (fixed(i) || fixed(j)) { 0.0 } else { a })
}

/// The second-difference matrix, with eigenvalues 4 sin²(kπ / (2n + 2)) for k = 1 to n.
pub(super) fn second_difference(n: usize) -> Csr {
    let neighbours = (1..n).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]);
    from_entries((n, n), (0..n).map(|i| (i, i, 2.0)).chain(neighbours))
}

/// The five-point Laplacian on an n × n grid, whose eigenvalues are the sums of two of the above.
pub(super) fn five_point(n: usize) -> Csr {
    let (line, identity) = (second_difference(n), Csr::eye(n));
    sum(&[(1.0, &kron(&line, &identity)), (1.0, &kron(&identity, &line))])
}

/// Lagrange elements of degree 1 or 2 on the unit interval, with no boundary condition.
pub(super) struct Line {
    pub stiffness: Csr,
    pub mass: Csr,
    /// ∫ v u′
    pub derivative: Csr,
    /// The embedding of P1.
    pub linear: Csr,
}

impl Line {
    pub(super) fn new(cells: usize, degree: usize) -> Self {
        let (n, h) = (cells * degree + 1, 1.0 / cells as f64);
        let assemble = |factor: f64, element: &[f64]| {
            let local =
                element.iter().enumerate().map(|(k, a)| (k / (degree + 1), k % (degree + 1), factor * a));
            let in_cell =
                |cell: usize| local.clone().map(move |(i, j, a)| (cell * degree + i, cell * degree + j, a));
            from_entries((n, n), (0..cells).flat_map(in_cell))
        };
        let linear = from_entries(
            (n, cells + 1),
            (0..n).flat_map(|i| [(i, i / degree, 0.5), (i, i.div_ceil(degree), 0.5)]),
        );
        if degree == 1 {
            let (stiffness, mass) =
                (assemble(1.0 / h, &[1., -1., -1., 1.]), assemble(h / 6.0, &[2., 1., 1., 2.]));
            return Self { stiffness, mass, derivative: assemble(0.5, &[-1., 1., -1., 1.]), linear };
        }
        Self {
            stiffness: assemble(1.0 / (3.0 * h), &[7., -8., 1., -8., 16., -8., 1., -8., 7.]),
            mass: assemble(h / 30.0, &[4., 2., -1., 2., 16., 2., -1., 2., 4.]),
            derivative: assemble(1.0 / 6.0, &[-3., 4., -1., -4., 0., 4., 1., -4., 3.]),
            linear,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.mass.rows()
    }

    /// The Neumann Laplacian on the unit square.
    pub(super) fn laplacian(&self) -> Csr {
        sum(&[(1.0, &kron(&self.stiffness, &self.mass)), (1.0, &kron(&self.mass, &self.stiffness))])
    }
}

/// The Laplacian on two unit boxes side by side, glued by Nitsche's method and fixed at the far left.
pub(super) fn two_parts(cells: usize, degree: usize, dimension: usize, penalty: f64) -> (Csr, Structure) {
    let line = Line::new(cells, degree);
    let (n, h) = (line.len(), 1.0 / cells as f64);
    let twice = |a: &Csr| kron(&Csr::eye(2), a);
    let jump = [(n - 1, 1.0), (n, -1.0)];
    let inward_slope: &[f64] = if degree == 1 { &[-1.0, 1.0] } else { &[-3.0, 4.0, -1.0] };
    let mean_flux =
        inward_slope.iter().enumerate().flat_map(|(k, s)| [(n - 1 - k, -0.5 * s / h), (n + k, 0.5 * s / h)]);
    let consistency =
        mean_flux.flat_map(|(i, flux)| jump.map(|(j, jump)| [(i, j, -flux * jump), (j, i, -flux * jump)]));
    let jumps = jump.map(|(i, a)| jump.map(|(j, b)| (i, j, 2.0 * penalty / h * a * b)));
    let glue = from_entries((2 * n, 2 * n), consistency.flatten().chain(jumps.into_iter().flatten()));

    let mut stiffness = sum(&[(1.0, &twice(&line.stiffness)), (1.0, &glue)]);
    let (mut mass, mut linear) = (twice(&line.mass), twice(&line.linear));
    for _ in 1..dimension {
        stiffness = sum(&[(1.0, &kron(&stiffness, &line.mass)), (1.0, &kron(&mass, &line.stiffness))]);
        (mass, linear) = (kron(&mass, &line.mass), kron(&linear, &line.linear));
    }
    let parts = (0..stiffness.rows()).map(|i| u32::from(2 * i >= stiffness.rows())).collect();
    let linear_interpolation = (degree > 1).then_some(linear);
    let structure = Structure { linear_interpolation, parts, ..super::scalar(dimension) };
    (constrained(&stiffness, |i| i < n.pow(dimension as u32 - 1)), structure)
}

/// Plane elasticity with λ = μ = 1 on a free unit square, and its rigid-body modes.
pub(super) fn elasticity(cells: usize, degree: usize) -> (Csr, Structure) {
    let line = Line::new(cells, degree);
    let mixed = kron(&transpose(&line.derivative), &line.derivative);
    let stiffness = sum(&[
        (1.0, &kron(&kron(&line.stiffness, &line.mass), &dense([[3., 0.], [0., 1.]]))),
        (1.0, &kron(&kron(&line.mass, &line.stiffness), &dense([[1., 0.], [0., 3.]]))),
        (1.0, &kron(&sum(&[(1.0, &mixed), (1.0, &transpose(&mixed))]), &dense([[0., 1.], [1., 0.]]))),
    ]);
    let n = cells + 1;
    let mode =
        |f: fn(f64, f64) -> [f64; 2]| (0..n * n).flat_map(|k| f((k / n) as f64, (k % n) as f64)).collect();
    let near_null_space = vec![mode(|_, _| [1.0, 0.0]), mode(|_, _| [0.0, 1.0]), mode(|x, y| [-y, x])];
    let linear_interpolation = (degree > 1).then(|| kron(&kron(&line.linear, &line.linear), &Csr::eye(2)));
    (
        stiffness,
        Structure { dimension: 2, components: 2, near_null_space, linear_interpolation, parts: Vec::new() },
    )
}

/// Taylor–Hood flow along x through the unit square, and the number of its velocity dofs, which come first.
/// Without an outflow the pressure is fixed only up to a constant.
pub(super) fn flow(cells: usize, speed: f64, outflow: bool) -> (Csr, usize) {
    let line = Line::new(cells, 2);
    let (n, nodes) = (line.len(), line.len().pow(2));
    let transport = sum(&[(1.0, &line.laplacian()), (speed, &kron(&line.derivative, &line.mass))]);
    let against_linear = |a: &Csr| {
        let terms = entries(a).flat_map(|(i, j, a)| [(i / 2, j, 0.5 * a), (i.div_ceil(2), j, 0.5 * a)]);
        from_entries((cells + 1, n), terms)
    };
    let (derivative, mass) = (against_linear(&line.derivative), against_linear(&line.mass));
    let mut all = Vec::new();
    for (first, divergence) in [(0, kron(&derivative, &mass)), (nodes, kron(&mass, &derivative))] {
        all.extend(entries(&transport).map(|(i, j, a)| (first + i, first + j, a)));
        all.extend(
            entries(&divergence)
                .flat_map(|(q, j, b)| [(2 * nodes + q, first + j, b), (first + j, 2 * nodes + q, b)]),
        );
    }
    let size = 2 * nodes + (cells + 1).pow(2);
    let on_wall = |x: usize, y: usize| x == 0 || y == 0 || y == n - 1 || (x == n - 1 && !outflow);
    (
        constrained(&from_entries((size, size), all), |i| i < 2 * nodes && on_wall(i % nodes / n, i % n)),
        2 * nodes,
    )
}
