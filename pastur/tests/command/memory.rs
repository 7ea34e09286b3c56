//! Fits under a limit on memory.

use crate::support::*;

/// The two sizes that a refusal names, in its own unit.
fn sizes(run: &Run) -> Vec<f64> {
    let words: Vec<&str> = run.err.split([' ', ',']).collect();
    let bytes = |pair: &[&str]| {
        Some(
            pair[0].parse::<f64>().ok()?
                * 1e3_f64.powi(["kB", "MB", "GB"].iter().position(|unit| pair[1].starts_with(unit))? as i32),
        )
    };
    words.windows(2).filter_map(bytes).collect()
}

#[test]
fn a_refusal_has_the_true_figures() {
    let folder = Folder::with(chain(8000));
    let mut runs = vec![folder.run("fit data --method exact --memory 700M")];
    runs.extend(
        cfg!(target_os = "linux")
            .then(|| folder.shell("ulimit -v 700000; exec $0 fit data --method exact --threads 1")),
    );
    for run in runs {
        run.fails(1, "the exact method needs");
        let [needed, available] = sizes(&run)[..] else { panic!("{run:?}") };
        assert!((1.4e6..1.7e6).contains(&needed) && (3e5..7.4e5).contains(&available), "{run:?}");
    }
}

#[test]
fn the_users_figure_overrules_the_estimate() {
    let folder = Folder::with("1 1:1\n0 1:2\n".repeat(500_000));
    // No system has the 80 TB, so the second refusal is that of the reservation itself.
    let available =
        |option: &str| sizes(&folder.run(&format!("fit data --rbf 1 --components 10000000 {option}")))[1];
    assert!(available("--memory 300M") < 3.2e5 && available("--memory 3G") > 2.5e6);
    folder.run("fit data --memory lots").fails(2, "--memory");
}

#[test]
fn integer_labels_are_reckoned_at_their_size() {
    let folder = Folder::with(npy("|u1", false, "2000000, 1", (0..2_000_000).map(|row| (row % 5) as u8)));
    folder.write("y", npy("|u1", false, "2000000,", (0..2_000_000).map(|row| (row % 2) as u8)));
    folder.fit("--labels y --memory 400M");
}

#[test]
fn a_model_depends_on_the_memory_only_where_the_summary_says_so() {
    let (x, y) = sample(6000, 700, 2);
    let folder = Folder::with(npy(
        "<f4",
        false,
        "6000, 700",
        x.concat().into_iter().flat_map(|x| (x as f32).to_le_bytes()),
    ));
    folder.write("y", npy("|u1", false, "6000,", y.iter().map(|&y| y as u8)));
    let ample = folder.fit("--labels y --lambda 1e-7");
    let outcome = |size: u32| {
        let run = folder.run(&format!("fit data --labels y --lambda 1e-7 --json -o model --memory {size}M"));
        let is_short = (run.status == Some(0)).then(|| run.json()["short_of_memory"] == true);
        assert!(is_short != Some(false) || folder.json("model") == ample, "{size}: {run:?}");
        assert!(is_short.is_some() || run.err.contains("available"), "{run:?}");
        is_short
    };
    let outcomes: Vec<_> = (5..18).map(|step| 4 * step).chain([1000]).map(outcome).collect();
    assert_eq!([outcomes[0], outcomes[13]], [Some(true), Some(false)]);
}
