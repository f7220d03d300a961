//! The link crate.
