//! The constants of gluing that a derivation bounds but does not fix. `docs/gluing.md` gives the margin of each.
//!
//! To test those margins, a build with debug assertions multiplies constants by the factors that the environment variable
//! `MMFEM_GLUING_FACTORS` lists, as in `LARGE=1.3,FARTHEST_SHARE=0.8`.

use std::sync::LazyLock;

pub(super) struct Constant {
    name: &'static str,
    value: f64,
}

impl Constant {
    #[inline]
    pub(super) fn get(&self) -> f64 {
        if cfg!(debug_assertions) { self.value * factor_of(self.name) } else { self.value }
    }
}

fn factor_of(name: &str) -> f64 {
    static FACTORS: LazyLock<Vec<(String, f64)>> = LazyLock::new(|| {
        let list = std::env::var("MMFEM_GLUING_FACTORS").unwrap_or_default();
        let parse = |entry: &str| {
            let (name, factor) = entry.split_once('=').filter(|(name, _)| NAMES.contains(name))?;
            Some((name.to_owned(), factor.parse().ok()?))
        };
        let entries = list.split(',').filter(|entry| !entry.is_empty());
        entries.map(|entry| parse(entry).expect("MMFEM_GLUING_FACTORS lists NAME=factor")).collect()
    });
    FACTORS.iter().find(|(own, _)| own == name).map_or(1.0, |&(_, factor)| factor)
}

macro_rules! constants {
    ($($(#[$reason:meta])* $name:ident = $value:expr;)*) => {
        $(
            $(#[$reason])*
            pub(super) const $name: Constant = Constant { name: stringify!($name), value: $value };
        )*
        const NAMES: &[&str] = &[$(stringify!($name)),*];
    };
}

constants! {
    /// A cell with this visible fraction is *large*: its own energy controls its polynomial.
    LARGE = 0.3;
    /// How far the visible share of a cell may lie from a large cell, in heights. That of a corner which a plane cuts
    /// off lies within 0.19. What reaches farther is a thin region.
    FARTHEST_SHARE = 0.25;
    /// The most steps from a small cell to a large one in 2D. So many lead halfway around a vertex, and twice as many in 3D.
    LONGEST_CHAIN = 3.0;
    /// Beyond this [reach](crate::geometry::Simplex::reach_to), a cell is too much thinner than its neighbour to be
    /// extended into it. In a regular grid it is 3.
    FARTHEST_REACH = 6.0;
    /// How many times less a chain controls the gradient of a linear function than being visible would, at most.
    LOSS_ALONG_CHAIN = 300.0;
    /// What each higher degree multiplies that by. It about triples what a polynomial can grow to in the next cell.
    LOSS_PER_DEGREE = 8.0;
    /// The ghost penalty of a node that is all but hidden, relative to the terms of a whole cell.
    GHOST_PENALTY = 1.0;
    /// A thin cell follows a cover of its own material below this thickness, in its heights. A thicker one may have a
    /// load of its own that matters.
    ALONE = 1e-3;
    /// The same if another thin cell lies against it. The penalty between the two would grow until it locks.
    AGAINST_ANOTHER = 3e-2;
    /// The least energy of any function in a cell, relative to the entries of its rows.
    LEAST_ENERGY = 1e-12;
    /// The most that a penalty may be, relative to that of a whole cell of the stiffest material there. The errors from
    /// stopping at it and from the damping that it calls for are then equal.
    MOST_PENALTY = 1e6;
    /// The share of its trace constant that a thin cell takes. Its penalty is then 1.2 times the least, so that a jump
    /// costs hardly more than the gradient across a layer, which its polynomials cannot vary freely.
    EASED = 0.3;
    /// How many times the damping of a thin cell exceeds the least that bears its flux, as the penalty does.
    DAMPING_SAFETY = 4.0;
    /// Below this visible fraction, rounding may move a point of a share out of it.
    TINY = 1e-9;
    /// How far the anchor of such a cell lies from its facet, in heights: well beyond a film, and well within a layer.
    ANCHOR_OFFSET = 1e-7;
    /// A closure's change that shrinks to this share as its interval is halved is no jump.
    SMOOTH = 0.3;
    /// The penalty at single nodes, relative to the terms that it stands up to. It cannot lock, so more would cost only iterations.
    NODAL_PENALTY = 10.0;
    /// That penalty is left out where those terms are below this share of the diffusion.
    LEAST_EXCESS = 1e-3;
    /// A cover that is this many times finer may resolve what the cell below cannot, so that penalty leaves the cell alone.
    FINER = 2.5;
}
