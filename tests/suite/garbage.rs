//! Garbage is really freed, whatever integers look like pointers and whichever variables are dead,
//! and pages that a program does not write cost nothing.

use crate::support::{Folder, have};

/// Runs the program at each level, and requires its output and that it stays under `mebibytes`.
#[track_caller]
fn assert_fits(name: &str, program: &str, expected: &str, mebibytes: u32) {
    if !have(&["/usr/bin/time"]) {
        return;
    }
    let folder = Folder::with(&[(name, program)]);
    for level in ["-O0", "-O2"] {
        folder
            .l3(&["build", "-w", "--verify", level, name, "-o", "a"])
            .succeeds();
        let finished = folder.run("/usr/bin/time", &["--format", "%M", "./a"]);
        let peak: u32 = finished.stderr.trim().parse().expect(&finished.stderr);
        assert_eq!(finished.succeeds(), expected);
        assert!(peak < mebibytes << 10, "{level} took {peak} KiB");
    }
}

#[test]
fn hash_values_in_nodes_keep_nothing_alive() {
    let program = "
        struct node { int key; struct node* next; };
        int main() {
            int hash = 1;
            int count = 0;
            for (int round = 0; round < 200; round++) {
                struct node* list = NULL;
                for (int i = 0; i < 100000; i++) {
                    struct node* first = alloc(struct node);
                    hash = hash * 1664525 + 1013904223;
                    first->key = hash;
                    first->next = list;
                    list = first;
                }
                for (; list != NULL; list = list->next) count++;
            }
            return count;
        }";
    assert_fits("a.c0", program, "20000000\n", 60);
}

/// Each table would keep the one before, through hash values that fall inside it.
#[test]
fn hash_values_in_arrays_of_records_keep_nothing_alive() {
    let program = "
        void print_int(i : int) foreign
        struct entry { key : int; value : int*; };
        void main() {
            var table : entry*;
            var round, i, hash, sum : int;
            for (round = 0; round < 100; round += 1) {
                table = alloc(200000, entry);
                for (i = 0; i < size(table); i += 1) {
                    hash = hash * 1664525 + 1013904223;
                    table[i].key = hash;
                    if (i % 100 == 0) { table[i].value = alloc(2, int); table[i].value[1] = 1; }
                }
                for (i = 0; i < size(table); i += 100) sum += table[i].value[1];
            }
            print_int(sum);
        }";
    assert_fits("a.l3", program, "200000", 80);
}

#[test]
fn hash_values_in_static_data_keep_nothing_alive() {
    let program = "
        { i = 0; while i < 8000 do mix(i); i = i + 1 end;
          i = 0;
          while i < 400 do block = new arr[131072] int; fill(); i = i + 1 end;
          printint(i) : 0
        where var keys : arr[8000] int; var block : ptr arr[131072] int; var i : int;
          fun mix(n : int) : void = { keys[n] = 4294967296 - n * 100000 : none };
          fun fill() : void =
              { while j < 256 do (@block)[j * 512] = keys[j]; j = j + 1 end : none where var j : int };
          fun printint(i : int) : void }";
    assert_fits("a.prev", program, "400", 80);
}

#[test]
fn a_dead_variable_keeps_nothing_alive() {
    let program = "
        int[] filled(int n) {
            int[] a = alloc_array(int, n);
            for (int i = 0; i < n; i += 1000) a[i] = 1;
            return a;
        }
        int main() {
            int sum = 0;
            int[] first;
            int[] second;
            for (int round = 0; round < 3; round++) {
                first = filled(25000000);
                sum += first[1000];
                second = filled(25000000);
                sum += second[2000];
            }
            return sum;
        }";
    assert_fits("a.c0", program, "6\n", 150);
}

/// `make` has a word of padding where `first` had its parameter.
#[test]
fn a_finished_call_keeps_nothing_alive() {
    let program = "
        int touch(int[] a) {
            for (int i = 0; i < 25000000; i += 1000) a[i] = 1;
            return a[0];
        }
        int first(int[] a) { return a[0]; }
        int[] make(int n) { return alloc_array(int, n); }
        int[] touched(int[] a) { touch(a); return a; }
        int main() {
            int sum = 0;
            for (int round = 0; round < 4; round++) sum += first(touched(make(25000000)));
            return sum;
        }";
    assert_fits("a.c0", program, "4\n", 150);
}

#[test]
fn a_store_that_does_not_run_touches_no_page() {
    let program = "
        int main() {
            int[] a = alloc_array(int, 50000000);
            a[7] = -1;
            for (int i = 0; i < 50000000; i++) if (a[i] < 0) a[i] = 5;
            for (int i = 0; i < 50000000; i += 1000)
                for (int j = 0; j < a[7]; j++) if (a[i] + j == 9) a[i] += a[7] / (j + 1);
            return a[7];
        }";
    assert_fits("a.c0", program, "5\n", 40);
}
