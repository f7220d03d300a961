//! The table of `src/encode/vector`: the instructions with a VEX, XOP or EVEX prefix.

use iced_x86::{
    EncodingKind, MandatoryPrefix, OpCodeInfo, OpCodeOperandKind as Kind, OpCodeTableKind,
};

const MAX_OPERANDS: usize = 5;

pub fn table(opcodes: &[&OpCodeInfo]) -> String {
    let mut forms = opcodes.to_vec();
    forms.retain(|info| {
        matches!(
            info.encoding(),
            EncodingKind::VEX | EncodingKind::XOP | EncodingKind::EVEX
        )
    });
    forms.sort_by_key(|info| (info.mnemonic(), preference(info)));
    let rows: Vec<_> = forms
        .iter()
        .map(|info| (info.mnemonic(), row(info)))
        .collect();
    crate::grouped(&rows)
}

/// GNU as takes the encoding that came first, which is nearly always VEX. Within it, W is 0 if
/// there is a choice, but for AMD's four-operand FMA. iced's own order has loads before stores.
fn preference(info: &OpCodeInfo) -> impl Ord + use<> {
    const EVEX_FIRST: [&str; 7] = [
        "Vpdpbusd",
        "Vpdpbusds",
        "Vpdpwssd",
        "Vpdpwssds",
        "Vpmadd52huq",
        "Vpmadd52luq",
        "Vcvtneps2bf16",
    ];
    let is_evex_first = EVEX_FIRST.contains(&&*format!("{:?}", info.mnemonic()));
    let is_fma4 = info
        .op_kinds()
        .iter()
        .any(|kind| matches!(kind, Kind::xmm_is4 | Kind::ymm_is4))
        && info.encoding() == EncodingKind::VEX;
    (
        (info.encoding() == EncodingKind::EVEX) != is_evex_first,
        (info.w() == 1) != is_fma4,
    )
}

fn row(info: &OpCodeInfo) -> String {
    let mut slots: Vec<String> = info.op_kinds().iter().map(|&kind| slot(kind)).collect();
    slots.resize(MAX_OPERANDS, slot(Kind::None));
    let scheme = match info.encoding() {
        EncodingKind::VEX => "Vex",
        EncodingKind::XOP => "Xop",
        _ => "Evex",
    };
    let flags = [
        (info.is_lig(), "IGNORES_LENGTH"),
        (info.is_wig(), "IGNORES_W"),
        (info.is_wig32(), "IGNORES_W_IN_32_BITS"),
        (info.can_use_op_mask_register(), "CAN_MASK"),
        (info.require_op_mask_register(), "MUST_MASK"),
        (info.can_use_zeroing_masking(), "CAN_ZERO"),
        (
            info.can_use_rounding_control() && !info.ignores_rounding_control(),
            "CAN_ROUND",
        ),
        (info.can_suppress_all_exceptions(), "CAN_SUPPRESS"),
    ];
    let flags: Vec<_> = flags
        .iter()
        .filter(|flag| flag.0)
        .map(|flag| format!("flag::{}", flag.1))
        .collect();
    format!(
        "Form {{ code: Code::{:?}, modes: {:?}, opcode: Opcode {{ scheme: Scheme::{scheme}, map: {}, prefix: {}, byte: {} }}, \
         fixed_reg: {:?}, fixed_rm: {:?}, modrm: {:?}, w: {}, length: {}, flags: {}, memory_size: {}, element_size: {}, \
         displacement_scale: {}, slots: [{}] }}",
        info.code(),
        [info.mode32(), info.mode64()],
        map(info.table()),
        prefix(info.mandatory_prefix()),
        info.op_code().to_be_bytes()[4 - info.op_code_len() as usize],
        u8::try_from(info.group_index()).ok(),
        u8::try_from(info.rm_group_index()).ok(),
        (info.op_code_len() == 2).then(|| info.op_code() as u8),
        info.w() == 1,
        info.l(),
        if flags.is_empty() {
            "0".into()
        } else {
            flags.join(" | ")
        },
        info.memory_size().size(),
        info.broadcast_memory_size().size(),
        displacement_scale(info),
        slots.join(", "),
    )
}

fn map(table: OpCodeTableKind) -> u8 {
    match table {
        OpCodeTableKind::T0F => 1,
        OpCodeTableKind::T0F38 => 2,
        OpCodeTableKind::T0F3A => 3,
        OpCodeTableKind::MAP5 => 5,
        OpCodeTableKind::MAP6 => 6,
        OpCodeTableKind::MAP8 => 8,
        OpCodeTableKind::MAP9 => 9,
        OpCodeTableKind::MAP10 => 10,
        other => panic!("the opcode map {other:?} is new"),
    }
}

fn prefix(prefix: MandatoryPrefix) -> u8 {
    match prefix {
        MandatoryPrefix::None | MandatoryPrefix::PNP => 0,
        MandatoryPrefix::P66 => 1,
        MandatoryPrefix::PF3 => 2,
        MandatoryPrefix::PF2 => 3,
    }
}

/// iced names a tuple type `N16`, or `N16b4` if it can also broadcast 4 bytes.
fn displacement_scale(info: &OpCodeInfo) -> u8 {
    let name = format!("{:?}", info.tuple_type());
    let digits = name[1..].split('b').next().unwrap_or_default();
    digits.parse().expect("a tuple type's name has its scale")
}

/// iced names a kind of operand by its bank of registers and then its field, as in `xmm_vvvv`.
fn slot(kind: Kind) -> String {
    let name = format!("{kind:?}");
    let (field, bank) = match name.split_once('_').unwrap_or((&name, "")) {
        ("None", _) | ("seg", "rDI") => ("Absent", ""),
        ("imm4", _) => ("Immediate4", ""),
        ("imm8", _) => ("Immediate8", ""),
        ("imm32", _) => ("Immediate32", ""),
        ("sibmem", _) => ("SibMemory", ""),
        ("mem", "") => ("Memory", ""),
        ("mem", "vsib32x" | "vsib64x") => ("VectorMemory", "xmm"),
        ("mem", "vsib32y" | "vsib64y") => ("VectorMemory", "ymm"),
        ("mem", "vsib32z" | "vsib64z") => ("VectorMemory", "zmm"),
        (bank, "reg") => ("Reg", bank),
        (bank, "rm") => ("Rm", bank),
        (bank, "or_mem") => ("RmOrMemory", bank),
        (bank, "vvvv") => ("Vvvv", bank),
        (bank, "is4" | "is5") => ("Is4", bank),
        _ => panic!("the kind of operand {name} is new"),
    };
    let bank = match bank {
        "" => "None",
        "r32" => "General32",
        "r64" => "General64",
        "xmm" | "xmmp3" => "Xmm",
        "ymm" => "Ymm",
        "zmm" | "zmmp3" => "Zmm",
        "k" | "kp1" => "Mask",
        "tmm" => "Tile",
        _ => panic!("the bank of registers {bank} is new"),
    };
    format!("Slot {{ field: Field::{field}, bank: Bank::{bank} }}")
}
