//! The command line: flags, default names and statuses.

use crate::support::{Folder, assert_mentions};

#[test]
fn completions_and_the_manual_list_the_commands() {
    let folder = Folder::new();
    assert_mentions(&folder.l3(&["completions", "bash"]).succeeds(), &["completions"]);
    assert_mentions(&folder.l3(&["man"]).succeeds(), &[".TH l3 1", "L3 COMPLETIONS"]);
}
