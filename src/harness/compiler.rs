//! A student's compiler: running its command, and making an executable of whatever it wrote.
//!
//! Status 0 accepts the program, status 1 rejects it, and any other ending is a crash. The output
//! is known by its contents. An object or assembly text goes through `l3 build`, which links either
//! course's runtime with it.

use std::ffi::OsString;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::str::FromStr;

use anyhow::{Context, Result, anyhow};

use super::capture::{Captured, End};
use super::excerpt::{first_lines, last_lines};
use super::limits::Limits;
use super::product::{Product, Runnable};
use super::supervisor::supervise;
use crate::front;
use crate::source::{Disk, Source};
use crate::target::Target;

const INPUT: &str = "{in}";
const OUTPUT: &str = "{out}";
const FLAGS: &str = "{flags}";

/// Words that only a shell gives a meaning.
const SHELL_OPERATORS: [&str; 9] = ["|", "||", "&", "&&", ";", "<", ">", ">>", "2>&1"];

/// The words of a command, with placeholders.
#[derive(Clone)]
pub struct Compiler {
    words: Vec<String>,
}

/// How far a program must get.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    Check,
    Object,
    Executable,
}

/// What a compiler is asked to do.
pub struct Order<'a> {
    pub files: &'a [PathBuf],
    pub flags: &'a [OsString],
    pub stage: Stage,
    /// The target of the output, if the user has named one.
    pub target: Option<Target>,
    /// A scratch folder for the output.
    pub folder: &'a Path,
    pub limits: Limits,
}

pub enum Compiled {
    /// With the executable, if one was ordered.
    Accepted(Option<Runnable>),
    /// With the compiler's messages.
    Rejected(String),
    Failed {
        /// Such as "the compiler ends with SIGSEGV".
        symptom: String,
        details: String,
    },
}

impl FromStr for Compiler {
    type Err = String;

    fn from_str(line: &str) -> Result<Self, String> {
        let words = shlex::split(line).ok_or("a quotation is not closed")?;
        for placeholder in [INPUT, OUTPUT] {
            if !words.iter().skip(1).any(|word| word.contains(placeholder)) {
                return Err(format!(
                    "the command lacks {placeholder}; write it as in './compiler {INPUT} -o {OUTPUT}'"
                ));
            }
        }
        if let Some(word) = words
            .iter()
            .find(|word| SHELL_OPERATORS.contains(&word.as_str()))
        {
            return Err(format!(
                "no shell runs the command, so put `{word}` in a script"
            ));
        }
        if words
            .iter()
            .any(|word| word != FLAGS && word.contains(FLAGS))
        {
            return Err(format!("{FLAGS} must be a word of its own"));
        }
        Ok(Self { words })
    }
}

impl Compiler {
    /// An `Err` is no fault of the compiler's: it cannot be started, say.
    pub fn compile(&self, order: &Order) -> Result<Compiled> {
        let output = order.folder.join("out");
        let command = self.command(order, &output);
        let ran = supervise(&command, None, order.limits)
            .map_err(|error| self.cannot_start(&error))?
            .captured;
        match ran.end {
            End::Status(0) if order.stage == Stage::Check => Ok(Compiled::Accepted(None)),
            End::Status(0) => finish(&output, order, &ran),
            End::Status(1) => Ok(Compiled::Rejected(messages(&ran))),
            end => Ok(Compiled::Failed {
                symptom: format!("the compiler ends with {}", order.limits.describe(end)),
                details: messages(&ran),
            }),
        }
    }

    /// A word with `{in}` is repeated for each file of the program.
    fn command(&self, order: &Order, output: &Path) -> Command {
        let mut command = Command::new(&self.words[0]);
        for word in &self.words[1..] {
            if word == FLAGS {
                command.args(order.flags);
            } else if word.contains(INPUT) {
                command.args(order.files.iter().map(|file| filled(word, file, output)));
            } else {
                command.arg(filled(word, Path::new(""), output));
            }
        }
        command
    }

    fn cannot_start(&self, error: &io::Error) -> anyhow::Error {
        let name = &self.words[0];
        let cause = match error.kind() {
            io::ErrorKind::NotFound if !Path::new(name).is_file() => {
                "there is no such command".into()
            }
            io::ErrorKind::NotFound if !name.contains('/') => format!("write it as ./{name}"),
            io::ErrorKind::NotFound => {
                "the interpreter that its first line names is missing".into()
            }
            io::ErrorKind::PermissionDenied => "it is not executable".into(),
            _ => error.to_string(),
        };
        anyhow!("cannot run the compiler `{name}`: {cause}")
    }
}

/// The flags that name the header of a C0 program, as 15-411 gives them. L4 has one even if none is
/// `given`, and a built-in one is written to `folder`.
pub fn header_flags(
    program: &Path,
    is_l4: bool,
    given: Option<&Path>,
    folder: &Path,
) -> Result<Vec<OsString>> {
    if given.is_none() && !is_l4 {
        return Ok(Vec::new());
    }
    let source = Source::new(program.to_string_lossy().into(), String::new());
    let header = front::load_l4_header(&source, given, &Disk)?;
    let path = match header.path() {
        Some(path) => path.to_owned(),
        None if header.text().is_empty() => return Ok(Vec::new()),
        None => {
            let path = folder.join("built-in.h0");
            fs::write(&path, header.text()).context("cannot write a temporary file")?;
            path
        }
    };
    Ok(vec!["-l".into(), path.into()])
}

/// A path that itself holds a placeholder is left as it is.
fn filled(word: &str, input: &Path, output: &Path) -> OsString {
    let mut filled = OsString::new();
    let mut rest = word;
    while let Some(first) = rest.chars().next() {
        if let Some(after) = rest.strip_prefix(INPUT) {
            filled.push(input);
            rest = after;
        } else if let Some(after) = rest.strip_prefix(OUTPUT) {
            filled.push(output);
            rest = after;
        } else {
            let (character, after) = rest.split_at(first.len_utf8());
            filled.push(character);
            rest = after;
        }
    }
    filled
}

fn messages(ran: &Captured) -> String {
    last_lines("stdout", &ran.stdout) + &last_lines("stderr", &ran.stderr)
}

/// Takes the output of a compiler that has accepted the program to the stage that was ordered.
fn finish(output: &Path, order: &Order, ran: &Captured) -> Result<Compiled> {
    const UNREADABLE: &str = "cannot read the compiler's output";
    // Some compilers add an ending to the name that they are given.
    let candidates = ["", "s", "o"].map(|ending| output.with_extension(ending));
    let written = candidates.iter().find(|path| path.is_file());
    let product = written.map_or(Ok(Product::Nothing), |path| Product::of(path));
    let written = written.map_or(output, PathBuf::as_path);
    let name = match product.context(UNREADABLE)? {
        Product::Nothing => {
            return Ok(Compiled::Failed {
                symptom: format!("the compiler ends with status 0, but writes nothing to {OUTPUT}"),
                details: messages(ran),
            });
        }
        Product::Executable(_) => {
            let runnable = Runnable::new(written)?;
            return Ok(Compiled::Accepted(Some(runnable)));
        }
        Product::Assembly => "out.s",
        Product::Object => "out.o",
    };
    fs::rename(written, order.folder.join(name)).context(UNREADABLE)?;
    if order.stage == Stage::Object && name == "out.o" {
        return Ok(Compiled::Accepted(None));
    }
    assemble_and_link(name, order)
}

fn assemble_and_link(name: &str, order: &Order) -> Result<Compiled> {
    let links = order.stage == Stage::Executable;
    let result = if links { "program" } else { "program.o" };
    let mut command = Command::new(std::env::current_exe().context("cannot find the running l3")?);
    command.args([
        "build",
        "-w",
        "--message-format",
        "short",
        name,
        "-o",
        result,
    ]);
    command.current_dir(order.folder);
    if let Some(target) = order.target {
        command.args(["--target", target.name()]);
    }
    let limits = order.limits.for_l3();
    let ran = supervise(&command, None, limits)
        .context("cannot run l3")?
        .captured;
    if ran.end != End::Status(0) {
        let mut symptom = "the compiler's output does not assemble or link".to_owned();
        if ran.end != End::Status(1) {
            symptom += &format!(": l3 ends with {}", limits.describe(ran.end));
        }
        let details = first_lines("l3", &ran.stderr);
        return Ok(Compiled::Failed { symptom, details });
    }
    if !links {
        return Ok(Compiled::Accepted(None));
    }
    let runnable = Runnable::new(&order.folder.join(result))?;
    Ok(Compiled::Accepted(Some(runnable)))
}
