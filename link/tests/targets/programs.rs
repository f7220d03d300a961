//! x86-64 programs that we link behave as they do when GNU ld links them.

use l3_link::{Target, link_for};
use object::{Object, ObjectSection};

use crate::support::{Folder, OPTIONS, have, have_gcc, have_glibc, input, message};

const TOUR_STATUS: i32 = 7;

fn link_tour(compiler: &str, flags: &str) -> Folder {
    let folder = Folder::new();
    folder.output(&format!(
        "{compiler} -c -fexceptions {flags} tour.c tour_other.c && ar rcs other.a tour_other.o"
    ));
    let executable = folder.link_with_glibc(&["tour.o", "other.a"]);
    folder.install(&executable.unwrap_or_else(|error| panic!("{compiler} {flags}: {error}")));
    folder
}

fn compare_tours(compiler: &str, flag_sets: &[&str]) {
    for flags in flag_sets {
        let folder = link_tour(compiler, flags);
        folder.output("gcc -static -o theirs tour.o other.a -lm -lpthread");
        for program in ["./theirs", "./ours"] {
            check_tour(&folder, program, flags);
        }
    }
}

#[track_caller]
fn check_tour(folder: &Folder, program: &str, flags: &str) {
    let output = folder.run(program);
    let printed = String::from_utf8_lossy(&output.stdout);
    assert_eq!(
        printed,
        include_str!("../programs/tour.out"),
        "{program}, with {flags}"
    );
    assert_eq!(
        output.status.code(),
        Some(TOUR_STATUS),
        "{program}, with {flags}"
    );
}

const COMMON_FLAG_SETS: &[&str] = &[
    "-O0 -fno-pie -g3",
    "-O2 -fno-pie -fcommon",
    "-O2 -fPIE -g -gz -ffunction-sections -fdata-sections",
    "-O0 -fPIC",
    "-O2 -fPIC -fno-plt -gdwarf-4 -ffunction-sections",
    "-O2 -fPIC -Wa,-mrelax-relocations=no",
    "-O2 -fno-pie -mcmodel=medium -fcommon",
    "-O2 -fPIC -mcmodel=medium -g",
];

#[test]
fn what_gcc_emits() {
    if have_glibc() {
        compare_tours("gcc", COMMON_FLAG_SETS);
        compare_tours("gcc", &["-O2 -fPIC -mtls-dialect=gnu2"]);
    }
}

/// GNU ld cannot link this one: it refuses `R_X86_64_PLTOFF64` for an indirect function.
#[test]
fn the_large_code_model() {
    if have_glibc() {
        let flags = "-O2 -fPIC -mcmodel=large";
        check_tour(&link_tour("gcc", flags), "./ours", flags);
    }
}

#[test]
fn what_clang_emits() {
    if have_glibc() && have("clang") {
        compare_tours("clang", COMMON_FLAG_SETS);
    }
}

#[test]
fn gdb_unwinds_and_finds_variables() {
    if !have_glibc() || !have("gdb") {
        return;
    }
    let folder = link_tour("gcc", "-O1 -g -fomit-frame-pointer -ffunction-sections");
    let commands = "-ex 'break backtrace' -ex run -ex backtrace -ex 'print *into_table'";
    let output = folder.run(&format!("gdb -batch -nx {commands} ours"));
    let output = String::from_utf8_lossy(&output.stdout);
    let frames: Vec<_> = output
        .lines()
        .filter(|line| line.starts_with('#'))
        .collect();
    assert_eq!(frames.len(), 8, "{output}");
    for (calls, frame) in frames[1..7].iter().enumerate() {
        assert!(frame.contains(" in depth (calls="), "{output}");
        assert!(frame.contains(&format!("={calls}) at tour.c:")), "{output}");
    }
    assert!(frames[7].contains(" in main ("), "{output}");
    assert!(output.contains("$1 = 3"), "{output}");
}

/// The array is zeroed memory of which two pages are touched.
#[test]
fn data_over_4_gib_needs_the_medium_code_model() {
    if !have_glibc() {
        return;
    }
    let folder = Folder::new();
    folder.write(
        "huge.c",
        "volatile char huge[(4L << 30) + 1];
         int main(void) { huge[0] = 1; huge[4L << 30] = 2; return 10 * huge[0] + huge[4L << 30]; }",
    );
    for flags in ["-fno-common", "-fcommon"] {
        folder.output(&format!("gcc -c -mcmodel=medium {flags} huge.c"));
        folder.install(&folder.link_with_glibc(&["huge.o"]).unwrap());
        assert_eq!(folder.run("./ours").status.code(), Some(12), "{flags}");
    }

    folder.output("gcc -c huge.c");
    let message = message(folder.link_with_glibc(&["huge.o"]));
    assert!(message.contains("does not fit in its field"), "{message}");
    assert!(message.ends_with("with gcc -mcmodel=medium"), "{message}");
}

const EXIT: &str = "mov $60, %eax; syscall";

#[test]
fn one_copy_of_a_comdat_group_is_kept() {
    if !have_gcc() {
        return;
    }
    let folder = Folder::new();
    let group = |value| {
        format!(
            ".section .text.f,\"axG\",@progbits,f,comdat; .globl f
             f: .cfi_startproc; mov ${value}, %edi; ret; .cfi_endproc; .text"
        )
    };
    let first = format!("{}; .globl _start; _start: call g; {EXIT}", group(1));
    let first = folder.assemble("first", "-g", &first);
    let second = folder.assemble("second", "-g", &format!("{}; .globl g; g: jmp f", group(2)));
    let inputs = [input("first.o", &first), input("second.o", &second)];
    let executable = link_for(Target::X86_64, &inputs, &OPTIONS).unwrap();
    folder.install(&executable);
    assert_eq!(folder.run("./ours").status.code(), Some(1));
    let frames = folder.output("readelf --debug-dump=frames ours");
    assert_eq!(frames.matches(" FDE ").count(), 1);
    let map = executable.map.unwrap();
    assert!(map.ends_with(" 6  .text.f in second.o\n"), "{map}");
}

#[test]
fn loads_from_the_got_are_relaxed_if_in_reach() {
    if !have_gcc() {
        return;
    }
    let folder = Folder::new();
    let far = folder.assemble("far", "", ".globl far; far = 0x500000000");
    let text = format!(
        ".globl _start, near, finish
         _start: mov near@GOTPCREL(%rip), %r9; call *near@GOTPCREL(%rip); jmp *finish@GOTPCREL(%rip)
         near: mov far@GOTPCREL(%rip), %rdi; shr $32, %rdi; ret
         finish: {EXIT}"
    );
    let main = folder.assemble("main", "", &text);
    let inputs = [input("main.o", &main), input("far.o", &far)];
    folder.install(&link_for(Target::X86_64, &inputs, &OPTIONS).unwrap());
    assert_eq!(folder.run("./ours").status.code(), Some(5));
    let code = folder.output("objdump -d --no-show-raw-insn ours");
    assert!(code.contains("\tlea ") && !code.contains('*'), "{code}");
}

/// The assembler at hand may not know these types, so each takes the place of its older twin.
#[test]
fn newer_relocations_have_the_values_of_their_twins() {
    if !have_gcc() {
        return;
    }
    let folder = Folder::new();
    for (older, newer, operand) in [
        ("GOTPCREL", 43, "_start"),
        ("GOTTPOFF", 44, "local"),
        ("GOTTPOFF", 50, "local"),
        ("GOT64", 30, "_start"),
    ] {
        let text = format!(
            ".globl _start; _start: .reloc ., R_X86_64_{older}, {operand} + 3; .quad 0
             .section .tbss, \"awT\", @nobits; local: .long 0"
        );
        let mut object = folder.assemble("a", "", &text);
        let link = |object: &[u8]| {
            link_for(Target::X86_64, &[input("a.o", object)], &OPTIONS)
                .unwrap()
                .bytes
        };
        let expected = link(&object);
        let file = object::File::parse(&*object).unwrap();
        let (table, _) = file
            .section_by_name(".rela.text")
            .unwrap()
            .file_range()
            .unwrap();
        // The type is the low half of the entry's second word.
        object[table as usize + 8] = newer;
        assert!(link(&object) == expected, "{newer}");
    }
}
