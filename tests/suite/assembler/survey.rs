//! What is told about a text before it is assembled.

use l3_asm::{Mode, Unit};

#[test]
fn a_text_says_or_shows_its_target() {
    let i386 = [
        "pushl $1",
        "f: push %ebp",
        "movl 4(%esp), %eax; ret",
        ".code32",
        "pusha",
        "calll f",
    ];
    let x86_64 = [
        "mov %rax, %rbx",
        "incl %R8D",
        "setz %sil",
        "incl x(%rip)",
        "retq",
        "cltq",
        "rep; stosq",
        ".code64",
        "pxor %xmm8, %xmm8",
        "movl $60, %eax; syscall",
        "movl (%eax), %eax; popq x",
    ];
    let either = [
        "",
        "movl $1, %eax; ret",
        "leal 1(%eax), %eax",
        "movq %xmm0, %xmm1",
        "fildq x",
        ".quad 1",
        "# pushq %rax",
        ".ascii \"%rax\"",
        "retq: pushl = 1",
        "rax: jmp rax",
    ];
    let cases = [
        (Some(Mode::Bits32), &i386[..]),
        (Some(Mode::Bits64), &x86_64),
        (None, &either),
    ];
    for (mode, texts) in cases {
        for text in texts {
            assert_eq!(l3_asm::mode_of_text(text.as_bytes()), mode, "{text}");
        }
    }
    for mode in Mode::ALL {
        let empty = l3_asm::print_for(mode, &Unit::default(), &[], &[]);
        assert_eq!(l3_asm::mode_of_text(empty.as_bytes()), Some(mode));
    }
}

#[test]
fn directives_of_the_c_preprocessor_are_found() {
    let error = l3_asm::check_preprocessed(b"nop\n  #  ifdef DEBUG\n#endif\n").unwrap_err();
    assert!(
        error.line == 2
            && error
                .message
                .starts_with("`#ifdef` needs the C preprocessor"),
        "{error}"
    );
    assert_eq!(
        l3_asm::check_preprocessed(b"# 1 \"a.S\"\n#APP\n# iffy\nnop # if need be\n"),
        Ok(())
    );
}
