//! The passes and analyses that need the whole module.

pub mod arguments;
mod call_graph;
mod escape_analysis;
pub mod evaluate;
pub mod inline;
pub mod localise;
pub mod memoise;
pub mod pointer_facts;
mod summary;
pub mod tail_recursion;

pub use call_graph::calls_in;
pub use escape_analysis::address_uses;
pub use summary::{Effect, Summaries};
