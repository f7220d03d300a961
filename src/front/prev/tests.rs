//! The fixes that PREV's errors offer.

use super::elaborate;
use crate::front::Goal;
use crate::source::{Diagnostic, Diagnostics, Source};

fn diagnose(text: &str) -> Vec<Diagnostic> {
    let source = Source::new("a.prev".into(), text.into());
    let diagnostics = Diagnostics::default();
    elaborate(&source, false, &diagnostics, Goal::Program);
    diagnostics.in_order()
}

#[track_caller]
fn assert_fix(wrong: &str, right: &str) {
    let mut text = wrong.to_owned();
    for edit in diagnose(wrong)[0].fix.iter().rev() {
        text.replace_range(edit.span.range(), &edit.replacement);
    }
    assert_eq!(text, right);
    assert!(diagnose(right).is_empty());
}

#[test]
fn a_missing_cast_is_put_in() {
    assert_fix("{ 1 : 0 }", "{ [void] 1 : 0 }");
    assert_fix("{ 1 + 2 : 0 }", "{ [void] (1 + 2) : 0 }");
    assert_fix("{ (1 + 2) : 0 }", "{ [void] (1 + 2) : 0 }");
    assert_fix("'a' + 1", "[int] 'a' + 1");
    assert_fix("new int == null", "new int == [ptr int] null");
    assert_fix(
        "{ p = null : 0 where typ t : ptr int; var p : t }",
        "{ p = [t] null : 0 where typ t : ptr int; var p : t }",
    );
}

#[test]
fn a_cast_that_would_not_mend_the_error_is_not_advised() {
    assert_eq!(diagnose("true & 1")[0].help, None);
}

#[test]
fn a_type_that_cannot_be_copied_onto_one_line_gets_advice_without_edits() {
    let errors = diagnose("{ p = null : 0 where var p : ptr # why\n int }");
    assert!(errors[0].help.is_some() && errors[0].fix.is_empty());
}

#[test]
fn a_library_function_is_declared_for_all_its_calls() {
    assert_fix(
        "{ { println() : none }; println() : 0 }",
        "{ { println() : none }; println() : 0 where fun println() : void }",
    );
    assert_fix(
        "{ println() : x where var x : int # last\n}",
        "{ println() : x where var x : int; fun println() : void # last\n}",
    );
    assert_fix(
        "println()",
        "{ none : println() where fun println() : void }",
    );
}
