//! Source files: their decoded text, places in them, and the diagnostics that point there.
//!
//! A [`Loader`] gives a file's bytes, `decode` makes text of them, and the source map, [`Source`], gives that text its
//! range of offsets. A [`Diagnostic`] is plain data about a [`Span`]; only `render` knows how one looks.

mod decode;
mod diagnostic;
mod loader;
mod map;
mod render;
mod span;

pub use diagnostic::{Diagnostic, Diagnostics, Help};
pub use loader::{Disk, Loader};
pub use map::{Source, SourceFile};
pub use render::{MessageFormat, Style};
pub use span::Span;
