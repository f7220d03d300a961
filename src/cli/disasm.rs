//! `l3 disasm`: lists the code of an object file or an executable.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, bail};
use l3_asm::{Disassembler, Mode, SourceLine};
use rustc_hash::FxHashMap;

use crate::driver::open_binary;
use crate::process::streams;
use crate::source::Source;

#[derive(clap::Args)]
pub struct Arguments {
    /// An ELF object file or executable, for i386 or x86-64
    file: PathBuf,
    /// List only this function
    #[arg(long, value_name = "NAME")]
    symbol: Option<String>,
    /// The assembly syntax
    #[arg(long, value_enum, default_value = "att")]
    syntax: Syntax,
    /// Show each source line above its code (the file must be built with -g)
    #[arg(long)]
    source: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Syntax {
    Att,
    Intel,
}

pub fn execute(arguments: Arguments) -> anyhow::Result<ExitCode> {
    let name = arguments.file.display();
    let bytes = open_binary(&arguments.file)?;
    let listing = list(&bytes, &arguments).with_context(|| format!("cannot disassemble {name}"))?;
    streams::print(format!("\n{name}:     {listing}"))?;
    Ok(ExitCode::SUCCESS)
}

fn list(bytes: &[u8], arguments: &Arguments) -> anyhow::Result<String> {
    let syntax = match arguments.syntax {
        Syntax::Att => l3_asm::Syntax::Att,
        Syntax::Intel => l3_asm::Syntax::Intel,
    };
    let mut disassembler = Disassembler::new(bytes, syntax)?;
    if arguments.source && !disassembler.load_lines()? {
        streams::eprint(format!(
            "warning: {} has no source lines; build it with `-g`\n",
            arguments.file.display()
        ));
    }
    if let Some(wanted) = &arguments.symbol
        && !disassembler.symbols().any(|name| name == wanted)
    {
        let help = match nearest(disassembler.symbols(), wanted) {
            Some(name) => format!("; did you mean `{name}`?"),
            None => String::new(),
        };
        bail!("it has no code with the symbol `{wanted}`{help}");
    }
    let mut sources = Sources::default();
    let code = disassembler.list(arguments.symbol.as_deref(), |line| sources.quote(line));
    let format = match disassembler.mode() {
        Mode::Bits32 => "elf32-i386",
        Mode::Bits64 => "elf64-x86-64",
    };
    Ok(format!("file format {format}\n\n{code}"))
}

/// The name most like `wanted`, if about a third of it or less would have to change.
fn nearest<'a>(names: impl Iterator<Item = &'a str>, wanted: &str) -> Option<&'a str> {
    let distance = |name: &&str| strsim::damerau_levenshtein(name, wanted);
    names
        .min_by_key(distance)
        .filter(|name| distance(name) <= wanted.len().div_ceil(3))
}

/// The lines of the source files read so far. A file that cannot be read has none.
#[derive(Default)]
struct Sources(FxHashMap<PathBuf, Vec<String>>);

impl Sources {
    fn quote(&mut self, SourceLine { path, line }: SourceLine) -> String {
        let lines = self
            .0
            .entry(path.to_owned())
            .or_insert_with(|| read_lines(path));
        let name = l3_asm::comment(&path.file_name().unwrap_or_default().to_string_lossy());
        match lines.get((line as usize).wrapping_sub(1)) {
            Some(text) => format!("# {name}:{line}: {text}\n"),
            None => format!("# {name}:{line}\n"),
        }
    }
}

fn read_lines(path: &Path) -> Vec<String> {
    // The path comes from the file being listed, and may name a pipe that would never end.
    if path.is_file()
        && let Ok(source) = Source::load(path)
    {
        source.text().lines().map(l3_asm::comment).collect()
    } else {
        Vec::new()
    }
}
