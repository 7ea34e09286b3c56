//! What each row does to the fit.
//!
//! Let Q be the covariance of its scores under A⁻¹, and g and J its weighted slope and curvature in them. Without it, one
//! Newton step moves those scores by Qu, for u = (I − JQ)⁻¹g. The step's squared length under A is uᵀQu.

use super::Influence;
use super::likelihood::Fitted;
use crate::Error;
use crate::algebra::{axpy, dot};
use crate::inverse::Covariance;

/// Cook's distance is that squared length over `unit`.
pub(super) fn of_rows(fitted: &Fitted, inverse: &Covariance, unit: f64) -> Result<Vec<Influence>, Error> {
    let (data, count) = (&fitted.problem.data, fitted.scores.len());
    let bytes = 8.0 * data.sample.shape.rows / data.sample.shape.shards * (2 * count * count + 8) as f64;
    fitted.problem.group.ensure("the leverages of these rows", bytes)?;
    let of_row = |(place, covariance): (usize, &[f64])| {
        let (weight, own) = (data.sample.weights[place], |lists: &[Vec<f64>]| {
            Vec::from_iter(lists.iter().map(|list| list[place]))
        });
        let (p, mut scores, mut leverage) = (own(&fitted.curvatures), own(&fitted.scores), 0.0);
        // The rows of I − JQ, each with its entry of g.
        let of_score = |k: usize| {
            let mean = |l: usize| dot(&p, &covariance[l * count..]);
            let entry = |l: usize| {
                if count == 1 {
                    p[0] * covariance[0]
                } else {
                    weight * p[k] * (covariance[k * count + l] - mean(l))
                }
            };
            leverage += entry(k);
            (0..count)
                .map(|l| f64::from(k == l) - entry(l))
                .chain([weight * fitted.slopes[k][place]])
                .collect()
        };
        let step = solve((0..count).map(of_score).collect());
        let moves = Vec::from_iter(covariance.chunks(count).map(|row| dot(row, &step)));
        axpy(&mut scores, 1.0, &moves);
        Influence {
            row: data.sample.rows[place] as usize,
            leverage: leverage.clamp(0.0, (count as f64 - 1.0).max(1.0)),
            held_out_score: scores[if count > 1 { fitted.targets[place] as usize } else { 0 }],
            held_out_loss: fitted.loss_at(place, &scores),
            cook: if unit > 0.0 { dot(&step, &moves) / unit } else { f64::NAN },
        }
    };
    Ok(inverse
        .of_rows(data.design(), &data.sample.rows)
        .chunks(count * count)
        .enumerate()
        .map(of_row)
        .collect())
}

/// Gauss and Jordan, on rows that end with their right side. The matrix's eigenvalues lie between 0 and 1, so a pivot
/// at the level of rounding is that of a row which alone decides a weight.
fn solve(mut rows: Vec<Vec<f64>>) -> Vec<f64> {
    for k in 0..rows.len() {
        let largest =
            (k..rows.len()).max_by(|&i, &j| rows[i][k].abs().total_cmp(&rows[j][k].abs())).unwrap_or(k);
        rows.swap(k, largest);
        let pivot =
            if rows.len() == 1 || rows[k][k].abs() < 1e-12 { rows[k][k].max(1e-12) } else { rows[k][k] };
        let own = Vec::from_iter(rows[k].iter().map(|entry| entry / pivot));
        rows.iter_mut().for_each(|row| {
            let share = -row[k];
            axpy(row, share, &own);
        });
        rows[k] = own;
    }
    rows.iter().map(|row| row[rows.len()]).collect()
}
