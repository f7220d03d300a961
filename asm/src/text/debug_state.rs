//! What the debugging directives remember from one statement to the next.

use std::collections::BTreeMap;

use super::cursor::Location;
use super::fault::Fault;
use crate::encode::fragment::Position;
use crate::object::{FrameSections, FrameTraits, LineFiles};
use crate::{Error, Result, SectionId};

#[derive(Default)]
pub struct DebugState {
    pub directory: Vec<u8>,
    pub files: BTreeMap<u32, Vec<u8>>,
    /// `is_stmt 0` holds until `is_stmt 1`.
    pub is_between_statements: bool,
    /// Where the latest row is, and its *view number*: how many rows before it are there too.
    pub view: Option<((SectionId, Position), i64)>,
    pub frame: Option<OpenFrame>,
    pub frame_sections: FrameSections,
}

/// What is known between `.cfi_startproc` and `.cfi_endproc`.
pub struct OpenFrame {
    pub statement: Location,
    pub traits: FrameTraits,
    pub section: SectionId,
    pub cfa_offset: i32,
    /// The offsets that `.cfi_remember_state` has saved.
    pub remembered: Vec<i32>,
}

impl DebugState {
    /// Gives the files of the line table, if the text has one.
    pub fn finish(&mut self) -> Result<Option<LineFiles>, Fault> {
        if let Some(frame) = &self.frame {
            let error = Error("this `.cfi_startproc` has no `.cfi_endproc`".into());
            return Err(error.at(frame.statement));
        }
        let Some((&last, _)) = self.files.last_key_value() else {
            return Ok(None);
        };
        let primary = self.files.remove(&0);
        let mut names = Vec::new();
        for number in 1..=last {
            // DWARF numbers files by position, so a number that was skipped needs a stand-in.
            let name = self.files.remove(&number);
            names.push(name.unwrap_or_else(|| format!("<{number}>").into()));
        }
        Ok(Some(LineFiles {
            directory: std::mem::take(&mut self.directory),
            primary,
            names,
        }))
    }
}
