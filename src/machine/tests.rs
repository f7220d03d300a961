//! The machine at limits that are small enough to reach at once, with and without an observer, and
//! with pauses.

use super::execution::Execution;
use super::host::Recorder;
use super::linkage::link;
use super::state::{Event, Focus, Observer, State};
use super::trace::{self, Format, Notation, Selection, Style};
use super::{Exit, File, Host, Limits, Transcript};
use crate::front::{self, Language};
use crate::fuzz::{self, Case};
use crate::source::Source;
use crate::tree::{Program, StmtKind};

const SMALL: Limits = Limits {
    stack: 1 << 20,
    heap: 1 << 20,
    fuel: 10_000_000,
};

fn with_file<T>(name: &str, text: &str, work: impl FnOnce(File) -> T) -> T {
    let source = Source::new(name.into(), text.into());
    let program = front::analyse(&source, &front::Options::default())
        .unwrap()
        .program
        .unwrap();
    work(File {
        source: &source,
        program: &program,
    })
}

/// How a C0 program ends, and all that it prints.
fn outcome(text: &str) -> (Exit, String) {
    let Transcript {
        exit,
        stdout,
        stderr,
    } = with_file("a.c0", text, |file| Transcript::of(file, SMALL).unwrap());
    (exit, String::from_utf8([stdout, stderr].concat()).unwrap())
}

#[test]
fn runaway_recursion_is_a_stack_overflow() {
    let ended = outcome("int main() { return 1 + main(); }");
    assert_eq!(
        ended,
        (Exit::Signal(libc::SIGUSR2), "a.c0: stack overflow\n".into())
    );
}

#[test]
fn runaway_allocation_is_out_of_memory() {
    let ended = outcome(
        "struct n { struct n* next; };
        int main() { struct n* l = NULL; while (true) { \
        struct n* n = alloc(struct n); n->next = l; l = n; } return 0; }",
    );
    assert_eq!(
        ended,
        (
            Exit::Signal(libc::SIGUSR2),
            "a.c0:2: out of memory\n".into()
        )
    );
}

#[test]
fn an_endless_loop_runs_out_of_fuel() {
    assert_eq!(
        outcome("int main() { while (true) {} return 0; }"),
        (Exit::Unfinished, String::new())
    );
}

/// Each call of `churn` allocates rings worth many times the limit, while the only pointer to an
/// array is an argument, an operand, an array being indexed, or the target of an assignment.
#[test]
fn garbage_goes_and_what_a_frame_holds_stays() {
    let ended = outcome(
        "struct n { struct n* next; };
        int churn() { for (int i = 0; i < 100000; i++) { struct n* n = alloc(struct n); n->next = n; } return 0; }
        int[] make(int v) { int[] a = alloc_array(int, 1); a[0] = v; return a; }
        int[] late(int v) { churn(); return make(v); }
        int first(int[] a, int zero) { return a[zero]; }
        int forget(int[][] box) { box[0] = make(0); return churn(); }
        int main() {
            int[][] box = alloc_array(int[], 1);
            box[0] = make(1);
            box[0][0] += forget(box);
            return first(make(20), churn()) + make(300)[churn()] + (make(0) == late(0) ? 0 : 4000);
        }",
    );
    assert_eq!(ended, (Exit::Status(0), "4320\n".into()));
}

#[test]
fn the_clock_is_the_hosts() {
    let text =
        "int time_ms() foreign void sleep_ms(n : int) foreign void print_int(i : int) foreign
        void main() { sleep_ms(5); time_ms(); sleep_ms(86400000); print_int(time_ms()); }";
    let transcript = with_file("a.l3", text, |file| Transcript::of(file, SMALL).unwrap());
    assert_eq!(transcript.stdout, b"86400000");
}

/// The same program, with a `ReturnStatus` for the `return` of each function.
fn returning_status(program: &Program) -> Program {
    let mut program = program.clone();
    for stmt in program.stmts.items_mut() {
        if let StmtKind::Return(Some(value)) = stmt.kind {
            stmt.kind = StmtKind::ReturnStatus(value);
        }
    }
    program
}

#[test]
fn only_the_outermost_call_returns_a_status() {
    let text = "int inner() { return 9; } int main() { inner(); return 256 + 7; }";
    with_file("a.c0", text, |file| {
        let program = &returning_status(file.program);
        let file = File { program, ..file };
        assert_eq!(Transcript::of(file, SMALL).unwrap().exit, Exit::Status(7));

        let (lines, _) = trace_of(file, Style::default(), FIRST_STATES);
        assert!(
            lines.ends_with(". |- 263 |> return(_)\nexit(263)\n"),
            "{lines}"
        );
    });
}

/// Counts the states that it sees.
struct Counter(u64);

impl Observer for Counter {
    const WATCHES: bool = true;

    fn state(&mut self, _: &State, _: Focus) -> bool {
        self.0 += 1;
        true
    }

    fn event(&mut self, _: &State, _: Event) {}
}

/// A run in single steps, with a pause after each `fuel`.
struct Stepped {
    transcript: Transcript,
    states: u64,
    pauses: u64,
}

fn stepped(file: File, fuel: u64) -> Stepped {
    let linked = link(&[file]).unwrap();
    let mut states = 0;
    let mut pauses = 0;
    let transcript = Transcript::record(|host| {
        let mut execution = Execution::new(&linked, host, SMALL, Counter(0));
        let mut exit = execution.resume(fuel)?;
        while exit == Exit::Unfinished {
            pauses += 1;
            exit = execution.resume(fuel)?;
        }
        states = execution.machine.observer.0;
        Ok(exit)
    });
    Stepped {
        transcript: transcript.unwrap(),
        states,
        pauses,
    }
}

#[test]
fn loops_and_calls_both_pause() {
    for text in [
        "int main() { int i = 0; while (i < 100) i++; return i; }",
        "int f(int n) { return n == 0 ? 0 : 1 + f(n - 1); } int main() { return f(100); }",
    ] {
        let run = with_file("a.c0", text, |file| stepped(file, 10));
        assert_eq!(run.transcript.stdout, b"100\n");
        assert!((9..=10).contains(&run.pauses), "{}", run.pauses);
    }
}

fn for_each_random_program(check: impl Fn(File, &str)) {
    for (seed, &language) in (0..60).zip(fuzz::LANGUAGES.iter().cycle()) {
        let case = Case::generated(language, seed);
        if !case.plan.calls_c {
            with_file(&case.name, &case.text, |file| check(file, &case.name));
        }
    }
}

#[test]
fn single_steps_and_pauses_change_nothing() {
    for_each_random_program(|file, name| {
        let expected = Transcript::of(file, SMALL).unwrap();
        if expected.exit == Exit::Unfinished {
            return;
        }
        let straight = stepped(file, SMALL.fuel);
        let paused = stepped(file, 1);
        assert_eq!(straight.transcript, expected, "{name}");
        assert_eq!(paused.transcript, expected, "{name}");
        assert_eq!(paused.states, straight.states, "{name}");
    });
}

const FIRST_STATES: Selection = Selection {
    from: None,
    steps: 400,
    last: None,
};

/// In ASCII.
fn trace_of(file: File, style: Style, selection: Selection) -> (String, Transcript) {
    let format = Format {
        ascii: true,
        json: false,
    };
    let mut lines = Vec::new();
    let print = |host: &mut dyn Host| {
        Ok(trace::print(file, host, style, selection, &mut lines, format)?.exit)
    };
    let transcript = Transcript::record(print).unwrap();
    (String::from_utf8(lines).unwrap(), transcript)
}

fn styles(file: File) -> Vec<Style> {
    let language = Language::of(file.source).unwrap();
    let lectures = Style {
        notation: Notation::C0,
        is_c0: language.family() == Language::C0,
    };
    let mut styles = vec![lectures];
    if language == Language::L3 {
        styles.push(Style {
            notation: Notation::L3,
            ..lectures
        });
    }
    styles
}

/// This holds `elaborate` to the meaning of the program.
#[test]
fn a_trace_ends_as_the_run_does_and_can_be_ascii() {
    let end = Selection {
        steps: 30_000,
        last: Some(20),
        ..FIRST_STATES
    };
    for_each_random_program(|file, name| {
        let run = Transcript::of(file, SMALL).unwrap();
        for style in styles(file) {
            let (lines, traced) = trace_of(file, style, end);
            assert!(!lines.is_empty() && lines.is_ascii(), "{name}");
            assert!(traced.stdout.is_empty(), "{name}");
            if traced.exit != Exit::Unfinished {
                assert_eq!(
                    (traced.exit, &traced.stderr),
                    (run.exit, &run.stderr),
                    "{name}"
                );
            }
        }
    });
}

#[test]
fn the_last_states_are_the_end_of_the_whole_trace_and_make_a_page() {
    let end = Selection {
        last: Some(100),
        ..FIRST_STATES
    };
    for_each_random_program(|file, name| {
        for style in styles(file) {
            let (whole, _) = trace_of(file, style, FIRST_STATES);
            let (last, _) = trace_of(file, style, end);
            assert!(whole.ends_with(&last), "{name}");
            assert_eq!(
                last.lines().count(),
                whole.lines().count().min(100),
                "{name}"
            );
            let (traced, _) = trace::page(file, &mut Recorder::default(), style, end).unwrap();
            assert_eq!(traced.shown.end, whole.lines().count() as u64, "{name}");
        }
    });
}
