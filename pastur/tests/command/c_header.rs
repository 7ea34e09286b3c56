use crate::support::*;

/// What the header prints for these inputs, by `statement`, which sees them as `x` and fills `count` of `out`.
fn run_in_c(folder: &Folder, real: &str, inputs: &[Vec<f64>], statement: &str, count: usize) -> Vec<f64> {
    folder.run("export model --c --name my_model -o model.h").ok();
    let rows =
        Vec::from_iter(inputs.iter().map(|row| format!("{row:?}").replace('[', "{").replace(']', "}")))
            .join(",");
    let program = format!(
        "#define MY_MODEL_REAL {real}\n#include \"model.h\"\n#include \"model.h\"\n#include <stdio.h>\n\
         static const double rows[][MY_MODEL_INPUTS] = {{{rows}}};\n\
         int main(void) {{ for (int i = 0; i < {}; i++) {{ {real} x[MY_MODEL_INPUTS], out[{count}];\n\
         for (int j = 0; j < MY_MODEL_INPUTS; j++) x[j] = ({real})rows[i][j];\n\
         {statement};\nfor (int k = 0; k < {count}; k++) printf(\"%.17g\\n\", (double)out[k]); }} }}",
        inputs.len()
    );
    folder.write("main.c", program);
    folder.shell("cc -std=c99 -O1 -Wall -Wextra -Wpedantic -Wconversion -Wdouble-promotion -Werror main.c -o main && ./main").numbers()
}

#[test]
#[ignore = "needs a C compiler"]
fn a_classifier_in_c_gives_our_labels_and_probabilities() {
    for (classes, options) in [
        (2, "--loss logistic --standardize"),
        (4, "--loss logistic"),
        (4, "--loss multinomial"),
        (2, "--loss multinomial"),
        (3, "--loss squared-hinge"),
    ] {
        let (mut x, y) = sample(60, 4, classes);
        let folder = Folder::with(libsvm(&(x.clone(), y.clone())));
        folder.fit(options);
        // Far from the training rows, where a careless exponential overflows.
        x.iter_mut().take(9).flatten().for_each(|entry| *entry *= 1e4);
        folder.write("data", libsvm(&(x.clone(), y)));
        let labels =
            run_in_c(&folder, "double", &x, "out[0] = my_model_classes[my_model_classify(x)][0] - '0'", 1);
        assert_eq!(labels, folder.run("predict model data").numbers());
        if !options.contains("hinge") {
            let expected = Vec::from_iter(
                cells(folder.run("predict model data --probabilities").out.split_once('\n').unwrap().1)
                    .iter()
                    .flat_map(|row| row[1..].to_vec()),
            );
            for (real, tolerance) in [("double", 1e-11), ("float", 1e-4)] {
                assert_near(
                    &run_in_c(&folder, real, &x, "my_model_probabilities(x, out)", classes),
                    &expected,
                    tolerance,
                );
            }
        }
    }
}

#[test]
#[ignore = "needs a C compiler"]
fn a_regression_in_c_gives_our_values() {
    let (x, y) = sample(60, 3, 9);
    for options in ["--loss squared", "--loss poisson --offset 2 --standardize"] {
        let folder = Folder::with(libsvm(&(x.clone(), y.clone())));
        folder.fit(options);
        assert_near(
            &run_in_c(&folder, "double", &x, "my_model_predict(x, out)", 1),
            &folder.run("predict model data").numbers(),
            1e-12,
        );
    }

    // A category whose name would end a C string, a column far from zero, a date, and an offset.
    let kinds = ["a", "\"b\"\"\\??/ */ é\""];
    let line = |i: usize| {
        format!("{},{},2024-01-{:02},{},{}\n", kinds[i % 2], 1e12 + x[i][0], 1 + i % 28, x[i][1], y[i])
    };
    let folder = Folder::with(format!("kind,far,day,exposure,y\n{}", String::from_iter((0..60).map(line))));
    folder.fit("--loss poisson --offset exposure");
    let inputs = Vec::from_iter(
        (0..60).map(|i| vec![(1 - i % 2) as f64, (i % 2) as f64, 1e12 + x[i][0], (i % 28) as f64, x[i][1]]),
    );
    assert_near(
        &run_in_c(&folder, "double", &inputs, "my_model_predict(x, out)", 1),
        &folder.run("predict model data").numbers(),
        1e-12,
    );
    assert!(folder.read("model.h").contains("\"(day as Unix time - 1704067200) / 86400\""));
}

#[test]
fn what_a_header_cannot_express_is_refused() {
    let folder = Folder::with(libsvm(&sample(40, 3, 2)));
    folder.fit("");
    assert!(!folder.run("export model --c").ok().out.contains("#include"));
    folder.run("export model --c --name 2nd").fails(1, "must be a letter");
    folder.run("export model --c --liblinear").fails(2, "cannot be used with");
    folder.fit("--rbf 1 --components 8");
    folder.run("export model --c").fails(1, "--rbf");
}
