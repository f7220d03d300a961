//! Seeded mutation tests of the front ends: any bytes give a program or a diagnostic, and never a
//! panic. A mutant that is accepted must also run on the machine, which trusts the tree that it is
//! given.

use clap::ValueEnum;
use fastrand::Rng;

use super::{Case, LANGUAGES};
use crate::front::{self, Language};
use crate::machine::{File, Limits, Transcript};
use crate::source::{MessageFormat, Source, Style};

const ORIGINALS: u64 = 40;
const MUTANTS_OF_EACH: u64 = 30;

/// What generated programs lack: comments, odd literals, other keywords, and text that is not ASCII
/// or not UTF-8.
const FRAGMENTS: &[u8] = b"/* */ // # ' \" \\ \0 \r \t \xff \xef\xbb\xbf \xe2\x88\x92 \xc2\xa0 0x 007 2147483649 \
    99999999999999999999 ++ -- -> . [ ] ( ) { } ; , : ? * & $ @ = typedef struct void foreign NULL null none main \
    return break continue else var typ fun arr rec ptr del new where assert alloc";

fn mutate(bytes: &mut Vec<u8>, random: &mut Rng) {
    let words: Vec<_> = bytes
        .split(|byte| !byte.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect();
    let word = random.choice(words).unwrap_or_default().to_vec();
    let start = random.usize(..=bytes.len());
    let some = start..bytes.len().min(start + random.usize(..40));
    let is_word = |byte: &&u8| byte.is_ascii_alphanumeric();
    let this_word = start - bytes[..start].iter().rev().take_while(is_word).count()
        ..start + bytes[start..].iter().take_while(is_word).count();
    let fragment = random
        .choice(Vec::from_iter(FRAGMENTS.split(|&byte| byte == b' ')))
        .unwrap_or_default()
        .to_vec();
    let (range, replacement) = match random.u32(..12) {
        0 => (start..bytes.len(), Vec::new()),
        1 => (some, Vec::new()),
        2 => (start..start, bytes[some].repeat(random.usize(1..50))),
        3 => (start..bytes.len().min(start + 1), vec![random.u8(..)]),
        4 | 5 => (start..start, fragment),
        6 | 7 => (this_word, fragment),
        _ => (this_word, word),
    };
    bytes.splice(range, replacement);
}

/// Whether the bytes are a program.
fn is_accepted(bytes: Vec<u8>, language: Language) -> bool {
    let source = Source::decode("mutant".into(), bytes);
    let options = front::Options {
        language: Some(language),
        ..Default::default()
    };
    let Ok(analysis) = front::analyse(&source, &options) else {
        return false;
    };
    for &format in MessageFormat::value_variants() {
        let messages = analysis.messages(
            &source,
            Style {
                format,
                color: false,
            },
        );
        assert!(
            analysis.program.is_some() || messages.contains("mutant"),
            "no located error for:\n{}",
            source.text()
        );
    }
    let Some(program) = &analysis.program else {
        return false;
    };
    // It may well lack a `main` now, or call what no library has.
    drop(Transcript::of(
        File {
            source: &source,
            program,
        },
        Limits {
            stack: 1 << 20,
            heap: 1 << 20,
            fuel: 10_000,
        },
    ));
    true
}

#[test]
fn any_bytes_give_a_program_or_a_diagnostic() {
    for language in LANGUAGES {
        let mut accepted = 0;
        for seed in 0..ORIGINALS {
            let original = Case::generated(language, seed).without_c().text;
            let mut random = Rng::with_seed(seed);
            for _ in 0..MUTANTS_OF_EACH {
                let mut bytes = original.clone().into_bytes();
                for _ in 0..random.u32(1..=3) {
                    mutate(&mut bytes, &mut random);
                }
                let verdict = std::panic::catch_unwind(|| is_accepted(bytes.clone(), language));
                accepted += u64::from(
                    verdict.unwrap_or_else(|_| panic!("on:\n{}", String::from_utf8_lossy(&bytes))),
                );
            }
        }
        assert!(
            (1..ORIGINALS * MUTANTS_OF_EACH / 2).contains(&accepted),
            "{accepted} {language:?} mutants are accepted"
        );
    }
}
