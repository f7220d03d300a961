//! The names of registers, and which mode has them.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use crate::register::RegisterExt;
use crate::text::assembler::Assembler;
use crate::text::fault::quoted;
use crate::{Error, Mode, Register, Result, att, fail};

/// The name has no `%`, and may be in either case.
pub fn register_named(name: &[u8]) -> Option<Register> {
    static REGISTERS: LazyLock<FxHashMap<&[u8], Register>> = LazyLock::new(|| {
        let real = Register::values()
            .filter(|register| (Register::AL..=Register::TMM7).contains(register));
        let mut registers: FxHashMap<_, _> = real
            .map(|register| (att::register_name(register).as_bytes(), register))
            .collect();
        // objdump's names for the debug registers.
        let others = "db0 db1 db2 db3 db4 db5 db6 db7".split(' ');
        registers.extend(
            (0u32..)
                .zip(others)
                .map(|(number, name)| (name.as_bytes(), Register::DR0 + number)),
        );
        registers
    });
    REGISTERS
        .get(name)
        .or_else(|| REGISTERS.get(&*name.to_ascii_lowercase()))
        .copied()
}

pub fn is_only_64_bit(register: Register) -> bool {
    // iced numbers `spl` and its kin from 8. With a `lock` prefix, 32-bit code can reach `cr8`.
    register.is_gpr64()
        || register.is_ip()
        || register.is_tmm()
        || (register.number() >= 8 && !register.is_cr())
}

impl Assembler<'_> {
    /// register = "%" name | "%st(" number ")" | alias
    pub fn optional_register(&mut self) -> Result<Option<Register>> {
        if self.cursor.eat(b"%") {
            return self.register_name().map(Some);
        }
        if self.register_aliases.is_empty() {
            return Ok(None);
        }
        let mut ahead = self.cursor;
        let register = self.register_aliases.get(ahead.word()).copied();
        if register.is_some() {
            self.cursor = ahead;
        }
        Ok(register)
    }

    fn register_name(&mut self) -> Result<Register> {
        let name = self.cursor.word();
        let written = || quoted(&[b"%", name].concat());
        let Some(register) = register_named(name) else {
            fail!("unknown register {}", written())
        };
        if self.mode == Mode::Bits32 && is_only_64_bit(register) {
            return Err(Error::wrong_mode(
                &format!("the register {}", written()),
                self.mode,
            ));
        }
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
}
