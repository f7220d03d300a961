//! C0's libraries. Each program runs at `-O2`, at `-O0` and on the machine, which must agree.

mod pictures;

use libc::{SIGABRT, SIGUSR2};

use crate::support::{Finished, Folder, L3, assert_mentions, finish, have_library};

/// `show`, `number` and `truth` print a value and a bar.
const PRELUDE: &str = r#"#use <conio>
#use <util>
#use <parse>
#use <file>
#use <args>
#use <rand>
#use <img>
void show(string s) { print(s); print("|"); }
void number(int n) { show(string_fromint(n)); }
void truth(bool b) { show(string_frombool(b)); }
"#;

/// The line at which `main`'s statements start.
const MAIN_LINE: usize = 11;

/// A folder with `p.c0`, whose `main` has these statements and then returns 0.
fn program(statements: &str) -> Folder {
    let source = format!("{PRELUDE}int main() {{ {statements} return 0; }}\n");
    Folder::with(&[("p.c0", &source)])
}

/// Runs `p.c0` in every way, one of them with a collection at each allocation.
#[track_caller]
fn run(folder: &Folder, arguments: &[&str], input: &[u8]) -> Finished {
    let run_with = |option, stress| {
        let mut command = folder.command(L3, &["run", "-w", option, "p.c0", "--"]);
        finish(command.args(arguments).env("L3_GC_STRESS", stress), input)
    };
    let optimised = run_with("-O2", "1");
    assert_eq!(optimised, run_with("-O0", "0"), "-O2 and -O0");
    assert_eq!(
        optimised,
        run_with("--interpret", "0"),
        "-O2 and the machine"
    );
    optimised
}

/// What a program printed before `main`'s result.
#[track_caller]
fn printed(finished: Finished) -> String {
    let stdout = finished.succeeds();
    stdout.strip_suffix("0\n").unwrap().to_owned()
}

#[track_caller]
fn assert_prints(statements: &str, expected: &str) {
    assert_eq!(printed(run(&program(statements), &[], b"")), expected);
}

#[track_caller]
fn assert_ends(finished: Finished, signal: i32, message: &str) {
    assert_eq!(finished.stderr, format!("p.c0:{MAIN_LINE}: {message}\n"));
    assert_eq!(finished.signal, Some(signal), "{message}");
}

#[test]
fn conio_prints() {
    assert_prints(
        r#"print("a"); print(""); println("b"); printint(int_min()); printbool(true); flush();
        printbool(false); printchar('\0'); printchar('~'); println(alloc_array(string, 1)[0]);"#,
        "ab\n-2147483648truefalse\0~\n",
    );
}

#[test]
fn eof_is_true_only_once_a_read_has_met_the_end() {
    let folder = program("while (!eof()) show(readline()); show(readline()); truth(eof());");
    for (input, expected) in [
        ("", "||true|"),
        ("a", "a||true|"),
        ("a\n", "a|||true|"),
        ("a\r\n\nb\0\rc", "a||bc||true|"),
    ] {
        assert_eq!(printed(run(&folder, &[], input.as_bytes())), expected);
    }
}

fn utf_16(units: impl Iterator<Item = u16>, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    [0xfeff]
        .into_iter()
        .chain(units)
        .flat_map(to_bytes)
        .collect()
}

#[test]
fn lines_read_alike_however_they_were_saved() {
    let folder = program(
        r#"file_t f = file_read("text"); while (!file_eof(f)) show(file_readline(f));
        print("/"); while (!eof()) show(readline());"#,
    );
    let text = "a \u{e9}\r\n\u{20ac}\u{1f600}";
    let lines = "a \u{e9}|\u{20ac}\u{1f600}|";
    let unpaired = [0xdc00, 0xd800, 0x41, 0xd800].into_iter();
    let long = "x".repeat(100_000);
    for (bytes, expected) in [
        (text.into(), lines),
        (format!("\u{feff}{text}").into(), lines),
        (utf_16(text.encode_utf16(), u16::to_le_bytes), lines),
        (utf_16(text.encode_utf16(), u16::to_be_bytes), lines),
        (
            utf_16(unpaired, u16::to_le_bytes),
            "\u{fffd}\u{fffd}A\u{fffd}|",
        ),
        (b"\xff\xfea\0b".into(), "a|"),
        // This starts with two of the three bytes of UTF-8's mark.
        ("\u{fefb}".into(), "\u{fefb}|"),
        (long.clone().into(), &format!("{long}|")),
    ] {
        folder.write("text", &bytes);
        assert_eq!(
            printed(run(&folder, &[], &bytes)),
            format!("{expected}/{expected}")
        );
    }
}

#[test]
fn strings_are_measured_cut_joined_and_compared() {
    assert_prints(
        r#"string none = alloc_array(string, 1)[0]; string s = string_join("ab", "cd");
        number(string_length(s)); number(string_length(none)); printchar(string_charat(s, 3));
        show(string_join(none, string_join(s, ""))); show(string_sub(s, 1, 3));
        show(string_sub(s, 4, 4)); show(string_sub(s, 0, 4)); show(string_sub(none, 0, 0));
        truth(string_equal(s, "abcd")); truth(string_equal(s, "abce"));
        truth(string_equal(none, string_tolower(none))); truth(string_equal(s, "abc"));
        number(string_compare("a", "z")); number(string_compare(s, "abc"));
        number(string_compare(none, "")); number(string_compare(none, s));
        number(string_compare("é", "z")); number(char_ord(string_charat("é", 0)));"#,
        "4|0|dabcd|bc||abcd||true|false|true|false|-1|1|0|-1|1|195|",
    );
}

#[test]
fn strings_convert() {
    assert_prints(
        r#"number(int_min()); show(string_fromchar('x')); number(string_length(string_fromchar('\0')));
        show(string_tolower("@AZ[az É")); number(char_ord(char_chr(127))); number(char_ord(char_chr(0)));
        char[] A = string_to_chararray("héy");
        truth(string_terminated(A, 4)); truth(string_terminated(A, 5)); truth(string_terminated(A, 9));
        truth(string_terminated(A, -1)); A[0] = 'H'; show(string_from_chararray(A));
        A[1] = '\0'; number(string_length(string_from_chararray(A)));
        number(char_ord(string_to_chararray("")[0])); show(string_from_chararray(alloc_array(char, 1)));"#,
        "-2147483648|x|0|@az[az É|127|0|false|true|true|false|Héy|1|0||",
    );
}

#[test]
fn parse_int_takes_all_of_a_string_or_nothing() {
    let folder = program(
        r#"while (!eof()) {
            int base = *parse_int(readline(), 10);
            int* n = parse_int(readline(), base);
            if (n == NULL) show("NULL"); else number(*n);
        }"#,
    );
    let mut input = Vec::new();
    let mut expected = String::new();
    for (base, text, value) in [
        (10, "-007", "-7"),
        (10, "-2147483648", "-2147483648"),
        (10, "-2147483649", "NULL"),
        (10, "4294967295", "-1"),
        (10, "4294967296", "NULL"),
        (10, "18446744073709551617", "NULL"),
        (10, "", "NULL"),
        (10, "-", "NULL"),
        (10, "+1", "NULL"),
        (10, " 1", "NULL"),
        (10, "1 ", "NULL"),
        (10, "0x1", "NULL"),
        (16, "-0xfF", "-255"),
        (16, "0X10", "16"),
        (16, "af", "175"),
        (16, "0x", "NULL"),
        (2, "101", "5"),
        (2, "2", "NULL"),
        (36, "0xZ", "1223"),
        (36, "_", "NULL"),
    ] {
        input.push(format!("{base}\n{text}"));
        expected += &format!("{value}|");
    }
    assert_eq!(
        printed(run(&folder, &[], input.join("\n").as_bytes())),
        expected
    );
}

#[test]
fn tokens_are_split_at_blanks() {
    assert_prints(
        r#"string s = " a\t-1\n\v\f\r10 "; string[] tokens = parse_tokens(s);
        for (int i = 0; i < num_tokens(s); i++) show(tokens[i]);
        truth(int_tokens(s, 10)); truth(int_tokens(s, 11)); truth(int_tokens("", 2)); number(num_tokens(" "));
        int[] values = parse_ints(s, 11); number(values[0]); number(values[1]); number(values[2]);
        truth(*parse_bool("true")); truth(*parse_bool("false"));
        truth(parse_bool("True") == NULL && parse_bool("true ") == NULL && parse_bool("") == NULL);"#,
        "a|-1|10|false|true|true|0|10|-1|11|true|false|true|",
    );
}

#[test]
fn files_open_end_and_close() {
    let folder = program(
        r#"truth(file_read("missing") == NULL && file_read(".") == NULL && file_read("") == NULL);
        truth(file_eof(file_read("empty"))); file_t f = file_read("two"); file_t g = file_read("two");
        show(file_readline(f)); truth(file_eof(f)); show(file_readline(f)); truth(file_eof(f));
        show(file_readline(g)); truth(file_closed(g)); file_close(g); truth(file_closed(g));
        truth(file_eof(g)); truth(file_closed(f)); file_close(f);"#,
    );
    folder.write("empty", "");
    folder.write("two", "one\n\n");
    assert_eq!(
        printed(run(&folder, &[], b"")),
        "true|true|one|false||true|one|false|true|true|false|"
    );
}

#[test]
fn options_are_stored_and_other_words_returned() {
    let folder = program(
        r#"bool* b = alloc(bool); int* n = alloc(int); string* s = alloc(string);
        args_flag("-n", b); args_flag("-b", b); args_int("-n", n); args_string("--s", s);
        *n = 7; *b = false; *s = "none"; args_t rest = args_parse(); truth(*b); number(*n); show(*s);
        if (rest == NULL) show("NULL"); else for (int i = 0; i < rest->argc; i++) show(rest->argv[i]);"#,
    );
    for (arguments, expected) in [
        (&[][..], "false|7|none|"),
        (&["x", "-n", "-3", "", "-b", "-z"], "true|-3|none|x||-z|"),
        (&["--s", "-b", "-n", "1", "-n", "2"], "false|2|-b|"),
        (&["-b", "-n", "1x"], "true|7|none|NULL|"),
        (&["--s"], "false|7|none|NULL|"),
    ] {
        assert_eq!(printed(run(&folder, arguments, b"")), expected);
    }
}

#[test]
fn util_and_rand_compute() {
    assert_prints(
        "number(int_size()); number(int_max()); number(max(-1, 2)); number(min(-1, 2)); number(abs(-3));
        number(abs(int_min())); show(int2hex(0xC0FFEE)); show(int2hex(-2)); printchar(hexdig2char(10));
        printchar(hexdig2char(16)); printchar(hexdig2char(-1));
        rand_t gen = init_rand(0); number(rand(gen)); number(rand(gen)); number(rand(gen));",
        "4|2147483647|2|-1|3|-2147483648|00C0FFEE|FFFFFFFE|A??1013904223|1196435762|-775096599|",
    );
}

/// Statements, and the message with which they abort.
#[rustfmt::skip]
const ABORTS: &[(&str, &str)] = &[
    (r#"string_charat("ab", 2);"#, "string index 2 is out of bounds for length 2"),
    (r#"string_charat("", -1);"#, "string index -1 is out of bounds for length 0"),
    (r#"string_sub("ab", 2, 1);"#, "string_sub: the range 2 to 1 is out of bounds for length 2"),
    (r#"string_sub("ab", -1, 1);"#, "string_sub: the range -1 to 1 is out of bounds for length 2"),
    (r#"string_sub("ab", 0, 3);"#, "string_sub: the range 0 to 3 is out of bounds for length 2"),
    ("char_chr(128);", "char_chr: 128 is not between 0 and 127"),
    ("char_chr(-1);", "char_chr: -1 is not between 0 and 127"),
    (r#"parse_int("0", 1);"#, "parse_int: base 1 is not between 2 and 36"),
    (r#"int_tokens("", 37);"#, "int_tokens: base 37 is not between 2 and 36"),
    (r#"parse_ints("", 0);"#, "parse_ints: base 0 is not between 2 and 36"),
    (r#"parse_ints("1 2x 3", 10);"#, "parse_ints: '2x' is not an int in base 10"),
    ("file_closed(NULL);", "file_closed: the file is NULL"),
    ("file_close(NULL);", "file_close: the file is NULL"),
    ("file_eof(NULL);", "file_eof: the file is NULL"),
    ("file_readline(NULL);", "file_readline: the file is NULL"),
    ("file_close(f); file_close(f);", "file_close: the file is closed"),
    ("file_close(f); file_readline(f);", "file_readline: the file is closed"),
    ("while (true) file_readline(f);", "file_readline: the file has no more lines"),
    (r#"args_flag("-a", NULL);"#, "args_flag: the pointer is NULL"),
    (r#"args_int("-a", NULL);"#, "args_int: the pointer is NULL"),
    (r#"args_string("-a", NULL);"#, "args_string: the pointer is NULL"),
    ("image_width(NULL);", "image_width: the image is NULL"),
    ("image_height(NULL);", "image_height: the image is NULL"),
    ("image_data(NULL);", "image_data: the image is NULL"),
    ("image_clone(NULL);", "image_clone: the image is NULL"),
    ("image_subimage(NULL, 0, 0, 0, 0);", "image_subimage: the image is NULL"),
    ("image_create(0, 1);", "image_create: the size 0 by 1 is not positive"),
    ("image_subimage(m, 0, 0, 1, -1);", "image_subimage: the size 1 by -1 is not positive"),
];

/// Statements, and the message of their memory error.
#[rustfmt::skip]
const MEMORY_ERRORS: &[(&str, &str)] = &[
    ("string_terminated(A, 2);", "index 1 is out of bounds for size 1"),
    ("string_from_chararray(A);", "index 1 is out of bounds for size 1"),
    ("string_from_chararray(*alloc(char[]));", "index 0 is out of bounds for size 0"),
    (r#"image_save(NULL, "x.png");"#, "null pointer dereference"),
];

/// A program whose input is the index of the case that it runs.
fn program_of_cases(cases: &[(&str, &str)]) -> Folder {
    let mut statements =
        r#"int which = *parse_int(readline(), 10); file_t f = file_read("p.c0"); "#.to_owned();
    statements += "image_t m = image_create(1, 1); char[] A = alloc_array(char, 1); A[0] = 'a'; show(\"before\");";
    for (index, (case, _)) in cases.iter().enumerate() {
        statements += &format!("if (which == {index}) {{ {case} }}");
    }
    program(&statements)
}

#[test]
fn a_broken_condition_is_reported_at_the_callers_line() {
    let too_large = [
        ("image_create(65536, 65536);", "out of memory"),
        ("image_subimage(m, 0, 0, 534773761, 1);", "out of memory"),
    ];
    for (cases, signal) in [
        (ABORTS, SIGABRT),
        (MEMORY_ERRORS, SIGUSR2),
        (&too_large, SIGUSR2),
    ] {
        let folder = program_of_cases(cases);
        for (index, (_, message)) in cases.iter().enumerate() {
            let finished = run(&folder, &[], index.to_string().as_bytes());
            assert_eq!(finished.stdout, "before|");
            assert_ends(finished, signal, message);
        }
    }
}

#[test]
fn with_contracts_every_broken_condition_aborts() {
    let otherwise_unchecked = [
        ("readline();", ""),
        (r"string_fromchar('\0');", ""),
        ("string_terminated(A, -1);", ""),
        ("file_close(f); file_eof(f);", ""),
        ("abs(int_min());", ""),
        ("hexdig2char(16);", ""),
        ("init_rand(0);", ""),
        ("rand(NULL);", ""),
    ];
    let cases = [ABORTS, MEMORY_ERRORS, &otherwise_unchecked].concat();
    let folder = program_of_cases(&cases);
    folder.shell("l3 build -w -d p.c0 -o p").succeeds();
    for (index, (case, _)) in cases.iter().enumerate() {
        let finished = finish(
            &mut folder.command("./p", &[]),
            index.to_string().as_bytes(),
        );
        assert_eq!(finished.signal, Some(SIGABRT), "{case}");
        let caller = format!("called from p.c0:{MAIN_LINE}");
        assert_mentions(&finished.stderr, &["@requires failed", &caller]);
    }
}

#[test]
fn a_failed_contract_shows_values_as_literals() {
    let long = "x".repeat(200);
    let source = format!(
        r#"#use <string>
void f(char c, char d, string s, string t, bool b, int n)
//@requires c == d && string_equal(s, t) && b && n > 0;
{{}}
int main() {{ f('\'', char_chr(1), "'\"\\\a\r\té", "{long}y", false, -1); return 0; }}
"#
    );
    let folder = Folder::with(&[("p.c0", &source)]);
    let compiled = folder.shell("l3 run -w -d p.c0");
    assert_eq!(compiled, folder.shell("l3 run -w -d --interpret p.c0"));
    let cut = format!("    t = \"{long}\"...\n");
    assert_mentions(
        &compiled.stderr,
        &[
            r"c = '\''",
            r"d = '\x01'",
            r#"s = "'\"\\\a\r\té""#,
            &cut,
            "b = false",
            "n = -1",
        ],
    );
}

#[test]
fn lost_output_is_an_error_with_and_without_the_c_library() {
    let folder = program(r#"show(readline());"#);
    let mut builds = vec!["l3 build -w p.c0 -o p"];
    if have_library("c") {
        builds.push("l3 build -w p.c0 -o p -lc");
    }
    for build in builds {
        folder.shell(build).succeeds();
        assert_eq!(
            printed(finish(&mut folder.command("./p", &[]), b"a\n")),
            "a|"
        );
        let full = folder.run("sh", &["-c", "./p > /dev/full"]);
        full.fails(1, &["cannot write to the standard output"]);
    }
}

#[test]
fn a_program_carries_only_what_it_calls() {
    use object::{Object, ObjectSymbol};

    let symbols_of = |statements| {
        let folder = program(statements);
        folder.shell("l3 build -w p.c0 -o p").succeeds();
        let bytes = folder.read("p");
        let file = object::File::parse(&*bytes).unwrap();
        let names = file
            .symbols()
            .map(|symbol| symbol.name().unwrap().to_owned());
        names.collect::<Vec<_>>()
    };
    let has = |symbols: &[String], name: &str| symbols.iter().any(|symbol| symbol == name);
    let printing = symbols_of(r#"println("hello"); truth(string_equal("a", "b"));"#);
    assert!(has(&printing, "c0.println") && !has(&printing, "l3.allocate"));
    let saving = symbols_of(r#"image_save(image_create(1, 1), "a.png");"#);
    assert!(has(&saving, "l3.allocate") && !has(&saving, "l3.decode_png"));
    assert!(has(&symbols_of(r#"image_load("a.png");"#), "l3.decode_png"));
}
