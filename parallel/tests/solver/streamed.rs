//! Designs whose rows stay in a file.

use std::fs::File;
use std::io::Write;
use std::ops::ControlFlow;

use pastur_parallel::disk::{DataFile, FileRows, Form};
use pastur_parallel::*;

use crate::support::*;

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
