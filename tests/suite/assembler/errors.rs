//! Bad assembly text gets an error that names its line, and never a panic.

use fastrand::Rng;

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
        (".skip later", "known at this point"),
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
    let own = l3_asm::print(&random::unit(l3_asm::Mode::Bits32, 0), &[]).into_bytes();
    let mut random = Rng::with_seed(1);
    let (mut accepted, mut refused) = (0, 0);
    for original in [fixture("instructions.s"), fixture("directives.s"), own] {
        for _ in 0..1000 {
            let text = mutated(&original, &mut random);
            match l3_asm::assemble(&text) {
                Ok(object) => accepted += usize::from(object::File::parse(&*object).is_ok()),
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
    const TOKENS: &str = "- ( ) , $ % * : \" ' \\ . @ \n 0 1f 1b 2147483648 -9223372036854775808 .bss; .data; %st %esp";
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
