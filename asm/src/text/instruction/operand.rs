//! The operands of instructions.

use crate::text::assembler::Assembler;
use crate::text::fault::quoted;
use crate::text::field::fitted;
use crate::text::symbols::Value;
use crate::{Memory, Operand, Register, Result, Size, Target, att, fail};

impl Assembler<'_> {
    /// operand = "$" expression | ["*"] (register | [register ":"] memory)
    ///
    /// In a branch, a bare address is the target.
    pub fn operand(&mut self, is_branch: bool) -> Result<Operand> {
        if self.cursor.eat(b"$") {
            let value = self.expression()?;
            return Ok(match self.word_value(value)? {
                (Some(target), addend) => Operand::Address(target, addend),
                (None, value) => Operand::Immediate(value),
            });
        }
        let is_indirect = is_branch && self.cursor.eat(b"*");
        if self.cursor.peek() == Some(b'%') {
            let register = self.register()?;
            if !self.cursor.eat(b":") {
                return Ok(register.into());
            }
            if !(Register::ES..=Register::GS).contains(&register) {
                fail!("only a segment register can stand before `:`");
            }
            let mut memory = self.memory()?;
            memory.segment = register;
            return Ok(memory.into());
        }
        let memory = self.memory()?;
        if !is_branch || is_indirect || !memory.is_absolute() {
            return Ok(memory.into());
        }
        match memory.target {
            Some(target) => Ok(Operand::Branch(target)),
            None => fail!("the target of a jump or call must be a label, not a number"),
        }
    }

    /// register = "%" name | "%st(" number ")"
    pub fn register(&mut self) -> Result<Register> {
        self.cursor.expect(b"%")?;
        let name = self.cursor.word().to_ascii_lowercase();
        let Some(&register) = self.registers.get(&name[..]) else {
            let hint = if name.starts_with(b"r") {
                "; this is a 32-bit assembler, so compile with `-m32`"
            } else {
                ""
            };
            fail!(
                "unknown register {}{hint}",
                quoted(&[b"%", &name[..]].concat())
            );
        };
        if register != Register::ST0 || !self.cursor.eat(b"(") {
            return Ok(register);
        }
        let number: u32 = self.constant("a register number")?;
        if number > 7 {
            fail!("`%st` goes up to `%st(7)`");
        }
        self.cursor.expect(b")")?;
        Ok(register + number)
    }

    /// memory = expression | [expression] "(" [base] ["," index ["," scale]] ")"
    fn memory(&mut self) -> Result<Memory> {
        // A `(` may open the registers, or a displacement such as `(4+4)(%eax)`.
        let mut ahead = self.cursor;
        let starts_with_registers = ahead.eat(b"(") && matches!(ahead.peek(), Some(b'%' | b','));
        let value = if starts_with_registers {
            Value::constant(0)
        } else {
            self.expression()?
        };
        let (target, displacement) = self.word_value(value)?;
        let mut memory = Memory {
            target,
            ..Memory::based(Register::None, displacement)
        };
        if !self.cursor.eat(b"(") {
            return Ok(memory);
        }
        if self.cursor.peek() != Some(b',') {
            memory.base = self.address_register()?;
        }
        if self.cursor.eat(b",") {
            memory.index = self.address_register()?;
            memory.scale = self.optional_constant("a scale")?.unwrap_or(1);
        }
        if memory.index == Register::ESP {
            fail!("`%esp` cannot be an index");
        }
        if !matches!(memory.scale, 1 | 2 | 4 | 8) {
            fail!("a scale must be 1, 2, 4 or 8");
        }
        self.cursor.expect(b")")?;
        Ok(memory)
    }

    fn address_register(&mut self) -> Result<Register> {
        let register = self.register()?;
        if att::register_size(register) != Some(Size::Dword) {
            fail!("an address needs 32-bit registers");
        }
        Ok(register)
    }

    /// A value as an instruction holds it: a target to be filled in later, or else a constant.
    fn word_value(&mut self, value: Value) -> Result<(Option<Target>, i32)> {
        Ok(match value.as_constant() {
            Some(constant) => (None, fitted(constant, 4)? as i32),
            None => (Some(self.symbols.target(value)), 0),
        })
    }
}
