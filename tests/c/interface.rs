//! The C interface under misuse, the C++ wrapper, and the frozen client.

use std::fs;

use super::toolchain::{Program, source};

const HEADER: &str = include_str!("../../include/hierec.h");

fn run(path: &str, arguments: &[&str]) {
    if let Some(program) = Program::build(&[source(path)]) {
        program.run(arguments);
    }
}

/// The exports that the file does not use.
fn exports_missing_from(path: &str) -> Vec<&'static str> {
    let declarations = HEADER.lines().filter(|line| line.starts_with(char::is_alphabetic));
    let exports: Vec<_> = declarations.filter_map(|line| line.split_once('(')?.0.rsplit([' ', '*']).next()).collect();
    assert!(exports.len() > 40 && exports.iter().all(|name| name.starts_with("hierec_")), "{exports:?}");
    let text = fs::read_to_string(source(path)).unwrap();
    exports
        .into_iter()
        .filter(|name| !["(", ",", ">", ")"].iter().any(|end| text.contains(&format!("{name}{end}"))))
        .collect()
}

#[test]
fn every_export_takes_null_zero_and_huge() {
    assert_eq!(exports_missing_from("tests/c/arguments.c"), [""; 0]);
    run("tests/c/arguments.c", &[]);
}

#[test]
fn each_bad_input_has_its_own_status() {
    let errors = HEADER.lines().filter(|line| line.starts_with("#define HIEREC_ERR_"));
    let codes: Vec<_> =
        errors.filter_map(|line| line.rsplit(' ').next()).map(|code| code.trim_matches(['(', ')'])).collect();
    run("tests/c/bad_input.c", &codes);
}

#[test]
fn structs_may_grow_but_not_shrink() {
    run("tests/c/struct_sizes.c", &[]);
}

#[test]
fn trusted_shards_may_be_read_only_and_shared() {
    run("tests/c/trusted.c", &[]);
}

#[test]
fn each_stripe_of_a_long_batch_gets_its_own_status() {
    run("tests/c/batches.c", &[]);
}

#[test]
fn short_calls_match_the_general_ones_and_refuse_the_same() {
    run("tests/c/short_calls.c", &[]);
}

#[test]
fn a_process_may_switch_the_counter_off() {
    run("tests/c/counter_off.c", &[]);
}

#[test]
fn limits_hold_under_a_memory_cap() {
    run("tests/c/memory.c", &[]);
}

#[test]
fn the_cpp_wrapper_covers_the_interface() {
    assert_eq!(exports_missing_from("include/hierec.hpp"), ["hierec_version", "hierec_abi_version"]);
    run("tests/c/wrapper.cpp", &[]);
}

#[test]
fn the_frozen_client_still_works() {
    run("tests/abi/frozen/client.c", &[]);
}

#[test]
fn freed_pools_do_not_pile_up() {
    run("tests/c/pools.c", &[]);
}
