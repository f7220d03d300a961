//! Sources that are given in one command are optimised together.

use crate::support::Folder;

const LIST: &str = "struct node { value : int; next : node*; };
node* push(rest : node*, value : int) {
  var first : node*;
  first = alloc(1, node);
  first->value = value;
  first->next = rest;
  return first;
}
int second(list : node*) {
  return list->next->value;
}";

const MAIN: &str = "struct cell { head : int; tail : cell*; };
void print_int(i : int) foreign
cell* push(rest : cell*, value : int) foreign
int second(list : cell*) foreign
void main() {
  var list : cell*;
  list = push(push(NULL, 4), 7);
  print_int(list->head * 10 + second(list));
  print_int(second(list->tail));
}";

#[test]
fn a_call_into_another_file_is_inlined_and_fails_at_its_own_line() {
    let folder = Folder::with(&[("list.l3", LIST), ("main.l3", MAIN)]);
    for files in [["list.l3", "main.l3"], ["main.l3", "list.l3"]] {
        let built = folder.l3(&["build", files[0], files[1], "-o", "both", "--map", "map"]);
        built.succeeds();
        let map = String::from_utf8(folder.read("map")).unwrap();
        assert!(!map.contains("second"), "{map}");
        let ran = folder.run(folder.path("both"), &[]);
        assert_eq!(ran.stdout, "74");
        ran.fails(1, &["list.l3:10:", "null"]);
    }
}

#[test]
fn files_that_disagree_on_a_type_are_still_linked() {
    let longer = MAIN.replace("tail : cell*;", "tail : cell*; unused : int;");
    let folder = Folder::with(&[("list.l3", LIST), ("main.l3", &longer)]);
    let ran = folder.l3(&["run", "main.l3", "list.l3"]);
    assert_eq!(ran.stdout, "74");
    ran.fails(1, &["has other types", "list.l3:10:"]);
}
