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

#[test]
fn harmless_oddities_of_i386_text_get_only_a_warning() {
    for (odd, plain) in [
        ("1: jmpl 1b", "1: jmp 1b"),
        ("1: jnel 1b", "1: jne 1b"),
        ("cltdl", "cltd"),
        ("intb $0x80", "int $0x80"),
        ("movdl %eax, %xmm1", "movd %eax, %xmm1"),
        ("faddl %st(2)", "fadd %st(2)"),
        ("fnstsww %ax", "fnstsw %ax"),
        ("movl %ds, (%eax)", "mov %ds, (%eax)"),
        ("stos %eax", "stosl"),
        ("cmpsb (%esi), (%edi)", "cmpsb"),
        ("rep incl %eax", "rep; incl %eax"),
    ] {
        let expected = l3_asm::assemble_for(Mode::Bits32, plain.as_bytes()).unwrap();
        let mut load = |_: &Path| Err(io::ErrorKind::NotFound.into());
        let assembled = l3_asm::assemble_with(Mode::Bits32, odd.as_bytes(), &mut load).expect(odd);
        assert_eq!(assembled.warnings.len(), 1, "{odd}");
        assert_eq!(assembled.object, expected, "{odd}");
        assert_eq!(l3_asm::assemble(odd.as_bytes()).expect(odd), expected);
    }
}
