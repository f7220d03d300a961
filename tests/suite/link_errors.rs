//! Inputs that cannot be linked: each gets a message that names the file, and none makes the linker
//! panic.

use crate::linking::FEATURES;
use crate::support::{Folder, have};

const MAIN: &str = ".text\n.globl main\nmain: ret\n";

#[test]
fn files_of_the_wrong_kind() {
    if !have(&["gcc", "ar"]) {
        return;
    }
    let folder = Folder::with(&[
        ("a.c", "int main() {}"),
        ("empty.o", ""),
        ("text.o", "hello"),
        ("script.a", "SECTIONS { }"),
        ("folder.a/x", ""),
    ]);
    for line in [
        "gcc -mx32 -c a.c -o x32.o",
        "gcc -m32 -c a.c -flto -o lto.o",
        "gcc -m32 -c a.c",
        "gcc -m32 -shared -nostdlib a.c -o shared.so",
        "cp shared.so libz.so.1",
        "ar rcs whole.a a.o",
        "cp a.o gone.o",
        "ar rcsT thin.a gone.o",
        "rm gone.o",
        "ar rcsT nested.a whole.a",
        "l3 link a.o -o linked.o",
    ] {
        folder.shell(line).succeeds();
    }
    folder.write("short.o", &folder.read("a.o")[..200]);
    folder.write("short.a", &folder.read("whole.a")[..300]);
    for (file, cause) in [
        ("x32.o", "machine X86_64"),
        ("script.a", "linker script with `SECTIONS`"),
        ("libz.so.1", "shared library"),
        ("lto.o", "-flto"),
        ("shared.so", "shared library"),
        ("linked.o", "already linked"),
        ("thin.a", "gone.o, which cannot be read"),
        ("nested.a", "holds an archive"),
        ("short.o", "truncated"),
        ("short.a", "truncated"),
        ("empty.o", "is empty"),
        ("text.o", "neither an ELF object nor an archive"),
        ("folder.a", "is a folder"),
        ("absent.o", "no such file"),
        ("a.c", "`cc -m32 -c a.c -o a.o`"),
    ] {
        folder.l3(&["link", file]).fails(1, &[file, cause]);
    }
    assert!(!folder.path("a.out").exists());
}

#[test]
fn objects_that_ask_for_the_impossible() {
    if !have(&["as"]) {
        return;
    }
    for (text, cause) in [
        (
            ".text\n.reloc ., R_386_COPY, main\n.long 0",
            "relocation R_386_COPY for `main` at .text+0x1 is not supported",
        ),
        (".text\n.word main", "does not fit"),
        (
            ".text\nmovl x, %eax\n.section .tdata,\"awT\"\n.globl x\nx: .long 0",
            "thread-local",
        ),
        (
            ".text\ncall f\n.section .patch,\"awx\"\nf: ret",
            "both writable and executable",
        ),
        (".section .note.GNU-stack,\"x\"", "executable stack"),
        (
            ".text\n.long x, y\n.comm x, 0x7fffffff\n.comm y, 0x7fffffff",
            "do not fit",
        ),
    ] {
        let folder = Folder::with(&[("a.s", &format!("{MAIN}{text}\n"))]);
        folder.shell("as --32 a.s -o a.o").succeeds();
        folder.shell("l3 link a.o").fails(1, &[cause]);
    }
}

#[test]
fn undefined_symbols_come_with_advice() {
    for (symbol, advice) in [
        ("print_itn", "did you mean `print_int`?"),
        ("printf", "add `-lc`"),
        ("sqrtf", "-lm"),
        ("end", "add the file that defines it"),
    ] {
        let folder = Folder::with(&[("a.s", &format!("{MAIN}# {symbol}\ncall {symbol}\n"))]);
        folder.shell("l3 link a.s").fails(
            1,
            &[&format!("undefined symbol `{symbol}`"), "a.s:5:6", advice],
        );
    }
}

#[test]
fn a_duplicate_names_both_files() {
    let folder = Folder::with(&[("a.s", MAIN), ("b.s", MAIN)]);
    folder.shell("l3 build a.s b.s --emit obj").succeeds();
    folder
        .shell("l3 link a.o b.o")
        .fails(1, &["duplicate symbol `main`, defined in a.o and in b.o"]);
}

#[test]
fn mutated_objects_and_archives_give_a_result_or_an_error() {
    if !have(&["gcc", "ar"]) {
        return;
    }
    let folder = Folder::with(&FEATURES);
    folder
        .shell("gcc -m32 -c -O2 -fPIC -g -gz a.c b.c")
        .succeeds();
    folder.shell("ar rcs b.a b.o").succeeds();
    let originals = [folder.read("a.o"), folder.read("b.a")];
    let runtime = l3_runtime::archive(l3_runtime::Variant::Standalone);

    let rounds = std::env::var("L3_LINK_MUTATIONS").map_or(4000, |rounds| rounds.parse().unwrap());
    let mut linked = 0;
    for seed in 0..rounds {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut files = originals.clone();
        mutate(&mut files[random.usize(..2)], &mut random);
        let inputs = [&files[0][..], &files[1], runtime].map(|bytes| l3_link::Input {
            name: "x",
            bytes,
            system: bytes == runtime,
        });
        let options = l3_link::Options {
            entry: l3_runtime::ENTRY,
            annotations: &[],
            map: seed % 8 == 0,
        };
        let outcome = std::panic::catch_unwind(|| {
            l3_link::link(&inputs, &options).map_err(|error| error.to_string())
        });
        linked += u64::from(outcome.unwrap_or_else(|_| panic!("seed {seed}")).is_ok());
    }
    assert!(
        (rounds / 10..rounds * 9 / 10).contains(&linked),
        "{linked} of {rounds} linked: the mutations miss"
    );
}

fn mutate(bytes: &mut Vec<u8>, random: &mut fastrand::Rng) {
    const BOUNDARY_VALUES: [u32; 8] = [0, 1, 8, 0xfff1, 0xfff2, 0xffff, 0x8000_0000, u32::MAX];
    for _ in 0..random.usize(1..5) {
        // Section headers, which matter most, are at the end.
        let start = if random.bool() {
            0
        } else {
            bytes.len() * 3 / 4
        };
        let at = random.usize(start..bytes.len() - 4);
        match random.u8(..3) {
            0 => bytes[at] = random.u8(..48),
            1 => bytes[at] ^= 1 << random.u8(..8),
            _ => bytes[at & !3..][..4]
                .copy_from_slice(&random.choice(BOUNDARY_VALUES).unwrap().to_le_bytes()),
        }
    }
    if random.u8(..20) == 0 {
        bytes.truncate(random.usize(..bytes.len()));
    }
}
