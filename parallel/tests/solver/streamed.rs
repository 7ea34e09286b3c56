//! Designs whose rows stay in a file.

use std::fs::File;
use std::io::Write;
use std::ops::ControlFlow;

use pastur_parallel::disk::{DataFile, FileRows, Form};
use pastur_parallel::*;

use crate::support::*;
use crate::threads::assert_same_at_any_thread_count;

/// With the same rows in memory.
fn each_form(data: &Data) -> [(Design<'static>, Design<'_>); 3] {
    let mut files =
        [Form::Double, Form::Single, Form::Sparse].map(|form| FileRows::temporary(form, data.dim).unwrap());
    let singles = Vec::from_iter(data.entries.iter().map(|&x| x as f32));
    files[0].append_dense(&data.entries).unwrap();
    files[1].append_dense(&singles).unwrap();
    for row in data.entries.chunks(data.dim) {
        let (values, indices): (Vec<f64>, Vec<u32>) =
            row.iter().copied().zip(0..).filter(|own| own.0 != 0.0).unzip();
        files[2].append_sparse(&[0, values.len()], &indices, &values).unwrap();
    }
    let [double, single, sparse] = files.map(|file| Design::streamed(file, data.dim).unwrap());
    [(double, data.dense()), (single, Design::dense_f32(singles, data.dim).unwrap()), (sparse, data.sparse())]
}

#[test]
fn every_method_reaches_the_optimum_of_the_rows_in_memory() {
    // With a quantized copy; wide; and tall enough for a sample.
    for data in [Data::new(9000, 120, 1), Data::new(150, 900, 2), Data::new(110_000, 6, 3)] {
        // Runs of rows without weight leave gaps of every length.
        let weights =
            Vec::from_iter((0..data.targets.len()).map(|row| f64::from(row % 500 > row / 40 % 300)));
        for (streamed, held) in &each_form(&data) {
            let model = |design| data.model(design, Loss::SquaredHinge).weights(&weights).unwrap();
            let expected = Solver::new(1e-2).fit(&model(held)).unwrap();
            for method in METHODS.into_iter().filter(|&method| method != Method::Averaged || data.dim == 6) {
                assert_same_optimum(
                    &Solver::new(1e-2).method(method).fit(&model(streamed)).unwrap(),
                    &expected,
                );
            }
        }
    }
}

#[test]
fn classes_a_lasso_leverages_and_errors_are_those_of_the_rows_in_memory() {
    let (data, lasso) = (Data::new(3000, 30, 4), ElasticNet::new(1.0).unwrap());
    let classes =
        Vec::from_iter(data.targets.iter().enumerate().map(|(row, y)| (row % 2) as f64 + y.max(0.0)));
    for (streamed, held) in &each_form(&data) {
        let [found, expected] = [streamed, held].map(|design| {
            let (model, solver) = (data.model(design, Loss::Logistic), || Solver::new(1e-3));
            let multinomial = LinearModel::of_classes(design, &classes, 3, Loss::Multinomial).unwrap();
            let fits =
                [model, multinomial, model.penalty(&lasso).unwrap()].map(|own| solver().fit(&own).unwrap());
            let held_out =
                solver().validate(&model, Validation::LeaveOneOut).unwrap().0.best().held_out().loss();
            let errors = solver().infer(&model, &fits[..1], &Inquiry::new().errors(Errors::Robust)).unwrap();
            (fits, [&errors[0].standard_errors[..], &[held_out]].concat())
        });
        found.0.iter().zip(&expected.0).for_each(|(found, expected)| assert_same_optimum(found, expected));
        assert!(
            found.1.iter().zip(&expected.1).all(|(found, expected)| (found / expected - 1.0).abs() < 1e-4)
        );
    }
}

#[test]
fn the_bits_do_not_depend_on_the_threads() {
    let data = Data::new(9000, 120, 5);
    for (design, _) in &each_form(&data) {
        let solver = || Solver::new(1e-3).method(Method::Preconditioned).max_iterations(2);
        assert_same_at_any_thread_count(|| solver().fit(&data.model(design, Loss::Logistic)).unwrap());
    }
}

#[test]
fn a_file_that_changes_at_any_step_fails_the_fit() {
    let (data, lasso) = (Data::new(9000, 120, 6), ElasticNet::new(1.0).unwrap());
    let shrink: fn(&File) = |file| file.set_len(100).unwrap();
    // A clock may not tick between two writes, so this one is dated.
    let touch: fn(&File) = |file| file.set_modified(std::time::UNIX_EPOCH).unwrap();
    for (task, (step, change)) in
        (0..4).flat_map(|task| [(0, shrink), (1, touch), (2, shrink)].map(|own| (task, own)))
    {
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(bytemuck::cast_slice(&data.entries)).unwrap();
        let rows = FileRows::in_place(
            DataFile::of(file.try_clone().unwrap()).unwrap(),
            0,
            Form::Double,
            [9000, 120],
        );
        let design = Design::streamed(rows, 120).unwrap();
        let (model, mut steps) = (data.model(&design, Loss::Logistic), 0..);
        let mut observer = |_: &Progress| {
            steps.next().filter(|&own| own == step).into_iter().for_each(|_| change(&file));
            ControlFlow::Continue(())
        };
        let solver = Solver::new(1e-3).observer(&mut observer);
        let error = match task {
            0 => solver.method(Method::Preconditioned).fit(&model).err(),
            1 => solver.method(Method::Exact).fit(&model).err(),
            2 => solver.fit(&model.penalty(&lasso).unwrap()).err(),
            _ => solver.choose_lambda(&model, Validation::LeaveOneOut).err(),
        };
        assert!(
            matches!(&error, Some(Error::Disk(cause)) if cause.contains("has changed")),
            "{task}, {step}: {error:?}"
        );
    }
}
