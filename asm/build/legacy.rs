//! The table of `src/encode/form.rs`: the instructions without a VEX, XOP or EVEX prefix.

use std::cmp::Reverse;

use iced_x86::{
    EncodingKind, MemorySize, Mnemonic, OpCodeInfo, OpCodeOperandKind as Kind, OpCodeTableKind,
    OpKind, Register,
};

use crate::class;

/// One operand of one form.
#[derive(Clone)]
struct Slot {
    /// The classes of operand that fit.
    accepts: u32,
    kind: OpKind,
    /// The one register that the opcode allows here, if there is one.
    implied: Register,
    /// The bytes of an immediate or a branch displacement.
    width: u32,
}

#[derive(Clone)]
struct Form {
    info: &'static OpCodeInfo,
    /// Whether it exists in 32-bit code, and in 64-bit code.
    modes: [bool; 2],
    slots: Vec<Slot>,
    /// In bytes, or 0 if no size suffix tells this form from another.
    size: usize,
}

pub fn table(opcodes: &[&'static OpCodeInfo]) -> String {
    let mut forms: Vec<Form> = opcodes
        .iter()
        .filter_map(|info| form(info))
        .flat_map(by_mode)
        .collect();
    forms.sort_by_key(|form| (form.info.mnemonic(), preference(form)));
    let rows: Vec<_> = forms
        .iter()
        .map(|form| (form.info.mnemonic(), row(form)))
        .collect();
    crate::grouped(&rows)
}

/// A bare address takes 8 bytes in 64-bit code, so there such a form ranks otherwise.
fn by_mode(form: Form) -> Vec<Form> {
    let Some(index) = form
        .slots
        .iter()
        .position(|slot| slot.accepts == class::ABSOLUTE)
    else {
        return vec![form];
    };
    let (mut narrow, mut wide) = (form.clone(), form);
    narrow.modes[1] = false;
    wide.modes[0] = false;
    wide.slots[index].width = 8;
    vec![narrow, wide]
}

/// Gives `None` for an opcode of the other table, and for one that AT&T syntax cannot name.
fn form(info: &'static OpCodeInfo) -> Option<Form> {
    if !matches!(info.encoding(), EncodingKind::Legacy | EncodingKind::D3NOW) {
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
    // `insertq` alone has four operands. Its two bytes count as one, of 16 bits.
    if let [_, _, both, _] = &mut slots[..] {
        both.accepts = class::IMMEDIATE16;
    }
    // The selector of a far pointer is an operand of its own.
    if let [
        Slot {
            kind: OpKind::FarBranch16 | OpKind::FarBranch32,
            ..
        },
    ] = slots[..]
    {
        slots.push(Slot {
            kind: OpKind::Immediate8_2nd,
            ..slot(Kind::imm16)?
        });
    }
    // String instructions go without their operands, and double shifts may go without their count.
    let is_string = slots
        .iter()
        .any(|slot| matches!(slot.kind, OpKind::MemorySegESI | OpKind::MemoryESEDI));
    for slot in &mut slots {
        if is_string {
            slot.accepts = class::ABSENT;
        } else if slot.implied == Register::CL && info.op_count() == 3 {
            slot.accepts |= class::ABSENT;
        }
    }
    Some(Form {
        info,
        modes: [info.mode32(), info.mode64()],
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
        Kind::mem | Kind::mem_mpx | Kind::mem_mib => register(class::MEMORY),
        Kind::mem_offs => register(class::ABSOLUTE),
        Kind::r8_or_mem => register(class::REGISTER8 | class::MEMORY),
        Kind::r16_or_mem => register(class::REGISTER16 | class::MEMORY),
        Kind::r32_or_mem | Kind::r32_or_mem_mpx => register(class::REGISTER32 | class::MEMORY),
        Kind::r64_or_mem | Kind::r64_or_mem_mpx => register(class::REGISTER64 | class::MEMORY),
        Kind::mm_or_mem => register(class::MMX | class::MEMORY),
        Kind::xmm_or_mem => register(class::XMM | class::MEMORY),
        Kind::r8_reg | Kind::r8_opcode => register(class::REGISTER8),
        Kind::r16_reg | Kind::r16_reg_mem | Kind::r16_rm | Kind::r16_opcode => {
            register(class::REGISTER16)
        }
        Kind::r32_reg | Kind::r32_reg_mem | Kind::r32_rm | Kind::r32_opcode => {
            register(class::REGISTER32)
        }
        Kind::r64_reg | Kind::r64_reg_mem | Kind::r64_rm | Kind::r64_opcode => {
            register(class::REGISTER64)
        }
        Kind::mm_reg | Kind::mm_rm => register(class::MMX),
        Kind::xmm_reg | Kind::xmm_rm => register(class::XMM),
        Kind::seg_reg => register(class::SEGMENT),
        Kind::cr_reg => register(class::CONTROL),
        Kind::dr_reg => register(class::DEBUG),
        Kind::tr_reg => register(class::TEST),
        Kind::bnd_reg => register(class::BOUND),
        Kind::bnd_or_mem_mpx => register(class::BOUND | class::MEMORY),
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
        Kind::br32_4 | Kind::xbegin_4 => other(class::BRANCH, OpKind::NearBranch32, 4),
        Kind::seg_rSI => other(class::ABSENT, OpKind::MemorySegESI, 0),
        Kind::es_rDI => other(class::ABSENT, OpKind::MemoryESEDI, 0),
        Kind::seg_rDI => other(class::ABSENT, OpKind::MemorySegEDI, 0),
        Kind::seg_rBX_al => other(class::ABSENT, OpKind::Memory, 0),
        Kind::farbr2_2 => other(class::IMMEDIATE16, OpKind::FarBranch16, 2),
        Kind::farbr4_2 => other(class::IMMEDIATE32, OpKind::FarBranch32, 4),
        _ => return None,
    })
}

fn is_far(info: &OpCodeInfo) -> bool {
    let has_far_pointer = matches!(
        info.memory_size(),
        MemorySize::SegPtr16 | MemorySize::SegPtr32
    ) || matches!(info.op0_kind(), Kind::farbr2_2 | Kind::farbr4_2);
    has_far_pointer && matches!(info.mnemonic(), Mnemonic::Call | Mnemonic::Jmp)
}

/// The size that an AT&T suffix would give: that of the memory operand, or else of the registers.
fn size(info: &OpCodeInfo, slots: &[Slot]) -> usize {
    let takes = |classes: u32| slots.iter().any(|slot| slot.accepts & classes != 0);
    let implies = |register| slots.iter().any(|slot| slot.implied == register);
    let is_set = format!("{:?}", info.mnemonic()).starts_with("Set");
    let converts_integer = matches!(info.mnemonic(), Mnemonic::Cvtsi2ss | Mnemonic::Cvtsi2sd);
    let is_composite = matches!(
        info.memory_size(),
        MemorySize::Unknown
            | MemorySize::SegPtr16
            | MemorySize::SegPtr32
            | MemorySize::Bound16_WordWord
            | MemorySize::Bound32_DwordDword
            | MemorySize::Fword6
            | MemorySize::FpuEnv14
            | MemorySize::FpuEnv28
            | MemorySize::FpuState94
            | MemorySize::FpuState108
    );
    // These work on a 16-bit selector, in a register of any size.
    let has_selector = takes(class::SEGMENT)
        || matches!(
            info.mnemonic(),
            Mnemonic::Lar | Mnemonic::Lsl | Mnemonic::Sldt | Mnemonic::Str | Mnemonic::Smsw
        );
    if is_set || (takes(class::XMM | class::MMX) && !converts_integer) {
        0
    } else if matches!(
        info.mnemonic(),
        Mnemonic::Loop | Mnemonic::Loope | Mnemonic::Loopne
    ) {
        // The suffix says which of `%cx`, `%ecx` and `%rcx` counts.
        info.address_size() as usize / 8
    } else if info.memory_size() == MemorySize::Fword10 {
        8
    } else if has_selector || is_composite || info.memory_size().size() == 0 {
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

/// Orders the forms of a mnemonic so that the first one that fits is the one that GNU as picks: the
/// mode's own size of address, and 32 bits unless told otherwise; then the shortest, then a
/// sign-extended byte, then the lowest opcode.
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
        Reverse(info.address_size()),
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
        "Form {{ code: Code::{:?}, modes: {:?}, is_far: {}, can_lock: {}, can_repeat: {}, size: {}, slots: [{}] }}",
        form.info.code(),
        form.modes,
        is_far(form.info),
        form.info.can_use_lock_prefix(),
        form.info.can_use_rep_prefix(),
        form.size,
        slots.join(", ")
    )
}
