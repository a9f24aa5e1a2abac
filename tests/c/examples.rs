//! The programs of `c_examples`.

use std::fs;

use super::toolchain::{Program, say, source};

fn example(name: &str) -> Option<Program> {
    Program::build(&[source("c_examples").join(name)])
}

#[track_caller]
fn assert_prints(printed: &str, expected: &[&str]) {
    let words = printed.split_whitespace().collect::<Vec<_>>().join(" ");
    for text in expected {
        assert!(words.contains(text), "{text:?} is not in:\n{printed}");
    }
}

/// Each example checks its own results and fails if they are wrong.
#[test]
fn every_example_builds_and_runs() {
    let mut found = 0;
    for entry in fs::read_dir(source("c_examples")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        if !name.ends_with(".c") && !name.ends_with(".cpp") {
            continue;
        }
        found += 1;
        let Some(program) = example(&name) else { continue };
        let printed = program.run(match name.as_str() {
            "demo.c" => &["program"],
            "layout.c" => &["-n", "200", "2x6,2,1", "4,3,2"],
            _ => &[],
        });
        assert!(!printed.is_empty(), "{name} printed nothing");
        if name == "quickstart.c" {
            assert_eq!(printed, "hello world\n");
        } else if name == "remote_scrub.c" {
            assert_prints(&printed, &["moved 3584 bytes, where reading everything moves 3670016 suspect: shard 6"]);
        }
    }
    assert!(found >= 6, "only {found} examples");
}

#[test]
fn the_readme_quotes_quickstart_whole() {
    let readme = fs::read_to_string(source("README.md")).unwrap_or_default();
    let Some((_, rest)) = readme.split_once("```c\n") else {
        return say("SKIPPED the README's C example: it has none");
    };
    let quickstart = fs::read_to_string(source("c_examples/quickstart.c")).unwrap();
    assert_eq!(rest.split_once("```").unwrap().0, quickstart);
}

#[test]
fn demo_repairs_files_of_any_size() {
    const STRIPE: usize = 12 * 65536;
    let Some(demo) = example("demo.c") else { return };
    for (size, stripes) in [(0, 0), (1, 1), (STRIPE - 1, 1), (STRIPE, 1), (2 * STRIPE + 1, 3)] {
        fs::write(demo.folder.join("input"), (0..size).map(|i| (i % 251) as u8).collect::<Vec<_>>()).unwrap();
        let printed = demo.run(&["input"]);
        let found = if size == 0 { "nothing to corrupt" } else { "found 3: #1 #4 #12" };
        assert_prints(
            &printed,
            &[&format!("{size} bytes, stripes: {stripes}"), "lost 1: #2 read 7:", found, "all mended:"],
        );
    }
}

#[test]
fn demo_names_a_file_that_it_cannot_read() {
    let Some(demo) = example("demo.c") else { return };
    assert_prints(&demo.run_failing(&["absent"], 1), &["cannot read absent: No such file or directory"]);
    assert_prints(&demo.run_failing(&["."], 1), &["cannot read .: Is a directory"]);
    assert_prints(&demo.run_failing(&[], 2), &["usage: demo FILE"]);
}

#[test]
fn demo_fails_when_a_rebuild_is_wrong() {
    let Some(demo) = Program::build(&[source("c_examples/demo.c"), source("tests/c/idle_plan.c")]) else { return };
    assert_prints(&demo.run_failing(&["program"], 1), &["MISMATCH after local rebuild"]);
}

#[test]
fn layout_prints_known_figures() {
    let Some(layout) = example("layout.c") else { return };
    let two_groups = ["overhead 33.3%", "2 6 2 1 1 3 7", "lost shards 3", "column 1 ", "1679 of 1820, exact"];
    assert_prints(&layout.run(&["2x6,2,1"]), &two_groups);
    assert_prints(&layout.run(&["-n", "100", "6,2,1", "6,2,1"]), &["of 100, sampled"]);
    // The bounds promise 3 losses, and trying every pattern proves more.
    assert_prints(&layout.run(&["2x1,3,2"]), &["lost shards 5", "garbage 4"]);
    assert_prints(&layout.run(&["4x8,3,1"]), &["lost shards 6", "garbage 5"]);
    let reed_solomon = ["1 12 4 0 4 4 12", "lost shards 4", "column 2 ", "garbage 3", "5 lost or more: none"];
    assert_prints(&layout.run(&["12,4,0"]), &reed_solomon);
}

#[test]
fn layout_refuses_what_is_no_layout() {
    let Some(layout) = example("layout.c") else { return };
    for argument in ["", "6,2", "6,2,1,", "x6,2,1", "2x", "-6,2,1", "6,2,1x2", "99999999999,2,1", "-n"] {
        assert_prints(&layout.run_failing(&[argument], 2), &["cannot understand"]);
    }
    assert_prints(&layout.run_failing(&["6,2,2"], 1), &["coupling"]);
    assert_prints(&layout.run_failing(&["256x1,1,0"], 1), &["at most 255"]);
}
