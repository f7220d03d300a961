//! `<file>`: reading text files. A `file_t` points to a number, which is in [`OpenFiles`] until the
//! file is closed.

use std::io::{self, BufRead, Read};

use rustc_hash::FxHashMap;

use super::text::{Decoder, Line};
use super::{Arguments, Call, Native, Outcome, boolean};
use crate::machine::runtime::Stop;
use crate::machine::value::Value;

#[derive(Default)]
pub struct OpenFiles {
    by_number: FxHashMap<i64, OpenFile>,
    opened: i64,
}

struct OpenFile {
    bytes: io::Bytes<Box<dyn BufRead>>,
    decoder: Decoder,
}

impl OpenFile {
    fn is_at_end(&mut self) -> io::Result<bool> {
        self.decoder
            .is_at_end(&mut || self.bytes.next().transpose())
    }

    /// `None` at the end of the file.
    fn line(&mut self) -> Result<Option<Line>, Stop> {
        if self.is_at_end()? {
            return Ok(None);
        }
        self.decoder
            .line(&mut || self.bytes.next().transpose())
            .map(Some)
    }
}

pub fn implementation(name: &str) -> Option<Native> {
    Some(match name {
        "file_read" => read,
        "file_closed" => |call, [f, ..]| Ok(boolean(open_file(call, f)?.is_none())),
        "file_close" => close,
        "file_eof" => |call, [f, ..]| match open_file(call, f)?.map(OpenFile::is_at_end) {
            None => Ok(boolean(true)),
            Some(Ok(is_at_end)) => Ok(boolean(is_at_end)),
            Some(Err(_)) => Err(unreadable(call)),
        },
        "file_readline" => readline,
        _ => return None,
    })
}

fn read(call: &mut Call, [path, ..]: Arguments) -> Outcome {
    let Ok(reader) = call.runtime.host.open(call.state.heap.string(path)) else {
        return Ok(Value::ZERO);
    };
    let mut file = OpenFile {
        bytes: reader.bytes(),
        decoder: Decoder::default(),
    };
    // A folder opens, and fails only when it is read.
    if file.is_at_end().is_err() {
        return Ok(Value::ZERO);
    }
    let files = &mut call.runtime.c0.files;
    files.opened += 1;
    let number = files.opened;
    files.by_number.insert(number, file);
    call.new_object(&[Value::number(number)])
}

fn close(call: &mut Call, [handle, ..]: Arguments) -> Outcome {
    let number = number(call, handle)?;
    match call.runtime.c0.files.by_number.remove(&number) {
        Some(_) => Ok(Value::ZERO),
        None => Err(closed(call)),
    }
}

fn readline(call: &mut Call, [handle, ..]: Arguments) -> Outcome {
    let Some(file) = open_file(call, handle)? else {
        return Err(closed(call));
    };
    match file.line() {
        Ok(Some(line)) => call.new_string(line.bytes),
        Ok(None) => Err(call.error("the file has no more lines")),
        Err(Stop::Io(_)) => Err(unreadable(call)),
        Err(other) => Err(other),
    }
}

fn number(call: &Call, handle: Value) -> Result<i64, Stop> {
    Ok(call.state.heap.load(call.not_null(handle, "file")?).bits)
}

/// `None` if the file has been closed.
fn open_file<'a>(call: &'a mut Call, handle: Value) -> Result<Option<&'a mut OpenFile>, Stop> {
    let number = number(call, handle)?;
    Ok(call.runtime.c0.files.by_number.get_mut(&number))
}

fn closed(call: &Call) -> Stop {
    call.error("the file is closed")
}

fn unreadable(call: &Call) -> Stop {
    call.error("cannot read the file")
}
