//! Assertions that several topics use.

/// The call must fail with an error that fits the pattern and has these words.
macro_rules! assert_refused {
    ($call:expr, $pattern:pat, $words:literal) => {
        let error = $call.map(drop).expect_err(stringify!($call));
        assert!(matches!(error, $pattern) && error.to_string().contains($words), "{error}");
    };
}

pub(crate) use assert_refused;

/// `found` must be within `tolerance` of `expected`, relative to that.
#[track_caller]
pub(crate) fn assert_near(found: f64, expected: f64, tolerance: f64) {
    let error = (found / expected - 1.0).abs();
    assert!(error <= tolerance, "{found} misses {expected} by {error:e}");
}
