//! Prints a unit as AT&T assembly text, which both [`assemble`](crate::assemble) and GNU as accept.

use std::fmt::{self, Display, Formatter};

use rustc_hash::FxHashMap;

use crate::encode::form;
use crate::register::RegisterExt;
use crate::{
    Binding, Frame, FurtherFile, Instruction, Item, Label, Memory, Mnemonic, Mode, Operand,
    Register, Section, SectionId, SectionKind, Size, SymbolId, SymbolKind, Target, Unit, att,
};

const BYTES_PER_LINE: usize = 24;
/// Longer source lines are cut, since a line is quoted again each time that the code returns to it.
const MAX_COMMENT_LENGTH: usize = 120;
/// The unit's own source is file 1.
const FIRST_FURTHER_FILE: u32 = 2;

/// As [`print_for`], for i386 code from one source file.
pub fn print(unit: &Unit, source_lines: &[&str]) -> String {
    print_with_files(unit, source_lines, &[])
}

/// As [`print_for`], for i386.
pub fn print_with_files(unit: &Unit, source_lines: &[&str], further: &[FurtherFile]) -> String {
    print_for(Mode::Bits32, unit, source_lines, further)
}

/// Each [`Item::Line`] becomes a comment that quotes one of the `source_lines`, which are those of
/// the unit's source and then of the `further` files.
pub fn print_for(
    mode: Mode,
    unit: &Unit,
    source_lines: &[&str],
    further: &[FurtherFile],
) -> String {
    let mnemonics = form::mnemonics()
        .map(|(name, mnemonic)| (mnemonic, name))
        .collect();

    Listing {
        mode,
        unit,
        source_lines,
        further,
        mnemonics,
    }
    .to_string()
}

/// A source line as a listing quotes it: trimmed, cut if it is long, and with no control
/// characters.
pub fn comment(line: &str) -> String {
    let visible = |character: char| {
        if character.is_control() {
            ' '
        } else {
            character
        }
    };
    line.trim_start()
        .chars()
        .take(MAX_COMMENT_LENGTH)
        .map(visible)
        .collect::<String>()
        .trim_end()
        .into()
}

struct Listing<'a> {
    mode: Mode,
    unit: &'a Unit,
    source_lines: &'a [&'a str],
    further: &'a [FurtherFile],
    mnemonics: FxHashMap<Mnemonic, &'static str>,
}

impl Display for Listing<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        // Not `.code32` or `.code64`: with those GNU as would put the code into an object of the
        // other class without a word.
        writeln!(f, "{}{}", att::TARGET_COMMENT, self.mode)?;
        if let Some(source) = &self.unit.source {
            writeln!(f, "\t.file\t1 {}", string(source.name.as_bytes()))?;
            for (number, file) in (FIRST_FURTHER_FILE..).zip(self.further) {
                writeln!(f, "\t.file\t{number} {}", string(file.name.as_bytes()))?;
            }
        }
        for (id, section) in (0..).zip(&self.unit.sections) {
            SectionPrinter {
                listing: self,
                id: SectionId(id),
                open_symbol: None,
                f,
            }
            .section(section)?;
        }
        writeln!(f, "\t.section\t.note.GNU-stack,\"\",@progbits")
    }
}

struct SectionPrinter<'a, 'f> {
    listing: &'a Listing<'a>,
    id: SectionId,
    /// The symbol whose size is yet to be given.
    open_symbol: Option<SymbolId>,
    f: &'a mut Formatter<'f>,
}

impl<'a> SectionPrinter<'a, '_> {
    fn section(&mut self, section: &Section) -> fmt::Result {
        let attributes = match section.kind {
            SectionKind::Text => r#""ax",@progbits"#,
            SectionKind::Rodata => r#""a",@progbits"#,
            SectionKind::Data => r#""aw",@progbits"#,
            SectionKind::Bss => r#""aw",@nobits"#,
            SectionKind::Debug => r#""",@progbits"#,
        };
        writeln!(self.f, "\t.section\t{},{attributes}", name(&section.name))?;
        if section.alignment > 1 {
            writeln!(self.f, "\t.balign\t{}", section.alignment)?;
        }
        for item in &section.items {
            self.item(item)?;
        }
        self.close_symbol()?;
        writeln!(self.f)
    }

    fn item(&mut self, item: &Item) -> fmt::Result {
        match *item {
            Item::Label(placed) => writeln!(self.f, "{}:", label(self.id, placed)),
            Item::Define(symbol) => self.define(symbol),
            Item::Instruction(ref instruction) => self.instruction(instruction),
            // In text, a limit of 0 means no limit.
            Item::Align { max_skip: 0, .. } | Item::Zeros(0) => Ok(()),
            Item::Align { bytes, max_skip } if max_skip >= bytes - 1 => {
                writeln!(self.f, "\t.balign\t{bytes}")
            }
            Item::Align { bytes, max_skip } => writeln!(self.f, "\t.balign\t{bytes},,{max_skip}"),
            Item::Bytes(ref bytes) => self.bytes(bytes),
            Item::Zeros(count) => writeln!(self.f, "\t.zero\t{count}"),
            Item::Word(target, addend) => {
                writeln!(self.f, "\t.long\t{}", self.address(target, addend))
            }
            Item::LabelWord(section, target) => {
                writeln!(self.f, "\t.long\t{}", label(section, target))
            }
            Item::Quad(target, addend) => {
                writeln!(self.f, "\t.quad\t{}", self.address(target, addend))
            }
            Item::LabelQuad(section, target) => {
                writeln!(self.f, "\t.quad\t{}", label(section, target))
            }
            Item::Line(line) => self.line(line, ""),
            Item::BodyLine(line) => self.line(line, " prologue_end"),
            Item::Frame(frame) => self.frame(frame),
        }
    }

    fn define(&mut self, id: SymbolId) -> fmt::Result {
        self.close_symbol()?;
        self.open_symbol = Some(id);
        let symbol = &self.listing.unit.symbols[id];
        let name = name(&symbol.name);
        match symbol.binding {
            Binding::Local => {}
            Binding::Global => writeln!(self.f, "\t.globl\t{name}")?,
            Binding::Protected => writeln!(self.f, "\t.globl\t{name}\n\t.protected\t{name}")?,
            Binding::Weak => writeln!(self.f, "\t.weak\t{name}")?,
        }
        let kind = if symbol.kind == SymbolKind::Function {
            "function"
        } else {
            "object"
        };
        writeln!(self.f, "\t.type\t{name}, @{kind}\n{name}:")
    }

    fn close_symbol(&mut self) -> fmt::Result {
        let Some(id) = self.open_symbol.take() else {
            return Ok(());
        };
        writeln!(
            self.f,
            "\t.size\t{0}, .-{0}",
            name(&self.listing.unit.symbols[id].name)
        )
    }

    fn bytes(&mut self, bytes: &[u8]) -> fmt::Result {
        if let [text @ .., 0] = bytes
            && !text.is_empty()
            && text.iter().all(|&byte| byte >= b' ' || byte == b'\n')
        {
            return writeln!(self.f, "\t.string\t{}", string(text));
        }
        for chunk in bytes.chunks(BYTES_PER_LINE) {
            let values: Vec<String> = chunk.iter().map(u8::to_string).collect();
            writeln!(self.f, "\t.byte\t{}", values.join(","))?;
        }
        Ok(())
    }

    fn line(&mut self, counted: u32, option: &str) -> fmt::Result {
        let listing = self.listing;
        let (file, line) = FurtherFile::locate(listing.further, counted);
        if let Some(text) = listing.source_lines.get((counted as usize).wrapping_sub(1)) {
            // Indented, because `# 12` in the first column is a line marker of the C preprocessor.
            self.f.write_str("\t# ")?;
            if let Some(index) = file.checked_sub(FIRST_FURTHER_FILE) {
                write!(
                    self.f,
                    "{}:",
                    comment(&listing.further[index as usize].name)
                )?;
            }
            writeln!(self.f, "{line}: {}", comment(text))?;
        }
        if listing.unit.source.is_some() {
            writeln!(self.f, "\t.loc\t{file} {line}{option}")?;
        }
        Ok(())
    }

    fn frame(&mut self, frame: Frame) -> fmt::Result {
        match frame {
            Frame::Start => writeln!(self.f, "\t.cfi_startproc"),
            Frame::End => writeln!(self.f, "\t.cfi_endproc"),
            Frame::CfaOffset(offset) => writeln!(self.f, "\t.cfi_def_cfa_offset {offset}"),
            Frame::Saved(register, offset) => writeln!(
                self.f,
                "\t.cfi_offset {}, {offset}",
                register_name(register)
            ),
            Frame::Restored(register) => {
                writeln!(self.f, "\t.cfi_restore {}", register_name(register))
            }
        }
    }

    fn instruction(&mut self, instruction: &Instruction) -> fmt::Result {
        write!(self.f, "\t")?;
        self.mnemonic(instruction)?;
        let is_transfer = matches!(instruction.mnemonic, Mnemonic::Call | Mnemonic::Jmp);
        let mut operands = instruction.operands;
        // AT&T syntax puts the destination last, but leaves the two immediates of `enter` alone.
        if instruction.mnemonic != Mnemonic::Enter {
            operands.reverse();
        }
        let mut separator = "\t";
        for operand in operands.iter().filter(|&&operand| operand != Operand::None) {
            self.f.write_str(separator)?;
            separator = ", ";
            if is_transfer && !matches!(operand, Operand::Branch(_)) {
                self.f.write_str("*")?;
            }
            self.operand(operand)?;
        }
        writeln!(self.f)
    }

    fn mnemonic(&mut self, instruction: &Instruction) -> fmt::Result {
        let Instruction { mnemonic, size, .. } = *instruction;
        let intel = *self.listing.mnemonics.get(&mnemonic).unwrap_or(&"(bad)");
        match (mnemonic, instruction.operands[0]) {
            (_, Operand::None) => {
                let renamed = att::RENAMED.iter().find(|entry| entry.1 == mnemonic);
                self.f.write_str(renamed.map_or(intel, |entry| entry.0))
            }
            (Mnemonic::Call | Mnemonic::Jmp | Mnemonic::Ret, _) => self.f.write_str(intel),
            (Mnemonic::Movsxd, _) => self.f.write_str("movslq"),
            // `movzx` becomes `movzbl`, with a suffix for each operand.
            (Mnemonic::Movzx | Mnemonic::Movsx, Operand::Register(destination))
                if size != Size::Implied =>
            {
                let stem = intel.trim_end_matches('x');
                let wide = destination.size().map_or("", att::suffix);
                write!(self.f, "{stem}{}{wide}", att::suffix(size))
            }
            _ => {
                // An integer instruction that comes in several sizes always has a 16-bit form.
                let forms = form::forms_of(mnemonic);
                let is_sized = forms.iter().any(|form| form.size == Size::Word as u8)
                    || matches!(mnemonic, Mnemonic::Cvtsi2ss | Mnemonic::Cvtsi2sd);
                let suffix = if is_sized { att::suffix(size) } else { "" };
                write!(self.f, "{intel}{suffix}")
            }
        }
    }

    fn operand(&mut self, operand: &Operand) -> fmt::Result {
        match *operand {
            Operand::None => Ok(()),
            Operand::Register(register) => write!(self.f, "{}", register_name(register)),
            Operand::Immediate(value) => write!(self.f, "${value}"),
            Operand::Immediate64(value) => write!(self.f, "${value}"),
            Operand::Address(target, addend) => write!(self.f, "${}", self.address(target, addend)),
            Operand::Memory(ref memory) => self.memory(memory),
            Operand::Branch(target) => write!(self.f, "{}", self.address(target, 0)),
        }
    }

    fn memory(&mut self, memory: &Memory) -> fmt::Result {
        if memory.segment != Register::None {
            write!(self.f, "{}:", register_name(memory.segment))?;
        }
        match memory.target {
            Some(target) => write!(self.f, "{}", self.address(target, memory.displacement))?,
            None if memory.displacement != 0 || memory.is_absolute() => {
                write!(self.f, "{}", memory.displacement)?
            }
            None => {}
        }
        let (base, index) = (register_name(memory.base), register_name(memory.index));
        if memory.is_absolute() {
            Ok(())
        } else if memory.index == Register::None {
            write!(self.f, "({base})")
        } else if memory.scale == 1 {
            write!(self.f, "({base},{index})")
        } else {
            write!(self.f, "({base},{index},{})", memory.scale)
        }
    }

    fn address(&self, target: Target, addend: i32) -> impl Display + use<'a> {
        let (symbols, section) = (&self.listing.unit.symbols, self.id);
        fmt::from_fn(move |f| {
            match target {
                Target::Symbol(symbol) => name(&symbols[symbol].name).fmt(f)?,
                Target::Label(target) => label(section, target).fmt(f)?,
            }
            if addend == 0 {
                Ok(())
            } else {
                write!(f, "{addend:+}")
            }
        })
    }
}

/// Prints nothing for `Register::None`.
fn register_name(register: Register) -> impl Display {
    fmt::from_fn(move |f| match register {
        Register::None => Ok(()),
        _ => write!(f, "%{}", att::register_name(register)),
    })
}

fn label(section: SectionId, label: Label) -> impl Display {
    fmt::from_fn(move |f| write!(f, ".L{}_{}", section.0, label.0))
}

/// The name of a symbol or a section, in quotes if it needs them.
fn name(name: &str) -> impl Display {
    let is_plain =
        name.bytes().next().is_some_and(att::starts_name) && name.bytes().all(att::continues_name);
    fmt::from_fn(move |f| {
        if is_plain {
            f.write_str(name)
        } else {
            string(name.as_bytes()).fmt(f)
        }
    })
}

fn string(bytes: &[u8]) -> impl Display {
    fmt::from_fn(move |f| {
        f.write_str("\"")?;
        for chunk in bytes.utf8_chunks() {
            for character in chunk.valid().chars() {
                match character {
                    '"' | '\\' => write!(f, "\\{character}")?,
                    '\n' => f.write_str("\\n")?,
                    _ if character.is_ascii_control() => write!(f, "\\{:03o}", character as u8)?,
                    _ => character.fmt(f)?,
                }
            }
            for byte in chunk.invalid() {
                write!(f, "\\{byte:03o}")?;
            }
        }
        f.write_str("\"")
    })
}
