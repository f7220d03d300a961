//! Included files, which come through the caller's loader, and warnings.

use std::io;
use std::path::Path;

use l3_asm::{Assembled, Mode, TextError};

/// Also gives the names that the loader was asked for.
fn assemble(text: &str, files: &[(&str, &str)]) -> (Result<Assembled, TextError>, Vec<String>) {
    let mut asked = Vec::new();
    let mut load = |path: &Path| {
        asked.push(path.display().to_string());
        let found = files.iter().find(|(name, _)| Path::new(name) == path);
        Ok(found.ok_or(io::ErrorKind::NotFound)?.1.into())
    };
    (
        l3_asm::assemble_with(Mode::Bits64, text.as_bytes(), &mut load),
        asked,
    )
}

#[test]
fn each_file_is_loaded_once_and_only_if_it_is_reached() {
    let text = r#".rept 2; .include "a.s"; .endr; .if 0; .include "never.s"; .endif; .skip .Llate; .Llate = 1"#;
    let (assembled, asked) = assemble(text, &[("a.s", r#".incbin "b", 1"#), ("b", "xyz")]);
    assert_eq!(asked, ["a.s", "b"]);
    assert_eq!(
        assembled.unwrap().object,
        l3_asm::assemble_for(Mode::Bits64, br#".asciz "yzyz""#).unwrap()
    );
}

#[test]
fn an_error_in_an_included_file_names_both_places() {
    let text = "nop\n.include \"a.s\"\n";
    let error = assemble(text, &[("a.s", "\n\n  movx %eax\n")])
        .0
        .unwrap_err();
    assert_eq!(
        error.to_string(),
        "line 2: unknown instruction `movx` (in `movx %eax` on line 3 of `a.s`)"
    );
    assert_eq!(&text[error.span], ".include \"a.s\"");
}

#[test]
fn a_file_may_not_include_itself_without_end_or_give_more_than_it_has() {
    let files = [("a.s", r#".include "a.s""#)];
    for (text, phrase) in [
        (r#".include "a.s""#, "nested more than"),
        (r#".incbin "a.s", 10, 5"#, "has only 14 bytes"),
    ] {
        let error = assemble(text, &files).0.unwrap_err();
        assert!(error.message.contains(phrase), "{error}");
    }
}

#[test]
fn what_gnu_as_only_warns_of_is_assembled_as_it_does() {
    let assembled = assemble(".long -8>>1\nfld (%rax)\n.warning \"take care\"", &[])
        .0
        .unwrap();
    let lines: Vec<_> = assembled
        .warnings
        .iter()
        .map(|warning| warning.line)
        .collect();
    assert_eq!(lines, [1, 2, 3]);
    assert_eq!(
        assembled.object,
        l3_asm::assemble_for(Mode::Bits64, b".long -4; flds (%rax)").unwrap()
    );
}
