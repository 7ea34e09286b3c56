#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| pastur_fuzz::exercise(bytes, Some(pastur::Format::Npy)));
