//! Reading from a terminal: line editing, history and completion.

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::{env, fs};

use anyhow::Result;
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::history::FileHistory;
use rustyline::validate::Validator;
use rustyline::{Behavior, CompletionType, Config, Context, Helper};

use super::commands::{COMMANDS, USE};
use super::input::is_in_name;
use crate::front::Vocabulary;

const MAX_HISTORY_ENTRIES: usize = 1000;

/// What Tab inserts at the start of a line.
const INDENT: &str = "  ";

pub enum Typed {
    /// One line, or several that were pasted or recalled.
    Text(String),
    CtrlC,
    End,
}

pub struct Editor {
    editor: rustyline::Editor<Completions, FileHistory>,
    history_path: Option<PathBuf>,
}

impl Editor {
    pub fn new() -> Result<Self> {
        // Prompts stay out of a file that collects the results.
        let behavior = if io::stdout().is_terminal() {
            Behavior::Stdio
        } else {
            Behavior::PreferTerm
        };
        let config = Config::builder()
            .behavior(behavior)
            .completion_type(CompletionType::List)
            .max_history_size(MAX_HISTORY_ENTRIES)?
            .build();
        let mut editor = rustyline::Editor::with_config(config)?;
        let history_path = history_path();
        if let Some(path) = &history_path {
            // There is none at first.
            _ = editor.load_history(path);
        }
        Ok(Self {
            editor,
            history_path,
        })
    }

    pub fn read(&mut self, prompt: &str, vocabulary: Vocabulary) -> Result<Typed> {
        self.editor.set_helper(Some(Completions(vocabulary)));
        loop {
            match self.editor.readline(prompt) {
                Ok(text) => return Ok(Typed::Text(text)),
                Err(ReadlineError::Interrupted) => return Ok(Typed::CtrlC),
                Err(ReadlineError::Eof) => return Ok(Typed::End),
                // A key that sends no UTF-8 costs the line, and not the session.
                Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {}
                Err(error) => return Err(error.into()),
            }
        }
    }

    /// Adds a whole input to the history, and to its file if that can be written.
    pub fn remember(&mut self, input: &str) -> Result<()> {
        self.editor.add_history_entry(input.trim_end())?;
        if let Some(path) = &self.history_path {
            _ = self.editor.append_history(path);
        }
        Ok(())
    }
}

/// As the XDG Base Directory Specification has it. This makes the folder.
fn history_path() -> Option<PathBuf> {
    let state = match env::var_os("XDG_STATE_HOME").map(PathBuf::from) {
        Some(folder) if folder.is_absolute() => folder,
        // Not `home_dir`, which may load libraries of the host into a static binary.
        _ => PathBuf::from(env::var_os("HOME")?).join(".local/state"),
    };
    let folder = state.join("l3");
    fs::create_dir_all(&folder).ok()?;
    Some(folder.join("history"))
}

struct Completions(Vocabulary);

impl Completions {
    /// What may follow `before`.
    fn candidates(&self, before: &str) -> Vec<&str> {
        let Vocabulary {
            names,
            fields,
            tags,
            libraries,
        } = &self.0;
        let words = match before.trim() {
            "#" => {
                return COMMANDS
                    .iter()
                    .map(|command| command.name)
                    .chain([USE])
                    .collect();
            }
            text if text.starts_with("#use") && text.ends_with('<') => libraries,
            text if text.ends_with('.') || text.ends_with("->") => fields,
            text if text.rsplit(|c| !is_in_name(c)).next() == Some("struct") => tags,
            _ => names,
        };
        words.iter().map(String::as_str).collect()
    }
}

impl Completer for Completions {
    type Candidate = String;

    fn complete(
        &self,
        text: &str,
        cursor: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let line = text[..cursor].rsplit('\n').next().unwrap_or_default();
        if line.trim().is_empty() {
            return Ok((cursor, vec![INDENT.to_owned()]));
        }
        let before = line.trim_end_matches(is_in_name);
        let prefix = &line[before.len()..];
        let mut words = self.candidates(before);
        words.retain(|word| word.starts_with(prefix));
        words.sort_unstable();
        words.dedup();
        Ok((
            cursor - prefix.len(),
            words.into_iter().map(str::to_owned).collect(),
        ))
    }
}

impl Hinter for Completions {
    type Hint = String;
}

impl Highlighter for Completions {}
impl Validator for Completions {}
impl Helper for Completions {}
