//! The groups of flags that several commands share.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::{ColorChoice, ValueHint};

use super::depfile;
use crate::driver::{self, Input, Log, Usage};
use crate::front::{self, Language};
use crate::opt;
use crate::options::{Emit, Options};
use crate::source::{Disk, MessageFormat, Style, has_extension};
use crate::target::Target;
use crate::timings::Timings;

/// What `-O` takes. All but 0 are one level, and the rest are there because gcc has them.
pub const LEVELS: [&str; 8] = ["0", "1", "2", "3", "s", "z", "g", "fast"];

#[derive(clap::Args)]
#[command(next_help_heading = "Messages")]
pub struct Messages {
    /// When to use colour; `auto` obeys NO_COLOR
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto")]
    color: ColorChoice,
    /// The form of errors and warnings
    #[arg(long, global = true, value_name = "FORMAT", default_value = "human")]
    message_format: MessageFormat,
}

impl Messages {
    pub fn style(&self) -> Style {
        let color = match self.color {
            ColorChoice::Auto => wants_color(std::io::stderr().is_terminal()),
            choice => choice == ColorChoice::Always,
        };
        Style {
            format: self.message_format,
            color,
        }
    }
}

/// What `--color auto` means for a stream.
pub fn wants_color(is_terminal: bool) -> bool {
    let variable = |name| std::env::var_os(name).unwrap_or_default();
    is_terminal && variable("NO_COLOR").is_empty() && variable("TERM") != "dumb"
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reading sources")]
pub struct Front {
    /// The language, in place of the one that the file's name gives
    #[arg(long = "lang", value_name = "LANGUAGE")]
    pub language: Option<Language>,
    /// The header of a C0 program
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    header: Option<PathBuf>,
    /// Check the contracts of a C0 program as it runs
    #[arg(short = 'd')]
    check_contracts: bool,
    /// Link with libNAME.a, or else load the C0 library NAME; `c` and `m` are the system's glibc,
    /// and NAME.h0 is a header
    #[arg(short = 'l', value_name = "NAME", help_heading = "Libraries")]
    libraries: Vec<String>,
    /// Look for libraries in this folder
    #[arg(short = 'L', value_name = "DIR", value_hint = ValueHint::DirPath, help_heading = "Libraries")]
    folders: Vec<PathBuf>,
    /// Make a PREV program print its value
    #[arg(long)]
    print_result: bool,
    /// Show no warnings
    #[arg(short = 'w', help_heading = "Messages")]
    no_warnings: bool,
    /// `-Werror` fails if there is a warning; all warnings are on already
    #[arg(short = 'W', value_name = "WHAT", help_heading = "Messages")]
    #[arg(value_parser = ["error", "no-error", "all", "extra", "pedantic"])]
    warnings: Vec<String>,
    /// `words::rewrite` adds this for each `@FILE`, which no output may replace.
    #[arg(long = "response-file", hide = true)]
    pub response_files: Vec<PathBuf>,
}

impl Front {
    /// Reads the files and checks the sources among them, for a command that links nothing.
    pub fn load(&self, files: &[PathBuf], timings: &Timings, log: &mut Log) -> Result<Vec<Input>> {
        self.load_for(None, files, timings, log)
    }

    /// As [`Front::load`], where `emit` says what will be built of them.
    pub fn load_for(
        &self,
        emit: Option<Emit>,
        files: &[PathBuf],
        timings: &Timings,
        log: &mut Log,
    ) -> Result<Vec<Input>> {
        match files.iter().filter(|&file| file == "-").count() {
            2.. => bail!(Usage("stdin (`-`) can be read only once".into())),
            1 if self.language.is_none() => bail!(Usage(
                "to read stdin (`-`), give its language with --lang".into()
            )),
            _ => {}
        }
        let inputs = driver::load(files, &self.options(emit)?, timings, log)?;
        self.apply_werror(log)?;
        Ok(inputs)
    }

    /// Fails if there has been a warning, and `-Werror` is in force.
    pub fn apply_werror(&self, log: &Log) -> Result<()> {
        let last = self.warnings.iter().rfind(|word| word.ends_with("error"));
        if log.has_warnings && last.is_some_and(|word| word == "error") {
            bail!("there are warnings, and -Werror makes them errors");
        }
        Ok(())
    }

    fn options(&self, emit: Option<Emit>) -> Result<front::Options> {
        let as_libraries = self
            .libraries
            .iter()
            .filter(|name| is_header(name))
            .map(PathBuf::from);
        let mut headers = self.header.clone().into_iter().chain(as_libraries);
        let mut libraries = self.c0_libraries();
        if emit != Some(Emit::Exe) {
            // Any other name may be that of an archive, which only the link has to find.
            libraries.retain(|name| front::is_c0_library(name, &self.folders, &Disk));
        }
        let options = front::Options {
            language: self.language,
            header: headers.next(),
            print_result: self.print_result,
            no_warnings: self.no_warnings,
            c0: front::C0Options {
                check_contracts: self.check_contracts,
                libraries,
                library_folders: self.folders.clone(),
                ..front::C0Options::default()
            },
        };
        if headers.next().is_some() {
            bail!(Usage("a C0 program has only one header".into()));
        }
        Ok(options)
    }

    /// The names given with `-l` that a C0 program takes for its libraries.
    fn c0_libraries(&self) -> Vec<String> {
        let mut names = self.libraries.clone();
        names.retain(|name| {
            !is_header(name) && !driver::is_archive(name, &self.libraries, &self.folders)
        });
        names
    }

    /// The names given with `-l` that are left for the link of these files.
    fn archives(&self, files: &[PathBuf]) -> Vec<String> {
        let mut names = self.libraries.clone();
        names.retain(|name| !is_header(name));
        if files
            .iter()
            .any(|file| driver::is_full_c0(file, self.language))
        {
            let c0_libraries = self.c0_libraries();
            names.retain(|name| !c0_libraries.contains(name));
        }
        names
    }
}

/// `-l`, for the help of a command that links nothing.
pub fn without_linking(libraries: clap::Arg) -> clap::Arg {
    libraries.help("Load the C0 library NAME; NAME.h0 is a header")
}

fn is_header(name: &str) -> bool {
    has_extension(Path::new(name), &["h0"])
}

/// All that `build`, `link` and `run` have in common.
#[derive(clap::Args)]
pub struct Build {
    /// Sources (`-` for stdin), assembly text (.s), objects (.o) and archives (.a); `@FILE`
    /// stands for the words in that file
    #[arg(required = true, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub files: Vec<PathBuf>,
    /// The processor to build for, also as -m32 or -m64 [default: that of the objects, or i386]
    #[arg(long)]
    pub target: Option<Target>,
    /// 0 turns the optimiser off, and every other level is the same
    #[arg(short = 'O', value_name = "LEVEL", value_parser = LEVELS, default_value = "2")]
    level: String,
    /// Add debugging information, and call stacks in run-time errors
    #[arg(short = 'g')]
    debug: bool,
    /// Print the time of each phase and pass
    #[arg(long)]
    pub time: bool,
    /// Say which checks stayed and which variables went to the heap
    #[arg(long)]
    remarks: bool,
    /// Have the compiler check its own work after each pass
    #[arg(long)]
    verify: bool,
    /// Print the IR on stderr after these passes, or after `all`; `l3 passes` lists them
    #[arg(
        long,
        value_name = "PASS",
        value_delimiter = ',',
        hide_possible_values = true
    )]
    #[arg(value_parser = PossibleValuesParser::new(pass_names_and_all()))]
    dump: Vec<String>,
    /// Skip these passes
    #[arg(
        long,
        value_name = "PASS",
        value_delimiter = ',',
        hide_possible_values = true
    )]
    #[arg(value_parser = PossibleValuesParser::new(pass_names()))]
    disable: Vec<String>,
    /// Look in this folder for what assembly text includes
    #[arg(short = 'I', value_name = "DIR", value_hint = ValueHint::DirPath)]
    include_folders: Vec<PathBuf>,
    /// Write where each section and symbol went
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub map: Option<PathBuf>,
    #[command(flatten)]
    pub front: Front,
    #[command(flatten)]
    pub depfile: depfile::Flags,
}

impl Build {
    pub fn options(&self, emit: Emit) -> Options {
        Options {
            target: self.target.unwrap_or_default(),
            emit,
            optimise: self.level != "0",
            debug: self.debug,
            remarks: self.remarks,
            verify: self.verify,
            dump: selected_passes(&self.dump),
            disable: selected_passes(&self.disable),
            libraries: self.front.archives(&self.files),
            library_folders: self.front.folders.clone(),
            include_folders: self.include_folders.clone(),
            map: self.map.is_some(),
            no_warnings: self.front.no_warnings,
        }
    }
}

/// What `--dump` takes to mean every pass.
const ALL_PASSES: &str = "all";

pub fn pass_names() -> Vec<PossibleValue> {
    let passes = opt::passes().into_iter();
    passes
        .map(|pass| PossibleValue::new(pass.name).help(pass.about))
        .collect()
}

fn pass_names_and_all() -> Vec<PossibleValue> {
    let mut names = pass_names();
    names.push(PossibleValue::new(ALL_PASSES).help("every pass"));
    names
}

pub fn selected_passes(words: &[String]) -> Vec<&'static str> {
    let is_selected = |name: &&str| words.iter().any(|word| word == name || word == ALL_PASSES);
    opt::passes()
        .iter()
        .map(|pass| pass.name)
        .filter(is_selected)
        .collect()
}
