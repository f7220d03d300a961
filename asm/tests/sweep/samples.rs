//! Writes sample instructions for every opcode in iced's table, with iced's own formatter, so that
//! neither the list nor the spelling comes from the assembler under test.

use std::collections::BTreeSet;

use iced_x86::{
    Code, CodeSize, Formatter, GasFormatter, Instruction, OpKind, Register, RoundingControl,
};
use l3_asm::Mode;

/// The build script lists them.
const OPCODES: &str = include_str!(concat!(env!("OUT_DIR"), "/opcodes.txt"));

struct Opcode {
    code: Code,
    traits: Vec<&'static str>,
    operands: Vec<&'static str>,
}

/// Which operands a sample has.
#[derive(Clone, Copy, PartialEq)]
enum Style {
    LowRegisters,
    /// Those that need REX or EVEX, with a mask and a rounding mode if it can have them.
    HighRegisters,
    /// As `HighRegisters`, but the destination is low.
    HighSources,
    Memory,
    /// With a long displacement, high registers, a mask and a broadcast.
    FarMemory,
}

/// The number of opcodes, and the samples.
pub fn all() -> (usize, BTreeSet<String>) {
    let mut formatter = GasFormatter::new();
    let mut samples = BTreeSet::new();
    for opcode in OPCODES.lines().map(Opcode::parse) {
        for mode in Mode::ALL {
            if !opcode.has(&mode.to_string()) {
                continue;
            }
            for style in [
                Style::LowRegisters,
                Style::HighRegisters,
                Style::HighSources,
                Style::Memory,
                Style::FarMemory,
            ] {
                opcode.add_spellings(
                    &opcode.sample(mode, style),
                    style,
                    &mut formatter,
                    &mut samples,
                );
            }
        }
    }
    (OPCODES.lines().count(), samples)
}

impl Opcode {
    fn parse(line: &'static str) -> Self {
        let (head, operands) = line.split_once(':').unwrap();
        let (number, traits) = head.split_once(' ').unwrap();
        Self {
            code: Code::try_from(number.parse::<usize>().unwrap()).unwrap(),
            traits: traits.split(' ').collect(),
            operands: operands.split_whitespace().collect(),
        }
    }

    fn has(&self, name: &str) -> bool {
        self.traits.contains(&name)
    }

    /// Adds it with and without a size suffix, and a plain sample also with the wrong suffixes or
    /// with its encoding asked for.
    fn add_spellings(
        &self,
        instruction: &Instruction,
        style: Style,
        formatter: &mut GasFormatter,
        samples: &mut BTreeSet<String>,
    ) {
        let is_plain = matches!(style, Style::LowRegisters | Style::Memory);
        for has_suffix in [false, true] {
            formatter
                .options_mut()
                .set_gas_show_mnemonic_size_suffix(has_suffix);
            let (mut name, mut operands) = (String::new(), String::new());
            formatter.format_mnemonic(instruction, &mut name);
            formatter.format_all_operands(instruction, &mut operands);
            if instruction.op0_kind() == OpKind::NearBranch32 {
                operands = ".+0x20".into();
            }
            samples.insert(format!("{name} {operands}"));
            if !is_plain || has_suffix {
                continue;
            }
            if self.has("Legacy") {
                samples.extend(
                    ["b", "w", "l", "q"].map(|suffix| format!("{name}{suffix} {operands}")),
                );
            } else if self.has("EVEX") {
                samples.insert(format!("{{evex}} {name} {operands}"));
            } else if self.has("VEX") {
                samples.insert(format!("{{vex}} {name} {operands}"));
            }
        }
    }

    fn sample(&self, mode: Mode, style: Style) -> Instruction {
        let mut instruction = Instruction::default();
        instruction.set_code(self.code);
        instruction.set_code_size(by_mode(mode, CodeSize::Code32, CodeSize::Code64));
        for (index, kind) in (0..).zip(&self.operands) {
            self.set_operand(&mut instruction, index, kind, mode, style);
        }
        let has_memory = instruction.op_kinds().any(|kind| kind == OpKind::Memory);
        let is_decorated = matches!(style, Style::HighRegisters | Style::FarMemory);
        if self.has("must-mask") || (is_decorated && self.has("mask")) {
            instruction.set_op_mask(Register::K5);
            instruction.set_zeroing_masking(self.has("zero") && style == Style::HighRegisters);
        }
        if is_decorated && has_memory {
            instruction.set_is_broadcast(self.has("broadcast"));
        } else if is_decorated && self.has("round") {
            instruction.set_rounding_control(RoundingControl::RoundUp);
        } else if is_decorated {
            instruction.set_suppress_all_exceptions(self.has("suppress"));
        }
        instruction
    }

    /// `kind` is the name of an `OpCodeOperandKind`.
    fn set_operand(
        &self,
        instruction: &mut Instruction,
        index: u32,
        kind: &str,
        mode: Mode,
        style: Style,
    ) {
        let is_small = matches!(style, Style::LowRegisters | Style::Memory);
        let follows_immediate =
            index > 0 && matches!(self.operands[index as usize - 1], "imm8" | "imm16");
        let (op_kind, value): (_, u64) = match kind {
            "imm8" if follows_immediate => (OpKind::Immediate8_2nd, 2),
            "imm8_const_1" | "imm4_m2z" => (OpKind::Immediate8, 1),
            "imm8" => (OpKind::Immediate8, if is_small { 1 } else { 0xc5 }),
            "imm8sex16" => (OpKind::Immediate8to16, 0xfe),
            "imm8sex32" => (OpKind::Immediate8to32, 0xfe),
            "imm8sex64" => (OpKind::Immediate8to64, 0xfe),
            "imm16" => (OpKind::Immediate16, 0x1234),
            "imm32" => (OpKind::Immediate32, 0x9234_5678),
            "imm32sex64" => (OpKind::Immediate32to64, 0x9234_5678),
            "imm64" => (OpKind::Immediate64, 0x1234_5678_9abc),
            _ => return self.set_place(instruction, index, kind, mode, style),
        };
        instruction.set_op_kind(index, op_kind);
        instruction.set_immediate_u64(index, value);
    }

    fn set_place(
        &self,
        instruction: &mut Instruction,
        index: u32,
        kind: &str,
        mode: Mode,
        style: Style,
    ) {
        let wants_memory = matches!(style, Style::Memory | Style::FarMemory);
        let op_kind = match kind {
            "seg_rSI" => by_mode(mode, OpKind::MemorySegESI, OpKind::MemorySegRSI),
            "seg_rDI" => by_mode(mode, OpKind::MemorySegEDI, OpKind::MemorySegRDI),
            "es_rDI" => by_mode(mode, OpKind::MemoryESEDI, OpKind::MemoryESRDI),
            "farbr2_2" => OpKind::FarBranch16,
            "farbr4_2" => OpKind::FarBranch32,
            _ if kind.starts_with("br") || kind.starts_with("xbegin") => OpKind::NearBranch32,
            _ if kind.starts_with("mem")
                || matches!(kind, "sibmem" | "seg_rBX_al")
                || (wants_memory && kind.contains("or_mem")) =>
            {
                set_memory(instruction, kind, mode, style);
                OpKind::Memory
            }
            _ => {
                let is_high = mode == Mode::Bits64
                    && !matches!(
                        (style, index),
                        (Style::LowRegisters | Style::Memory, _) | (Style::HighSources, 0)
                    );
                instruction.set_op_register(index, self.register(kind, index, is_high, style));
                OpKind::Register
            }
        };
        instruction.set_op_kind(index, op_kind);
    }

    fn register(&self, kind: &str, index: u32, is_high: bool, style: Style) -> Register {
        // Some instructions need all their registers to differ.
        let low = index + 1;
        let general = if is_high { low + 8 } else { low };
        let vector = if is_high && self.has("EVEX") && style != Style::HighSources {
            low + 24
        } else {
            general
        };
        match kind.split('_').next().unwrap() {
            "r8" if is_high => Register::SPL + low * 2,
            "r8" => Register::AL + low * 2,
            "r16" => Register::AX + general,
            "r32" => Register::EAX + general,
            "r64" => Register::RAX + general,
            "xmm" => Register::XMM0 + vector,
            "ymm" => Register::YMM0 + vector,
            "zmm" => Register::ZMM0 + vector,
            "xmmp3" => Register::XMM4,
            "zmmp3" => Register::ZMM4,
            "kp1" => Register::K2,
            "k" => Register::K0 + low,
            "mm" => Register::MM0 + low,
            "tmm" => Register::TMM0 + low,
            "bnd" => Register::BND0 + low,
            "seg" => Register::FS,
            "cr" => Register::CR3,
            "dr" => Register::DR3,
            "tr" => Register::TR3,
            "sti" => Register::ST3,
            name => Register::values()
                .find(|register| format!("{register:?}").eq_ignore_ascii_case(name))
                .expect(name),
        }
    }
}

fn set_memory(instruction: &mut Instruction, kind: &str, mode: Mode, style: Style) {
    let first = by_mode(mode, Register::EAX, Register::RAX);
    let high = if style == Style::FarMemory {
        by_mode(mode, 0u32, 8)
    } else {
        0
    };
    instruction.set_memory_displ_size(mode.address_size() as u32);
    if kind == "mem_offs" {
        instruction.set_memory_displacement64(if high > 0 { 0x1234_5678_9abc } else { 0x1234 });
        return;
    }
    if kind == "seg_rBX_al" {
        instruction.set_memory_displ_size(0);
        instruction.set_memory_base(first + 3u32);
        instruction.set_memory_index(Register::AL);
        return;
    }
    let indexes = match kind
        .strip_prefix("mem_vsib")
        .and_then(|rest| rest.chars().last())
    {
        Some('x') => Register::XMM0,
        Some('y') => Register::YMM0,
        Some(_) => Register::ZMM0,
        None => first,
    };
    instruction.set_memory_base(first + (5 + high));
    instruction.set_memory_index(indexes + (7 + high));
    instruction.set_memory_index_scale(if kind == "mem_mib" { 1 } else { 4 });
    // With EVEX both fit a byte for some sizes of operand, and not for others.
    instruction.set_memory_displacement64(if style == Style::FarMemory {
        0x208
    } else {
        0xc0
    });
}

fn by_mode<T>(mode: Mode, i386: T, x86_64: T) -> T {
    match mode {
        Mode::Bits32 => i386,
        Mode::Bits64 => x86_64,
    }
}
