//! Imports point one way: each module uses only those above it in the table of
//! docs/architecture.md.

use std::fs;
use std::path::Path;

use crate::support::project;

/// The modules of `src` in each row of the table.
fn rows() -> Vec<Vec<String>> {
    let page = fs::read_to_string(project("docs/architecture.md")).unwrap();
    let first_cells = page
        .lines()
        .filter_map(|line| line.strip_prefix("| `src/")?.split(" | ").next());
    let name = |place: &str| {
        place
            .trim_end_matches('`')
            .trim_end_matches(".rs")
            .to_owned()
    };
    first_cells
        .map(|cell| cell.split(", `src/").map(name).collect())
        .collect()
}

/// The text of a file, or of all the files in a folder, without their tests.
fn product_code(path: &Path) -> String {
    if path.is_dir() {
        let entries = fs::read_dir(path).unwrap();
        return entries
            .map(|entry| product_code(&entry.unwrap().path()))
            .collect();
    }
    if path.extension().is_none_or(|extension| extension != "rs") || path.ends_with("tests.rs") {
        return String::new();
    }
    let text = fs::read_to_string(path).unwrap();
    text.split("#[cfg(test)]\nmod tests {")
        .next()
        .unwrap()
        .to_owned()
}

#[test]
fn each_module_imports_only_those_above_it() {
    let rows = rows();
    let row_of = |module: &str| {
        let row = rows
            .iter()
            .position(|row| row.iter().any(|name| name == module));
        row.unwrap_or_else(|| panic!("the table does not have `{module}`"))
    };
    for entry in fs::read_dir(project("src")).unwrap() {
        let path = entry.unwrap().path();
        let module = path.file_stem().unwrap().to_str().unwrap();
        if module == "lib" || module == "main" {
            continue;
        }
        for import in product_code(&path).split("crate::").skip(1) {
            let is_name = |c: char| c.is_alphanumeric() || c == '_';
            let import = match import.strip_prefix('{') {
                Some(list) => list.split('}').next().unwrap(),
                None => import.split(|c| !is_name(c)).next().unwrap(),
            };
            for used in import.split(',').map(str::trim) {
                assert!(
                    used == module || row_of(used) < row_of(module),
                    "`{module}` imports `{used}`"
                );
            }
        }
    }
}
