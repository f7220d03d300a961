//! `l3 disasm`, against objdump and on bad input.

use fastrand::Rng;
use l3_asm::{Disassembler, Mode, Syntax};

use crate::assembler::assert_same_lines;
use crate::support::{Folder, Target, assert_mentions, have, have_library_for, m_flag, project};

const TWO_FUNCTIONS: &str = "
    .type first, @function
first:  movl table(,%eax,4), %ecx
inner:  jne first
        call elsewhere
        ret
    .size first, .-first
second: pushl 8(%ebp)
        jmp inner+2
    .data
table:  .long 0
";

fn folder_with_object() -> Folder {
    let folder = Folder::with(&[("two.s", TWO_FUNCTIONS)]);
    folder.l3(&["build", "two.s", "-o", "two.o"]).succeeds();
    folder
}

#[test]
fn an_object_is_listed_with_its_targets_and_relocations() {
    let expected = "
two.o:     file format elf32-i386


Disassembly of section .text:

00000000 <first>:
   0:\t8b 0c 85 00 00 00 00 \tmov    0x0(,%eax,4),%ecx\t3: R_386_32\ttable

00000007 <inner>:
   7:\t75 f7                \tjne    0 <first>
   9:\te8 fc ff ff ff       \tcall   a <inner+0x3>\ta: R_386_PC32\telsewhere
   e:\tc3                   \tret

0000000f <second>:
   f:\tff 75 08             \tpush   0x8(%ebp)
  12:\teb f5                \tjmp    9 <inner+0x2>
";
    assert_same_lines(
        &folder_with_object().l3(&["disasm", "two.o"]).succeeds(),
        expected,
    );
}

#[test]
fn a_64_bit_file_is_listed_with_its_addends_and_the_targets_of_relative_addresses() {
    let text = ".globl main; main: movq table+8(%rip), %rax; vaddps 64(%r8){1to16}, %zmm1, %zmm17{%k1}; ret\n.data; table: .quad 0, 0";
    let folder = Folder::with(&[("a.s", text)]);
    folder.l3(&["build", "a.s", "-o", "a.o"]).succeeds();
    let expected = "
a.o:     file format elf64-x86-64


Disassembly of section .text:

0000000000000000 <main>:
   0:\t48 8b 05 00 00 00 00 \tmov    0x0(%rip),%rax        # 7 <main+0x7>\t3: R_X86_64_PC32\ttable+0x4
   7:\t62 c1 74 59 58 48 10 \tvaddps 0x40(%r8){1to16},%zmm1,%zmm17{%k1}
   e:\tc3                   \tret
";
    assert_same_lines(&folder.l3(&["disasm", "a.o"]).succeeds(), expected);
    folder.l3(&["link", "a.o"]).succeeds();
    let listing = folder
        .l3(&["disasm", "a.out", "--symbol", "main"])
        .succeeds();
    assert_mentions(&listing, &["<table+0x8>"]);
}

#[test]
fn one_symbol_can_be_listed_and_in_intel_syntax() {
    let folder = folder_with_object();
    let listing = folder
        .l3(&["disasm", "two.o", "--symbol", "first", "--syntax", "intel"])
        .succeeds();
    assert_mentions(
        &listing,
        &[
            "<first>:",
            "mov    ecx,DWORD PTR [eax*4+0x0]",
            "<inner>:",
            "ret",
        ],
    );
    assert!(!listing.contains("push"), "{listing}");
    folder
        .l3(&["disasm", "two.o", "--symbol", "secnod"])
        .fails(1, &["`secnod`", "did you mean `second`"]);
}

/// The address and the bytes of each instruction.
fn boundaries(listing: &str) -> String {
    let rows = listing.lines().filter(|line| line.contains(":\t"));
    rows.map(|row| row.split('\t').take(2).collect::<String>() + "\n")
        .collect()
}

#[track_caller]
fn assert_same_boundaries_as_objdump(folder: &Folder, file: &str) {
    let ours = folder.l3(&["disasm", file]).succeeds();
    let theirs = folder.run("objdump", &["-dw", file]).succeeds();
    assert_same_lines(&boundaries(&ours), &boundaries(&theirs));
}

#[test]
fn instructions_start_where_objdump_says_in_all_of_static_glibc() {
    if !have(&["gcc", "objdump"]) {
        return;
    }
    let program = "#include <math.h>\n#include <stdio.h>\nint main(int n) { printf(\"%f\", pow(n, cos(n))); }";
    let avx = "vzeroupper; vpshufd $1, 4(%eax,%ebx), %ymm1; andn 300(%esp), %eax, %ebx; vpaddd %zmm1, %zmm2, %zmm3\n";
    let folder = Folder::with(&[("main.c", program), ("avx.s", avx)]);
    for target in Target::ALL {
        if have_library_for(target, "c") {
            folder
                .run(
                    "gcc",
                    &[
                        m_flag(target),
                        "-static",
                        "main.c",
                        "avx.s",
                        "-lm",
                        "-o",
                        "main",
                    ],
                )
                .succeeds();
            assert_same_boundaries_as_objdump(&folder, "main");
        }
    }
}

#[test]
fn instructions_start_where_objdump_says_in_what_we_build() {
    if !have(&["objdump"]) {
        return;
    }
    let (folder, source) = (Folder::new(), project("fixtures/bench/matmul.l3"));
    for target in Target::ALL {
        for output in ["program", "program.o"] {
            folder
                .l3(&[
                    "build",
                    source.to_str().unwrap(),
                    "--target",
                    target.name(),
                    "-o",
                    output,
                ])
                .succeeds();
            assert_same_boundaries_as_objdump(&folder, output);
        }
    }
}

#[test]
fn source_lines_stand_above_their_code() {
    let folder = Folder::with(&[(
        "sum.c0",
        "int main() {\n    int a = 1234;\n    return a;\n}\n",
    )]);
    for (target, output) in Target::ALL
        .into_iter()
        .flat_map(|target| [(target, "sum"), (target, "sum.o")])
    {
        folder
            .l3(&[
                "build",
                "-g",
                "-O0",
                "sum.c0",
                "--target",
                target.name(),
                "-o",
                output,
            ])
            .succeeds();
        let listing = folder
            .l3(&["disasm", output, "--source", "--symbol", "main"])
            .succeeds();
        let (_, rest) = listing
            .split_once("# sum.c0:2: int a = 1234;\n")
            .expect(&listing);
        assert_mentions(rest.lines().next().unwrap(), &["$0x4d2"]);
        assert_mentions(rest, &["# sum.c0:3: return a;\n"]);
    }
    folder.l3(&["build", "sum.c0"]).succeeds();
    assert_mentions(
        &folder.l3(&["disasm", "sum", "--source"]).stderr,
        &["warning", "`-g`"],
    );
}

#[test]
fn other_kinds_of_file_are_named() {
    let folder = folder_with_object();
    folder.write("cut.o", &folder.read("two.o")[..100]);
    folder.write("lib.a", "!<arch>\n                ");
    let cases = [
        ("two.s", "not an ELF"),
        ("cut.o", "damaged"),
        ("lib.a", "archive"),
        (".", "folder"),
        ("no", "read"),
    ];
    for (file, phrase) in cases {
        folder.l3(&["disasm", file]).fails(1, &[file, phrase]);
    }
    // `e_machine`, made to say ARM.
    let mut foreign = folder.read("two.o");
    foreign[18] = 40;
    folder.write("arm.o", foreign);
    folder
        .l3(&["disasm", "arm.o"])
        .fails(1, &["neither i386 nor x86-64"]);
}

#[test]
fn mutated_objects_never_panic() {
    for target in Target::ALL {
        list_mutations(target);
    }
}

fn list_mutations(target: Target) {
    let folder = Folder::new();
    folder
        .l3(&[
            "build",
            "--target",
            target.name(),
            "-g",
            project("fixtures/bench/queens.l3").to_str().unwrap(),
            "-o",
            "queens.o",
        ])
        .succeeds();
    let original = folder.read("queens.o");
    let mut random = Rng::with_seed(2);
    let mut listed = 0;
    for _ in 0..750 {
        let mut bytes = original.clone();
        for _ in 0..8 {
            bytes[random.usize(..original.len())] = random.u8(..);
        }
        let Ok(mut file) = Disassembler::new(&bytes, Syntax::Att) else {
            continue;
        };
        // A file whose line table is damaged must still be listed without a panic.
        let has_lines = file.load_lines().is_ok();
        let listing = file.list(None, |line| format!("{line:?}"));
        if has_lines && !listing.is_empty() {
            listed += 1;
        }
    }
    assert!((50..700).contains(&listed), "{listed} were listed");
}

/// AVX has a decoder of our own, whose results iced's formatters must be able to print.
#[test]
fn random_vector_instructions_never_panic() {
    let mut random = Rng::with_seed(3);
    let mut text = String::new();
    for index in 0..5000 {
        let prefix = random.choice([0xc4, 0xc5, 0x62, 0x8f]).unwrap();
        // Few opcode maps exist, and 32-bit code needs the top bits set.
        let map = random.choice([0xe1, 0xe2, 0xe3, 0x01, 0xf2, 0xe8]).unwrap();
        text += &format!(
            "at{index}: .byte {prefix}, {map}; .quad {}\n",
            random.u64(..)
        );
    }
    for mode in Mode::ALL {
        let object = l3_asm::assemble_for(mode, text.as_bytes()).unwrap();
        for syntax in [Syntax::Att, Syntax::Intel] {
            let listing = Disassembler::new(&object, syntax)
                .unwrap()
                .list(None, |_| String::new());
            assert!(listing.matches("\tv").count() > 200);
        }
    }
}
