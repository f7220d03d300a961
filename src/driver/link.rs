//! Joining the objects to the runtime and the libraries, and retelling the linker's errors in the
//! source's terms.

use std::borrow::Cow;

use anyhow::{Result, anyhow};
use l3_link::{Duplicate, Error, Origin, Output, Undefined};
use l3_runtime::Variant;
use object::{Object, ObjectSymbol};

use super::{Input, Libraries, Log, Reported, signatures};
use crate::options::Options;
use crate::signatures::{Linked, has_unusable_declaration, unusable_calls};
use crate::source::{Diagnostic, Source, Span};

const MAX_ERRORS: usize = 20;

/// Without `-lc` we may not open the C library to see what it has, so these are its best-known
/// names.
const C_FUNCTIONS: &str = "__assert_fail __ctype_b_loc __errno_location __isoc99_fscanf __isoc99_scanf \
    __isoc99_sscanf __printf_chk atexit atof atoi atol bsearch clock close fclose feof fflush fgetc fgets fopen \
    fprintf fputc fputs fread fscanf fseek fwrite getc getenv getpid gettimeofday isalnum islower isspace isupper \
    labs longjmp lseek open perror printf putc qsort read realloc scanf setjmp sleep snprintf sprintf sscanf stderr \
    stdin stdout strcat strchr strcmp strcpy strdup strerror strncmp strncpy strrchr strstr strtod strtok strtol \
    system time tolower toupper usleep vfprintf vsnprintf write";
const MATH_FUNCTIONS: &str = "acos asin atan atan2 cbrt ceil cos cosh exp exp2 fabs floor fmax fmin fmod hypot log \
    log10 log2 lround pow round sin sincos sinh sqrt tan tanh trunc";

/// `objects` has the object or archive for each input.
pub fn link(
    inputs: &[Input],
    objects: &[Cow<[u8]>],
    libraries: &Libraries,
    options: &Options,
    log: &mut Log,
) -> Result<Output> {
    let variant = if libraries.glibc {
        Variant::Glibc
    } else {
        Variant::Standalone
    };
    let runtime = l3_runtime::archive_for(options.target.into(), variant);
    let mut all = Vec::new();
    let mut add = |name, bytes, system| {
        all.push(l3_link::Input {
            name,
            bytes,
            system,
        })
    };
    for (input, bytes) in inputs.iter().zip(objects) {
        add(input.name(), bytes, false);
    }
    if follows_the_course(inputs, objects) {
        add(
            "runtime",
            l3_runtime::course_archive(options.target.into()),
            true,
        );
    }
    add("runtime", runtime, true);
    for archive in &libraries.archives {
        add(&archive.name, &archive.contents, archive.system);
    }

    let link_options = l3_link::Options {
        entry: l3_runtime::ENTRY,
        annotations: &["l3_calls"],
        map: options.map,
    };
    let linked = if may_have_signatures(inputs, libraries) {
        Linked::find(&all)
    } else {
        Linked::default()
    };
    if !options.no_warnings {
        signatures::compare_linked(inputs, &linked, log);
    }
    let mut explainer = Explainer {
        inputs,
        glibc: libraries.glibc,
        log,
    };
    let executable = l3_link::link_for(options.target.into(), &all, &link_options)
        .map_err(|error| explainer.explain(error))?;
    if !options.no_warnings {
        for warning in &executable.warnings {
            log.warn(warning);
        }
    }
    signatures::refuse(
        inputs,
        &unusable_calls(&linked, runtime, &executable.bytes),
        log,
    )?;
    Ok(executable)
}

/// Whether the program is the output of a student's compiler for 15-411, which leaves `main` to us.
fn follows_the_course(inputs: &[Input], objects: &[Cow<[u8]>]) -> bool {
    let defines = |name| {
        let mut files = objects
            .iter()
            .filter_map(|bytes| object::File::parse(&**bytes).ok());
        files.any(|file| {
            file.symbol_by_name(name)
                .is_some_and(|it| it.is_global() && !it.is_undefined())
        })
    };
    let has_source = inputs.iter().any(|input| input.checked().is_some());
    !has_source && defines(l3_runtime::COURSE_MAIN) && !defines("main")
}

/// Spares the usual build, of one sound source, the search for them.
fn may_have_signatures(inputs: &[Input], libraries: &Libraries) -> bool {
    match inputs {
        [Input::Source(checked)] => {
            libraries.may_call_the_program() || has_unusable_declaration(&checked.program)
        }
        _ => true,
    }
}

/// Reports the linker's errors at their places in the sources, with advice.
struct Explainer<'a> {
    inputs: &'a [Input],
    glibc: bool,
    log: &'a mut Log,
}

impl<'a> Explainer<'a> {
    fn explain(&mut self, error: Error) -> anyhow::Error {
        match error {
            Error::Undefined(symbols) => self.list(&symbols, Self::undefined),
            Error::Duplicate(mut symbols) => {
                // The compiler's own symbols clash only when `main` does.
                if symbols.iter().any(|duplicate| duplicate.symbol == "main") {
                    symbols.retain(|duplicate| !duplicate.symbol.starts_with("l3."));
                }
                self.list(&symbols, Self::duplicate)
            }
            other => other.into(),
        }
    }

    fn list<T>(&mut self, faults: &[T], explain: fn(&mut Self, &T)) -> anyhow::Error {
        for fault in faults.iter().take(MAX_ERRORS) {
            explain(self, fault);
        }
        match faults.len().saturating_sub(MAX_ERRORS) {
            0 => Reported.into(),
            more => anyhow!("the link has {more} more errors of this kind"),
        }
    }

    fn undefined(&mut self, undefined: &Undefined) {
        let Undefined {
            symbol,
            origin,
            user,
            ..
        } = undefined;
        if symbol == "main" && origin.input >= self.inputs.len() {
            let names: Vec<_> = self.inputs.iter().map(Input::name).collect();
            let files = names.join(", ");
            let help = "define it, or make an object file with `--emit obj`";
            self.log.report_failure(&anyhow!(
                "undefined symbol `main`: it is not in {files}, and a program starts there; {help}"
            ));
            return;
        }
        let help = self.advice(undefined);
        match self.locate(origin, symbol) {
            Some((source, span)) => {
                let label = user
                    .as_ref()
                    .map_or(String::new(), |user| format!("used by `{user}`"));
                let error = Diagnostic::error(span, format!("undefined symbol `{symbol}`"));
                self.log.report(source, &error.label(label).help(help));
            }
            None => self.log.report_failure(&anyhow!("{undefined}; {help}")),
        }
    }

    fn advice(&self, undefined: &Undefined) -> String {
        let symbol = undefined.symbol.as_str();
        // `sinf` and `sinl` are `sin` in other precisions.
        let stem = symbol.strip_suffix(['f', 'l']).unwrap_or(symbol);
        if is_among(MATH_FUNCTIONS, symbol) || is_among(MATH_FUNCTIONS, stem) {
            "it is in the C library's mathematics: add `-lc -lm`".into()
        } else if is_among(C_FUNCTIONS, symbol) && !self.glibc {
            "it is in the C library: add `-lc`".into()
        } else if symbol.starts_with("__") && !self.glibc {
            "it is likely to be in libgcc or the C library: add `-lc`".into()
        } else if let Some(name) = &undefined.similar {
            format!("did you mean `{name}`?")
        } else if self.glibc {
            "add the file or library that defines it".into()
        } else {
            "add the file that defines it, or `-lc` if it is in the C library".into()
        }
    }

    fn duplicate(&mut self, duplicate: &Duplicate) {
        match self.locate(&duplicate.second, &duplicate.symbol) {
            Some((source, span)) => {
                let first = match self.locate(&duplicate.first, &duplicate.symbol) {
                    Some((source, span)) => {
                        format!("{}:{}", source.file(span).name(), source.line(span))
                    }
                    None => duplicate.first.file.clone(),
                };
                let error =
                    Diagnostic::error(span, format!("duplicate symbol `{}`", duplicate.symbol));
                self.log
                    .report(source, &error.label(format!("first defined in {first}")));
            }
            None => self.log.report_failure(&anyhow!("{duplicate}")),
        }
    }

    /// Where an input's text declares, or else first mentions, a symbol.
    fn locate(&self, origin: &Origin, symbol: &str) -> Option<(&'a Source, Span)> {
        match self.inputs.get(origin.input)? {
            Input::Source(checked) => {
                let program = &checked.program;
                let function = match program.entry {
                    Some(entry) if symbol == "main" => &program.functions[entry],
                    _ => program
                        .functions
                        .items()
                        .iter()
                        .find(|f| f.symbol == symbol)?,
                };
                Some((&checked.source, function.span))
            }
            Input::Assembly(source) => Some((source, first_mention(source.text(), symbol)?)),
            Input::Binary { .. } => None,
        }
    }
}

fn is_among(names: &str, wanted: &str) -> bool {
    names.split(' ').any(|name| name == wanted)
}

/// The first place where assembly text has the symbol, outside comments.
fn first_mention(text: &str, symbol: &str) -> Option<Span> {
    let code = text.lines().filter_map(|line| line.split('#').next());
    let mut words =
        code.flat_map(|code| code.split(|c: char| !c.is_alphanumeric() && c != '_' && c != '.'));
    let start = words.find(|&word| word == symbol)?.as_ptr().addr() - text.as_ptr().addr();
    Some(Span::new(start, start + symbol.len()))
}
