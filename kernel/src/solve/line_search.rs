//! Algorithm 3: backtracking.

/// a: the share of the linear prediction that a step must gain.
const SUFFICIENT: f64 = 0.1;
/// b: the factor by which a refused step shrinks.
const SHRINK: f64 = 0.5;
/// b⁸⁰.
const SHORTEST: f64 = 1.0 / (1_u128 << 80) as f64;

/// The search for the first α = 1, b, b², … at which G(θ − αp) has fallen by aα·gᵀp, with a = 0.1 and b = 0.5.
///
/// Where G cannot tell two points apart, the fall is measured by the mean of the slopes at the two ends.
/// That is exact for a quadratic, and keeps its digits long after G has lost them.
#[derive(Clone, Copy, Debug)]
pub struct Backtracking {
    value: f64,
    noise: f64,
    slope: f64,
    step: f64,
}

impl Backtracking {
    /// From G(θ), the `noise` by which rounding may move it, and the `slope` gᵀp. `None` unless p descends.
    pub fn start(value: f64, noise: f64, slope: f64) -> Option<Self> {
        (slope > 0.0 && slope.is_finite()).then_some(Self { value, noise, slope, step: 1.0 })
    }

    /// The α to try.
    pub fn step(&self) -> f64 {
        self.step
    }

    /// A larger G is refused, whatever the gradient there.
    pub fn ceiling(&self) -> f64 {
        self.value - SUFFICIENT * self.step * self.slope + self.noise
    }

    /// Whether the trial is the step to take, from its G and its gradient's product with p.
    pub fn accepts(&self, value: f64, slope: impl FnOnce() -> f64) -> bool {
        let by_value = self.value - value;
        let fall = || if by_value > self.noise { by_value } else { 0.5 * self.step * (self.slope + slope()) };
        value <= self.ceiling() && fall() >= SUFFICIENT * self.step * self.slope
    }

    /// The same search at another α.
    pub(super) fn at(self, step: f64) -> Option<Self> {
        Some(Self { step, ..self }).filter(|next| next.step > SHORTEST)
    }

    /// The search after a refusal, unless no shorter step is worth trying.
    pub fn shortened(self) -> Option<Self> {
        self.at(SHRINK * self.step)
    }
}
