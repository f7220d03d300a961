//! The processors that we generate code for, and all that the compiler's middle needs to know of
//! them. `docs/targets.md` says how to add one.

use std::fmt;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, clap::ValueEnum)]
pub enum Target {
    /// 32-bit x86 with SSE2
    #[default]
    I386,
    /// 64-bit x86
    #[value(name = "x86-64", alias = "x86_64", alias = "amd64")]
    X86_64,
}

impl Target {
    pub const ALL: [Self; 2] = [Self::I386, Self::X86_64];

    /// The size of a pointer, of a general register and of a place on the stack.
    pub const fn word_bytes(self) -> u32 {
        match self {
            Self::I386 => 4,
            Self::X86_64 => 8,
        }
    }

    /// How many general registers the allocator may use.
    pub const fn general_registers(self) -> usize {
        match self {
            Self::I386 => 7,
            Self::X86_64 => 15,
        }
    }

    /// As `--target` spells it.
    pub const fn name(self) -> &'static str {
        match self {
            Self::I386 => "i386",
            Self::X86_64 => "x86-64",
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl From<Target> for l3_link::Target {
    fn from(target: Target) -> Self {
        match target {
            Target::I386 => Self::I386,
            Target::X86_64 => Self::X86_64,
        }
    }
}

impl From<Target> for l3_runtime::Architecture {
    fn from(target: Target) -> Self {
        match target {
            Target::I386 => Self::I386,
            Target::X86_64 => Self::X86_64,
        }
    }
}

impl From<Target> for l3_asm::Mode {
    fn from(target: Target) -> Self {
        match target {
            Target::I386 => Self::Bits32,
            Target::X86_64 => Self::Bits64,
        }
    }
}
