//! The liberties that GNU as allows with operands: some may be left out, some that the opcode
//! implies may be written, and some may be wider than the instruction is.

use super::mnemonic::Meaning;
use super::operand::size_of_register;
use crate::Mnemonic::{
    Aad, Aam, Arpl, Blendvpd, Blendvps, Bound, Call, Clzero, Div, Enter, Extractps, Fnstsw, Fstsw,
    Idiv, In, Insertq, Invlpga, Jmp, Lldt, Lmsw, Ltr, Maskmovdqu, Maskmovq, Monitor, Monitorx, Mov,
    Movd, Movmskpd, Movmskps, Movq, Movsx, Movsxd, Mwait, Mwaitx, Out, Pblendvb, Pextrb, Pextrw,
    Pinsrb, Pinsrw, Pmovmskb, Rcl, Rcr, Rol, Ror, Sal, Sar, Sha256rnds2, Shl, Shr, Skinit, Sldt,
    Smsw, Str, Tpause, Umwait, Verr, Verw, Vextractps, Vmaskmovdqu, Vmload, Vmovd, Vmovmskpd,
    Vmovmskps, Vmovq, Vmrun, Vmsave, Vpextrb, Vpextrw, Vpinsrb, Vpinsrw, Vpmovmskb,
};
use crate::Register::{EAX, EBX, ECX, EDX};
use crate::register::RegisterExt;
use crate::{Memory, Mode, Operand, Register, Size};

/// Takes the operands in AT&T's order, and leaves them in Intel's, as the tables have them. Gives
/// `false` if they contradict the name.
pub fn expand(mode: Mode, meaning: &mut Meaning, operands: &mut Vec<Operand>) -> bool {
    drop_implied(mode, meaning, operands);
    if !matches!(meaning.mnemonic, Enter | Bound) {
        operands.reverse();
    }
    operands.extend(meaning.immediate.map(Operand::Immediate));
    if let Some(size) = meaning.destination
        && operands.first().and_then(size_of_register) != Some(size)
    {
        return false;
    }
    add_implied(meaning, operands);
    // With a segment and an offset, the `l` of `ljmp` may be left out.
    meaning.is_far |= matches!(meaning.mnemonic, Call | Jmp) && operands.len() == 2;
    if !narrow(meaning, operands) || (meaning.is_wide && mode == Mode::Bits32) {
        return false;
    }
    if meaning.mnemonic == Insertq && !join_immediates(operands) {
        return false;
    }
    let has_64_bits = operands
        .iter()
        .any(|operand| size_of_register(operand) == Some(Size::Qword));
    let has_32_bit_source = meaning.size == Size::Dword
        || operands.get(1).and_then(size_of_register) == Some(Size::Dword);
    meaning.mnemonic = match meaning.mnemonic {
        Movd if has_64_bits => Movq,
        Vmovd if has_64_bits => Vmovq,
        Movsx if has_64_bits && has_32_bit_source => Movsxd,
        other => other,
    };
    true
}

/// The operands are still in AT&T's order.
fn drop_implied(mode: Mode, meaning: &mut Meaning, operands: &mut Vec<Operand>) {
    let address = Operand::from(mode.address_register(EAX));
    // These read only the lower half of a register, so either name will do.
    let is = |operand: Operand, wanted: Register| {
        operand == wanted.into() || operand == wanted.to_64_bit().into()
    };
    let kept = match (meaning.mnemonic, &operands[..]) {
        (
            Blendvps | Blendvpd | Pblendvb | Sha256rnds2,
            [Operand::Register(Register::XMM0), _, _],
        ) => 1..3,
        (
            Div | Idiv,
            [
                divisor,
                accumulator @ Operand::Register(Register::AL | Register::AX | EAX | Register::RAX),
            ],
        ) => {
            let size = size_of_register(accumulator);
            if size_of_register(divisor).is_some_and(|own| Some(own) != size)
                || (meaning.size != Size::Implied && Some(meaning.size) != size)
            {
                return;
            }
            meaning.size = size.unwrap_or(Size::Implied);
            0..1
        }
        (Monitor | Monitorx, &[a, c, d]) if a == address && is(c, ECX) && is(d, EDX) => 0..0,
        (Mwait, &[a, c]) if is(a, EAX) && is(c, ECX) => 0..0,
        (Mwaitx, &[a, c, b]) if is(a, EAX) && is(c, ECX) && is(b, EBX) => 0..0,
        (Vmrun | Vmload | Vmsave | Clzero, &[a]) if a == address => 0..0,
        (Skinit, &[a]) if a == EAX.into() => 0..0,
        (Invlpga, &[a, c]) if a == address && c == ECX.into() => 0..0,
        _ => return,
    };
    *operands = operands[kept].to_vec();
}

fn add_implied(meaning: &Meaning, operands: &mut Vec<Operand>) {
    const DECIMAL: i32 = 10;
    match (meaning.mnemonic, &mut operands[..]) {
        (Aam | Aad, []) => operands.push(DECIMAL.into()),
        (Fstsw | Fnstsw, []) => operands.push(Register::AX.into()),
        // These store at `%edi`, which the tables count as an operand.
        (Maskmovq | Maskmovdqu | Vmaskmovdqu, _) => operands.insert(0, Operand::None),
        (Shl | Sal | Shr | Sar | Rol | Ror | Rcl | Rcr, [_, count @ Operand::Register(ECX)]) => {
            *count = Register::CL.into()
        }
        (In | Out, _) => {
            for operand in operands.iter_mut() {
                if *operand == Memory::based(Register::DX, 0).into() {
                    *operand = Register::DX.into();
                }
            }
            let accumulator = match meaning.size {
                Size::Byte => Register::AL,
                Size::Word => Register::AX,
                _ => EAX,
            };
            if operands.len() == 1 {
                operands.insert(usize::from(meaning.mnemonic == Out), accumulator.into());
            }
        }
        _ => {}
    }
}

/// The tables have the two bytes of `insertq` as one operand.
fn join_immediates(operands: &mut Vec<Operand>) -> bool {
    if let [
        _,
        _,
        Operand::Immediate(length @ 0..=0xff),
        Operand::Immediate(index @ 0..=0xff),
    ] = operands[..]
    {
        operands.truncate(2);
        operands.push(Operand::Immediate(index << 8 | length));
        return true;
    }
    operands.len() == 2
}

/// Where the size of a register makes no difference, its 32-bit name saves a prefix. Gives `false`
/// if the suffix is wrong.
fn narrow(meaning: &mut Meaning, operands: &mut [Operand]) -> bool {
    let sizes: &[Size] = match (meaning.mnemonic, &*operands) {
        (Mov, [segment, _]) if is_segment(segment) => &[Size::Word, Size::Qword],
        (Mov, [Operand::Memory(_), segment]) if is_segment(segment) => &[Size::Word],
        (Mov, [_, segment]) if is_segment(segment) => &[Size::Qword],
        (Arpl | Lldt | Ltr | Lmsw | Verr | Verw, _) | (Sldt | Str | Smsw, [Operand::Memory(_)]) => {
            &[Size::Word]
        }
        (
            Sldt | Str | Tpause | Umwait | Movmskps | Movmskpd | Pmovmskb | Extractps | Pextrb
            | Pextrw | Pinsrb | Pinsrw | Vmovmskps | Vmovmskpd | Vpmovmskb | Vextractps | Vpextrb
            | Vpextrw | Vpinsrb | Vpinsrw,
            _,
        ) => &[Size::Qword],
        _ => return true,
    };
    // In memory, a selector has 16 bits.
    let own_size = operands
        .iter()
        .find_map(size_of_register)
        .unwrap_or(Size::Word);
    if meaning.size != Size::Implied && meaning.size != own_size {
        return false;
    }
    if sizes.contains(&meaning.size) {
        meaning.size = Size::Implied;
    }
    for operand in operands {
        if let Operand::Register(register) = operand
            && register.size().is_some_and(|size| sizes.contains(&size))
        {
            *register = register.to_32_bit();
        }
    }
    true
}

fn is_segment(operand: &Operand) -> bool {
    matches!(operand, Operand::Register(register) if register.is_segment_register())
}
