//! Limits, failed writes, interrupts and hostile labels.

use crate::support::*;

#[test]
fn input_past_a_limit_is_refused() {
    let bomb = gzip(&vec![b'\n'; 8 << 20]).repeat(1000);
    Folder::with(bomb).run("fit data").fails(1, "grows over 200 times");
    for start in ["1 1:1\n1 1:1 ", "a,b\n1,"] {
        Folder::with(start.to_string() + &"7".repeat(65 << 20))
            .run("fit data")
            .fails(1, "line 2: the line is longer");
    }
    Folder::with(("1,".repeat(1_000_000) + "1\n").repeat(2))
        .run("fit data")
        .fails(1, "over the limit of 1000000");
    let classes: String = (0..30_003).map(|row| format!("{} 1:1\n", row / 3)).collect();
    Folder::with(classes).run("fit data --loss logistic").fails(1, "more than 10000 classes");
}

#[test]
fn work_beyond_memory_is_refused() {
    let folder = Folder::with(chain(1_000_000));
    folder.run("fit data --method exact").fails(1, "the exact method needs");
    folder.run("fit data --rbf 1 --components 10000000").fails(1, "--components needs");
    folder.run("fit data --rbf 1 --components 18446744073709551615").fails(1, "limit");
}

#[test]
fn an_unwritable_output_is_found_before_the_data_are_read() {
    let folder = Folder::with("1 1:1\n0 1:2\n");
    folder.run("fit absent -o nowhere/model").fails(1, "cannot write nowhere/model");
    folder.run("fit absent -o .").fails(1, "cannot write .");
    folder.run("fit data -o ./data").fails(1, "would replace");
}

#[cfg(unix)]
#[test]
fn a_failed_write_leaves_the_old_model_and_no_litter() {
    let folder = Folder::with(libsvm(&sample(20, 300, 2)));
    folder.write("model", "old");
    folder.shell("trap '' XFSZ; ulimit -f 1; exec $0 fit data -o model").fails(1, "cannot write model");
    assert_eq!((folder.read("model").as_str(), folder.path("").read_dir().unwrap().count()), ("old", 2));
}

#[cfg(unix)]
#[test]
fn an_interrupt_saves_the_best_iterate() {
    let folder = Folder::with(libsvm(&sample(40, 3000, 2)));
    let options = "fit data -o model --json --checkpoint saved --method averaged --workers 1 --lambda 1e-7 --max-iter 10000000";
    let child = folder.command(PASTUR, options).spawn().unwrap();
    wait_until(|| {
        folder.path("saved").exists() && number(&folder.json("saved")["outputs"][0]["iteration"]) > 0.0
    });
    folder.shell(&format!("kill -INT {}", child.id())).ok();
    let run = Run::from(child.wait_with_output().unwrap());
    run.fails(3, "interrupted; the best iterate is saved in model");
    assert!(run.json()["status"] == "stopped" && number(&run.json()["objective"]) < 0.69);
    assert_eq!(folder.json("model")["weights"][0], folder.json("saved")["outputs"][0]["theta"]);
}

#[cfg(unix)]
#[test]
fn a_closed_pipe_is_no_error() {
    let folder = Folder::with("1 1:1\n0 1:2\n".repeat(100_000));
    folder.fit("");
    let run = folder.shell("($0 predict model data; echo status $? >&2) | head -1").says("status 0");
    assert_eq!(run.out, "1\n");
}

#[test]
fn labels_stay_text() {
    let folder =
        Folder::with("x,\"y\u{1b}[2J\u{9b}\"\n1,=1+1\n2,\"a,\"\"b\"\"\"\n3,\"c\u{1b}[31m\nd\"\n4,-5\n");
    let runs = [
        "fit data -o model -c 1e6 --rbf 1 --components 50",
        "fit data --json",
        "predict model data",
        "fit data --target z",
    ];
    for run in runs.map(|arguments| folder.run(arguments)) {
        assert!(!(run.out + &run.err).contains(['\u{1b}', '\u{9b}']));
    }
    assert_eq!(folder.run("predict model data").out, "=1+1\na,\"b\"\nc\\u{1b}[31m\\nd\n-5\n");
    let table = folder.run("predict model data --probabilities").out;
    assert!(table.starts_with("label,-5,'=1+1,\"a,\"\"b\"\"\",c\\u{1b}[31m\\nd\n'=1+1,"), "{table}");
    folder.run("predict model data -o out.csv").ok();
    assert!(folder.read("out.csv").starts_with("'=1+1\n\"a,"));
}
