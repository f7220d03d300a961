//! What a program must do, according to the abstract machine.

use anyhow::Result;

use super::build;
use super::case::Case;
use super::plan::Oracle;
use crate::driver::Input;
use crate::front::Language;
use crate::harness::{Captured, End};
use crate::machine::{self, Exit, Limits, Transcript};

/// Far below an executable's, so that a program within them cannot run out of anything there.
const LIMITS: Limits = Limits {
    stack: 4 << 20,
    heap: 64 << 20,
    fuel: 500_000,
};

/// What any compiler for the language must make of a program.
pub enum Meaning {
    /// With our first error.
    Invalid(String),
    Runs(Captured),
}

impl Meaning {
    /// `None` if the machine cannot say.
    pub fn of(case: &Case) -> Option<Self> {
        match build::check(case) {
            Ok(checked) => {
                let ran = interpret(&checked).ok()?;
                is_conclusive(&ran, Oracle::Machine).then_some(Self::Runs(ran))
            }
            Err(rejection) => Some(Self::Invalid(rejection.first_error?)),
        }
    }

    /// Whether both programs are valid, or both have the same error.
    pub fn is_like(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Invalid(error), Self::Invalid(other)) => error == other,
            (Self::Runs(_), Self::Runs(_)) => true,
            _ => false,
        }
    }
}

pub fn interpret(input: &Input) -> Result<Captured> {
    let checked = input.checked().expect("`check` gives a source");
    let file = machine::File {
        source: &checked.source,
        program: &checked.program,
    };
    let transcript = Transcript::of(file, LIMITS)?;
    let end = match transcript.exit {
        Exit::Unfinished => End::TimedOut,
        Exit::Status(status) => End::Status(status.into()),
        Exit::Signal(signal) => End::Signal(signal),
    };
    Ok(Captured {
        end,
        stdout: transcript.stdout,
        stderr: transcript.stderr,
    })
}

/// Whether the oracle's run kept within its limits.
pub fn is_conclusive(ran: &Captured, oracle: Oracle) -> bool {
    let stderr = String::from_utf8_lossy(&ran.stderr);
    let has_overflowed = oracle != Oracle::Runaway && stderr.contains("stack overflow");
    !(ran.end.is_limit() || has_overflowed || stderr.contains("out of memory"))
}

/// Whether an L3 program does something else if its ints and bools do not start as zero. With us
/// they do, but the language's own reference allows any value, so another compiler may differ by
/// rights. It expects a line for each `var`, as the generator writes them.
pub fn depends_on_unset_variables(case: &Case, meaning: &Meaning) -> bool {
    let (Language::L3, Meaning::Runs(ran)) = (case.language, meaning) else {
        return false;
    };
    let mut text = String::new();
    let mut assignments = String::new();
    for line in case.text.lines() {
        match line
            .trim()
            .strip_prefix("var ")
            .map(|rest| rest.split_once(" : "))
        {
            Some(Some((name, "int;"))) => assignments += &format!("{name} = 1234567891; "),
            Some(Some((name, "bool;"))) => assignments += &format!("{name} = true; "),
            Some(_) => {}
            None => text += &std::mem::take(&mut assignments),
        }
        text += line;
        text += "\n";
    }
    match Meaning::of(&Case {
        text,
        ..case.clone()
    }) {
        Some(Meaning::Runs(other)) => other != *ran,
        Some(Meaning::Invalid(_)) => false,
        None => true,
    }
}

#[cfg(test)]
mod tests {
    use super::{Case, Language, Meaning, depends_on_unset_variables};

    fn depends(case: &Case) -> bool {
        depends_on_unset_variables(case, &Meaning::of(case).unwrap())
    }

    #[test]
    fn a_portable_program_sets_its_variables() {
        let text = "void exit(n : int) foreign\nvoid main() {\n  var x : int;\n  exit(x);\n}\n";
        assert!(depends(&Case::without_plan(
            "a.l3".into(),
            Language::L3,
            text.into()
        )));
        for seed in 0..30 {
            assert!(!depends(&Case::portable(Language::L3, seed)), "seed {seed}");
        }
    }
}
