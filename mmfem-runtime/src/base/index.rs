//! Index types, which keep parts, cells and dofs apart.

use std::fmt;
use std::num::NonZeroU32;

use bytemuck::Zeroable;

macro_rules! index_type {
    ($(#[$attribute:meta])* $name:ident) => {
        $(#[$attribute])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub(crate) u32);

        impl $name {
            /// The position, counted from zero.
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl From<usize> for $name {
            /// A position too large for any mesh stays too large, so that it is refused where it is used.
            #[inline]
            fn from(index: usize) -> Self {
                Self(u32::try_from(index).unwrap_or(u32::MAX))
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

index_type! {
    /// A part's position in the stack. Part 0 is at the bottom.
    #[derive(Zeroable)]
    PartId
}
index_type! {
    /// A cell's position in its mesh, in the order in which the cells were given.
    #[derive(Zeroable)]
    CellId
}
index_type! {
    /// A degree of freedom's position in the values of a function or vector.
    DofId
}

/// A cell of a multimesh.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Zeroable)]
pub(crate) struct PartCell {
    pub part: PartId,
    pub cell: CellId,
}

/// An active cell's position among those of all parts, which follow a space-filling curve.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Zeroable)]
pub(crate) struct Slot(pub u32);

impl Slot {
    /// A multimesh has fewer than 2³² cells, so every position fits.
    #[inline(always)]
    pub(crate) fn at(position: usize) -> Self {
        Self(position as u32)
    }

    #[inline(always)]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// A number or none. None is stored as zero, so that a fresh array of these costs nothing.
#[derive(Clone, Copy, PartialEq, Eq, Zeroable)]
pub(crate) struct Maybe(Option<NonZeroU32>);

impl Maybe {
    pub(crate) const NONE: Self = Self(None);

    #[inline(always)]
    pub(crate) fn some(number: u32) -> Self {
        Self(NonZeroU32::new(number + 1))
    }

    #[inline(always)]
    pub(crate) fn get(self) -> Option<u32> {
        self.0.map(|stored| stored.get() - 1)
    }
}
