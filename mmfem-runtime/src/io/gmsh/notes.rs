//! Tells the user how the cells of a file were simplified.

use std::collections::BTreeMap;

use super::element_type::{is_second_order, plural, singular};
use super::listing::Listing;
use crate::mesh::Shape;

pub(super) fn straightening(cells: &Listing) -> Option<String> {
    let mut shapes: Vec<Shape> = cells.higher_orders.iter().map(|&(shape, _)| shape).collect();
    shapes.sort_unstable();
    shapes.dedup();
    let shapes = in_words(shapes.into_iter().map(plural).collect())?;
    let all_second = cells.higher_orders.iter().all(|&(shape, nodes)| is_second_order(shape, nodes));
    let order = if all_second { "second" } else { "higher" };
    Some(format!("{order}-order {shapes} are read by their corners, so curved edges become straight"))
}

pub(super) fn splitting(cells: &Listing, dimension: usize) -> Option<String> {
    let mut counts = BTreeMap::new();
    for &shape in cells.elements.shapes.iter().filter(|shape| !shape.is_simplex()) {
        *counts.entry(shape).or_insert(0usize) += 1;
    }
    let verb = if counts.values().sum::<usize>() == 1 { "is" } else { "are" };
    let counted = |(shape, count)| {
        format!("{count} {}", if count == 1 { singular(shape).to_owned() } else { plural(shape) })
    };
    let shapes = in_words(counts.into_iter().map(counted).collect())?;
    let simplices = plural(if dimension == 2 { Shape::Triangle } else { Shape::Tetrahedron });
    Some(format!("{shapes} {verb} split into {simplices}"))
}

/// "a", "a and b" or "a, b and c".
fn in_words(mut items: Vec<String>) -> Option<String> {
    let last = items.pop()?;
    Some(if items.is_empty() { last } else { format!("{} and {last}", items.join(", ")) })
}
