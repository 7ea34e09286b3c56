use crate::support::*;

fn data() -> (Vec<Vec<f64>>, Vec<[f64; 3]>) {
    let (x, y) = sample(80, 3, 9);
    let targets =
        (0..80).map(|row| [y[row], 100.0 * x[row][2] + (row % 5) as f64, (row % 2) as f64]).collect();
    (x, targets)
}

fn folder() -> Folder {
    let (x, y) = data();
    Folder::with(table(&x, "p,q,r", |row| y[row].map(|y| y.to_string()).join(",")))
}

#[test]
fn it_works_with_every_method_and_feature() {
    assert_whole(&folder(), "--target p --target q --target r");
    assert_whole(&folder(), "--target p --target q --weights r --offset c");
    assert_whole(&folder(), "--target p --target r --loss poisson");
}

#[test]
fn each_output_is_the_fit_of_its_own_target_from_a_table_or_an_array() {
    let (folder, (x, y)) = (folder(), data());
    let alone = ["r --drop p --drop q", "p --drop q --drop r", "q --drop p --drop r"].map(|target| {
        folder.fit(&format!("--loss squared --target {target}"));
        folder.run("predict model data").ok().numbers()
    });
    let assert_agrees = |run: Run| {
        let rows = cells(&run.ok().out);
        (0..3)
            .for_each(|k| assert_near(&rows.iter().map(|row| row[k]).collect::<Vec<_>>(), &alone[k], 1e-10));
    };
    let summary = folder.run("fit data --target r --target p --target q --json -o model").ok().json();
    assert_eq!((&summary["target"], &summary["loss"]), (&"r, p, q".into(), &"squared".into()));
    assert_agrees(folder.run("predict model data"));
    assert_agrees(
        folder.predict(&x.iter().map(|x| format!("{},{},{}\n", x[0], x[1], x[2])).collect::<String>(), ""),
    );
    folder.run("export model --liblinear").fails(1, "cannot express several targets");

    folder.write("x.npy", npy("<f8", false, "80, 3", x.concat().into_iter().flat_map(f64::to_le_bytes)));
    folder.write(
        "y.npy",
        npy(
            "<f8",
            true,
            "80, 3",
            [2, 0, 1].iter().flat_map(|&k| y.iter().flat_map(move |y| y[k].to_le_bytes())),
        ),
    );
    folder.run("fit x.npy --labels y.npy -o model").ok();
    assert_agrees(folder.run("predict model x.npy --labels y.npy").says("RMSE"));
    folder
        .write("one.npy", npy("|u1", false, "80,", [0; 80]))
        .run("predict model x.npy --labels one.npy")
        .fails(1, "1 target, and the model 3");
}

#[test]
fn a_row_needs_every_target() {
    let folder = Folder::with("x,p,q\n1,1,2\n2,,4\n3,3,6\n4,4,NA\n5,5,10\n,6,12\n");
    folder
        .run("fit data --target p --target q --missing drop --lambda 1e-6 -o model")
        .ok()
        .says("2 rows with no target");
    assert!(folder.run("predict model data").ok().says("e-7").out.ends_with("\nNA,NA\n"));
}

#[test]
fn what_cannot_be_several_is_refused() {
    let folder = Folder::with("x,p,q,t\n1,1,2,a\n2,0,4,b\n3,1,6,a\n");
    folder.run("fit data --target p --target q --loss logistic").fails(1, "the logistic loss takes one");
    folder.run("fit data --target p --target t").fails(1, "column \"t\" is text");
    folder.run("fit data --target p --target 2").fails(1, "names column \"p\" twice");
}
