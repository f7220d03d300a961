//! What sets one program apart: how it is built, and the one costly construct that it may have.

use super::{Dialect, Generator};
use crate::fuzz::plan::{Level, Oracle};

/// A bound in MiB on a program that makes `garbage::GARBAGE` bytes of garbage. The collector may
/// let 24 MiB of it gather, and less than 10 MiB is live.
const MAX_MEMORY: u64 = 80;

#[derive(Clone, Copy)]
enum Theme {
    Ordinary,
    LargeArrays,
    RunawayRecursion,
    DeepRecursion,
    Garbage,
    LongChain,
}

/// In a thousand programs. Each of the last four takes as long as 30 to 100 ordinary ones.
const THEMES: &[(u32, Theme)] = &[
    (906, Theme::Ordinary),
    (80, Theme::LargeArrays),
    (5, Theme::RunawayRecursion),
    (4, Theme::DeepRecursion),
    (3, Theme::Garbage),
    (2, Theme::LongChain),
];

impl Generator {
    pub(super) fn choose_theme(&mut self) {
        self.plan.calls_c = !self.is_c1 && self.dice.chance(12);
        self.plan.contracts = self.is_c1 && self.dice.chance(60);
        let stress_chance = match (self.plan.calls_c, self.is_c1) {
            (true, _) => 40,
            (_, true) => 20,
            _ => 10,
        };
        self.plan.stress = self.dice.chance(stress_chance);
        self.plan.debug = self.dice.chance(super::DEBUG_CHANCE);
        let mut split_chance = 12;
        match self.dice.by_weight(THEMES) {
            Theme::Ordinary => {}
            Theme::LargeArrays => {
                self.centrepiece = Some(Self::large_arrays);
                self.plan.stress = true;
            }
            Theme::RunawayRecursion => {
                self.plan.oracle = Oracle::Runaway;
                self.plan.stress = false;
                split_chance = 50;
            }
            Theme::DeepRecursion => {
                self.centrepiece = Some(Self::deep_recursion);
                self.plan.oracle = Oracle::Unoptimised;
                self.plan.stress = false;
                split_chance = 50;
            }
            Theme::Garbage => {
                self.centrepiece = Some(Self::garbage);
                self.plan.oracle = Oracle::Unoptimised;
                self.plan.max_memory = Some(MAX_MEMORY);
                self.plan.stress = false;
                // A debugger may show a dead variable, so its object may be kept.
                self.plan.debug = false;
                // The program cannot be shrunk, so it starts small.
                self.statements_left /= 4;
            }
            Theme::LongChain => {
                self.centrepiece = Some(Self::long_chain);
                self.plan.isolate = true;
            }
        }
        // The other languages have programs of one file.
        if (self.dialect == Dialect::L3 || self.is_c1) && self.dice.chance(split_chance) {
            self.split_over_files();
        }
    }

    fn split_over_files(&mut self) {
        let files = self.dice.any(&[2, 2, 3]);
        self.plan.files = Some(files);
        if self.dialect == Dialect::L3 && self.dice.chance(50) {
            for _ in 0..files {
                self.plan
                    .objects
                    .push(self.dice.any(&[Level::O0, Level::O2, Level::O2]));
            }
        }
    }

    /// Writes the costly construct, unless that is done.
    pub(super) fn write_centrepiece(&mut self) {
        if let Some(write) = self.centrepiece.take() {
            let slips = std::mem::take(&mut self.slips);
            write(self);
            self.slips = slips;
        }
    }
}
