//! The directives that feed the line table (`.file`, `.loc`) and the unwind table (`.cfi_*`).

use gimli::write::{CallFrameInstruction as Rule, Expression};
use gimli::{EndianSlice, LittleEndian, Reader};

use crate::object::{Cfi, LineRow, dwarf_register};
use crate::text::assembler::Assembler;
use crate::text::debug_state::OpenFrame;
use crate::text::fault::quoted;
use crate::text::symbols::{Definition, Value};
use crate::{Error, Mode, Result, fail};

const MAX_FILE_NUMBER: u32 = 4096;

impl Assembler<'_> {
    /// name | number [folder] name ["md5" digest]
    pub(super) fn file(&mut self) -> Result<()> {
        if self.cursor.peek() == Some(b'"') {
            // This form names an `STT_FILE` symbol, which we do not write.
            self.cursor.string()?;
            return Ok(());
        }
        let number: u32 = self.constant("a file number")?;
        if number > MAX_FILE_NUMBER {
            fail!("a file number can be at most {MAX_FILE_NUMBER}");
        }
        let mut name = self.cursor.quoted_name()?;
        if self.cursor.peek() == Some(b'"') {
            let folder = std::mem::replace(&mut name, self.cursor.quoted_name()?);
            if number == 0 {
                self.debug.directory = folder;
            } else if !name.starts_with(b"/") && folder != self.debug.directory {
                name = [folder, name].join(&b'/');
            }
        }
        if self.cursor.eat(b"md5") {
            self.cursor.word();
        }
        self.debug.files.insert(number, name);
        Ok(())
    }

    /// file line [column] option*
    pub(super) fn location(&mut self) -> Result<()> {
        let mut row = LineRow::statement(
            self.constant("a file number")?,
            self.constant("a line number")?,
        );
        if !self.debug.files.contains_key(&row.file) {
            fail!("no `.file` has the number {}", row.file);
        }
        if self.cursor.peek().is_some_and(|byte| byte.is_ascii_digit()) {
            row.column = self.constant("a column")?;
        }
        let place = (self.sections.current, self.sections.builder().position());
        let mut view = match self.debug.view {
            Some((latest, view)) if latest == place => view + 1,
            _ => 0,
        };
        while !self.cursor.is_at_end() {
            match &*self.cursor.name("an option of `.loc`")? {
                b"basic_block" | b"epilogue_begin" => {}
                b"prologue_end" => row.ends_prologue = true,
                b"is_stmt" => {
                    self.debug.is_between_statements = self.constant::<u8>("`is_stmt`")? == 0
                }
                b"discriminator" | b"isa" => _ = self.constant::<u32>("the option's value")?,
                b"view" => {
                    // `view 0` restarts the count, and `view NAME` gives it a name.
                    if self.cursor.eat(b"-0") || self.cursor.eat(b"0") {
                        view = 0;
                    } else {
                        let symbol = self.symbol()?;
                        self.symbols
                            .define(symbol, Definition::Alias(Value::constant(view)))?;
                    }
                }
                other => fail!("unknown option {} of `.loc`", quoted(other)),
            }
        }
        self.debug.view = Some((place, view));
        self.sections.builder().row(LineRow {
            is_statement: !self.debug.is_between_statements,
            ..row
        });
        Ok(())
    }

    /// `name` is what follows `.cfi_`.
    pub(super) fn call_frame(&mut self, name: &str) -> Result<()> {
        let section = self.sections.current;
        let cfi = match (name, self.debug.frame.take()) {
            ("sections", frame) => {
                self.debug.frame = frame;
                self.cursor.skip_statement();
                return Ok(());
            }
            ("startproc", None) => {
                let statement = self.symbols.statement;
                self.debug.frame = Some(OpenFrame {
                    statement,
                    section,
                    // The return address alone is on the stack.
                    cfa_offset: 4,
                    remembered: Vec::new(),
                });
                Cfi::Start
            }
            (_, None) => fail!("this needs a `.cfi_startproc` before it"),
            ("startproc", Some(_)) => {
                fail!("the `.cfi_startproc` before this one has no `.cfi_endproc`")
            }
            (_, Some(frame)) if frame.section != section => {
                fail!("the `.cfi_startproc` is in another section")
            }
            ("endproc", Some(_)) => Cfi::End,
            (_, Some(mut frame)) => {
                let rule = self.rule(name, frame.cfa_offset)?;
                track_cfa_offset(&mut frame, &rule)?;
                self.debug.frame = Some(frame);
                Cfi::Rule(rule)
            }
        };
        self.sections.builder().cfi(cfi);
        Ok(())
    }

    fn rule(&mut self, name: &str, cfa_offset: i32) -> Result<Rule> {
        Ok(match name {
            "def_cfa" => Rule::Cfa(
                self.frame_register_and_comma()?,
                self.constant("an offset")?,
            ),
            "def_cfa_register" => Rule::CfaRegister(self.frame_register()?),
            "def_cfa_offset" => Rule::CfaOffset(self.constant("an offset")?),
            "adjust_cfa_offset" => {
                Rule::CfaOffset(cfa_offset.wrapping_add(self.constant("an offset")?))
            }
            "offset" => Rule::Offset(
                self.frame_register_and_comma()?,
                self.constant("an offset")?,
            ),
            "rel_offset" => {
                let register = self.frame_register_and_comma()?;
                let offset: i32 = self.constant("an offset")?;
                Rule::Offset(register, offset.wrapping_sub(cfa_offset))
            }
            "register" => Rule::Register(self.frame_register_and_comma()?, self.frame_register()?),
            "restore" => Rule::Restore(self.frame_register()?),
            "undefined" => Rule::Undefined(self.frame_register()?),
            "same_value" => Rule::SameValue(self.frame_register()?),
            "remember_state" => Rule::RememberState,
            "restore_state" => Rule::RestoreState,
            "escape" => {
                let mut bytes = Vec::new();
                self.list(|this| {
                    bytes.push(this.constant("a byte")?);
                    Ok(())
                })?;
                escaped_rule(&bytes)
                    .ok_or_else(|| Error("this `.cfi_escape` is not supported".into()))?
            }
            _ => fail!(
                "the directive {} is not supported",
                quoted(format!(".cfi_{name}").as_bytes())
            ),
        })
    }

    fn frame_register(&mut self) -> Result<gimli::Register> {
        if self.cursor.eat(b"%eip") {
            return Ok(gimli::X86::RA);
        }
        match self.cursor.peek() {
            Some(b'%') => dwarf_register(Mode::Bits32, self.register()?),
            _ => self.constant("a register number").map(gimli::Register),
        }
    }

    fn frame_register_and_comma(&mut self) -> Result<gimli::Register> {
        let register = self.frame_register()?;
        self.cursor.expect(b",")?;
        Ok(register)
    }
}

/// Checks a rule, and follows the CFA's offset, which some directives are relative to.
fn track_cfa_offset(frame: &mut OpenFrame, rule: &Rule) -> Result<()> {
    match *rule {
        Rule::Cfa(_, ..0) | Rule::CfaOffset(..0) => fail!("the frame's offset cannot be negative"),
        Rule::Cfa(_, offset) | Rule::CfaOffset(offset) => frame.cfa_offset = offset,
        Rule::Offset(_, offset) if offset % 4 != 0 => {
            fail!("a register's offset must be a multiple of 4")
        }
        Rule::RememberState => frame.remembered.push(frame.cfa_offset),
        Rule::RestoreState => match frame.remembered.pop() {
            Some(offset) => frame.cfa_offset = offset,
            None => fail!("this needs a `.cfi_remember_state` before it"),
        },
        _ => {}
    }
    Ok(())
}

/// gimli writes no raw bytes, so this decodes the rules that compilers have no directive for.
fn escaped_rule(bytes: &[u8]) -> Option<Rule> {
    type Input<'a> = EndianSlice<'a, LittleEndian>;
    let register = |input: &mut Input| input.read_uleb128_u16().ok().map(gimli::Register);
    let expression = |input: &mut Input| {
        let length = input.read_uleb128().ok()?.try_into().ok()?;
        Some(Expression::raw(input.split(length).ok()?.to_vec()))
    };
    let input = &mut Input::new(bytes, LittleEndian);
    let rule = match gimli::DwCfa(input.read_u8().ok()?) {
        gimli::DW_CFA_def_cfa_expression => Rule::CfaExpression(expression(input)?),
        gimli::DW_CFA_expression => Rule::Expression(register(input)?, expression(input)?),
        gimli::DW_CFA_val_expression => Rule::ValExpression(register(input)?, expression(input)?),
        gimli::DW_CFA_GNU_args_size => Rule::ArgsSize(input.read_uleb128_u32().ok()?),
        _ => return None,
    };
    input.is_empty().then_some(rule)
}
