//! Boils iced-x86's instruction tables down to the static table that `src/encode/form.rs` searches.
//!
//! iced builds its own tables when they are first used, which takes longer than compiling a small
//! program. Here each opcode that flat code can use becomes a [`Form`], the forms are sorted
//! by mnemonic and [`preference`], and the result is written out as Rust source.

#[path = "../src/encode/class.rs"]
mod class;

use std::path::PathBuf;
use std::{env, fs};

use iced_x86::{
    Code, EncodingKind, MemorySize, Mnemonic, OpCodeInfo, OpCodeOperandKind as Kind,
    OpCodeTableKind, OpKind, Register,
};

/// One operand of one form.
struct Slot {
    /// The classes of operand that fit.
    accepts: u32,
    kind: OpKind,
    /// The one register that the opcode allows here, if there is one.
    implied: Register,
    /// The bytes of an immediate or a branch displacement.
    width: u32,
}

struct Form {
    info: &'static OpCodeInfo,
    slots: Vec<Slot>,
    /// In bytes, or 0 if no size suffix tells this form from another.
    size: usize,
}

fn main() {
    let mut forms: Vec<Form> = Code::values()
        .filter_map(|code| form(code.op_code()))
        .collect();
    forms.sort_by_key(|form| (form.info.mnemonic(), preference(form)));

    let starts: Vec<usize> = (0..=Mnemonic::values().len())
        .map(|mnemonic| forms.partition_point(|form| (form.info.mnemonic() as usize) < mnemonic))
        .collect();
    let rows: Vec<String> = forms.iter().map(row).collect();
    let mut mnemonics: Vec<String> = forms
        .iter()
        .map(|form| format!("{:?}", form.info.mnemonic()))
        .collect();
    mnemonics.sort_by_key(|name| name.to_lowercase());
    mnemonics.dedup();
    let names = mnemonics.join(" ").to_lowercase();

    let table = format!(
        "static FORMS: [Form; {}] = [{}];\nstatic STARTS: [u16; {}] = {starts:?};\n\
         static MNEMONICS: [Mnemonic; {}] = [Mnemonic::{}];\nconst NAMES: &str = {names:?};\n",
        rows.len(),
        rows.join(",\n"),
        starts.len(),
        mnemonics.len(),
        mnemonics.join(", Mnemonic::"),
    );
    let folder = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    fs::write(folder.join("forms.rs"), table).expect("OUT_DIR is writable");
    println!("cargo::rerun-if-changed=src/encode/class.rs");
}

/// Gives `None` for what flat code has no use for.
fn form(info: &'static OpCodeInfo) -> Option<Form> {
    let is_far = matches!(
        info.memory_size(),
        MemorySize::SegPtr16 | MemorySize::SegPtr32 | MemorySize::SegPtr64
    );
    let is_16_bit_transfer = info.operand_size() == 16
        && matches!(
            info.mnemonic(),
            Mnemonic::Call | Mnemonic::Jmp | Mnemonic::Ret
        );
    let is_obsolete = matches!(
        info.memory_size(),
        MemorySize::FpuEnv14 | MemorySize::FpuState94
    ) || matches!(
        info.code(),
        Code::Cmpxchg486_rm8_r8 | Code::Cmpxchg486_rm16_r16 | Code::Cmpxchg486_rm32_r32
    );
    let is_wanted = info.is_instruction()
        && (info.mode32() || info.mode64())
        && info.encoding() == EncodingKind::Legacy
        && info.address_size() != 16
        && !info.is_reserved_nop();
    if !is_wanted || is_far || is_16_bit_transfer || is_obsolete {
        return None;
    }
    let mut slots: Vec<Slot> = info
        .op_kinds()
        .iter()
        .map(|&kind| slot(kind))
        .collect::<Option<_>>()?;
    // iced has a kind of its own for a second immediate, as in `enter`.
    if let [.., before, last] = &mut slots[..]
        && before.width > 0
        && last.width > 0
    {
        last.kind = OpKind::Immediate8_2nd;
    }
    // String instructions go without their operands, and double shifts may go without their count.
    let is_string = slots.iter().any(|slot| slot.accepts == class::ABSENT);
    for slot in &mut slots {
        if is_string {
            slot.accepts = class::ABSENT;
        } else if slot.implied == Register::CL && info.op_count() == 3 {
            slot.accepts |= class::ABSENT;
        }
    }
    Some(Form {
        info,
        size: size(info, &slots),
        slots,
    })
}

/// Gives `None` for a kind of operand that we do not support.
fn slot(kind: Kind) -> Option<Slot> {
    let fixed = |implied| Slot {
        accepts: 0,
        kind: OpKind::Register,
        implied,
        width: 0,
    };
    let register = |accepts| Slot {
        accepts,
        ..fixed(Register::None)
    };
    let other = |accepts, kind, width| Slot {
        accepts,
        kind,
        implied: Register::None,
        width,
    };
    Some(match kind {
        Kind::mem => register(class::MEMORY),
        Kind::mem_offs => register(class::ABSOLUTE),
        Kind::r8_or_mem => register(class::REGISTER8 | class::MEMORY),
        Kind::r16_or_mem => register(class::REGISTER16 | class::MEMORY),
        Kind::r32_or_mem => register(class::REGISTER32 | class::MEMORY),
        Kind::r64_or_mem => register(class::REGISTER64 | class::MEMORY),
        Kind::mm_or_mem => register(class::MMX | class::MEMORY),
        Kind::xmm_or_mem => register(class::XMM | class::MEMORY),
        Kind::r8_reg | Kind::r8_opcode => register(class::REGISTER8),
        Kind::r16_reg | Kind::r16_rm | Kind::r16_opcode => register(class::REGISTER16),
        Kind::r32_reg | Kind::r32_rm | Kind::r32_opcode => register(class::REGISTER32),
        Kind::r64_reg | Kind::r64_rm | Kind::r64_opcode => register(class::REGISTER64),
        Kind::mm_reg | Kind::mm_rm => register(class::MMX),
        Kind::xmm_reg | Kind::xmm_rm => register(class::XMM),
        Kind::seg_reg => register(class::SEGMENT),
        Kind::sti_opcode => register(class::X87),
        Kind::st0 => fixed(Register::ST0),
        Kind::al => fixed(Register::AL),
        Kind::cl => fixed(Register::CL),
        Kind::ax => fixed(Register::AX),
        Kind::dx => fixed(Register::DX),
        Kind::eax => fixed(Register::EAX),
        Kind::rax => fixed(Register::RAX),
        Kind::es => fixed(Register::ES),
        Kind::cs => fixed(Register::CS),
        Kind::ss => fixed(Register::SS),
        Kind::ds => fixed(Register::DS),
        Kind::fs => fixed(Register::FS),
        Kind::gs => fixed(Register::GS),
        Kind::imm8_const_1 => other(class::ONE | class::ABSENT, OpKind::Immediate8, 0),
        Kind::imm8 => other(class::IMMEDIATE8, OpKind::Immediate8, 1),
        Kind::imm8sex16 => other(class::SIGNED8_OF16, OpKind::Immediate8to16, 1),
        Kind::imm8sex32 => other(class::SIGNED8_OF32, OpKind::Immediate8to32, 1),
        Kind::imm8sex64 => other(class::SIGNED8_OF64, OpKind::Immediate8to64, 1),
        Kind::imm16 => other(class::IMMEDIATE16, OpKind::Immediate16, 2),
        Kind::imm32 => other(class::IMMEDIATE32, OpKind::Immediate32, 4),
        Kind::imm32sex64 => other(class::SIGNED32_OF64, OpKind::Immediate32to64, 4),
        Kind::imm64 => other(class::IMMEDIATE64, OpKind::Immediate64, 8),
        Kind::br64_1 => other(class::BRANCH, OpKind::NearBranch64, 1),
        Kind::br64_4 => other(class::BRANCH, OpKind::NearBranch64, 4),
        Kind::br32_1 => other(class::BRANCH, OpKind::NearBranch32, 1),
        Kind::br32_4 => other(class::BRANCH, OpKind::NearBranch32, 4),
        Kind::seg_rSI => other(class::ABSENT, OpKind::MemorySegESI, 0),
        Kind::es_rDI => other(class::ABSENT, OpKind::MemoryESEDI, 0),
        _ => return None,
    })
}

/// The size that an AT&T suffix would give: that of the memory operand, or else of the registers.
fn size(info: &OpCodeInfo, slots: &[Slot]) -> usize {
    let takes = |classes: u32| slots.iter().any(|slot| slot.accepts & classes != 0);
    let implies = |register| slots.iter().any(|slot| slot.implied == register);
    let is_set = format!("{:?}", info.mnemonic()).starts_with("Set");
    let converts_integer = matches!(info.mnemonic(), Mnemonic::Cvtsi2ss | Mnemonic::Cvtsi2sd);
    if is_set || (takes(class::XMM | class::MMX) && !converts_integer) {
        0
    } else if takes(class::SEGMENT) || info.memory_size().size() == 0 {
        if implies(Register::AL) || takes(class::REGISTER8) {
            1
        } else {
            info.operand_size() as usize / 8
        }
    } else {
        match info.memory_size().size() {
            size @ (1 | 2 | 4 | 8 | 10) => size,
            _ => 0,
        }
    }
}

/// Orders the forms of a mnemonic so that the first one that fits is the one that GNU as picks: 32
/// bits unless told otherwise, then the shortest, then a sign-extended byte, then the lowest
/// opcode.
fn preference(form: &Form) -> impl Ord + use<> {
    let info = form.info;
    let has_modrm = info.op_code_string().contains('/');
    // The escape bytes are `0f`, and then `38` or `3a`.
    let escapes = u32::from(info.table() != OpCodeTableKind::Normal)
        + u32::from(info.table() > OpCodeTableKind::T0F);
    let immediates: u32 = form.slots.iter().map(|slot| slot.width).sum();
    let has_rex = info.operand_size() == 64 && !info.default_op_size64();
    let length =
        u32::from(has_rex) + escapes + info.op_code_len() + u32::from(has_modrm) + immediates;
    (
        form.size != 4,
        info.operand_size() == 16,
        form.size,
        length,
        immediates,
        info.op_code(),
    )
}

/// The form as an element of `FORMS`.
fn row(form: &Form) -> String {
    let absent = Slot {
        accepts: class::ABSENT,
        kind: OpKind::Register,
        implied: Register::None,
        width: 0,
    };
    let slots = [0, 1, 2].map(|index| {
        let Slot {
            accepts,
            kind,
            implied,
            ..
        } = form.slots.get(index).unwrap_or(&absent);
        format!(
            "Slot {{ accepts: {accepts}, kind: OpKind::{kind:?}, implied: Register::{implied:?} }}"
        )
    });
    format!(
        "Form {{ code: Code::{:?}, modes: {:?}, size: {}, slots: [{}] }}",
        form.info.code(),
        [form.info.mode32(), form.info.mode64()],
        form.size,
        slots.join(", ")
    )
}
