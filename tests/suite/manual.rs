//! The manual is true: its examples run as printed, its links lead somewhere, and the release
//! archive works.
//!
//! Each page runs in a folder of its own. A fenced block marked `file=NAME` is saved there. In a
//! `console` block each `$ ` line is a command, followed by all that it prints, and a line `...`
//! stands for any lines.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{Folder, L3, assert_mentions, have, have_library, project};

fn files_in(folder: &str) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(project(folder))
        .unwrap()
        .map(|entry| entry.unwrap().path())
}

fn pages() -> impl Iterator<Item = (PathBuf, String)> {
    let pages =
        files_in("docs").filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    pages
        .chain([project("README.md")])
        .map(|path| (path.clone(), fs::read_to_string(path).unwrap()))
}

fn matches(expected: &[&str], actual: &[&str]) -> bool {
    match (expected, actual) {
        (["...", rest @ ..], _) => {
            (0..=actual.len()).any(|skipped| matches(rest, &actual[skipped..]))
        }
        ([first, rest @ ..], [line, others @ ..]) => {
            first.trim_end() == line.trim_end() && matches(rest, others)
        }
        _ => expected.is_empty() && actual.is_empty(),
    }
}

#[test]
fn the_commands_in_the_manual_print_what_it_shows() {
    if !have_library("c") {
        return;
    }
    let bin = Path::new(L3).parent().unwrap();
    let mut mismatches = Vec::new();
    let mut commands = 0;
    for (path, text) in pages() {
        let folder = Folder::new();
        std::os::unix::fs::symlink(project("examples"), folder.path("examples")).unwrap();
        for (info, body) in text
            .split("\n```")
            .skip(1)
            .step_by(2)
            .filter_map(|block| block.split_once('\n'))
        {
            if let Some((_, name)) = info.split_once(" file=") {
                folder.write(name, format!("{body}\n"));
            }
            if info != "console" {
                continue;
            }
            for session in format!("\n{body}").split("\n$ ").skip(1) {
                let lines: Vec<_> = session.lines().collect();
                let printed = folder
                    .run(
                        "sh",
                        &[
                            "-c",
                            &format!("PATH={bin:?}:$PATH; exec 2>&1; {}", lines[0]),
                        ],
                    )
                    .stdout;
                commands += 1;
                if !matches(&lines[1..], &printed.trim_end().lines().collect::<Vec<_>>()) {
                    mismatches.push(format!(
                        "{} shows\n$ {session}\nbut that prints\n{printed}",
                        path.display()
                    ));
                }
            }
        }
    }
    assert!(
        mismatches.is_empty() && commands > 0,
        "{}",
        mismatches.join("\n")
    );
}

#[test]
fn every_link_leads_to_a_file_and_every_page_is_listed() {
    let readme = fs::read_to_string(project("README.md")).unwrap();
    for (path, text) in pages() {
        let prose: String = text.split('`').step_by(2).collect();
        for target in prose
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split([')', '#']).next())
        {
            assert!(
                target.contains("://") || path.parent().unwrap().join(target).exists(),
                "{path:?}: {target}"
            );
        }
        if let Ok(name) = path.strip_prefix(project("docs")) {
            assert_mentions(&readme, &[&format!("(docs/{})", name.display())]);
        }
    }
}

#[test]
fn the_release_archive_builds_its_examples_elsewhere() {
    if !have(&["python3", "tar"]) {
        return;
    }
    let folder = Folder::new();
    let script = project("scripts/release.py");
    let archive = folder
        .run(script, &["--binary", L3, "--out", ".", "--no-extension"])
        .succeeds();
    let listing = folder
        .run("tar", &["xvf", archive.trim(), "--strip-components=1"])
        .succeeds();
    assert_mentions(
        &listing,
        &[
            "bin/coin",
            "man1/l3.1",
            "completions/l3",
            "docs/tour.md",
            "boehm-gc/LICENSE",
            "/iced-x86-",
        ],
    );
    let programs = files_in("examples")
        .filter(|path| path.extension().is_some_and(|it| it != "in" && it != "out"));
    let report = folder
        .run("env", &["-i", "bin/l3", "test", "-d", "examples"])
        .succeeds();
    assert_mentions(
        &report,
        &[&format!("{} passed, 0 failed", programs.count())],
    );
    let searched = folder.shell("bin/cc0 -dx examples/search.c0").succeeds();
    assert_eq!(searched.as_bytes(), folder.read("examples/search.out"));
}
