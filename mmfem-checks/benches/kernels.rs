//! Single kernels on whole cells, without gathering or scattering, on the widest vector lanes, on those of AVX2, and on none.

#[path = "../../benches/forms.rs"]
mod forms;

use divan::Bencher;
use mmfem::__private::{BATCH, Batch, Isa, Pack};
use mmfem::Form;

const ALL: [Isa; 3] = [Isa::Widest, Isa::Avx2, Isa::Scalar];

fn time<const D: usize>(bencher: Bencher<'_, '_>, form: impl Form<D>, degree: usize, isa: Isa) {
    let mut variants = form.spec().variants.iter();
    let variant =
        variants.find(|variant| variant.dimension == D && variant.test[0].degree == degree).unwrap();
    let kernel = variant.matrix[0].whole.unwrap().run;
    let dofs = (1..=D).fold(1, |nodes, k| nodes * (degree + k) / k) * D.pow(variant.test[0].rank as u32);
    let coordinate = |k: usize| {
        Pack(std::array::from_fn(|lane| f64::from(k / D == k % D + 1) + 0.01 * ((k * lane) % 7) as f64))
    };
    let vertices: Vec<Pack> = (0..(D + 1) * D).map(coordinate).collect();
    let (constants, mut out) = (form.inputs().constants.concat(), vec![Pack::default(); dofs * dofs]);
    let batch =
        Batch { constants: &constants, vertices: &vertices, mesh_size: &vertices[..1], ..Batch::default() };
    bencher.counter(BATCH).bench_local(|| kernel(isa, divan::black_box(&batch), &mut out));
}

#[divan::bench(consts = [1, 2, 3], args = ALL)]
fn laplace_2d<const DEGREE: usize>(bencher: Bencher<'_, '_>, isa: Isa) {
    time::<2>(bencher, forms::Laplace, DEGREE, isa);
}

#[divan::bench(consts = [1, 2, 3], args = ALL)]
fn laplace_3d<const DEGREE: usize>(bencher: Bencher<'_, '_>, isa: Isa) {
    time::<3>(bencher, forms::Laplace, DEGREE, isa);
}

#[divan::bench(consts = [2, 3], args = ALL)]
fn elasticity<const D: usize>(bencher: Bencher<'_, '_>, isa: Isa) {
    time::<D>(bencher, forms::STEEL, 2, isa);
}

#[divan::bench(consts = [2, 3], args = ALL)]
fn variable_coefficient<const D: usize>(bencher: Bencher<'_, '_>, isa: Isa) {
    time::<D>(bencher, forms::Variable, 2, isa);
}

fn main() {
    divan::main();
}
