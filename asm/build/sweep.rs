//! Lists all of iced's opcodes for `tests/sweep`. Only the build script's copy of iced knows
//! their operands.

use std::fmt::Write;

use iced_x86::Code;

/// A line for each opcode: its number, its traits, a colon, and the kinds of its operands.
pub fn list() -> String {
    let mut text = String::new();
    for info in Code::values().map(Code::op_code) {
        // The first Xeon Phi was another ELF machine, and iced is built without its operands.
        let is_knights_corner = ["MVEX_", "VEX_KNC_"]
            .iter()
            .any(|stem| format!("{:?}", info.code()).starts_with(stem));
        if !info.is_instruction() || is_knights_corner {
            continue;
        }
        let traits = [
            (info.mode32(), "i386"),
            (info.mode64(), "x86-64"),
            (info.can_broadcast(), "broadcast"),
            (info.can_use_op_mask_register(), "mask"),
            (info.require_op_mask_register(), "must-mask"),
            (info.can_use_zeroing_masking(), "zero"),
            (info.can_use_rounding_control(), "round"),
            (info.can_suppress_all_exceptions(), "suppress"),
        ];
        _ = write!(text, "{} {:?}", info.code() as usize, info.encoding());
        for (_, name) in traits.iter().filter(|entry| entry.0) {
            _ = write!(text, " {name}");
        }
        text.push(':');
        for kind in info.op_kinds() {
            _ = write!(text, " {kind:?}");
        }
        text.push('\n');
    }
    text
}
