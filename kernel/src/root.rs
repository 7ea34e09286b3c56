//! The one scalar root finder.

/// The root in `[low, high]` of a function that is negative to its left and positive to its right.
///
/// `f` gives value and slope. A Newton step is taken where it stays inside the bracket and at least
/// halves the step before it. Otherwise the bracket is halved by count of floating-point numbers,
/// which closes any bracket in 64 halvings, whatever orders of magnitude it spans.
pub(crate) fn increasing(
    mut low: f64,
    mut high: f64,
    start: f64,
    mut f: impl FnMut(f64) -> (f64, f64),
) -> f64 {
    let mut x = if low <= start && start <= high { start } else { middle(low, high) };
    let mut last_step = f64::INFINITY;
    // Past this many steps only bisection is left, so the loop ends with the bracket closed.
    const NEWTON_STEPS: usize = 100;
    for iteration in 0..NEWTON_STEPS + 64 {
        let (value, slope) = f(x);
        if value == 0.0 {
            break;
        } else if value > 0.0 {
            high = x;
        } else {
            low = x;
        }
        let step = value / slope;
        let next = x - step;
        if slope.is_finite() && step.abs() <= 2.0 * f64::EPSILON * x.abs() {
            break;
        }
        if iteration < NEWTON_STEPS && low < next && next < high && step.abs() <= 0.5 * last_step {
            (x, last_step) = (next, step.abs());
        } else {
            let next = middle(low, high);
            if next == low || next == high {
                break;
            }
            (x, last_step) = (next, high - low);
        }
    }
    x
}

fn middle(low: f64, high: f64) -> f64 {
    // This involution maps the bits of floats to integers in the same order.
    let order = |bits: i64| if bits < 0 { i64::MIN.wrapping_sub(bits) } else { bits };
    let rank = i64::midpoint(order(low.to_bits() as i64), order(high.to_bits() as i64));
    f64::from_bits(order(rank) as u64)
}
