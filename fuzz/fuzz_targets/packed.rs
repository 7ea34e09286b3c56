//! gzip, bzip2, xz and SciPy's archives.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| pastur_fuzz::exercise(bytes, None));
