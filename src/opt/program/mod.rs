//! The passes and analyses that look at all functions together.

mod arguments;
mod call_graph;
mod inline;
mod localise;
mod summary;

pub use arguments::simplify_arguments;
pub use inline::inline;
pub use localise::localise_data;
pub use summary::{Effect, Summaries};
