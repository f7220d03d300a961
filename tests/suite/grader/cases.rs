//! `l3 test --cases`: scores, the table of them, and recording what a solution prints.

use super::PRINT;
use crate::support::{Folder, assert_mentions};

/// A submission that reads `n`, runs `statement`, and prints twice `n`.
fn doubler(statement: &str) -> String {
    format!(
        "{PRINT}struct node {{ next : node*; }};\n\
         void main() {{ var i, n : int; var a, b : node*; n = read_int();\n{statement}\nprint_int(2 * n); }}"
    )
}

fn with_inputs() -> Folder {
    Folder::with(&[
        ("cases/01.in", "1"),
        ("cases/=2.in", "2"),
        ("right.l3", &doubler("")),
    ])
}

fn text(folder: &Folder, name: &str) -> String {
    String::from_utf8(folder.read(name)).unwrap()
}

#[test]
fn a_class_gets_its_scores_whatever_it_hands_in() {
    let folder = with_inputs();
    folder.write("cases/01.out", "2");
    folder.write("cases/=2.out", "4");
    for (name, statement) in [
        ("claims", "// expect: compile-error"),
        ("crashes", "n = n / (n - 2) * -1;"),
        ("floods", "while (n == 2) print_int(n);"),
        (
            "garbage",
            "for (i = 0; i < 200; i += 1) { a = alloc(100000, node); a[i].next = a; b = a; }",
        ),
        (
            "hogs",
            "while (n == 2) { a = alloc(1000, node); a->next = b; b = a; } n += size(b);",
        ),
        ("loops", "while (n == 2) {}"),
        ("wrong", "n = 1;"),
    ] {
        folder.write(&format!("in/{name}.l3"), doubler(statement));
    }
    folder.write("in/nothing.l3", "//test error\nno homework");
    folder.write("in/misnamed/sum.txt", doubler(""));
    let finished = folder
        .shell("l3 test in --cases cases -O0 --timeout 2 --memory 32M --csv a.csv --junit a.xml");
    assert_eq!(
        text(&folder, "a.csv"),
        "program,passed,total,case 01,case =2\n\
         in/claims.l3,2,2,pass,pass\n\
         in/crashes.l3,1,2,pass,wrong ending\n\
         in/floods.l3,1,2,pass,output limit\n\
         in/garbage.l3,2,2,pass,pass\n\
         in/hogs.l3,1,2,pass,memory limit\n\
         in/loops.l3,1,2,pass,time limit\n\
         in/nothing.l3,0,2,compile error,compile error\n\
         in/wrong.l3,1,2,pass,wrong output\n"
    );
    assert_mentions(
        &finished.stdout,
        &[
            "PASS in/claims.l3: 2/2\n",
            "FAIL in/hogs.l3: 1/2\n    case =2: ",
            "the memory limit is 32 MiB",
            "the output limit is 1 MiB",
            "FAIL in/nothing.l3: 0/2\n    every case: ",
            "2 passed, 6 failed\n",
        ],
    );
    assert_mentions(
        &text(&folder, "a.xml"),
        &[
            r#"tests="16" failures="7""#,
            r#"classname="in/hogs.l3" name="=2""#,
        ],
    );
    finished.fails(1, &["in/misnamed gets no score"]);
}

#[test]
fn a_c0_file_is_a_part_only_if_another_uses_it() {
    let folder = Folder::with(&[
        ("cases/a.out", "1\n"),
        (
            "in/ann.c0",
            "#use \"one.c0\"\nint main() { return one(); }\n",
        ),
        ("in/one.c0", "int one() { return 1; }\n"),
        ("in/bob.c0", "// to do\n"),
    ]);
    let report = folder.shell("l3 test in --cases cases --interpret").stdout;
    assert_mentions(
        &report,
        &[
            "PASS in/ann.c0: 1/1",
            "FAIL in/bob.c0: 0/1",
            "1 passed, 1 failed",
        ],
    );
}

#[test]
fn names_stay_text_in_a_spreadsheet() {
    let names = ["=1+1.l3", "@a,\"b\".l3", "-2.l3", "007", "é;\n.l3"];
    let folder = Folder::with(&names.map(|name| (name, "void main() {}")));
    let flags = [
        "test",
        "--interpret",
        "--lang",
        "l3",
        "--csv",
        "a.csv",
        "--",
    ];
    folder.l3(&[&flags[..], &names].concat()).succeeds();
    assert_eq!(
        text(&folder, "a.csv"),
        "\u{feff}program,passed,total,result\n\
         ./=1+1.l3,1,1,pass\n\
         \"./@a,\"\"b\"\".l3\",1,1,pass\n\
         ./-2.l3,1,1,pass\n\
         ./007,1,1,pass\n\
         \"é;\\n.l3\",1,1,pass\n"
    );
}

#[test]
fn recording_writes_only_what_is_missing_and_only_from_a_good_run() {
    let folder = with_inputs();
    folder.write("other.l3", doubler(""));
    folder
        .shell("l3 test right.l3 --cases cases")
        .fails(1, &["cases/01 has no .out", "--record"]);
    folder
        .shell("l3 test . --cases cases --record")
        .fails(2, &["one reference solution"]);

    folder.write("cases/01.out", "kept");
    folder.write("cases/bad.in", "no number");
    let finished = folder.shell("l3 test right.l3 --cases cases --record");
    assert_mentions(
        &finished.stdout,
        &[
            "recorded cases/=2.out",
            "case 01: wrong output",
            "case bad: ",
        ],
    );
    assert_eq!(
        [text(&folder, "cases/01.out"), text(&folder, "cases/=2.out")],
        ["kept", "4"]
    );
    assert!(!folder.path("cases/bad.out").exists());

    folder.write("right.in", "21");
    folder.shell("l3 test right.l3 --record").succeeds();
    assert_eq!(text(&folder, "right.out"), "42");
    folder
        .shell("l3 test right.l3 --csv right.out")
        .fails(1, &["would overwrite"]);
}
