//! How a program is to be built and judged. It says so itself, in comments such as `// fuzz: files
//! 3`.
//!
//! So one text is the whole test: `--shrink` can repeat a saved one, and the shrinker drops the
//! directives that a mismatch does not need. docs/testing.md lists them.

use anyhow::{Context, Result, bail};

use crate::front::Language;
use crate::opt;

const MAX_FILES: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Level {
    O0,
    O2,
}

impl Level {
    pub fn flag(self) -> &'static str {
        match self {
            Self::O0 => "-O0",
            Self::O2 => "-O2",
        }
    }

    fn parse(flag: &str) -> Result<Self> {
        let level = [Self::O0, Self::O2]
            .into_iter()
            .find(|level| level.flag() == flag);
        level.context("a level is -O0 or -O2")
    }
}

/// What says how a program must behave.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Oracle {
    /// The abstract machine, unless the program passes one of its limits.
    #[default]
    Machine,
    /// The machine, whose stack overflow counts too: the program recurses without end, and prints
    /// nothing meanwhile.
    Runaway,
    /// The executable of `-O0`, for a program that is too much for the machine.
    Unoptimised,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Plan {
    pub oracle: Oracle,
    /// Build with `-g`.
    pub debug: bool,
    /// Build with `-d`.
    pub contracts: bool,
    /// The passes that every build skips.
    pub disable: Vec<&'static str>,
    /// Also run with a collection at every allocation.
    pub stress: bool,
    /// Build in another process, where the compiler may overflow its stack.
    pub isolate: bool,
    /// Link the C functions of `foreign`.
    pub calls_c: bool,
    /// Split an L3 or C1 program over so many files.
    pub files: Option<usize>,
    /// If there are any, also build each file on its own, at these levels in turn, and link the
    /// objects.
    pub objects: Vec<Level>,
    /// A bound on an executable's resident memory on i386, in MiB.
    pub max_memory: Option<u64>,
}

impl Plan {
    pub fn parse(text: &str, language: Language) -> Result<Self> {
        let mut plan = Self::default();
        for line in text.lines() {
            if let Some(directive) = line.strip_prefix(prefix(language)) {
                plan.apply(directive)
                    .with_context(|| format!("cannot follow `{line}`"))?;
            }
        }
        if plan.files.is_some() && !matches!(language, Language::L3 | Language::C1) {
            bail!("only an L3 or C1 program can be split over files");
        }
        if plan.files.is_some() && !plan.objects.is_empty() && language == Language::C1 {
            bail!("the files of a C1 program cannot be built one by one");
        }
        if plan.calls_c && language == Language::TinyC {
            bail!("a TinyC program cannot call C");
        }
        Ok(plan)
    }

    fn apply(&mut self, directive: &str) -> Result<()> {
        match *Vec::from_iter(directive.split_whitespace()) {
            ["runaway"] => self.oracle = Oracle::Runaway,
            ["oracle", "-O0"] => self.oracle = Oracle::Unoptimised,
            ["debug"] => self.debug = true,
            ["contracts"] => self.contracts = true,
            ["disable", name] => {
                let pass = opt::passes().into_iter().find(|pass| pass.name == name);
                self.disable
                    .push(pass.context("there is no such pass")?.name);
            }
            ["stress"] => self.stress = true,
            ["isolate"] => self.isolate = true,
            ["calls-c"] => self.calls_c = true,
            ["files", count] => match count.parse()? {
                count @ 1..=MAX_FILES => self.files = Some(count),
                _ => bail!("a program has from 1 to {MAX_FILES} files"),
            },
            ["objects", ref flags @ ..] => {
                self.objects = flags
                    .iter()
                    .map(|flag| Level::parse(flag))
                    .collect::<Result<_>>()?;
            }
            ["max-memory", mebibytes] => self.max_memory = Some(mebibytes.parse()?),
            _ => bail!("there is no such directive"),
        }
        Ok(())
    }

    /// The comments that `parse` reads, each on a line.
    pub fn comments(&self, language: Language) -> String {
        let mut comments = String::new();
        let mut add = |directive: &str| comments += &format!("{}{directive}\n", prefix(language));
        let switches = [
            (self.oracle == Oracle::Runaway, "runaway"),
            (self.oracle == Oracle::Unoptimised, "oracle -O0"),
            (self.debug, "debug"),
            (self.contracts, "contracts"),
            (self.stress, "stress"),
            (self.isolate, "isolate"),
            (self.calls_c, "calls-c"),
        ];
        for (is_on, directive) in switches {
            if is_on {
                add(directive);
            }
        }
        for pass in &self.disable {
            add(&format!("disable {pass}"));
        }
        if let Some(count) = self.files {
            add(&format!("files {count}"));
        }
        if !self.objects.is_empty() {
            let flags: Vec<_> = self.objects.iter().map(|level| level.flag()).collect();
            add(&format!("objects {}", flags.join(" ")));
        }
        if let Some(mebibytes) = self.max_memory {
            add(&format!("max-memory {mebibytes}"));
        }
        comments
    }
}

pub fn prefix(language: Language) -> &'static str {
    if language == Language::Prev {
        "# fuzz: "
    } else {
        "// fuzz: "
    }
}

#[cfg(test)]
mod tests {
    use super::{Language, Level, Oracle, Plan};

    #[test]
    fn a_plan_is_read_as_it_was_written() {
        let plan = Plan {
            oracle: Oracle::Unoptimised,
            debug: true,
            contracts: true,
            disable: vec!["licm", "dce"],
            stress: true,
            isolate: true,
            calls_c: true,
            files: Some(3),
            objects: vec![Level::O2, Level::O0],
            max_memory: Some(64),
        };
        assert_eq!(
            Plan::parse(&plan.comments(Language::L3), Language::L3).unwrap(),
            plan
        );
    }

    #[test]
    fn a_wrong_directive_is_named() {
        for line in [
            "// fuzz: files 0",
            "// fuzz: objects -O1",
            "// fuzz: fast",
            "// fuzz: disable all",
        ] {
            let error = Plan::parse(line, Language::L3).unwrap_err();
            assert_eq!(error.to_string(), format!("cannot follow `{line}`"));
        }
    }
}
