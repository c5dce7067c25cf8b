//! Wrong programs do not compile. Each case has one mistake, and its `.stderr` is the message.

#[test]
fn wrong_programs_do_not_compile() {
    trybuild::TestCases::new().compile_fail("tests/ui/fail/*.rs");
}
