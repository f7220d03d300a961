//! What L3, C0 and TinyC, the languages with C's look, have in common.
//!
//! ```text
//! tokens --parser--> ast --checker--> tree
//! ```
//!
//! Each stage is generic over the language, which adds its own part through a trait: its nodes
//! through [`ast::Dialect`], its productions through [`parser::Grammar`], and its typing rules
//! through [`checker::Rules`]. The top level differs so much that each language has its own. Both
//! stages keep their state between calls, so several files can be read into one scope.
//!
//! No error causes another. The parser leaves an [`ast::Skipped`] in place of text that it cannot
//! read. A name in that text is *doubtful*: it may have been declared there, so it is not reported
//! as undeclared. The checker gives a wrong expression the *unknown* type, which fits everywhere.

pub mod ast;
pub mod checker;
pub mod parser;
