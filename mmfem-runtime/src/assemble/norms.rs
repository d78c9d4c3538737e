//! Norms and errors of a function over the visible domain.

use mmfem_element::Rule;

use super::binding::Binding;
use super::functional::total;
use crate::Result;
use crate::base::precompile::precompiled;
use crate::geometry::simplex_of_lane;
use crate::kernel::{BATCH, Batch, Integral, Isa, Measure, Pack, PieceKernel, Sample, WholeKernel};
use crate::space::{Coefficient, Function, Source};

/// The rule's degree is this much above that of the function's square. It leaves the leading term of
/// an error and the next one exact.
const EXTRA_DEGREE: usize = 4;

impl<const D: usize> Function<D> {
    /// The L² norm of this function minus `exact`, over the visible domain.
    pub fn l2_error(&self, exact: impl Coefficient<D>) -> Result<f64> {
        self.distance(exact.source(), 0)
    }

    /// The H¹ seminorm of the error: the L² norm of this function's gradient minus `exact_gradient`.
    /// The gradient of a vector has one row for each component.
    pub fn h1_error(&self, exact_gradient: impl Coefficient<D>) -> Result<f64> {
        self.distance(exact_gradient.source(), 1)
    }

    /// The L² norm over the visible domain, of all components together.
    pub fn l2_norm(&self) -> Result<f64> {
        self.distance(Source::Constant(vec![0.0; self.space().components()]), 0)
    }

    /// The L² norm of the gradient.
    pub fn h1_seminorm(&self) -> Result<f64> {
        self.distance(Source::Constant(vec![0.0; self.space().components() * D]), 1)
    }

    /// The largest magnitude of any component at a visible node. Those of degree 0 all count.
    pub fn max_norm(&self) -> f64 {
        precompiled!(max_norm as fn(&Function<D>) -> f64)(self)
    }

    fn distance(&self, other: Source<'_, D>, order: usize) -> Result<f64> {
        precompiled!(distance as for<'a> fn(&'a Function<D>, Source<'a, D>, usize) -> Result<f64>)(
            self, other, order,
        )
    }
}

fn max_norm<const D: usize>(function: &Function<D>) -> f64 {
    let space = function.space();
    let multimesh = space.multimesh();
    let mut largest = 0.0;
    for (slot, at) in multimesh.active().own() {
        for field in space.fields() {
            for (node, &dof) in space.dofs().of(slot)[field.nodes.clone()].iter().enumerate() {
                let values = &function.values()[dof as usize..][..field.components];
                let size = values.iter().fold(0.0, |size, value| value.abs().max(size));
                // A hidden node only holds an extension of the function.
                let is_visible = || {
                    multimesh.share(at).is_none()
                        || field.element.degree() == 0
                        || multimesh.shows(at.part, space.site(slot, field, node).position)
                };
                if size > largest && is_visible() {
                    largest = size;
                }
            }
        }
    }
    space.largest([largest].into_iter())
}

fn distance<'a, const D: usize>(
    function: &'a Function<D>,
    other: Source<'a, D>,
    order: usize,
) -> Result<f64> {
    const fn samples(order: usize) -> [Sample; 2] {
        [Sample { given: 0, side: 0, order }, Sample { given: 1, side: 0, order: 0 }]
    }
    static SAMPLES: [[Sample; 2]; 2] = [samples(0), samples(1)];

    let (space, name) = (function.space(), ["the exact solution", "the exact gradient"][order]);
    let width = space.components() * D.pow(order as u32);
    other.check(name, width, space.multimesh())?;
    let degree =
        2 * space.fields().iter().map(|field| field.element.degree()).max().unwrap_or(0) + EXTRA_DEGREE;
    let binding = Binding {
        constants: vec![degree as f64, width as f64],
        givens: vec![("the function".to_owned(), Source::Function(function)), (name.to_owned(), other)],
        ..Binding::bare("the squared error".to_owned(), space.multimesh())
    };
    let integral = Integral {
        measure: Measure::Visible,
        parts: [None; 2],
        marker: None,
        nodal: &[],
        reads_mesh_size: false,
        reads_visible_measure: false,
        reads_bending: false,
        differentiates: false,
        is_derived: false,
        samples: &SAMPLES[order],
        whole: Some(WholeKernel { degree, run: on_whole_cells::<D> }),
        piece: PieceKernel { degree: Some(degree), run: on_pieces },
    };
    // Negative weights can leave a square that is below zero by rounding.
    Ok(total(&binding, &[integral], 1)?[0].max(0.0).sqrt())
}

fn on_whole_cells<const D: usize>(_: Isa, batch: &Batch<'_>, out: &mut [Pack]) {
    let weights = &Rule::of(D, batch.constants[0] as usize).weights;
    let measures: [f64; BATCH] =
        std::array::from_fn(|lane| simplex_of_lane::<D>(batch.vertices, lane).measure());
    out[0] = squared_difference(
        batch,
        weights.iter().map(|weight| Pack(measures.map(|measure| measure * weight))),
    );
}

fn on_pieces(_: Isa, batch: &Batch<'_>, out: &mut [Pack]) {
    out[0] = squared_difference(batch, batch.weights.iter().copied());
}

fn squared_difference(batch: &Batch<'_>, weights: impl ExactSizeIterator<Item = Pack>) -> Pack {
    let width = batch.constants[1] as usize;
    let (ours, theirs) = batch.samples.split_at(weights.len() * width);
    let mut sum = Pack::default();
    for ((weight, ours), theirs) in weights.zip(ours.chunks_exact(width)).zip(theirs.chunks_exact(width)) {
        for (a, b) in ours.iter().zip(theirs) {
            (0..BATCH).for_each(|lane| sum.0[lane] += weight.0[lane] * (a.0[lane] - b.0[lane]).powi(2));
        }
    }
    sum
}
