//! Runs the text tests in fixtures/ir. Each names its passes on its first line, and gives the SSA
//! before them and, below a line `; becomes`, after them. With `L3_BLESS=1` the test rewrites that
//! second part.

use super::{PassManager, passes};
use crate::options::Options;
use crate::ssa;
use crate::timings::Timings;

const SEPARATOR: &str = "; becomes\n";

fn transform(input: &str) -> String {
    let names = input
        .lines()
        .next()
        .and_then(|line| line.strip_prefix("; passes:"))
        .expect("a line `; passes: ...`");
    let mut module = ssa::parse(input);
    for function in module.functions.items() {
        ssa::verify(function).unwrap();
    }
    let options = Options {
        verify: true,
        ..Options::default()
    };
    let timings = Timings::default();
    let mut manager = PassManager::new(&module, &options, false, &timings);
    for name in names.split_whitespace() {
        let pass = passes::all().into_iter().find(|pass| pass.name == name);
        let pass = pass.unwrap_or_else(|| panic!("no pass `{name}`"));
        manager.summarise(&module);
        manager.run_on_module(&mut module, &[pass]).unwrap();
    }
    module.to_string()
}

#[test]
fn each_pass_makes_what_its_text_test_says() {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/ir")).unwrap();
    let paths: Vec<_> = folder.map(|entry| entry.unwrap().path()).collect();
    assert!(!paths.is_empty());
    for path in paths {
        let text = std::fs::read_to_string(&path).unwrap();
        let (input, expected) = text.split_once(SEPARATOR).unwrap_or((&text, ""));
        let actual = transform(input);
        if std::env::var_os("L3_BLESS").is_some() {
            std::fs::write(&path, [input, SEPARATOR, &actual].concat()).unwrap();
        } else {
            assert!(
                actual == expected,
                "{}:\n{}",
                path.display(),
                similar::TextDiff::from_lines(expected, &actual).unified_diff()
            );
        }
        assert_eq!(
            ssa::parse(&actual).to_string(),
            actual,
            "{} does not read back",
            path.display()
        );
    }
}
