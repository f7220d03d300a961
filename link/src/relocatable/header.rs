//! The ELF header of an input, which says whether it can join the link at all.

use goblin::elf::header::{
    EI_CLASS, EI_DATA, ELFCLASS32, ELFCLASS64, ELFDATA2LSB, ELFMAG, ET_DYN, ET_REL, Header,
    machine_to_str,
};

use super::{LINK_TIME_OPTIMISED, Problem, damaged};
use crate::arch::Target;
use crate::error::{Origin, mix_of_targets};

const LLVM_BITCODE_MAGIC: &[u8] = b"BC\xc0\xde";

/// The target that every object must be for.
pub struct Expectation {
    pub target: Target,
    /// An object that is for it, to name when one is not.
    pub precedent: Option<Origin>,
}

pub fn parse(expectation: &Expectation, bytes: &[u8]) -> Result<Header, Problem> {
    if bytes.is_empty() {
        return Err("the file is empty".into());
    }
    if bytes.starts_with(LLVM_BITCODE_MAGIC) {
        return Err(LINK_TIME_OPTIMISED.into());
    }
    if !bytes.starts_with(ELFMAG) {
        return Err("it is neither an ELF object nor an archive".into());
    }
    let header = parse_for_target(expectation, bytes)?;
    match header.e_type {
        ET_REL => Ok(header),
        ET_DYN => Err(
            "it is a shared library or an executable; only objects and archives can be linked"
                .into(),
        ),
        _ => Err("it is already linked; only objects and archives can be linked".into()),
    }
}

fn parse_for_target(expectation: &Expectation, bytes: &[u8]) -> Result<Header, Problem> {
    let target = expectation.target;
    if let Some(precedent) = &expectation.precedent
        && let Some(own) = Target::of_elf(bytes)
        && own != target
    {
        return Err(mix_of_targets(own, precedent, target));
    }

    let arch = target.arch();
    if let Some(&class @ (ELFCLASS32 | ELFCLASS64)) = bytes.get(EI_CLASS)
        && class != arch.format.class()
    {
        let own = if class == ELFCLASS32 { 32 } else { 64 };
        let wanted = 8 * arch.format.word_size();
        return Err(format!(
            "it is a {own}-bit object, and the target is {target}; compile it with -m{wanted}"
        ));
    }

    let header = arch.format.parse_header(bytes);
    let header = header.map_err(|_| damaged("its header"))?;
    if header.e_machine != arch.machine || header.e_ident[EI_DATA] != ELFDATA2LSB {
        let machine = machine_to_str(header.e_machine);
        return Err(format!("it is for the machine {machine}, not {target}"));
    }
    Ok(header)
}
