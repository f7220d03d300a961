//! The machine at limits that are small enough to reach at once, and with and without an observer.

use clap::ValueEnum;

use super::state::{Event, Focus, Observer, State};
use super::trace::{Format, trace};
use super::{Exit, File, Limits, Transcript, run_observed};
use crate::front::{self, Language};
use crate::fuzz::Case;
use crate::source::Source;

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

/// Each call of `churn` allocates rings worth many times the limit, while the only pointer to an array is an argument,
/// an operand, an array being indexed, or the target of an assignment.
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

struct Bystander;

impl Observer for Bystander {
    const WATCHES: bool = true;

    fn state(&mut self, _: &State, _: Focus) -> bool {
        true
    }

    fn event(&mut self, _: &State, _: Event) {}
}

#[test]
fn single_steps_end_as_the_short_cuts_do_and_can_be_printed() {
    for (seed, &language) in (0..60).zip(Language::value_variants().iter().cycle()) {
        let case = Case::generated(language, seed);
        with_file(&case.name, &case.text, |file| {
            let stepped =
                Transcript::record(|host| run_observed(&[file], host, SMALL, Bystander)).unwrap();
            assert_eq!(
                stepped,
                Transcript::of(file, SMALL).unwrap(),
                "{}",
                case.name
            );
            let traced = Transcript::record(|host| {
                trace(
                    file,
                    host,
                    1000,
                    Format {
                        ascii: true,
                        json: false,
                    },
                )
            })
            .unwrap();
            assert!(
                traced.stdout.is_ascii() && [stepped.exit, Exit::Unfinished].contains(&traced.exit),
                "{}",
                case.name
            );
        });
    }
}
