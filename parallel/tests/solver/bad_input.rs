use pastur_parallel::*;

#[test]
fn a_design_checks_its_shape_and_entries() {
    assert!(matches!(Design::dense(vec![1.0; 5], 2), Err(Error::Invalid(_))));
    assert!(matches!(Design::dense(vec![], 0), Err(Error::Invalid(_))));
    for bad in [f64::NAN, f64::INFINITY, -1e80] {
        assert!(matches!(
            Design::dense(vec![1.0, 2.0, 3.0, bad], 2),
            Err(Error::Entry { row: 1, column: 1, .. })
        ));
        assert!(matches!(
            Design::sparse(vec![0, 0, 1], vec![2], vec![bad], 3),
            Err(Error::Entry { row: 1, column: 2, .. })
        ));
    }
    for starts in [vec![], vec![1, 2], vec![0, 3, 2], vec![0, 1]] {
        assert!(matches!(Design::sparse(starts, vec![0, 1], vec![1.0; 2], 2), Err(Error::Invalid(_))));
    }
    for indices in [vec![1, 0], vec![1, 1], vec![0, 2]] {
        assert!(matches!(
            Design::sparse(vec![0, 2], indices, vec![1.0; 2], 2),
            Err(Error::Row { row: 0, .. })
        ));
    }
}

#[test]
fn the_first_row_whose_indices_do_not_rise_is_named() {
    // Every third row is empty, and an index may rise, stay or fall from one row to the next.
    let row = |k: usize| [vec![], vec![0, 2], vec![2, 4], vec![], vec![1], vec![3]][k % 6].clone();
    let design = |changed: &[usize], indices: &[u32]| {
        let rows =
            Vec::from_iter((0..700).map(|k| if changed.contains(&k) { indices.to_vec() } else { row(k) }));
        let starts = Vec::from_iter((0..=700).map(|k| rows[..k].iter().map(Vec::len).sum::<usize>()));
        Design::sparse(starts, rows.concat(), vec![1.0; rows.concat().len()], 5).err()
    };
    assert!(design(&[], &[]).is_none());
    for (first, indices) in [0, 1, 255, 256, 257, 512, 699]
        .into_iter()
        .flat_map(|k| [[3, 3], [4, 0], [1, 5], [9, 1]].map(|own| (k, own)))
    {
        let error = design(&[first, 699], &indices);
        assert!(
            matches!(error, Some(Error::Row { row, .. }) if row == first),
            "{indices:?} in {first}: {error:?}"
        );
    }
}

#[test]
fn a_model_checks_its_targets_and_weights() {
    let design = Design::dense(vec![1.0, 2.0], 1).unwrap();
    assert!(matches!(LinearModel::new(&design, &[1.0], Loss::Squared), Err(Error::Length { .. })));
    assert!(matches!(
        LinearModel::new(&design, &[1.0, f64::NAN], Loss::Squared),
        Err(Error::Row { row: 1, .. })
    ));
    assert!(matches!(LinearModel::new(&design, &[0.0, 1.0], Loss::Logistic), Err(Error::Row { row: 0, .. })));
    let model = LinearModel::new(&design, &[1.0, -1.0], Loss::Logistic).unwrap();
    assert!(matches!(model.weights(&[1.0, -1.0]), Err(Error::Row { row: 1, .. })));
    for weights in [[0.0, 0.0], [1.0, 0.0]] {
        assert!(matches!(Solver::new(1.0).fit(&model.weights(&weights).unwrap()), Err(Error::Invalid(_))));
    }
}

#[test]
fn a_solver_checks_its_settings() {
    let design = Design::dense(vec![1.0, 2.0], 1).unwrap();
    let model = LinearModel::new(&design, &[1.0, -1.0], Loss::Logistic).unwrap();
    for lambda in [-1.0, f64::NAN, f64::INFINITY] {
        assert!(matches!(Solver::new(lambda).fit(&model), Err(Error::Regularization(_))));
    }
    assert!(matches!(Solver::new(1.0).tolerance(f64::NAN).fit(&model), Err(Error::Invalid(_))));
    assert!(matches!(Solver::new(1.0).workers(0).fit(&model), Err(Error::Invalid(_))));
    assert!(matches!(Solver::new(1.0).start(&[0.0; 2], 0.0).fit(&model), Err(Error::Length { .. })));
    assert!(matches!(Solver::new(1.0).start(&[f64::NAN], 0.0).fit(&model), Err(Error::NotFinite(_))));
}

#[test]
fn exact_refuses_a_hessian_beyond_memory_and_auto_avoids_it() {
    let size = 1 << 20;
    // Stored zeros beside the diagonal keep the columns from passing for one category's levels.
    let (starts, indices) =
        (Vec::from_iter((0..=size).map(|row| 2 * row)), (0..size as u32).flat_map(|row| [row & !1, row | 1]));
    let design =
        Design::sparse(starts, Vec::from_iter(indices), [1.0, 0.0, 0.0, 1.0].repeat(size / 2), size).unwrap();
    let targets = vec![1.0; size];
    let model = LinearModel::new(&design, &targets, Loss::Squared).unwrap().intercept(false);
    assert!(matches!(Solver::new(1e-6).method(Method::Exact).fit(&model), Err(Error::Memory { .. })));
    let solution = Solver::new(1e-6).fit(&model).unwrap();
    assert_eq!((solution.status(), solution.sketch_size()), (Status::Converged, None));
    // By strong convexity, the certificate bounds the distance to the closed form.
    let squares = solution.theta().iter().map(|theta| (theta - 2.0 / (2.0 + 1e-6 * size as f64)).powi(2));
    assert!(1e-6 / 2.0 * squares.sum::<f64>() <= solution.gap_bound());
}
