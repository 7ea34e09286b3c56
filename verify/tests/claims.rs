//! One test a claim. `--nocapture` shows every check.

use pastur_kernel::Seed;
use verify::{CLAIMS, Check};

fn assert_holds(name: &str) {
    let (claim, seed) = (CLAIMS.iter().find(|claim| claim.name == name).unwrap(), verify::seed().unwrap());
    let checks =
        claim.run(Seed::new(seed)).unwrap_or_else(|error| panic!("{name}, VERIFY_SEED={seed}: {error}"));
    checks.iter().for_each(|check| println!("{name}: {check}"));
    let failures: Vec<String> =
        checks.iter().filter(|check| !check.is_as_expected()).map(Check::to_string).collect();
    assert!(failures.is_empty(), "{name} fails with VERIFY_SEED={seed}:\n{}", failures.join("\n"));
    assert!(checks.iter().any(Check::is_control) && !checks.iter().all(Check::is_control));
}

macro_rules! claims {
    ($($name:ident),*) => {
        $(#[test]
        fn $name() {
            assert_holds(stringify!($name));
        })*

        #[test]
        fn every_claim_has_a_test() {
            assert_eq!(CLAIMS.map(|claim| claim.name), [$(stringify!($name)),*]);
        }
    };
}

claims!(
    theorem_1,
    density,
    theorems_2_3,
    theorems_4_5,
    theorem_6,
    bias,
    theorem_7,
    theorem_8,
    appendix,
    dimension,
    leverages,
    coverage,
    end_to_end,
    identities,
    entries,
    rounding,
    rounds,
    certificates,
    single_precision,
    novelty,
    nystrom,
    row_sketch,
    methods,
    initializers,
    nystrom_workers
);
