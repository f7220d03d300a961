//! Programs that make far more garbage than their bound on memory allows them to keep.
//!
//! They hold ints that look like addresses, which must not keep anything alive, and variables that
//! are dead.

use super::tables::Table;
use super::{Generator, Number, Type};

/// In bytes, as are the next three.
const GARBAGE: i128 = 128 << 20;
const LIST_SIZE: i128 = 1 << 20;
const ARRAY_SIZE: i128 = 8 << 20;
const PAGE_SIZE: i128 = 4 << 10;

/// How many hash values a node has, or an entry of a table.
const KEYS: usize = 3;

/// So many entries have a hash value for every few pages of the address space.
const ENTRIES: i128 = 50_000;

impl Generator {
    pub(super) fn garbage(&mut self) {
        match self.dice.within(0..=4) {
            0 | 2 if self.is_c1 => self.short_lived_strings(),
            0 | 1 => self.short_lived_lists(true),
            2 | 3 => self.lists_beside_hashes(),
            _ => self.dead_variables(),
        }
    }

    fn int_size(&self) -> i128 {
        i128::from(self.dialect.bits() / 8)
    }

    /// Steps a linear congruential generator, and stores its value.
    fn store_hash(&mut self, place: &str) {
        self.assign("h", "((h * 1664525) + 1013904223)");
        self.assign(place, "h");
    }

    /// A record of ints with a link among them. Gives it, the link's position, and those of `KEYS`
    /// of the ints.
    fn linked_record(&mut self, ints: usize) -> (usize, usize, Vec<usize>) {
        let link = self.dice.any(&[0, 1, ints]);
        let mut fields = vec![Type::Int; ints];
        fields.insert(link, Type::Link(self.records.len()));
        let keys = (0..=KEYS)
            .filter(|&position| position != link)
            .take(KEYS)
            .collect();
        (self.add_record(fields), link, keys)
    }

    /// Builds one list after another, and walks each once.
    fn short_lived_lists(&mut self, holds_hashes: bool) {
        let ints = self.dice.any(&[14, 22, 30]);
        let (record, link, keys) = self.linked_record(ints);
        let ty = Type::Link(record);
        let dialect = self.dialect;
        let field = |node: &str, position| dialect.field(&dialect.deref(node), position);
        let nodes = LIST_SIZE / (ints as i128 * self.int_size());
        self.repeat(GARBAGE / LIST_SIZE, |g| {
            let list = g.temporary(&ty, &g.null(&ty));
            g.repeat(nodes, |g| {
                let node = g.temporary(&ty, &g.allocate(&Type::Record(record)));
                if holds_hashes {
                    for &key in &keys {
                        g.store_hash(&field(&node, key));
                    }
                }
                g.assign(&field(&node, link), &list);
                g.assign(&list, &node);
            });
            g.line(dialect.open_while(&g.is_not_null(&list, &ty), ""));
            g.block(|g| {
                g.fold(&field(&list, keys[0]));
                g.assign(&list, &field(&list, link));
            });
            g.line(dialect.close());
        });
    }

    /// Makes one long string after another, of bytes that look like addresses.
    fn short_lived_strings(&mut self) {
        const DOUBLINGS: i128 = 12;
        let seed = "é ab\\n€AZ~ 012";
        let long = self.temporary(&Type::String, &format!("\"{seed}\""));
        self.repeat(DOUBLINGS, |g| {
            g.assign(&long, &format!("string_join({long}, {long})"))
        });
        self.repeat(GARBAGE / ((seed.len() as i128) << DOUBLINGS), |g| {
            let joined = format!("string_join({long}, string_fromint(h))");
            let joined = g.temporary(&Type::String, &joined);
            g.fold(&format!("hash(clip({joined}))"));
        });
    }

    /// The hash values are in a table that outlives the lists. In PREV it may be static data.
    fn lists_beside_hashes(&mut self) {
        let (record, _, keys) = self.linked_record(KEYS);
        let table = self.any_table(&Type::Record(record), ENTRIES);
        let key_of = |g: &Self, table: &Table, position: &Number, key| {
            g.dialect.field(&g.entry(table, position, 0), key)
        };
        self.count_to(ENTRIES, |g, position| {
            for &key in &keys {
                g.store_hash(&key_of(g, &table, position, key));
            }
        });
        self.short_lived_lists(false);
        self.count_to(ENTRIES, |g, position| {
            for &key in &keys {
                g.fold(&key_of(g, &table, position, key));
            }
        });
    }

    /// Each of many variables holds a large array, and is dead before the next is set.
    fn dead_variables(&mut self) {
        let name = self.name("f");
        let length = ARRAY_SIZE / self.int_size();
        let stride = self.literal(PAGE_SIZE / self.int_size());
        self.define_private(&name, &["x"], |g| {
            g.start_checksum();
            for _ in 0..GARBAGE / ARRAY_SIZE {
                let table = g.table(&Type::Int, length);
                // Only a page that is written counts as resident.
                g.count_to(ARRAY_SIZE / PAGE_SIZE, |g, page| {
                    let entry = g.entry(&table, &g.binary(page, "*", &stride), 0);
                    g.assign(&entry, &page.text);
                });
                let entry = g.any_entry(&table);
                g.fold(&entry);
            }
            Some("h".into())
        });
        self.body.cost += (GARBAGE / PAGE_SIZE) as u64;
        self.fold(&format!("{name}(h)"));
    }
}
