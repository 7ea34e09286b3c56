//! What the parts of a proximal Newton step cost.

use super::POLICY;

/// Nanoseconds for the variables of a working set, on a nominal machine.
pub(crate) struct StepCosts {
    /// Whether their Hessian is best formed as if all columns were dense.
    pub(crate) is_dense: bool,
    /// The same for their rows' products with a matrix.
    pub(crate) images_are_dense: bool,
    /// Of a step with an old Hessian, of forming a new one, and of its factor.
    step: f64,
    form: f64,
    factor: f64,
    /// Of the leverages of all rows, and of the folds that could take their place.
    leverages: f64,
    folds: f64,
}

impl StepCosts {
    /// For `size` columns with so many entries in all.
    pub(crate) fn new(rows: usize, size: usize, stored: usize, is_single: bool) -> Self {
        let (size, rows, stored, cost) = (size as f64, rows as f64, stored as f64, POLICY.cost);
        let (flop, entry) = match (is_single, stored < size * rows) {
            (true, _) => (cost.single_flop, cost.dense_entry / 2.0),
            (_, is_sparse) => {
                (cost.double_flop, if is_sparse { cost.sparse_entry } else { cost.dense_entry })
            }
        };
        let (by_columns, by_rows) =
            (rows * size * (size * flop + entry), stored * (stored / rows * cost.sparse_entry + cost.line));
        let probes = leverage_probes(rows as usize, size as usize).map_or(size, |count| count as f64);
        let scattered = POLICY.proximal.scattered_flops * stored;
        Self {
            is_dense: by_columns <= by_rows,
            images_are_dense: rows * size <= scattered,
            step: 2.0 * stored * entry + 4.0 * size * size * cost.dense_entry + 4.0 * cost.line * rows,
            form: by_columns.min(by_rows),
            factor: size * size * (size * cost.double_flop / 2.0 + cost.line),
            leverages: 2.0 * probes * cost.double_flop * (rows * size).min(scattered),
            folds: POLICY.proximal.fold_passes * stored * cost.sparse_entry,
        }
    }

    /// Whether a Hessian that has needed so many extra steps should be formed anew.
    pub(crate) fn is_stale(&self, steps: usize, is_dense: bool) -> bool {
        // A step with a sparse one costs more than forming it.
        steps > 0
            && (!is_dense || steps as f64 * self.step >= POLICY.proximal.renewal * (self.form + self.factor))
    }

    /// Whether a factor is faster than sweeps.
    pub(crate) fn repays_factor(&self) -> bool {
        self.is_dense || self.factor <= POLICY.proximal.sweeps * self.step
    }

    /// On sparse data.
    pub(crate) fn affords_leverages(&self) -> bool {
        self.leverages + self.factor <= self.folds.max(POLICY.proximal.slight_leverages)
    }
}

/// The random directions from which the leverages of so many rows and variables are estimated; or `None` for exact ones.
pub(crate) fn leverage_probes(rows: usize, size: usize) -> Option<usize> {
    let policy = POLICY.proximal;
    (size > 2 * policy.probes && rows >= policy.probed_rows * size).then_some(policy.probes)
}
