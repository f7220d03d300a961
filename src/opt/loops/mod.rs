//! The passes over loops, and the analyses that they share.
//!
//! `forest` finds the loops, `induction` their counters, and `writes` what they store. `guard`
//! builds the tests that go before a loop. `range_checks`, `predictive_commoning` and `narrowing`
//! are parts of `versioning`. `peeling` holds two passes, and the rest one each.

pub mod closed_form;
pub mod forest;
mod guard;
mod induction;
pub mod licm;
mod narrowing;
pub mod partial_unrolling;
pub mod peeling;
mod predictive_commoning;
mod range_checks;
pub mod rotation;
pub mod scalar_promotion;
pub mod state_machine;
pub mod strength_reduction;
pub mod unswitching;
pub mod vectorise;
pub mod versioning;
mod writes;
