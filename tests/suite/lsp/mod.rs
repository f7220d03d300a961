//! `l3 lsp`, driven as editors drive it. This file has the protocol, and errors with their fixes.

mod client;
mod names;
mod neovim;

use serde_json::{Value, json};

use self::client::{Editor, edited, end_of, offset};
use crate::support::{assert_mentions, project};

fn range(start: [u32; 2], end: [u32; 2]) -> Value {
    let position = |[line, character]: [u32; 2]| json!({ "line": line, "character": character });
    json!({ "start": position(start), "end": position(end) })
}

#[test]
fn a_bad_message_gets_an_error_and_the_server_goes_on() {
    let mut editor = Editor::spawn(&[]);
    let code = |reply: Value| {
        (
            reply["id"].clone(),
            reply["error"]["code"].as_i64().unwrap(),
        )
    };
    assert_eq!(
        code(editor.request("shutdown", Value::Null)),
        (json!(1), -32002)
    );
    editor.request("initialize", json!({ "capabilities": {} }));
    for (body, wanted) in [
        ("{ not JSON", (Value::Null, -32700)),
        ("", (Value::Null, -32700)),
        (&"[".repeat(10_000), (Value::Null, -32700)),
        ("[1]", (Value::Null, -32600)),
        (r#"{"id":"a","method":7}"#, (json!("a"), -32600)),
        (r#"{"id":2,"method":"no/such"}"#, (json!(2), -32601)),
        (
            r#"{"id":3,"method":"textDocument/hover","params":{}}"#,
            (json!(3), -32602),
        ),
        (
            r#"{"id":4,"method":"textDocument/documentSymbol","params":{"textDocument":{"uri":"file:///closed.l3"}}}"#,
            (json!(4), -32602),
        ),
    ] {
        editor.send(body);
        assert_eq!(code(editor.reply()), wanted, "{body}");
    }
    for header in [
        "Content-Length: many\r\n\r\n{}",
        "Content-Length: 99999999999999\r\n\r\n",
        "Other: 1\r\n\r\n",
    ] {
        editor.write(header.as_bytes());
        assert_eq!(code(editor.reply()), (Value::Null, -32700));
    }
    editor.notify("textDocument/didChange", json!(5));
    editor.set("a.l3", "void f() { x = 1; }");
    assert_eq!(editor.messages("a.l3"), ["undeclared variable `x`"]);
    assert_eq!(editor.log.len(), 1);
    assert_eq!(
        editor.request("shutdown", Value::Null)["result"],
        Value::Null
    );
    assert_eq!(
        code(editor.request("shutdown", Value::Null)),
        (json!(1), -32600)
    );
    assert_eq!(editor.exit(), Some(0));
    assert_eq!(Editor::start(&[]).exit(), Some(1));
}

#[test]
fn a_fix_is_a_code_action_in_every_language() {
    let mut editor = Editor::start(&[]);
    for (name, wrong, right) in [
        (
            "a.l3",
            "void f(p : int*) { ‸p[0]++; }",
            "void f(p : int*) { p[0] += 1; }",
        ),
        (
            "a.c0",
            "void f() {\r\n  ‸flush();\r\n}\r\n",
            "#use <conio>\r\nvoid f() {\r\n  flush();\r\n}\r\n",
        ),
        ("é b.prev", "# 😀\r\n‸'a' + 1", "# 😀\r\n[int] 'a' + 1"),
        (
            "a.tinyc",
            "int total = 0; /* 😀é */ ‸totl;",
            "int total = 0; /* 😀é */ total;",
        ),
        (
            "untitled:1",
            "\u{feff}int f(bool b) { return ‸b; }",
            "\u{feff}int f(bool b) { return b ? 1 : 0; }",
        ),
    ] {
        let cursor = editor.set(name, wrong)["position"].take();
        let further = json!({ "range": { "start": cursor, "end": cursor }, "context": { "diagnostics": [] } });
        let actions = editor.ask_with("codeAction", name, wrong, further)["result"].take();
        assert_eq!(
            editor.diagnostics(name),
            *actions[0]["diagnostics"].as_array().unwrap()
        );
        let edits = &actions[0]["edit"]["changes"][editor.uri(name)];
        assert_eq!(edited(&wrong.replace('‸', ""), edits), right);
        editor.set(name, right);
        assert_eq!(editor.messages(name), [""; 0]);
    }
}

#[test]
fn edits_and_errors_count_utf_16_units_under_any_line_ending() {
    let mut editor = Editor::start(&[]);
    let document =
        editor.set("a.l3", "// é\r\nvoid f() {\r  /* 😀😀 */ var x : int;\r\n}")["textDocument"]
            .take();
    let found = editor.diagnostics("a.l3");
    assert_eq!(
        (&found[0]["range"], &found[0]["severity"]),
        (&range([2, 17], [2, 18]), &json!(2))
    );
    let changes = [
        json!({ "range": range([2, 5], [2, 7]), "text": "" }),
        json!({ "range": range([2, 999], [2, 999]), "text": "\r\n/*é*/ var x : bool;" }),
        json!({ "range": range([99, 0], [0, 0]), "text": "\r\n" }),
    ];
    editor.notify("textDocument/didChange", json!({ "textDocument": { "uri": document["uri"], "version": 2 }, "contentChanges": changes }));
    let found = editor.diagnostics("a.l3");
    assert_eq!(found[0]["range"], range([3, 10], [3, 11]));
    assert_eq!(
        found[0]["relatedInformation"][0]["location"]["range"],
        range([2, 15], [2, 16])
    );
    editor.notify("textDocument/didClose", json!({ "textDocument": document }));
    assert_eq!(editor.messages("a.l3"), [""; 0]);
}

#[test]
fn a_c0_file_finds_the_files_before_it() {
    let user = "int g() { printint(1); return f(); }";
    for recipe in [
        (
            "README.txt",
            "Don't forget:\n   % cc0 -d -lconio -o out.c0 lib/*.c0 \\\n  b.c0 c.c0\n",
        ),
        (
            "Makefile",
            "CC0 ?= cc0\nLIB := $(wildcard lib/*.c0)\nLIB += b.c0\nall: $(LIB) c.c0\n\t@$(CC0) -l conio $^ -o $@\n",
        ),
        (
            "main.c0",
            "#use <conio>\n#use \"lib/a.c0\"\n#use \"b.c0\"\n",
        ),
    ] {
        let mut editor = Editor::start(&[
            recipe,
            ("lib/a.c0", "int f();"),
            ("c.c0", "int f() { return wrong; }"),
        ]);
        editor.set("b.c0", user);
        assert_eq!(editor.messages("b.c0"), [""; 0], "{recipe:?}");
        // An unsaved change to one file shows in the others.
        editor.set("lib/a.c0", "bool f();");
        assert_mentions(&editor.messages("b.c0")[0], &["found `bool`"]);
        editor.set("lib/a.c0", "\nint f()");
        assert_mentions(&editor.messages("b.c0")[0], &["a.c0:2: expected `;`"]);
        assert_mentions(
            &editor
                .ask("hover", "b.c0", &user.replace("f()", "‸f()"))
                .to_string(),
            &["int f()"],
        );
    }
}

#[test]
fn only_a_whole_program_must_define_what_it_calls() {
    let mut editor = Editor::start(&[]);
    for (text, errors) in [
        ("", 0),
        ("int f(); int g() { return f(); }", 0),
        ("int f(); int main() { return f(); }", 1),
    ] {
        editor.set("a.c0", text);
        assert_eq!(editor.messages("a.c0").len(), errors, "{text}");
    }
    editor.set("a.c0", "#use \"/dev/stdin\"\n");
    assert_mentions(&editor.messages("a.c0")[0], &["not an ordinary file"]);
}

#[test]
fn hints_tell_which_checks_stay() {
    let mut editor = Editor::start(&[]);
    for (name, text) in [
        (
            "a.l3",
            "int f(p : int*, n : int) {\n  if (0 <= n && n < 9) return 1 << n;\n  return p[n];\n}",
        ),
        (
            "a.c0",
            "int f(int[] p, int n) {\n  if (0 <= n && n < 9) return 1 << n;\n  return p[n];\n}",
        ),
    ] {
        let hints = editor.ask_with(
            "inlayHint",
            name,
            text,
            json!({ "range": range([0, 0], [9, 0]) }),
        )["result"]
            .take();
        assert_eq!(
            hints,
            json!([{ "position": { "line": 2, "character": 14 }, "label": "a bounds check stays", "paddingLeft": true }])
        );
        let hints = editor.ask_with(
            "inlayHint",
            name,
            &text[1..],
            json!({ "range": range([0, 0], [9, 0]) }),
        );
        assert_eq!(hints["result"], json!([]));
    }
}

#[test]
fn colours_cover_names_keywords_literals_and_comments() {
    let mut editor = Editor::start(&[]);
    let text = "#use <conio>\r\n/* 😀\r\n b */ struct s { int a; };\r\nvoid f(struct s* p) { printint(p->a + 1); print(\"é\" ";
    let data = editor.ask("semanticTokens/full", "a.c0", text)["data"].take();
    let legend = &editor.capabilities["semanticTokensProvider"]["legend"]["tokenTypes"];
    let data: Vec<usize> = serde_json::from_value(data).unwrap();
    let (mut line, mut start) = (0, 0);
    let mut shown = Vec::new();
    for token in data.chunks(5) {
        line += token[0];
        start = token[1] + if token[0] == 0 { start } else { 0 };
        let [from, to] = [start, start + token[2]]
            .map(|character| offset(text, &json!({ "line": line, "character": character })));
        shown.push(format!(
            "{}={}{}",
            &text[from..to],
            legend[token[3]].as_str().unwrap(),
            "!".repeat(token[4])
        ));
    }
    let wanted = "#use <conio>=macro /* 😀=comment b */=comment struct=keyword s=struct! int=keyword a=property! \
        void=keyword f=function! struct=keyword s=struct p=parameter! printint=function!! p=parameter a=property \
        1=number print=function!! \"é\"=string";
    assert_eq!(shown.join(" "), wanted);
}

/// Types an example a character at a time, and asks about the end of each prefix.
fn survives_every_prefix(name: &str) {
    let text = std::fs::read_to_string(project(&format!("examples/{name}"))).unwrap();
    let mut editor = Editor::start(&[]);
    let document = editor.set(name, "")["textDocument"].take();
    let (mut hovers, mut completions) = (0, 0);
    for (at, character) in text.char_indices() {
        let end = end_of(&text[..at]);
        let change =
            json!({ "range": { "start": end, "end": end }, "text": character.to_string() });
        editor.notify("textDocument/didChange", json!({ "textDocument": { "uri": document["uri"], "version": at }, "contentChanges": [change] }));
        let place = json!({ "textDocument": document, "position": end_of(&text[..at + character.len_utf8()]) });
        let [hover, completion, signature] = ["hover", "completion", "signatureHelp"]
            .map(|method| editor.request(&format!("textDocument/{method}"), place.clone()));
        for reply in [&hover, &completion, &signature] {
            assert_eq!(reply["error"], Value::Null, "{}", &text[..at]);
        }
        hovers += usize::from(!hover["result"].is_null());
        completions += usize::from(!completion["result"][0].is_null());
    }
    assert_eq!(
        (editor.messages(name), &editor.log),
        (Vec::new(), &Vec::new())
    );
    assert!(
        hovers > 0 && completions > text.len() / 4,
        "{hovers} {completions}"
    );
}

#[test]
fn every_prefix_of_l3() {
    survives_every_prefix("primes.l3");
}

#[test]
fn every_prefix_of_c0() {
    survives_every_prefix("search.c0");
}

#[test]
fn every_prefix_of_prev() {
    survives_every_prefix("pi.prev");
}

#[test]
fn every_prefix_of_tinyc() {
    survives_every_prefix("euclid.tinyc");
}
