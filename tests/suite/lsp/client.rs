//! A client of `l3 lsp`, which stands for an editor.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Stdio};

use serde_json::{Value, json};

use crate::support::{Folder, L3};

/// Marks the cursor in the text of a test.
pub const CURSOR: char = '‸';

pub struct Editor {
    pub folder: Folder,
    server: Child,
    output: BufReader<ChildStdout>,
    texts: HashMap<String, String>,
    /// The latest for each URI.
    diagnostics: HashMap<String, Vec<Value>>,
    pub capabilities: Value,
    /// What the server has logged.
    pub log: Vec<Value>,
}

/// The position at the end of some text.
pub fn end_of(text: &str) -> Value {
    let line = text.rsplit('\n').next().unwrap();
    json!({ "line": text.matches('\n').count(), "character": line.encode_utf16().count() })
}

pub fn offset(text: &str, position: &Value) -> usize {
    let mut boundaries = (0..=text.len()).filter(|&at| text.is_char_boundary(at));
    boundaries
        .find(|&at| end_of(&text[..at]) == *position)
        .unwrap()
}

pub fn edited(text: &str, edits: &Value) -> String {
    let mut result = text.to_owned();
    for edit in edits.as_array().unwrap().iter().rev() {
        let range = offset(text, &edit["range"]["start"])..offset(text, &edit["range"]["end"]);
        result.replace_range(range, edit["newText"].as_str().unwrap());
    }
    result
}

impl Editor {
    /// A server that has not been initialised. A limit on its processor time ends a hang.
    pub fn spawn(files: &[(&str, &str)]) -> Self {
        let folder = Folder::with(files);
        let mut command = folder.command("sh", &["-c", r#"ulimit -t 120 && exec "$0" lsp"#, L3]);
        let mut server = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let output = BufReader::new(server.stdout.take().unwrap());
        Self {
            folder,
            server,
            output,
            texts: HashMap::new(),
            diagnostics: HashMap::new(),
            capabilities: Value::Null,
            log: Vec::new(),
        }
    }

    /// These files are on the disk, and none is open.
    pub fn start(files: &[(&str, &str)]) -> Self {
        let mut editor = Self::spawn(files);
        editor.capabilities = editor.request("initialize", json!({ "capabilities": {} }))["result"]
            ["capabilities"]
            .take();
        editor.notify("initialized", json!({}));
        editor
    }

    pub fn write(&mut self, bytes: &[u8]) {
        self.server
            .stdin
            .as_ref()
            .unwrap()
            .write_all(bytes)
            .unwrap();
    }

    pub fn send(&mut self, body: &str) {
        self.write(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes());
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(&json!({ "jsonrpc": "2.0", "method": method, "params": params }).to_string());
    }

    /// Gives the whole reply.
    pub fn request(&mut self, method: &str, params: Value) -> Value {
        self.send(
            &json!({ "jsonrpc": "2.0", "id": 1, "method": method, "params": params }).to_string(),
        );
        self.reply()
    }

    /// The next message that is no notification.
    pub fn reply(&mut self) -> Value {
        loop {
            let mut header = String::new();
            while !header.ends_with("\r\n\r\n") {
                assert_ne!(
                    self.output.read_line(&mut header).unwrap(),
                    0,
                    "the server has ended"
                );
            }
            let mut body = vec![0; header["Content-Length:".len()..].trim().parse().unwrap()];
            self.output.read_exact(&mut body).unwrap();
            let message: Value = serde_json::from_slice(&body).unwrap();
            let params = &message["params"];
            match message["method"].as_str() {
                None => return message,
                Some("window/logMessage") => self.log.push(params["message"].clone()),
                Some(_) => {
                    let list = params["diagnostics"].as_array().unwrap().clone();
                    self.diagnostics
                        .insert(params["uri"].as_str().unwrap().to_owned(), list);
                }
            }
        }
    }

    /// A name with a `:` is a URI already.
    pub fn uri(&self, name: &str) -> String {
        if name.contains(':') {
            return name.to_owned();
        }
        format!("file://{}", self.folder.path(name).display())
            .replace(' ', "%20")
            .replace('é', "%C3%A9")
    }

    /// Opens a document or replaces its text. Gives the parameters for a request at its [`CURSOR`].
    pub fn set(&mut self, name: &str, marked: &str) -> Value {
        let uri = self.uri(name);
        let text = marked.replace(CURSOR, "");
        if self.texts.insert(uri.clone(), text.clone()).is_some() {
            self.notify("textDocument/didChange", json!({ "textDocument": { "uri": uri, "version": 1 }, "contentChanges": [{ "text": text }] }));
        } else {
            self.notify("textDocument/didOpen", json!({ "textDocument": { "uri": uri, "version": 0, "languageId": "c0", "text": text } }));
        }
        json!({ "textDocument": { "uri": uri }, "position": end_of(marked.split(CURSOR).next().unwrap()) })
    }

    /// The result of a request at the [`CURSOR`] of a text.
    #[track_caller]
    pub fn ask(&mut self, method: &str, name: &str, marked: &str) -> Value {
        let mut reply = self.ask_with(method, name, marked, json!({}));
        assert_eq!(reply["error"], Value::Null, "{marked}");
        reply["result"].take()
    }

    /// The whole reply to a request with further parameters.
    pub fn ask_with(&mut self, method: &str, name: &str, marked: &str, further: Value) -> Value {
        let mut params = self.set(name, marked);
        params
            .as_object_mut()
            .unwrap()
            .extend(further.as_object().unwrap().clone());
        self.request(&format!("textDocument/{method}"), params)
    }

    pub fn diagnostics(&mut self, name: &str) -> Vec<Value> {
        // They are all sent before any reply.
        self.request("$/nothing", Value::Null);
        self.diagnostics[&self.uri(name)].clone()
    }

    pub fn messages(&mut self, name: &str) -> Vec<String> {
        self.diagnostics(name)
            .iter()
            .map(|found| found["message"].as_str().unwrap().to_owned())
            .collect()
    }

    /// Says `exit`, and gives the status.
    pub fn exit(mut self) -> Option<i32> {
        self.notify("exit", Value::Null);
        self.server.wait().unwrap().code()
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        // Closing its input ends it.
        self.server.wait().unwrap();
    }
}
