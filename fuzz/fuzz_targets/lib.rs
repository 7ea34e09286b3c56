//! What the targets for the readers share.

use pastur::{Dataset, FitOptions, Format, Model, ReadOptions, Training};

/// Whatever reads must be finite. If it is small and fits, its model must load and predict.
pub fn exercise(bytes: &[u8], format: Format) {
    let _ = Dataset::from_bytes(bytes, &ReadOptions::new());
    let Ok(data) = Dataset::from_bytes(bytes, &ReadOptions::new().format(format)) else { return };
    let mut width = 0;
    data.for_each_entry(|row, column, value| {
        assert!(row < data.rows() && value.is_finite());
        width = width.max(column);
    });
    let has_long_number = bytes.windows(5).any(|digits| digits.iter().all(u8::is_ascii_digit));
    if width > 50 || data.rows() > 12 || (format == Format::Libsvm && has_long_number) {
        return;
    }
    let Ok(training) = Training::new(data, &FitOptions::new().standardize(bytes.len().is_multiple_of(2)))
    else {
        return;
    };
    let solve = |output| training.solve(output, training.solver().max_iterations(3));
    let Ok(solutions) = (0..training.outputs()).map(solve).collect() else { return };
    let (model, summary) = training.finish(solutions).expect("its own solutions make a model");
    assert!(summary.objective().is_finite() && summary.gap_bound().is_finite());
    assert_eq!(Model::from_json(model.to_json().as_bytes()).expect("a model loads"), model);
    predict(&model, bytes);
}

/// Predictions are refused, or are numbers.
pub fn predict(model: &Model, bytes: &[u8]) {
    let _ = model.to_liblinear();
    let Ok(data) = Dataset::from_bytes(bytes, &ReadOptions::for_model(model)) else { return };
    let Ok(predictions) = model.predict(data) else { return };
    for row in 0..predictions.rows() {
        assert!(predictions.value(row).is_none_or(f64::is_finite));
        assert!(
            predictions.probabilities(row).into_iter().flatten().all(|share| (0.0..=1.0).contains(&share))
        );
    }
}
