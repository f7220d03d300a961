//! Sweeps iced-x86's table of instructions against GNU as. In both modes, each sample must give the
//! same bytes, or be refused by both. With `--nocapture` this prints the counts.

mod samples;

use std::io::Write;
use std::path::Path;
use std::process::Command;

use l3_asm::{Disassembler, Mode, Syntax};
use object::{Object, ObjectSection, ObjectSymbol};
use rustc_hash::FxHashMap;

/// The version of GNU as whose every difference is explained below. Others have their own quirks.
const STUDIED_VERSION: &str = " 2.40";
/// How many samples may differ with another version.
const MAX_UNEXPLAINED: usize = 500;

/// The samples, by how they start, on which we choose to differ. In each case only one of the two
/// assemblers takes it.
const EXPLAINED: [(&[&str], &str); 7] = [
    (
        &["callw .", "data16 j"],
        "a 16-bit branch would cut the address short",
    ),
    (
        &["pushw $0x"],
        "GNU as drops the upper bits, with a warning",
    ),
    (
        &["rdfsbase", "rdgsbase", "wrfsbase", "wrgsbase"],
        "GNU as takes these in 32-bit code, where they trap",
    ),
    (
        &["rdrand", "rdseed"],
        "clang writes these with a suffix, as it does the four above",
    ),
    (
        &["frstpm", "movsxd 0x"],
        "only the 80287 had the one, and the other is left out with a 16-bit destination",
    ),
    (
        &["pcmpestril", "pcmpestrml", "sysexitl", "prefetchit"],
        "we take these in 32-bit code too, where they are valid",
    ),
    (
        &["bnd"],
        "we take MPX's operands with 32-bit registers in 64-bit code too",
    ),
];

#[test]
fn every_form_assembles_as_with_gnu_as() {
    let Some(version) = gnu_as_version() else {
        // The test harness would swallow what `eprintln!` prints.
        _ = std::io::stderr().write_all(b"skipping a test: it needs GNU as for x86\n");
        return;
    };
    let (opcodes, samples) = samples::all();
    let samples: Vec<&str> = samples.iter().map(String::as_str).collect();
    let mut unexplained = Vec::new();
    for mode in Mode::ALL {
        let (mut alike, mut refused, mut unknown, mut different) = (0, 0, 0, 0);
        for (sample, theirs) in samples.iter().zip(with_gnu_as(mode, &samples)) {
            let ours = assemble(mode, sample);
            match (&ours, &theirs) {
                (Ok(ours), Ok(theirs)) if ours == theirs => alike += 1,
                (Err(_), Err(_)) => refused += 1,
                (Ok(_), Err(message)) if message.starts_with("no such instruction") => unknown += 1,
                _ => {
                    different += 1;
                    if ours.is_ok() == theirs.is_ok() || !is_explained(sample) {
                        unexplained.push(format!(
                            "{mode}: {sample}: ours {ours:02x?}, theirs {theirs:02x?}"
                        ));
                    }
                }
            }
        }
        println!(
            "{mode}: of {} samples of {opcodes} opcodes, {alike} are alike, {refused} are refused by both, \
             {unknown} are unknown to GNU as, and {different} differ",
            samples.len(),
        );
        assert!(alike > opcodes && refused > opcodes);
    }
    let allowed = if version.ends_with(STUDIED_VERSION) {
        0
    } else {
        MAX_UNEXPLAINED
    };
    assert!(unexplained.len() <= allowed, "{}", unexplained.join("\n"));
}

/// The disassembler has its own decoder for these.
#[test]
fn every_vector_form_is_listed_as_text_that_gives_it_back() {
    let (_, mut samples) = samples::all();
    samples.retain(|sample| sample.starts_with(['v', 'k', 't']));
    for mode in Mode::ALL {
        let accepted: Vec<_> = samples
            .iter()
            .filter(|sample| assemble(mode, sample).is_ok())
            .cloned()
            .collect();
        let object = l3_asm::assemble_for(mode, accepted.join("\n").as_bytes()).unwrap();
        let listing = Disassembler::new(&object, Syntax::Att)
            .unwrap()
            .list(None, |_| String::new());
        let rows: Vec<_> = listing
            .lines()
            .filter_map(|row| row.split('\t').nth(2))
            .collect();
        assert!(accepted.len() > 5000 && rows.len() == accepted.len());
        for (sample, row) in accepted.iter().zip(rows) {
            assert_eq!(
                assemble(mode, row),
                assemble(mode, sample),
                "{mode}: {sample} is listed as {row}"
            );
        }
    }
}

fn is_explained(sample: &str) -> bool {
    EXPLAINED
        .iter()
        .flat_map(|entry| entry.0)
        .any(|start| sample.starts_with(start))
}

/// The first line that it prints about itself.
fn gnu_as_version() -> Option<String> {
    let output = Command::new("as")
        .args(["--32", "--version"])
        .output()
        .ok()?;
    let line = String::from_utf8(output.stdout)
        .ok()?
        .lines()
        .next()?
        .to_owned();
    (output.status.success() && line.starts_with("GNU")).then_some(line)
}

fn assemble(mode: Mode, text: &str) -> Result<Vec<u8>, String> {
    match l3_asm::assemble_for(mode, text.as_bytes()) {
        Ok(object) => Ok(code(&object)),
        Err(error) => Err(error.message),
    }
}

fn code(object: &[u8]) -> Vec<u8> {
    let file = object::File::parse(object).unwrap();
    file.section_by_name(".text")
        .unwrap()
        .data()
        .unwrap()
        .to_vec()
}

/// The bytes of each line, or its error. One run finds the errors, and a second does without them.
fn with_gnu_as(mode: Mode, lines: &[&str]) -> Vec<Result<Vec<u8>, String>> {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let run = |text: String| {
        std::fs::write(folder.join("sweep.s"), text).unwrap();
        let class = format!("--{}", mode.address_size() as u8 * 8);
        let mut command = Command::new("as");
        command
            .args([&class, "-W", "sweep.s", "-o", "sweep.o"])
            .env("LC_ALL", "C")
            .current_dir(folder);
        command.output().unwrap()
    };
    let mut errors = FxHashMap::default();
    for message in String::from_utf8(run(lines.join("\n") + "\n").stderr)
        .unwrap()
        .lines()
    {
        if let Some((place, message)) = message.split_once(": Error: ") {
            let line: usize = place.trim_start_matches("sweep.s:").parse().unwrap();
            errors.insert(line - 1, message.to_owned());
        }
    }
    let mut text = String::new();
    for (index, line) in lines.iter().enumerate() {
        text += &format!(
            "at{index}: {}\n",
            if errors.contains_key(&index) {
                ""
            } else {
                line
            }
        );
    }
    let output = run(text + &format!("at{}:\n", lines.len()));
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );

    let object = std::fs::read(folder.join("sweep.o")).unwrap();
    let mut starts = vec![0; lines.len() + 1];
    for symbol in object::File::parse(&*object).unwrap().symbols() {
        if let Some(index) = symbol.name().unwrap().strip_prefix("at") {
            starts[index.parse::<usize>().unwrap()] = symbol.address() as usize;
        }
    }
    let code = code(&object);
    let outcome = |index| {
        errors
            .remove(&index)
            .map_or_else(|| Ok(code[starts[index]..starts[index + 1]].to_vec()), Err)
    };
    (0..lines.len()).map(outcome).collect()
}
