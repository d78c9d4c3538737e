//! The pattern of one block by itself.

use mmfem_element::Measures;

use super::draft::Draft;
use super::layout::BlockRows;
use super::tables::{Couplings, Tables};
use crate::Result;
use crate::assemble::schedule::Task;
use crate::base::memory::Array;
use crate::space::DofMap;

pub(crate) struct BlockPattern {
    /// Of each row among the `columns`, and last the number of those.
    pub row_starts: Vec<u32>,
    pub columns: Vec<u32>,
    places: Vec<u32>,
    couplings: Couplings,
}

impl BlockPattern {
    /// With `dofs` for both the rows and the columns.
    pub(in crate::assemble) fn new(task: Task<'_>, dofs: &DofMap, coupled: Measures) -> Result<Self> {
        let tables = Tables::new(task, coupled, None);
        let draft = Draft { tables: &tables, test: dofs, trial: dofs, maps: [dofs; 2] };
        let mut places = vec![0; tables.count() * dofs.nodes_per_cell().pow(2)];
        let rows = draft.place_in_rows(&mut places, &mut Array::zeroed(0))?;
        let mut columns = vec![0; rows.entries()];
        draft.place_in_block(&rows, &mut places, &mut columns);
        Ok(Self { row_starts: rows.starts, columns, places, couplings: tables.couplings })
    }

    pub(crate) fn with_values<'a>(&'a self, values: &'a mut [f64]) -> BlockRows<'a> {
        BlockRows { places: &self.places, couplings: &self.couplings, row_starts: &self.row_starts, values }
    }
}
