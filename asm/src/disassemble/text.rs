//! Decodes one instruction and formats it, with iced's formatters set to resemble objdump.

use iced_x86::{
    Code, Decoder, DecoderError, DecoderOptions, Formatter, GasFormatter, Instruction,
    IntelFormatter, MemorySizeOptions, Mnemonic, OpKind, Register,
};

const DATA_PER_ROW: usize = 16;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Syntax {
    #[default]
    Att,
    Intel,
}

pub struct InstructionText(Box<dyn Formatter>);

impl InstructionText {
    pub fn new(syntax: Syntax) -> Self {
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
        if syntax == Syntax::Intel {
            options.set_memory_size_options(MemorySizeOptions::Always);
            options.set_uppercase_keywords(true);
        }
        Self(formatter)
    }

    /// The length and the text of the first instruction in `bytes`, which is not empty.
    pub fn instruction(
        &mut self,
        bytes: &[u8],
        address: u32,
        describe: impl Fn(u32) -> String,
    ) -> (usize, String) {
        if let Some(length) = avx_length(bytes) {
            return (length, "(avx)".into());
        }
        // Like objdump, show a misplaced prefix rather than give up on the instruction.
        let mut decoder =
            Decoder::with_ip(32, bytes, address.into(), DecoderOptions::NO_INVALID_CHECK);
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

    fn format(&mut self, instruction: &Instruction, describe: impl Fn(u32) -> String) -> String {
        let mut text = String::new();
        if instruction.op_count() == 1 && instruction.op0_kind() == OpKind::NearBranch32 {
            self.0.format_mnemonic(instruction, &mut text);
            return format!("{text:6} {}", describe(instruction.near_branch32()));
        }
        self.0
            .options_mut()
            .set_always_show_scale(instruction.memory_index() != Register::None);
        self.0.format(instruction, &mut text);
        // objdump leaves the suffix off these four.
        match text.split_once("l ") {
            Some((stem @ ("call" | "jmp" | "push" | "pop"), operands)) => {
                format!("{stem:6} {}", operands.trim_start())
            }
            _ => text,
        }
    }
}

/// The length of an instruction with a VEX or EVEX prefix. iced is built without these, but we must
/// keep in step.
fn avx_length(bytes: &[u8]) -> Option<usize> {
    // In 32-bit code these bytes are `lds`, `les` and `bound`, unless the next one has both top
    // bits set. `map` is the opcode map: 1 for `0f`, 2 for `0f 38`, 3 for `0f 3a`.
    let (prefix, map) = match *bytes {
        [0xc5, 0xc0..=0xff, ..] => (2, 1),
        [0xc4, second @ 0xc0..=0xff, ..] => (3, second & 0x1f),
        [0x62, second @ 0xc0..=0xff, ..] => (4, second & 7),
        _ => return None,
    };
    let (&opcode, rest) = bytes.get(prefix..)?.split_first()?;
    // `vzeroupper` and `vzeroall` have no operands.
    if (map, opcode) == (1, 0x77) {
        return Some(prefix + 1);
    }
    // A plain `mov` has the same ModR/M, SIB and displacement bytes.
    let mov: Vec<u8> = [0x8b].iter().chain(rest.iter().take(6)).copied().collect();
    let mov = Decoder::new(32, &mov, DecoderOptions::NONE).decode();
    if mov.is_invalid() {
        return None;
    }
    let has_immediate = matches!((map, opcode), (3, _) | (1, 0x70..=0x73 | 0xc2 | 0xc4..=0xc6));
    let length = prefix + mov.len() + usize::from(has_immediate);
    (length <= bytes.len()).then_some(length)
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
