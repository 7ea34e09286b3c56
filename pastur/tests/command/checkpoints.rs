use crate::support::*;

#[test]
fn a_resumed_fit_ends_where_an_unbroken_one_does() {
    let folder = Folder::with(libsvm(&sample(200, 30, 3)));
    let options = "--loss logistic --method averaged";
    let unbroken = folder.fit(options);
    folder.run(&format!("fit data {options} --checkpoint saved --max-iter 2")).fails(3, "not converged");
    folder
        .run(&format!("fit data {options} --checkpoint saved -o model"))
        .ok()
        .says("output 3 resumes at step 2");
    assert_eq!(folder.json("model"), unbroken);
}

#[test]
fn a_checkpoint_of_another_problem_is_refused_and_kept() {
    let folder = Folder::with("1 1:1\n0 1:2\n1 1:0\n");
    folder
        .write("other", "1 1:1\n0 1:2.5\n1 1:0\n")
        .write("junk", "{}")
        .write("newer", "{\"format_version\": 2}");
    folder.fit("--checkpoint saved");
    let saved = folder.read("saved");
    for other in [
        "other",
        "data -c 2",
        "data --no-intercept",
        "data --loss squared",
        "data --standardize",
        "data --class-weight 1=2",
        "data --offset 1",
    ] {
        folder.run(&format!("fit {other} --checkpoint saved")).fails(1, "of another problem");
    }
    assert_eq!(folder.read("saved"), saved);
    folder.run("fit data --checkpoint junk").fails(1, "no sound checkpoint");
    folder.run("fit data --checkpoint newer").fails(1, "a newer pastur");
}

#[test]
fn a_damaged_checkpoint_names_its_fault() {
    let folder = Folder::with("1 1:1\n0 1:2\n1 1:0\n0 1:0.5\n");
    let model = folder.fit("--checkpoint saved");
    let saved = folder.read("saved");
    for (text, fault) in [
        (&saved[..20], "EOF"),
        (&saved.replace("outputs", "x"), "missing field `outputs`"),
        (
            &saved.replace("\"theta\":[", "\"theta\":[0,"),
            "damaged: this is no sound checkpoint: a theta has length 2",
        ),
    ] {
        folder.write("damaged", text).run("fit data --checkpoint damaged").fails(1, fault);
    }
    // An editor's byte-order mark is no damage.
    let resumed = folder.write("marked", format!("\u{feff}{saved}")).fit("--checkpoint marked");
    assert_eq!(resumed["weights"], model["weights"]);
}

#[test]
fn a_checkpoint_of_every_version_resumes() {
    let folder = Folder::with("1 1:1\n0 1:2 3:1\n1 1:0\n0 3:2\n");
    folder.write("saved", include_str!("../fixtures/v1-checkpoint.json"));
    let stored = folder.json("saved")["outputs"][0].clone();
    folder.run("fit data --checkpoint saved --max-iter 1 -o model").fails(3, "resumes at step 1");
    let expected = [&stored["theta"][0], &0.into(), &stored["theta"][1], &stored["intercept"]].map(number);
    assert_eq!(coefficients(&folder.json("model")), expected);
}

#[test]
fn a_checkpoint_resumes_by_the_rules_that_it_was_made_with() {
    let (folder, amounts) = (Folder::new(), "power,n,y\n74 bhp,1,1\n55 bhp,2,0\n74 bhp,4,0\n60 bhp,1,1\n");
    let codes = "ticket_id,zip,day,ms,y\n301,02139,2021-03-04,1700000001,1\n302,94110,2021-03-04,1700000005,0\n303,02139,2021-03-09,1700000002,0\n";
    let fixtures = [
        (include_str!("../fixtures/v1-checkpoint-table.json"), codes, 4),
        (include_str!("../fixtures/v1-checkpoint-rules-2.json"), codes, 3),
        (include_str!("../fixtures/v1-checkpoint-units-as-text.json"), amounts, 2),
        (include_str!("../fixtures/v1-checkpoint-rules-3.json"), amounts, 2),
    ];
    for (saved, data, columns) in fixtures {
        let stored =
            folder.write("data", data).write("saved", saved).json("saved")["outputs"][0]["theta"].clone();
        for _ in 0..2 {
            folder.run("fit data --checkpoint saved --max-iter 1 -o model").fails(3, "resumes at step 1");
            assert_eq!(folder.json("model")["input"]["table"]["columns"].as_array().unwrap().len(), columns);
            assert_eq!(folder.json("model")["weights"][0], stored);
        }
    }
}
