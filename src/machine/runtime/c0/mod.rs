//! C0's native libraries, a file for each. Unlike the other builtins they use the machine's heap,
//! which they reach through a [`Call`].

mod args;
mod conio;
mod file;
mod img;
mod parse;
mod png_file;
mod string;
mod support;
mod text;

use rustc_hash::FxHashMap;

use super::{MAX_PARAMETERS, Runtime, Stop};
use crate::library::{self, Library};
use crate::machine::failure::Failure;
use crate::machine::layout::Layout;
use crate::machine::state::State;
use crate::machine::value::{Address, Value};
use crate::source::Span;
use crate::tree::TypeId;

/// The largest object that an executable can allocate.
const MAX_OBJECT_BYTES: usize = 2040 << 20;

/// Those past the last parameter are zero.
pub type Arguments = [Value; MAX_PARAMETERS];

/// A void function gives [`Value::ZERO`].
type Outcome = Result<Value, Stop>;

pub type Native = fn(&mut Call, Arguments) -> Outcome;

pub fn implementation(function: &library::Function) -> Option<Native> {
    let by_name = match function.library {
        Library::Conio => conio::implementation,
        Library::String => string::implementation,
        Library::Parse => parse::implementation,
        Library::File => file::implementation,
        Library::Args => args::implementation,
        Library::Img => img::implementation,
        Library::C0Support => support::implementation,
        Library::L3 | Library::Prev | Library::Fpt | Library::Dub | Library::C => return None,
    };
    by_name(function.name)
}

/// What these libraries remember between calls.
#[derive(Default)]
pub struct Libraries {
    console: conio::Console,
    files: file::OpenFiles,
    options: FxHashMap<Vec<u8>, args::Destination>,
}

/// A call in progress. What it allocates goes on top of the slots, so a collection during the call
/// keeps it.
pub struct Call<'a, 'p, 'h> {
    pub state: &'a mut State<'p>,
    pub runtime: &'a mut Runtime<'h>,
    pub function: &'static library::Function,
    pub span: Span,
    /// The program's own locations that the call has written.
    pub stored: Vec<(Address, TypeId)>,
}

impl Call<'_, '_, '_> {
    fn string(&self, string: Value) -> &[u8] {
        self.state.heap.string(string)
    }

    fn new_string(&mut self, bytes: impl Into<Vec<u8>>) -> Outcome {
        let string = self.state.allocate_string(bytes.into());
        self.keep(string)
    }

    /// An array of ints, bools or chars, all zero.
    fn new_numbers(&mut self, count: usize) -> Outcome {
        self.new_array(&Layout::scalar(true), count)
    }

    /// An array of any values, all zero.
    fn new_values(&mut self, count: usize) -> Outcome {
        self.new_array(&Layout::scalar(false), count)
    }

    fn new_array(&mut self, element: &Layout, count: usize) -> Outcome {
        check_size(count.saturating_mul(size_of::<i32>()))?;
        let address = self.state.allocate(element, count as u64);
        self.keep(address.map(|address| Value::pointer(address, 0, count as i32)))
    }

    /// A pointer to a new object with these cells.
    fn new_object(&mut self, cells: &[Value]) -> Outcome {
        let object = self.new_values(cells.len())?.base;
        for (cell, &value) in (0..).zip(cells) {
            self.state.heap.store(object.plus(cell), value);
        }
        Ok(Value::location(object))
    }

    fn new_strings(&mut self, strings: &[impl AsRef<[u8]>]) -> Outcome {
        let array = self.new_values(strings.len())?;
        for (index, bytes) in (0..).zip(strings) {
            let string = self.new_string(bytes.as_ref())?;
            self.state.heap.store(array.base.plus(index), string);
        }
        Ok(array)
    }

    fn keep(&mut self, allocated: Option<Value>) -> Outcome {
        let value = allocated.ok_or(Failure::OutOfMemory)?;
        self.state.slots.push(value);
        Ok(value)
    }

    /// The run-time error `FUNCTION: message`.
    fn error(&self, message: impl AsRef<[u8]>) -> Stop {
        let parts = [self.function.name.as_bytes(), b": ", message.as_ref()];
        Failure::Library(parts.concat()).into()
    }

    /// As [`Call::error`], for a message with the program's own bytes in the middle.
    fn error_about(&self, before: &str, subject: &[u8], after: &str) -> Stop {
        self.error([before.as_bytes(), subject, after.as_bytes()].concat())
    }

    /// What a pointer points to. `noun` names it in the error for NULL.
    fn not_null(&self, pointer: Value, noun: &str) -> Result<Address, Stop> {
        if pointer.is_null() {
            return Err(self.error(format!("the {noun} is NULL")));
        }
        Ok(pointer.base)
    }
}

fn check_size(bytes: usize) -> Result<(), Failure> {
    if bytes > MAX_OBJECT_BYTES {
        return Err(Failure::OutOfMemory);
    }
    Ok(())
}

fn boolean(value: bool) -> Value {
    Value::number(value.into())
}
