//! Pins the message and the place of each kind of mistake in a form, or in a call of it. After changing
//! a message, run this with `TRYBUILD=overwrite` and read the difference.

#[test]
fn each_mistake_is_reported_on_its_tokens_with_a_remedy() {
    trybuild::TestCases::new().compile_fail("tests/compile_fail/*/*.rs");
}
