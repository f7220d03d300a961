//! What `l3 test` and `l3 fuzz` share: running many jobs at once, running a program under limits,
//! and quoting it.

mod capture;
mod excerpt;
mod jobs;

pub use capture::{Captured, End, capture};
pub use excerpt::{diff, last_lines, printable};
pub use jobs::{default_jobs, in_parallel};
