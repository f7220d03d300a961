//! How much time, memory and output a supervised program may take.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use super::End;

#[derive(Clone, Copy)]
pub struct Limits {
    /// By the clock, so that a program that sleeps is stopped too.
    pub time: Duration,
    pub memory: Option<Memory>,
    /// Of stdout. With none, the program may write any amount, and only the end is kept.
    pub output: Option<usize>,
}

#[derive(Clone, Copy)]
pub enum Memory {
    /// The program is stopped once it and its children have this much resident. That suits any
    /// program, also one that reserves far more than it uses, as the JVM does.
    Watched(Size),
    /// The kernel also refuses it more. Our runtime notices that, and collects sooner.
    Capped(Size),
}

impl Memory {
    pub fn size(self) -> Size {
        let (Self::Watched(size) | Self::Capped(size)) = self;
        size
    }
}

impl Limits {
    /// For our own compiler. A bound that suits a small program must not keep it from being built.
    pub fn for_l3(self) -> Self {
        const MIN_MEMORY: Size = Size(1 << 30);
        Self {
            memory: self
                .memory
                .map(|memory| Memory::Watched(memory.size().max(MIN_MEMORY))),
            output: None,
            ..self
        }
    }
    /// How a program ended, with the limit that stopped it if one did.
    pub fn describe(&self, end: End) -> String {
        match (end, self.memory, self.output) {
            (End::TimedOut, ..) => {
                format!("{end} (the time limit is {} s)", self.time.as_secs_f64())
            }
            (End::OutOfMemory, Some(memory), _) => {
                format!("{end} (the memory limit is {})", memory.size())
            }
            (End::Flooded, _, Some(bytes)) => {
                format!("{end} (the output limit is {})", Size(bytes as u64))
            }
            _ => end.to_string(),
        }
    }
}

/// A number of bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Size(pub u64);

const UNITS: [(&str, u64); 3] = [("G", 1 << 30), ("M", 1 << 20), ("K", 1 << 10)];

impl FromStr for Size {
    type Err = &'static str;

    /// `64M`, `64MB` and `64 MiB` are the same, and a bare number counts bytes.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const ADVICE: &str = "it must be a size such as 256M or 1.5G";
        let text = text.to_ascii_uppercase();
        let number = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
        let unit = match text[number.len()..].split_at_checked(1) {
            None | Some(("B", "")) => 1,
            Some((letter, "" | "B" | "IB")) => {
                let known = UNITS.iter().find(|&&(name, _)| name == letter);
                known.ok_or(ADVICE)?.1
            }
            Some(_) => return Err(ADVICE),
        };
        let bytes = number.trim().parse::<f64>().map_err(|_| ADVICE)? * unit as f64;
        if !(0.0..i64::MAX as f64).contains(&bytes) {
            return Err(ADVICE);
        }
        Ok(Self(bytes as u64))
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for (name, unit) in UNITS {
            if self.0 >= unit && self.0.is_multiple_of(unit) {
                return write!(f, "{} {name}iB", self.0 / unit);
            }
        }
        write!(f, "{} bytes", self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::Size;

    #[test]
    fn a_size_is_read_in_any_usual_spelling() {
        for text in [
            "64M", "64m", "64MB", "64 MiB", "65536K", "67108864", "0.0625G",
        ] {
            assert_eq!(
                text.parse::<Size>().unwrap().to_string(),
                "64 MiB",
                "{text}"
            );
        }
        for text in ["", "M", "-1M", "64Q", "64MM", "1e30", "nan", "é"] {
            assert!(text.parse::<Size>().is_err(), "{text}");
        }
    }
}
