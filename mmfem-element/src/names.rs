//! Compares names at compile time.

pub(crate) const fn is_same(a: &str, b: &str) -> bool {
    let (mut a, mut b) = (a.as_bytes(), b.as_bytes());
    while let ([x, rest_of_a @ ..], [y, rest_of_b @ ..]) = (a, b)
        && *x == *y
    {
        a = rest_of_a;
        b = rest_of_b;
    }
    a.is_empty() && b.is_empty()
}
