//! Bad assembly text gets an error that names its line, and never a panic.

use fastrand::Rng;
use l3_asm::{Assembled, Mode};

use super::{fixture, random};

#[test]
fn each_mistake_is_named_with_its_line() {
    let cases = [
        ("movx %eax, %ebx", "unknown instruction `movx`"),
        ("pushq %rbp", "`-m32`"),
        (
            "mov %rsp, %rbp",
            "`%rsp` is for x86-64, but the target is i386",
        ),
        (
            "movl %al, %ebx",
            "`movl` cannot take these operands: 8-bit register, 32-bit register",
        ),
        ("movl (%eax), (%ebx)", "memory, memory"),
        ("movb $256, %al", "$256"),
        ("movl $0x100000000, %eax", "does not fit in 32 bits"),
        ("movzbl %al, %bx", "8-bit register, 16-bit register"),
        ("movl (%eax,%esp), %eax", "`%esp` cannot be an index"),
        ("movl (%eax,%ebx,3), %eax", "1, 2, 4 or 8"),
        ("movl (%eax, %ebx", "expected `)`"),
        ("ret ret ret", "found `ret`"),
        ("fld (%eax)", "needs a size suffix"),
        ("movsb (%esi), %fs:(%edi)", "works only on"),
        ("start:", "`start` is already defined"),
        ("jmp .Lmissing", "`.Lmissing` is not defined"),
        ("jmp 1f", "no label `1:` after"),
        ("jmp 1b", "no label `1:` before"),
        ("loop 1f; .skip 128; 1:", "within 127 bytes"),
        (".byte 1f - start; .skip 300; 1:", "does not fit in 8 bits"),
        (".long start + start", "two addresses"),
        (".long later * 2", "is a constant undefined?"),
        (".long 1 / 0", "division by zero"),
        (".quad start", "an address takes 4 bytes"),
        ("a = b; b = a", "depends on itself"),
        (".skip later", "is a name undefined?"),
        (".balign later", "known at this point"),
        ("1: .skip 2f - 1b + 1; 2:", "does not settle"),
        ("jmp 1f; 1: .org 1", "cannot move backward"),
        ("lock incl %eax", "`lock` needs"),
        ("lock movl %eax, (%eax)", "`lock` needs"),
        ("addw %eax, %eax", "`addw` cannot take"),
        ("addll %eax, %eax", "unknown instruction"),
        ("setel %al", "unknown instruction"),
        ("stosl %al", "works only on"),
        ("fs movl %gs:0, %eax", "two prefixes"),
        ("vcvtpd2ps (%eax), %xmm0", "`x`, `y` or `z`"),
        ("vaddps (%eax){1to8}, %zmm1, %zmm2", "in braces"),
        ("vaddps %zmm0{%k1}, %zmm1, %zmm2", "follow the last operand"),
        ("call start@GOTPCREL", "`@GOTPCREL` is for x86-64"),
        (".code64", "is for x86-64"),
        (".byte 256", "upper bits are dropped"),
        (".base64 \"AAA\"", "not in Base64"),
        (".text 1", "subsections"),
        (".symver outside, name@@V", "default version"),
        (".globl alias; alias = outside", "must come to"),
        (".if 1", "no `.endif`"),
        (".if 0", "no `.endif`"),
        (".else", "no `.if`"),
        (".if 1; .else; .else", "cannot follow `.else`"),
        (".rept 2; .if 1; .endr", "no `.endif`"),
        (".rept 2", "no `.endr`"),
        (".endm", "no `.macro`"),
        (".exitm", "outside any macro"),
        (".error \"give up\"", "give up"),
        (".include \"other.s\"", "cannot read `other.s`"),
        (".macro m; .endm; .macro M; .endm", "already defined"),
        (".macro m; .endm; m 1", "too many arguments"),
        (".macro m a:req; .endm; m", "needs a value for `a`"),
        (
            ".macro m a; incl \\a; .endm; m %al",
            "(in `incl %al` of the macro `m`)",
        ),
        (
            ".macro m; jmp .Lgone; .endm; m",
            "(in `jmp .Lgone` of the macro `m`)",
        ),
        (".macro m; m; .endm; m", "nested more than 100 deep"),
        (".macro m a; m \\a\\a\\a\\a; .endm; m x", "32 MB"),
        (".rept 0x7fffffffffffffff; .endr", "32 MB"),
        (
            ".rept 4000; .rept 4000; .rept 4000000; .endr; .endr; .endr",
            "32 MB",
        ),
        (".skip 2000000000", "`.bss`"),
        (".bss; .skip 3000000000", "2 GB"),
        (".bss; .long 1", "only zeros"),
        (".balign 3", "power of two"),
        (".ascii \"open", "closing quote"),
        ("/* open", "comment has no end"),
        (".cfi_startproc", "no `.cfi_endproc`"),
        (".loc 1 1", "no `.file`"),
        (".macro twice", "no `.endm`"),
        (".lnog 1", "unknown directive `.lnog`"),
    ];
    for (statement, phrase) in cases {
        let text = format!("\u{feff}start: # the first line\r\n\n\t{statement}\n\tret\n");
        let error = l3_asm::assemble(text.as_bytes()).expect_err(statement);
        assert!(
            error.message.contains(phrase) && error.line == 3,
            "{statement}: {error}"
        );
        assert!(
            !error.span.is_empty() && statement.contains(&text[error.span]),
            "{statement}"
        );
    }
}

#[test]
fn what_only_i386_has_is_named_as_such_in_64_bit_code() {
    let cases = [
        (
            "pushl %ebp",
            "`pushl` is for i386, but the target is x86-64",
        ),
        ("push %ebp", "this form of `push` is for i386"),
        ("aaa", "`aaa` is for i386"),
        ("rep addl %eax, %eax", "cannot be repeated"),
        (".code32", "is for i386"),
        ("movl x@NTPOFF, %eax", "`@NTPOFF` is for i386"),
        ("\t# target: i386\nret", "this text is for i386"),
        ("addq $0x80000000, %rax", "$2147483648"),
        (
            "movl 0x80000000(%rax), %eax",
            "does not fit in 32 bits with a sign",
        ),
        ("movl (%rax,%ecx), %eax", "64-bit registers"),
        ("movl (%rip,%rcx), %eax", "cannot have an index"),
        ("movb %ah, %sil", "cannot encode"),
    ];
    for (text, phrase) in cases {
        let error = l3_asm::assemble_for(Mode::Bits64, text.as_bytes()).expect_err(text);
        assert!(error.message.contains(phrase), "{text}: {error}");
    }
}

#[test]
fn deep_nesting_is_refused_and_long_sums_are_not() {
    let nested = format!(".long {}1", "(-".repeat(100_000));
    assert!(
        l3_asm::assemble(nested.as_bytes())
            .unwrap_err()
            .message
            .contains("nested")
    );
    assert!(l3_asm::assemble(format!(".long outside{}", "+1".repeat(100_000)).as_bytes()).is_ok());
}

#[test]
fn mutated_text_never_panics() {
    let own = l3_asm::print(&random::unit(Mode::Bits32, 0), &[]).into_bytes();
    let originals = [
        (Mode::Bits32, own),
        (Mode::Bits32, fixture("instructions.s")),
        (Mode::Bits32, fixture("directives.s")),
        (Mode::Bits64, fixture("x86_64.s")),
        (Mode::Bits64, fixture("both.s")),
        (Mode::Bits64, fixture("macros.s")),
    ];
    let mut load = |_: &_| Ok(b"LIMIT = 7".into());
    let mut random = Rng::with_seed(1);
    let (mut accepted, mut refused) = (0, 0);
    for (mode, original) in originals {
        for _ in 0..500 {
            let text = mutated(&original, &mut random);
            match l3_asm::assemble_with(mode, &text, &mut load) {
                Ok(Assembled { object, .. }) => {
                    accepted += usize::from(object::File::parse(&*object).is_ok())
                }
                Err(error) => refused += usize::from(text.get(error.span).is_some()),
            }
        }
    }
    assert!(
        accepted > 100 && refused > 100 && accepted + refused == 3000,
        "{accepted} accepted, {refused} refused"
    );
}

/// Replaces a few stretches by nothing, by a token, by a random byte or by another stretch.
fn mutated(original: &[u8], random: &mut Rng) -> Vec<u8> {
    const TOKENS: &str = "- ( ) , $ % * : \" ' \\ . @ \n 0 1f 1b 2147483648 -9223372036854775808 .bss; .data; %st %esp {z} {1to4} %rip %zmm17";
    let mut text = original.to_vec();
    for _ in 0..random.u8(1..3) {
        let target = stretch(text.len(), random);
        let source = stretch(text.len(), random);
        let replacement = match random.u8(..4) {
            0 => Vec::new(),
            1 => random
                .choice(TOKENS.split(' ').collect::<Vec<_>>())
                .unwrap()
                .into(),
            2 => vec![random.u8(..)],
            _ => text[source].to_vec(),
        };
        text.splice(target, replacement);
    }
    text
}

fn stretch(length: usize, random: &mut Rng) -> std::ops::Range<usize> {
    let start = random.usize(..length);
    start..length.min(start + random.usize(..8))
}
