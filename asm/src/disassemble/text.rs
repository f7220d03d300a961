//! Decodes one instruction and formats it, with iced's formatters set to resemble objdump.

use iced_x86::{
    Code, Decoder, DecoderError, DecoderOptions, Formatter, GasFormatter, Instruction,
    IntelFormatter, MemorySizeOptions, Mnemonic, OpKind, Register,
};

use super::vector;
use crate::Mode;

const DATA_PER_ROW: usize = 16;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Syntax {
    #[default]
    Att,
    Intel,
}

pub struct InstructionText {
    mode: Mode,
    formatter: Box<dyn Formatter>,
}

impl InstructionText {
    pub fn new(mode: Mode, syntax: Syntax) -> Self {
        let mut formatter: Box<dyn Formatter> = match syntax {
            Syntax::Att => Box::new(GasFormatter::new()),
            Syntax::Intel => Box::new(IntelFormatter::new()),
        };
        let options = formatter.options_mut();
        options.set_first_operand_char_index(7);
        options.set_hex_prefix("0x");
        options.set_hex_suffix("");
        options.set_uppercase_hex(false);
        options.set_small_hex_numbers_in_decimal(false);
        options.set_add_leading_zero_to_hex_numbers(false);
        options.set_show_zero_displacements(true);
        options.set_show_branch_size(false);
        options.set_rip_relative_addresses(true);
        if syntax == Syntax::Intel {
            options.set_memory_size_options(MemorySizeOptions::Always);
            options.set_uppercase_keywords(true);
        }
        Self { mode, formatter }
    }

    /// The length and the text of the first instruction in `bytes`, which is not empty.
    pub fn instruction(
        &mut self,
        bytes: &[u8],
        address: u64,
        describe: impl Fn(u64) -> String,
    ) -> (usize, String) {
        if let Some(instruction) = vector::decode(self.mode, bytes, address) {
            return (instruction.len(), self.format(&instruction, describe));
        }
        // Like objdump, show a misplaced prefix rather than give up on the instruction.
        let mut decoder = Decoder::with_ip(
            self.mode.bitness(),
            bytes,
            address,
            DecoderOptions::NO_INVALID_CHECK,
        );
        let mut instruction = decoder.decode();
        match decoder.last_error() {
            DecoderError::None => {}
            DecoderError::NoMoreBytes => return (1, format!(".byte {:#x}", bytes[0])),
            _ => return (1, "(bad)".into()),
        }
        let mut length = instruction.len();
        if instruction.mnemonic() == Mnemonic::Wait
            && let Some(joined) = with_wait(decoder.decode())
        {
            (instruction, length) = (joined, length + joined.len());
        }
        (length, self.format(&instruction, describe))
    }

    fn format(&mut self, instruction: &Instruction, describe: impl Fn(u64) -> String) -> String {
        let mut text = String::new();
        if instruction.op_count() == 1
            && matches!(
                instruction.op0_kind(),
                OpKind::NearBranch32 | OpKind::NearBranch64
            )
        {
            self.formatter.format_mnemonic(instruction, &mut text);
            return format!("{text:6} {}", describe(instruction.near_branch_target()));
        }
        self.formatter
            .options_mut()
            .set_always_show_scale(instruction.memory_index() != Register::None);
        self.formatter.format(instruction, &mut text);
        // objdump leaves the suffix off these four.
        let suffix = if self.mode == Mode::Bits64 {
            "q "
        } else {
            "l "
        };
        if let Some((stem @ ("call" | "jmp" | "push" | "pop"), operands)) = text.split_once(suffix)
        {
            text = format!("{stem:6} {}", operands.trim_start());
        }
        if instruction.memory_base() == Register::RIP {
            text += &format!(
                "        # {}",
                describe(instruction.memory_displacement64())
            );
        }
        text
    }
}

/// By convention some x87 instructions are listed as one with the `fwait` before them.
fn with_wait(mut instruction: Instruction) -> Option<Instruction> {
    instruction.set_code(match instruction.code() {
        Code::Fnstcw_m2byte => Code::Fstcw_m2byte,
        Code::Fnstsw_m2byte => Code::Fstsw_m2byte,
        Code::Fnstsw_AX => Code::Fstsw_AX,
        Code::Fnstenv_m28byte => Code::Fstenv_m28byte,
        Code::Fnsave_m108byte => Code::Fsave_m108byte,
        Code::Fnclex => Code::Fclex,
        Code::Fninit => Code::Finit,
        _ => return None,
    });
    Some(instruction)
}

/// The length and the text of a row of bytes that a symbol says are no code.
pub fn data(bytes: &[u8]) -> (usize, String) {
    let row = &bytes[..bytes.len().min(DATA_PER_ROW)];
    let shown = |&byte: &u8| match byte {
        b' '..=b'~' => char::from(byte),
        _ => '.',
    };
    (row.len(), row.iter().map(shown).collect())
}
