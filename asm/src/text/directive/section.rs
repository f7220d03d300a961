//! The `.section` directive.

use object::elf;

use crate::text::assembler::Assembler;
use crate::text::fault::quoted;
use crate::text::sections::{SHF_X86_64_LARGE, section_type, usual_header};
use crate::text::symbols::Mention;
use crate::{Result, fail};

fn section_flag(letter: u8) -> Result<elf::SectionFlags> {
    Ok(match letter {
        b'a' => elf::SHF_ALLOC,
        b'w' => elf::SHF_WRITE,
        b'x' => elf::SHF_EXECINSTR,
        b'T' => elf::SHF_TLS,
        b'R' => elf::SHF_GNU_RETAIN,
        b'l' => SHF_X86_64_LARGE,
        b'e' => elf::SHF_EXCLUDE,
        // Merging equal constants is optional, and so is keeping a section in the order of another.
        // The writer marks the members of groups itself.
        b'M' | b'S' | b'o' | b'G' | b'?' => elf::SectionFlags(0),
        _ => fail!("unknown section flag {}", quoted(&[letter])),
    })
}

impl Assembler<'_> {
    /// section = name ["," flags ["," "@" type ["," entry size] ["," linked symbol]
    ///     ["," group ["," "comdat"]] ["," "unique" "," number]]]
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
            header.kind = self.section_type()?;
        }
        if letters.contains(&b'M') {
            self.optional_constant::<u32>("the size of an entry")?;
        }
        // Older assemblers want the linked symbol after the group.
        let is_group_first = letters.contains(&b'G') && self.is_at_group();
        if letters.contains(&b'o') && !is_group_first {
            self.skip_linked_symbol()?;
        }
        if letters.contains(&b'G') {
            self.cursor.expect(b",")?;
            let signature = self.cursor.name("the name of a group")?;
            let mut ahead = self.cursor;
            // A group that is not COMDAT would only keep its members from being collected one by
            // one.
            if ahead.eat(b",") && ahead.word() == b"comdat" {
                self.cursor = ahead;
                header.group = Some(self.symbols.mentioned(signature, Mention::Signature));
            }
        } else if letters.contains(&b'?') {
            header.group = self.sections.header().group;
        }
        if letters.contains(&b'o') && is_group_first {
            self.skip_linked_symbol()?;
        }
        let mut unique = None;
        if self.cursor.eat(b",") {
            self.cursor.expect(b"unique")?;
            self.cursor.expect(b",")?;
            unique = Some(self.constant("a section's number")?);
        }
        let flags = header.flags;
        self.sections.enter(header, unique);
        if !letters.is_empty() && !self.sections.header().flags.contains(flags) {
            self.tolerate(format!(
                "the section {} keeps the flags that it had first",
                quoted(&name)
            ));
        }
        Ok(())
    }

    /// type = "@" number | type name
    fn section_type(&mut self) -> Result<elf::SectionType> {
        let mut ahead = self.cursor;
        if ahead.eat(b"@") && ahead.peek().is_some_and(|byte| byte.is_ascii_digit()) {
            self.cursor = ahead;
            let kind = elf::SectionType(self.constant("a section type")?);
            if kind.0 < elf::SHT_LOOS {
                fail!("give a standard section type by its name, such as `@progbits`");
            }
            return Ok(kind);
        }
        section_type(&self.type_name()?)
    }

    fn is_at_group(&self) -> bool {
        let mut ahead = self.cursor;
        ahead.eat(b",") && !ahead.token().is_empty() && ahead.eat(b",") && ahead.word() == b"comdat"
    }

    fn skip_linked_symbol(&mut self) -> Result<()> {
        self.cursor.expect(b",")?;
        self.cursor.token();
        Ok(())
    }
}
