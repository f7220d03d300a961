//! `-g`: scripted gdb sessions, and the call stacks of run-time errors.

use l3::target::Target;

use crate::support::{Folder, assert_mentions, assert_readelf_accepts, finish, have, project};

/// The ways to make `program` from a source, whose name and flags stand for `{}`. GNU as's
/// flag for the target stands for `{as}`.
const DIRECT: &[&str] = &["l3 build -g {} -o program"];
const THROUGH_TEXT: &[&str] = &["l3 build -g {} -o a.s", "l3 link a.s -o program"];
const THROUGH_GNU_AS: &[&str] = &[
    "l3 build -g {} -o a.s",
    "as {as} a.s -o a.o",
    "l3 link a.o -o program",
];

/// A folder with the files of `fixtures/debug`, and `program` built from one of them.
fn built(target: Target, route: &[&str], file: &str, flags: &str) -> Folder {
    let folder = Folder::new();
    for entry in project("fixtures/debug").read_dir().unwrap() {
        let entry = entry.unwrap();
        let contents = std::fs::read(entry.path()).unwrap();
        folder.write(entry.file_name().to_str().unwrap(), contents);
    }
    for line in route {
        let command = line
            .replace("{}", &format!("--target {target} {flags} {file}"))
            .replace("{as}", &format!("--{}", 8 * target.word_bytes()));
        folder.shell(&command).succeeds();
    }
    folder
}

/// Runs each command, and requires its phrases, in order, in what gdb answers.
#[track_caller]
fn session(folder: &Folder, script: &[(&str, &[&str])]) {
    let commands: String = script
        .iter()
        .map(|(command, _)| format!("echo <next>\n{command}\n"))
        .collect();
    folder.write("script", commands);
    let transcript = folder
        .run("gdb", &["-batch", "-nx", "-x", "script", "./program"])
        .succeeds();
    let answers: Vec<&str> = transcript.split("<next>").skip(1).collect();
    assert_eq!(answers.len(), script.len(), "{transcript}");
    for ((command, phrases), mut answer) in script.iter().zip(answers) {
        for phrase in *phrases {
            let Some((_, rest)) = answer.split_once(phrase) else {
                panic!("`{command}` did not give {phrase:?}:\n{transcript}");
            };
            answer = rest;
        }
    }
}

#[test]
fn gdb_steps_through_unoptimised_code_and_prints_its_variables() {
    if !have(&["gdb", "as", "readelf"]) {
        return;
    }
    for target in Target::ALL {
        for route in [DIRECT, THROUGH_TEXT, THROUGH_GNU_AS] {
            let folder = built(target, route, "total.l3", "-O0");
            assert_readelf_accepts(&folder, "program");
            let script: &[(&str, &[&str])] = &[
                ("break total.l3:30", &[]),
                ("run", &["main () at total.l3:30", "done = true;"]),
                ("print done", &["= false"]),
                ("next", &["31\t"]),
                (
                    "info locals",
                    &[
                        "offset = 0, size = 3}",
                        "node = {value = 7",
                        "boxed = 7",
                        "done = true",
                    ],
                ),
                ("print *numbers.base@3", &["= {0, 42, 0}"]),
                ("print node.next.base->value", &["= 7"]),
                ("break pick if at == 1", &[]),
                ("continue", &["pick (numbers=..., at=1) at total.l3:6"]),
                ("next 2", &["8\t"]),
                ("print found", &["= 42"]),
                (
                    "bt",
                    &[
                        "#0  pick",
                        "#1 ",
                        "count=3) at total.l3:15",
                        "#2 ",
                        "main () at total.l3:31",
                    ],
                ),
                ("up", &["total.l3:15"]),
                ("print i", &["= 1"]),
            ];
            session(&folder, script);
        }
    }
}

#[test]
fn gdb_sees_inlined_calls() {
    if !have(&["gdb", "as", "readelf"]) {
        return;
    }
    for target in Target::ALL {
        for route in [DIRECT, THROUGH_TEXT, THROUGH_GNU_AS] {
            let folder = built(target, route, "total.l3", "-O2");
            assert_readelf_accepts(&folder, "program");
            let stack = [
                "#0  pick () at total.l3:7",
                "total () at total.l3:15",
                "main () at total.l3:31",
            ];
            session(
                &folder,
                &[
                    ("break pick", &[]),
                    ("run", &["total.l3:7"]),
                    ("bt", &stack),
                ],
            );
        }
    }
}

#[test]
fn gdb_finds_the_variable_that_is_in_scope_in_each_language() {
    if !have(&["gdb"]) {
        return;
    }
    for target in Target::ALL {
        let script: &[(&str, &[&str])] = &[
            ("break 6 if i == 3", &[]),
            ("break 9", &[]),
            ("run", &["scopes.c0:6"]),
            ("print *squares@4", &["= {0, 1, 4, 0}"]),
            ("continue", &["scopes.c0:9"]),
            ("print i", &["= 10"]),
            ("next", &[]),
            ("print *p", &["= {x = 10, seen = false}"]),
        ];
        session(&built(target, DIRECT, "scopes.c0", "-O0"), script);

        let script: &[(&str, &[&str])] = &[
            ("break inner", &[]),
            ("run", &["inner (n=2) at nested.prev:8"]),
            ("print big", &["= 5000000000"]),
            ("up", &["nested.prev:3"]),
            ("print letter", &["97", "'a'"]),
            ("print pair", &["= {items = {0, 3}, flag = false}"]),
        ];
        session(&built(target, DIRECT, "nested.prev", "-O0"), script);

        let script: &[(&str, &[&str])] = &[
            ("break add", &[]),
            ("run", &["add (n=7)"]),
            ("print count", &["= 100"]),
        ];
        session(&built(target, DIRECT, "globals.tinyc", "-O0"), script);
    }
}

#[test]
fn gdb_shows_a_pointer_after_its_last_use() {
    if !have(&["gdb"]) {
        return;
    }
    for target in Target::ALL {
        let source = "int main() {
        int[] a = alloc_array(int, 2);
        a[1] = 42;
        int n = a[1];
        int[] b = alloc_array(int, n);
        return b[0];
    }";
        let folder = Folder::with(&[("late.c0", source)]);
        folder
            .shell(&format!(
                "l3 build --target {target} -g -O0 late.c0 -o program"
            ))
            .succeeds();
        let script: &[(&str, &[&str])] = &[
            ("break 6", &[]),
            ("run", &["late.c0:6"]),
            ("print *a@2", &["= {0, 42}"]),
        ];
        session(&folder, script);
    }
}

#[test]
fn a_run_time_error_prints_the_calls_that_led_to_it() {
    for target in Target::ALL {
        let expected = "total.l3:7: index 3 is out of bounds for size 3
  at pick (total.l3:7)
  at total (total.l3:15)
  at main (total.l3:31)
";
        for level in ["-O0", "-O2"] {
            for route in [DIRECT, THROUGH_TEXT] {
                assert_eq!(
                    built(target, route, "total.l3", level)
                        .run("./program", &[])
                        .stderr,
                    expected
                );
            }
        }
    }
}

#[test]
fn a_call_stack_crosses_files_and_names_the_caller_of_the_library() {
    for target in Target::ALL {
        let main = "int twice(x : int) foreign\nint read_int() foreign\nvoid main() {\n    twice(read_int());\n}\n";
        let library = "int twice(x : int) {\n    return 2 * tenth(x);\n}\nint tenth(x : int) { return 10 / x; }\n";
        let folder = Folder::with(&[("main.l3", main), ("library.l3", library)]);
        for level in ["-O0", "-O2"] {
            folder
                .l3(&[
                    "build",
                    "--target",
                    target.name(),
                    "-g",
                    level,
                    "main.l3",
                    "library.l3",
                ])
                .succeeds();
            let stack = |input| {
                let stderr = finish(&mut folder.command("./main", &[]), input).stderr;
                let (_message, stack) = stderr.split_once('\n').unwrap();
                stack.to_owned()
            };
            assert_eq!(
                stack(b"0"),
                "  at tenth (library.l3:4)\n  at twice (library.l3:2)\n  at main (main.l3:4)\n"
            );
            assert_eq!(stack(b"x"), "  at main (main.l3:4)\n");
        }
    }
}

#[test]
fn gdb_unwinds_from_inside_the_runtime() {
    if !have(&["gdb"]) {
        return;
    }
    for target in Target::ALL {
        let folder = Folder::with(&[(
            "zero.c0",
            "int tenth(int x) {\n    return 10 / x;\n}\nint main() { return tenth(0); }\n",
        )]);
        folder
            .l3(&[
                "build",
                "--target",
                target.name(),
                "-g",
                "-O0",
                "zero.c0",
                "-o",
                "program",
            ])
            .succeeds();
        session(
            &folder,
            &[
                ("run", &["SIGFPE"]),
                ("bt", &["tenth (x=0) at zero.c0:2", "main () at zero.c0:4"]),
            ],
        );
    }
}

#[test]
fn gdb_stops_at_a_run_time_error_even_on_the_signal_stack() {
    if !have(&["gdb"]) {
        return;
    }
    for target in Target::ALL {
        let script: &[(&str, &[&str])] = &[
            ("break _l3_error", &[]),
            ("run", &["_l3_error"]),
            ("bt", &["pick (", "total.l3:7", "main () at total.l3:31"]),
        ];
        session(&built(target, DIRECT, "total.l3", "-O0"), script);

        let endless = "int f(n : int) {\n return 1 / f(n + 1);\n}\nvoid main() { f(0); }";
        let folder = Folder::with(&[("endless.l3", endless)]);
        let build = format!("l3 build --target {target} -g -O0 endless.l3 -o program");
        folder.shell(&build).succeeds();
        let script: &[(&str, &[&str])] = &[
            ("break _l3_error", &[]),
            ("run", &["SIGSEGV"]),
            ("continue", &["_l3_error"]),
            (
                "bt 12",
                &["<signal handler called>", " f (", "endless.l3:2"],
            ),
        ];
        session(&folder, script);
    }
}

#[test]
fn a_breakpoint_on_a_line_that_allocates_is_hit_once() {
    if !have(&["gdb"]) {
        return;
    }
    for target in Target::ALL {
        let source = "struct node { int value; struct node* next; };
    int main() {
        int* count = alloc(int);
        struct node* node = alloc(struct node);
        return *count + node->value;
    }";
        let folder = Folder::with(&[("a.c0", source)]);
        let build = format!("l3 build --target {target} -g -O0 a.c0 -o program");
        folder.shell(&build).succeeds();
        let script: &[(&str, &[&str])] = &[
            ("break 3", &[]),
            ("break 4", &[]),
            ("run", &["a.c0:3"]),
            ("continue", &["a.c0:4"]),
            ("continue", &["exited normally"]),
        ];
        session(&folder, script);
    }
}

#[test]
fn gdb_shows_the_values_of_c1() {
    if !have(&["gdb", "readelf"]) {
        return;
    }
    for target in Target::ALL {
        let folder = built(target, DIRECT, "values.c1", "-O0");
        assert_readelf_accepts(&folder, "program");
        let script: &[(&str, &[&str])] = &[
            ("break 33", &[]),
            ("run", &["values.c1:33"]),
            ("print unset", &["\"\""]),
            ("print *entry", &["\"kiwi\", value = 0x", "'k'}"]),
            ("print *(int *) entry->value", &["= 42"]),
            ("print *(int *) values[1].address", &["= 42"]),
            ("break share", &[]),
            ("continue", &["share (text=", "\"kiwi\") at values.c1:16"]),
            ("frame function apply", &["values.c1:20"]),
            ("print measure", &["(measure_fn *)", "share.descriptor>"]),
        ];
        session(&folder, script);
    }
}

#[test]
fn gdb_names_the_file_of_each_frame_and_steps_over_a_library() {
    if !have(&["gdb", "as", "readelf"]) {
        return;
    }
    for target in Target::ALL {
        for route in [DIRECT, THROUGH_TEXT, THROUGH_GNU_AS] {
            let folder = built(target, route, "party.c0", "-O0 -d");
            assert_readelf_accepts(&folder, "program");
            let script: &[(&str, &[&str])] = &[
                ("break share", &[]),
                (
                    "run",
                    &["share (total=12, people=2) at shares.c0:7", "abs(people)"],
                ),
                (
                    "bt",
                    &[
                        "share.contract (total=12, people=2) at shares.c0",
                        "party.c0:6",
                    ],
                ),
                ("step", &["8\t    return each;"]),
                ("info functions ^share$", &["File shares.c0:\n3:"]),
            ];
            session(&folder, script);

            let script: &[(&str, &[&str])] = &[
                ("break share", &[]),
                ("run", &[]),
                (
                    "bt",
                    &["share () at shares.c0:7\n#1  main () at party.c0:6"],
                ),
            ];
            session(&built(target, route, "party.c0", "-O2 -d"), script);
        }
    }
}

#[test]
fn a_call_stack_names_each_file_and_leaves_out_wrappers_and_dispatchers() {
    for target in Target::ALL {
        let party = "shares.c0:7: division by zero
  at share (shares.c0:7)
  at main (party.c0:6)
";
        let values = "values.c1:16: division by zero
  at share (values.c1:16)
  at apply (values.c1:20)
  at main (values.c1:35)
";
        for (file, expected) in [("party.c0", party), ("values.c1", values)] {
            for flags in ["-O0", "-O2", "-O0 -d", "-O2 -d"] {
                for route in [DIRECT, THROUGH_TEXT] {
                    let stderr = built(target, route, file, flags)
                        .run("./program", &[])
                        .stderr;
                    assert_eq!(stderr, expected, "{flags}");
                }
            }
        }
    }
}

#[test]
fn each_kind_of_run_time_error_names_its_own_file() {
    for target in Target::ALL {
        for (body, message) in [
            ("return 1 / (n + 1);", "first.c0:3: division by zero"),
            ("return alloc_array(int, n)[0];", "first.c0:3: "),
            ("return char_ord(char_chr(n));", "first.c0:3: "),
            ("return f(n + 1) / f(n + 2);", "second.c0: stack overflow"),
        ] {
            let first = format!("#use <string>\nint f(int n) {{\n{body}\n}}\n");
            let second = "int main() { return f(-1); }";
            let folder = Folder::with(&[("first.c0", &first), ("second.c0", second)]);
            // The same file again, now after the main file rather than before it.
            folder.write("third.c0", format!("#use \"first.c0\"\n{second}"));
            for (sources, main) in [("first.c0 second.c0", "second"), ("third.c0", "third")] {
                for level in ["-O0", "-O2"] {
                    let build = format!("l3 build --target {target} {level} {sources} -o program");
                    folder.shell(&build).succeeds();
                    let stderr = folder.run("./program", &[]).stderr;
                    let expected = message.replace("second", main);
                    assert!(stderr.starts_with(&expected), "{build}: {stderr}");
                }
            }
        }
    }
}

#[test]
fn assembly_text_quotes_the_lines_of_each_file() {
    for target in Target::ALL {
        let folder = built(target, &["l3 build {} -o a.s"], "party.c0", "-O0");
        let text = String::from_utf8(folder.read("a.s")).unwrap();
        let quotes = [
            "# 6: sum += share(12, people);",
            "# shares.c0:7: int each = total / abs(people);",
        ];
        assert_mentions(&text, &quotes);
    }
}
