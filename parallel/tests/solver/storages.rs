//! Rows in a file, columns, and sparse values in `f32`.

use pastur_parallel::disk::{FileRows, Form};
use pastur_parallel::*;

use crate::support::*;
use crate::threads::assert_same_at_any_thread_count;

/// Each with the same entries as plain rows in memory.
fn each_form(data: &Data) -> [(Design<'static>, Design<'_>); 6] {
    let mut files =
        [Form::Double, Form::Single, Form::Sparse].map(|form| FileRows::temporary(form, data.dim).unwrap());
    let singles = Vec::from_iter(data.entries.iter().map(|&x| x as f32));
    files[0].append_dense(&data.entries).unwrap();
    files[1].append_dense(&singles).unwrap();
    let (mut starts, mut all_indices) = (vec![0], Vec::new());
    for row in data.entries.chunks(data.dim) {
        let (values, indices): (Vec<f64>, Vec<u32>) =
            row.iter().copied().zip(0..).filter(|own| own.0 != 0.0).unzip();
        files[2].append_sparse(&[0, values.len()], &indices, &values).unwrap();
        all_indices.extend(indices);
        starts.push(all_indices.len());
    }
    let [double, single, sparse] = files.map(|file| Design::streamed(file, data.dim).unwrap());
    let turned =
        Vec::from_iter((0..data.dim).flat_map(|j| data.entries[j..].iter().step_by(data.dim).copied()));
    let turned_singles = Vec::from_iter(turned.iter().map(|&x| x as f32));
    let stored = Vec::from_iter(singles.iter().copied().filter(|&x| x != 0.0));
    let rounded = || Design::dense_f32(singles.clone(), data.dim).unwrap();
    [
        (double, data.dense()),
        (single, rounded()),
        (sparse, data.sparse()),
        (Design::by_columns(turned, data.dim).unwrap(), data.dense()),
        (Design::by_columns_f32(turned_singles, data.dim).unwrap(), rounded()),
        (Design::sparse_f32(starts, all_indices, stored, data.dim).unwrap(), rounded()),
    ]
}

#[test]
fn every_method_reaches_the_optimum_of_plain_rows() {
    // With a quantized copy; wide; and tall enough for a sample.
    for data in [Data::new(9000, 120, 1), Data::new(150, 900, 2), Data::new(110_000, 6, 3)] {
        // Runs of rows without weight leave gaps of every length.
        let weights =
            Vec::from_iter((0..data.targets.len()).map(|row| f64::from(row % 500 > row / 40 % 300)));
        for (stored, plain) in &each_form(&data) {
            let model = |design| data.model(design, Loss::SquaredHinge).weights(&weights).unwrap();
            let expected = Solver::new(1e-2).fit(&model(plain)).unwrap();
            for method in METHODS.into_iter().filter(|&method| method != Method::Averaged || data.dim == 6) {
                assert_same_optimum(
                    &Solver::new(1e-2).method(method).fit(&model(stored)).unwrap(),
                    &expected,
                );
            }
        }
    }
}

#[test]
fn classes_a_lasso_leverages_and_errors_are_those_of_plain_rows() {
    let (data, lasso) = (Data::new(3000, 30, 4), ElasticNet::new(1.0).unwrap());
    let classes =
        Vec::from_iter(data.targets.iter().enumerate().map(|(row, y)| (row % 2) as f64 + y.max(0.0)));
    for (stored, plain) in &each_form(&data) {
        let [found, expected] = [stored, plain].map(|design| {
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
fn a_bad_entry_of_a_column_is_named_by_its_row() {
    let error = Design::by_columns(vec![0.0, 1.0, 2.0, 3.0, 4.0, f64::NAN], 2).err();
    assert!(matches!(error, Some(Error::Entry { row: 2, column: 1, .. })), "{error:?}");
    assert!(Design::by_columns_f32(vec![0.0; 5], 2).is_err() && Design::by_columns(vec![], 0).is_err());
}

/// A row's last register reaches into the next row, whose entries may be far larger, or past the end.
#[test]
fn rows_of_any_length_keep_to_their_own_entries() {
    for dim in 1..70 {
        let mut data = Data { entries: normals(9 * dim, 1), targets: normals(9, 2), dim };
        data.entries[4 * dim..5 * dim].fill(1e30);
        let (design, theta) = (data.dense(), normals(dim, 3));
        for (found, row) in design.multiply(&theta).unwrap().iter().zip(data.entries.chunks(dim)) {
            assert!((found - dot(row, &theta)).abs() <= 1e-13 * dot(row, row).sqrt() * dim as f64, "{dim}");
        }
        let weights = Vec::from_iter((0..9).map(|row| f64::from(row != 4)));
        let fit = |design| {
            Solver::new(0.1).fit(&data.model(design, Loss::Squared).weights(&weights).unwrap()).unwrap()
        };
        let sparse = data.sparse();
        let (found, expected) = (fit(&design), fit(&sparse));
        assert!(found.theta().iter().zip(expected.theta()).all(|(a, b)| (a - b).abs() < 1e-6), "{dim}");
    }
}

/// Columns are turned in squares, whose last ones overlap or reach into padding.
#[test]
fn columns_of_any_number_give_the_products_of_rows() {
    for (rows, dim) in (1..40).flat_map(|dim| [(3, dim), (7, dim), (403, dim)]) {
        let data = Data { entries: normals(rows * dim, 1), targets: normals(rows, 2), dim };
        let theta = normals(dim, 3);
        for (stored, plain) in &each_form(&data)[3..5] {
            let (found, expected) = (stored.multiply(&theta).unwrap(), plain.multiply(&theta).unwrap());
            assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-13), "{rows} × {dim}");
        }
    }
}
