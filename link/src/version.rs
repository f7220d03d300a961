//! Versioned names, which `.symver` makes. `f@V1` is one version of `f`, and only a reference to
//! `f@V1` means it. `f@@V2` is the default version, which defines both `f@V2` and `f`.

pub struct Versioned<'a> {
    pub base: &'a [u8],
    pub version: &'a [u8],
    pub is_default: bool,
}

impl<'a> Versioned<'a> {
    /// `None` for a name that has no version.
    pub fn parse(name: &'a [u8]) -> Option<Self> {
        let (base, suffix) = name.split_at(name.iter().position(|&byte| byte == b'@')?);
        let default = suffix.strip_prefix(b"@@");
        Some(Self {
            base,
            version: default.unwrap_or(&suffix[1..]),
            is_default: default.is_some(),
        })
    }

    /// The name that this version would have as the default.
    pub fn as_default(&self) -> Vec<u8> {
        [self.base, b"@@", self.version].concat()
    }
}

/// For the default version of a name, the name alone.
pub fn default_of(name: &[u8]) -> Option<&[u8]> {
    let versioned = Versioned::parse(name)?;
    versioned.is_default.then_some(versioned.base)
}
