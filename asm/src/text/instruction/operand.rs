//! Parses the operands of an instruction.

use iced_x86::RoundingControl;

use crate::encode::vector::Decorations;
use crate::register::RegisterExt;
use crate::text::assembler::Assembler;
use crate::text::fault::quoted;

use crate::text::symbols::Value;
use crate::{Memory, Mode, Operand, Register, Result, Size, att, fail};

#[derive(Default)]
pub struct Operands {
    /// In AT&T's order.
    pub written: Vec<Operand>,
    pub decorations: Decorations,
    /// Whether a displacement is a number that needs 64 bits. The memory then has it as a target.
    pub has_wide_address: bool,
    /// Whether an operand is memory at `symbol@GOT`.
    pub has_got_entry: bool,
}

impl Assembler<'_> {
    pub(super) fn operands(&mut self, is_branch: bool) -> Result<Operands> {
        let mut operands = Operands::default();
        self.list(|this| {
            if this.cursor.eat(b"{") {
                operands.decorations.rounding = Some(this.rounding()?);
                return this.cursor.expect(b"}");
            }
            let operand = this.operand(is_branch, &mut operands)?;
            operands.written.push(operand);
            while this.cursor.eat(b"{") {
                this.decoration(operand, &mut operands.decorations)?;
            }
            Ok(())
        })?;
        if !self.cursor.is_at_end() {
            return self.cursor.unexpected("`,` or the end of the statement");
        }
        Ok(operands)
    }

    /// operand = "$" expression | ["*"] (register | [register ":"] memory)
    ///
    /// In a branch, a bare address is the target.
    fn operand(&mut self, is_branch: bool, operands: &mut Operands) -> Result<Operand> {
        if self.cursor.eat(b"$") {
            return self.immediate();
        }
        let is_indirect = self.cursor.eat(b"*");
        if is_indirect && !is_branch {
            fail!("only the operand of a jump or call can start with `*`");
        }
        if let Some(register) = self.optional_register()? {
            if !self.cursor.eat(b":") {
                return Ok(register.into());
            }
            if !register.is_segment_register() {
                fail!("only a segment register can stand before `:`");
            }
            return Ok(Memory {
                segment: register,
                ..self.memory(operands)?
            }
            .into());
        }
        let memory = self.memory(operands)?;
        if !is_branch || is_indirect || !memory.is_absolute() {
            return Ok(memory.into());
        }
        let number = Value::constant(memory.displacement.into());
        Ok(Operand::Branch(
            memory.target.unwrap_or_else(|| self.symbols.target(number)),
        ))
    }

    fn immediate(&mut self) -> Result<Operand> {
        let value = self.expression()?;
        Ok(match (value.as_constant(), self.mode) {
            (None, _) => Operand::Address(self.symbols.target(value), 0),
            (Some(constant), Mode::Bits32) => {
                Operand::Immediate(self.truncated(constant, 4) as i32)
            }
            (Some(constant), Mode::Bits64) => constant
                .try_into()
                .map_or(Operand::Immediate64(constant), Operand::Immediate),
        })
    }

    /// memory = expression | [expression] "(" [base] ["," [index] ["," [scale]]] ")"
    fn memory(&mut self, operands: &mut Operands) -> Result<Memory> {
        let value = if self.is_at_address_registers() {
            Value::constant(0)
        } else {
            self.expression()?
        };
        let mut memory = Memory::based(Register::None, 0);
        if self.cursor.eat(b"(") {
            self.address_registers(&mut memory)?;
            check_address(self.mode, &memory)?;
        }
        match value.as_constant() {
            Some(constant) if memory.address_size(self.mode) != Size::Qword => {
                memory.displacement = self.truncated(constant, 4) as i32
            }
            Some(constant) if let Ok(displacement) = constant.try_into() => {
                memory.displacement = displacement
            }
            constant => {
                operands.has_wide_address |= constant.is_some() && memory.is_absolute();
                let target = self.symbols.target(value);
                match self.symbols.modifier_of(target) {
                    Some(modifier) if modifier.is_marker() => {
                        self.sections.builder().field(0, target, 0)?
                    }
                    modifier => {
                        operands.has_got_entry |=
                            modifier.is_some_and(|modifier| modifier.name == "GOT");
                        memory.target = Some(target);
                    }
                }
            }
        }
        Ok(memory)
    }

    /// A `(` may open the registers, or a displacement such as `(4+4)(%eax)`.
    fn is_at_address_registers(&self) -> bool {
        let mut ahead = self.cursor;
        ahead.eat(b"(")
            && (matches!(ahead.peek(), Some(b'%' | b','))
                || self.register_aliases.contains_key(ahead.word()))
    }

    fn address_registers(&mut self, memory: &mut Memory) -> Result<()> {
        let base = self.optional_register()?;
        memory.base = base.unwrap_or(Register::None);
        if self.cursor.eat(b",") {
            let index = self.optional_register()?;
            memory.index = index.unwrap_or(Register::None);
            // The scale may stand alone, as in `table(,1)`.
            let has_scale =
                index.is_none() || (self.cursor.eat(b",") && self.cursor.peek() != Some(b')'));
            if has_scale {
                memory.scale = self.constant("a scale")?;
            }
            if index.is_none() && memory.scale != 1 {
                fail!("a scale needs an index register");
            }
        } else if base.is_none() {
            return self.cursor.unexpected("a register");
        }
        self.cursor.expect(b")")
    }

    /// decoration = "{" (mask register | "z" | "1to" count) "}"
    fn decoration(&mut self, operand: Operand, decorations: &mut Decorations) -> Result<()> {
        let register = self.optional_register()?;
        let word = self.cursor.word();
        self.cursor.expect(b"}")?;
        let is_destination = self.cursor.is_at_end() || self.cursor.peek() == Some(b'{');
        match (register, word) {
            (Some(mask), b"")
                if is_destination && (Register::K1..=Register::K7).contains(&mask) =>
            {
                decorations.mask = mask
            }
            (Some(_), _) => {
                fail!("a mask must follow the last operand, and be one of `%k1` to `%k7`")
            }
            (None, b"z") if is_destination => decorations.is_zeroing = true,
            (None, [b'1', b't', b'o', digits @ ..])
                if let Operand::Memory(_) = operand
                    && let Ok(count) = String::from_utf8_lossy(digits).parse() =>
            {
                decorations.broadcast = Some(count);
            }
            _ => fail!("{} cannot stand in braces here", quoted(word)),
        }
        Ok(())
    }

    /// rounding = [("rn" | "rd" | "ru" | "rz") "-"] "sae"
    fn rounding(&mut self) -> Result<RoundingControl> {
        let rounding = match self.cursor.word() {
            b"sae" => return Ok(RoundingControl::None),
            b"rn" => RoundingControl::RoundToNearest,
            b"rd" => RoundingControl::RoundDown,
            b"ru" => RoundingControl::RoundUp,
            b"rz" => RoundingControl::RoundTowardZero,
            other => fail!("unknown rounding mode {}", quoted(other)),
        };
        self.cursor.expect(b"-sae")?;
        Ok(rounding)
    }
}

fn check_address(mode: Mode, memory: &Memory) -> Result<()> {
    let Memory {
        base, index, scale, ..
    } = *memory;
    let size = memory.address_size(mode);
    // `in` and `out` may have their port as `(%dx)`.
    if *memory == Memory::based(Register::DX, 0) {
        return Ok(());
    }
    let fits = |register: Register| register == Register::None || register.size() == Some(size);
    let is_base_right = fits(base) || memory.is_relative();
    let is_index_right = fits(index) || index.is_vector_register();
    if !is_base_right || !is_index_right || (mode, size) == (Mode::Bits64, Size::Word) {
        fail!("an address needs {}-bit registers", mode.bitness());
    }
    if matches!(index, Register::ESP | Register::RSP) {
        fail!("`%{}` cannot be an index", att::register_name(index));
    }
    if memory.is_relative() && index != Register::None {
        fail!("an address that is relative to `%rip` cannot have an index");
    }
    if !matches!(scale, 1 | 2 | 4 | 8) {
        fail!("a scale must be 1, 2, 4 or 8");
    }
    Ok(())
}

/// `None` unless it is a general register.
pub fn size_of_register(operand: &Operand) -> Option<Size> {
    match *operand {
        Operand::Register(register) => register.size(),
        _ => None,
    }
}
