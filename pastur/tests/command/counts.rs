//! The Poisson loss, and offsets.

use crate::support::*;

/// Two groups, with 12 events in 4 years and 3 in 6.
const CLAIMS: &str = "young,log_years,claims\n1,0,2\n1,1.0986122886681098,10\n0,0.6931471805599453,0\n0,1.3862943611198906,3\n";

#[test]
fn it_works_with_every_method_and_feature() {
    let (x, y) = sample(150, 6, 7);
    assert_whole(&Folder::with(libsvm(&(x.clone(), y.clone()))), "--loss poisson --offset 2");
    let weighted = table(&x, "w,y", |row| format!("{},{}", row % 3, y[row]));
    assert_whole(&Folder::with(weighted), "--loss poisson --weights w --offset B");
}

#[test]
fn with_the_exposure_as_offset_the_model_is_each_groups_rate() {
    let folder = Folder::with(CLAIMS);
    let model = folder.fit("--loss poisson --offset log_years --lambda 1e-12");
    assert_near(&coefficients(&model), &[6_f64.ln(), 0.5_f64.ln()], 1e-7);
    assert_near(
        &folder.predict("log_years,young\n0,1\n0.6931471805599453,0\n", "").ok().numbers(),
        &[3.0, 1.0],
        1e-7,
    );
    assert_near(&folder.predict("1,0\n", "").ok().numbers(), &[3.0], 1e-7);
    folder.predict("young,claims\n1,2\n", "").fails(1, "needs column \"log_years\"");
    folder.predict("young,log_years\n1,\n0,1\n", "").fails(1, "line 2, column 2: the offset");
    folder.predict("young,log_years\n1,800\n", "").fails(1, "row 1 overflows");
    folder.run("export model --liblinear").fails(1, "cannot express the poisson loss");
}

#[test]
fn an_index_serves_as_the_offset_of_libsvm_text_and_of_arrays() {
    let rows = cells(CLAIMS.split_once('\n').unwrap().1);
    let folder = Folder::with(libsvm(&rows.iter().map(|row| (row[..2].to_vec(), row[2])).unzip()));
    folder.write(
        "x.npy",
        npy(
            "<f4",
            false,
            "4, 2",
            rows.iter().flat_map(|row| &row[..2]).flat_map(|&x| (x as f32).to_le_bytes()),
        ),
    );
    folder.write("y.npy", npy("|u1", false, "4,", rows.iter().map(|row| row[2] as u8)));
    for data in ["data", "x.npy --labels y.npy"] {
        folder.run(&format!("fit {data} --loss poisson --offset 2 --lambda 1e-12 -o model")).ok();
        assert_near(&coefficients(&folder.json("model")), &[6_f64.ln(), 0.0, 0.5_f64.ln()], 1e-6);
        assert_near(&folder.run("predict model x.npy").ok().numbers(), &[3.0, 9.0, 1.0, 2.0], 1e-5);
    }
    folder.run("fit data --loss poisson --offset 3").fails(1, "run from 1 to 2");
    folder.run("fit data --loss poisson --offset 0").fails(1, "run from 1 to 2");
    folder.run("fit data --loss poisson --offset years").fails(1, "give the index");
}

#[test]
fn the_offset_of_a_ridge_fit_is_taken_from_its_target() {
    let (x, y) = sample(50, 3, 9);
    let folder = Folder::with(table(&x, "y", |row| (y[row] - x[row][2]).to_string()));
    let expected = coefficients(&folder.fit("--drop c"));
    let found = folder.write("data", table(&x, "y", |row| y[row].to_string())).fit("--offset c");
    assert_near(&coefficients(&found), &expected, 1e-12);
    folder.run("export model --liblinear").fails(1, "cannot express an offset");
}

#[test]
fn counts_that_allow_no_fit_are_refused_with_the_cause() {
    let fit =
        |data: &str, options: &str| Folder::with(data).run(&format!("fit data --loss poisson {options}"));
    fit("x,y\n1,0\n2,0\n", "").fails(1, "the counts are all zero");
    fit("x,y\n1,0\n2,0\n", "--no-intercept").ok();
    fit("x,y\n1,3\n2,-1\n", "").fails(1, "data: line 3: a count must not be negative");
    fit("x,y\n1,few\n2,many\n", "").fails(1, "the poisson loss needs numbers");
    fit("x,days,y\n1,365,3\n2,30,1\n", "--offset days")
        .fails(1, "line 2: the offset of a count is a logarithm");
    fit("x,days,y\n1,a,3\n2,b,1\n", "--offset days").fails(1, "an offset must be numbers");
    fit(CLAIMS, "--offset claims --target claims").fails(1, "nor --offset");
}
