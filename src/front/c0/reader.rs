//! Reads the files of a program into one checker: the header, the `-l` libraries, and then the
//! sources in order, each after what it names with `#use`.
//!
//! Reading stops after the first file that has errors, since those of later files might only be
//! echoes. For an index it goes on.

pub mod session;

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use rustc_hash::FxHashSet;

use super::ast::{C0, File, Use};
use super::checker::{Checker, Role};
use super::header::load_header;
use super::parser::{self, Memory};
use super::{Inputs, libraries};
use crate::front::builder::Builder;
use crate::front::curly::ast::Ast;
use crate::front::syntax::{Names, Tokens};
use crate::front::{Goal, Language, errors};
use crate::source::{Diagnostic, Diagnostics, Help, SourceFile, Span, normalised};
use crate::support::recurse;

pub struct Reader<'a> {
    inputs: Inputs<'a>,
    /// Of a file whose name does not say C1.
    language: Language,
    checker: Checker<'a>,
    memory: Memory,
    /// What has been read, or is being read.
    libraries: FxHashSet<&'a str>,
    files: FxHashSet<PathBuf>,
    /// Where a missing `main` is reported: the end of the latest file, unless that had a syntax
    /// error.
    end: Option<Span>,
    /// How many errors the lexer found in the files that wait for what they use. These do not stop
    /// the reading.
    errors_of_users: usize,
}

/// The one or two files of a library.
struct Library<'a> {
    header: &'a SourceFile,
    role: Role,
    implementation: Option<&'a SourceFile>,
}

impl<'a> Reader<'a> {
    /// Reads the whole program. An `Err` is about a file or a library that the command line names.
    pub fn read(
        inputs: Inputs<'a>,
        language: Language,
        diagnostics: &'a Diagnostics,
    ) -> Result<Builder> {
        let mut reader = Self::new(inputs, language, diagnostics);
        if language == Language::L4 || inputs.header.is_some() {
            reader.header()?;
        }
        reader.named_libraries()?;
        let first = inputs.source.main();
        if first
            .path()
            .is_none_or(|path| reader.files.insert(normalised(path)))
        {
            reader.file(first, Role::Source);
        }
        for path in inputs.rest {
            reader.source(path)?;
        }
        Ok(reader.checker.finish(reader.end, inputs.options))
    }

    /// Whether the header that the main file would have as L4 declares a function or a type of this
    /// name.
    pub fn header_declares(inputs: Inputs, name: &str) -> Result<bool> {
        let diagnostics = Diagnostics::default();
        let mut reader = Reader::new(inputs, Language::L4, &diagnostics);
        reader.header()?;
        let name = reader.checker.names.intern(name);
        Ok(reader.checker.is_declared_in_header(name))
    }

    fn new(inputs: Inputs<'a>, language: Language, diagnostics: &'a Diagnostics) -> Self {
        let mut names = Names::new(parser::lexicon(language));
        let main = names.intern("main");
        let mut checker = Checker::new(
            Ast::<C0>::default(),
            names,
            inputs.source,
            diagnostics,
            inputs.goal,
        );
        checker.start(main, inputs.options);
        Self {
            inputs,
            language,
            checker,
            memory: Memory::new(main),
            libraries: FxHashSet::default(),
            files: FxHashSet::default(),
            end: None,
            errors_of_users: 0,
        }
    }

    /// Reads the libraries that the command line names.
    fn named_libraries(&mut self) -> Result<()> {
        for name in &self.inputs.options.libraries {
            if !self.library(name)? {
                bail!("{}: {}", no_library(name), library_help(name));
            }
        }
        Ok(())
    }

    fn header(&mut self) -> Result<()> {
        let Inputs {
            source,
            header,
            loader,
            ..
        } = self.inputs;
        let header = load_header(source, header, loader)?;
        self.memory.set_header(header.span());
        self.file(header, Role::Header);
        Ok(())
    }

    fn source(&mut self, path: &Path) -> Result<()> {
        if self.files.insert(normalised(path)) {
            let file = self.inputs.source.add_file(self.inputs.loader, path)?;
            self.file(file, Role::Source);
        }
        Ok(())
    }

    /// Reads a file, unless an earlier one has errors.
    fn file(&mut self, file: &'a SourceFile, role: Role) {
        self.end = None;
        if self.has_failed() {
            return self.checker.abandon();
        }
        let Some(parsed) = self.parse(file, role) else {
            return self.checker.abandon();
        };
        self.checker
            .file(parsed.items, file, role, self.language_of(file));
        self.end = parsed.is_whole.then_some(parsed.end);
    }

    /// Loads what the file uses, and parses the rest of it. `None` if what it uses has errors.
    fn parse(&mut self, file: &'a SourceFile, role: Role) -> Option<File> {
        let diagnostics = self.checker.diagnostics;
        let language = self.language_of(file);
        let lexicon = parser::lexicon(language);
        let mut tokens = Tokens::new(file, lexicon, &mut self.checker.names, diagnostics);
        let uses = parser::uses(&mut tokens);
        let outer = std::mem::replace(&mut self.errors_of_users, diagnostics.errors());
        for used in uses {
            recurse(|| self.load(used, file));
        }
        let has_failed = self.has_failed();
        self.errors_of_users = outer;
        if has_failed {
            return None;
        }
        let is_library = matches!(role, Role::Native | Role::Interface | Role::Implementation);
        let is_built_in = is_library && file.path().is_none();
        Some(parser::parse(
            tokens,
            language,
            is_built_in,
            &mut self.checker.ast,
            &mut self.memory,
        ))
    }

    fn has_failed(&self) -> bool {
        self.inputs.goal == Goal::Program
            && self.checker.diagnostics.errors() > self.errors_of_users
    }

    fn language_of(&self, file: &SourceFile) -> Language {
        let is_c1 = Language::of_path(Path::new(file.name())) == Some(Language::C1);
        if is_c1 && self.language != Language::L4 {
            return Language::C1;
        }
        self.language
    }

    fn load(&mut self, used: Use<'a>, user: &SourceFile) {
        let error = if used.is_library {
            match self.library(used.name) {
                Ok(true) => return,
                Ok(false) => self.unknown_library(used, user),
                Err(error) => Diagnostic::error(used.span, format!("{error:#}")),
            }
        } else {
            let Err(error) = self.source(&beside(user, used.name)) else {
                return;
            };
            Diagnostic::error(used.span, format!("{error:#}")).help(missing_file_help(used))
        };
        self.checker.report(error);
        self.checker.abandon();
    }

    /// Reads a library, unless it has been read. Gives false if there is none of that name.
    fn library(&mut self, name: &'a str) -> Result<bool> {
        if !self.libraries.insert(name) {
            return Ok(true);
        }
        let Some(library) = self.find_library(name)? else {
            return Ok(false);
        };
        self.file(library.header, library.role);
        if let Some(implementation) = library.implementation {
            self.file(implementation, Role::Implementation);
        }
        self.checker.add_formatter(name);
        Ok(true)
    }

    fn find_library(&self, name: &str) -> Result<Option<Library<'a>>> {
        let Inputs {
            source,
            loader,
            options,
            ..
        } = self.inputs;
        if let Some(built_in) = libraries::by_name(name) {
            let add =
                |ending, text: &str| source.add_text(format!("<{name}.{ending}>"), text.to_owned());
            let header = add("h0", built_in.header)?;
            let implementation = built_in
                .implementation
                .map(|text| add("c0", text))
                .transpose()?;
            return Ok(Some(Library::new(header, implementation, Role::Native)));
        }
        for folder in &options.library_folders {
            let path = |ending| folder.join(format!("{name}.{ending}"));
            if !loader.is_file(&path("h0")) {
                continue;
            }
            let header = source.add_file(loader, &path("h0"))?;
            let mut implementation = None;
            if loader.is_file(&path("c0")) {
                implementation = Some(source.add_file(loader, &path("c0"))?);
            }
            return Ok(Some(Library::new(header, implementation, Role::Header)));
        }
        Ok(None)
    }

    fn unknown_library(&self, used: Use, user: &SourceFile) -> Diagnostic {
        let Use { name, span, .. } = used;
        let stem = name.split('.').next().unwrap_or(name);
        let built_in = libraries::names();
        let help = if self.inputs.loader.is_file(&beside(user, name)) {
            let help = Help::from(format!("for a file, write `#use \"{name}\"`"));
            help.replace(with_delimiters(span), format!("\"{name}\""))
        } else if libraries::by_name(stem).is_some() {
            Help::from(format!("write `#use <{stem}>`")).replace(span, stem)
        } else {
            errors::did_you_mean(name, span, built_in).unwrap_or_else(|| library_help(name).into())
        };
        Diagnostic::error(span, no_library(name)).help(help)
    }
}

impl<'a> Library<'a> {
    /// `external` is the role of the header if the library is not written in C0.
    fn new(header: &'a SourceFile, implementation: Option<&'a SourceFile>, external: Role) -> Self {
        let role = match implementation {
            Some(_) => Role::Interface,
            None => external,
        };
        Self {
            header,
            role,
            implementation,
        }
    }
}

fn no_library(name: &str) -> String {
    format!("there is no library `{name}`")
}

fn library_help(name: &str) -> String {
    if name == "curses" {
        return "l3 does not provide curses".to_owned();
    }
    let names: Vec<_> = libraries::names().collect();
    format!(
        "the built-in ones are {}; for another, give its folder with -L",
        names.join(", ")
    )
}

fn missing_file_help(Use { name, span, .. }: Use) -> Help {
    if libraries::by_name(name).is_none() {
        return "the path is relative to the folder of this file".into();
    }
    Help::from(format!("for the library, write `#use <{name}>`"))
        .replace(with_delimiters(span), format!("<{name}>"))
}

/// From the span of a used name, that of the quotes or brackets around it.
fn with_delimiters(name: Span) -> Span {
    Span {
        start: name.start - 1,
        end: name.end + 1,
    }
}

fn beside(user: &SourceFile, name: &str) -> PathBuf {
    let folder = Path::new(user.name()).parent().unwrap_or(Path::new(""));
    let path = folder.join(name);
    // To a loader, `-` is stdin.
    if path == Path::new("-") {
        return Path::new(".").join(path);
    }
    path
}
