//! Compile errors to put in a program that is otherwise right. Each is an error at every later
//! level too.

use super::Generator;

/// Declarations for the top level, and a line for `main`, in which the int `h` is set.
type Error = (&'static str, &'static str);

const L1: &[Error] = &[
    ("", "h = e;"),
    ("", "e = 1;"),
    ("", "int e; h = e;"),
    ("", "int e; e += 1;"),
    ("", "int e = e;"),
    ("", "int h;"),
    ("", "return h; e = 1;"),
    ("", "return h; int e; h = e;"),
    ("", "h = 2147483649;"),
    ("", "h = -2147483649;"),
    ("", "h = 0x100000000;"),
    ("", "h = 007;"),
    ("", "h = 0x;"),
    ("", "h = --h;"),
    ("", "h = h--1;"),
    ("", "h = +1;"),
    ("", "h + 1 = 2;"),
    ("", "h = h = 1;"),
    ("", "int while = 1;"),
    ("", "int string = 1;"),
    ("", "h = 1;;"),
    ("", "h = 1; */"),
    ("", "return;"),
];

const L2: &[Error] = &[
    ("", "if (h) h = 1;"),
    ("", "while (1) h = 1;"),
    ("", "h = true;"),
    ("", "bool e = 0;"),
    ("", "return true;"),
    ("", "h = (true ? 1 : false);"),
    ("", "bool e = (1 == true);"),
    ("", "bool e = (true < false);"),
    ("", "bool e = (true & false);"),
    ("", "bool e = (h && true);"),
    ("", "bool e = (1 < 2 < 3);"),
    ("", "bool e = (h & 1 == 1);"),
    ("", "h = !h;"),
    ("", "bool e = true; e++;"),
    ("", "h = h++;"),
    ("", "int e; if (true) e = 1; h = e;"),
    ("", "int e; while (true) e = 1; h = e;"),
    ("", "int e; for (; false; e++) h = 1;"),
    ("", "{ int e = 1; } h = e;"),
    ("", "{ int h = 1; }"),
    ("", "for (int e = 0; e < 1; e++) {} h = e;"),
    ("", "for (; false; int e = 1) {}"),
    ("", "for (; false; e++) { int e = 0; }"),
    ("", "for (;;) {}"),
    ("", "while (true) break;"),
];

const L3: &[Error] = &[
    ("", "h = g();"),
    ("", "assert(1);"),
    ("", "void e;"),
    ("", "h = main;"),
    ("int g();", "h = g();"),
    ("int g(int a) { return a; }", "h = g();"),
    ("int g(int a) { return a; }", "h = g(true);"),
    ("int g() { return 1; }", "int g = 1; h = g();"),
    ("void g() {}", "h = g();"),
    ("void g() {}", "true ? g() : g();"),
    ("void g() { return 1; }", ""),
    ("void g() {} void k() { return g(); }", ""),
    ("int g() { while (true) return 1; }", ""),
    ("int g(bool a) { if (a) return 1; }", ""),
    ("int g(int a, int a);", ""),
    ("int g(int a) { int a = 1; return a; }", ""),
    ("int g(); bool g();", ""),
    ("void g() {} void g() {}", ""),
    ("void g() { k(); } void k() {}", ""),
    ("int main(int a);", ""),
    ("typedef int e;", "int e = 1;"),
    ("typedef int e; typedef int e;", ""),
    ("typedef void e;", ""),
    ("int g(); typedef int g;", ""),
];

const L4: &[Error] = &[
    ("", "h = *NULL;"),
    ("", "h = *h;"),
    ("", "int[] e = NULL;"),
    ("", "int* e = alloc(bool);"),
    ("", "int* e = alloc(int); h = e[0];"),
    ("", "int* e = alloc(int); e = e + 1;"),
    ("", "int* e = alloc(int); *e++;"),
    ("", "int* e; *e = 1;"),
    ("", "int[] e = alloc_array(int, true);"),
    ("", "bool e = (alloc(int) == alloc(bool));"),
    ("", "void* e = NULL;"),
    ("", "struct s* e = alloc(struct s);"),
    ("struct s { int a; };", "struct s e;"),
    ("struct s { int a; };", "h = alloc(struct s)->b;"),
    ("struct s { int a; };", "h = alloc(struct s).a;"),
    (
        "struct s { int a; };",
        "struct s* e = alloc(struct s); *e = *e;",
    ),
    ("struct s { int a; }; void g(struct s a);", ""),
    ("struct s { int a; bool a; };", ""),
    ("struct s { struct s a; };", ""),
    ("struct s { int a; }; struct s { int a; };", ""),
];

const BY_LEVEL: [&[Error]; 4] = [L1, L2, L3, L4];

impl Generator {
    /// Mostly one that this level is the first to have.
    pub(super) fn error(&mut self) {
        let errors = self.dice.recent(&BY_LEVEL[..self.level as usize]);
        let (items, line) = self.dice.any(errors.unwrap_or(L1));
        if !items.is_empty() {
            self.items.push(items.into());
        }
        if !line.is_empty() {
            self.line(line.into());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::BY_LEVEL;
    use crate::front::Language;
    use crate::fuzz::Case;
    use crate::fuzz::oracle::Meaning;

    fn is_invalid((items, line): (&str, &str)) -> bool {
        let text = format!("{items}\nint main() {{\nint h = 0;\n{line}\nreturn h;\n}}\n");
        let case = Case::without_plan("a.l4".into(), Language::L4, text);
        matches!(Meaning::of(&case), Some(Meaning::Invalid(_)))
    }

    #[test]
    fn each_is_an_error() {
        assert!(!is_invalid(("", "")));
        for error in BY_LEVEL.concat() {
            assert!(is_invalid(error), "{error:?}");
        }
    }
}
