//! The other files of a C0 program. A file names some with `#use`, and the front end follows those.
//! Course work more often lists them on a command line, in a README.txt or a Makefile:
//!
//! ```text
//! % cc0 -d lib/*.c0 clac.c0 clac-main.c0
//! ```
//!
//! Failing that, the file may be one of several that another file loads with `#use`.

use std::fs;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use crate::front::{self, Language};
use crate::source::{Loader, has_extension, normalised};

/// How many files of a folder are searched, so that a folder of thousands of tests stays quick.
const MAX_NEIGHBOURS: usize = 200;
/// How deep a Makefile's variables may refer to each other.
const MAX_EXPANSION_DEPTH: usize = 8;
const MAX_COMMAND_BYTES: usize = 1 << 16;

/// How a file is compiled. For most files this is empty.
#[derive(Clone, Default)]
pub struct Project {
    pub before: Vec<PathBuf>,
    pub after: Vec<PathBuf>,
    /// `-l`
    pub libraries: Vec<String>,
    /// `-L`
    pub library_folders: Vec<PathBuf>,
}

impl Project {
    pub fn of(path: &Path, loader: &dyn Loader) -> Self {
        if !is_c0(path) {
            return Self::default();
        }
        // A course keeps its libraries in a folder below the README.
        let folders: Vec<_> = path.ancestors().skip(1).take(2).collect();
        let recipes = folders
            .iter()
            .flat_map(|folder| files_in(folder, is_recipe));
        for recipe in recipes {
            let folder = recipe.parent().unwrap_or(path);
            for words in commands(&read(loader, &recipe)) {
                if let Some(project) = Self::of_command(&words, folder, path, loader) {
                    return project;
                }
            }
        }
        let mut users = folders.iter().flat_map(|folder| sources_in(folder));
        users
            .find_map(|user| Self::of_user(&user, path, loader))
            .unwrap_or_default()
    }

    /// `None` unless the arguments of this `cc0` name the file.
    fn of_command(
        arguments: &[String],
        folder: &Path,
        path: &Path,
        loader: &dyn Loader,
    ) -> Option<Self> {
        let mut project = Self::default();
        let mut files = Vec::new();
        let mut arguments = arguments.iter().map(String::as_str);
        while let Some(word) = arguments.next() {
            let mut value = |flag: &str| match word.strip_prefix(flag)? {
                "" => arguments.next(),
                value => Some(value),
            };
            if let Some(library) = value("-l") {
                project.libraries.push(library.to_owned());
            } else if let Some(library_folder) = value("-L") {
                project.library_folders.push(folder.join(library_folder));
            } else if matches!(word, "&&" | "||" | ";" | "|") {
                break;
            } else if value("-o").is_none()
                && has_extension(Path::new(word), &["c0", "c1", "o0", "o1", "h0"])
            {
                files.extend(matching(folder, word));
            }
        }
        project
            .libraries
            .retain(|name| front::is_c0_library(name, &project.library_folders, loader));
        project.around(path, files, loader)
    }

    /// `None` unless `user` loads the file with `#use`.
    fn of_user(user: &Path, path: &Path, loader: &dyn Loader) -> Option<Self> {
        let mut project = Self::default();
        let mut files = Vec::new();
        for line in read(loader, user).lines() {
            let operand = line
                .trim()
                .strip_prefix("#use")
                .unwrap_or_default()
                .trim_start();
            let name = operand.split(['<', '>', '"']).nth(1).unwrap_or_default();
            if operand.starts_with('"') {
                files.push(normalised(&user.with_file_name(name)));
            } else if !files.iter().any(|file| file == path)
                && front::is_c0_library(name, &[], loader)
            {
                project.libraries.push(name.to_owned());
            }
        }
        if user == path {
            return None;
        }
        files.push(user.to_owned());
        project.around(path, files, loader)
    }

    /// Takes the files of a whole program. Those that are not written yet are left out.
    fn around(mut self, path: &Path, mut files: Vec<PathBuf>, loader: &dyn Loader) -> Option<Self> {
        let position = files.iter().position(|file| file == path)?;
        self.after = files.split_off(position).split_off(1);
        self.before = files;
        self.before.retain(|file| loader.is_file(file));
        self.after.retain(|file| loader.is_file(file));
        Some(self)
    }
}

pub fn is_c0(path: &Path) -> bool {
    matches!(Language::of_path(path), Some(Language::C0 | Language::C1))
}

/// The C0 sources of a folder.
pub fn sources_in(folder: &Path) -> Vec<PathBuf> {
    files_in(folder, |path| has_extension(path, &["c0", "c1"]))
}

fn is_recipe(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_ascii_lowercase();
    [
        "readme.txt",
        "readme.md",
        "readme",
        "makefile",
        "gnumakefile",
    ]
    .iter()
    .any(|recipe| name == *recipe)
}

fn files_in(folder: &Path, is_wanted: impl Fn(&Path) -> bool) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths: Vec<_> = entries
        .map(|entry| entry.path())
        .filter(|path| is_wanted(path))
        .collect();
    paths.sort();
    paths.truncate(MAX_NEIGHBOURS);
    paths
}

/// Empty if the file cannot be read.
pub fn read(loader: &dyn Loader, path: &Path) -> String {
    let bytes = loader.read(path).unwrap_or_default();
    String::from_utf8_lossy(&bytes).into_owned()
}

/// The files that a word of a command stands for. It may have wildcards.
fn matching(folder: &Path, word: &str) -> Vec<PathBuf> {
    if !word.contains(['*', '?', '[']) {
        return vec![normalised(&folder.join(word))];
    }
    let pattern = Path::new(&glob::Pattern::escape(&folder.to_string_lossy())).join(word);
    let matches = glob::glob(&pattern.to_string_lossy())
        .into_iter()
        .flatten()
        .flatten();
    matches
        .take(MAX_NEIGHBOURS)
        .map(|path| normalised(&path))
        .collect()
}

/// The arguments of each `cc0` or `coin` in a README or a Makefile. Nothing is run.
fn commands(text: &str) -> Vec<Vec<String>> {
    let text = text.replace("\r\n", "\n").replace("\\\n", " ");
    let mut variables = FxHashMap::default();
    for line in text.lines() {
        if let Some((name, value)) = line.split_once('=') {
            let appends = name.ends_with('+');
            let known: &mut String = variables
                .entry(name.trim_end_matches([':', '?', '+']).trim())
                .or_default();
            *known = if appends {
                format!("{known} {value}")
            } else {
                value.trim().to_owned()
            };
        }
    }
    let mut commands = Vec::new();
    let mut prerequisites = "";
    for line in text.lines() {
        if let Some((_, rest)) = line.split_once(':')
            && !line.starts_with('\t')
        {
            prerequisites = rest;
        }
        let mut expanded = String::new();
        expand(
            &line.replace("$^", prerequisites),
            &variables,
            MAX_EXPANSION_DEPTH,
            &mut expanded,
        );
        // Prose has quotes that a shell could not pair.
        let line = expanded.replace('`', " ");
        let words = shlex::split(&line)
            .unwrap_or_else(|| line.split_whitespace().map(str::to_owned).collect());
        let is_compiler = |word: &String| {
            let name = word.rsplit(['/', '@', '%', '$']).next();
            matches!(name, Some("cc0" | "coin"))
        };
        if let Some(position) = words.iter().position(is_compiler) {
            commands.push(words[position + 1..].to_vec());
        }
    }
    commands
}

/// Appends `text` with the value of each `$(NAME)` or `${NAME}`, and the pattern of a
/// `$(wildcard ...)`.
fn expand(mut text: &str, variables: &FxHashMap<&str, String>, depth: usize, result: &mut String) {
    while let Some((before, rest)) = text.split_once('$')
        && result.len() < MAX_COMMAND_BYTES
    {
        result.push_str(before);

        let Some((name, after)) = rest
            .strip_prefix(['(', '{'])
            .and_then(|rest| rest.split_once([')', '}']))
        else {
            result.push('$');
            text = rest;
            continue;
        };
        let length = result.len();
        let value = name
            .strip_prefix("wildcard ")
            .or(variables.get(name).map(String::as_str));
        if let Some(value) = value
            && depth > 0
        {
            expand(value, variables, depth - 1, result);
        }
        // A reference to nothing must count towards the bound too.
        if result.len() == length {
            result.push(' ');
        }
        text = after;
    }
    result.push_str(text);
}
