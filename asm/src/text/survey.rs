//! What can be told about a text without assembling it: its target, and whether it needs the C
//! preprocessor.

use super::cursor::Cursor;
use super::fault::{TextError, quoted};
use super::instruction::{Mnemonics, is_only_64_bit, register_named};
use crate::{Error, Mode, Register, att};

/// The mode that a text says or shows, or `None` if it could be either.
///
/// The first thing that only one mode has decides. Failing that, a 32-bit address means i386, and
/// `syscall` means x86-64: the other mode has those too, but no program of its own uses them.
pub fn mode_of_text(text: &[u8]) -> Option<Mode> {
    if let Some(mode) = stated_mode(text) {
        return Some(mode);
    }
    let mut survey = Survey {
        cursor: Cursor::new(text),
        mnemonics: Mnemonics::default(),
        likely: None,
    };
    while survey.cursor.next_statement().is_some() {
        if let Some(mode) = survey.statement() {
            return Some(mode);
        }
    }
    survey.likely
}

struct Survey<'a> {
    cursor: Cursor<'a>,
    mnemonics: Mnemonics,
    likely: Option<Mode>,
}

impl Survey<'_> {
    fn statement(&mut self) -> Option<Mode> {
        let name = String::from_utf8_lossy(self.cursor.token()).to_ascii_lowercase();
        if self.cursor.eat(b":") {
            return None;
        }
        match &*name {
            ".code32" => return Some(Mode::Bits32),
            ".code64" => return Some(Mode::Bits64),
            "syscall" => _ = self.likely.get_or_insert(Mode::Bits64),
            _ => {}
        }
        if !name.starts_with('.')
            && !self.cursor.eat(b"=")
            && let Ok(meanings) = self.mnemonics.meanings(&name)
        {
            for mode in Mode::ALL {
                if !meanings
                    .iter()
                    .any(|meaning| meaning.exists_in(mode.other()))
                {
                    return Some(mode);
                }
            }
        }
        self.operands(&name)
    }

    fn operands(&mut self, instruction: &str) -> Option<Mode> {
        let mut previous: &[u8] = b"";
        let mut is_in_address = false;
        loop {
            let token = self.cursor.token();
            match (previous, token) {
                (_, b"") => return None,
                (_, b"(" | b")") => is_in_address = token == b"(",
                (b"@", _) if token.eq_ignore_ascii_case(b"gotpcrel") => return Some(Mode::Bits64),
                (b"%", _) if let Some(register) = register_named(token) => {
                    if is_only_64_bit(register) && register != Register::EIP {
                        return Some(Mode::Bits64);
                    }
                    if register.is_gpr32()
                        && !is_in_address
                        && matches!(instruction, "push" | "pop")
                    {
                        return Some(Mode::Bits32);
                    }
                    if register.is_gpr32() && is_in_address && !instruction.starts_with("lea") {
                        self.likely = Some(Mode::Bits32);
                    }
                }
                _ => {}
            }
            previous = token;
        }
    }
}

/// By the first line of the text that we print.
fn stated_mode(text: &[u8]) -> Option<Mode> {
    let line = text
        .strip_prefix(att::TARGET_COMMENT.as_bytes())?
        .split(|&byte| byte == b'\n')
        .next()?;
    Mode::ALL
        .into_iter()
        .find(|mode| line.trim_ascii() == mode.to_string().as_bytes())
}

pub fn check_stated_mode(mode: Mode, text: &[u8]) -> Result<(), TextError> {
    if stated_mode(text) != Some(mode.other()) {
        return Ok(());
    }
    Err(TextError {
        span: 0..att::TARGET_COMMENT.len(),
        line: 1,
        message: Error::wrong_mode("this text", mode).0,
    })
}

/// Refuses a text that has directives of the C preprocessor, which the assembler would take for
/// comments. This is for `.S` files, which gcc preprocesses.
pub fn check_preprocessed(text: &[u8]) -> Result<(), TextError> {
    const DIRECTIVES: [&str; 11] = [
        "if", "ifdef", "ifndef", "elif", "else", "endif", "define", "undef", "include", "embed",
        "error",
    ];
    let mut start = 0;
    for (number, line) in (1..).zip(text.split_inclusive(|&byte| byte == b'\n')) {
        let content = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
        if let Some(rest) = content.trim_ascii_start().strip_prefix(b"#") {
            let word = Cursor::new(rest).word();
            if DIRECTIVES
                .iter()
                .any(|directive| directive.as_bytes() == word)
            {
                return Err(TextError {
                    span: start..start + line.trim_ascii_end().len(),
                    line: number,
                    message: format!(
                        "{} needs the C preprocessor, which this assembler lacks; run `gcc -E` first, or use `.if`, `.equ` and `.include`",
                        quoted(&[b"#", word].concat())
                    ),
                });
            }
        }
        start += line.len();
    }
    Ok(())
}
