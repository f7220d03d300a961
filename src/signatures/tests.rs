use super::section::{self, Unreadable};
use super::{Signatures, Unit, mismatches};
use crate::front;
use crate::source::Source;

const LIST: &str = "struct node { value : int; next : node*; };
void print_space() foreign
int length(list : node*) { print_space(); return length(list->next); }";

/// Stored objects hold this text, so it may not change.
const LIST_ENTRIES: [&str; 10] = [
    "l3-signatures 1",
    "type void",
    "type fat 3",
    "type int",
    "type record:node 2 1",
    "file a list.l3",
    "import print_space 2 0",
    "unusable nothing is passed for `n`",
    "export length 3 2 list:1",
    "calls 0 1",
];

fn signatures(text: &str) -> Signatures {
    let source = Source::new("a list.l3".into(), text.into());
    let analysis = front::analyse(&source, &front::Options::default()).unwrap();
    Signatures::of(&analysis.program.unwrap(), &source)
}

fn section_of(entries: &[&str]) -> Vec<u8> {
    (entries.join("\0") + "\0").into_bytes()
}

/// For each mismatch, its symbol and the record in which it lies.
fn differences(all: Vec<Signatures>) -> Vec<String> {
    let unit = |signatures| Unit {
        input: 0,
        name: String::new(),
        signatures,
    };
    let units: Vec<_> = all.into_iter().map(unit).collect();
    let mut found = Vec::new();
    for mismatch in mismatches(&units, 20, |_, _| true) {
        found.push(format!(
            "{} in {}",
            mismatch.declared.spelling(),
            mismatch.record.unwrap_or("-")
        ));
    }
    found
}

#[test]
fn the_section_is_as_documented_and_may_be_joined_to_another() {
    assert_eq!(signatures(LIST).entries(), LIST_ENTRIES);
    let joined = section_of(&LIST_ENTRIES).repeat(2);
    assert_eq!(
        section::read(&joined),
        Ok(vec![signatures(LIST), signatures(LIST)])
    );
}

#[test]
fn a_bad_section_is_refused() {
    assert_eq!(
        section::read(&section_of(&["l3-signatures 2", "?"])),
        Err(Unreadable::Newer)
    );
    for entry in [
        "type fat",
        "type fat 1",
        "type int 0",
        "export f 1 0",
        "calls 0",
        "what",
    ] {
        let section = section_of(&["l3-signatures 1", entry]);
        assert_eq!(section::read(&section), Err(Unreadable::Damaged), "{entry}");
    }
}

#[test]
fn no_changed_byte_causes_a_panic() {
    let caller = "int length(n : int) foreign";
    let section = section_of(&LIST_ENTRIES);
    let mut readable = 0;
    for position in 0..section.len() {
        for byte in *b"\0 :0139x\xff" {
            let mut damaged = section.clone();
            damaged[position] = byte;
            if let Ok(mut all) = section::read(&damaged) {
                readable += 1;
                all.push(signatures(caller));
                assert!(differences(all).len() <= 1);
            }
        }
    }
    assert!(readable > 0);
}

#[test]
fn recursive_types_compare_by_structure() {
    let against_list = |caller: &str| differences(vec![signatures(caller), signatures(LIST)]);
    let unrolled = "struct a { v : int; n : a*; }; struct b { w : int; m : a*; };
        int length(l : b*) foreign";
    assert_eq!(against_list(unrolled), [""; 0]);
    assert_eq!(
        against_list(&unrolled.replace("v : int", "v : bool")),
        ["int length(l : b*) in a"]
    );
    assert_eq!(against_list("int length() foreign"), ["int length() in -"]);
}

#[test]
fn a_mismatch_is_found_again_in_the_next_function() {
    let caller = "struct s { v : bool; }; void f(a : s) foreign void g(a : s) foreign";
    let callee = "struct s { v : int; }; void f(a : s) {} void g(a : s) {}";
    assert_eq!(
        differences(vec![signatures(caller), signatures(callee)]),
        ["void f(a : s) in s", "void g(a : s) in s"]
    );
}

#[test]
fn a_type_of_exponential_size_stays_small() {
    const LEVELS: usize = 200;
    let mut structs = "struct s0 { v : int; };".to_owned();
    for level in 1..LEVELS {
        structs += &format!("struct s{level} {{ a : s{0}*; b : s{0}*; }};", level - 1);
    }
    let heading = format!("{structs} void f(a : s{}*)", LEVELS - 1);
    let caller = signatures(&format!("{heading} foreign"));
    assert_eq!(caller.types.len(), 2 * LEVELS + 2);
    assert_eq!(
        differences(vec![caller, signatures(&format!("{heading} {{}}"))]),
        [""; 0]
    );
}
