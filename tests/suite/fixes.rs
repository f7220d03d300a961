//! Suggested fixes keep what the writer meant: each wrong program here is mended by its fixes
//! alone, and must then print what its writer wanted.

use serde_json::Value;

use crate::support::Folder;

const MAX_FIXES: usize = 6;

/// The text after the edits of its first message. `None` if that has no edits.
pub fn after_first_fix(name: &str, text: &str) -> Option<String> {
    let report = Folder::with(&[(name, text)])
        .l3(&["check", name, "--message-format", "json"])
        .stderr;
    let first: Value = serde_json::from_str(report.lines().next()?).unwrap();
    let offset = |line: &Value, column: &Value| {
        let lines = text
            .split_inclusive('\n')
            .take(line.as_u64().unwrap() as usize - 1);
        lines.map(str::len).sum::<usize>() + column.as_u64().unwrap() as usize - 1
    };
    let mut edits = Vec::new();
    for edit in first["fix"].as_array().unwrap() {
        let range =
            offset(&edit["line"], &edit["column"])..offset(&edit["end_line"], &edit["end_column"]);
        edits.push((range, edit["replacement"].as_str().unwrap()));
    }
    edits.sort_by_key(|(range, _)| range.start);
    let mut mended = text.to_owned();
    for (range, replacement) in edits.iter().rev() {
        mended.replace_range(range.clone(), replacement);
    }
    (!edits.is_empty()).then_some(mended)
}

/// Puts each text in place of the `HERE` of `frame`, mends the program, and compares what it
/// prints.
#[track_caller]
fn assert_mended(name: &str, frame: &str, cases: &[(&str, &str)]) {
    let mut failures = Vec::new();
    for (wrong, wanted) in cases {
        let mut text = frame.replace("HERE", wrong);
        let mut fixes = 0;
        while fixes < MAX_FIXES
            && let Some(mended) = after_first_fix(name, &text)
        {
            text = mended;
            fixes += 1;
        }
        let run = Folder::with(&[(name, &text)]).l3(&[
            "run",
            "--interpret",
            "--print-result",
            "-d",
            name,
        ]);
        if fixes == 0 || run.status != Some(0) || run.stdout.trim() != *wanted {
            failures.push(format!(
                "{wrong}\nshould print {wanted}, but after {fixes} fixes is\n{text}\n{run:?}"
            ));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
}

#[test]
fn statements_of_l3() {
    let frame = "struct s { n : int; next : s*; };
void main() {
  var a : s*;
  var p, _q : int*;
  var n : int;
  a = alloc(1, s); p = alloc(9, int);
  for (n = 0; n < 9; n += 1) p[n] = n;
  n = 5;
  HERE
  print_int(a->n * 100 + *p * 10 + n);
}
void print_int(i : int) foreign";
    assert_mended(
        "a.l3",
        frame,
        &[
            ("a->n++;", "105"),
            ("++a->n;", "105"),
            ("a->n--;", "-95"),
            ("--a->n;", "-95"),
            ("p[n - 5]++;", "15"),
            ("(*p)++;", "15"),
            ("p++;", "15"),
            ("p += 3; --p;", "25"),
            ("for (n = 0; n < 3; n++) a[0].n++;", "303"),
            ("a->n = 1; a->n <<= 1 | 2;", "805"),
            ("n &= 1 | 2;", "1"),
            ("p = p + 7 - 2 - 1 + 2;", "65"),
            ("p += n - 2;", "35"),
            ("n = (p + 4) - p;", "4"),
            ("if (!p) n = 1;", "5"),
            ("if (!a->next) n = 1;", "1"),
            ("if (!(n - 5)) n = 1;", "1"),
            ("if (!n ^^ true) n = 1;", "1"),
            ("if (n & 2) n = 1;", "5"),
            ("if (a && !a->n) n = 1;", "1"),
            ("while (1) { n = 2; break; }", "2"),
            ("if (a->next == 0) n = 1;", "1"),
            ("if (a != NULL) n = 1;", "1"),
            ("if ((n > 1) == (n > 9)) n = 1;", "5"),
            ("if (n > 1 != false && false) n = 1;", "5"),
            ("if (true | false && false) n = 1;", "5"),
            ("if (1 < n < 3) n = 1;", "5"),
            ("if (n == 1 || 2 || -3) n = 1;", "5"),
            ("if (n != 1 && 5) n = 1;", "5"),
            ("if (n = 4) n = 1;", "5"),
            ("if (n > 1 and n < 3) n = 1;", "5"),
            ("if n > 1 { n = 1; }", "1"),
            ("if (n < 1) { n = 1; } elif (n > 1) { n = 2; }", "2"),
            ("if (n < 1); { n = 1; }", "5"),
            ("if (n < 1);\n    n = 1;", "5"),
            ("n == 3;", "3"),
            ("n = 2*-n + 1;", "-9"),
            ("n = 1 - 0xFFFFFFFF;", "2"),
            ("n = p.length;", "9"),
            ("a.n = 1;", "105"),
            ("*a.n = 1;", "105"),
            ("(&a)->n = 1;", "105"),
            ("p = alloc(int, 1 + 2); n = size(p);", "3"),
            ("p = alloc(int);", "5"),
            ("p = n;", "55"),
            ("n = -p;", "0"),
            ("a->next = nullptr;", "5"),
            (
                "for (int i = 0; i < 3; i++) n += i; for (int i = 0; i < 2; i++) n++;",
                "10",
            ),
            ("var k : int = n + 1; n = k;", "6"),
            ("if (n > 1) { int j = 2, *r = &j; n = *r; }", "2"),
        ],
    );
}

#[test]
fn declarations_of_l3() {
    assert_mended(
        "a.l3",
        "HERE",
        &[
            (
                "void main() {\n  int a = 2;\n  var b : int = a + 1;\n  var c : int;\n  c = a * b;\n  print_int(c);\n}",
                "6",
            ),
            (
                "struct n { left, right : n*; int key; }; void main() { var t : n; print_bool(t.right *== t.left); }",
                "true",
            ),
            (
                "int f(a, b : int, bool c) { return a - b; } void main(void) { print_int(f(3, 1, true)); }",
                "2",
            ),
        ],
    );
}

#[test]
fn statements_of_c0() {
    let frame = "struct s { int n; struct s* next; };
int main() {
  struct s* a = alloc(struct s); int* p = alloc(int); int[] _v = alloc_array(int, 2);
  string _s = \"ab\"; int n = 5;
  HERE
  return a->n * 100 + *p * 10 + n;
}
int later(int x) { return x + 1; }
";
    assert_mended(
        "a.c0",
        frame,
        &[
            ("++a->n;", "105"),
            ("--*p;", "-5"),
            ("*p++;", "15"),
            ("if (!p) n = 1;", "5"),
            ("if (!n == false) n = 1;", "1"),
            ("n = !n ? 1 : 2;", "2"),
            ("if (a->next == 0 && n) n = 1;", "1"),
            ("if (n & 2 == 0) n = 1;", "1"),
            ("if (true ^ n > 9) n = 1;", "1"),
            ("n = n > 1 || n < 0;", "1"),
            ("n = -(n > 1) + 3;", "2"),
            ("n = 007;", "7"),
            ("if (_s != \"ab\") n = 1;", "5"),
            ("if (_s < \"b\" == true) n = 1;", "1"),
            ("_s += \"c\"; n = _s.length;", "3"),
            ("if (_s[1] == \"b\") n = 1;", "1"),
            ("n = 'a';", "97"),
            ("/*@assert _v.length == 2; @*/", "5"),
            ("/*@assert n == 5 @*/", "5"),
            ("_v = alloc_array(n + 1, int); n = _v[5];", "0"),
            ("_v = alloc(int, 3); n = _v[2];", "0"),
            ("_v = new int[n]; a = new struct s; n = _v[4];", "0"),
            ("int w[n + 1]; n = w[5];", "0"),
            ("int i = 1, j = i + 1, k; k = i + j; n = k;", "3"),
            ("int *q = p, *r = q; *r = 2;", "25"),
            ("if (n < 1); { n = 1; }", "5"),
            ("n = later(n);", "6"),
            ("printint(n);", "55"),
        ],
    );
    assert_mended(
        "a.c1",
        "HERE",
        &[
            (
                "struct s { int a, b; }; int f(int v[]) { return v[0]; } int main() { return alloc(struct s)->b; };",
                "0",
            ),
            (
                "int main() { int* p = alloc(int); void* v = true ? p : NULL; p = v; return *p; }",
                "0",
            ),
        ],
    );
}

#[test]
fn statements_of_prev() {
    let frame = "{ p = new node; (@p).next = p; n = 5;
  HERE
  : (@p).key * 10 + n
  where typ node : rec(key : int, next : ptr node); var p : ptr node; var n : int }";
    assert_mended(
        "a.prev",
        frame,
        &[
            ("(@p).key++", "15"),
            ("--(@p).key", "-5"),
            ("n -= 3 - 1", "3"),
            ("n *= 1 + 1", "10"),
            ("p->next->key = 1; n = 2 * p->key", "12"),
            ("p.key = 1", "15"),
            ("@p.key = 1", "15"),
            ("n == 3", "3"),
            ("n := 3;", "3"),
            ("n = *&n + 1", "6"),
            ("if !n then n = 1 end", "5"),
            ("if !p | !(n - 5) then n = 1 end", "1"),
            ("if n % 5 then n = 1 end", "5"),
            ("if n = 4 then n = 1 end", "5"),
            ("if 1 < n < 3 then n = 1 end", "5"),
            ("while (n < 8) {\n n = n + 1;\n }\n n = n + 1", "9"),
            (
                "if (n < 1) {n = 1} else if (n < 2) { n = 2; } else { n = 3 }",
                "3",
            ),
            (
                "n = { none : k + j where var k : int = 3; var j : int = 1 }",
                "4",
            ),
            (
                "n = { j = 1; k = 2 : f(k, j) where var j, k : int; fun f(a, b : int) : int = a - b }",
                "1",
            ),
        ],
    );
}

#[test]
fn statements_of_tinyc() {
    assert_mended(
        "a.tinyc",
        "{ int n = 5; HERE return n; }",
        &[
            ("n++;", "6"),
            ("n--;", "4"),
            ("n -= 3 - 1;", "3"),
            ("n = 1 - -n;", "6"),
            ("n = -(n + 1) + 2;", "-4"),
            ("if (n > 1) n = 1;", "1"),
            ("n == 3;", "3"),
        ],
    );
}
