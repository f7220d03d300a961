//! Points-to analysis of the whole program. It decides how values are represented, and which
//! accesses may alias.
//!
//! Every location belongs to a *cell*. There is one for each variable, each function's result and
//! each field of a record type, and one for the elements of each allocation. The analysis is
//! Steensgaard's ("Points-to Analysis in Almost Linear Time"): when a pointer flows from one cell
//! to another, the cells that the two point to are unified.
//!
//! ```text
//! a = alloc(9, int);  b = alloc(9, int);  c = alloc(9, int);  p = a;  p = b *+ 1;
//! ```
//!
//! Here the elements of `a` and `b` end up in one cell, and those of `c` in another. That gives:
//!
//! - **Alias classes.** Accesses to different cells never alias, so a store to `c[i]` leaves `a[j]`
//!   known.
//! - **Shapes.** An L3 pointer has a base, a size and an offset. Shapes spread one way along the
//!   same flows, so a pointer takes only the words that something stored in its cell can need:
//!   three for `p`, but two for `a`, `b` and `c`.
//! - **Sharing.** A cell that another file can reach must keep C's representation, and may hold
//!   values that this program could not make.
//!
//! `constraints` walks the functions that the roots reach, `graph` solves what it finds, and
//! `cells` is the result.
//!
//! Weaknesses: it ignores the order of statements and tells no calls apart, so a helper that is
//! given two arrays unifies them. All objects of one record type share their field cells.

mod cells;
mod constraints;
mod graph;

pub use cells::Cells;
pub use constraints::analyse;
pub use graph::{Cell, Shape};
