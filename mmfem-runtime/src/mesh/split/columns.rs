//! Chooses diagonals that run side by side through each column of hexahedra.
//!
//! A thin, warped cell folds unless its two large faces are cut alike. And a hexahedron whose opposite
//! faces are all cut alike has six tetrahedra, so that each column is free to take its best diagonal.

use super::faces::{Cut, Solids};
use super::quadrilateral::{Diagonal, preferred_diagonal};

struct Member {
    face: usize,
    /// Whether its even diagonal runs beside the odd one of the column's first face.
    swaps_diagonals: bool,
}

/// Cuts every face whose cut is not forced.
pub(super) fn choose_diagonals(solids: &mut Solids) {
    let mut is_visited = vec![false; solids.faces.len()];
    for first in 0..solids.faces.len() {
        if is_visited[first] {
            continue;
        }
        let column = column_from(first, solids, &mut is_visited);
        let diagonal =
            preferred_diagonal(worst_qualities(&column, solids), solids.surface(first).rising_diagonal());
        for member in column {
            let face = &mut solids.faces[member.face];
            if !face.is_forced {
                face.cut = Cut::Along(diagonal.flipped_if(member.swaps_diagonals));
            }
        }
    }
}

/// The faces that are reached from `first` by crossing hexahedra to their opposite sides.
fn column_from(first: usize, solids: &Solids, is_visited: &mut [bool]) -> Vec<Member> {
    is_visited[first] = true;
    let mut column = vec![Member { face: first, swaps_diagonals: false }];
    let mut next = 0;
    while let Some(&Member { face, swaps_diagonals }) = column.get(next) {
        for opposite in
            solids.faces[face].cells.iter().filter_map(|&cell| solids.opposite(face, cell as usize))
        {
            if !std::mem::replace(&mut is_visited[opposite.face], true) {
                let swaps_diagonals = swaps_diagonals != opposite.swaps_diagonals;
                column.push(Member { face: opposite.face, swaps_diagonals });
            }
        }
        next += 1;
    }
    column
}

/// For each diagonal of the first face, the lowest quality that it leads to in the column.
fn worst_qualities(column: &[Member], solids: &Solids) -> [f64; 2] {
    let mut worst = [f64::INFINITY; 2];
    for member in column {
        let face = &solids.faces[member.face];
        let qualities = solids.surface(member.face).diagonal_qualities();
        for (worst, diagonal) in worst.iter_mut().zip(Diagonal::BOTH) {
            let own = diagonal.flipped_if(member.swaps_diagonals);
            let is_barred = face.is_forced && face.cut == Cut::Along(own.flipped_if(true));
            *worst = worst.min(if is_barred { 0.0 } else { qualities[own as usize] });
        }
    }
    worst
}
