//! The usual choices, written for this chip. They check nothing, and prove nothing.

/// Four sums at a time.
#[inline(always)]
pub fn dot(x: &[f32], y: &[f32]) -> f32 {
    let ((x_lanes, x_tail), (y_lanes, y_tail)) = (x.as_chunks::<4>(), y[..x.len()].as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (x, y) in x_lanes.iter().zip(y_lanes) {
        (0..4).for_each(|lane| sums[lane] += x[lane] * y[lane]);
    }
    x_tail.iter().zip(y_tail).fold((sums[0] + sums[2]) + (sums[1] + sums[3]), |sum, (x, y)| sum + x * y)
}

#[inline(always)]
pub fn axpy(y: &mut [f32], a: f32, x: &[f32]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += a * x);
}

/// The product with a matrix that has a row for each entry of `out`. Five rows share each load of the vector.
#[inline(never)]
pub fn multiply(matrix: &[f32], vector: &[f32], out: &mut [f32]) {
    let dim = vector.len();
    for (rows, out) in matrix.chunks_exact(5 * dim).zip(out.as_chunks_mut::<5>().0) {
        let (rows, mut sums) = ([0, 1, 2, 3, 4].map(|row| &rows[row * dim..][..dim]), [0.0; 5]);
        for (column, entry) in vector.iter().enumerate() {
            (0..5).for_each(|row| sums[row] += rows[row][column] * entry);
        }
        *out = sums;
    }
}

/// A banded Cholesky factor. Row i has the `width` entries before the diagonal, and then the inverse of that.
pub struct Factor<'a> {
    pub rows: &'a mut [f32],
    pub width: usize,
}

impl Factor<'_> {
    /// Of H + `shift`·I, where `upper` gives H from the diagonal on.
    #[inline(never)]
    pub fn set(&mut self, upper: impl Fn(usize, usize) -> f32, shift: f32) {
        let (width, stride) = (self.width, self.width + 1);
        for i in 0..self.rows.len() / stride {
            let (above, row) = self.rows.split_at_mut(i * stride);
            let first = width.saturating_sub(i);
            for place in first..width {
                let (j, known) = (i + place - width, &row[first..place]);
                let other = &above[j * stride..][..stride];
                row[place] = (upper(j, i) - dot(known, &other[width - known.len()..])) * other[width];
            }
            row[width] = 1.0 / libm::sqrtf(upper(i, i) + shift - dot(&row[first..width], &row[first..]));
        }
    }

    #[inline(never)]
    pub fn solve(&self, right: &[f32], x: &mut [f32]) {
        let (width, rows) = (self.width, self.rows.chunks_exact(self.width + 1).enumerate());
        for (i, row) in rows.clone() {
            let known = &x[i.saturating_sub(width)..i];
            x[i] = (right[i] - dot(known, &row[width - known.len()..])) * row[width];
        }
        for (i, row) in rows.rev() {
            x[i] *= row[width];
            let (own, earlier) = (x[i], &mut x[i.saturating_sub(width)..i]);
            axpy(earlier, -own, &row[width.saturating_sub(i)..width]);
        }
    }

    /// `unit` is scratch.
    pub fn invert(&self, inverse: &mut [f32], unit: &mut [f32]) {
        for (i, row) in inverse.chunks_exact_mut(unit.len()).enumerate() {
            unit.fill(0.0);
            unit[i] = 1.0;
            self.solve(unit, row);
        }
    }
}

/// One step of over-relaxed ADMM for |z| ≤ `limit`, with the stored inverse of H + (λ + ρ)I.
#[inline(never)]
pub fn admm_step(
    inverse: &[f32],
    rho: f32,
    limit: f32,
    right: &[f32],
    [z, dual, input, x]: &mut [&mut [f32]; 4],
) {
    input
        .iter_mut()
        .zip(right)
        .zip(z.iter().zip(&**dual))
        .for_each(|((out, b), (z, dual))| *out = b + rho * (z - dual));
    multiply(inverse, input, x);
    for ((z, dual), x) in z.iter_mut().zip(&mut **dual).zip(&**x) {
        let free = 1.6 * x - 0.6 * *z + *dual;
        *z = free.clamp(-limit, limit);
        *dual = free - *z;
    }
}

/// Recursive least squares takes in a sample. `inverse` is the packed upper triangle.
#[inline(never)]
pub fn least_squares_step(
    inverse: &mut [f32],
    weights: &mut [f32],
    gain: &mut [f32],
    row: &[f32],
    target: f32,
) {
    let (dim, mut rest) = (row.len(), &*inverse);
    gain.fill(0.0);
    for i in 0..dim {
        let (line, own, mut sum) = (rest.split_off(..dim - i).unwrap_or_default(), row[i], 0.0);
        for ((gain, entry), x) in gain[i + 1..].iter_mut().zip(&line[1..]).zip(&row[i + 1..]) {
            (*gain, sum) = (*gain + own * entry, sum + x * entry);
        }
        gain[i] += sum + own * line[0];
    }
    let (share, mut rest) = (1.0 / (1.0 + dot(row, gain)), inverse);
    axpy(weights, share * (target - dot(row, weights)), gain);
    (0..dim)
        .for_each(|i| axpy(rest.split_off_mut(..dim - i).unwrap_or_default(), -share * gain[i], &gain[i..]));
}

/// Stochastic gradient descent on a softmax of ten classes takes in a row.
#[inline(never)]
pub fn descent_step(weights: &mut [f32], intercepts: &mut [f32; 10], step: f32, row: &[f32], label: usize) {
    let mut odds = [0.0; 10];
    multiply(weights, row, &mut odds);
    odds.iter_mut().zip(&*intercepts).for_each(|(score, intercept)| *score = libm::expf(*score + intercept));
    let share = step / odds.iter().sum::<f32>();
    for (class, (weights, intercept)) in weights.chunks_exact_mut(row.len()).zip(intercepts).enumerate() {
        let slope = if class == label { step } else { 0.0 } - share * odds[class];
        axpy(weights, slope, row);
        *intercept += slope;
    }
}

/// Conjugate gradients from x, until the carried residual shows a relative gap of `tolerance`.
#[inline(never)]
pub fn conjugate_gradients(
    multiply: impl Fn(&[f32], &mut [f32]),
    (lambda, tolerance): (f32, f32),
    right: &[f32],
    x: &mut [f32],
    [residual, search, product]: &mut [&mut [f32]; 3],
) {
    multiply(x, product);
    (0..x.len()).for_each(|k| residual[k] = right[k] - product[k] - lambda * x[k]);
    search.copy_from_slice(residual);
    let mut square = dot(residual, residual);
    while square > lambda * tolerance * dot(x, right) {
        multiply(search, product);
        axpy(product, lambda, search);
        let step = square / dot(search, product);
        axpy(x, step, search);
        axpy(residual, -step, product);
        let last = core::mem::replace(&mut square, dot(residual, residual));
        search
            .iter_mut()
            .zip(&**residual)
            .for_each(|(search, residual)| *search = residual + square / last * *search);
    }
}
