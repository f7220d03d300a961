//! The assembler, as a library: against GNU as, against itself by way of text, and on bad input.

mod errors;
mod files;
mod random;
mod summary;
mod survey;

use std::path::Path;

use l3_asm::{
    Condition, Instruction, Item, Label, Mode, Operand, Section, SectionKind, Size, Target, Unit,
};

use crate::support::{Folder, assert_mentions, have, have_library, project};
pub use summary::summary;

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(project("fixtures/asm").join(name)).unwrap()
}

/// As GNU as and gcc spell it, after `--` and `-m`.
pub fn bits(mode: Mode) -> u8 {
    mode.address_size() as u8 * 8
}

/// Assembles the text both ways, into `ours.o` and `theirs.o`.
#[track_caller]
fn assert_same_as_gnu(folder: &Folder, mode: Mode, text: &[u8]) {
    let mut load = |path: &Path| Ok(folder.read(path.to_str().unwrap()));
    let ours = l3_asm::assemble_with(mode, text, &mut load).unwrap().object;
    folder.write("ours.o", &ours);
    folder.write("input.s", text);
    // This tuning makes GNU as pad with the no-ops that we use.
    folder
        .run(
            "as",
            &[
                &format!("--{}", bits(mode)),
                "-mtune=core2",
                "input.s",
                "-o",
                "theirs.o",
            ],
        )
        .succeeds();
    assert_same_lines(&summary(&ours), &summary(&folder.read("theirs.o")));
}

#[track_caller]
pub fn assert_same_lines(ours: &str, theirs: &str) {
    assert!(!ours.is_empty());
    assert!(
        ours == theirs,
        "{}",
        similar::TextDiff::from_lines(ours, theirs)
            .unified_diff()
            .header("ours", "theirs")
    );
}

fn direct(mode: Mode, unit: &Unit) -> Vec<u8> {
    let sections = unit
        .sections
        .iter()
        .map(|section| l3_asm::encode_for(mode, section).unwrap())
        .collect();
    l3_asm::write_object_for(mode, &unit.symbols, sections, unit.source.as_ref(), &[]).unwrap()
}

#[test]
fn hand_written_text_assembles_as_with_gnu_as() {
    if !have(&["as", "readelf"]) {
        return;
    }
    let folder = Folder::with(&[("constants.inc", "LIMIT = 7"), ("blob.bin", "a\0\r\n")]);
    let cases = [
        (
            Mode::Bits32,
            ["instructions.s", "directives.s", "both.s", "macros.s"].as_slice(),
        ),
        (Mode::Bits64, &["x86_64.s", "both.s", "macros.s"]),
    ];
    for (mode, names) in cases {
        for name in names {
            assert_same_as_gnu(&folder, mode, &fixture(name));
            if *name == "both.s" {
                assert_same_lines(
                    &unwind_rows(&folder, "ours.o"),
                    &unwind_rows(&folder, "theirs.o"),
                );
            }
        }
    }
}

#[test]
fn a_jump_or_call_can_go_to_a_fixed_address() {
    let folder = Folder::with(&[(
        "a.s",
        ".globl main; main: call 0x1234; jne LATE; LATE = 0x5678",
    )]);
    for target in ["i386", "x86-64"] {
        folder.l3(&["link", "a.s", "--target", target]).succeeds();
        let listing = folder
            .l3(&["disasm", "a.out", "--symbol", "main"])
            .succeeds();
        assert_mentions(&listing, &["call   0x1234\n", "jne    0x5678\n"]);
    }
}

/// GNU as has `.base64` only from 2.43 on, and gcc 15 writes it.
#[test]
fn base64_gives_the_bytes_that_it_spells() {
    let assemble = |text: &str| l3_asm::assemble(text.as_bytes()).unwrap();
    let encoded = assemble(r#".base64 "AQIDyMnKy8w=", "/+8A", "QQ==", """#);
    assert_eq!(
        encoded,
        assemble(".byte 1, 2, 3, 200, 201, 202, 203, 204, 255, 239, 0, 65")
    );
}

#[test]
fn the_output_of_c_compilers_assembles_as_with_gnu_as() {
    if !have(&["as", "gcc", "clang", "readelf"]) || !have_library("c") {
        return;
    }
    let folder = Folder::new();
    folder.write("compiled.c", fixture("compiled.c"));
    let flag_sets = [
        "-O2 -fno-pie",
        "-O0 -g",
        "-O3 -g -fPIC -fexceptions -march=skylake-avx512",
        "-Os -fno-plt -fstack-protector-all -fcommon",
    ];
    for mode in Mode::ALL {
        for (compiler, own_flags) in [("gcc", ""), ("clang", "-fno-addrsig")] {
            for flags in flag_sets {
                let line = format!("-m{} -S compiled.c -o - {flags} {own_flags}", bits(mode));
                let text = folder
                    .run(compiler, &line.split_whitespace().collect::<Vec<_>>())
                    .succeeds();
                assert_eq!(l3_asm::mode_of_text(text.as_bytes()), Some(mode));
                assert_same_as_gnu(&folder, mode, text.as_bytes());
                assert_same_lines(
                    &unwind_rows(&folder, "ours.o"),
                    &unwind_rows(&folder, "theirs.o"),
                );
                if flags.contains("-g") {
                    assert_same_lines(
                        &line_rows(&folder, "ours.o"),
                        &line_rows(&folder, "theirs.o"),
                    );
                }
            }
        }
    }
}

/// The rows that readelf prints for an object and `keep` accepts, in sorted order.
fn table(
    folder: &Folder,
    option: &str,
    object: &str,
    keep: fn(&[&str]) -> Option<String>,
) -> String {
    let text = folder.run("readelf", &["-W", option, object]).succeeds();
    let mut rows: Vec<_> = text
        .lines()
        .filter_map(|row| keep(&row.split_whitespace().collect::<Vec<_>>()))
        .collect();
    rows.sort();
    rows.dedup();
    rows.join("\n")
}

/// Each address at which the frame is not as at a function's entry.
fn unwind_rows(folder: &Folder, object: &str) -> String {
    table(folder, "--debug-dump=frames-interp", object, |row| {
        matches!(row, [_, cfa, .., "c-4" | "c-8"] if !["esp+4", "rsp+8"].contains(cfa))
            .then(|| row.join(" "))
    })
}

/// Some versions of GNU as leave out the rows of line 0.
fn line_rows(folder: &Folder, object: &str) -> String {
    table(
        folder,
        "--debug-dump=decodedline",
        object,
        |row| match row {
            [_, line, address, ..] if line.parse().is_ok_and(|line: u32| line > 0) => {
                Some(format!("{line} {address}"))
            }
            _ => None,
        },
    )
}

#[test]
fn random_units_give_the_same_bytes_directly_through_text_and_with_gnu_as() {
    let (folder, has_gnu_as) = (Folder::new(), have(&["as"]));
    for mode in Mode::ALL {
        for seed in 0..30 {
            let unit = random::unit(mode, seed);
            let text =
                l3_asm::print_for(mode, &unit, &["first \"line\"", "\tsecond /* line\r"], &[]);
            assert_same_lines(
                &summary(&direct(mode, &unit)),
                &summary(&l3_asm::assemble_for(mode, text.as_bytes()).unwrap()),
            );
            if has_gnu_as {
                assert_same_as_gnu(&folder, mode, text.as_bytes());
            }
        }
    }
}

fn text_section(name: String, items: Vec<Item>) -> Section {
    Section {
        name,
        kind: SectionKind::Text,
        alignment: 1,
        items,
    }
}

/// Each jump is in reach until the next one grows, and the last is out of reach: one pass for each,
/// done naively.
#[test]
fn a_chain_of_jumps_that_lengthen_each_other_ends_all_long() {
    const JUMPS: u32 = 100_000;
    let mut items = Vec::new();
    for index in 0..JUMPS {
        let target = Operand::Branch(Target::Label(Label(index + 1)));
        let jump = Instruction::new(Condition::Equal.jump(), Size::Dword, [target]);
        items.extend([jump.into(), Item::Label(Label(index)), Item::Zeros(125)]);
    }
    items.extend([Item::Zeros(3), Item::Label(Label(JUMPS))]);
    let object = direct(
        Mode::Bits32,
        &Unit {
            sections: vec![text_section(".text".into(), items)],
            ..Unit::default()
        },
    );
    let file = object::File::parse(&*object).unwrap();
    let code = object::Object::section_by_name(&file, ".text").unwrap();
    assert_eq!(
        object::ObjectSection::size(&code),
        u64::from(JUMPS * (6 + 125) + 3)
    );
}

#[test]
fn an_object_may_have_more_sections_than_a_16_bit_index_counts() {
    let mut unit = Unit::default();
    for index in 0..66_000 {
        let symbol = unit.symbols.add(
            format!("f{index}"),
            l3_asm::Binding::Global,
            l3_asm::SymbolKind::Function,
        );
        unit.sections.push(text_section(
            format!(".text.f{index}"),
            vec![Item::Define(symbol), Item::Zeros(1)],
        ));
    }
    assert!(
        summary(&direct(Mode::Bits32, &unit))
            .contains("f65999: Some(\".text.f65999\") + 0, size 1")
    );
}
