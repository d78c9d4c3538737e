//! What a caller may pass as a point or a direction.

/// Whatever converts to the nalgebra point or vector `T`, such as `[0.5, 1.0]`.
///
/// It asks no more than [`Into`], and only gives a mistake a shorter message.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a point or direction of this dimension",
    label = "expected an `f64` for each axis",
    note = "write an array with decimal points, such as `[0.0, 1.0]`"
)]
pub trait Coordinates<T>: Into<T> {}

// Arrays of integers cannot have an implementation too: `[x.parse()?, y.parse()?]` would no longer infer its type.
#[diagnostic::do_not_recommend]
impl<T, C: Into<T>> Coordinates<T> for C {}
