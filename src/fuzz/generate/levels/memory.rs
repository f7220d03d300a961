//! L4's memory, as people write it: with `->`, bare `*`, and an index that has an effect. `typed`
//! has far more shapes of data, but spells each access in one way.
//!
//! `main` makes a fixed set of objects, and any of their cells can stand where a variable can.

use super::{Generator, Type};

/// Fields of both sizes, so that padding matters. `next` changes a cell and gives an index.
const DEFINITIONS: &str = "\
struct inner { bool flag; int n; };
struct outer { int n; struct outer* link; struct inner part; int[] items; bool flag; };
typedef struct outer* handle;
int next(int* cell) { *cell += 1; return (*cell & 1); }";

const OBJECTS: [&str; 7] = [
    "int* cell = alloc(int);",
    "handle one = alloc(struct outer);",
    "struct inner[] parts = alloc_array(struct inner, 3);",
    "int[][] rows = alloc_array(int[], 2);",
    "one->link = one;",
    "one->items = alloc_array(int, 2);",
    "rows[1] = one->items;",
];

const PLACES: [(&str, Type); 12] = [
    ("(*cell)", Type::Int),
    ("one->n", Type::Int),
    ("one->link->link->n", Type::Int),
    ("(*one).part.n", Type::Int),
    ("one->items[0]", Type::Int),
    ("one->items[next(cell)]", Type::Int),
    ("rows[1][1]", Type::Int),
    ("parts[2].n", Type::Int),
    ("parts[next(cell)].n", Type::Int),
    ("one->flag", Type::Bool),
    ("one->part.flag", Type::Bool),
    ("parts[1].flag", Type::Bool),
];

/// Each fails, or nearly does. Where it has two faults, the order of evaluation says which comes
/// first.
const SLIPS: [&str; 14] = [
    "int* none = NULL; *none = 1 / 0;",
    "int* none = NULL; *none += 1;",
    "int* none = NULL; *none;",
    "handle none = NULL; none->n = 1 / 0;",
    "one->link = NULL; h += one->link->part.n;",
    "one->items[2] = 1 / 0;",
    "h += one->items[-1];",
    "h += parts[3].n;",
    "h += parts[0x40000000].n;",
    "h += rows[0][0];",
    "alloc_array(int, -1);",
    "h += alloc_array(int, 0)[0];",
    "h += (alloc_array(int, 0) == alloc_array(int, 0) ? 1 : 2);",
    "*cell += next(cell); h += *cell * *cell;",
];

impl Generator {
    pub(super) fn make_objects(&mut self) {
        self.items.push(DEFINITIONS.into());
        for line in OBJECTS {
            self.line(line.into());
        }
        for (place, ty) in PLACES {
            if self.dice.chance(60) {
                self.admit(place, ty, true);
            }
        }
    }

    pub(super) fn memory_slip(&mut self) {
        let line = self.dice.any(&SLIPS);
        self.line(line.into());
    }
}
