//! Weights that make the rows of a residual comparable, whatever the units of each field and each equation.
//!
//! A vector field and the pressures that constrain it form one *group*, since either may be zero while the other
//! is not. Every other field is a group by itself. Each group's residual is judged against its own load.

use crate::fields::Fields;
use crate::sparse::{Rows, fill};

pub(super) struct Gauges {
    /// The fields of each group.
    pub groups: Vec<Vec<usize>>,
    /// The weights that GMRES works with. In a saddle point they make a norm of energy.
    pub main: Vec<f64>,
    /// These turn a row into the change of the group's first field that would make up for it. Without them a
    /// few rows with a huge penalty could hide the error in the others.
    pub pointwise: Vec<f64>,
    pub diagonal: Vec<f64>,
}

impl Gauges {
    pub(super) fn new(rows: Rows, fields: &Fields) -> Self {
        let row_sums = |term: &(dyn Fn(usize) -> f64 + Sync)| {
            let mut sums = vec![0.0; rows.len()];
            fill(&mut sums, term);
            fields.distribution.sum_terms(&mut sums);
            sums
        };
        let diagonal = row_sums(&|row| rows.get(row, row));
        let mut pointwise: Vec<f64> = diagonal.iter().map(|entry| 1.0 / entry.abs()).collect();
        let others = fields.fields.iter().filter(|field| field.constraint.is_none());
        let lacking: Vec<usize> = others
            .flat_map(|field| &field.dofs)
            .map(|&dof| dof as usize)
            .filter(|&row| diagonal[row] == 0.0)
            .collect();
        if fields.distribution.any(!lacking.is_empty()) {
            let sizes = row_sums(&|row| rows.row(row).map(|(_, entry)| entry.abs()).sum());
            lacking.into_iter().for_each(|row| pointwise[row] = 1.0 / sizes[row]);
        }
        let mut main = pointwise.clone();
        for field in &fields.fields {
            let Some(constraint) = field.constraint else { continue };
            let vector = &fields.fields[constraint.of];
            // For each row of the constraint, the sum of its squares in the vector's columns, each with a factor.
            let squares = |factor: &dyn Fn(usize) -> f64| {
                let mut factors = vec![0.0; rows.len()];
                vector.dofs.iter().for_each(|&dof| factors[dof as usize] = factor(dof as usize));
                let term = |(column, entry): (usize, f64)| entry * entry * factors[column];
                let mut own = vec![0.0; field.dofs.len()];
                fill(&mut own, |dof| rows.row(field.dofs[dof] as usize).map(term).sum());
                let mut sums = vec![0.0; rows.len()];
                field.scatter(&own, &mut sums);
                fields.distribution.sum_terms(&mut sums);
                sums
            };
            let plain = squares(&|_| 1.0);
            let eliminated = squares(&|dof| pointwise[dof]);
            for row in field.dofs.iter().map(|&dof| dof as usize) {
                let schur = eliminated[row] + constraint.asymmetry * diagonal[row].abs();
                main[row] = 1.0 / schur.sqrt();
                pointwise[row] =
                    if plain[row] > 0.0 { main[row] * (eliminated[row] / plain[row]).sqrt() } else { 0.0 };
            }
            for row in vector.dofs.iter().map(|&dof| dof as usize) {
                main[row] = pointwise[row].sqrt();
            }
        }
        Self { groups: groups(fields), main, pointwise, diagonal }
    }
}

fn groups(fields: &Fields) -> Vec<Vec<usize>> {
    let all = || 0..fields.fields.len();
    let leader = |field: usize| fields.fields[field].constraint.map_or(field, |constraint| constraint.of);
    let members = |first: usize| all().filter(|&field| leader(field) == first).collect();
    all().filter(|&field| leader(field) == field).map(members).collect()
}
