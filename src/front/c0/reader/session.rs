//! The front end under a REPL: one program, which gains a statement, an item or a `#use` at a time.
//!
//! Each of those is an *entry*, and the latest can be undone. The nodes that it built stay in the
//! program, but no name leads to them any more. `checker::session` has the rules for statements
//! outside any function.

use std::path::PathBuf;

use anyhow::Result;
use rustc_hash::FxHashSet;

use super::Reader;
use crate::front::c0::checker::session::{Declarations, Statement, TopLevel};
use crate::front::c0::parser;
use crate::front::c0::parser::session::{Entry, Mark};
use crate::front::c0::{Inputs, Options, libraries};
use crate::front::syntax::{Kind, Tokens};
use crate::front::{Goal, Language};
use crate::source::{Diagnostics, Loader, Source, SourceFile};
use crate::tree::{FunctionId, Program, RecordId, VariableId};

/// Errors go to the diagnostics, which the caller must clear after each step.
pub struct Session<'a> {
    reader: Reader<'a>,
    top_level: TopLevel,
    /// How things stood before the latest entry, unless that was a statement.
    snapshot: Option<Snapshot<'a>>,
}

/// The entries of some text that have not been checked yet.
pub struct Entries<'a> {
    file: &'a SourceFile,
    tokens: Tokens<'a>,
}

/// It copies the tables of top-level names, and nothing that grows with the size of the code.
struct Snapshot<'a> {
    declarations: Declarations,
    memory: Mark,
    libraries: FxHashSet<&'a str>,
    files: FxHashSet<PathBuf>,
}

/// The words that could be typed.
#[derive(Default)]
pub struct Vocabulary {
    /// Keywords, variables, functions and typedefs.
    pub names: Vec<String>,
    pub fields: Vec<String>,
    pub tags: Vec<String>,
    pub libraries: Vec<String>,
}

impl Entries<'_> {
    pub fn is_empty(&self) -> bool {
        self.tokens.peek() == Kind::EndOfFile
    }
}

impl<'a> Session<'a> {
    /// The main file of `source` is not read.
    pub fn new(
        source: &'a Source,
        loader: &'a dyn Loader,
        diagnostics: &'a Diagnostics,
        options: &'a Options,
    ) -> Self {
        let inputs = Inputs {
            loader,
            source,
            rest: &[],
            header: None,
            options,
            goal: Goal::Program,
        };
        Self {
            reader: Reader::new(inputs, Language::C0, diagnostics),
            top_level: TopLevel::default(),
            snapshot: None,
        }
    }

    /// Reads the libraries of the options, and then these files. An `Err` says that one of them is
    /// missing.
    pub fn load(&mut self, files: &[PathBuf]) -> Result<()> {
        self.reader.named_libraries()?;
        for path in files {
            self.reader.source(path)?;
        }
        self.reader
            .checker
            .complete_entry(0, self.reader.inputs.options);
        Ok(())
    }

    /// Splits text into tokens. Whatever its file's name, it is C1.
    pub fn entries(&mut self, file: &'a SourceFile) -> Entries<'a> {
        let checker = &mut self.reader.checker;
        let lexicon = parser::lexicon(Language::C1);
        let tokens = Tokens::new(file, lexicon, &mut checker.names, checker.diagnostics);
        Entries { file, tokens }
    }

    /// Checks the next entry. Gives it if it is a statement, which must not be run if there are
    /// errors.
    pub fn check_next(&mut self, entries: &mut Entries<'a>) -> Option<Statement> {
        let Reader {
            checker,
            memory,
            inputs,
            ..
        } = &mut self.reader;
        let options = inputs.options;
        let mark = memory.mark();
        let mut first_call = checker.start_entry(entries.file);
        let mut statement = None;
        match parser::session::entry(&mut entries.tokens, &mut checker.ast, memory) {
            Entry::Statement(parsed) => {
                self.snapshot = None;
                statement = Some(checker.top_level_statement(parsed, &mut self.top_level));
            }
            Entry::Items(items) => {
                self.take_snapshot(mark);
                for item in &items {
                    self.reader.checker.top_level_item(item, &self.top_level);
                }
            }
            Entry::Uses(uses) => {
                self.take_snapshot(mark);
                for used in uses {
                    self.reader.load(used, entries.file);
                }
            }
        }
        let checker = &mut self.reader.checker;
        // An earlier contract may call a function that has only now got its body.
        if let Some(snapshot) = &self.snapshot
            && checker.has_defined_any_of(&snapshot.declarations)
        {
            first_call = 0;
        }
        checker.complete_entry(first_call, options);
        statement
    }

    fn take_snapshot(&mut self, memory: Mark) {
        let reader = &mut self.reader;
        self.snapshot = Some(Snapshot {
            declarations: reader.checker.declarations(),
            memory,
            libraries: reader.libraries.clone(),
            files: reader.files.clone(),
        });
    }

    /// Takes back the latest entry, which had errors or failed when it ran.
    pub fn undo(&mut self) {
        let reader = &mut self.reader;
        reader.checker.forget_doubts();
        let Some(snapshot) = self.snapshot.take() else {
            return self.top_level.undo();
        };
        reader.checker.restore(snapshot.declarations);
        reader.memory.go_back(snapshot.memory);
        reader.libraries = snapshot.libraries;
        reader.files = snapshot.files;
    }

    pub fn program(&self) -> &Program {
        &self.reader.checker.build.program
    }

    /// In the order of their declarations, like the next two.
    pub fn variables(&self) -> Vec<VariableId> {
        self.top_level.variables()
    }

    pub fn functions(&self) -> Vec<FunctionId> {
        self.reader.checker.declared_functions()
    }

    pub fn structs(&self) -> Vec<RecordId> {
        self.reader.checker.defined_structs()
    }

    /// Whether one of [`Session::variables`] may be read.
    pub fn is_set(&self, variable: VariableId) -> bool {
        self.top_level.is_set(variable)
    }

    pub fn vocabulary(&self) -> Vocabulary {
        let program = self.program();
        let mut vocabulary = Vocabulary::default();
        let names = &mut vocabulary.names;
        names.extend(self.reader.checker.reserved_names().map(str::to_owned));
        for id in self.variables() {
            names.push(program.variables[id].name.clone());
        }
        for id in self.functions() {
            names.push(program.functions[id].name.clone());
        }
        for id in self.structs() {
            let record = &program.types.records[id];
            vocabulary.tags.push(record.name.clone());
            let fields = record.fields.iter().map(|field| field.name.clone());
            vocabulary.fields.extend(fields);
        }
        for library in &libraries::ALL {
            vocabulary.libraries.push(library.name.to_owned());
        }
        vocabulary
    }
}
