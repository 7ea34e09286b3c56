//! Seeded stand-ins for the fuzz targets.

use pastur::{Dataset, FitOptions, Model, ReadOptions, Training};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::support::*;

fn entries(data: &Dataset) -> Vec<(usize, usize, f64)> {
    let mut entries = Vec::new();
    data.for_each_entry(|row, column, value| entries.push((row, column, value)));
    entries
}

/// Replaces a few bytes by ones that mean something to a reader.
fn damaged(samples: Vec<Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    let edit = (any::<prop::sample::Index>(), prop::sample::select(&b"019.-e,;:\"\t\r\n #?a\0\xff"[..]));
    (prop::sample::select(samples), prop::collection::vec(edit, 1..4)).prop_map(|(mut bytes, edits)| {
        edits.into_iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = byte);
        bytes
    })
}

fn table() -> impl Strategy<Value = Vec<Vec<f64>>> {
    prop::collection::vec(prop::collection::vec(prop_oneof![-1e3..-1e-3, 1e-30..1e-20, 1e20..1e30], 3), 1..12)
}

proptest! {
    #![proptest_config(Config { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_file_that_fits_gives_a_model_that_loads_and_predicts(bytes in damaged(vec![
        libsvm(&sample(5, 3, 2)).into_bytes(),
        b"Title\n,x,kind,y\n0,1.5,a,1\n1,?,\"b,c\",0\n2,-3,a,1\n".to_vec(),
        b"1,5;u;yes\n2;v;no\n3,25;u;no\n".to_vec(),
        npy("<f4", true, "2, 2", [0; 16]),
    ])) {
        let read = Dataset::from_bytes(&bytes, &ReadOptions::new());
        if let Ok(training) = read.and_then(|data| Training::new(data, &FitOptions::new().standardize(true))) {
            let (model, summary) = training.fit()?;
            prop_assert!(summary.objective().is_finite() && summary.gap_bound().is_finite());
            prop_assert_eq!(&Model::from_json(model.to_json().as_bytes())?, &model);
            if let Ok(data) = Dataset::from_bytes(&bytes, &ReadOptions::for_model(&model)) {
                prop_assert!(model.predict(data)?.rows() >= training.rows());
            }
        }
    }

    #[test]
    fn a_model_that_loads_predicts_numbers(bytes in damaged(vec![include_bytes!("../fixtures/v1-table.json").to_vec()])) {
        if let Ok(model) = Model::from_json(&bytes)
            && let Ok(data) = Dataset::from_bytes(b"size,colour\n?,red\n", &ReadOptions::for_model(&model))
            && let Ok(predictions) = model.predict(data)
        {
            prop_assert!(predictions.probabilities(0).unwrap().iter().all(|p| (0.0..=1.0).contains(p)));
        }
    }

    #[test]
    fn numbers_are_read_exactly(rows in table(), mark in prop::sample::select(&[".", ","][..])) {
        let text: String = rows.iter().map(|row| format!("{:e};{:e};{:e}\n", row[0], row[1], row[2])).collect();
        let data = Dataset::from_bytes(format!("a;b;y\n{}", text.replace('.', mark)).as_bytes(), &ReadOptions::new())?;
        let expected: Vec<_> = rows.iter().enumerate().flat_map(|(i, row)| [(i, 0, row[0]), (i, 1, row[1])]).collect();
        prop_assert_eq!(entries(&data), expected);
    }

    #[test]
    fn shards_of_a_file_hold_each_row_once(rows in table(), count in 1_usize..20, end in prop::sample::select(&["\n", "\r\n", "\r"][..])) {
        let text = libsvm(&(rows.clone(), rows.iter().map(|row| row[0]).collect())).replace('\n', end);
        let by_columns = (0..3).flat_map(|column| rows.iter().flat_map(move |row| row[column].to_le_bytes()));
        for bytes in [text.trim_end().as_bytes().to_vec(), npy("<f8", true, &format!("{}, 3", rows.len()), by_columns)] {
            let folder = Folder::with(bytes);
            let shard = |index| Dataset::read(folder.path("data"), &ReadOptions::new().shard(index, count)).unwrap();
            let values: Vec<f64> = (0..count).flat_map(|index| entries(&shard(index))).map(|entry| entry.2).collect();
            prop_assert_eq!(values, rows.concat());
        }
    }
}
