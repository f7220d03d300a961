//! Makes the executables of a case, always with `--verify`.
//!
//! A program of one file is built in this process, which takes half the time. Any other is built by
//! the commands that a user would type, in a temporary folder. Those commands are also saved with a
//! case, as a script.

use std::fmt;
use std::process::{Command, Stdio};
use std::sync::OnceLock;

use anyhow::{Context, Result};
use clap::ValueEnum;

use super::case::{Case, TextFile};
use super::foreign;
use super::guard::{self, Guard, Panic};
use super::plan::{Level, Plan};
use crate::driver::{self, Checked, Input, Log};
use crate::front::{self, Language};
use crate::harness::{self, End, capture};
use crate::options::Options;
use crate::source::{MessageFormat, Source, Style};
use crate::timings::Timings;

/// A way to build a case.
#[derive(Clone, Copy, PartialEq)]
pub enum Build {
    /// All its sources in one command.
    Whole(Level),
    /// Each source to an object, at the levels of the plan.
    Objects,
}

impl Build {
    pub fn all(plan: &Plan) -> Vec<Self> {
        let mut builds = vec![Self::Whole(Level::O0), Self::Whole(Level::O2)];
        if !plan.objects.is_empty() {
            builds.push(Self::Objects);
        }
        builds
    }

    fn executable(self, case: &Case) -> String {
        match self {
            Self::Whole(level) => format!("{}{}", case.stem(), level.flag()),
            Self::Objects => format!("{}-objects", case.stem()),
        }
    }

    /// The arguments of each `l3` command.
    fn commands(self, case: &Case) -> Vec<Vec<String>> {
        let flags = build_flags(case);
        let command = |rest: &[&str]| {
            flags
                .iter()
                .map(String::as_str)
                .chain(rest.iter().copied())
                .map(String::from)
                .collect::<Vec<_>>()
        };
        let mut commands = Vec::new();
        let mut last = command(&["-o", &self.executable(case)]);
        let sources = case.roots().into_iter();
        match self {
            Self::Whole(level) => {
                last.push(level.flag().into());
                last.extend(sources);
            }
            Self::Objects => {
                for (source, level) in sources.zip(case.plan.objects.iter().cycle()) {
                    let object = format!("{source}.o");
                    commands.push(command(&["-o", &object, level.flag(), &source]));
                    last.push(object);
                }
            }
        }
        if case.plan.calls_c {
            last.push(foreign::OBJECT.into());
        }
        commands.push(last);
        commands
    }
}

impl fmt::Display for Build {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Whole(level) => level.flag(),
            Self::Objects => "the build from objects",
        })
    }
}

fn build_flags(case: &Case) -> Vec<String> {
    let language = format!("{:?}", case.language).to_lowercase();
    let mut flags = vec!["build", "-w", "--verify", "--lang", &language];
    if case.plan.debug {
        flags.push("-g");
    }
    if case.plan.contracts {
        flags.push("-d");
    }
    for pass in &case.plan.disable {
        flags.extend(["--disable", pass]);
    }
    if case.language == Language::Prev {
        flags.push("--print-result");
    }
    if case.language.family() == Language::C0 && case.plan.calls_c {
        flags.extend(["--header", foreign::C0_HEADER]);
    }
    flags.into_iter().map(String::from).collect()
}

fn needs_commands(plan: &Plan) -> bool {
    plan.isolate || plan.calls_c || plan.files.is_some() || !plan.objects.is_empty()
}

/// The texts that the commands read.
fn inputs(case: &Case) -> Vec<TextFile> {
    let mut files = case.sources();
    if case.language.family() == Language::C0 && case.plan.calls_c {
        files.push(foreign::c0_header());
    }
    files
}

/// All that is needed to repeat a case without `l3 fuzz`. The program is the first.
pub fn files(case: &Case) -> Vec<TextFile> {
    let mut files = vec![TextFile {
        name: case.name.clone(),
        text: case.text.clone(),
    }];
    if needs_commands(&case.plan) {
        files.extend(
            inputs(case)
                .into_iter()
                .filter(|file| file.name != case.name),
        );
        files.push(script(case));
    }
    if case.plan.calls_c {
        files.push(foreign::source());
    }
    files
}

fn script(case: &Case) -> TextFile {
    let mut text = String::new();
    if case.plan.calls_c {
        text += &format!("gcc {}\n", foreign::gcc_arguments(case.language).join(" "));
    }
    for build in Build::all(&case.plan) {
        for arguments in build.commands(case) {
            text += &format!("l3 {}\n", arguments.join(" "));
        }
        let executable = build.executable(case);
        text += &format!("./{executable}\n");
        if case.plan.stress {
            text += &format!("L3_GC_STRESS=1 ./{executable}\n");
        }
    }
    TextFile {
        name: format!("{}.sh", case.stem()),
        text,
    }
}

/// Runs the front end on a program of one file. An `Err` holds its messages.
pub fn check(case: &Case) -> Result<Input, String> {
    let source = Source::new(case.name.clone(), case.text.clone());
    let options = front::Options {
        language: Some(case.language),
        print_result: case.language == Language::Prev,
        no_warnings: true,
        c0: front::C0Options {
            check_contracts: case.plan.contracts,
            ..Default::default()
        },
        ..Default::default()
    };
    let mut analysis = front::analyse(&source, &options).map_err(|error| error.to_string())?;
    let Some(program) = analysis.program.take() else {
        let style = Style {
            format: MessageFormat::Short,
            color: false,
        };
        return Err(analysis.messages(&source, style));
    };
    Ok(Input::Source(Box::new(Checked { source, program })))
}

/// Why the compiler made no executable of a valid program.
pub struct Failure {
    /// Such as "does not build".
    pub symptom: String,
    pub details: String,
}

impl From<Panic> for Failure {
    fn from(panic: Panic) -> Self {
        Self {
            symptom: format!("panics at {}", panic.location),
            details: panic.message,
        }
    }
}

pub struct Builder {
    pub guard: Guard,
    /// For each language, the object of the C functions, or why gcc made none.
    c_objects: Vec<OnceLock<Result<Vec<u8>>>>,
}

impl Builder {
    pub fn new(guard: Guard) -> Self {
        let c_objects = Language::value_variants()
            .iter()
            .map(|_| OnceLock::new())
            .collect();
        Self { guard, c_objects }
    }

    pub fn c_object(&self, language: Language) -> Option<&[u8]> {
        let compiled = self.c_objects[language as usize].get_or_init(|| foreign::compile(language));
        compiled.as_deref().ok()
    }

    /// Why gcc made no object, if one was asked for.
    pub fn c_failure(&self) -> Option<&anyhow::Error> {
        self.c_objects
            .iter()
            .find_map(|compiled| compiled.get()?.as_ref().err())
    }

    /// `checked` is the whole program. The outer `Err` is a fault of the host.
    pub fn build(
        &self,
        case: &Case,
        checked: &Input,
        build: Build,
    ) -> Result<Result<Vec<u8>, Failure>> {
        match build {
            Build::Whole(level) if !needs_commands(&case.plan) => {
                Ok(self.in_process(case, checked, level))
            }
            _ => self.by_commands(case, build),
        }
    }

    fn in_process(&self, case: &Case, checked: &Input, level: Level) -> Result<Vec<u8>, Failure> {
        let options = Options {
            optimise: level == Level::O2,
            debug: case.plan.debug,
            disable: case.plan.disable.clone(),
            verify: true,
            ..Default::default()
        };
        let inputs = std::slice::from_ref(checked);
        let mut log = Log::default();
        let built = self.guard.run(case, || {
            driver::build(inputs, &options, &Timings::default(), &mut log)
        })?;
        match built {
            Ok(mut product) => Ok(product.files.remove(0)),
            Err(error) => {
                log.report_failure(&error);
                Err(Failure {
                    symptom: "does not build".into(),
                    details: log.text,
                })
            }
        }
    }

    fn by_commands(&self, case: &Case, build: Build) -> Result<Result<Vec<u8>, Failure>> {
        let l3 = std::env::current_exe().context("cannot find the running l3")?;
        let folder = tempfile::tempdir().context("cannot make a temporary folder")?;
        let write = |name: &str, bytes: &[u8]| {
            std::fs::write(folder.path().join(name), bytes).context("cannot write a temporary file")
        };
        for file in inputs(case) {
            write(&file.name, file.text.as_bytes())?;
        }
        if case.plan.calls_c
            && let Some(object) = self.c_object(case.language)
        {
            write(foreign::OBJECT, object)?;
        }
        for arguments in build.commands(case) {
            let mut command = Command::new(&l3);
            command
                .args(arguments)
                .current_dir(&folder)
                .stdin(Stdio::null());
            let ran = capture(&mut command, guard::TIMEOUT, 0).context("cannot run l3")?;
            if ran.end != End::Status(0) {
                return Ok(Err(Failure {
                    symptom: format!("does not build: l3 ends with {}", ran.end),
                    details: harness::last_lines("stderr", &ran.stderr),
                }));
            }
        }
        Ok(Ok(std::fs::read(
            folder.path().join(build.executable(case)),
        )?))
    }
}
