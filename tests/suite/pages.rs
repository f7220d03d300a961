//! The pages of `l3 trace --html` and `l3 explore`, used in a browser as a reader would use them.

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
}

fn with_list() -> Folder {
    let folder = Folder::new();
    folder.write(
        "list.l3",
        std::fs::read(project("fixtures/pages/list.l3")).unwrap(),
    );
    folder
}

fn a_trace_steps_both_ways_and_draws_the_heap(browser: &mut Browser) {
    let folder = with_list();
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
    let folder = with_list();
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

#[test]
fn a_page_never_replaces_its_source() {
    let folder = with_list();
    folder
        .shell("l3 trace list.l3 --html list.l3")
        .fails(1, &["would overwrite the input"]);
}
