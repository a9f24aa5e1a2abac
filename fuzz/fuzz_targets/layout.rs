#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    hierec_fuzz::fuzzing::layout(input);
});
