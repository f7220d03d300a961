//! Finding a C compiler that can make code for an architecture, and running it.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, bail, ensure};

/// Tried in this order, after `$CC`. If `$L3_CC` is set, only that is tried.
const USUAL_COMPILERS: [&str; 6] = [
    "cc",
    "gcc",
    "clang",
    "x86_64-linux-gnu-gcc",
    "x86_64-unknown-linux-gnu-gcc",
    "i686-linux-gnu-gcc",
];

const FLAGS: &str = "-mtune=generic -O2 -std=gnu11 -Wall -Wextra -ffreestanding -nostdinc -fno-pie \
    -fno-common -fno-stack-protector -fcf-protection=none -fno-ident -fasynchronous-unwind-tables \
    -fno-strict-aliasing -fwrapv";

pub struct Architecture {
    pub name: &'static str,
    flags: &'static str,
    /// Our code for i386, and many a student's for either, aligns the stack only to a word.
    word_bytes: u32,
}

pub const ARCHITECTURES: [Architecture; 2] = [
    Architecture {
        name: "i386",
        flags: "-m32 -march=i686 -msse2 -mfpmath=sse",
        word_bytes: 4,
    },
    Architecture {
        name: "x86_64",
        flags: "-m64 -march=x86-64",
        word_bytes: 8,
    },
];

impl Architecture {
    pub fn folder(&self) -> PathBuf {
        Path::new("c/arch").join(self.name)
    }
}

/// The flags that gcc and clang spell differently. Each refuses the other's `always`.
struct Dialect {
    /// `ARCH` stands for the architecture's name.
    always: &'static str,
    /// Assumes and keeps a stack aligned to a word. `WORD` stands for its size in bytes, and `LOG2`
    /// for the logarithm of that.
    unaligned_stack: &'static str,
    /// Assumes as little, and aligns the stack to 16 for calls.
    realigned_stack: &'static str,
    /// See `c/heap/boehm.h`.
    whole_program: &'static str,
}

const GCC: Dialect = Dialect {
    always: "-fno-reorder-functions -fno-reorder-blocks-and-partition -fno-merge-constants",
    unaligned_stack: "-mincoming-stack-boundary=LOG2 -mpreferred-stack-boundary=LOG2",
    realigned_stack: "-mincoming-stack-boundary=LOG2 -mpreferred-stack-boundary=4",
    whole_program: "-fwhole-program",
};

const CLANG: Dialect = Dialect {
    always: "--target=ARCH-linux-gnu -fno-addrsig -Qunused-arguments",
    unaligned_stack: "-mstack-alignment=WORD",
    realigned_stack: "-mstack-alignment=16 -mstackrealign",
    whole_program: "",
};

pub struct Compiler<'a> {
    /// The program and its first arguments, as in `ccache gcc`.
    words: Vec<String>,
    dialect: &'a Dialect,
    architecture: &'a Architecture,
    system_includes: Vec<PathBuf>,
    denies_warnings: bool,
    out: &'a Path,
}

impl<'a> Compiler<'a> {
    /// The first compiler that works. It will put its objects in `out`.
    pub fn find(
        architecture: &'a Architecture,
        includes: &[PathBuf],
        out: &'a Path,
    ) -> Result<Self> {
        let name = architecture.name;
        let probe = out.join("probe.c");
        let condition = format!("defined __{name}__ && defined __linux__ && defined __ELF__");
        fs::write(
            &probe,
            format!("#if !({condition})\n#error \"it makes code for another system\"\n#endif\n"),
        )?;
        let mut failures = String::new();
        for candidate in candidates() {
            for dialect in [&GCC, &CLANG] {
                let mut compiler = Self {
                    words: split_command(&candidate),
                    dialect,
                    architecture,
                    system_includes: includes.to_vec(),
                    denies_warnings: variable("L3_WERROR").is_some(),
                    out,
                };
                match compiler.try_out(&probe) {
                    Ok(()) => return Ok(compiler),
                    Err(error) => failures += &format!("\n\n{error:#}"),
                }
            }
        }
        bail!(
            "no C compiler here makes code for {name} Linux: install clang, or name a gcc for x86 \
             in L3_CC{failures}"
        )
    }

    /// Compiles `probe`, and finds the compiler's own headers.
    fn try_out(&mut self, probe: &Path) -> Result<()> {
        self.compile(probe, "probe.o")?;
        let headers = stdout_of(self.command().arg("-print-file-name=include"))?;
        self.system_includes.insert(0, headers.trim().into());
        Ok(())
    }

    fn command(&self) -> Command {
        let mut command = Command::new(&self.words[0]);
        command.args(&self.words[1..]);
        let own_flags = self.dialect.always.replace("ARCH", self.architecture.name);
        for flags in [&own_flags, self.architecture.flags, FLAGS] {
            command.args(flags.split_whitespace());
        }
        command
    }

    /// Returns the contents of the object, whose file has the given name.
    pub fn compile(&self, source: &Path, name: &str) -> Result<Vec<u8>> {
        let mut command = self.command();
        if self.denies_warnings {
            command.arg("-Werror");
        }
        // Only these call code other than ours, which expects the stack aligned to 16 bytes.
        let stack_flags = match name {
            "host.o" | "abi.o" => self.dialect.realigned_stack,
            _ => self.dialect.unaligned_stack,
        };
        let word = self.architecture.word_bytes;
        let stack_flags = stack_flags
            .replace("WORD", &word.to_string())
            .replace("LOG2", &word.ilog2().to_string());
        command.args(stack_flags.split_whitespace());
        if name == "collector.o" {
            command.args(self.dialect.whole_program.split_whitespace());
        }
        command.args(["-include", "c/unwinding.h", "-Ic", "-I"]);
        command.arg(self.architecture.folder());
        for folder in &self.system_includes {
            command.arg("-isystem").arg(folder);
        }
        let object = self.out.join(name);
        stdout_of(command.arg("-c").arg(source).arg("-o").arg(&object))?;
        Ok(fs::read(object)?)
    }
}

/// The value of a variable of the environment, unless it is blank.
fn variable(name: &str) -> Option<String> {
    println!("cargo::rerun-if-env-changed={name}");
    env::var(name).ok().filter(|value| !value.trim().is_empty())
}

fn candidates() -> Vec<String> {
    if let Some(chosen) = variable("L3_CC") {
        return vec![chosen];
    }
    let usual = USUAL_COMPILERS.map(String::from);
    variable("CC").into_iter().chain(usual).collect()
}

fn split_command(command: &str) -> Vec<String> {
    if Path::new(command).is_file() {
        return vec![command.to_owned()];
    }
    command.split_whitespace().map(String::from).collect()
}

pub fn stdout_of(command: &mut Command) -> Result<String> {
    let output = command
        .output()
        .with_context(|| format!("cannot run {}", command.get_program().display()))?;
    ensure!(
        output.status.success(),
        "{} failed:\n{}",
        command.get_program().display(),
        String::from_utf8_lossy(&output.stderr).trim_end()
    );
    Ok(String::from_utf8(output.stdout)?)
}
