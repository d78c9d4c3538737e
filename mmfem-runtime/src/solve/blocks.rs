//! Solves a system of several fields with a block preconditioner.

use std::sync::Arc;

use mmfem_linalg::blocks::{Blocks, Cycles, Embedded};
use mmfem_linalg::{Fields, Inverse, SolveReport, SolverOptions, both, external};

use super::engine::{Engine, Preconditioner, located};
use super::fields::{fields_of, nodes_by_field};
use super::iteration::Iteration;
use super::saddle::saddles;
use super::structure::{Coarsening, Nodes, part_of_each_dof};
use crate::Result;
use crate::assemble::Matrix;
use crate::space::NewNode;

pub(super) struct BlockEngine<const D: usize> {
    iteration: Iteration<D>,
    blocks: Arc<Blocks>,
    is_indefinite: bool,
}

impl<const D: usize> BlockEngine<D> {
    pub(super) fn new(matrix: &Matrix<D>, options: &SolverOptions) -> Result<Self> {
        let space = matrix.trial_space();
        matrix.test_space().check_matches("the matrix's rows", space, "its columns")?;
        let nodes = nodes_by_field(space);
        let fields = fields_of(matrix, &nodes);
        let is_saddle_point = fields.fields.iter().any(|field| field.constraint.is_some());
        let blocks = || {
            let saddles =
                || matrix.saddle_terms.as_ref().map_or(Vec::new(), |terms| saddles(space, terms, &fields));
            let (saddles, cycles) = both(&*fields.distribution, saddles, || cycles(matrix, &fields, &nodes));
            Blocks::new(matrix.csr(), &fields, &saddles, &*cycles?).map_err(|error| located(error, space))
        };
        let is_symmetric = inspect(matrix)?;
        let iteration = || Iteration::with_fields(matrix, fields.clone(), options);
        let (blocks, iteration) = both(&*fields.distribution, blocks, iteration);
        Ok(Self {
            iteration: iteration?,
            blocks: Arc::new(blocks?),
            is_indefinite: is_symmetric && is_saddle_point,
        })
    }

    pub(super) fn is_convective(&self) -> bool {
        self.blocks.is_convective()
    }

    fn remedy(&self, field: usize) -> &'static str {
        let fields = &self.iteration.fields().fields;
        let is_in_saddle = fields[field].constraint.is_some()
            || fields.iter().any(|other| other.constraint.is_some_and(|constraint| constraint.of == field));
        match is_in_saddle {
            true if self.is_convective() => {
                "Convection rules: allow more iterations, take steps in time or shorter ones, or use `Method::Direct`"
            }
            true => {
                "Allow more iterations, check that the elements of velocity and pressure are a stable pair and that \
                 the pressure is fixed, or use `Method::Direct`"
            }
            false => {
                "The fields may be coupled too strongly to be solved in turn: allow more iterations, supply a \
                 preconditioner, or use `Method::Direct`"
            }
        }
    }
}

/// Refuses a matrix that is not finite or plainly singular. Returns whether it is symmetric.
fn inspect<const D: usize>(matrix: &Matrix<D>) -> Result<bool> {
    let space = matrix.trial_space();
    #[cfg(feature = "mpi")]
    if space.sharing().is_some() {
        return super::shared::inspect(matrix);
    }
    external::inspect(matrix.csr()).map_err(|error| located(error, space))
}

fn cycles<'a, const D: usize>(
    matrix: &'a Matrix<D>,
    fields: &Fields,
    nodes: &'a [Vec<NewNode>],
) -> Result<Box<dyn Cycles + 'a>> {
    let space = matrix.trial_space();
    #[cfg(feature = "mpi")]
    if let Some(sharing) = space.sharing() {
        return Ok(Box::new(super::shared::HypreCycles::new(space.multimesh().team(), sharing, fields, D)));
    }
    let coarsening = Coarsening::new(space)?;
    let structure_of = move |field: usize, components: usize| {
        let nodes = Nodes { count: nodes[field].len(), list: nodes[field].iter().copied() };
        coarsening.structure(&space.fields()[field], components, nodes)
    };
    Ok(Box::new(Embedded::new(matrix.csr(), fields, &part_of_each_dof(space), D, Box::new(structure_of))))
}

impl<const D: usize> Engine for BlockEngine<D> {
    fn solve(&self, load: &[f64], values: &mut [f64], enough: f64) -> Result<SolveReport> {
        self.iteration.check_load(load)?;
        let limits = self.iteration.limits(enough);
        match self.iteration.solve(&mut *self.blocks.map(), load, values, limits) {
            Ok(report) => Ok(external::by_multigrid(report, self.is_indefinite)),
            Err(how) => Err(self.iteration.failure(how, limits, self.remedy(how.field)).into()),
        }
    }

    fn preconditioner(&self) -> Option<Preconditioner> {
        Some(Preconditioner { inverse: self.blocks.clone(), is_exact: false })
    }
}
