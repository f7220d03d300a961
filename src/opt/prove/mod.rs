//! Range analysis: removes the checks and branches that ranges and orderings decide, and picks
//! cheaper arithmetic where they allow it.
//!
//! One walk down the dominator tree (`walk`) gathers `facts` from branches, passed checks and
//! definitions. A fact is a `range` of one value, or an ordering `a <= b + c` of two, as in ABCD
//! (Bodík, Gupta and Sarkar, 2000). An SSA value never changes, so a fact holds in all the code
//! that its source dominates.
//!
//! Loop variables are handled by induction. The walk assumes at the header that a variable never
//! falls, never rises or is never negative, and tests that on the back edge. If any hypothesis
//! fails, all that the walk found is thrown away, and it is repeated without that one. Only a walk
//! whose hypotheses all hold gets to `rewrite` the function.
//!
//! ```text
//! for (i = 0; i < length(a); i++) a[i]
//!     assume 0 <= i;  the branch gives i < length(a), so the check passes;
//!     so i + 1 does not wrap, and 0 <= i + 1 as assumed
//! ```
//!
//! Weaknesses: where paths join, only ranges survive. A sum of two unknowns is bounded only by way
//! of a difference, and a product not at all. Those are left to `versioning`.

mod facts;
mod range;
mod rewrite;
mod walk;

use super::loops::forest::canonicalise;
use crate::ssa::Function;

pub fn run(function: &mut Function) -> bool {
    let cfg = canonicalise(function);
    let order = cfg.preorder();
    let rewrites = walk::find_rewrites(function, &cfg, &order);
    let changed = !rewrites.is_empty();
    rewrites.apply(function, &order);
    changed
}
