//! The directives that feed the unwind table: `.cfi_*`.

use gimli::write::{CallFrameInstruction as Rule, Expression};
use gimli::{DwEhPe, EndianSlice, LittleEndian, Reader};

use crate::object::{Cfi, FrameSections, FrameTraits, dwarf_register};
use crate::text::assembler::Assembler;
use crate::text::debug_state::OpenFrame;
use crate::text::fault::quoted;
use crate::text::instruction::register_named;
use crate::{Error, Result, SymbolId, fail};

impl Assembler<'_> {
    /// `name` is what follows `.cfi_`.
    pub(super) fn call_frame(&mut self, name: &str) -> Result<()> {
        if name == "sections" {
            return self.frame_sections();
        }
        let section = self.sections.current;
        match (name, self.debug.frame.take()) {
            ("startproc", None) => {
                let is_simple = self.cursor.eat(b"simple");
                self.debug.frame = Some(OpenFrame {
                    statement: self.symbols.statement,
                    traits: FrameTraits {
                        is_simple,
                        ..FrameTraits::default()
                    },
                    section,
                    // The return address alone is on the stack.
                    cfa_offset: if is_simple {
                        0
                    } else {
                        self.mode.address_bytes().into()
                    },
                    remembered: Vec::new(),
                });
                self.sections.builder().cfi(Cfi::Start);
            }
            (_, None) => fail!("this needs a `.cfi_startproc` before it"),
            ("startproc", Some(_)) => {
                fail!("the `.cfi_startproc` before this one has no `.cfi_endproc`")
            }
            (_, Some(frame)) if frame.section != section => {
                fail!("the `.cfi_startproc` is in another section")
            }
            ("endproc", Some(frame)) => self.sections.builder().cfi(Cfi::End(frame.traits)),
            (_, Some(mut frame)) => {
                self.within_frame(name, &mut frame)?;
                self.debug.frame = Some(frame);
            }
        }
        Ok(())
    }

    fn frame_sections(&mut self) -> Result<()> {
        let mut chosen = FrameSections {
            eh_frame: false,
            debug_frame: false,
        };
        self.list(|this| {
            match this.cursor.word() {
                b".eh_frame" => chosen.eh_frame = true,
                b".debug_frame" => chosen.debug_frame = true,
                other => fail!("call frame information cannot go into {}", quoted(other)),
            }
            Ok(())
        })?;
        self.debug.frame_sections = chosen;
        Ok(())
    }

    fn within_frame(&mut self, name: &str, frame: &mut OpenFrame) -> Result<()> {
        match name {
            "signal_frame" => frame.traits.is_signal_frame = true,
            "return_column" => frame.traits.return_column = Some(self.frame_register()?),
            "personality" => frame.traits.personality = self.encoded_pointer()?,
            "lsda" => frame.traits.lsda = self.encoded_pointer()?,
            "restore" => self.list(|this| {
                let register = this.frame_register()?;
                this.add_rule(frame, Rule::Restore(register))
            })?,
            "escape" => {
                let mut bytes = Vec::new();
                self.list(|this| {
                    bytes.push(this.constant("a byte")?);
                    Ok(())
                })?;
                let mut input = Input::new(&bytes, LittleEndian);
                while !input.is_empty() {
                    let rule = escaped_rule(&mut input)
                        .ok_or_else(|| Error("this `.cfi_escape` is not supported".into()))?;
                    self.add_rule(frame, rule)?;
                }
            }
            _ => {
                let rule = self.rule(name, frame.cfa_offset)?;
                self.add_rule(frame, rule)?;
            }
        }
        Ok(())
    }

    /// encoding ["," symbol]
    fn encoded_pointer(&mut self) -> Result<Option<(DwEhPe, SymbolId)>> {
        let encoding = DwEhPe(self.constant("an encoding")?);
        if encoding.is_absent() {
            return Ok(None);
        }
        let is_relocatable = matches!(
            encoding.application(),
            gimli::DW_EH_PE_absptr | gimli::DW_EH_PE_pcrel
        ) && encoding.is_valid_encoding()
            && !matches!(
                encoding.format(),
                gimli::DW_EH_PE_uleb128 | gimli::DW_EH_PE_sleb128
            );
        if !is_relocatable {
            fail!("the pointer encoding {:#x} is not supported", encoding.0);
        }
        self.cursor.expect(b",")?;
        Ok(Some((encoding, self.symbol()?)))
    }

    /// Checks a rule, and follows the CFA's offset, which some directives are relative to.
    fn add_rule(&mut self, frame: &mut OpenFrame, rule: Rule) -> Result<()> {
        let slot = i32::from(self.mode.address_bytes());
        match rule {
            Rule::Cfa(_, offset @ ..0) | Rule::CfaOffset(offset @ ..0) if offset % slot != 0 => {
                fail!("a negative offset of the frame must be a multiple of {slot}")
            }
            Rule::Cfa(_, offset) | Rule::CfaOffset(offset) => frame.cfa_offset = offset,
            Rule::Offset(_, offset) | Rule::ValOffset(_, offset) if offset % slot != 0 => {
                fail!("a register's offset must be a multiple of {slot}")
            }
            Rule::RememberState => frame.remembered.push(frame.cfa_offset),
            Rule::RestoreState => match frame.remembered.pop() {
                Some(offset) => frame.cfa_offset = offset,
                None => fail!("this needs a `.cfi_remember_state` before it"),
            },
            _ => {}
        }
        self.sections.builder().cfi(Cfi::Rule(rule));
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
            "val_offset" => Rule::ValOffset(
                self.frame_register_and_comma()?,
                self.constant("an offset")?,
            ),
            "undefined" => Rule::Undefined(self.frame_register()?),
            "same_value" => Rule::SameValue(self.frame_register()?),
            "remember_state" => Rule::RememberState,
            "restore_state" => Rule::RestoreState,
            _ => fail!(
                "the directive {} is not supported",
                quoted(format!(".cfi_{name}").as_bytes())
            ),
        })
    }

    /// A register's name, with or without its `%`, or its number in DWARF.
    fn frame_register(&mut self) -> Result<gimli::Register> {
        let mut ahead = self.cursor;
        ahead.eat(b"%");
        if let Some(register) = register_named(ahead.word()) {
            self.cursor = ahead;
            return dwarf_register(self.mode, register);
        }
        match self.optional_register()? {
            Some(register) => dwarf_register(self.mode, register),
            None => self.constant("a register number").map(gimli::Register),
        }
    }

    fn frame_register_and_comma(&mut self) -> Result<gimli::Register> {
        let register = self.frame_register()?;
        self.cursor.expect(b",")?;
        Ok(register)
    }
}

type Input<'a> = EndianSlice<'a, LittleEndian>;

/// gimli writes no raw bytes, so this decodes the rules that compilers have no directive for.
fn escaped_rule(input: &mut Input) -> Option<Rule> {
    let register = |input: &mut Input| input.read_uleb128_u16().ok().map(gimli::Register);
    let expression = |input: &mut Input| {
        let length = input.read_uleb128().ok()?.try_into().ok()?;
        Some(Expression::raw(input.split(length).ok()?.to_vec()))
    };
    Some(match gimli::DwCfa(input.read_u8().ok()?) {
        gimli::DW_CFA_def_cfa_expression => Rule::CfaExpression(expression(input)?),
        gimli::DW_CFA_expression => Rule::Expression(register(input)?, expression(input)?),
        gimli::DW_CFA_val_expression => Rule::ValExpression(register(input)?, expression(input)?),
        gimli::DW_CFA_GNU_args_size => Rule::ArgsSize(input.read_uleb128_u32().ok()?),
        _ => return None,
    })
}
