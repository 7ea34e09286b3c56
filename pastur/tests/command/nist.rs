//! NIST's certified least-squares problems, with a negligible λ and with none. `--nocapture` shows the correct digits.

use pastur::parallel::{Design, Errors, Inquiry, LinearModel, Loss, Method, Solver, Status};

use crate::support::*;

const LAMBDA: f64 = 1e-40;

#[test]
#[ignore = "needs PASTUR_CORPUS"]
fn no_certificate_is_false() {
    let sets = [
        "Norris", "Pontius", "NoInt1", "NoInt2", "Filip", "Longley", "Wampler1", "Wampler2", "Wampler3",
        "Wampler4", "Wampler5",
    ];
    for set in sets {
        let text = std::fs::read_to_string(corpus(&format!("nist/{set}.dat"))).unwrap();
        let numbers =
            |line: &str| line.split_whitespace().filter_map(|word| word.parse().ok()).collect::<Vec<f64>>();
        let parameters = text.lines().take(60).skip(30).filter(|line| line.trim_start().starts_with('B'));
        let (certified, deviations): (Vec<f64>, Vec<f64>) =
            parameters.map(|line| (numbers(line)[0], numbers(line)[1])).unzip();
        let rows: Vec<Vec<f64>> = text.lines().skip(60).map(numbers).filter(|row| !row.is_empty()).collect();
        let intercept = !set.starts_with("NoInt");
        let dim = certified.len() - usize::from(intercept);
        let features = |row: &Vec<f64>| {
            if row.len() > 2 { row[1..].to_vec() } else { (1..=dim).map(|k| row[1].powi(k as i32)).collect() }
        };
        let (entries, targets): (Vec<f64>, Vec<f64>) =
            (rows.iter().flat_map(features).collect(), rows.iter().map(|row| row[0]).collect());
        let design = Design::dense(&entries[..], dim).unwrap();
        let model = LinearModel::new(&design, &targets, Loss::Squared).unwrap().intercept(intercept);

        // G from the definition, with residuals summed in twice the precision.
        let objective = |coefficients: &[f64]| {
            let (b, theta) = coefficients.split_at(usize::from(intercept));
            let residual = |(row, &y): (&[f64], &f64)| {
                let terms = row.iter().zip(theta).chain(b.iter().zip(&[1.0]));
                let (sum, error) = terms.fold((-y, 0.0), |(sum, error): (f64, f64), (x, t)| {
                    let (product, next) = (x * t, sum + x * t);
                    (
                        next,
                        error
                            + x.mul_add(*t, -product)
                            + (sum - (next - (next - sum)))
                            + (product - (next - sum)),
                    )
                });
                (sum + error).powi(2)
            };
            let squares: f64 = entries.chunks(dim).zip(&targets).map(residual).sum();
            squares / rows.len() as f64 + LAMBDA / 2.0 * theta.iter().map(|t| t * t).sum::<f64>()
        };
        print!("{set:<10}");
        for (lambda, method) in [
            (LAMBDA, Method::Auto),
            (LAMBDA, Method::Exact),
            (LAMBDA, Method::Preconditioned),
            (0.0, Method::Auto),
        ] {
            let solution = Solver::new(lambda).method(method).fit(&model).unwrap();
            let found = [&[solution.intercept()][..usize::from(intercept)], solution.theta()].concat();
            let gap = objective(&found) - objective(&certified);
            assert!(gap <= solution.gap_bound() + 1e-14 * solution.objective(), "{set}, {method:?}: {gap:e}");
            // Without a penalty an exact fit has the optimum 0, so its gap is measured against the rounding of G at θ = 0.
            let floor = if lambda == 0.0 { f64::EPSILON * objective(&vec![0.0; found.len()]) } else { 0.0 };
            assert!(
                solution.status() != Status::Converged || gap <= 1e-8 * solution.objective().max(floor),
                "{set}, {method:?}"
            );
            let digits =
                found.iter().zip(&certified).map(|(a, b)| -(a / b - 1.0).abs().log10()).fold(15.0, f64::min);
            assert!(digits >= 5.0 || set == "Filip", "{set}, {method:?}: {digits} digits");
            print!("  {digits:4.1} {:<20}", format!("{:?}", solution.status()));
            if lambda == 0.0 {
                assert!(solution.status() == Status::Converged, "{set}");
                let inquiry = Inquiry::new().errors(Errors::Model);
                let own = Solver::new(0.0).infer(&model, &[solution], &inquiry).unwrap().swap_remove(0);
                let errors = [&own.intercept_errors[..usize::from(intercept)], &own.standard_errors].concat();
                // Two of the sets have no noise, and NIST counts their digits after the point.
                let off = |(a, b): (&f64, &f64)| if *b == 0.0 { *a } else { (a / b - 1.0).abs() };
                let digits =
                    errors.iter().zip(&deviations).map(|pair| -off(pair).log10()).fold(15.0, f64::min);
                assert!(digits >= 5.0, "{set}: {digits} digits of a standard error");
                print!("  errors {digits:4.1}");
            }
        }
        println!();
    }
}
