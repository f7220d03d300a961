//! A program ends in the same way at `-O0` and at `-O2`: with the same output, after the same depth
//! of recursion, and having written the same memory. Values from C change none of that.

use crate::support::{Finished, Folder, have_library};

const LEVELS: [&str; 2] = ["-O0", "-O2"];
const PRINT_INT: &str = "void print_int(i : int) foreign\n";
const PRINTINT: &str = "fun printint(i : int) : void";

/// Runs the files as one program at each level. A C file is compiled first.
fn run_at_each_level(files: &[(&str, &str)]) -> [Finished; 2] {
    let folder = Folder::with(files);
    let mut inputs = Vec::new();
    for (name, _) in files {
        match name.strip_suffix(".c") {
            Some(stem) => {
                folder.run("gcc", &["-m32", "-O1", "-c", name]).succeeds();
                inputs.push(format!("{stem}.o"));
            }
            None => inputs.push(name.to_string()),
        }
    }
    LEVELS.map(|level| folder.shell(&format!("l3 run -w --verify {level} {}", inputs.join(" "))))
}

#[track_caller]
fn assert_prints(files: &[(&str, &str)], expected: &str) {
    for finished in run_at_each_level(files) {
        assert_eq!(finished.succeeds(), expected);
    }
}

#[test]
fn every_kind_of_runaway_recursion_overflows_the_stack() {
    let runaways = [
        "int f(n : int) { return f(n + 1); }",
        "int f(n : int) { return n * f(n - 1); }",
        // Only the last call runs away, beside one that returns.
        "int f(n : int) { if (n < 0) return 1; return f(-1) + f(n | 1); }",
        // A long run of tail calls between each two real ones.
        "int f(n : int) { if (n % 1000000 == 0) return f(1) ^ n; return f(n + 1); }",
        "int g(n : int) { return f(1) ^ n; }
         int f(n : int) { if (n % 1000000 == 0) return g(n) ^ 1; return f(n + 1); }",
    ];
    for functions in runaways {
        let program = format!("{PRINT_INT}{functions}\nvoid main() {{ print_int(f(5)); }}");
        for finished in run_at_each_level(&[("a.l3", &program)]) {
            assert_eq!(
                (finished.status, &finished.stderr[..]),
                (Some(1), "a.l3: stack overflow\n"),
                "{functions}"
            );
        }
    }
}

#[test]
fn a_deep_recursion_does_not_take_in_its_callees_frames() {
    let escaping = "
        int digits(int n) {
            int[] seen = alloc_array(int, 10);
            for (; n > 0; n /= 10) seen[n % 10]++;
            return seen[0];
        }
        int walk(int n) { return n == 0 ? 0 : walk(n - 1) - digits(1) + digits(10) + digits(n % 2 * 100) / 2; }
        int main() { return walk(4000000); }";
    assert_prints(&[("a.c0", escaping)], "6000000\n");
    let inlined = format!(
        "{{ printint(walk(2000000)) : 0 where {PRINTINT};
            fun pick(n : int) : int = {{ a[n % 16] = 1 : a[3] where var a : arr[16] int }};
            fun walk(n : int) : int = {{
                if n > 0 then r = walk(n - 1); r = r + pick(n) + pick(n + 1) + pick(n + 2) end
                : r where var r : int }} }}"
    );
    assert_prints(&[("a.prev", &inlined)], "375000");
}

#[test]
fn a_recursion_through_two_files_fits_too() {
    let even = format!(
        "{PRINT_INT}int odd(n : int) foreign
        int even(n : int) {{
            var table : int*;
            if (n == 0) return 0;
            table = alloc(1000, int);
            table[n % 1000] = 1;
            return odd(n - 1) + table[0];
        }}
        void main() {{ print_int(even(200000)); }}"
    );
    let odd = "int even(n : int) foreign\nint odd(n : int) { return even(n - 1); }";
    assert_prints(&[("even.l3", &even), ("odd.l3", odd)], "200");
}

/// Value numbering keeps every product alive across the call, where `-O0` computes each again.
#[test]
fn a_recursion_fits_however_much_the_optimiser_spills() {
    for terms in [8, 60] {
        let products: Vec<String> = (0..terms)
            .map(|term| format!("(n * {})", 2 * term + 101))
            .collect();
        let mixed = products.join(" ^ ");
        let program = format!(
            "int f(int n) {{
                if (n == 0) return 0;
                if (({mixed}) == 1 && n == 0) return 1;
                return f(n - 1) - (({}) == 1 && n == 0 ? 0 : -1);
            }}
            int main() {{ return f(7500000); }}",
            products.join(" | ")
        );
        assert_prints(&[("a.c0", &program)], "7500000\n");
    }
}

#[test]
fn a_long_chain_of_folds_does_not_overflow_the_compiler() {
    let chain = "x = (x + 1) ^ 1;\n".repeat(30_000);
    let program = format!(
        "{PRINT_INT}int arg_count() foreign
        void main() {{ var x : int; x = arg_count() + 1; {chain} if (x != 0) print_int(x); }}"
    );
    assert_prints(&[("a.l3", &program)], "60001");
}

const POINTER: &str = "typedef struct { void *base; int offset, size; } pointer;\n";

#[test]
fn a_store_that_does_not_run_writes_nothing() {
    if !have_library("c") {
        return;
    }
    let table = format!(
        "{POINTER}static const int cells[64] = {{1, 2, 3}};
        pointer *table(void) {{ static pointer p = {{(void *)cells, 0, 64}}; return &p; }}"
    );
    let program = format!(
        "{PRINT_INT}int* table() foreign
        void main() {{
            var s : int*;
            var i : int;
            s = table();
            for (i = 0; i < size(s); i += 1) if (s[i] < 0) s[i] = 0;
            for (i = 0; i < 3; i += 1) if (s[0] < i - 5) s[0] += i;
            print_int(s[0]);
        }}"
    );
    assert_prints(&[("a.l3", &program), ("table.c", &table)], "1");
}

#[test]
fn an_error_handler_sees_every_store_before_the_error() {
    if !have_library("c") {
        return;
    }
    let handler = format!(
        "{POINTER}void print_int(int), exit(int);
        static int *watched;
        void watch(pointer *p) {{ watched = p->base; }}
        void _l3_error(const char *file, int line, const char *message) {{ print_int(*watched); exit(0); }}"
    );
    let program = "void watch(p : int*) foreign
        int arg_count() foreign
        void main() {
            var p : int*;
            var zero : int;
            zero = arg_count();
            p = alloc(1, int);
            watch(p);
            *p = 7;
            *p = 1 / zero;
        }";
    assert_prints(&[("a.l3", program), ("handler.c", &handler)], "7");
}

#[test]
fn chars_bools_and_pointers_from_c_mean_the_same_at_each_level() {
    if !have_library("c") {
        return;
    }
    let foreign = "
        static struct { int flag, letter; } odd = {4, 200};
        void *record(void) { return &odd; }
        int end_of_file(void) { return -1; }";
    let program = format!(
        "{{ copy = @([ptr pair] record());
            if copy.flag == true then printint(1) end;
            printint([int] copy.flag + [int] copy.letter);
            line[1] = end_of_file();
            i = 0;
            while i < 2 do if [int] line[i] < 0 then printint([int] line[i]) end; i = i + 1 end
            : 0
        where typ pair : rec (flag : bool, letter : char);
            var copy : pair; var line : arr[2] char; var i : int;
            fun record() : ptr void; fun end_of_file() : char; {PRINTINT} }}"
    );
    assert_prints(&[("a.prev", &program), ("foreign.c", foreign)], "1201-1");
}

#[test]
fn a_pointer_from_c_with_no_base_or_a_negative_size_has_size_0() {
    if !have_library("c") {
        return;
    }
    let foreign = format!(
        "{POINTER}static int cell;
        pointer *negative(void) {{ static pointer p = {{&cell, 0, -3}}; return &p; }}
        void clear(pointer *holder) {{ ((pointer *)holder->base)->base = 0; }}"
    );
    let program = format!(
        "{PRINT_INT}int* negative() foreign
        void clear(p : int**) foreign
        void main() {{
            var p : int*;
            p = alloc(5, int);
            clear(&p);
            print_int(size(p));
            print_int(size(negative()));
            print_int(p[2]);
        }}"
    );
    for finished in run_at_each_level(&[("a.l3", &program), ("foreign.c", &foreign)]) {
        assert_eq!(finished.stdout, "00");
        finished.fails(1, &["a.l3:10: null pointer dereference"]);
    }
}

#[test]
fn a_program_may_name_a_function_after_the_error_handler() {
    let main = format!("{PRINT_INT}void main() {{ print_int(*alloc(0, int)); }}");
    let other = format!("{PRINT_INT}void _l3_error() {{ print_int(1); }}");
    for finished in run_at_each_level(&[("a.l3", &main), ("b.l3", &other)]) {
        assert_eq!(finished.stdout, "");
        finished.fails(1, &["a.l3:2: index 0 is out of bounds for size 0"]);
    }
}
