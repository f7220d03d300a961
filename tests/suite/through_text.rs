//! For every fixture: the code is the same directly, by way of assembly text, from GNU as, and with
//! `-g`.

use std::path::{Path, PathBuf};

use object::{Object, ObjectSection, SectionKind};
use rayon::prelude::*;

use crate::assembler::{assert_same_lines, summary};
use crate::support::{Finished, Folder, Target, finish, have, project};

const LEVELS: [&str; 2] = ["-O0", "-O2"];

fn sources(folders: &[&str]) -> Vec<PathBuf> {
    let entries = folders
        .iter()
        .flat_map(|folder| project("fixtures").join(folder).read_dir().unwrap());
    let is_source = |path: &PathBuf| {
        ["l3", "c0", "c1", "prev", "tinyc"]
            .iter()
            .any(|kind| path.extension() == Some(kind.as_ref()))
    };
    let sources: Vec<_> = entries
        .map(|entry| entry.unwrap().path())
        .filter(is_source)
        .collect();
    assert!(sources.len() > 50);
    sources
}

/// The bytes of all code sections.
fn code(file: &[u8]) -> Vec<u8> {
    let file = object::File::parse(file).unwrap();
    let sections = file
        .sections()
        .filter(|section| section.kind() == SectionKind::Text);
    sections
        .flat_map(|section| section.data().unwrap())
        .copied()
        .collect()
}

#[test]
fn text_and_debugging_information_change_no_code() {
    let sources = sources(&["l3", "c0", "prev", "tinyc", "bench"]);
    sources.par_iter().enumerate().for_each(|(index, path)| {
        // Each source is built for each target and at each level, and the pairs take turns.
        for (turn, target) in Target::ALL.into_iter().enumerate() {
            assert_same_code(
                path.to_str().unwrap(),
                target,
                LEVELS[(index + turn) % LEVELS.len()],
            );
        }
    });
}

#[test]
fn code_from_several_files_survives_text() {
    let source = project("fixtures/debug/party.c0");
    for target in Target::ALL {
        for level in LEVELS {
            assert_same_code(source.to_str().unwrap(), target, level);
        }
    }
}

fn assert_same_code(source: &str, target: Target, level: &str) {
    let folder = Folder::new();
    let build = |input, flags: &[&str], output| {
        folder
            .l3(&[
                &[
                    "build",
                    input,
                    "--target",
                    target.name(),
                    level,
                    "-o",
                    output,
                ],
                flags,
            ]
            .concat())
            .succeeds();
        folder.read(output)
    };
    let plain = build(source, &[], "plain.o");
    build(source, &[], "plain.s");
    assert_same_lines(&summary(&build("plain.s", &[], "text.o")), &summary(&plain));

    let debug = build(source, &["-g"], "debug.o");
    build(source, &["-g"], "debug.s");
    assert_same_lines(&summary(&build("debug.s", &[], "text.o")), &summary(&debug));

    // This pass alone heeds `-g`: it leaves the variables that a debugger may still show.
    let without_debug = ["--disable", "dead-slots"];
    let with_debug = ["--disable", "dead-slots", "-g"];
    for output in ["program.o", "program"] {
        let plain = build(source, &without_debug, output);
        let debug = build(source, &with_debug, output);
        assert!(
            code(&debug) == code(&plain),
            "-g changes {output} of {source} at {level} for {target}"
        );
    }
}

fn run(folder: &Folder, program: &str, source: &Path) -> Finished {
    let input = std::fs::read(source.with_extension("in")).unwrap_or_default();
    finish(&mut folder.command(program, &[]), &input)
}

#[test]
fn the_object_from_gnu_as_links_and_behaves_the_same() {
    if !have(&["as"]) {
        return;
    }
    sources(&["l3", "c0", "prev", "tinyc"])
        .par_iter()
        .for_each(|path| {
            for target in Target::ALL {
                let (folder, source) = (Folder::new(), path.to_str().unwrap());
                for output in ["direct", "a.s"] {
                    folder
                        .l3(&["build", source, "--target", target.name(), "-o", output])
                        .succeeds();
                }
                let class = format!("--{}", target.word_bytes() * 8);
                let assembled = folder.run("as", &[&class, "a.s", "-o", "a.o"]);
                assert_eq!(
                    (assembled.status, assembled.stderr.as_str()),
                    (Some(0), ""),
                    "{source} for {target}"
                );
                folder.l3(&["link", "a.o"]).succeeds();
                assert_eq!(
                    run(&folder, "./a.out", path),
                    run(&folder, "./direct", path),
                    "{source} for {target}"
                );
            }
        });
}
