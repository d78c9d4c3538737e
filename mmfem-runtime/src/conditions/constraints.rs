//! Collects the dofs that several conditions fix.

use std::collections::HashMap;
use std::sync::Arc;

use super::dirichlet::{Dirichlet, Fixed};
use crate::base::precompile::precompiled;
use crate::base::team::Team;
use crate::cut::View;
use crate::space::{Function, Space};
use crate::{DofId, Error, Result, Warning};

/// The dofs of a space that Dirichlet conditions fix, with their values. [`Solver`](crate::Solver) has an example.
#[derive(Debug, Clone)]
pub struct Constraints<const D: usize> {
    pub(crate) space: Space<D>,
    /// Sorted.
    pub(crate) dofs: Vec<usize>,
    pub(crate) values: Vec<f64>,
    /// Where rounding leaves films on walls, those for other forms and those for glued ones. The above are then both together.
    by_view: Option<Arc<[Constraints<D>; 2]>>,
}

impl<const D: usize> Constraints<D> {
    /// Finds the dofs of `conditions` and evaluates their values.
    pub fn new(space: &Space<D>, conditions: &[Dirichlet<'_, D>]) -> Result<Self> {
        precompiled!(collect as fn(&Space<D>, &[Dirichlet<'_, D>]) -> Result<Constraints<D>>)(
            space, conditions,
        )
    }

    /// Those of some conditions, of which the later ones win.
    fn of<'a>(space: &Space<D>, conditions: impl Iterator<Item = &'a Fixed> + Clone) -> Self {
        let overhanging = conditions.clone().flat_map(|own| &own.overhanging);
        let mut fixed: Vec<_> = overhanging.chain(conditions.flat_map(|own| &own.proper)).copied().collect();
        // The sort is stable, so after reversing the latest condition comes first and stays.
        fixed.reverse();
        fixed.sort_by_key(|&(dof, _)| dof);
        fixed.dedup_by_key(|&mut (dof, _)| dof);
        let (dofs, values) = fixed.into_iter().unzip();
        Self { space: space.clone(), dofs, values, by_view: None }
    }

    /// Those that suit a form.
    pub(crate) fn for_form(&self, is_glued: bool) -> &Self {
        self.by_view.as_ref().map_or(self, |by_view| &by_view[usize::from(is_glued)])
    }

    /// Each fixed dof with its value, in rising order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (DofId, f64)> + '_ {
        self.dofs.iter().zip(&self.values).map(|(&dof, &value)| (dof.into(), value))
    }

    /// The function that has the fixed values, and is zero at all other dofs. With it,
    /// [`Matrix::reactions`](crate::Matrix::reactions) give the force on a marked wall, or the flux through it.
    pub fn to_function(&self) -> Result<Function<D>> {
        let mut values = vec![0.0; self.space.local_dof_count()];
        self.set_in(&mut values);
        Function::from_values(&self.space, values)
    }

    /// Gives the fixed dofs among `values` theirs.
    pub(crate) fn set_in(&self, values: &mut [f64]) {
        self.iter().for_each(|(dof, value)| values[dof.index()] = value);
    }
}

fn collect<const D: usize>(space: &Space<D>, conditions: &[Dirichlet<'_, D>]) -> Result<Constraints<D>> {
    let multimesh = space.multimesh();
    let team = multimesh.team();
    let of_gluing = View::of_gluing(space.periodicity().is_some());
    let views = if multimesh.has_films() && of_gluing != View::Exact {
        vec![View::Exact, of_gluing]
    } else {
        vec![View::Exact]
    };
    let mut by_view = vec![Vec::new(); views.len()];
    for (position, condition) in conditions.iter().enumerate() {
        let name = format!("condition {position} ({condition:?})");
        let mut found = Vec::new();
        for &view in &views {
            let mut own = Fixed::default();
            match team.agree(condition.fix_into(&name, space, view, &mut own)) {
                // A value need not exist on the walls of a gap that is not meant.
                Err(Error::NotFinite { .. }) if view != views[views.len() - 1] => own = Fixed::default(),
                outcome => outcome?,
            }
            condition.warn_of_interruptions(multimesh, view)?;
            let is_empty = !team.any(!own.proper.is_empty() || !own.overhanging.is_empty());
            let all =
                Fixed { proper: space.complete(own.proper), overhanging: space.complete(own.overhanging) };
            found.push(Some(all).filter(|_| !is_empty));
        }
        let Some(any) = found.iter().flatten().next().cloned() else {
            return Err(Error::EmptyCondition { condition: name });
        };
        by_view.iter_mut().zip(found).for_each(|(list, own)| list.push(own.unwrap_or_else(|| any.clone())));
    }
    warn_of_overridden(team, &by_view[0]);
    let [exact, glued] = &by_view[..] else { return Ok(Constraints::of(space, by_view[0].iter())) };
    let both = Constraints::of(space, exact.iter().zip(glued).flat_map(|(exact, glued)| [exact, glued]));
    Ok(Constraints {
        by_view: Some(Arc::new([exact, glued].map(|own| Constraints::of(space, own.iter())))),
        ..both
    })
}

fn warn_of_overridden(team: &Team, conditions: &[Fixed]) {
    let mut later = HashMap::new();
    for (position, Fixed { proper: fixed, .. }) in conditions.iter().enumerate().rev() {
        let has_effect = fixed.iter().any(|(dof, _)| !later.contains_key(dof));
        let disagrees = || fixed.iter().any(|(dof, value)| later.get(dof) != Some(value));
        if !team.any(has_effect) && team.any(disagrees()) {
            team.warn(Warning::OverriddenCondition { position });
        }
        for &(dof, value) in fixed.iter().filter(|_| position > 0) {
            later.entry(dof).or_insert(value);
        }
    }
}
