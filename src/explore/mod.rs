//! `l3 explore`: compiles a program while watching the optimiser, and makes a page of what it saw.
//!
//! `history` keeps each function's SSA after each pass, under the lasting names that `numbering`
//! gives, and `assembly` splits the final text by function. The page works out what each pass
//! changed. src/pages/explore/data.js describes what it is given.

mod assembly;
mod history;
mod numbering;

use std::ops::DerefMut;
use std::sync::Mutex;

use anyhow::{Result, bail};
use serde_json::{Value as Json, json};

use crate::codegen::{self, Job};
use crate::opt::{self, Pass, PassObserver};
use crate::options::{Emit, Options};
use crate::pages;
use crate::source::Source;
use crate::ssa::{Function, Module};
use crate::timings::Timings;
use crate::tree::Program;
use history::History;

/// `chosen` names the functions to show. If it is empty, all are.
pub fn page(
    program: &Program,
    source: &Source,
    options: &Options,
    chosen: &[String],
) -> Result<String> {
    let mut symbols = Vec::new();
    for name in chosen {
        let functions = program.functions.items().iter();
        let defined = functions.filter(|function| function.body.is_some());
        let named = defined.filter(|function| function.name == *name || function.symbol == *name);
        let earlier = symbols.len();
        symbols.extend(named.map(|function| function.symbol.clone()));
        if symbols.len() == earlier {
            bail!("{} defines no function `{name}`", source.name());
        }
    }
    let job = Job {
        program,
        source,
        // A program is shown as a direct build compiles it, and a library as `-c` does.
        exports: program.entry.is_none(),
        annotations: &[],
    };
    let options = &Options {
        emit: Emit::Asm,
        ..options.clone()
    };
    let watcher = Watcher {
        chosen: symbols,
        history: Mutex::default(),
    };
    let output = codegen::compile_observed(&job, options, &Timings::default(), Some(&watcher))?;
    let text = String::from_utf8_lossy(&output.bytes);
    let history = watcher.history.into_inner().expect("nothing has panicked");

    let mut data = history.into_json(assembly::by_function(&text, source));
    let files = source.files().map(|file| {
        let mut described = pages::file(file);
        described["linesBefore"] = json!(file.lines_before());
        described
    });
    let passes = opt::passes().into_iter();
    data["files"] = files.collect();
    data["passes"] = passes
        .map(|pass| (pass.name, Json::from(pass.about)))
        .collect();
    data["target"] = json!(options.target.name());
    data["isOptimised"] = json!(options.optimise);
    data["disabled"] = json!(options.disable);
    Ok(pages::EXPLORE.render(&data))
}

struct Watcher {
    /// Symbols.
    chosen: Vec<String>,
    history: Mutex<History>,
}

impl Watcher {
    fn history(&self) -> impl DerefMut<Target = History> {
        self.history.lock().expect("nothing has panicked")
    }
}

impl PassObserver for Watcher {
    /// The back end may start again, and then only its last try counts.
    fn lowered(&self, module: &Module) {
        if !module.functions.items().is_empty() {
            *self.history() = History::new(module, &self.chosen);
        }
    }

    fn after_module_pass(&self, pass: &Pass, module: &Module) {
        self.history().after_module_pass(pass.name, module);
    }

    fn after_function_pass(&self, pass: &Pass, function: &Function) {
        self.history().after_function_pass(pass.name, function);
    }

    fn finished(&self, function: &Function) {
        self.history().finish(function);
    }
}
