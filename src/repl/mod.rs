//! `l3 repl`: C0 and C1, a statement at a time. docs/repl.md describes it.
//!
//! Two sessions advance together: the front end's, which checks each input as a part of one growing
//! program, and the machine's, which runs it. `input` decides where an input ends, `editor` reads
//! from a terminal, `console` has the streams and Ctrl-C, and `commands` the lines that start with
//! `#`.

mod commands;
mod console;
mod editor;
mod input;

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use anyhow::{Result, bail};

use crate::front::{self, C0Options, Entries, Shown, Statement};
use crate::machine::{self, File, Halt, Host, Limits};
use crate::source::{Diagnostics, Disk, Source, Style};
use crate::tree::VariableId;
use commands::Action;
use console::Console;
use editor::{Editor, Typed};
use input::Input;

/// What messages call the inputs.
const STDIN: &str = "<stdin>";

const PROMPT: &str = "--> ";
const CONTINUATION_PROMPT: &str = "... ";

/// What is loaded before the first input, and how messages look.
pub struct Settings {
    pub files: Vec<PathBuf>,
    pub options: C0Options,
    pub style: Style,
}

/// Runs until `#quit` or the end of stdin. False if the files have errors, which it has printed.
pub fn run(settings: &Settings, host: &mut dyn Host) -> Result<bool> {
    let mut user = User::new(host)?;
    loop {
        let texts = Texts::new();
        let Some(mut repl) = Repl::load(settings, &texts, &mut user)? else {
            return Ok(false);
        };
        if repl.converse()? == End::Quit {
            user.console.end_line()?;
            return Ok(true);
        }
    }
}

/// The side that outlasts a `#reload`.
struct User<'h> {
    console: Console<'h>,
    /// `None` unless stdin is a terminal.
    editor: Option<Editor>,
    /// The number of the next line of stdin, not counting those that the program has read.
    next_line: u32,
}

impl<'h> User<'h> {
    fn new(host: &'h mut dyn Host) -> Result<Self> {
        let mut console = Console::new(host)?;
        let mut editor = None;
        if io::stdin().is_terminal() {
            editor = Some(Editor::new()?);
            let version = env!("CARGO_PKG_VERSION");
            console.complain(&format!(
                "l3 {version}: C0 and C1. Type #help for help, or #quit to leave.\n"
            ))?;
        }
        Ok(Self {
            console,
            editor,
            next_line: 1,
        })
    }

    fn read(&mut self, prompt: &str, front: &front::Session) -> Result<Typed> {
        self.console.end_line()?;
        match &mut self.editor {
            Some(editor) => editor.read(prompt, front.vocabulary()),
            None => Ok(self.console.read_line()?.map_or(Typed::End, Typed::Text)),
        }
    }

    fn remember(&mut self, input: &str) -> Result<()> {
        match &mut self.editor {
            Some(editor) => editor.remember(input),
            None => Ok(()),
        }
    }
}

/// What a front end's session borrows.
struct Texts {
    source: Source,
    diagnostics: Diagnostics,
}

impl Texts {
    fn new() -> Self {
        Self {
            source: Source::new(STDIN.into(), String::new()),
            diagnostics: Diagnostics::default(),
        }
    }
}

#[derive(PartialEq)]
enum End {
    Quit,
    Reload,
}

struct Repl<'a, 'h> {
    settings: &'a Settings,
    texts: &'a Texts,
    user: &'a mut User<'h>,
    front: front::Session<'a>,
    machine: machine::Session,
}

impl<'a, 'h> Repl<'a, 'h> {
    /// `None` if the files have errors, which it has printed.
    fn load(
        settings: &'a Settings,
        texts: &'a Texts,
        user: &'a mut User<'h>,
    ) -> Result<Option<Self>> {
        let mut repl = Self {
            settings,
            texts,
            user,
            front: front::Session::new(&texts.source, &Disk, &texts.diagnostics, &settings.options),
            machine: machine::Session::new(Limits::default()),
        };
        if let Err(error) = repl.front.load(&settings.files) {
            repl.report_failure(&format!("{error:#}"))?;
            return Ok(None);
        }
        Ok(repl.report_diagnostics()?.then_some(repl))
    }

    fn converse(&mut self) -> Result<End> {
        let mut input = Input::default();
        loop {
            let prompt = if input.text.is_empty() {
                PROMPT
            } else {
                CONTINUATION_PROMPT
            };
            let text = match self.user.read(prompt, &self.front)? {
                Typed::Text(text) => text,
                Typed::CtrlC => {
                    input = Input::default();
                    continue;
                }
                Typed::End => {
                    // The parser says what an unfinished input lacks.
                    self.enter(input.text)?;
                    return Ok(End::Quit);
                }
            };
            if let Some(name) = commands::name_in(&text)
                && !input.is_in_comment()
            {
                self.user.remember(&text)?;
                if let Some(end) = self.command(name)? {
                    return Ok(end);
                }
                // The command's line still counts.
                input.add_line("");
            } else {
                for line in text.strip_suffix('\n').unwrap_or(&text).split('\n') {
                    input.add_line(line);
                }
            }
            if input.is_whole() {
                self.user.remember(&input.text)?;
                self.enter(std::mem::take(&mut input).text)?;
            }
        }
    }

    fn command(&mut self, name: &str) -> Result<Option<End>> {
        let program = self.front.program();
        let lines = match commands::find(name) {
            Some(Action::Quit) => return Ok(Some(End::Quit)),
            Some(Action::Reload) => return self.reload(),
            Some(Action::Help) => commands::help(),
            Some(Action::Locals) => self.locals(),
            Some(Action::Functions) => {
                let functions = self.front.functions().into_iter();
                functions
                    .map(|id| commands::prototype(program, id))
                    .collect()
            }
            Some(Action::Structs) => {
                let structs = self.front.structs().into_iter();
                structs
                    .map(|id| commands::struct_definition(program, id))
                    .collect()
            }
            None => {
                self.report_failure(&format!(
                    "there is no command `#{name}`; `#help` lists them"
                ))?;
                Vec::new()
            }
        };
        for line in lines {
            self.user.console.say(&line)?;
        }
        Ok(None)
    }

    /// Ends this session only if the files are fit to start another.
    fn reload(&mut self) -> Result<Option<End>> {
        if Repl::load(self.settings, &Texts::new(), self.user)?.is_none() {
            self.user
                .console
                .complain("note: nothing was reloaded, and the session goes on\n")?;
            return Ok(None);
        }
        self.user.next_line += 1;
        Ok(Some(End::Reload))
    }

    fn locals(&mut self) -> Vec<String> {
        let mut lines = Vec::new();
        for id in self.front.variables() {
            lines.push(self.describe(id));
        }
        lines
    }

    fn describe(&mut self, id: VariableId) -> String {
        let program = self.front.program();
        let variable = &program.variables[id];
        let name = &variable.name;
        if self.front.is_set(id) {
            let value = self.machine.global(program, id);
            format!("{name} is {}", self.machine.show(program, value))
        } else {
            format!(
                "{name} is unset ({})",
                machine::type_name(&program.types, variable.ty)
            )
        }
    }

    /// Checks and runs the entries of an input in turn, until one fails.
    fn enter(&mut self, text: String) -> Result<()> {
        let first_line = self.user.next_line;
        self.user.next_line += text.lines().count() as u32;
        if text.trim().is_empty() {
            return Ok(());
        }
        let file = self
            .texts
            .source
            .add_lines(STDIN.into(), first_line, text)?;
        let mut entries = self.front.entries(file);
        if !self.report_diagnostics()? {
            return Ok(());
        }
        while !entries.is_empty() {
            if !self.take_next(&mut entries)? {
                self.front.undo();
                break;
            }
        }
        Ok(())
    }

    /// False if the entry is wrong or its run fails.
    fn take_next(&mut self, entries: &mut Entries<'a>) -> Result<bool> {
        let statement = self.front.check_next(entries);
        if !self.report_diagnostics()? {
            return Ok(false);
        }
        match statement {
            Some(statement) => self.execute(statement),
            None => Ok(true),
        }
    }

    fn execute(&mut self, statement: Statement) -> Result<bool> {
        let program = self.front.program();
        let file = File {
            source: &self.texts.source,
            program,
        };
        let console = &mut self.user.console;
        let interrupt = console.interrupt.clone();
        // A Ctrl-C that came while nothing ran was not meant for this statement.
        interrupt.take();
        let finished = match self
            .machine
            .run(file, statement.function, console, &|| interrupt.take())
        {
            Ok(finished) => finished,
            Err(Halt::Failed) => return Ok(false),
            Err(Halt::Interrupted) => {
                if self.user.editor.is_some() {
                    console.open_line();
                }
                console.complain("interrupted\n")?;
                return Ok(false);
            }
            Err(Halt::Io(error)) => bail!(error),
        };
        let line = match (statement.shown, finished.last_stored) {
            (Shown::Result, _) => self.machine.show(program, finished.result),
            (Shown::Variable(id), _) => self.describe(id),
            (Shown::Place(span), Some(stored)) => {
                let place = self.texts.source.snippet(span);
                format!("{place} is {}", self.machine.show(program, stored))
            }
            (Shown::Nothing | Shown::Place(_), _) => return Ok(true),
        };
        self.user.console.say(&line)?;
        Ok(true)
    }

    /// Prints what the front end has found since the last time. False if there were errors.
    fn report_diagnostics(&mut self) -> io::Result<bool> {
        let Texts {
            source,
            diagnostics,
        } = self.texts;
        let is_clean = diagnostics.errors() == 0;
        let text = self.settings.style.render_all(source, diagnostics);
        diagnostics.clear();
        if !text.is_empty() {
            self.user.console.complain(&text)?;
        }
        Ok(is_clean)
    }

    fn report_failure(&mut self, message: &str) -> io::Result<()> {
        let text = self.settings.style.render_failure(message);
        self.user.console.complain(&text)
    }
}
