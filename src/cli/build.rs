//! `l3 build`: choosing what to make and what to call it, then making it.

use std::ffi::OsStr;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Result;
use clap::ValueHint;

use super::flags;
use crate::driver::output::{self, Output};
use crate::driver::{self, Input, Kind, Log, Product, Usage};
use crate::options::Emit;
use crate::target::Target;
use crate::timings::Timings;

const EXTENSIONS: [(Emit, &str); 3] = [(Emit::Obj, "o"), (Emit::Asm, "s"), (Emit::Ir, "ir")];

#[derive(clap::Args)]
pub struct Arguments {
    /// Where to write; `-` is stdout [default: the first file's stem, in this folder]
    #[arg(short, value_name = "OUT", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
    /// What to make [default: as OUT's ending .o, .s or .ir says, or else exe]
    #[arg(long, value_name = "KIND")]
    emit: Option<Emit>,
    /// The same as `--emit obj`
    #[arg(short = 'c', conflicts_with = "emit")]
    object: bool,
    /// The same as `--emit asm`
    #[arg(short = 'S', conflicts_with = "emit")]
    assembly: bool,
    #[command(flatten)]
    build: flags::Build,
}

/// Where a product goes.
#[derive(Clone, Copy)]
pub enum Destination<'a> {
    Nowhere,
    File(&'a Path),
    /// To this folder, under a name that comes from its source's.
    Default,
}

pub fn execute(arguments: Arguments, log: &mut Log) -> Result<ExitCode> {
    let emit = match (arguments.emit, &arguments.output) {
        _ if arguments.assembly => Emit::Asm,
        _ if arguments.object => Emit::Obj,
        (Some(emit), _) => emit,
        (None, Some(output)) => implied_by(output),
        (None, None) => Emit::Exe,
    };
    let destination = arguments
        .output
        .as_deref()
        .map_or(Destination::Default, Destination::File);
    make(&arguments.build, emit, destination, Target::default, log)?;
    Ok(ExitCode::SUCCESS)
}

/// What an output's ending asks for.
fn implied_by(output: &Path) -> Emit {
    let extension = output.extension().unwrap_or_default();
    let known = EXTENSIONS
        .iter()
        .find(|(_, known)| extension.eq_ignore_ascii_case(known));
    known.map_or(Emit::Exe, |&(emit, _)| emit)
}

/// Builds, and writes the product's files. `default_target` is asked only if nothing else decides.
pub fn make(
    build: &flags::Build,
    emit: Emit,
    destination: Destination,
    default_target: fn() -> Target,
    log: &mut Log,
) -> Result<Product> {
    validate(build, emit).map_err(Usage)?;
    let units = driver::translation_units(&build.files, build.front.language);
    let first_files = units.iter().map(|files| files[0].as_path());
    let mut paths = output_paths(build, emit, destination, first_files).map_err(Usage)?;
    let timings = Timings::new(build.time);
    let inputs = build
        .front
        .load_for(Some(emit), &build.files, &timings, log)?;
    if inputs.len() > units.len() {
        // The C0 files have turned out to be a program each.
        let files = inputs
            .iter()
            .filter_map(|input| input.source()?.main().path());
        paths = output_paths(build, emit, destination, files).map_err(Usage)?;
    }
    let mut options = build.options(emit);
    options.target =
        driver::required_target(build.target, &inputs, &options)?.unwrap_or_else(default_target);
    let inputs = timings.time("merge", || driver::merge_sources(inputs, &options));
    let product = driver::build(&inputs, &options, &timings, log)?;

    build.front.apply_werror(log)?;
    timings.time("write", || write(build, emit, &paths, &inputs, &product))?;
    log.text += &timings.to_string();
    // The process is about to end, so freeing a large tree piece by piece would be wasted time.
    std::mem::forget(inputs);
    Ok(product)
}

/// Writes the product's files to `paths`, and with them its map and its rules for make.
fn write(
    build: &flags::Build,
    emit: Emit,
    paths: &[PathBuf],
    inputs: &[Input],
    product: &Product,
) -> Result<()> {
    let mut read = driver::files_read(&build.files, inputs);
    read.extend(product.included.concat());
    read.extend_from_slice(&product.libraries);
    let prerequisites = match emit {
        Emit::Exe => vec![read.clone()],
        _ => inputs
            .iter()
            .zip(&product.included)
            .map(|(input, included)| [&input.files_read()[..], included].concat())
            .collect(),
    };
    let rule_paths = build.depfile.paths(paths).map_err(Usage)?;
    let rules = build.depfile.contents(paths, &prerequisites)?;

    let mut outputs = Vec::new();
    let mut add = |path, bytes, executable| {
        outputs.push(Output {
            path,
            bytes,
            executable,
        })
    };
    for (path, bytes) in paths.iter().zip(&product.files) {
        add(path, bytes, emit == Emit::Exe);
    }
    if let (Some(path), Some(map)) = (&build.map, &product.map) {
        add(path, map.as_bytes(), false);
    }
    for (path, bytes) in rule_paths.iter().zip(&rules) {
        add(path, bytes, false);
    }
    read.extend_from_slice(&build.front.response_files);
    output::write(&outputs, &read)
}

/// What a program built from `file` is called.
pub fn stem(file: &Path) -> Option<&OsStr> {
    file.file_stem().filter(|&stem| stem != "-")
}

fn default_name(file: &Path, emit: Emit) -> PathBuf {
    match EXTENSIONS.iter().find(|&&(known, _)| known == emit) {
        Some((_, extension)) => {
            Path::new(stem(file).unwrap_or("a".as_ref())).with_added_extension(extension)
        }
        None => stem(file).unwrap_or("a.out".as_ref()).into(),
    }
}

fn validate(build: &flags::Build, emit: Emit) -> Result<(), String> {
    for file in &build.files {
        match (Kind::of(file), emit) {
            (_, Emit::Exe) | (Kind::Source, _) | (Kind::Assembly, Emit::Obj) => {}
            (Kind::Assembly, _) => {
                return Err(format!(
                    "{} can only be assembled or linked",
                    file.display()
                ));
            }
            (Kind::Binary, _) => {
                return Err(format!(
                    "{} can only be linked into an executable",
                    file.display()
                ));
            }
        }
    }
    if build.map.is_some() && emit != Emit::Exe {
        return Err("--map describes an executable, and none is being made".into());
    }
    Ok(())
}

/// Where each of the product's files goes. `first_files` has the first file of each translation
/// unit.
fn output_paths<'a>(
    build: &flags::Build,
    emit: Emit,
    destination: Destination,
    first_files: impl Iterator<Item = &'a Path>,
) -> Result<Vec<PathBuf>, String> {
    let paths = match (destination, emit) {
        (Destination::Nowhere, _) => Vec::new(),
        (Destination::Default, Emit::Exe) => vec![default_name(&build.files[0], emit)],
        (Destination::Default, _) => first_files.map(|file| default_name(file, emit)).collect(),
        (Destination::File(path), _) => {
            if emit != Emit::Exe && first_files.count() > 1 {
                return Err(
                    "-o names one file, but each input gets its own unless they are linked".into(),
                );
            }
            vec![path.to_owned()]
        }
    };
    if matches!(emit, Emit::Exe | Emit::Obj)
        && paths.iter().any(|path| path == "-")
        && std::io::stdout().is_terminal()
    {
        return Err(
            "binary output would garble the terminal: redirect stdout, or name a file with -o"
                .into(),
        );
    }
    let rule_paths = build.depfile.paths(&paths)?;
    require_distinct(paths.iter().chain(&build.map).chain(&rule_paths))?;
    Ok(paths)
}

fn require_distinct<'a>(outputs: impl Iterator<Item = &'a PathBuf>) -> Result<(), String> {
    let mut written: Vec<_> = outputs
        .map(|path| path.strip_prefix(".").unwrap_or(path))
        .collect();
    written.sort();
    for pair in written.windows(2) {
        if pair[0] == pair[1] && pair[0] != "/dev/null" {
            return Err(format!(
                "two outputs would both be written to {}",
                pair[0].display()
            ));
        }
    }
    Ok(())
}
