//! Model files, old and damaged.

use pastur::Model;
use serde_json::{Value, json};

use crate::support::*;

/// One for each format version, with the rows and the answers of the release that wrote it. They never change.
const FIXTURES: [[&str; 3]; 10] = [
    [
        include_str!("../fixtures/v1-table.json"),
        "size,colour\n2,red\n?,blue\n7,green\n",
        include_str!("../fixtures/v1-table.out"),
    ],
    [
        include_str!("../fixtures/v1-indexed.json"),
        "0:1 2:2\n1:-1\n",
        include_str!("../fixtures/v1-indexed.out"),
    ],
    [
        include_str!("../fixtures/v2-classes.json"),
        "1:1 2:2\n2:-1\n",
        include_str!("../fixtures/v2-classes.out"),
    ],
    [
        include_str!("../fixtures/v2-counts.json"),
        "1:1 2:2\n2:-1\n",
        include_str!("../fixtures/v2-counts.out"),
    ],
    [
        include_str!("../fixtures/v2-targets.json"),
        "base,size\n1,2\n0,7\n",
        include_str!("../fixtures/v2-targets.out"),
    ],
    [
        include_str!("../fixtures/v3-table.json"),
        "day,land,k\n01/02/2022,NA,1.0\n-,-,2\n",
        include_str!("../fixtures/v3-table.out"),
    ],
    [
        include_str!("../fixtures/v4-amounts.json"),
        "size,colour\n2,red\n7,blue\n",
        include_str!("../fixtures/v4-amounts.out"),
    ],
    [include_str!("../fixtures/v4-errors.json"), "group\na\nb\n", "2\n7\n"],
    [
        include_str!("../fixtures/v5-sparse.json"),
        "3:1 7:2\n5:1 20000:2\n",
        include_str!("../fixtures/v5-sparse.out"),
    ],
    [
        include_str!("../fixtures/v5-table.json"),
        "price;pool\n1.500 €;\n2;big\n",
        include_str!("../fixtures/v5-table.out"),
    ],
];

#[test]
fn a_model_of_every_version_loads_whole_and_predicts_as_it_did() {
    for [model, rows, expected] in FIXTURES {
        assert_eq!(Model::from_json(model.as_bytes()).unwrap().to_json(), model);
        let options = if expected.starts_with("label") { "--probabilities" } else { "" };
        let found = Folder::new().write("model", model).predict(rows, options).ok().out;
        assert_eq!(found.lines().count(), expected.lines().count());
        for (found, expected) in found.split([',', '\n']).zip(expected.split([',', '\n'])) {
            match expected.parse() {
                Ok(value) => assert_near(&[found.parse().unwrap()], &[value], 1e-12),
                Err(_) => assert_eq!(found, expected),
            }
        }
    }
}

#[test]
fn a_newer_or_lying_model_is_refused() {
    let cases = [
        ("/format_version", json!(6), "upgrade to a newer pastur"),
        ("/rbf/components", json!(99_999_999), "one weight for each feature"),
        ("/rbf/gamma", json!(-1), "rbf is out of range"),
        ("/intercepts", json!([]), "an intercept for each output"),
        ("/classes", json!(["a"]), "classes do not suit"),
        ("/scaling/scales", json!([0, 0, 0]), "scaling does not suit"),
        ("/input/table/columns/0/number", json!(0), "input is out of range"),
        ("/loss", json!("hinge"), "unknown loss"),
        ("/loss", json!("multinomial"), "format_version is too old"),
        ("", json!([1, 2]), "no sound model"),
    ];
    for (pointer, value, message) in cases {
        let mut model: Value = serde_json::from_str(FIXTURES[0][0]).unwrap();
        *model.pointer_mut(pointer).unwrap() = value;
        Folder::new().write("model", model.to_string()).predict(FIXTURES[0][1], "").fails(1, message);
    }
    for (fixture, pointer, value, message) in [
        (3, "/offset/index", json!(3), "offset does not suit"),
        (3, "/offset/index", json!(0), "offset does not suit"),
        (5, "/format_version", json!(2), "format_version is too old"),
        (8, "/indices", json!([2, 6]), "its indices must rise"),
        (8, "/indices", json!([2, 6, 6]), "its indices must rise"),
        (8, "/indices", json!([2, 6, 40000]), "its indices must rise"),
        (8, "/format_version", json!(4), "format_version is too old"),
        (9, "/format_version", json!(4), "format_version is too old"),
        (4, "/offset", json!(null), "offset does not suit"),
        (4, "/input/table/more_targets", json!([]), "an intercept for each output"),
        (4, "/input/table/more_targets/0/number", json!(1), "input is out of range"),
    ] {
        let mut model: Value = serde_json::from_str(FIXTURES[fixture][0]).unwrap();
        *model.pointer_mut(pointer).unwrap() = value;
        Folder::new().write("model", model.to_string()).predict(FIXTURES[fixture][1], "").fails(1, message);
    }
    Folder::new()
        .write("model", FIXTURES[1][0])
        .predict("0:1", "--probabilities")
        .fails(1, "--loss logistic");
}

#[test]
fn a_model_that_the_first_format_can_express_is_written_in_it() {
    let folder = Folder::with("x,y\n1,1\n2,2\n3,3\n0,1\n");
    let fields = |model: &Value| {
        [model, &model["input"]["table"]]
            .map(|part| part.as_object().unwrap().keys().cloned().collect::<Vec<_>>())
    };
    for options in ["--loss squared", "--loss logistic --class-weight balanced", "--loss squared-hinge"] {
        let model = folder.fit(options);
        assert_eq!(
            (&model["format_version"], fields(&model)),
            (&1.into(), fields(&serde_json::from_str(FIXTURES[0][0]).unwrap()))
        );
    }
}
