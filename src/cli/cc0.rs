//! `l3 cc0`, which is also what runs when the binary is called `cc0`: the command line of C0's
//! reference compiler, so that a course's instructions and Makefiles work as they are.
//!
//! Several of its letters mean something else to the other commands, so it shares no flags with
//! them.

use std::ffi::OsString;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, bail};
use clap::ValueHint;

use crate::driver::output::{self, Output};
use crate::driver::{self, Log, Usage, launch};
use crate::front::{self, C0Options, Language};
use crate::options::Options;
use crate::process::streams;
use crate::source::{self, Disk, Loader, Source, has_extension};
use crate::target::Target;
use crate::timings::Timings;

/// The course's lectures give their sizes for it.
const DEFAULT_TARGET: Target = Target::X86_64;

const SOURCE_EXTENSIONS: [&str; 9] = ["c0", "c1", "h0", "o0", "o1", "l1", "l2", "l3", "l4"];

#[derive(clap::Args)]
#[command(version, display_name = "cc0 (l3)")]
pub struct Arguments {
    /// The program's sources, in order: .c0, .c1, .h0, .o0 and .o1
    #[arg(required = true, value_name = "FILE", value_hint = ValueHint::FilePath)]
    files: Vec<PathBuf>,
    /// Check contracts as the program runs
    #[arg(short = 'd', long = "dyn-check")]
    check_contracts: bool,
    /// Where to write [default: a.out]
    #[arg(short, long, value_name = "OUT", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
    /// Run the program once it is built; if it fails, the status is 1
    #[arg(short = 'x', long)]
    exec: bool,
    /// Pass this word to the program that -x runs
    #[arg(short = 'a', value_name = "ARG", allow_hyphen_values = true)]
    program_arguments: Vec<OsString>,
    /// Load this C0 library before the sources
    #[arg(short = 'l', long = "library", value_name = "NAME")]
    libraries: Vec<String>,
    /// Look for libraries in this folder
    #[arg(short = 'L', value_name = "DIR", value_hint = ValueHint::DirPath)]
    folders: Vec<PathBuf>,
    /// Show warnings
    #[arg(short = 'W')]
    warnings: bool,
    /// Print the interface of each file, and build nothing
    #[arg(short = 'i', conflicts_with_all = ["exec", "pack"])]
    interface: bool,
    /// Pack a source as an .o0 or .o1, and build nothing
    #[arg(short = 'g', conflicts_with = "exec")]
    pack: bool,
    /// Check the program, and build nothing
    #[arg(long)]
    only_typecheck: bool,
    /// Let contracts call functions that change memory
    #[arg(long)]
    no_purity_check: bool,
    /// The language, in place of the one that each file's name gives
    #[arg(long, value_name = "LANGUAGE", ignore_case = true)]
    standard: Option<Standard>,
    /// The processor to build for [default: that of the archives, or x86-64]
    #[arg(long)]
    target: Option<Target>,
    /// 0 turns the optimiser off
    #[arg(
        short = 'O',
        long = "optimize",
        value_name = "LEVEL",
        default_value_t = 2
    )]
    level: u8,
    /// Print the time of each phase and pass
    #[arg(short, long)]
    verbose: bool,
    #[command(flatten)]
    ignored: Ignored,
    #[command(flatten)]
    refused: Refused,
}

/// The flags that have nothing to act on here, and that a build can do without.
#[derive(clap::Args)]
#[command(next_help_heading = "Accepted, with no effect")]
struct Ignored {
    /// cc0 warns of layout
    #[arg(short, long)]
    warn: bool,
    /// cc0 passes this word to the C compiler
    #[arg(short = 'c', value_name = "ARG", allow_hyphen_values = true)]
    c_arguments: Vec<OsString>,
    /// cc0 keeps the C files that it has made
    #[arg(short, long)]
    save_files: bool,
    /// cc0 chooses a runtime; ours always checks and collects
    #[arg(short, long, value_name = "NAME")]
    runtime: Option<String>,
    /// cc0 keeps no log of this run
    #[arg(short, long)]
    no_log: bool,
}

/// The flags that ask for something that l3 does not make.
#[derive(clap::Args)]
struct Refused {
    #[arg(short, long, hide = true)]
    bytecode: bool,
    #[arg(short = 'm', long, hide = true)]
    bc_arch: Option<String>,
    #[arg(long, hide = true)]
    dump_ast: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Standard {
    #[value(aliases = ["l1", "l2", "l3"])]
    L4,
    C0,
    C1,
}

pub fn execute(arguments: Arguments, log: &mut Log) -> Result<ExitCode> {
    validate(&arguments).map_err(Usage)?;
    if arguments.interface {
        print_interfaces(&arguments.files, log)?;
    } else if arguments.pack {
        pack(&arguments.files, arguments.output.as_deref())?;
    } else {
        return compile(&arguments, log);
    }
    Ok(ExitCode::SUCCESS)
}

fn validate(arguments: &Arguments) -> Result<(), String> {
    let refused = &arguments.refused;
    if refused.bytecode || refused.bc_arch.is_some() {
        return Err("l3 makes no bytecode for the C0 virtual machine: \
                    -b and -m need the course's own cc0"
            .into());
    }
    if refused.dump_ast {
        return Err("l3 does not print syntax trees: --dump-ast needs the course's own cc0".into());
    }
    if arguments.output.as_ref().is_some_and(|path| path == "-") {
        return Err("-o must name a file".into());
    }
    for file in &arguments.files {
        if !has_extension(file, &SOURCE_EXTENSIONS) {
            return Err(format!(
                "{} is not a C0 source: its name must end in .c0, .c1, .h0, .o0 or .o1",
                file.display()
            ));
        }
    }
    Ok(())
}

fn compile(arguments: &Arguments, log: &mut Log) -> Result<ExitCode> {
    let (front_options, mut options) = arguments.options();
    let timings = Timings::new(arguments.verbose);
    let inputs = driver::load(&arguments.files, &front_options, &timings, log)?;
    if arguments.only_typecheck {
        return Ok(ExitCode::SUCCESS);
    }
    options.target =
        driver::required_target(arguments.target, &inputs, &options)?.unwrap_or(DEFAULT_TARGET);
    let product = driver::build(&inputs, &options, &timings, log)?;
    let executable = Output {
        path: arguments.output.as_deref().unwrap_or("a.out".as_ref()),
        bytes: &product.files[0],
        executable: true,
    };
    let path = executable.path;
    let mut read = driver::files_read(&arguments.files, &inputs);
    read.extend_from_slice(&product.libraries);
    output::write(&[executable], &read)?;
    log.text += &timings.to_string();

    if arguments.exec {
        log.flush();
        if !launch::run_to_end(options.target, path, &arguments.program_arguments)?.success() {
            return Ok(ExitCode::FAILURE);
        }
    }
    Ok(ExitCode::SUCCESS)
}

impl Arguments {
    fn options(&self) -> (front::Options, Options) {
        let is_archive = |name: &String| driver::is_archive(name, &self.libraries, &self.folders);
        let (archives, libraries) = self.libraries.iter().cloned().partition(is_archive);
        let language = match self.standard {
            Some(Standard::L4) => Language::L4,
            Some(Standard::C0) | None => Language::C0,
            Some(Standard::C1) => Language::C1,
        };
        let front_options = front::Options {
            language: Some(language),
            no_warnings: !self.warnings,
            c0: C0Options {
                check_contracts: self.check_contracts,
                no_purity_check: self.no_purity_check,
                libraries,
                library_folders: self.folders.clone(),
                as_cc0: true,
                ..C0Options::default()
            },
            ..front::Options::default()
        };
        let options = Options {
            optimise: self.level > 0,
            libraries: archives,
            library_folders: self.folders.clone(),
            no_warnings: !self.warnings,
            ..Options::default()
        };
        (front_options, options)
    }
}

fn print_interfaces(files: &[PathBuf], log: &mut Log) -> Result<()> {
    for file in files {
        let source = Source::load(file)?;
        let interface = interface(source.text());
        if interface.is_empty() {
            let name = source.name();
            log.warn(&format!("{name} has no line with the word `Interface`"));
        }
        streams::print(interface)?;
    }
    Ok(())
}

/// The lines from each that has `Interface` to the next that has `End`. A course's libraries mark
/// them so in comments.
fn interface(text: &str) -> String {
    let mut shown = String::new();
    let mut is_inside = false;
    for line in text.lines() {
        if is_inside || line.contains("Interface") {
            shown.extend([line, "\n"]);
            is_inside = !is_inside || !line.contains("End");
        }
    }
    shown
}

/// The source is not checked, since it may need others before it.
fn pack(files: &[PathBuf], output: Option<&Path>) -> Result<()> {
    let [file] = files else {
        bail!(Usage("-g packs one source at a time".into()));
    };
    let extension = if has_extension(file, &["c0"]) {
        "o0"
    } else if has_extension(file, &["c1"]) {
        "o1"
    } else {
        bail!(Usage("-g packs a .c0 or .c1 file".into()));
    };
    let path = output.map_or_else(|| file.with_extension(extension), Path::to_owned);
    let bytes = Disk
        .read(file)
        .and_then(|text| source::pack(file, &text))
        .with_context(|| format!("cannot read {}", file.display()))?;
    let packed = Output {
        path: &path,
        bytes: &bytes,
        executable: false,
    };
    output::write(&[packed], files)
}
