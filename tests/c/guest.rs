//! The library as a guest in other programs' processes.

use std::process::Command;

use super::toolchain::{Program, is_emulated, is_sanitized, say, source};

fn build(name: &str) -> Option<Program> {
    Program::build(&[source("tests/c").join(name)])
}

/// The program is told if it runs on an emulator.
fn run(name: &str) {
    build(name).map(|program| program.run(&[if is_emulated() { "emulated" } else { "" }]));
}

/// Once on each kernel that the CPU has, since their loops differ.
fn run_on_kernels(name: &str, kernels: &[&str]) {
    let Some(program) = build(name) else { return };
    let is_supported = |kernel: &&&str| match **kernel {
        #[cfg(target_arch = "x86_64")]
        "avx2" => is_x86_feature_detected!("avx2"),
        other => other.is_empty() || other == "scalar",
    };
    for kernel in kernels.iter().filter(is_supported) {
        print!("kernel {kernel:?}\n{}", program.run_command(program.command().env("HIEREC_KERNEL", kernel)));
    }
}

#[test]
fn a_forked_child_may_use_and_free_a_pool() {
    run("fork.c");
}

#[test]
fn workers_take_nothing_from_their_host() {
    run("host.c");
}

#[test]
fn unloading_leaves_nothing_behind() {
    run("unload.c");
}

#[test]
fn no_failed_allocation_aborts() {
    run("no_memory.c");
}

#[test]
fn calls_fit_the_stack_of_a_coroutine() {
    run_on_kernels("small_stack.c", if is_emulated() { &[""] } else { &["", "avx2", "scalar"] });
}

#[test]
fn calls_take_no_lock_and_their_cost_follows_their_work() {
    run_on_kernels("steps.c", &[""]);
}

#[test]
fn thread_sanitizer_finds_no_race_in_a_pool() {
    if is_emulated() || is_sanitized() {
        return say("SKIPPED ThreadSanitizer: it runs under no emulator and beside no other sanitizer");
    }
    let Some(program) = Program::build_with(&[source("tests/c/races.c")], &["-fsanitize=thread"]) else { return };
    // Older runtimes cannot start where addresses have many random bits. A container may forbid switching those off.
    let fixed_addresses = ["setarch", std::env::consts::ARCH, "-R"];
    let may_fix = Command::new("env").args(fixed_addresses).arg("true").output().is_ok_and(|run| run.status.success());
    let mut command = Command::new("env");
    command.args(fixed_addresses.iter().filter(|_| may_fix)).arg("./program");
    program.run_command(command.current_dir(&program.folder).env("LD_LIBRARY_PATH", "."));
}
