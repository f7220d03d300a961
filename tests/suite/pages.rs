//! The pages of `l3 trace --html` and `l3 explore`, used in a browser as a reader would use them.

use serde_json::Value;

use crate::browser::Browser;
use crate::support::{Folder, assert_mentions, have, project};

/// Markup in a comment, a string, the output and the file's name.
const HOSTILE_NAME: &str = "<img src=x onerror=alert(1)>.c0";
const HOSTILE: &str = r#"#use <conio>
// </script><script>alert(1)</script> <!-- <script> é 😀 &amp;
int main() {
  string s = "</script><b id=\"injected\">"; print(s);
  return 0;
}"#;

/// Chromium is slow to start, so one serves them all.
#[test]
fn the_pages_work_in_a_browser() {
    if !have(&["chromium"]) {
        return;
    }
    let browser = &mut Browser::launch();
    a_trace_steps_both_ways_and_draws_the_heap(browser);
    a_trace_may_start_anywhere_and_says_what_it_left_out(browser);
    markup_in_a_trace_stays_text(browser);
    for target in ["i386", "x86-64"] {
        a_line_can_be_followed_through_the_optimiser(browser, target);
    }
    every_stage_of_every_function_can_be_shown(browser);
    markup_in_the_optimiser_s_page_stays_text(browser);
}

fn with_fixture(path: &str) -> Folder {
    let folder = Folder::new();
    let (_, name) = path.split_once('/').unwrap();
    folder.write(name, std::fs::read(project("fixtures").join(path)).unwrap());
    folder
}

fn a_trace_steps_both_ways_and_draws_the_heap(browser: &mut Browser) {
    let folder = with_fixture("pages/list.l3");
    folder.shell("l3 trace list.l3 --html a.html").succeeds();
    let lines = folder
        .shell("l3 trace list.l3 --steps 0")
        .succeeds()
        .lines()
        .count();
    browser.open(&folder.path("a.html"));
    assert_eq!(
        browser.texts("#position"),
        [format!("step 0 of {}", lines - 1)]
    );

    browser.click("[data-line='12']");
    assert_eq!(browser.texts("#source mark"), ["cell->next = next"]);
    let mut marks = Vec::new();
    for _ in 0..5 {
        browser.press("ArrowRight");
        marks.extend(browser.texts("#source mark"));
    }
    assert_eq!(marks, ["cell->next = next", "next", "next", "cell", "cell"]);
    browser.press("ArrowDown");
    assert_eq!(browser.texts("#source mark"), ["return cell"]);
    assert_eq!(browser.texts(".call h3"), ["mainline 33", "consline 13"]);
    browser.press("ArrowUp");
    browser.press("ArrowUp");
    assert_eq!(browser.texts("#source mark"), ["cell->value = value"]);

    browser.press("f");
    assert_eq!(browser.texts("#source.failed mark"), ["*p"]);
    assert_eq!(
        browser.texts("#error:not([hidden])"),
        ["list.l3:38: index 6 is out of bounds for size 6"]
    );
    assert_eq!(browser.texts("#output"), ["0 1 4 9 16 25 "]);
    assert_eq!(browser.texts(".cell.outside"), ["@1offset 6, size 6"]);
    assert_eq!(
        browser.texts(".array .cell"),
        ["0", "1", "4", "9", "16", "25"]
    );
    let nodes = "value0next@3 value1next@4 value4next@5 value9next@6 value16next@7 value25nextnull";
    assert_eq!(browser.texts(".record").join(" "), nodes);
    assert_eq!(browser.texts(".arrow").len(), 8);

    // Going back undoes the reversal and the output.
    browser.evaluate("slider.value = 200; slider.dispatchEvent(new Event('input'))");
    assert_eq!(browser.texts("#output"), ["0 1 "]);
    assert_eq!(browser.texts(".record"), ["value1next@2", "value0nextnull"]);
    browser.press("Home");
    assert!(browser.texts(".object").is_empty());
    assert_fits_a_narrow_window(browser);
}

fn assert_fits_a_narrow_window(browser: &mut Browser) {
    browser.resize(380, 700);
    let overflow = "document.documentElement.scrollWidth - document.documentElement.clientWidth";
    assert_eq!(browser.evaluate(overflow), 0);
    browser.resize(1280, 800);
}

fn a_trace_may_start_anywhere_and_says_what_it_left_out(browser: &mut Browser) {
    let folder = with_fixture("pages/list.l3");
    folder
        .shell("l3 trace list.l3 --notation l3 --last 3 --html end.html")
        .succeeds();
    browser.open(&folder.path("end.html"));
    assert_mentions(
        &browser.texts(".note")[0],
        &["steps of the run are left out"],
    );
    assert_eq!(browser.texts(".record").len(), 6);
    assert_eq!(browser.texts("#output"), ["0 1 4 9 16 25 "]);
    assert_eq!(
        browser.texts("#machine dt b"),
        ["⊢", "K", "S", "M", "R", "B"]
    );

    let program = "int main() {
        int[] a = alloc_array(int, 1000000);
        for (int i = 0; true; i++) a[i * 100] = i;
        return 0;
    }";
    folder.write("long.c0", program);
    folder
        .shell("l3 trace long.c0 --steps 100000 --html long.html")
        .succeeds();
    browser.open(&folder.path("long.html"));
    assert_mentions(
        &browser.texts(".note")[0],
        &["goes on after these 100,000 steps"],
    );
    browser.press("End");
    browser.press("ArrowUp");
    let turns: u32 = browser.texts(".running .cell")[1].parse().unwrap();
    let latest = [turns, turns - 1].map(|i| format!("{i}{}", i * 100));
    assert!(
        turns > 1000
            && browser
                .texts(".element")
                .iter()
                .any(|it| latest.contains(it))
    );
}

fn assert_shows_the_hostile_source(browser: &mut Browser) {
    assert_eq!(browser.texts("h1"), [HOSTILE_NAME]);
    let lines = browser.texts("#source .row > :last-child");
    assert_eq!(lines.join("\n"), HOSTILE);
    assert_eq!(browser.texts("script").len(), 2);
    assert!(browser.texts("#injected, img").is_empty());
}

fn markup_in_a_trace_stays_text(browser: &mut Browser) {
    let folder = Folder::with(&[(HOSTILE_NAME, HOSTILE)]);
    folder
        .l3(&["trace", HOSTILE_NAME, "--html", "a.html"])
        .succeeds();
    browser.open(&folder.path("a.html"));
    browser.click("[data-line='5']");
    assert_eq!(browser.texts("#source mark"), ["return 0"]);
    assert_eq!(browser.texts("#output"), [r#"</script><b id="injected">"#]);
    assert_eq!(
        browser.texts(".cell"),
        [r#""</script><b id=\"injected\">""#]
    );
    assert_shows_the_hostile_source(browser);
}

fn choose_pass(browser: &mut Browser, pass: &str) {
    let position = browser
        .texts("#passes .pass")
        .iter()
        .position(|it| it == pass);
    browser.click(&format!("#passes > :nth-child({})", position.unwrap() + 1));
    assert_eq!(browser.texts("#ssa-title"), [format!("SSA after {pass}")]);
}

fn a_line_can_be_followed_through_the_optimiser(browser: &mut Browser, target: &str) {
    let folder = with_fixture("pages/vectors.l3");
    folder
        .l3(&["explore", "vectors.l3", "--target", target])
        .succeeds();
    browser.open(&folder.path("vectors.html"));
    assert_eq!(browser.texts("option"), ["main", "blend (dropped)"]);
    assert_eq!(browser.texts("#ssa-title"), ["SSA after lower"]);
    browser.press("ArrowRight");
    assert_eq!(browser.texts("#ssa-title"), ["SSA after mem2reg"]);
    assert_mentions(
        &browser.texts("#ssa .removed").concat(),
        &["store.i32", "load.i32"],
    );

    // The page agrees with `--remarks`.
    let built = folder.l3(&["build", "vectors.l3", "--remarks", "--target", target]);
    let remarks = "remark: vectors.l3:8: a bounds check is made once, before its loop\n\
        remark: vectors.l3:19: a bounds check stays\n";
    assert_eq!(built.stderr, remarks);
    for (line, fate) in [
        (8, "is made once, before its loop"),
        (17, "is removed by simplify"),
        (19, "stays"),
    ] {
        browser.click(&format!("#source [data-line='{line}']"));
        assert_mentions(
            &browser.texts("#chosen")[0],
            &[&format!("The bounds check {fate}.")],
        );
    }
    let stack_pointer = if target == "i386" { "%esp" } else { "%rsp" };
    assert_mentions(&browser.texts("#assembly")[0], &[stack_pointer]);

    browser.click("#source [data-line='8']");
    choose_pass(browser, "vectorise");
    assert_mentions(
        &browser.texts("#ssa .added.marked").concat(),
        &["vector = add"],
    );
    assert_mentions(&browser.texts("#assembly .marked").concat(), &["paddd"]);
    assert_mentions(
        &browser.texts("#graph .marked .title").concat(),
        &["vector"],
    );
    assert_mentions(
        &browser.texts("#passes .marked").concat(),
        &["inline", "versioning", "vectorise"],
    );
    // The vector loop, the loop that finishes its work, and the copy that still has the check.
    assert_eq!(browser.texts("#graph .back").len(), 3);

    // A value keeps its name, also through the inliner, which writes the function afresh.
    browser.click("#ssa [data-name=v0]");
    assert_eq!(browser.texts("#chosen"), ["v0, line 14"]);
    assert_eq!(
        browser.texts("#source .marked > :last-child"),
        ["  n = read_int();"]
    );
    for pass in ["lower", "inline", "rotation"] {
        choose_pass(browser, pass);
        assert_eq!(
            browser.texts("#ssa .row.marked .text")[0],
            "  v0: i32 = result.0"
        );
    }
    browser.press("Escape");
    assert!(browser.texts(".marked").is_empty());
    assert_fits_a_narrow_window(browser);
}

/// Undoing what a pass is shown to have changed must give the stage before it.
fn every_stage_of_every_function_can_be_shown(browser: &mut Browser) {
    let folder = with_fixture("bench/trees.l3");
    folder.shell("l3 explore trees.l3 -o a.html").succeeds();
    browser.open(&folder.path("a.html"));
    let script = "
        const rows = (selector) => [...document.querySelectorAll(`#ssa ${selector} .text`)].map((it) => it.textContent).sort().join();
        let stages = 0;
        const menu = document.getElementById('function');
        for (const index of [...menu.options].keys()) {
            menu.selectedIndex = index;
            menu.dispatchEvent(new Event('change'));
            document.querySelector('#passes button').click();
            for (const next = document.getElementById('next'); !next.disabled; stages++) {
                const before = rows('.row:not(.removed)');
                next.click();
                if (rows('.row:not(.added)') !== before) throw new Error(`stage ${stages}`);
                if (document.querySelector('[d*=NaN]')) throw new Error(`graph ${stages}`);
            }
        }
        stages";
    assert!(browser.evaluate(script).as_u64() > Some(10));
}

fn markup_in_the_optimiser_s_page_stays_text(browser: &mut Browser) {
    let folder = Folder::with(&[(HOSTILE_NAME, HOSTILE)]);
    folder
        .l3(&["explore", HOSTILE_NAME, "-o", "a.html"])
        .succeeds();
    browser.open(&folder.path("a.html"));
    browser.click("#source [data-line='4']");
    assert_mentions(&browser.texts("#assembly .marked").concat(), &["call"]);
    assert_shows_the_hostile_source(browser);
}

/// The JSON in the page that a command line writes on stdout.
fn data(folder: &Folder, line: &str) -> Value {
    let page = folder.shell(line).succeeds();
    let (_, rest) = page.split_once(r#"type="application/json">"#).unwrap();
    serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
}

#[test]
fn the_assembly_of_each_file_has_that_file_s_lines() {
    let folder = Folder::with(&[
        ("one.c0", "\n\nint one(int x) { return 7 / x; }\n"),
        (
            "main.c0",
            "#use \"one.c0\"\nint main() { return one(1); }\n",
        ),
    ]);
    let data = data(&folder, "l3 explore -O0 main.c0 --function one -o -");
    let [function] = &data["functions"].as_array().unwrap()[..] else {
        panic!("{}", data["functions"]);
    };
    let mut rows = function["assembly"].as_array().unwrap().iter();
    let division = rows.find(|row| row[0].as_str().unwrap().contains("idiv"));
    assert_eq!(data["files"][1]["name"], "one.c0");
    assert_eq!(
        division.unwrap()[1],
        data["files"][1]["linesBefore"].as_u64().unwrap() + 3
    );
    folder
        .shell("l3 explore main.c0 --function two")
        .fails(1, &["defines no function `two`"]);
}

#[test]
fn a_large_function_has_only_its_final_code() {
    let program = format!(
        "int main() {{ int x = 0; {} return x; }}",
        "x += 1;".repeat(3000)
    );
    let folder = Folder::with(&[("a.c0", &program)]);
    let function = &data(&folder, "l3 explore a.c0 -o -")["functions"][0];
    assert_eq!(function["isComplete"], false);
    assert_eq!(function["stages"][0]["pass"], "final");
    assert_mentions(&function["assembly"].to_string(), &["$3000"]);
}

#[test]
fn a_page_never_replaces_its_source() {
    let folder = with_fixture("pages/list.l3");
    for command in ["trace list.l3 --html", "explore list.l3 -o"] {
        folder
            .shell(&format!("l3 {command} list.l3"))
            .fails(1, &["would overwrite the input"]);
    }
}
