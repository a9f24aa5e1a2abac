//! The layout chooser, the help, the manual page and the completions.

use serde_json::json;

use crate::sandbox::*;

/// The commands that `--help` lists.
fn commands(sandbox: &Sandbox) -> Vec<String> {
    let help = sandbox.expect(0, "--help");
    let lines = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    lines.map(|line| line.split_whitespace().next().unwrap().to_owned()).filter(|name| name != "help").collect()
}

#[test]
fn every_command_has_examples_a_manual_and_completions() {
    let sandbox = Sandbox::new();
    let (commands, page) = (commands(&sandbox), sandbox.expect(0, "manual"));
    let scripts = ["bash", "zsh", "fish"].map(|shell| sandbox.expect(0, &format!("completions {shell}")));
    assert!(commands.contains(&"encode".into()) && page.contains("Exit status"));
    for command in commands {
        assert!(sandbox.expect(0, &format!("{command} --help")).contains("Examples:"), "{command}");
        assert!(page.contains(&format!(".SH \"HIEREC {}\"", command.to_uppercase())), "{command}");
        assert!(scripts.iter().all(|script| script.contains(&command)), "{command}");
    }
}

#[test]
fn the_chooser_prints_what_the_c_example_does() {
    let expected = "\
12 data + 6 parity shards, overhead 50.0%

groups   data  parity  coupling  local bound  global bound  reads to repair one shard
     2      6       3         1            2             4  7

Always survived, in any shards:
  lost shards                  4
  wrong bytes in each column   2
  sectors of random garbage    3

Larger losses survived:
    5 lost   97.05%  8316 of 8568, exact
    6 lost   86.70%  16095 of 18564, exact
    7 lost or more: none
";
    assert_eq!(Sandbox::new().expect(0, "layout 2 × (6, 3, 1)"), expected);
}

#[test]
fn the_chooser_counts_or_samples() {
    let sandbox = Sandbox::new();
    let exact = sandbox.json(0, "layout 2x6,2,1");
    assert_eq!(exact["always_survived"], json!({ "lost_shards": 3, "wrong_bytes": 1, "bad_sectors": 2 }));
    assert_eq!(exact["larger_losses"], json!([{ "lost": 4, "survived": 1679, "tried": 1820, "exact": true }]));
    let sampled = &sandbox.json(0, "layout -n 1000 2x6,2,1")["larger_losses"][0];
    assert!(sampled["exact"] == false && (890..950).contains(&sampled["survived"].as_u64().unwrap()), "{sampled}");
    assert_eq!(sandbox.json(0, "layout 10+4")["larger_losses"], json!([]));
    sandbox.refuses(3, "layout 2x6+2", "such as 10+4");
}
