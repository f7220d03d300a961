//! Builds and runs the program of a plan, with our compiler, our machine or a student's compiler.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::ValueEnum;
use serde_json::Value;

use super::expectation::Run;
use super::expected_output::ExpectedOutput;
use super::plan::{Plan, command_line_name};
use crate::driver::{is_full_c0, launch};
use crate::harness::{
    self, Compiled, Compiler, End, Limits, Memory, Order, Runnable, Size, Stage, Supervised,
    supervise,
};
use crate::target::Target;

#[derive(Clone)]
pub struct Toolchain {
    pub l3: PathBuf,
    /// In place of ours.
    pub compiler: Option<Compiler>,
    pub interpret: bool,
    pub optimise: bool,
    pub verify: bool,
    /// `None` leaves it to the host, or to a student's output.
    pub target: Option<Target>,
    /// An absolute path, since some tests run in their own folders.
    pub header: Option<PathBuf>,
    pub check_contracts: bool,
    pub timeout: Duration,
    pub memory: Option<Size>,
    pub max_output: usize,
}

pub enum Built {
    /// With the program, if it was built so far as to run.
    Accepted(Option<Program>),
    Rejected {
        /// Of our compiler's first error, if that is in the plan's first file.
        line: Option<u32>,
        messages: String,
    },
    /// The compiler has neither accepted nor rejected it.
    Failed { symptom: String, details: String },
}

pub enum Program {
    Executable(Runnable),
    /// The machine runs the sources.
    Interpreted,
}

impl Toolchain {
    pub fn is_ours(&self) -> bool {
        self.compiler.is_none()
    }

    /// Our `-O2`, for the same target as `program`.
    pub fn reference(&self, program: &Program) -> Self {
        let target = match program {
            Program::Executable(runnable) => runnable.target,
            Program::Interpreted => None,
        };
        Self {
            compiler: None,
            interpret: false,
            optimise: true,
            target: target.or(self.target),
            ..self.clone()
        }
    }

    /// `folder` is empty, and takes what is made.
    pub fn build(&self, plan: &Plan, stage: Stage, folder: &Path) -> Result<Built> {
        match &self.compiler {
            Some(compiler) => self.build_with(compiler, plan, stage, folder),
            None => self.build_with_l3(plan, stage, folder),
        }
    }

    pub fn run(
        &self,
        plan: &Plan,
        program: &Program,
        run: &Run,
        input: Option<&Path>,
    ) -> io::Result<Supervised> {
        let mut command = match program {
            Program::Executable(runnable) => runnable.command(),
            Program::Interpreted => self.l3_command(&["run", "--interpret"], plan),
        };
        command.current_dir(Path::new(".").join(&plan.folder));
        let mut limits = self.limits_of(run);
        // Only our own executables are sure to reserve no more than they use.
        if let Program::Executable(runnable) = program
            && self.is_ours()
            && !runnable.is_emulated()
        {
            limits.memory = self.memory.map(Memory::Capped);
        }
        supervise(&command, input, limits)
    }

    pub fn limits_of(&self, run: &Run) -> Limits {
        let expected = run.stdout.expected().map_or(0, ExpectedOutput::max_bytes);
        Limits {
            time: self.timeout,
            memory: self.memory.map(Memory::Watched),
            // There is room for a trailing blank after each byte, so that its cause can be named.
            output: Some(self.max_output.max(2 * expected)),
        }
    }

    fn build_limits(&self) -> Limits {
        Limits {
            time: self.timeout,
            memory: self.memory.map(Memory::Watched),
            output: None,
        }
    }

    fn build_with_l3(&self, plan: &Plan, stage: Stage, folder: &Path) -> Result<Built> {
        let interprets = self.interpret && stage == Stage::Executable;
        // A program that draws names its picture after itself.
        let output = folder.join(plan.files[0].file_stem().unwrap_or("program".as_ref()));
        let mut command;
        if stage == Stage::Check || interprets {
            command = self.l3_command(&["check"], plan);
        } else {
            let emit = if stage == Stage::Object { "obj" } else { "exe" };
            let level = if self.optimise { "-O2" } else { "-O0" };
            command = self.l3_command(&["build", level, "--emit", emit], plan);
            // Assembly text and objects show their own target.
            let of_host = plan
                .language
                .map(|_| launch::runnable_target(Target::default()));
            if let Some(target) = self.target.or(of_host) {
                command.args(["--target", target.name()]);
            }
            command.arg("-o").arg(&output);
            if self.verify {
                command.arg("--verify");
            }
        }
        command.args(["--message-format", "json"]);
        let limits = self.build_limits().for_l3();
        let ran = supervise(&command, None, limits)
            .context("cannot run l3")?
            .captured;
        let errors = Errors::parse(&ran.stderr);
        Ok(match ran.end {
            End::Status(0) if interprets => Built::Accepted(Some(Program::Interpreted)),
            End::Status(0) if stage == Stage::Executable => {
                let runnable = Runnable::new(&output)?;
                Built::Accepted(Some(Program::Executable(runnable)))
            }
            End::Status(0) => Built::Accepted(None),
            // Such as a file that cannot be read, or too little memory. It must not pass for a
            // rejection.
            End::Status(1) if stage == Stage::Check && !errors.has_place() && !plan.lacks_text => {
                Built::Failed {
                    symptom: "l3 cannot check the program".into(),
                    details: errors.excerpt(),
                }
            }
            End::Status(1) => Built::Rejected {
                line: errors.first_line_in(&plan.files[0]),
                messages: errors.excerpt(),
            },
            end => Built::Failed {
                symptom: format!("l3 ends with {}", limits.describe(end)),
                details: errors.excerpt(),
            },
        })
    }

    fn l3_command(&self, words: &[&str], plan: &Plan) -> Command {
        let mut command = Command::new(&self.l3);
        command.current_dir(Path::new(".").join(&plan.folder));
        command.args(words).arg("-w");
        if plan.overrides_language
            && let Some(language) = plan.language.and_then(|it| it.to_possible_value())
        {
            command.args(["--lang", language.get_name()]);
        }
        if let Some(header) = &self.header {
            command.arg("--header").arg(header);
        }
        if self.check_contracts {
            command.arg("-d");
        }
        command.args(&plan.flags).args(&plan.files);
        command
    }

    /// The compiler runs in the current folder, where the paths in its command have their meaning.
    fn build_with(
        &self,
        compiler: &Compiler,
        plan: &Plan,
        stage: Stage,
        folder: &Path,
    ) -> Result<Built> {
        let in_folder = |file: &Path| command_line_name(&plan.folder.join(file));
        let files: Vec<_> = plan.files.iter().map(|file| in_folder(file)).collect();
        let mut flags = Vec::<OsString>::new();
        if plan.is_c0() {
            let is_l4 = !is_full_c0(&files[0], plan.language);
            flags.extend(harness::header_flags(
                &files[0],
                is_l4,
                self.header.as_deref(),
                folder,
            )?);
        }
        if self.check_contracts {
            flags.push("-d".into());
        }
        for flag in &plan.flags {
            match flag.strip_prefix("-L") {
                Some(library_folder) => {
                    flags.extend(["-L".into(), in_folder(library_folder.as_ref()).into()])
                }
                None => flags.push(flag.into()),
            }
        }
        let order = Order {
            files: &files,
            flags: &flags,
            stage,
            target: self.target,
            folder,
            limits: self.build_limits(),
        };
        Ok(match compiler.compile(&order)? {
            Compiled::Accepted(runnable) => Built::Accepted(runnable.map(Program::Executable)),
            Compiled::Rejected(messages) => Built::Rejected {
                line: None,
                messages,
            },
            Compiled::Failed { symptom, details } => Built::Failed { symptom, details },
        })
    }
}

/// Our compiler's messages, as data.
struct Errors(Vec<Value>);

impl Errors {
    fn parse(stderr: &[u8]) -> Self {
        let as_value = |line: &str| {
            serde_json::from_str(line).unwrap_or(serde_json::json!({ "message": line }))
        };
        Self(
            String::from_utf8_lossy(stderr)
                .lines()
                .map(as_value)
                .collect(),
        )
    }

    fn has_place(&self) -> bool {
        self.0.iter().any(|error| error["line"].is_number())
    }

    fn first_line_in(&self, file: &Path) -> Option<u32> {
        let first = self.0.first()?;
        if first["file"] != *file.to_string_lossy() {
            return None;
        }
        first["line"].as_u64()?.try_into().ok()
    }

    fn excerpt(&self) -> String {
        let mut text = String::new();
        for error in &self.0 {
            if let Some(file) = error["file"].as_str() {
                text += &format!("{file}:{}:{}: ", error["line"], error["column"]);
            }
            text += error["message"].as_str().unwrap_or_default();
            if let Some(help) = error["help"].as_str() {
                text += &format!(" (help: {help})");
            }
            text += "\n";
        }
        harness::first_lines("error", text.as_bytes())
    }
}
