//! Data sets from a program's own arrays.

use pastur::parallel::Loss;
use pastur::{Dataset, Error, ErrorKind, FitOptions, Matrix, Model, Order, ReadOptions, Training};

use crate::support::*;

fn fit(data: Dataset<Matrix>, options: FitOptions) -> Model {
    let training = Training::new(data, &options).unwrap();
    training.finish(training.solve_all(training.solver().tolerance(1e-18)).unwrap()).unwrap().0
}

#[test]
fn every_form_gives_the_model_of_the_file() {
    let (x, y) = sample(70, 3, 3);
    let (by_rows, by_columns): (Vec<f64>, Vec<f64>) =
        (x.concat(), (0..3).flat_map(|j| x.iter().map(move |row| row[j])).collect());
    let single = |values: &[f64]| values.iter().map(|&x| x as f32).collect::<Vec<_>>();
    let (starts, indices): (Vec<usize>, _) =
        ((0..=70).map(|row| 3 * row).collect(), [0_u32, 1, 2].repeat(70));
    let (weights, labels): (Vec<f64>, Vec<String>) =
        (0..70).map(|row| ((1 + row % 3) as f64, format!("k{}", y[row]))).unzip();
    let file = table(&x, "w,y", |row| format!("{},{}", weights[row], labels[row]));
    for options in [FitOptions::new(), FitOptions::new().rbf(0.5, 9), FitOptions::new().standardize(true)] {
        let options = options.loss(Loss::Multinomial);
        let expected =
            fit(Dataset::from_bytes(file.as_bytes(), &ReadOptions::new().weights("w")).unwrap(), options);
        let forms = || {
            [
                Matrix::dense(&by_rows[..], 3, Order::Rows),
                Matrix::dense(by_rows.clone(), 3, Order::Rows),
                Matrix::dense(&by_columns[..], 3, Order::Columns),
                Matrix::dense_f32(single(&by_rows), 3, Order::Rows),
                Matrix::dense_f32(single(&by_columns), 3, Order::Columns),
                Matrix::sparse(&starts[..], &indices[..], &by_rows[..], 3),
            ]
            .map(|matrix| Dataset::new(matrix.unwrap()).names(&["a", "b", "c"]).unwrap())
        };
        let read =
            |model: &Model| Dataset::from_bytes(file.as_bytes(), &ReadOptions::for_model(model)).unwrap();
        let reference = expected.predict(read(&expected)).unwrap();
        for (data, new) in forms().into_iter().zip(forms()) {
            let model = fit(data.labels(&labels).unwrap().weights(&weights).unwrap(), options);
            let model = Model::from_json(model.to_json().as_bytes()).unwrap();
            assert_near(&model.weights().concat(), &expected.weights().concat(), 1e-8);
            for predictions in [model.predict(new).unwrap(), model.predict(read(&model)).unwrap()] {
                (0..70).for_each(|row| {
                    assert_near(
                        &predictions.probabilities(row).unwrap(),
                        &reference.probabilities(row).unwrap(),
                        1e-8,
                    )
                });
            }
        }
    }
    assert_eq!(by_rows, x.concat());
}

#[test]
fn targets_and_offsets_come_from_memory_too() {
    let rows = || Dataset::new(Matrix::dense(vec![0.0, 1.0, 2.0], 1, Order::Rows).unwrap());
    let data = rows().target(&[11.0, 3.0, 5.0]).unwrap().target(&[10.0, -1.0, -2.0]).unwrap();
    let model = fit(data.offsets(&[10.0, 0.0, 0.0]).unwrap(), FitOptions::new().lambda(1e-12));
    let predictions = model.predict(rows().offsets(&[0.0, 0.0, 1.0]).unwrap()).unwrap();
    assert_near(&predictions.values(2).unwrap().collect::<Vec<_>>(), &[6.0, -1.0], 1e-9);
    assert!(model.predict(rows()).unwrap_err().to_string().contains("the data have none"));
}

#[test]
fn one_output_by_itself_is_the_same_problem() {
    let (x, y) = sample(70, 3, 4);
    for (loss, lists) in [(Loss::Logistic, 1), (Loss::Multinomial, 1), (Loss::Squared, 3)] {
        let data = Dataset::new(Matrix::dense(x.concat(), 3, Order::Rows).unwrap());
        let data = (1..=lists).fold(data, |data, power| {
            data.target(&y.iter().map(|y| y.powi(power)).collect::<Vec<_>>()).unwrap()
        });
        let training = Training::new(data, &FitOptions::new().loss(loss)).unwrap();
        let singly = (0..training.outputs()).map(|output| training.solve(output, training.solver()).unwrap());
        let (one, other) = (training.finish(singly.collect()).unwrap().0, training.fit().unwrap().0);
        assert_near(&one.weights().concat(), &other.weights().concat(), 1e-9);
    }
}

#[test]
fn bad_arrays_are_refused_with_the_cause() {
    #[track_caller]
    fn refused<T: std::fmt::Debug>(result: Result<T, Error>, kind: ErrorKind, cause: &str) {
        let error = result.unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(cause), "{error:?}");
    }
    let of = |values: [f64; 4]| Dataset::new(Matrix::dense(values.to_vec(), 2, Order::Columns).unwrap());
    let good = || of([1.0, 2.0, 3.0, 5.0]);
    refused(Matrix::dense(vec![0.0; 5], 2, Order::Rows), ErrorKind::Mismatch, "do not fill");
    refused(Matrix::dense(vec![], 0, Order::Rows), ErrorKind::Limit, "columns");
    refused(Matrix::sparse(vec![0, 3], vec![0, 1], vec![1.0; 2], 2), ErrorKind::Mismatch, "row starts");
    refused(
        Matrix::sparse(vec![0, 0, 2], vec![1, 0], vec![1.0; 2], 2),
        ErrorKind::Mismatch,
        "row 2: indices must rise",
    );
    refused(good().target(&[1.0]), ErrorKind::Mismatch, "1 targets for 2 rows");
    refused(good().target(&[1.0, f64::NAN]), ErrorKind::Number, "row 2 of the targets");
    refused(good().labels(&["a", "b"]).unwrap().target(&[1.0; 2]), ErrorKind::Target, "several");
    refused(good().weights(&[1.0, -1.0]), ErrorKind::Target, "row 2 is negative");
    refused(good().names(&["a"]), ErrorKind::Mismatch, "1 name for 2 columns");
    for options in [FitOptions::new(), FitOptions::new().standardize(true), FitOptions::new().rbf(1.0, 3)] {
        let data = of([1.0, 2.0, f64::NAN, 5.0]).target(&[0.0, 1.0]).unwrap();
        refused(Training::new(data, &options), ErrorKind::Number, "row 1, column 2 holds NaN");
    }
    let data = Dataset::new(Matrix::sparse(vec![0, 1, 2], vec![2, 4], vec![1.0, f64::NAN], 5).unwrap());
    refused(
        Training::new(data.target(&[0.0, 1.0]).unwrap(), &FitOptions::new()),
        ErrorKind::Number,
        "row 2, column 5 holds NaN",
    );
    let model = fit(good().names(&["a", "b"]).unwrap().target(&[0.0, 1.0]).unwrap(), FitOptions::new());
    refused(model.predict(good().names(&["b", "a"]).unwrap()), ErrorKind::Mismatch, "column 1 is \"a\"");
    refused(model.predict(of([1.0, f64::INFINITY, 0.0, 0.0])), ErrorKind::Number, "row 2, column 1");
}
