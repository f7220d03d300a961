//! A real client: Neovim, with the set-up that the manual gives.

use std::path::Path;

use crate::support::{Folder, L3, finish, have, project};

#[test]
fn neovim_gets_an_error_fixes_it_jumps_to_another_file_and_renames() {
    if !have(&["nvim"]) {
        return;
    }
    let manual = std::fs::read_to_string(project("docs/editors.md")).unwrap();
    let set_up = manual
        .split("```lua\n")
        .nth(1)
        .unwrap()
        .split("```")
        .next()
        .unwrap();
    let folder = Folder::with(&[
        ("init.lua", set_up),
        ("session.lua", include_str!("session.lua")),
        ("README.txt", "% cc0 -d twice.c0 main.c0\n"),
        (
            "twice.c0",
            "// Doubles.\nint twice(int n) { return 2 * n; }\n",
        ),
        (
            "main.c0",
            "int main() {\r\n  int n = 0;\r\n  /* 😀 */ if (!n) n = twice(21);\r\n  return n;\r\n}\r\n",
        ),
    ]);
    let mut command = folder.command(
        "nvim",
        &[
            "--headless",
            "-n",
            "-i",
            "NONE",
            "-u",
            "init.lua",
            "-c",
            "luafile session.lua",
        ],
    );
    let bin = Path::new(L3).parent().unwrap().display();
    command.env("PATH", format!("{bin}:{}", std::env::var("PATH").unwrap()));
    for variable in [
        "HOME",
        "XDG_CACHE_HOME",
        "XDG_CONFIG_HOME",
        "XDG_DATA_HOME",
        "XDG_STATE_HOME",
    ] {
        command.env(variable, folder.path("home"));
    }
    let wanted = "error at 3:19: mismatched types: expected `bool`, found `int`\ndefinition at twice.c0:2:5\n";
    assert_eq!(finish(&mut command, b"").succeeds(), wanted);
    let main = "int main() {\r\n  int n = 0;\r\n  /* 😀 */ if (n == 0) n = doubled(21);\r\n  return n;\r\n}\r\n";
    assert_eq!(String::from_utf8(folder.read("main.c0")).unwrap(), main);
    assert_eq!(
        folder
            .shell("l3 run --interpret twice.c0 main.c0")
            .succeeds(),
        "42\n"
    );
}
