//! The pages that `l3 trace --html` and `l3 explore` write. Each is one file with its styles, its
//! scripts and its data, and needs no server and no network.
//!
//! Nothing of the user's is ever put into markup. It travels as JSON, and the scripts add it to the
//! document as text nodes. A page's scripts are joined in order into one module, and its `data.js`
//! describes the JSON.

use std::hash::Hash;

use rustc_hash::FxHashMap;
use serde_json::{Value as Json, json};

use crate::source::SourceFile;

/// A page shows so many lines of a source file, and says that it has left out the rest.
const MAX_SOURCE_LINES: usize = 20_000;

/// Lets nothing be fetched, whatever the page holds.
const CONTENT_SECURITY_POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

const COMMON_STYLE: &str = include_str!("common.css");
const COMMON_SCRIPTS: [&str; 2] = [include_str!("dom.js"), include_str!("source.js")];

pub struct Page {
    body: &'static str,
    style: &'static str,
    scripts: &'static [&'static str],
}

pub const TRACE: Page = Page {
    body: include_str!("trace/body.html"),
    style: include_str!("trace/style.css"),
    scripts: &[
        include_str!("trace/data.js"),
        include_str!("trace/history.js"),
        include_str!("trace/boxes.js"),
        include_str!("trace/diagram.js"),
        include_str!("trace/arrows.js"),
        include_str!("trace/machine.js"),
        include_str!("trace/main.js"),
    ],
};

pub const EXPLORE: Page = Page {
    body: include_str!("explore/body.html"),
    style: include_str!("explore/style.css"),
    scripts: &[
        include_str!("explore/data.js"),
        include_str!("explore/changes.js"),
        include_str!("explore/checks.js"),
        include_str!("explore/layout.js"),
        include_str!("explore/graph.js"),
        include_str!("explore/listings.js"),
        include_str!("explore/main.js"),
    ],
};

impl Page {
    pub fn render(&self, data: &Json) -> String {
        let Self { body, style, .. } = self;
        let script = [&COMMON_SCRIPTS, self.scripts].concat().join("\n");
        // Only `<` can end a script element or open a comment in it, and JSON has it only in
        // strings.
        let data = data.to_string().replace('<', "\\u003c");
        format!(
            r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{CONTENT_SECURITY_POLICY}">
<title>l3</title>
<style>
{COMMON_STYLE}
{style}</style>
</head>
<body>
<noscript>This page needs JavaScript.</noscript>
{body}<script id="data" type="application/json">{data}</script>
<script type="module">
{script}</script>
</body>
</html>
"#
        )
    }
}

/// A `SourceFile` of source.js.
pub fn file(file: &SourceFile) -> Json {
    let mut lines = file.text().split_inclusive('\n');
    let text: String = lines.by_ref().take(MAX_SOURCE_LINES).collect();
    json!({ "name": file.name(), "text": text, "omitted": lines.count() })
}

/// Numbers distinct items from 0, so that a page's data can hold each once.
pub struct Table<T> {
    indices: FxHashMap<T, usize>,
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self {
            indices: FxHashMap::default(),
        }
    }
}

impl<T: Eq + Hash> Table<T> {
    /// Adds the item if it is new.
    pub fn index(&mut self, item: T) -> usize {
        let next = self.indices.len();
        *self.indices.entry(item).or_insert(next)
    }

    /// In the order of their indices.
    pub fn into_items(self) -> impl Iterator<Item = T> {
        let mut items: Vec<_> = self.indices.into_iter().collect();
        items.sort_unstable_by_key(|&(_, index)| index);
        items.into_iter().map(|(item, _)| item)
    }
}
