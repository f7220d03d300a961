//! Inputs that cannot be linked: a mix of targets, values that do not fit, and damage.

use l3_link::{Target, link, link_for};

use crate::support::{Folder, OPTIONS, have_gcc, input, message};

const START: &str = ".globl _start; _start: call f";
const CALLEE: &str = ".globl f; f: ret";

#[test]
fn objects_and_archives_show_their_target() {
    if !have_gcc() {
        return;
    }
    let folder = Folder::new();
    for (flag, target) in [
        ("-m32", Some(Target::I386)),
        ("-m64", Some(Target::X86_64)),
        ("-mx32", None),
    ] {
        let object = folder.assemble("f", flag, CALLEE);
        folder.output("rm -f f.a && ar rcs f.a f.s f.o");
        let archive = folder.read("f.a");
        assert_eq!(Target::of(&object), target);
        assert_eq!(Target::of(&archive), target);
        let inputs = [input("empty.a", b"!<arch>\n"), input("f.a", &archive)];
        assert_eq!(Target::of_inputs(&inputs).unwrap(), target);
    }
    assert_eq!(Target::of(b"\x7fELF"), None);
}

#[test]
fn a_mix_of_targets_names_both_files() {
    if !have_gcc() {
        return;
    }
    let folder = Folder::new();
    let main = folder.assemble("main", "-m64", START);
    let narrow = folder.assemble("narrow", "-m32", CALLEE);
    folder.assemble("wide", "-m64", "ret");
    folder.output("ar rcs narrow.a narrow.o && ar rcs mixed.a wide.o narrow.o");
    for (name, culprit) in [
        ("narrow.o", "narrow.o"),
        ("narrow.a", "narrow.a(narrow.o)"),
        ("mixed.a", "mixed.a(narrow.o)"),
    ] {
        let other = folder.read(name);
        let inputs = [input("main.o", &main), input(name, &other)];
        assert_eq!(
            message(link_for(Target::X86_64, &inputs, &OPTIONS)),
            format!(
                "{culprit}: it is for i386, but main.o is for x86-64; all inputs must be for one target"
            )
        );
    }

    let inputs = [input("main.o", &main), input("narrow.o", &narrow)];
    assert_eq!(
        message(link(&inputs, &OPTIONS)),
        "main.o: it is a 64-bit object, and the target is i386; compile it with -m32"
    );
    assert_eq!(
        message(link_for(Target::X86_64, &inputs[1..], &OPTIONS)),
        "narrow.o: it is a 32-bit object, and the target is x86-64; compile it with -m64"
    );
}

#[test]
fn a_value_must_fit_in_its_field() {
    if !have_gcc() {
        return;
    }
    let folder = Folder::new();
    // `_start` is at 0x500000.
    for (kind, lowest, highest) in [
        ("32", 0, 0xffff_ffff_i64),
        ("32S", -0x8000_0000, 0x7fff_ffff),
        ("PC32", 0x50_0000 - 0x8000_0000, 0x50_0000 + 0x7fff_ffff),
        ("PLT32", 0x50_0000 - 0x8000_0000, 0x50_0000 + 0x7fff_ffff),
        ("16", -0x8000, 0xffff),
        ("PC8", 0x50_0000 - 0x80, 0x50_0000 + 0x7f),
    ] {
        let text = format!(".globl _start; _start: .reloc ., R_X86_64_{kind}, x; .long 0");
        let main = folder.assemble("main", "", &text);
        let link_with = |value: i64| {
            let x = folder.assemble("x", "", &format!(".globl x; x = {value}"));
            let inputs = [input("main.o", &main), input("x.o", &x)];
            link_for(Target::X86_64, &inputs, &OPTIONS)
        };
        assert!(link_with(lowest).is_ok() && link_with(highest).is_ok());
        for value in [lowest - 1, highest + 1] {
            assert_eq!(
                message(link_with(value)),
                format!(
                    "main.o: the relocation R_X86_64_{kind} for `x` at .text+0x0 does not fit in its field"
                )
            );
        }
    }
}

#[test]
fn relocations_that_make_no_sense_are_refused() {
    if !have_gcc() {
        return;
    }
    let folder = Folder::new();
    let variables = ".globl plain, tls; .data; plain: .long 0; .section .tbss; tls: .long 0";
    let variables = folder.assemble("variables", "", variables);
    for (code, problem) in [
        (
            "mov tls(%rip), %eax",
            "a thread-local variable as an ordinary one",
        ),
        (
            "mov %fs:plain@tpoff, %eax",
            "an ordinary variable as a thread-local one",
        ),
        (
            ".reloc ., R_X86_64_TLSGD, tls; .quad 0, 0",
            "is not on the instructions that it should be",
        ),
        (
            ".reloc ., R_X86_64_COPY, plain; .quad 0",
            "is not supported",
        ),
    ] {
        let main = folder.assemble("main", "", &format!(".globl _start; _start: {code}"));
        let inputs = [input("main.o", &main), input("variables.o", &variables)];
        let message = message(link_for(Target::X86_64, &inputs, &OPTIONS));
        assert!(message.ends_with(problem), "{code}: {message}");
    }
}

/// Sizes, offsets and addends have 64 bits, so sums of them can overflow: besides flipping bits,
/// this puts an extreme value in every aligned word.
#[test]
fn damage_never_causes_a_panic() {
    const EXTREMES: [u64; 4] = [u64::MAX, u64::MAX - 7, 1 << 63, (1 << 47) - (1 << 24)];
    const RANDOM_TRIALS: usize = 3000;
    if !have_gcc() {
        return;
    }
    let folder = Folder::new();
    folder.output("gcc -c -g -gz -O1 -fPIC -fcommon -mcmodel=medium freestanding.c");
    folder.output("ar rcs freestanding.a freestanding.o");
    let links = |bytes: &[u8]| link_for(Target::X86_64, &[input("x", bytes)], &OPTIONS).is_ok();
    let mut random = fastrand::Rng::with_seed(64);
    for name in ["freestanding.o", "freestanding.a"] {
        let sound = folder.read(name);
        assert!(links(&sound));
        for word in 0..sound.len() / 8 {
            assert!(!links(&sound[..8 * word]));
            for extreme in EXTREMES {
                let mut damaged = sound.clone();
                damaged[8 * word..][..8].copy_from_slice(&extreme.to_le_bytes());
                links(&damaged);
            }
        }
        for _ in 0..RANDOM_TRIALS {
            let mut damaged = sound.clone();
            for _ in 0..random.usize(1..5) {
                damaged[random.usize(..sound.len())] ^= 1 << random.u8(..8);
            }
            links(&damaged);
        }
    }
}
