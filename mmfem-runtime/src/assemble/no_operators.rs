//! Turns `u - v` and `0.1 * matrix` into a message that names the methods to call.

use std::ops::{Add, Mul, Sub};

use super::{Matrix, Vector};
use crate::space::Function;

mod sealed {
    /// No type has it.
    #[diagnostic::on_unimplemented(
        message = "functions, vectors and matrices have no operators, since their spaces may not match",
        label = "write `a.plus(factor, &b)?`; functions and vectors also have `minus` and `times`"
    )]
    pub trait Operand {
        fn absurd<T>(self) -> T;
    }
}

use sealed::Operand;

macro_rules! refuse {
    ($($type:ident),*) => {$(
        refuse!($type: Add add, Sub sub, Mul mul);

        #[doc(hidden)]
        impl<'a, const D: usize> Mul<&'a $type<D>> for f64
        where
            &'a $type<D>: Operand,
        {
            type Output = &'a $type<D>;

            fn mul(self, other: &'a $type<D>) -> Self::Output {
                other.absurd()
            }
        }
    )*};
    ($type:ident: $($operator:ident $method:ident),*) => {$(
        #[doc(hidden)]
        impl<const D: usize, T: Operand> $operator<T> for &$type<D> {
            type Output = Self;

            fn $method(self, other: T) -> Self {
                other.absurd()
            }
        }
    )*};
}

refuse!(Function, Vector, Matrix);
