//! The runtime library, in executables and in the interpreter, which must agree.

use std::fmt::Write;

use crate::support::{Finished, Folder, L3, finish, have, have_library};

/// Each function's result, name and number of `int` parameters.
const FUNCTIONS: &str = "void print_int 1, void print_bool 1, void print_char 1, void print_newline 0, \
    void print_tab 0, void print_space 1, void print_flush 0, int read_int 0, int read_char 0, void exit 1, \
    int abs 1, int isdigit 1, int isalpha 1, int putchar 1, int getchar 0, int rand 0, void srand 1, void abort 0, \
    void random_seed 1, int random_int 1, int time_ms 0, void sleep_ms 1, int arg_count 0, int arg_int 1, \
    void gfx_open 2, void gfx_color 3, void gfx_clear 0, void gfx_point 2, void gfx_line 4, void gfx_rect 4, \
    void gfx_fill_rect 4, void gfx_circle 3, void gfx_fill_circle 3, void gfx_fill_triangle 6, void gfx_show 0";

/// A folder with `p.l3`, whose `main` has these statements, from line 1.
fn program(statements: &str) -> Folder {
    let mut source = format!("void main() {{ var i : int; {statements} }}\n");
    source += "void show(value : int) { print_int(value); print_space(1); }\n";
    for function in FUNCTIONS.split(", ") {
        let (head, count) = function.rsplit_once(' ').unwrap();
        let parameters: Vec<_> = (0..count.parse().unwrap())
            .map(|index: u8| format!("p{index} : int"))
            .collect();
        writeln!(source, "{head}({}) foreign", parameters.join(", ")).unwrap();
    }
    Folder::with(&[("p.l3", &source)])
}

/// Runs a source both ways, and requires the same result.
#[track_caller]
fn run_both(folder: &Folder, source_and_arguments: &[&str], input: &[u8]) -> Finished {
    let [compiled, interpreted] =
        [&["run", "-w"][..], &["run", "-w", "--interpret"]].map(|command| {
            finish(
                folder.command(L3, command).args(source_and_arguments),
                input,
            )
        });
    assert_eq!(compiled, interpreted);
    compiled
}

#[track_caller]
fn run(statements: &str, input: &[u8]) -> Finished {
    run_both(&program(statements), &["p.l3"], input)
}

#[test]
fn printing_and_the_functions_of_c() {
    let printing = "print_int(-2147483648); print_tab(); print_bool(7); print_space(-1); print_space(2); \
        print_bool(0); print_char(256 + 65); print_flush(); print_newline(); exit(3); print_int(0);";
    let finished = run(printing, b"");
    assert_eq!(
        (finished.status, &*finished.stdout),
        (Some(3), "-2147483648\ttrue  falseA\n")
    );
    let c = "show(abs(-4)); show(isdigit(57)); show(isdigit(313)); show(isalpha(90)); show(isalpha(91)); \
        show(putchar(getchar())); show(getchar()); abort();";
    let finished = run(c, b"x");
    assert_eq!(
        (finished.signal, &*finished.stdout),
        (Some(libc::SIGABRT), "4 1 0 1 0 x120 -1 ")
    );
}

#[test]
fn read_int_takes_input_however_it_was_saved() {
    let folder = program(
        "show(read_int()); show(read_int()); show(read_int()); show(read_char()); show(read_char());",
    );
    let text = "+12\r\n\t-2147483648 007x";
    let utf16 = |mark: &str, unit: fn(u16) -> [u8; 2]| {
        format!("{mark}{text}")
            .encode_utf16()
            .flat_map(unit)
            .collect()
    };
    let inputs: [Vec<u8>; 6] = [
        text.into(),
        format!("\u{feff}{text}").into(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        utf16("", u16::to_be_bytes),
    ];
    for input in inputs {
        assert_eq!(
            run_both(&folder, &["p.l3"], &input).succeeds(),
            "12 -2147483648 7 120 -1 "
        );
    }
    assert_eq!(
        run("show(read_char()); show(read_char());", b"\xff\xfe").succeeds(),
        "255 254 "
    );
}

#[test]
fn an_error_names_the_line_of_the_call() {
    for (call, input, message) in [
        (
            "read_int()",
            " \n",
            "read_int expected a number but found the end of the input",
        ),
        (
            "read_int()",
            "- 1",
            "read_int expected a number but found ' '",
        ),
        (
            "read_int()",
            "\u{2212}1",
            "read_int expected a number but found character 226",
        ),
        (
            "read_int()",
            "2147483648",
            "read_int found a number out of range for an int",
        ),
        (
            "random_int(0)",
            "",
            "random_int needs a positive bound, not 0",
        ),
        ("arg_int(0)", "", "there is no argument 0: arg_count() is 0"),
        (
            "gfx_point(1, 1)",
            "",
            "there is no canvas: call gfx_open first",
        ),
        (
            "gfx_open(10, 8193)",
            "",
            "a canvas has sides from 1 to 8192, not 10 by 8193",
        ),
    ] {
        let finished = run(&format!("show(1);\n{call};"), input.as_bytes());
        assert_eq!((finished.status, &*finished.stdout), (Some(1), "1 "));
        assert_eq!(finished.stderr, format!("p.l3:2: {message}\n"));
    }
}

#[test]
fn arguments_time_and_random_numbers() {
    let folder = program("for (i = 0; i < arg_count(); i += 1) show(arg_int(i));");
    assert_eq!(
        run_both(&folder, &["p.l3", "--", "+5", "-2147483648"], b"").succeeds(),
        "5 -2147483648 "
    );
    for bad in ["", "-", "1x", "2147483648"] {
        run_both(&folder, &["p.l3", "--", bad], b"")
            .fails(1, &[&format!("argument 0 is '{bad}', which is not an int")]);
    }
    assert_eq!(
        run(
            "i = time_ms(); sleep_ms(-5); sleep_ms(20); if (time_ms() - i >= 20) show(1);",
            b""
        )
        .succeeds(),
        "1 "
    );
    let draws = "for (i = 0; i < 3; i += 1) show(random_int(65536));";
    let numbers = run(
        &format!("{draws} random_seed(-1); {draws} show(rand()); srand(9); show(rand());"),
        b"",
    );
    // The published first outputs of SplitMix64 begin e220, 6e78 and 06c4.
    assert!(
        numbers
            .succeeds()
            .starts_with(&format!("{} {} {} ", 0xe220, 0x6e78, 0x06c4))
    );
}

#[test]
fn the_numbers_of_c0() {
    let known = "print_int(-7); print_hex(-2); print_fpt(fdiv(itof(1), itof(3))); print_dub(itod(16777217)); \
        print_dub(itod(100000)); print_dub(itod(1234565)); print_dub(ddiv(itod(1), itod(10000))); print_dub(NULL); \
        print_fpt(fdiv(itof(-1), itof(0))); print_int(ftoi(itof(2147483647)));";
    let random = "int bits = 1; for (int i = 0; i < 2000; i++) { bits = bits * 1664525 + 1013904223; \
        print_fpt(bits); print_int(ftoi(bits)); print_hex(fsub(fmul(itof(bits), itof(i)), fadd(itof(i), itof(3)))); \
        dub x = ddiv(itod(bits), itod(i)); for (int j = 0; j < i % 7; j++) x = dmul(x, x); \
        if (dless(x, itod(9)) || fless(bits, 0)) x = dsub(ddiv(itod(1), x), NULL); \
        print_dub(x); print_int(dtoi(dadd(x, x))); }";
    let folder = Folder::with(&[(
        "p.c0",
        &format!("int main() {{ {known} {random} return 0; }}"),
    )]);
    let expected = "-7\n0xFFFFFFFE\n0.333333\n1.67772e+07\n100000\n1.23456e+06\n0.0001\n0\n-inf\n-2147483648\n";
    assert_eq!(
        run_both(&folder, &["p.c0"], b"").stderr[..expected.len()],
        *expected
    );
}

/// The pixels that a program draws, which must be the same both ways.
fn picture(statements: &str) -> Vec<u8> {
    let folder = program(&format!("{statements} gfx_show();"));
    folder.l3(&["run", "-w", "p.l3"]).succeeds();
    finish(
        folder
            .command(L3, &["run", "-w", "--interpret", "p.l3"])
            .env("L3_GFX_OUT", "other.png"),
        b"",
    )
    .succeeds();
    let [compiled, interpreted] = ["p.png", "other.png"].map(|name| {
        let mut options = png::DecodeOptions::default();
        options.set_ignore_adler32(false);
        let decoder =
            png::Decoder::new_with_options(std::io::Cursor::new(folder.read(name)), options);
        let mut reader = decoder.read_info().unwrap();
        let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
        reader
            .next_frame(&mut pixels)
            .and_then(|_| reader.finish())
            .unwrap();
        pixels
    });
    assert!(compiled == interpreted, "the pictures differ");
    compiled
}

#[test]
fn each_shape_has_its_pixels() {
    for (shape, rows) in [
        ("gfx_line(0, 0, 4, 2);", "#.... .##.. ...## ..... ....."),
        (
            "gfx_line(-2147483648, -2147483648, 2147483647, 2147483647);",
            "#.... .#... ..#.. ...#. ....#",
        ),
        (
            "gfx_rect(1, 1, 3, 2147483647); gfx_rect(0, 0, 0, 3);",
            "..... .###. .#.#. .#.#. .#.#.",
        ),
        (
            "gfx_fill_rect(-1, 3, 3, 1); gfx_point(4, 0); gfx_point(5, 0);",
            "....# ..... ..... ##... .....",
        ),
        (
            "gfx_circle(2, 2, 2); gfx_circle(2, 2, -1);",
            ".###. #...# #...# #...# .###.",
        ),
        (
            "gfx_fill_circle(2, -2147483646, 2147483647);",
            "##### ##### ..... ..... .....",
        ),
        (
            "gfx_fill_triangle(0, 0, 4, 4, 0, 4);",
            "#.... ##... ###.. ####. #####",
        ),
    ] {
        let drawn: String = (picture(&format!("gfx_open(5, 5); {shape}")).chunks(3))
            .map(|pixel| if pixel == [0; 3] { '.' } else { '#' })
            .collect();
        assert_eq!(drawn, rows.replace(' ', ""), "{shape}");
    }
    assert_eq!(
        picture("gfx_open(1, 1); gfx_color(-5, 128, 999); gfx_clear();"),
        [0, 128, 255]
    );
}

#[test]
fn random_shapes_are_the_same_both_ways() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut statements = "gfx_open(301, 203);".to_owned();
    for round in 0..600 {
        let (name, count) = [
            ("fill_triangle", 6),
            ("fill_circle", 3),
            ("fill_rect", 4),
            ("circle", 3),
            ("line", 4),
        ][if round < 30 { round % 3 } else { 3 + round % 2 }];
        let mut number = || {
            if random.u8(..8) == 0 {
                random.i32(..)
            } else {
                random.i32(-50..350)
            }
            .to_string()
        };
        let arguments: Vec<_> = std::iter::repeat_with(&mut number).take(count).collect();
        let color = [number(), number(), number()].join(", ");
        writeln!(
            statements,
            "gfx_color({color}); gfx_{name}({});",
            arguments.join(", ")
        )
        .unwrap();
    }
    let pixels = picture(&statements);
    assert!(
        pixels
            .chunks(3)
            .collect::<std::collections::HashSet<_>>()
            .len()
            > 100
    );
}

#[test]
fn a_picture_that_cannot_be_written_is_an_error() {
    let folder = program("gfx_open(2, 2); gfx_show();");
    folder.write("p.png/in-the-way", "");
    run_both(&folder, &["p.l3"], b"").fails(1, &["p.l3:1: gfx_show cannot write p.png"]);
}

#[test]
fn a_terminal_shows_each_picture_over_the_last() {
    if !have(&["script"]) {
        return;
    }
    let folder = program("gfx_open(8, 6); gfx_show(); gfx_fill_rect(0, 0, 1, 2); gfx_show();");
    let [compiled, interpreted] = ["", "--interpret"].map(|flag| {
        let command = format!("stty rows 20 cols 4; '{L3}' run -w {flag} p.l3");
        folder
            .run("script", &["-qec", &command, "/dev/null"])
            .succeeds()
    });
    assert_eq!(compiled, interpreted);
    assert_eq!(
        ["\x1b[2J", "\x1b[H", "▀"].map(|text| compiled.matches(text).count()),
        [1, 2, 16]
    );
    assert!(
        compiled.contains("\x1b[H\x1b[38;2;127;127;127m\x1b[48;2;0;0;0m▀"),
        "{compiled:?}"
    );
}

#[test]
fn glibc_shares_its_streams_and_its_memory_is_searched() {
    if !have_library("c") {
        return;
    }
    let c = r#"
        #include <stdio.h>
        #include <stdlib.h>
        void *_alloc(unsigned);
        void print_int(int);
        int read_int(void);
        static int *global, **small, **large;
        static __thread int *local;
        static int *cell(int value) { int *made = _alloc(4); *made = value; return made; }
        int main(void) {
            global = cell(1), local = cell(2);
            *(small = malloc(4)) = cell(3), *(large = malloc(1 << 20)) = cell(4);
            for (int i = 0; i < 100; i++) cell(0);
            int second, first = read_int();
            scanf("%d", &second);
            print_int(first), printf(" %d ", second), print_int(read_int());
            printf(" %d%d%d%d", *global, *local, **small, **large);
        }"#;
    let folder = Folder::with(&[("p.c", c)]);
    folder.shell("gcc -m32 -c p.c").succeeds();
    folder.shell("l3 link p.o -lc").succeeds();
    assert_eq!(
        finish(
            folder.command("./a.out", &[]).env("L3_GC_STRESS", "1"),
            b"7 8 9"
        )
        .succeeds(),
        "7 8 9 1234"
    );
}
