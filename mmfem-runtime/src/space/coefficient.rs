//! What can stand for a `given` of a form, a boundary value or an exact solution.

use nalgebra::Point;

use super::value::for_value_types;
use super::{Function, Site, Value, components};
use crate::base::index::PartCell;
use crate::cut::MultiMesh;
use crate::geometry::Coords;
use crate::kernel::Pack;
use crate::{Error, Result};

/// A scalar, vector or matrix field on a multimesh.
///
/// It is a constant [`Value`], a closure from a [`Point`] to a value, or a [`Function`], [`PerPart`]
/// or [`PerCell`], owned or borrowed.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a coefficient in {D} dimensions",
    label = "expected an `f64` such as `1.0`, an array of them, a `&Function`, a `PerPart`, a `PerCell` or a closure",
    note = "a `Result` needs its `?`",
    note = "a closure takes one point, as in `|x: Point{D}<f64>| x.x`, and threads share it, so it cannot hold a `Cell`"
)]
pub trait Coefficient<const D: usize>: sealed::HasSource<D> {}

pub(crate) mod sealed {
    pub trait HasSource<const D: usize>: Sync {
        fn source(&self) -> super::Source<'_, D>;
    }
}

/// A coefficient with its type erased, so that the code that samples it is compiled once.
#[derive(Clone)]
pub enum Source<'a, const D: usize> {
    /// The components.
    Constant(Vec<f64>),
    /// A function of position.
    Closure(&'a dyn PointFunction<D>),
    /// A finite element function.
    Function(&'a Function<D>),
    /// One value for each part.
    PerPart(&'a PerPart),
    /// One value for each cell.
    PerCell(&'a PerCell),
}

pub trait PointFunction<const D: usize>: Sync {
    fn components(&self) -> usize;

    fn value_into(&self, position: Coords<D>, out: &mut [f64]);

    /// Reads `[point][axis]` and writes `[point][component]`, for as many points in each lane as `counts` says.
    fn sample_into(&self, positions: &[Pack], counts: &[usize], out: &mut [Pack]);
}

impl<const D: usize, V: Value, F: Fn(Point<f64, D>) -> V + Sync> PointFunction<D> for F {
    fn components(&self) -> usize {
        V::COUNT
    }

    fn value_into(&self, position: Coords<D>, out: &mut [f64]) {
        let value = self(position.into());
        out[..V::COUNT].iter_mut().enumerate().for_each(|(k, out)| *out = value.component(k));
    }

    fn sample_into(&self, positions: &[Pack], counts: &[usize], out: &mut [Pack]) {
        for (point, (position, out)) in
            positions.chunks_exact(D).zip(out.chunks_exact_mut(V::COUNT)).enumerate()
        {
            for (lane, &count) in counts.iter().enumerate().take(crate::kernel::BATCH) {
                if point < count {
                    let value = self(std::array::from_fn(|axis| position[axis].0[lane]).into());
                    out.iter_mut().enumerate().for_each(|(k, out)| out.0[lane] = value.component(k));
                }
            }
        }
    }
}

#[diagnostic::do_not_recommend]
impl<const D: usize, V: Value, F: Fn(Point<f64, D>) -> V + Sync> Coefficient<D> for F {}

impl<const D: usize, V: Value, F: Fn(Point<f64, D>) -> V + Sync> sealed::HasSource<D> for F {
    fn source(&self) -> Source<'_, D> {
        Source::Closure(self)
    }
}

macro_rules! constant_coefficients {
    ($([$($size:ident),*] $type:ty, $count:expr, $reader:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<const D: usize, $(const $size: usize),*> Coefficient<D> for $type {}

        impl<const D: usize, $(const $size: usize),*> sealed::HasSource<D> for $type {
            fn source(&self) -> Source<'_, D> {
                Source::Constant(components(self))
            }
        }
    )*};
}

for_value_types!(constant_coefficients);

macro_rules! borrowed_coefficients {
    ($($variant:ident: $($type:ty),*;)*) => {$($(
        #[diagnostic::do_not_recommend]
        impl<const D: usize> Coefficient<D> for $type {}

        impl<const D: usize> sealed::HasSource<D> for $type {
            fn source(&self) -> Source<'_, D> {
                Source::$variant(self)
            }
        }
    )*)*};
}

borrowed_coefficients! {
    Function: Function<D>, &Function<D>;
    PerPart: PerPart, &PerPart;
    PerCell: PerCell, &PerCell;
}

/// A coefficient with one value for each part, such as a material constant.
///
/// Write a form of several materials with `glued`. A hand-written term that penalises the jump of the
/// gradient on overlaps is wrong for them, since it smooths the solution's kink.
#[derive(Debug, Clone, PartialEq)]
pub struct PerPart {
    components: usize,
    values: Vec<f64>,
}

impl PerPart {
    /// From the parts' values, from the bottom up.
    pub fn new<V: Value>(values: impl IntoIterator<Item = V>) -> Self {
        Self {
            components: V::COUNT,
            values: values.into_iter().flat_map(|value| components(&value)).collect(),
        }
    }
}

/// A coefficient with one value for each cell. It stays valid when parts move.
#[derive(Debug, Clone, PartialEq)]
pub struct PerCell {
    pub(super) components: usize,
    pub(super) parts: Vec<Vec<f64>>,
}

impl PerCell {
    /// From one list for each part, with a value for each of its cells, hidden ones included.
    pub fn new<V: Value>(parts: impl IntoIterator<Item = impl IntoIterator<Item = V>>) -> Self {
        Self {
            components: V::COUNT,
            parts: parts.into_iter().map(|cells| PerPart::new(cells).values).collect(),
        }
    }
}

impl<const D: usize> Source<'_, D> {
    pub(crate) fn components(&self) -> usize {
        match self {
            Self::Constant(values) => values.len(),
            Self::Closure(closure) => closure.components(),
            Self::Function(function) => function.space().components(),
            Self::PerPart(PerPart { components, .. }) | Self::PerCell(PerCell { components, .. }) => {
                *components
            }
        }
    }

    /// Checks that the coefficient called `name` has `expected` components and fits `multimesh`.
    pub(crate) fn check(&self, name: &str, expected: usize, multimesh: &MultiMesh<D>) -> Result<()> {
        Error::check_count(|| format!("components in {name}"), self.components(), expected)?;
        let part_count = multimesh.parts().len();
        match self {
            Self::Constant(_) | Self::Closure(_) => Ok(()),
            Self::Function(function) if function.space().multimesh().is(multimesh) => Ok(()),
            Self::Function(_) => Err(Error::WrongMultiMesh { what: name.to_owned() }),
            Self::PerPart(table) => {
                Error::check_count(|| format!("parts in {name}"), table.values.len() / expected, part_count)
            }
            Self::PerCell(table) => {
                Error::check_count(|| format!("parts in {name}"), table.parts.len(), part_count)?;
                table.parts.iter().zip(multimesh.parts()).enumerate().try_for_each(
                    |(part, (values, mesh))| {
                        Error::check_count(
                            || format!("cells of part {part} in {name}"),
                            values.len() / expected,
                            mesh.cell_count(),
                        )
                    },
                )
            }
        }
    }

    /// The value on a cell, for the kinds of coefficient that are constant there.
    #[inline]
    pub(crate) fn value_on(&self, at: PartCell) -> &[f64] {
        match self {
            Self::Constant(values) => values,
            Self::PerPart(table) => &table.values[at.part.index() * table.components..][..table.components],
            Self::PerCell(table) => {
                &table.parts[at.part.index()][at.cell.index() * table.components..][..table.components]
            }
            Self::Closure(_) | Self::Function(_) => &[],
        }
    }

    /// Writes the value at a node. The coefficient must have passed [`check`](Self::check).
    pub(crate) fn value_into(&self, name: &str, site: &Site<'_, D>, out: &mut [f64]) -> Result<()> {
        match self {
            Self::Closure(closure) => closure.value_into(site.position, out),
            Self::Function(function) => function.value_in_cell(site.at, site.reference, out),
            _ => out.copy_from_slice(self.value_on(site.at)),
        }
        if out.iter().all(|value| value.is_finite()) {
            Ok(())
        } else {
            Err(Error::not_finite(name, site.at, &site.position))
        }
    }
}
