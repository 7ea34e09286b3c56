#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    pastur_fuzz::stay_on_this_thread();
    if let Ok(model) = pastur::Model::from_json(bytes) {
        let _ = (model.to_liblinear(), model.inspect(3));
        for rows in
            ["size,colour,kind\n2,red,a\n?,?,b\n", "when,zip\n04/03/2021,7.0\n", "1 0:1 2:1e70\n2:-1\n"]
        {
            pastur_fuzz::predict(&model, rows.as_bytes());
        }
    }
});
