//! Tells a function that stands for a continuous one, as an earlier solution does, from data that truly jump.

use mmfem_element::{JumpPart, Measure};

use super::materials::oscillation;
use crate::cut::{Intersector, View};
use crate::geometry::{Coords, dot, norm, scale, sub};
use crate::space::Function;

/// Whether this `part` of the jumps of `function` on facets is no larger than its changes within the cells there.
pub(crate) fn is_glued<const D: usize>(function: &Function<D>, part: JumpPart) -> bool {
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
            let item = multimesh.item(measure, link);
            multimesh.item_points(item, Some(1), &mut intersector, &mut points);
            let Some(point) = points.first() else { continue };
            for (side, slot) in link.slots.into_iter().enumerate() {
                let at = multimesh.active().cells[slot.index()];
                function.value_in_cell(at, point.reference[side], &mut values[side]);
                largest_change = largest_change.max(oscillation(function, slot));
            }
            largest_jump = largest_jump.max(size_of_jump(&values, part, multimesh.item_normal(link, item)));
        }
    }
    let largest = multimesh.team().max_each(&[largest_jump, largest_change]);
    largest[0] <= largest[1]
}

/// Only a vector has parts.
fn size_of_jump<const D: usize>([first, second]: &[Vec<f64>; 2], part: JumpPart, normal: Coords<D>) -> f64 {
    let vector = || std::array::from_fn(|axis| first[axis] - second[axis]);
    match part {
        JumpPart::Whole => first.iter().zip(second).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max),
        JumpPart::Normal => dot(vector(), normal).abs(),
        JumpPart::Tangential => norm(sub(vector(), scale(normal, dot(vector(), normal)))),
    }
}
