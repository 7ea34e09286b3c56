//! The table of claims, and the paper's Table 1.

use pastur_kernel::Seed;

use crate::claims::{TABLE_1, table_1_sizes};
use crate::population::{effective_dimension, power_law};
use crate::sketches::SKETCHES;
use crate::{CLAIMS, Check, Result};

pub(super) fn claims(seed: Seed, all_hold: &mut bool) -> Result<String> {
    let mut text = String::from(
        "Each row shows the case nearest to failing, with its confidence interval, and then a control.\n\n\
         | claim | quantity | cases | nearest to failing | prediction | measurement | control |\n\
         | --- | --- | --- | --- | --- | --- | --- |\n",
    );
    for claim in CLAIMS {
        let checks = claim.run(seed)?;
        *all_hold &= checks.iter().all(Check::is_as_expected);
        let is_first = |&(index, check): &(usize, &Check)| {
            checks[..index].iter().all(|other| other.quantity != check.quantity)
        };
        for (_, Check { quantity, .. }) in checks.iter().enumerate().filter(is_first) {
            let (controls, cases): (Vec<&Check>, Vec<&Check>) = checks
                .iter()
                .filter(|check| check.quantity == *quantity)
                .partition(|check| check.is_control());
            let show = |check: &Check| {
                format!("{}{}", check.measurement(), if check.is_as_expected() { "" } else { " **FAILED**" })
            };
            let worse = |a: &&&Check, b: &&&Check| {
                b.is_as_expected().cmp(&a.is_as_expected()).then(a.strain().total_cmp(&b.strain()))
            };
            let worst = cases.iter().max_by(worse).ok_or("a quantity has only controls")?;
            let control = controls
                .iter()
                .min_by_key(|check| check.is_as_expected())
                .ok_or("a quantity has no control")?;
            let control =
                format!("{}: {}", control.case.split(';').next().unwrap_or_default(), show(control));
            let cells = [
                claim.title,
                quantity,
                &cases.len().to_string(),
                &worst.case,
                &worst.prediction(),
                &show(worst),
                &control,
            ];
            text += &format!("| {} |\n", cells.join(" | "));
        }
    }
    Ok(text)
}

pub(super) fn table_1(seed: Seed) -> Result<String> {
    let mut text = String::from(
        "Algorithm 1 on hₖ = k^−α with d = 10,000, λ = 1 and m₀ = 10, over 20 trials: success rate and mean m.\n\n\
         | α | d_H | the paper | Gaussian | Rademacher | sparse |\n| --- | --- | --- | --- | --- | --- |\n",
    );
    for (exponent, name, papers) in TABLE_1 {
        let dimension = effective_dimension(&power_law(10_000, exponent), 1.0);
        text += &format!("| {name} | {dimension:.1} | 1.00, {papers} |");
        for sketch in SKETCHES {
            let sizes = table_1_sizes(exponent, sketch, seed)?;
            let mean = |f: &dyn Fn(f64) -> f64| {
                sizes.iter().map(|&size| f(size as f64)).sum::<f64>() / sizes.len() as f64
            };
            let success = mean(&|size| (1.5 * dimension..=4.0 * dimension).contains(&size).into());
            text += &format!(" {success:.2}, {} |", mean(&|size| size));
        }
        text.push('\n');
    }
    Ok(text)
}
