//! A link checks the types of functions, in whatever form the files come.

use crate::support::{Folder, assert_mentions, have};

const LEVELS: [&str; 2] = ["-O0", "-O2"];

const CALLER: &str = "void print_int(i : int) foreign
int twice(a : int) foreign
void main() { print_int(twice(3)); }";
const RIGHT: &str = "int twice(n : int) { return n * 2; }";
const WRONG: &str = "int twice(p : int*) { return *p * 2; }";
const MISMATCH: [&str; 4] = [
    "`twice` has other types where wrong.l3:1",
    "m.l3:2",
    "`int twice(a : int)`",
    "`int twice(p : int*)`",
];

/// The three programs above, each as a source, an object and assembly text.
fn folder() -> Folder {
    let folder = Folder::with(&[("m.l3", CALLER), ("right.l3", RIGHT), ("wrong.l3", WRONG)]);
    for kind in ["obj", "asm"] {
        folder
            .shell(&format!("l3 build m.l3 right.l3 wrong.l3 --emit {kind} -w"))
            .succeeds();
    }
    folder
}

#[track_caller]
fn assert_links_quietly(folder: &Folder, inputs: &str) {
    let link = folder.shell(&format!("l3 link {inputs}"));
    assert_eq!(
        (link.status, link.stderr.as_str()),
        (Some(0), ""),
        "{inputs}"
    );
}

fn position(bytes: &[u8], text: &str) -> Option<usize> {
    bytes
        .windows(text.len())
        .position(|window| window == text.as_bytes())
}

#[test]
fn a_mismatch_gets_one_warning_in_every_mix_of_inputs() {
    let folder = folder();
    for caller in ["m.l3", "m.o", "m.s"] {
        for ending in ["l3", "o", "s"] {
            let link = folder.shell(&format!("l3 link {caller} wrong.{ending}"));
            assert_eq!(link.stderr.matches("warning").count(), 1, "{link:?}");
            link.fails(0, &MISMATCH);
            assert_links_quietly(&folder, &format!("{caller} right.{ending}"));
        }
    }
    assert_eq!(position(&folder.read("a.out"), "l3-signatures"), None);
    assert_links_quietly(&folder, "m.o wrong.o -w");
    let json = folder
        .shell("l3 link m.o wrong.o --message-format json")
        .stderr;
    let json: serde_json::Value = serde_json::from_str(&json).unwrap();
    assert_eq!(json["severity"], "warning");
}

#[test]
fn signatures_survive_the_gnu_tools_and_only_linked_members_count() {
    if !have(&["as", "ld", "ar"]) {
        return;
    }
    let folder = folder();
    for line in [
        "as --32 wrong.s -o gnu.o",
        "ld -m elf_i386 -r m.o gnu.o -o joined.o",
        "ar rcs libwrong.a wrong.o right.o",
        "ar rcs libright.a right.o wrong.o",
    ] {
        folder.shell(line).succeeds();
    }
    for inputs in [
        "m.o gnu.o",
        "joined.o",
        "libwrong.a m.o",
        "m.l3 -L. -lwrong",
    ] {
        folder
            .shell(&format!("l3 link {inputs}"))
            .fails(0, &MISMATCH);
    }
    for inputs in [
        "m.o libright.a",
        "m.o libwrong.a right.o",
        "m.l3 -L. -lright -lwrong",
    ] {
        assert_links_quietly(&folder, inputs);
    }
}

#[test]
fn an_object_whose_signatures_cannot_be_read_still_links() {
    let folder = folder();
    for (version, problem) in [(b'2', "come from a newer l3"), (b'?', "are damaged")] {
        let mut object = folder.read("right.o");
        let start = position(&object, "l3-signatures 1").unwrap();
        object[start + "l3-signatures ".len()] = version;
        folder.write("changed.o", object);
        let run = folder.shell("l3 run m.o changed.o");
        assert_mentions(&run.stderr, &["warning: changed.o", problem]);
        assert_eq!(run.succeeds(), "6");
    }
}

const SPACES: &str = "void print_space() foreign\nvoid spaces() { print_space(); }\n";
const REFUSAL: [&str; 3] = [
    "error",
    "`print_space` cannot use these arguments: nothing is passed for `n`",
    "void print_space(n : int) foreign",
];

/// Requires one verdict at both levels, from the sources and from their objects.
#[track_caller]
fn assert_verdict(sources: &[&str], links: bool) {
    let folder = Folder::new();
    let stems = &["a", "b"][..sources.len()];
    for (stem, source) in stems.iter().zip(sources) {
        folder.write(&format!("{stem}.l3"), source);
    }
    let files = |ending| {
        stems
            .iter()
            .map(|stem| format!("{stem}.{ending} "))
            .collect::<String>()
    };
    for level in LEVELS {
        folder
            .shell(&format!("l3 build --emit obj {level} {}", files("l3")))
            .succeeds();
        for ending in ["l3", "o"] {
            let link = folder.shell(&format!("l3 link -w {level} {}", files(ending)));
            assert_eq!(
                folder.path("a.out").exists(),
                links,
                "{level} {ending}: {link:?}"
            );
            link.fails(i32::from(!links), if links { &[] } else { &REFUSAL });
        }
    }
}

#[test]
fn a_reachable_call_that_the_library_cannot_serve_fails_the_link() {
    for body in ["spaces();", "if (false) spaces();"] {
        let main = format!("void main() {{ {body} }}");
        assert_verdict(&[&format!("{SPACES}{main}")], false);
        assert_verdict(&[&format!("void spaces() foreign {main}"), SPACES], false);
    }
}

#[test]
fn other_wrong_declarations_of_the_library_link() {
    assert_verdict(&[&format!("{SPACES}void main() {{}}")], true);
    assert_verdict(
        &[
            "void spaces() foreign void never() { spaces(); } void main() {}",
            SPACES,
        ],
        true,
    );
    assert_verdict(
        &[
            &format!("{SPACES}void main() {{ spaces(); }}"),
            "void print_space() {}",
        ],
        true,
    );
    assert_verdict(
        &["void print_int(b : bool, c : int) foreign void main() { print_int(true, 2); }"],
        true,
    );
}

#[test]
fn foreign_code_may_reach_the_call_or_replace_the_function() {
    let folder = Folder::with(&[
        ("a.l3", SPACES),
        ("calls.s", ".globl main\nmain: jmp spaces\n"),
        (
            "idle.s",
            ".globl main\nmain: ret\n.section .text.unused\njmp spaces\n",
        ),
        ("own.s", ".weak print_space\nprint_space: ret\n"),
    ]);
    for level in LEVELS {
        folder
            .shell(&format!("l3 link a.l3 calls.s {level}"))
            .fails(1, &REFUSAL);
        assert_links_quietly(&folder, &format!("a.l3 idle.s -w {level}"));
        assert_links_quietly(&folder, &format!("a.l3 calls.s own.s -w {level}"));
    }
}
