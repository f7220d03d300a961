use super::verify_module;
use crate::ssa::parse;

/// The verdict on a function whose lines are parted by `|`.
fn verdict(body: &str) -> String {
    let body = body.replace('|', "\n");
    let module = parse(&format!(
        "function f(v0: i32, v9: ptr) -> i32 {{\n{body}\n}}"
    ));
    verify_module(&module).map_or_else(|error| format!("{error:#}"), |()| "good".into())
}

#[track_caller]
fn assert_verdict(body: &str, phrase: &str) {
    let verdict = verdict(body);
    assert!(verdict.contains(phrase), "{verdict}");
}

#[test]
fn names_each_broken_invariant() {
    assert_verdict(
        "branch v0, b1, b2|b1:|v1: i32 = add v0, 1|jump b2|b2:|return v1",
        "not available",
    );
    assert_verdict("v1: i32 = add v0, 1L|return v1", "ill-typed");
    assert_verdict("jump b1|b1(v1: i32):|return v1", "wrong arguments");
    assert_verdict("branch v0, b1, b2|b1:|jump b2|b2:|jump b1", "two entries");
    assert_verdict("return", "malformed exit");
    assert_verdict("call f v0, v0|return v0", "disagrees with its callee");
    assert_verdict(
        "slot0 4|v1: i32 = load.i32.c1.4 slot0|return v1",
        "does not fit its slot",
    );
    assert_verdict("slot0 8|zero.4 slot0|return v0", "does not fit its slot");
    assert_verdict("zero.4 v9|return v0", "does not fit its slot");
}

#[test]
fn integers_and_addresses_do_not_mix() {
    assert_verdict("v1: i32 = load.i32.c1 v0|return v1", "ill-typed");
    assert_verdict("v1: ptr = add v9, v9|return v0", "ill-typed");
    assert_verdict("store.i32.c1 v9, v9|return v0", "ill-typed");
    assert_verdict(
        "v1: i64 = extend_unsigned v9|v2: i32 = truncate v1|return v2",
        "ill-typed",
    );
    assert_verdict(
        "v1: derived = displace.4 v9, v0|v2: ptr = field.4 v1|return v0",
        "ill-typed",
    );
    assert_verdict(
        "v1: derived = displace.4 v9, v0|store.derived.c1 v9, v1|return v0",
        "ill-typed",
    );
}

#[test]
fn a_derived_pointer_may_not_live_across_a_safepoint() {
    let derive = "v1: derived = displace.4 v9, v0";
    let allocate = "v2: ptr = allocate.4 1";
    let load = "v3: i32 = load.i32.c1 v1";
    let hidden = "hides a pointer";
    assert_verdict(&format!("{allocate}|{derive}|{load}|return v3"), "good");
    assert_verdict(&format!("{derive}|{load}|{allocate}|return v3"), "good");
    assert_verdict(&format!("{derive}|{allocate}|{load}|return v3"), hidden);
    assert_verdict(
        &format!("{derive}|branch v0, b1, b2|b1:|call f v0, v9|jump b2|b2:|{load}|return v3"),
        hidden,
    );
    assert_verdict(
        &format!("{derive}|jump b1|b1:|{load}|{allocate}|branch v3, b1, b2|b2:|return v3"),
        hidden,
    );

    let pass_on = format!("{derive}|{allocate}|jump b1(v1)|b1(v4: derived):");
    assert_verdict(&format!("{pass_on}|return v0"), "good");
    assert_verdict(
        &format!("{pass_on}|v3: i32 = load.i32.c1 v4|return v3"),
        hidden,
    );
}
