#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| diascope::fuzzing::text(input));
