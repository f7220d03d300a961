//! From the AT&T name of an instruction to iced's mnemonic, and to what else the name says.

use std::rc::Rc;
use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::string::{self, Family};
use super::x87;
use crate::encode::{form, vector};
use crate::text::fault::quoted;
use crate::{Condition, Mnemonic, Mode, Result, Size, att, fail};

/// Other names of conditions, each with the one that iced uses.
const CONDITIONS: [(&str, &str); 14] = [
    ("z", "e"),
    ("nz", "ne"),
    ("c", "b"),
    ("nae", "b"),
    ("nc", "ae"),
    ("nb", "ae"),
    ("na", "be"),
    ("nbe", "a"),
    ("pe", "p"),
    ("po", "np"),
    ("nge", "l"),
    ("nl", "ge"),
    ("ng", "le"),
    ("nle", "g"),
];
const X87_CONDITIONS: [(&str, &str); 4] = [("nae", "b"), ("ae", "nb"), ("na", "be"), ("a", "nbe")];

/// What `cmpltsd` and its kin spell out, in the order of the immediate. SSE has the first eight.
const FLOAT_PREDICATES: &str = "eq|eq_oq lt|lt_os le|le_os unord|unord_q neq|neq_uq nlt|nlt_us nle|nle_us ord|ord_q \
    eq_uq nge|nge_us ngt|ngt_us false|false_oq neq_oq ge|ge_os gt|gt_os true|true_uq eq_os lt_oq le_oq unord_s neq_us nlt_uq \
    nle_uq ord_s eq_us nge_uq ngt_uq false_os neq_os ge_oq gt_oq true_us";
const SSE_PREDICATES: &str = "eq lt le unord neq nlt nle ord";
const INTEGER_TYPES: &[&str] = &["ub", "uw", "ud", "uq", "b", "w", "d", "q"];
/// The halves that `pclmulqdq` multiplies are chosen by bits 0 and 4.
const HALVES: [(&str, i32); 4] = [
    ("lqlq", 0x00),
    ("hqlq", 0x01),
    ("lqhq", 0x10),
    ("hqhq", 0x11),
];

/// Each stem, with its predicates and the types that may follow them.
const COMPARISONS: [(&str, &str, &[&str]); 4] = [
    ("cmp", SSE_PREDICATES, &["ps", "pd", "ss", "sd"]),
    (
        "vcmp",
        FLOAT_PREDICATES,
        &["ps", "pd", "ph", "ss", "sd", "sh"],
    ),
    ("vpcmp", "eq lt le - neq nlt nle", INTEGER_TYPES),
    ("vpcom", "lt le gt ge eq neq false true", INTEGER_TYPES),
];

#[derive(Clone, Copy)]
pub struct Meaning {
    pub mnemonic: Mnemonic,
    pub size: Size,
    /// The second suffix of `movzbl` and its kin.
    pub destination: Option<Size>,
    /// A last operand that the name stands for.
    pub immediate: Option<i32>,
    /// 0, 1 or 2, for the suffixes `x`, `y` and `z`.
    pub vector_length: Option<u8>,
    /// For `ljmp` and `lcall`.
    pub is_far: bool,
    /// For `movabs`.
    pub is_wide: bool,
    /// For a string instruction, whose mnemonic may depend on its operands.
    pub string: Option<&'static Family>,
}

impl From<Mnemonic> for Meaning {
    fn from(mnemonic: Mnemonic) -> Self {
        Self {
            mnemonic,
            size: Size::Implied,
            destination: None,
            immediate: None,
            vector_length: None,
            is_far: false,
            is_wide: false,
            string: None,
        }
    }
}

impl Meaning {
    pub fn is_branch(&self) -> bool {
        form::forms_of(self.mnemonic)
            .iter()
            .any(form::Form::is_branch)
    }

    /// Whether any operands would make an instruction of it.
    pub fn exists_in(&self, mode: Mode) -> bool {
        let (mnemonic, size) = match self.string.and_then(|family| family.member(self.size)) {
            Some(member) => (member, Size::Implied),
            None => (self.mnemonic, self.size),
        };
        let needs_64_bits = self.is_wide || self.destination == Some(Size::Qword);
        let has_size =
            |form: &form::Form| size == Size::Implied || form.size == size as u8 || form.size == 0;
        let has_form = form::forms_of(mnemonic)
            .iter()
            .any(|form| form.modes[mode as usize] && form.is_far == self.is_far && has_size(form))
            || vector::form::forms_of(mnemonic)
                .iter()
                .any(|form| form.modes[mode as usize]);
        has_form && (mode == Mode::Bits64 || !needs_64_bits)
    }
}

/// The names that have been looked up so far.
#[derive(Default)]
pub struct Mnemonics(FxHashMap<String, Rc<[Meaning]>>);

impl Mnemonics {
    /// There is at least one, and the likeliest is first.
    pub fn meanings(&mut self, name: &str) -> Result<Rc<[Meaning]>> {
        if let Some(known) = self.0.get(name) {
            return Ok(known.clone());
        }
        let meanings: Rc<[Meaning]> = meanings(name).into();
        if meanings.is_empty() {
            fail!("unknown instruction {}", quoted(name.as_bytes()));
        }
        self.0.insert(name.into(), meanings.clone());
        Ok(meanings)
    }
}

/// A whole name comes before a shorter one with a suffix: `setb` is "set if below".
fn meanings(name: &str) -> Vec<Meaning> {
    let mut meanings = without_suffix(name);
    for &(suffix, size) in x87::suffixes(name).unwrap_or(&att::SUFFIXES) {
        let Some(stem) = name.strip_suffix(suffix) else {
            continue;
        };
        for meaning in without_suffix(stem) {
            if meaning.size == Size::Implied && takes_suffix(stem, &meaning) {
                meanings.push(Meaning { size, ..meaning });
            } else if size == Size::Byte && Condition::is_set(meaning.mnemonic) {
                // These have only one size, so their forms do not say which.
                meanings.push(meaning);
            }
        }
    }
    if name.starts_with("vcvt") || name.starts_with("vfpclass") {
        for (length, suffix) in (0..).zip(["x", "y", "z"]) {
            if let Some(meaning) = name.strip_suffix(suffix).and_then(intel) {
                meanings.push(Meaning {
                    vector_length: Some(length),
                    ..meaning
                });
            }
        }
    }
    // A string instruction knows its operands, which its Intel twin does not.
    meanings.sort_by_key(|meaning| meaning.string.is_none());
    meanings
}

/// As in GNU as, the instructions that have had several sizes since the 386 take a suffix, and of
/// the later ones only some. clang also writes one with `rdrand`, `rdfsbase` and their kin.
fn takes_suffix(stem: &str, meaning: &Meaning) -> bool {
    const LATER: &str = "adcx adox bswap cmpxchg8b cvtsd2si cvtsi2sd cvtsi2ss cvtss2si cvttsd2si cvttss2si movdiri movmskpd movmskps \
        movnti pextrw pinsrw pmovmskb ptwrite rdfsbase rdgsbase vmread vmwrite wrfsbase wrgsbase";
    const UNSUFFIXED: &str = "enqcmd enqcmds movdir64b umonitor";
    let is_in = |names: &str| names.split(' ').any(|name| name == stem);
    let forms = form::forms_of(meaning.mnemonic);
    let has_several_sizes = forms.iter().any(|form| form.size == Size::Word as u8)
        && (forms.len() > 1 || forms[0].slots[0].takes_memory());
    meaning.string.is_some()
        || forms.is_empty()
        || x87::suffixes(stem).is_some()
        || is_in(LATER)
        || (has_several_sizes && !is_in(UNSUFFIXED))
}

fn without_suffix(name: &str) -> Vec<Meaning> {
    let renamed = att::RENAMED.iter().filter(|entry| entry.0 == name);
    let mut meanings: Vec<Meaning> = renamed.map(|entry| entry.1.into()).collect();
    if meanings.is_empty() {
        meanings.extend(intel(name));
    }
    if let Some(family) = string::FAMILIES.iter().find(|family| family.stem == name) {
        meanings.push(Meaning {
            string: Some(family),
            ..family.members[0].into()
        });
    }
    match name {
        "movabs" => meanings.push(Meaning {
            is_wide: true,
            ..Mnemonic::Mov.into()
        }),
        "ljmp" => meanings.push(Meaning {
            is_far: true,
            ..Mnemonic::Jmp.into()
        }),
        "lcall" => meanings.push(Meaning {
            is_far: true,
            ..Mnemonic::Call.into()
        }),
        "movz" => meanings.push(Mnemonic::Movzx.into()),
        "movs" => meanings.push(Mnemonic::Movsx.into()),
        _ => {}
    }
    meanings.extend(
        [
            with_other_condition,
            comparison,
            carryless_product,
            extension,
        ]
        .into_iter()
        .filter_map(|derive| derive(name)),
    );
    meanings
}

fn intel(name: &str) -> Option<Meaning> {
    static MNEMONICS: LazyLock<FxHashMap<&str, Mnemonic>> =
        LazyLock::new(|| form::mnemonics().collect());
    MNEMONICS.get(name).map(|&mnemonic| mnemonic.into())
}

/// `jz` for `je`, and so on.
fn with_other_condition(name: &str) -> Option<Meaning> {
    let stems: [(_, &[_], _); 6] = [
        ("j", &CONDITIONS, ""),
        ("set", &CONDITIONS, ""),
        ("cmov", &CONDITIONS, ""),
        ("loop", &CONDITIONS, ""),
        ("fcmov", &X87_CONDITIONS, ""),
        ("cmp", &CONDITIONS, "xadd"),
    ];
    stems.into_iter().find_map(|(stem, conditions, ending)| {
        let written = name.strip_prefix(stem)?.strip_suffix(ending)?;
        conditions.iter().find_map(|&(other, usual)| {
            let twin = if written == other {
                usual
            } else if written == usual {
                other
            } else {
                return None;
            };
            intel(&format!("{stem}{twin}{ending}"))
        })
    })
}

/// `cmpltsd` for `cmpsd $1`, and so on.
fn comparison(name: &str) -> Option<Meaning> {
    for (stem, predicates, types) in COMPARISONS {
        for kind in types {
            let Some(written) = name
                .strip_prefix(stem)
                .and_then(|rest| rest.strip_suffix(kind))
            else {
                continue;
            };
            if let Some(position) = predicates
                .split(' ')
                .position(|names| names.split('|').any(|name| name == written))
            {
                return Some(Meaning {
                    immediate: Some(position as i32),
                    ..intel(&format!("{stem}{kind}"))?
                });
            }
        }
    }
    None
}

/// `pclmullqhqdq` for `pclmulqdq $0x10`, and so on.
fn carryless_product(name: &str) -> Option<Meaning> {
    let (prefix, rest) = name.split_once("pclmul")?;
    let &(_, immediate) = HALVES
        .iter()
        .find(|entry| rest.strip_suffix("dq") == Some(entry.0))?;
    Some(Meaning {
        immediate: Some(immediate),
        ..intel(&format!("{prefix}pclmulqdq"))?
    })
}

/// `movzbl` for `movzx` from a byte to 32 bits, and so on.
fn extension(name: &str) -> Option<Meaning> {
    let (stem, suffixes) = name.split_at_checked("movz".len())?;
    let mnemonic = match (stem, suffixes) {
        ("movs", "lq") => Mnemonic::Movsxd,
        ("movs", "bw" | "bl" | "bq" | "wl" | "wq") => Mnemonic::Movsx,
        ("movz", "bw" | "bl" | "bq" | "wl" | "wq") => Mnemonic::Movzx,
        _ => return None,
    };
    let size = |suffix| {
        att::SUFFIXES
            .iter()
            .find(|entry| entry.0 == suffix)
            .map(|entry| entry.1)
    };
    Some(Meaning {
        size: size(&suffixes[..1])?,
        destination: size(&suffixes[1..]),
        ..mnemonic.into()
    })
}
