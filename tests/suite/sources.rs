//! Source files as people save them, files that are no sources, and sources at and past the limits.

use crate::support::{Finished, Folder, L3, assert_mentions};

/// For each language, a program that prints 7, and a text for its line 3 with an undeclared `x`.
const SAMPLES: [(&str, &str, &str); 4] = [
    (
        "l3",
        "void print_int(i : int) foreign // café\nvoid main() {\n\tprint_int(7);\n}",
        "\t/* é */  x;",
    ),
    (
        "c0",
        "// café\nint main() {\n\treturn 7;\n}",
        "\t/* é */  return x;",
    ),
    ("tinyc", "// café\n{\n\treturn 7;\n}", "\t/* é */  x;"),
    (
        "prev",
        "# café\n{\n\tprintint(7)\n: 0 where fun printint(i : int) : void }",
        "\tprintint(x)",
    ),
];

fn ways_to_save(text: &str) -> Vec<Vec<u8>> {
    let (marked, windows) = (format!("\u{feff}{text}"), text.replace('\n', "\r\n"));
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    vec![
        text.into(),
        marked.clone().into(),
        windows.clone().into(),
        text.replace('\n', "\r").into(),
        text.chars().map(|latin_1| latin_1 as u8).collect(),
        utf16(&format!("\u{feff}{windows}"), u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        marked
            .chars()
            .flat_map(|c| u32::from(c).to_le_bytes())
            .collect(),
    ]
}

#[test]
fn every_encoding_gives_the_same_result_and_the_same_places() {
    let folder = Folder::new();
    for (ending, right, wrong_line) in SAMPLES {
        let name = format!("mon été.{}", ending.to_uppercase());
        let wrong = right.replace(right.lines().nth(2).unwrap(), wrong_line);
        let column = wrong_line.chars().position(|c| c == 'x').unwrap() + 1;
        for (right, wrong) in ways_to_save(right).into_iter().zip(ways_to_save(&wrong)) {
            folder.write(&name, right);
            assert_eq!(
                folder.l3(&["run", "--interpret", &name]).succeeds().trim(),
                "7"
            );
            folder.write(&name, wrong);
            folder.l3(&["check", &name]).fails(
                1,
                &[&format!("{name}:3:{column}\n"), "undeclared variable `x`"],
            );
        }
    }
}

#[test]
fn a_pasted_character_is_named_and_causes_no_other_error() {
    let folder = Folder::new();
    for (name, text, phrases) in [
        (
            "a.l3",
            "int f() { return 2 \u{2212} 1; }",
            ["1:20", "Unicode minus sign", "type `-`"],
        ),
        (
            "a.c0",
            "int main() { return\u{a0}1; }",
            ["1:20", "no-break space", "an ordinary space"],
        ),
        (
            "a.prev",
            "[int] \u{2018}a\u{2019}",
            ["1:7", "curly quote", "type `'`"],
        ),
        (
            "a.tinyc",
            "\x1b[1;32mreturn 1;",
            ["1:1", "terminal colour code", "without colours"],
        ),
        (
            "a.tinyc",
            "1 \u{2264} 2;",
            ["1:3", "less-or-equal", "type `<=`"],
        ),
    ] {
        folder.write(name, text);
        let checked = folder.l3(&["check", name, "--message-format", "short"]);
        assert_eq!(checked.stderr.lines().count(), 1, "{checked:?}");
        checked.fails(1, &phrases);
    }
}

#[test]
fn only_a_declaration_in_a_header_makes_dub_a_double() {
    let source = "int main() { struct s* q = alloc(struct s); q->k = 5; return g(q); }";
    let ir = |extra: &str| {
        let header = format!("struct s {{ struct dub* p; int k; }}; int g(struct s* q); {extra}");
        let folder = Folder::with(&[("a.c0", source), ("a.h0", header.as_str())]);
        let built = folder.shell("l3 build -O0 a.c0 --emit ir -o -");
        built.succeeds().to_owned()
    };
    assert_eq!(ir("// unlike dadd"), ir(""));
    assert_eq!(ir("struct t { int dadd; };"), ir(""));
    assert_ne!(ir("int dtoi(struct dub* x);"), ir(""));
}

#[test]
fn what_is_no_source_is_called_what_it_is() {
    let folder = Folder::with(&[
        ("folder.l3/inside", ""),
        ("empty.prev", " \n"),
        ("nul.c0", "int main() { return 0; } // \0\0\0"),
    ]);
    folder.write("binary.l3", &std::fs::read(L3).unwrap()[..4096]);
    std::fs::File::create(folder.path("huge.l3"))
        .unwrap()
        .set_len((64 << 20) + 1)
        .unwrap();
    std::os::unix::fs::symlink("/dev/zero", folder.path("endless.l3")).unwrap();
    for (name, phrase) in [
        ("missing.l3", "no such file"),
        ("folder.l3", "is a folder"),
        ("empty.prev", "is empty"),
        ("binary.l3", "is a binary file"),
        ("huge.l3", "64 MiB"),
        ("endless.l3", "64 MiB"),
    ] {
        folder.l3(&["check", name]).fails(1, &[name, phrase]);
    }
    folder.shell("l3 check nul.c0").succeeds();
}

/// Checks a source with 1.5 GB of memory and a minute of processor time, far less than quadratic
/// work would need.
fn check_under_caps(name: &str, text: &str) -> Finished {
    Folder::with(&[(name, text)]).run(
        "sh",
        &[
            "-c",
            "ulimit -v 1500000 && ulimit -t 60 && exec \"$0\" check \"$1\"",
            L3,
            name,
        ],
    )
}

fn nest(opening: &str, middle: &str, closing: &str, depth: usize) -> String {
    [
        opening.repeat(depth),
        middle.to_owned(),
        closing.repeat(depth),
    ]
    .concat()
}

fn numbered(count: usize, part: impl Fn(usize) -> String) -> String {
    (0..count).map(part).collect()
}

#[test]
fn deep_nesting_and_long_chains_are_accepted() {
    const DEPTH: usize = 400_000;
    for (name, text) in [
        (
            "a.l3",
            format!("int f() {{ return {}; }}", nest("1 + (", "1", ")", DEPTH)),
        ),
        (
            "a.l3",
            format!(
                "void f(b : bool) {{ {} }}",
                nest("if (b) f(b); else ", ";", "", DEPTH)
            ),
        ),
        (
            "a.c0",
            format!(
                "int main() {{ {} return 0; }}",
                nest("if (true) {", "", "}", DEPTH)
            ),
        ),
        (
            "a.prev",
            nest("{ none : f() where fun f() : int = ", "1", "}", DEPTH),
        ),
        (
            "a.c1",
            format!(
                "bool f(int* p) {{ {} return true; }} int main() /*@requires f(NULL); @*/ {{ return 0; }}",
                nest(
                    "while (true) /*@loop_invariant true; @*/ ",
                    "p = NULL;",
                    "",
                    DEPTH
                )
            ),
        ),
        ("a.tinyc", nest("1 + ", "1;", "", DEPTH)),
    ] {
        check_under_caps(name, &text).succeeds();
    }
}

#[test]
fn nesting_past_the_limit_is_refused() {
    const DEPTH: usize = 1_000_001;
    for (name, text) in [
        (
            "a.l3",
            format!("int f() {{ return {}; }}", nest("(", "1", ")", DEPTH)),
        ),
        (
            "a.c0",
            format!(
                "int main() {{ {} }}",
                nest("while (true) ", "{}", "", DEPTH)
            ),
        ),
        ("a.prev", nest("!", "true", "", DEPTH)),
        ("a.tinyc", nest("1+", "1;", "", DEPTH)),
    ] {
        let checked = check_under_caps(name, &text);
        assert!(checked.stderr.len() < 1000, "{}", checked.stderr.len());
        checked.fails(
            1,
            &["nests too deeply", "1000000 levels", &format!("{name}:1:")],
        );
    }
}

#[test]
fn many_names_cost_no_more_than_their_number() {
    const COUNT: usize = 200_000;
    let variables = numbered(COUNT, |n| format!("int v{n};"));
    let assignments = nest(
        "if (true) {",
        &numbered(COUNT, |n| format!("v{n} = 1;")),
        "} else return 0;",
        COUNT,
    );
    let fields = numbered(COUNT, |n| format!("f{n} : int;"));
    // Two long cycles of records that are equal only because their one odd member lines up.
    let ring = |name: &str| {
        numbered(COUNT / 2, |n| {
            format!(
                "typ {name}{n} : rec(n : ptr {name}{}, v : arr[{}] int);",
                (n + 1) % (COUNT / 2),
                1 + n.min(1)
            )
        })
    };
    for (name, text) in [
        (
            "a.c0",
            format!("int main() {{ {variables} {assignments} return v7; }}"),
        ),
        (
            "a.c0",
            format!(
                "typedef int t0; {} int main() {{ return 0; }}",
                numbered(COUNT, |n| format!("typedef t{n}* t{};", n + 1))
            ),
        ),
        (
            "a.l3",
            format!(
                "struct s {{ {fields} }}; void f(s : s) {{ {} }}",
                numbered(COUNT, |n| format!("s.f{n} = 1;"))
            ),
        ),
        (
            "a.prev",
            format!(
                "{{ x = y : 0 where {} {} var x : a0; var y : b0 }}",
                ring("a"),
                ring("b")
            ),
        ),
    ] {
        check_under_caps(name, &text).succeeds();
    }
}

#[test]
fn messages_are_bounded_in_number_and_in_width() {
    let declarations = numbered(100_000, |n| format!("var name{n} : int;"));
    let long_name = "n".repeat(1_000_000);
    for (text, phrase) in [
        (
            format!(
                "void f() {{ {declarations} {} }}",
                numbered(100_000, |n| format!("nane{n} = 1;"))
            ),
            "only 50 are shown",
        ),
        (
            format!("void f() {{ {declarations} }}"),
            "only 20 are shown",
        ),
        (format!("void f() {{ {long_name} = 1; }}"), "a.l3:1:12"),
        (
            format!("void f() {}", "{ if (true) ".repeat(300_000)),
            "never closed",
        ),
    ] {
        let report = check_under_caps("a.l3", &text).stderr;
        assert!(
            report.lines().count() < 500 && report.lines().all(|line| line.len() < 300),
            "{}",
            report.len()
        );
        assert_mentions(&report, &[phrase]);
    }
}

#[test]
fn a_string_keeps_bytes_that_are_not_utf_8() {
    let folder = Folder::new();
    folder.write(
        "a.c0",
        b"\xef\xbb\xbf#use <conio>\r\n// \xe9\r\nint main() {\r\n\
          printf(\"\xe9\\t\xc3\xa9\x80%s\", \"\xff\" \"\xe2\x82\"); return 0; }\r\n",
    );
    folder.shell("l3 a.c0 -o a.s").succeeds();
    for arguments in [
        &["run", "a.c0"][..],
        &["run", "--interpret", "a.c0"],
        &["run", "a.s"],
    ] {
        let output = folder.command(L3, arguments).output().unwrap();
        assert_eq!(
            output.stdout, b"\xe9\t\xc3\xa9\x80\xff\xe2\x820\n",
            "{arguments:?}"
        );
    }
}

#[test]
fn only_a_command_that_links_says_so_of_a_library() {
    for (command, links) in [
        ("check", false),
        ("trace", false),
        ("header", false),
        ("build", true),
    ] {
        let help = Folder::new().l3(&[command, "--help"]).succeeds();
        assert_eq!(help.contains("Link with libNAME"), links, "{help}");
    }
}
