//! Tells a function that stands for a continuous one, as an earlier solution does, from data that truly jump.

use mmfem_element::Measure;

use super::materials::oscillation;
use crate::cut::{Intersector, View};
use crate::space::Function;

/// Whether the jumps of `function` on facets are no larger than its changes within the cells there.
pub(crate) fn is_glued<const D: usize>(function: &Function<D>) -> bool {
    let space = function.space();
    let multimesh = space.multimesh();
    let is_broken = space.fields().iter().any(|field| !field.element.0.is_continuous());
    let mut values = [0, 1].map(|_| vec![0.0; space.components()]);
    let mut intersector = Intersector::default();
    let mut points = Vec::new();
    let mut largest_jump: f64 = 0.0;
    let mut largest_change: f64 = 0.0;
    for measure in [Measure::Interface].into_iter().chain(is_broken.then_some(Measure::Inner)) {
        for link in multimesh.links_in(View::WithoutFilms, measure) {
            points.clear();
            multimesh.item_points(multimesh.item(measure, link), Some(1), &mut intersector, &mut points);
            let Some(point) = points.first() else { continue };
            for (side, slot) in link.slots.into_iter().enumerate() {
                let at = multimesh.active().cells[slot.index()];
                function.value_in_cell(at, point.reference[side], &mut values[side]);
                largest_change = largest_change.max(oscillation(function, slot));
            }
            let jumps = values[0].iter().zip(&values[1]).map(|(first, second)| (first - second).abs());
            largest_jump = jumps.fold(largest_jump, f64::max);
        }
    }
    let largest = multimesh.team().max_each(&[largest_jump, largest_change]);
    largest[0] <= largest[1]
}
