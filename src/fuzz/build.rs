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
use crate::target::Target;
use crate::timings::Timings;

/// A way to build a case.
#[derive(Clone, Copy, PartialEq)]
pub struct Build {
    pub target: Target,
    pub route: Route,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Route {
    /// All its sources in one command.
    Whole(Level),
    /// Each source to an object, at the levels of the plan.
    Objects,
}

impl Build {
    pub fn all(plan: &Plan, targets: &[Target]) -> Vec<Self> {
        let mut routes = vec![Route::Whole(Level::O0), Route::Whole(Level::O2)];
        if !plan.objects.is_empty() {
            routes.push(Route::Objects);
        }
        let for_target = |&target| routes.iter().map(move |&route| Self { target, route });
        targets.iter().flat_map(for_target).collect()
    }

    fn executable(self, case: &Case) -> String {
        match self.route {
            Route::Whole(level) => format!("{}{}", case.stem(), level.flag()),
            Route::Objects => format!("{}-objects", case.stem()),
        }
    }

    /// The arguments of each `l3` command.
    fn commands(self, case: &Case) -> Vec<Vec<String>> {
        let flags = build_flags(case, self.target);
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
        match self.route {
            Route::Whole(level) => {
                last.push(level.flag().into());
                last.extend(sources);
            }
            Route::Objects => {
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
        match self.route {
            Route::Whole(level) => write!(f, "{} {}", self.target, level.flag()),
            Route::Objects => write!(f, "the {} build from objects", self.target),
        }
    }
}

fn build_flags(case: &Case, target: Target) -> Vec<String> {
    let language = format!("{:?}", case.language).to_lowercase();
    let mut flags = vec![
        "build",
        "-w",
        "--verify",
        "--lang",
        &language,
        "--target",
        target.name(),
    ];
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
pub fn files(case: &Case, target: Target) -> Vec<TextFile> {
    let mut files = vec![TextFile::new(&case.name, &case.text)];
    if needs_commands(&case.plan) {
        files.extend(
            inputs(case)
                .into_iter()
                .filter(|file| file.name != case.name),
        );
        files.push(script(case, target));
    }
    if case.plan.calls_c {
        files.push(foreign::source());
    }
    files
}

fn script(case: &Case, target: Target) -> TextFile {
    let mut text = String::new();
    if case.plan.calls_c {
        text += &format!(
            "gcc {}\n",
            foreign::gcc_arguments(case.language, target).join(" ")
        );
    }
    for build in Build::all(&case.plan, &[target]) {
        for arguments in build.commands(case) {
            text += &format!("l3 {}\n", arguments.join(" "));
        }
        let executable = build.executable(case);
        text += &format!("./{executable}\n");
        if case.plan.stress {
            text += &format!("L3_GC_STRESS=1 ./{executable}\n");
        }
    }
    TextFile::new(format!("{}.sh", case.stem()), text)
}

pub struct Rejection {
    pub messages: String,
    /// Without its place. `None` if there was no program to look at.
    pub first_error: Option<String>,
}

/// Runs the front end on a program of one file.
pub fn check(case: &Case) -> Result<Input, Rejection> {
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
    let mut analysis = front::analyse(&source, &options).map_err(|error| Rejection {
        messages: error.to_string(),
        first_error: None,
    })?;
    let Some(program) = analysis.program.take() else {
        let style = Style {
            format: MessageFormat::Short,
            color: false,
        };
        let first = analysis.diagnostics.in_order().into_iter().next();
        return Err(Rejection {
            messages: analysis.messages(&source, style),
            first_error: first.map(|error| error.message),
        });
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
    /// There is at least one.
    pub targets: Vec<Target>,
    /// For each language and target, the object of the C functions, or why gcc made none.
    c_objects: Vec<[OnceLock<Result<Vec<u8>>>; Target::ALL.len()]>,
}

impl Builder {
    pub fn new(guard: Guard, targets: Vec<Target>) -> Self {
        let c_objects = Language::value_variants()
            .iter()
            .map(|_| Default::default())
            .collect();
        Self {
            guard,
            targets,
            c_objects,
        }
    }

    pub fn has_c_objects(&self, language: Language) -> bool {
        self.targets
            .iter()
            .all(|&target| self.c_object(language, target).is_some())
    }

    fn c_object(&self, language: Language, target: Target) -> Option<&[u8]> {
        let compiled = &self.c_objects[language as usize][target as usize];
        compiled
            .get_or_init(|| foreign::compile(language, target))
            .as_deref()
            .ok()
    }

    /// Why gcc made no object, if one was asked for.
    pub fn c_failure(&self) -> Option<&anyhow::Error> {
        self.c_objects
            .iter()
            .flatten()
            .find_map(|compiled| compiled.get()?.as_ref().err())
    }

    /// `checked` is the whole program. The outer `Err` is a fault of the host.
    pub fn build(
        &self,
        case: &Case,
        checked: &Input,
        build: Build,
    ) -> Result<Result<Vec<u8>, Failure>> {
        match build.route {
            Route::Whole(level) if !needs_commands(&case.plan) => {
                Ok(self.in_process(case, checked, build.target, level))
            }
            _ => self.by_commands(case, build),
        }
    }

    fn in_process(
        &self,
        case: &Case,
        checked: &Input,
        target: Target,
        level: Level,
    ) -> Result<Vec<u8>, Failure> {
        let options = Options {
            target,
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
            write(&file.name, &file.bytes)?;
        }
        if case.plan.calls_c
            && let Some(object) = self.c_object(case.language, build.target)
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
