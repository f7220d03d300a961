//! What the server knows of names, in whole text and in broken text.

use serde_json::{Value, json};

use super::client::{Editor, edited};
use crate::support::assert_mentions;

fn l3(body: &str) -> String {
    format!(
        "struct node {{ key : int; next : node*; }};
        # The *first* node.
        node* first(list : node**, skip : int) {{ var other : int; return *list; }}
        void main() {{
          var node : node*;
          {body}
        }}
        void print_int(i : int) foreign"
    )
}

fn c0(body: &str) -> String {
    format!(
        "#use <string>
        typedef struct node* list;
        list first(list[] all, int skip) /*@requires skip >= 0; @*/;
        struct node {{ int key; list next; }};
        list first(list[] lists, int skip) /*@ensures \\result != NULL; @*/ {{ return lists[skip]; }}
        int main() {{
          list head = NULL;
          {{ int inner = 0; }}
          {body}
        }}\n"
    )
}

fn prev(body: &str) -> String {
    format!(
        "{{ {body}
          : 0
          where typ node : rec(key : int, next : ptr node);
          var head : ptr node;
          fun first(all : ptr arr[2] node, skip : int) : ptr node = {{ none : head where var head : ptr node }} }}"
    )
}

fn tinyc(body: &str) -> String {
    format!(
        "int total = 0; int add(int a, int b) {{ int sum = 0; return a + b + sum; }}\n{{ {body} }}"
    )
}

#[test]
fn hover_shows_the_type_the_contract_and_the_description() {
    let mut editor = Editor::start(&[]);
    for (name, text, phrases) in [
        ("a.l3", l3("no‸de = NULL;"), &["node : node*"][..]),
        (
            "a.l3",
            l3("node = alloc(1, no‸de);"),
            &["struct node {\n  key : int;\n  next : node*;\n}"],
        ),
        (
            "a.l3",
            l3("if (first(&node, 1)->next->key‸ >"),
            &["key : int"],
        ),
        (
            "a.l3",
            l3("‸first("),
            &[
                "node* first(list : node**, skip : int)",
                r"The \*first\* node.",
            ],
        ),
        (
            "a.l3",
            l3("‸print_int(1);"),
            &["void print_int(i : int)", "`print_int` prints"],
        ),
        (
            "a.l3",
            l3("‸read_int();"),
            &["It needs `int read_int() foreign`"],
        ),
        (
            "a.c0",
            c0("‸first("),
            &[
                "list first(list[] lists, int skip)\n//@requires skip >= 0;\n//@ensures \\result != NULL;",
            ],
        ),
        ("a.c0", c0("return ‸head->key;"), &["list head"]),
        ("a.c0", c0("‸list x"), &["typedef struct node* list"]),
        (
            "a.c0",
            c0("‸char_chr(1);"),
            &["//@requires 0 <= n && n <= 127;", "`char_chr` "],
        ),
        ("a.prev", prev("(@(@head).next).‸key = "), &["key : int"]),
        (
            "a.prev",
            prev("if true then ‸first(null, 1)"),
            &["fun first(all : ptr arr[2] node, skip : int) : ptr node"],
        ),
        ("a.tinyc", tinyc("‸total = add(1, 2);"), &["int total"]),
    ] {
        let hover = editor.ask("hover", name, &text);
        assert_mentions(hover["contents"]["value"].as_str().expect(&text), phrases);
    }
    assert_eq!(editor.ask("hover", "a.l3", &l3("// no‸de")), Value::Null);
}

fn labels(items: &Value) -> Vec<&str> {
    items
        .as_array()
        .unwrap()
        .iter()
        .map(|item| item["label"].as_str().unwrap())
        .collect()
}

#[test]
fn completion_gives_the_fields_of_any_operand() {
    let mut editor = Editor::start(&[]);
    for (name, text) in [
        ("a.l3", l3("node->‸")),
        ("a.l3", l3("while (size(node[node->key].next->ne‸")),
        ("a.l3", l3("if (true) { (*first(&node, 1)).‸")),
        ("a.c0", c0("for (list p = head; p != NULL; p = p->‸")),
        ("a.c0", c0("//@assert head->‸")),
        (
            "a.c0",
            c0("//@assert head->‸\n return 0;").replace("#use <string>", ""),
        ),
        ("a.c1", c0("void* v = NULL; ((list)v)->‸")),
        ("a.prev", prev("(@head).‸")),
        ("a.prev", prev("while (@first(null, 0)).‸")),
    ] {
        assert_eq!(
            labels(&editor.ask("completion", name, &text)),
            ["key", "next"],
            "{text}"
        );
    }
}

#[test]
fn completion_gives_the_names_in_scope() {
    let mut editor = Editor::start(&[]);
    for (name, text, offered, left_out) in [
        (
            "a.l3",
            l3("‸"),
            &["node", "first", "gfx_show", "while"][..],
            &["other", "skip", "key"][..],
        ),
        (
            "a.l3",
            "void f(n : int) { var m : int; while (true) {\n ‸".into(),
            &["n", "m"],
            &[],
        ),
        ("a.l3", l3("# ‸"), &[], &["node"]),
        (
            "a.c0",
            c0("he‸; int later;"),
            &["head", "list", "string_join", "printf", "abs"],
            &["inner", "later", "node"],
        ),
        ("a.c0", c0("struct ‸"), &["node"], &["head"]),
        ("a.c0", c0("print(\"‸\");"), &[], &["head"]),
        ("a.c0", "#use <‸".into(), &["conio"], &["int"]),
        (
            "a.prev",
            prev("‸"),
            &["head", "first", "node", "println"],
            &["skip"],
        ),
        ("a.tinyc", tinyc("‸"), &["total", "add"], &["sum", "a"]),
    ] {
        let items = editor.ask("completion", name, &text);
        let labels = labels(&items);
        assert!(
            offered.iter().all(|label| labels.contains(label)),
            "{text}\n{labels:?}"
        );
        assert!(
            !left_out.iter().any(|label| labels.contains(label)),
            "{text}\n{labels:?}"
        );
    }
}

#[test]
fn completing_a_library_function_declares_it() {
    let mut editor = Editor::start(&[]);
    for (name, text, function) in [
        ("a.l3", "void main() { print_newline‸(); }", "print_newline"),
        ("a.c0", "int main() { flush‸(); return 0; }", "flush"),
        ("a.prev", "{ println‸() : 0 }", "println"),
    ] {
        let items = editor.ask("completion", name, text);
        let item = items
            .as_array()
            .unwrap()
            .iter()
            .find(|item| item["label"] == function)
            .unwrap();
        editor.set(
            name,
            &edited(&text.replace('‸', ""), &item["additionalTextEdits"]),
        );
        assert_eq!(editor.messages(name), [""; 0]);
    }
}

#[test]
fn signature_help_marks_the_argument() {
    let mut editor = Editor::start(&[]);
    for (name, text, parameter) in [
        ("a.l3", l3("first(‸"), "list : node**"),
        ("a.l3", l3("first(alloc(1, node*), (1 + ‸"), "skip : int"),
        (
            "a.c0",
            c0("string_sub(\"a,b\", string_length(\"\"), ‸);"),
            "int end",
        ),
        ("a.c0", c0("format(\"\", 1, 2‸"), "..."),
        ("a.prev", prev("first(null, ‸"), "skip : int"),
        ("a.tinyc", tinyc("add(add(1, 2), ‸"), "int b"),
    ] {
        let help = editor.ask("signatureHelp", name, &text);
        let signature = &help["signatures"][0];
        let active = &signature["parameters"][help["activeParameter"].as_u64().unwrap() as usize];
        let [start, end]: [usize; 2] = serde_json::from_value(active["label"].clone()).unwrap();
        assert_eq!(&signature["label"].as_str().unwrap()[start..end], parameter);
    }
    assert_eq!(
        editor.ask("signatureHelp", "a.l3", &l3("first(&node, 1); ‸")),
        Value::Null
    );
}

#[test]
fn symbols_nest() {
    fn outline(symbols: &Value) -> String {
        let entry = |symbol: &Value| {
            format!(
                "{}({})",
                symbol["name"].as_str().unwrap(),
                outline(&symbol["children"])
            )
        };
        Vec::from_iter(symbols.as_array().unwrap().iter().map(entry))
            .join(" ")
            .replace("()", "")
    }
    let mut editor = Editor::start(&[]);
    for (name, text, wanted) in [
        ("a.l3", l3("("), "node(key next) first main print_int"),
        ("a.c0", c0(""), "list node(key next) first main"),
        ("a.prev", "{ none : 0 where var v : rec(a : int); fun f() : int = { none : 1 where fun g() : int } }".into(), "v(a) f(g)"),
        ("a.tinyc", tinyc(""), "total add"),
    ] {
        assert_eq!(outline(&editor.ask("documentSymbol", name, &text)), wanted);
    }
    let found = editor.request("workspace/symbol", json!({ "query": "PrInt" }));
    assert_eq!(
        (&found["result"][0]["name"], &found["result"][1]),
        (&json!("print_int"), &Value::Null)
    );
}

/// In each text, `$` stands for the name that is renamed, and `x` for other things of that name.
#[test]
fn rename_changes_one_symbol_and_all_of_it() {
    let mut editor = Editor::start(&[]);
    for (name, text) in [
        (
            "a.l3",
            "struct x { x : x*; }; int x(‸$ : x*) { $->x = alloc(1, x); if ($ + ) return x($->x); }",
        ),
        (
            "a.l3",
            "struct $ { x : $*; }; int x(x : ‸$*) { x->x = alloc(1, $); }",
        ),
        (
            "a.l3",
            "struct s { $ : s*; }; struct t { x : s; }; void f(p : t*) { p->x.$->‸$ = NULL; p[0].x.$ = ; }",
        ),
        (
            "a.c0",
            "int f(int x); int f(int ‸$) /*@requires $ > 0; @*/ { return $; } int g() { int x = 1; return x; }",
        ),
        (
            "a.c0",
            "void f() { for (int x = 0; x < 1; x++) {} for (int ‸$ = 0; $ < 1; $++) { /* x */ } }",
        ),
        (
            "a.c1",
            "int $(); typedef int t(); t* g() { $(); return &$; } int ‸$() { int x = 0; return x; }",
        ),
        (
            "a.c0",
            "typedef struct x* $; struct x { $ x; }; ‸$ f() { $ p = alloc(struct x); return p->x; }",
        ),
        (
            "a.prev",
            "{ ‸$ = f($) + { x = 1 : x where var x : int }; $ = : $ where var $ : int; fun f(x : int) : int = x }",
        ),
        (
            "a.tinyc",
            "int f(int x) return x; int g(int ‸$) { $ = $ + 1; return $; } g(1);",
        ),
    ] {
        let before = text.replace('$', "x");
        let reply = editor.ask_with("rename", name, &before, json!({ "newName": "y" }));
        let edits = &reply["result"]["changes"][editor.uri(name)];
        assert_eq!(
            edited(&before.replace('‸', ""), edits),
            text.replace('$', "y").replace('‸', "")
        );
    }
}

#[test]
fn rename_refuses_to_change_what_a_program_means() {
    let mut editor = Editor::start(&[]);
    for (name, text, new_name, reason) in [
        ("a.l3", l3("‸node = NULL;"), "while", "not a name"),
        ("a.l3", l3("‸node = NULL;"), "a b", "not a name"),
        (
            "a.l3",
            l3("node->‸key = 1;"),
            "next",
            "already `next : node*`",
        ),
        ("a.l3", l3("‸print_int(1);"), "show", "outside the program"),
        ("a.c0", c0("‸char_ord('a');"), "code", "a library"),
        ("a.c0", c0("‸main();"), "start", "starts in it"),
        (
            "a.prev",
            "{ none : { none : ‸a where var b : int } where var a : int }".into(),
            "b",
            "already `var b : int`",
        ),
        (
            "a.tinyc",
            "int g = 0; int f(int ‸g) return h(); int h() return g; f(1);".into(),
            "n",
            "may mean either",
        ),
    ] {
        let reply = editor.ask_with("rename", name, &text, json!({ "newName": new_name }));
        assert_mentions(&reply["error"]["message"].to_string(), &[reason]);
    }
}

#[test]
fn a_name_is_followed_through_every_program_that_has_its_file() {
    let library = "int f();\nint g() { return f(); }\n";
    let mut editor = Editor::start(&[
        ("README.txt", "cc0 lib/a.c0 client.c0"),
        ("lib/a.c0", library),
        ("client.c0", "\n\nint f() { return 1; }\n"),
        ("user.c0", "#use \"lib/a.c0\"\nint h() { return f(); }\n"),
        ("stranger.c0", "int f() { return f(); }\n"),
    ]);
    let marked = library.replace("return f", "return ‸f");
    let root = editor.uri("");
    let place = |location: &Value| {
        let name = location["uri"]
            .as_str()
            .unwrap()
            .strip_prefix(&root)
            .unwrap();
        format!("{name}:{}", location["range"]["start"]["line"])
    };
    assert_eq!(
        place(&editor.ask("definition", "lib/a.c0", &marked)),
        "client.c0:2"
    );
    for (with_declarations, wanted) in [
        (true, "client.c0:2 lib/a.c0:0 lib/a.c0:1 user.c0:1"),
        (false, "lib/a.c0:1 user.c0:1"),
    ] {
        let further = json!({ "context": { "includeDeclaration": with_declarations } });
        let found = editor.ask_with("references", "lib/a.c0", &marked, further);
        assert_eq!(
            Vec::from_iter(found["result"].as_array().unwrap().iter().map(place)).join(" "),
            wanted
        );
    }
    assert_eq!(
        editor
            .ask("documentHighlight", "lib/a.c0", &marked)
            .as_array()
            .unwrap()
            .len(),
        2
    );
    let clash = editor.ask_with("rename", "lib/a.c0", &marked, json!({ "newName": "h" }));
    assert_mentions(&clash["error"].to_string(), &["already `int h()`"]);
}
