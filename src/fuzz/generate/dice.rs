//! The random choices of one program.

use std::hash::BuildHasher;
use std::ops::RangeInclusive;

use rustc_hash::FxBuildHasher;

/// What a program multiplies an option's weight by. Its taste picks one of these for each option.
const LIKINGS: [u32; 8] = [0, 0, 1, 1, 1, 1, 1, 4];

pub struct Dice {
    random: fastrand::Rng,
    /// Decides which options this program favours.
    taste: u64,
}

impl Dice {
    pub fn new(seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        Self {
            taste: random.u64(..),
            random,
        }
    }

    pub fn chance(&mut self, percent: u32) -> bool {
        self.random.u32(..100) < percent
    }

    pub fn within(&mut self, range: RangeInclusive<i128>) -> i128 {
        self.random.i128(range)
    }

    pub fn any<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.random.usize(..items.len())].clone()
    }

    /// Favours the last items, which were made most recently.
    pub fn recent<T: Clone>(&mut self, items: &[T]) -> Option<T> {
        let last = items.len().checked_sub(1)?;
        let earliest = if self.chance(50) {
            last.saturating_sub(1)
        } else {
            0
        };
        Some(items[self.random.usize(earliest..=last)].clone())
    }

    /// Chooses by weight, but each program does without some options and has a glut of others
    /// ("swarm testing"). A whole-program optimisation often needs the absence of something. The
    /// first option is always open.
    pub fn weighted<T: Copy>(&mut self, options: &[(u32, T)]) -> T {
        let weight_of = |position: usize| {
            let (weight, _) = options[position];
            if position == 0 {
                return weight;
            }
            let hash = FxBuildHasher.hash_one((self.taste, options.len(), position, weight));
            weight * LIKINGS[(hash % LIKINGS.len() as u64) as usize]
        };
        let liked: Vec<_> = (0..options.len())
            .map(|position| (weight_of(position), options[position].1))
            .collect();
        self.by_weight(&liked)
    }

    /// Chooses by weight alone.
    pub fn by_weight<T: Copy>(&mut self, options: &[(u32, T)]) -> T {
        let total: u32 = options.iter().map(|option| option.0).sum();
        let mut ticket = self.random.u32(..total);
        let mut winner = 0;
        while ticket >= options[winner].0 {
            ticket -= options[winner].0;
            winner += 1;
        }
        options[winner].1
    }

    /// A signed number of so many bits: mostly small, often at or beside a power of two, sometimes
    /// any.
    pub fn constant(&mut self, bits: u32) -> i128 {
        let magnitude = match self.random.u32(..10) {
            0..4 => self.within(0..=9),
            4 => self.within(10..=300),
            5 | 6 => (1 << self.random.u32(..bits)) + self.within(-1..=1),
            7 => (1 << self.any(&[31, 32.min(bits - 1), bits - 1])) + self.within(-2..=1),
            _ => i128::from(self.random.u64(..) >> (64 - bits)) >> self.any(&[0, 0, 7, bits / 2]),
        };
        let sign = if self.chance(25) { -1 } else { 1 };
        wrap(sign * magnitude, bits)
    }
}

/// Wraps to a signed number of so many bits.
pub fn wrap(number: i128, bits: u32) -> i128 {
    number << (128 - bits) >> (128 - bits)
}
