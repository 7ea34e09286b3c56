#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(model) = pastur::Model::from_json(bytes) {
        for rows in ["size,colour,kind\n2,red,a\n?,?,b\n", "1,red\n", "1 0:1 2:1e70\n2:-1\n"] {
            pastur_fuzz::predict(&model, rows.as_bytes());
        }
    }
});
