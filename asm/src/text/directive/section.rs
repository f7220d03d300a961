//! The `.section` directive.

use object::elf;

use crate::text::assembler::Assembler;
use crate::text::fault::quoted;
use crate::text::sections::{section_type, usual_header};
use crate::{Result, fail};

fn section_flag(letter: u8) -> Result<elf::SectionFlags> {
    Ok(match letter {
        b'a' => elf::SHF_ALLOC,
        b'w' => elf::SHF_WRITE,
        b'x' => elf::SHF_EXECINSTR,
        b'T' => elf::SHF_TLS,
        b'R' => elf::SHF_GNU_RETAIN,
        b'e' => elf::SHF_EXCLUDE,
        // Merging equal constants is optional, and the writer marks the members of groups itself.
        b'M' | b'S' | b'G' => elf::SectionFlags(0),
        _ => fail!("unknown section flag {}", quoted(&[letter])),
    })
}

impl Assembler<'_> {
    /// section = name ["," flags ["," "@" type ["," entry size] ["," group ["," "comdat"]]]]
    pub(super) fn section(&mut self) -> Result<()> {
        let name = match self.cursor.peek() {
            Some(b'"') => self.cursor.quoted_name()?,
            _ => self.cursor.field().to_vec(),
        };
        if name.is_empty() {
            return self.cursor.unexpected("the name of a section");
        }
        let mut header = usual_header(String::from_utf8_lossy(&name).into_owned());
        let letters = if self.cursor.eat(b",") {
            self.cursor.string()?
        } else {
            Vec::new()
        };
        for &letter in &letters {
            header.flags |= section_flag(letter)?;
        }
        if self.cursor.eat(b",") {
            header.kind = section_type(&self.type_name()?)?;
        }
        if letters.contains(&b'M') {
            self.optional_constant::<u32>("the size of an entry")?;
        }
        if letters.contains(&b'G') {
            self.cursor.expect(b",")?;
            header.group = Some(self.symbol()?);
            self.cursor.expect(b",")?;
            self.cursor.expect(b"comdat")?;
        }
        self.sections.enter(header);
        Ok(())
    }
}
