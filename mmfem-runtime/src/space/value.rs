//! The Rust types that stand for scalars, vectors and matrices.

/// A scalar, vector or matrix: `f64`, `[f64; N]`, `[[f64; N]; M]` by rows, or a fixed-size
/// nalgebra point, vector or matrix.
///
/// Integers are refused, since Rust would make `1 / 2` zero.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a number, vector or matrix",
    label = "expected an `f64` or an array of them, such as `1.0` or `[0.0, 1.0]`",
    note = "what varies in space is declared `given`, not `constant`"
)]
pub trait Value: sealed::Components {}

pub(crate) mod sealed {
    pub trait Components: Copy + Sync {
        const COUNT: usize;

        /// Matrices count row by row.
        fn component(&self, position: usize) -> f64;
    }
}

/// Calls the macro `$action` with the table of all types of values: for each its const parameters, its number
/// of components, and how to read one.
macro_rules! for_value_types {
    ($action:ident) => {
        $action! {
            [] f64, 1, |value, _| *value;
            [N] [f64; N], N, |value, k| value[k];
            [N] nalgebra::Point<f64, N>, N, |value, k| value[k];
            [M, N] [[f64; N]; M], M * N, |value, k| value[k / N][k % N];
            [M, N] nalgebra::SMatrix<f64, M, N>, M * N, |value, k| value[(k / N, k % N)];
        }
    };
}

pub(super) use for_value_types;

macro_rules! values {
    ($([$($size:ident),*] $type:ty, $count:expr, |$value:ident, $k:pat_param| $component:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$(const $size: usize),*> Value for $type {}

        impl<$(const $size: usize),*> sealed::Components for $type {
            const COUNT: usize = $count;

            #[inline(always)]
            fn component(&self, $k: usize) -> f64 {
                let $value = self;
                $component
            }
        }
    )*};
}

for_value_types!(values);

/// The components of `value`, matrices row by row.
pub fn components<V: Value>(value: &V) -> Vec<f64> {
    (0..V::COUNT).map(|position| value.component(position)).collect()
}
