//! What the targets share.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Once;

use pastur::parallel::{Loss, LossFunction, memory};
use pastur::{Dataset, FitOptions, Format, Missing, Model, ReadOptions, Training};

/// Makes this thread the whole pool, since handing tiny jobs to another takes longer than they do.
pub fn stay_on_this_thread() {
    static POOL: Once = Once::new();
    POOL.call_once(|| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(1)
            .use_current_thread()
            .build_global()
            .expect("there is no pool yet");
        // A header may promise gigabytes, and must then be refused.
        memory::allow(Some(1 << 30), 1);
    });
}

/// Whatever reads must be finite. One small input in eight is also fitted, and its model must load and predict. The
/// options and the loss come from a hash of the bytes, so that any file is an input. Without a `format` it is told.
pub fn exercise(bytes: &[u8], format: Option<Format>) {
    stay_on_this_thread();
    let mut hasher = DefaultHasher::new();
    bytes.hash(&mut hasher);
    let choice = |place: u32, count: usize| (hasher.finish() >> (8 * place)) as u8 as usize % count;
    let options =
        format.filter(|_| choice(0, 4) > 0).into_iter().fold(ReadOptions::new(), ReadOptions::format);
    let options = match choice(1, if format == Some(Format::Csv) { 12 } else { 3 }) {
        0 => options.keep_spelling(),
        3 => options.na("-1").missing(Missing::Drop),
        4 => options.day_first(true).keep("1"),
        5 => options.categorical("1").keep_case(),
        6 => options.shard(1, 2),
        7 => options.missing(Missing::Category),
        _ => options,
    };
    let Ok(mut data) = Dataset::from_bytes(bytes, &options) else { return };
    let mut width = 0;
    data.for_each_entry(|row, column, value| {
        assert!(row < data.rows() && value.is_finite());
        width = width.max(column);
    });
    // A written zero or an array's shape may make a model wide, and so slow.
    let has_long_number = bytes.windows(4).any(|digits| digits.iter().all(u8::is_ascii_digit));
    if choice(2, 8) > 0
        || width > 20
        || !(1..=12).contains(&data.rows())
        || (format != Some(Format::Csv) && has_long_number)
    {
        return;
    } else if data.target_values().is_empty() {
        let targets: Vec<f64> = (0..data.rows()).map(|row| (row % 2) as f64).collect();
        data = data.target(&targets).expect("there is one for each row");
    }
    let options = FitOptions::new().standardize(choice(3, 2) == 0);
    let named =
        |&(name, option): &(&str, Option<&str>)| LossFunction::named(name, option.and(Some(1.5))).ok();
    let options = Loss::NAMES.get(choice(4, 12)).and_then(named).map_or(options, |loss| options.loss(loss));
    let Ok(training) = Training::new(data, &options) else { return };
    let Ok(solutions) = training.solve_all(training.solver().max_iterations(2)) else { return };
    let (model, summary) = training.finish(solutions).expect("its own solutions make a model");
    assert!(summary.objective().is_finite() && summary.gap_bound().is_finite());
    if model.features() <= 100 {
        assert_eq!(Model::from_json(model.to_json().as_bytes()).expect("a model loads"), model);
        predict(&model, bytes);
    }
}

/// Predictions are refused, or are numbers.
pub fn predict(model: &Model, bytes: &[u8]) {
    let Ok(data) = Dataset::from_bytes(bytes, &ReadOptions::for_model(model)) else { return };
    let answer =
        if model.standard_errors().is_some() { model.predict_intervals(data) } else { model.predict(data) };
    let Ok(predictions) = answer else { return };
    for row in 0..predictions.rows() {
        assert!(
            predictions
                .intervals(row, pastur::Level::default())
                .iter()
                .flatten()
                .all(|own| own.lower <= own.upper)
        );
        assert!(predictions.value(row).is_none_or(f64::is_finite));
        assert!(
            predictions.probabilities(row).into_iter().flatten().all(|share| (0.0..=1.0).contains(&share))
        );
    }
}
