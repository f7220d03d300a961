//! The limits of a whole build, past the front end: large programs work, and larger ones are
//! refused.

use crate::support::{Finished, Folder, L3};

/// Builds with 4 GB of address space and two minutes of processor time, far less than quadratic
/// work would need.
fn build_under_caps(folder: &Folder, level: &str) -> Finished {
    folder.run(
        "sh",
        &[
            "-c",
            "ulimit -v 4000000 && ulimit -t 120 && exec \"$0\" build a.l3 -w \"$1\"",
            L3,
            level,
        ],
    )
}

fn program(body: &str) -> Folder {
    let library = "void print_int(i : int) foreign int arg_int(i : int) foreign";
    Folder::with(&[(
        "a.l3",
        &format!("{library} void main() {{ var x : int; x = arg_int(0); {body} }}"),
    )])
}

#[test]
fn chains_of_100_000_links_build_and_run() {
    let sum = format!("print_int(x{});", " + x".repeat(99_999));
    let choice: String = (0..100_000)
        .map(|n| format!("if (x == {n}) print_int({}); else ", n + 1))
        .collect();
    for (body, argument, expected) in [
        (sum, "3", "300000"),
        (choice + "print_int(0);", "99998", "99999"),
    ] {
        let folder = program(&body);
        for level in ["-O0", "-O2"] {
            build_under_caps(&folder, level).succeeds();
            assert_eq!(folder.run("./a", &[argument]).succeeds(), expected);
        }
    }
}

#[test]
fn a_frame_past_the_limit_is_refused() {
    let names = |prefix: &str, count| {
        (0..count)
            .map(|n| format!("{prefix}{n}"))
            .collect::<Vec<_>>()
    };
    let (fields, variables) = (names("f", 32).join(" : int; "), names("v", 70_000));
    let uses: String = variables
        .iter()
        .map(|name| format!("{name}.f1 = 1; "))
        .collect();
    let text = format!(
        "struct s {{ {fields} : int; }}; void main() {{ var {} : s; {uses} }}",
        variables.join(", ")
    );
    build_under_caps(&Folder::with(&[("a.l3", &text)]), "-O0")
        .fails(1, &["the frame of `main", "limit"]);
}

/// The cap has room for the stack and one such array, but not for two.
#[test]
fn an_array_declared_in_a_loop_is_dead_before_the_next_is_made() {
    let program = "int main() {
        int sum = 0;
        for (int i = 1; i <= 5; i++) {
            int[] huge = alloc_array(int, 100000000);
            huge[99999999] += i;
            sum += huge[99999999];
        }
        return sum;
    }";
    let folder = Folder::with(&[("a.c0", program)]);
    for level in ["-O0", "-O2"] {
        folder.l3(&["build", level, "a.c0"]).succeeds();
        assert_eq!(
            folder
                .run("sh", &["-c", "ulimit -v 900000 && exec ./a"])
                .succeeds(),
            "15\n",
            "{level}"
        );
    }
}

/// Each variable would need a parameter at each join, if the optimiser had no budget for those.
#[test]
fn many_variables_across_many_joins_build_in_linear_space() {
    let each = |part: fn(u32) -> String| (0..10_000).map(part).collect::<String>();
    let declarations = each(|n| format!("var v{n} : int; "));
    let choice = each(|n| format!("if (x == {}) v{n} = {n}; else ", 3 * n));
    let sum = each(|n| format!("x += v{n}; "));
    let text = format!(
        "void print_int(i : int) foreign int arg_int(i : int) foreign
        void main() {{ var x : int; {declarations} x = arg_int(0); {choice} x = 0; {sum} print_int(x); }}"
    );
    let folder = Folder::with(&[("a.l3", &text)]);
    build_under_caps(&folder, "-O2").succeeds();
    assert_eq!(folder.run("./a", &["27000"]).succeeds(), "36000");
}
