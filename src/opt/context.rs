//! What a pass over one function may know beyond that function.

use super::program::Summaries;
use crate::ssa::FuncId;

pub struct Context<'a> {
    /// The function that the pass is working on.
    pub id: FuncId,
    pub summaries: &'a Summaries,
    /// Whether a debugger may look at the variables.
    pub debug: bool,
}
