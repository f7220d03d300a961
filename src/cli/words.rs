//! Rewrites the words of the command line before clap reads them: it expands response files,
//! supplies the command where that is left out, and translates the flags that gcc spells in ways
//! that clap cannot.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::flags::LEVELS;
use crate::driver::{self, Usage};

/// The other names under which the binary may be installed, and the command that each stands for.
const ALIASES: [(&str, &str); 2] = [("cc0", "cc0"), ("coin", "repl")];

/// gcc's own limit, which also ends a response file that names itself.
const MAX_RESPONSE_FILES: usize = 2000;

/// `words` starts with the name of the binary.
pub fn rewrite(mut words: Vec<OsString>) -> Result<Vec<OsString>> {
    let name = words.first().and_then(|path| Path::new(path).file_name());
    if let Some((_, command)) = ALIASES
        .iter()
        .find(|(alias, _)| name == Some(alias.as_ref()))
    {
        words.splice(..1, ["l3".into(), command.into()]);
    }
    // cc0 has no response files, and `-a @x` is a word for the program.
    if first_word(&words) == "cc0" {
        return Ok(words);
    }
    let (mut words, response_files) = expand_response_files(words)?;
    if stands_for_build(&first_word(&words)) {
        words.insert(1, "build".into());
    }
    let command = first_word(&words);
    if !["build", "link", "run", "header"].contains(&&*command) {
        return Ok(words);
    }
    let end = words
        .iter()
        .position(|word| word == "--")
        .unwrap_or(words.len());
    let mut rewritten = translate_gcc_flags(&words[..end]);
    for path in response_files {
        let mut flag = OsString::from("--response-file=");
        flag.push(path);
        rewritten.push(flag);
    }
    rewritten.extend_from_slice(&words[end..]);
    Ok(rewritten)
}

/// The word that stands where the command should, or an empty one.
fn first_word(words: &[OsString]) -> String {
    let mut words = words.iter().skip(1).map(|word| word.to_string_lossy());
    while let Some(word) = words.next() {
        let flag = word.split_once('=').map_or(&*word, |(flag, _)| flag);
        // These may come before the command, with their value in the same word or the next.
        if flag != "--color" && flag != "--message-format" {
            return word.into_owned();
        }
        if flag == word {
            words.next();
        }
    }
    String::new()
}

/// Whether it is a file, or a flag that only a command takes.
fn stands_for_build(first_word: &str) -> bool {
    match first_word {
        "-h" | "--help" | "-V" | "--version" => false,
        word => word.starts_with(['-', '@']) || word.contains(['.', '/']),
    }
}

/// Replaces each `@FILE` before `--` with the words in that file, and also gives those files. As in
/// gcc, the word stays as it is if there is no such file. It also stays if it names a file itself.
fn expand_response_files(mut words: Vec<OsString>) -> Result<(Vec<OsString>, Vec<PathBuf>)> {
    let mut expanded = Vec::new();
    let mut files = Vec::new();
    words.reverse();
    expanded.extend(words.pop());
    while let Some(word) = words.pop_if(|word| word != "--") {
        let named = word.as_bytes().strip_prefix(b"@");
        let path = named.map(|name| PathBuf::from(OsString::from_vec(name.to_vec())));
        let Some(path) = path.filter(|path| path.exists() && !Path::new(&word).exists()) else {
            expanded.push(word);
            continue;
        };
        let name = path.display();
        if files.len() == MAX_RESPONSE_FILES {
            bail!(Usage(format!(
                "there are too many response files; does {name} name itself?"
            )));
        }
        match split(&driver::open_binary(&path)?) {
            Ok(inner) => words.extend(inner.into_iter().rev()),
            Err(problem) => bail!(Usage(format!("the response file {name} {problem}"))),
        }
        files.push(path);
    }
    expanded.extend(words.into_iter().rev());
    Ok((expanded, files))
}

/// By gcc's rules: white space parts words, except in quotes of either kind, and a backslash
/// anywhere makes the next character plain.
fn split(text: &[u8]) -> Result<Vec<OsString>, &'static str> {
    if text.contains(&0) {
        return Err("is not text");
    }
    let mut words = Vec::new();
    let mut word: Option<Vec<u8>> = None;
    let mut quote = None;
    let mut bytes = text.iter().copied();
    while let Some(byte) = bytes.next() {
        if quote.is_none() && byte.is_ascii_whitespace() {
            words.extend(word.take());
            continue;
        }
        let word = word.get_or_insert_default();
        match byte {
            b'\\' => word.extend(bytes.next()),
            b'\'' | b'"' if quote.is_none() => quote = Some(byte),
            _ if quote == Some(byte) => quote = None,
            _ => word.push(byte),
        }
    }
    if quote.is_some() {
        return Err("has a quote that is not closed");
    }
    Ok(words
        .into_iter()
        .chain(word)
        .map(OsString::from_vec)
        .collect())
}

fn translate_gcc_flags(words: &[OsString]) -> Vec<OsString> {
    let mut translated = Vec::new();
    for (position, word) in words.iter().enumerate() {
        let is_level = |next: &OsString| LEVELS.iter().any(|level| next == level);
        let ours = match word.as_bytes() {
            // Every executable is static, and has a fixed address.
            b"-static" | b"-no-pie" => continue,
            b"-m32" => "--target=i386".into(),
            b"-m64" => "--target=x86-64".into(),
            b"-g1" | b"-g2" | b"-g3" | b"-ggdb" => "-g".into(),
            b"-O" if !words.get(position + 1).is_some_and(is_level) => "-O1".into(),
            flag @ (b"-MD" | b"-MMD" | b"-MP" | b"-MF" | b"-MT" | b"-MQ") => {
                OsString::from_vec([b"-", flag].concat())
            }
            &[b'-', b'M', letter @ (b'F' | b'T' | b'Q'), ref value @ ..] => {
                OsString::from_vec([b"--M", &[letter, b'='][..], value].concat())
            }
            _ => word.clone(),
        };
        translated.push(ours);
    }
    translated
}
