//! By how much θ is behind the sum of the steps, along the directions that the rows have [in common](super::common).
//!
//! Beside an intercept the rows count as centred along those. What their mean adds to the weights is held back as a whole, since the
//! steps come to sum to zero; and what it adds to every score is left to b. Else b and the lag would be slow to agree on their shares.

use super::common::Common;
use crate::algebra::lanes::prefetch;
use crate::algebra::{axpy, dot};
use crate::policy::POLICY;

#[derive(Clone)]
pub(super) struct Lag<'a> {
    common: &'a Common,
    lag: Vec<f32>,
    /// What θ has beyond the weights that gave a batch's products: its steps so far, less all that is held back.
    unseen: Vec<f32>,
    /// Of the lag over the epoch, if no further step came.
    mean: Vec<f32>,
    /// Its change since it was last extrapolated, with that move, as far as momentum goes on with it.
    velocity: Vec<f32>,
    /// The sum of the steps' multiples, and [`Self::level`].
    total: Tracked,
    level: Tracked,
    /// The latter for the weights that gave a batch's.
    seen_level: f64,
}

/// A sum over the steps, with its mean and velocity as those of the lag.
#[derive(Clone, Copy, Default)]
struct Tracked {
    value: f64,
    mean: f64,
    velocity: f64,
}

impl Tracked {
    #[inline(always)]
    fn add(&mut self, change: f64, left: f64) {
        *self = Self {
            value: self.value + change,
            mean: self.mean + left * change,
            velocity: self.velocity + change,
        };
    }
}

impl<'a> Lag<'a> {
    pub(super) fn new(common: &'a Common) -> Self {
        let ([lag, unseen, mean, velocity], [total, level]) =
            ([(); 4].map(|()| vec![0.0; common.lagging.len()]), [Tracked::default(); 2]);
        Self { common, lag, unseen, mean, velocity, total, level, seen_level: 0.0 }
    }

    pub(super) fn extrapolate(&mut self, momentum: f64) {
        for (lag, velocity) in self.lag.iter_mut().zip(&mut self.velocity) {
            *velocity *= momentum as f32;
            *lag += *velocity;
        }
        for own in [&mut self.total, &mut self.level] {
            own.velocity *= momentum;
            own.value += own.velocity;
        }
        self.see_weights();
    }

    pub(super) fn begin_epoch(&mut self) {
        self.mean.clone_from(&self.lag);
        (self.total.mean, self.level.mean) = (self.total.value, self.level.value);
    }

    /// Asks for a row's coordinates, which will be needed soon.
    #[inline(always)]
    pub(super) fn fetch(&self, row: u32) {
        prefetch(self.common.of_row(row).as_ptr(), self.lag.len());
    }

    /// What a row's product lacks.
    #[inline(always)]
    pub(super) fn correction(&self, row: u32) -> f64 {
        let own: f32 =
            self.common.of_row(row).iter().zip(&self.unseen).map(|(own, unseen)| own * unseen).sum();
        f64::from(own) - self.seen_level
    }

    /// Takes in a step by this multiple of a row, with a share of the epoch `left`.
    #[inline(always)]
    pub(super) fn step(&mut self, row: u32, multiple: f64, left: f64) {
        let (Common { lagging, centre, .. }, mut level) = (self.common, self.common.centre_square);
        for (k, ((own, share), centre)) in self.common.of_row(row).iter().zip(lagging).zip(centre).enumerate()
        {
            let step = multiple as f32 * own;
            let lagging = step * share;
            self.unseen[k] += step - lagging;
            self.lag[k] += lagging;
            self.velocity[k] += lagging;
            self.mean[k] += left as f32 * lagging;
            level += f64::from(*own) * centre;
        }
        self.total.add(multiple, left);
        self.level.add(multiple * level, left);
    }

    /// Lets θ catch up after a batch of this `share` of the epoch, whose steps the weights are about to get.
    pub(super) fn follow(&mut self, share: f32, left: f32) {
        for (k, lagging) in self.common.lagging.iter().enumerate() {
            let caught = POLICY.ascent.following as f32 * share * (1.0 - lagging) * self.lag[k];
            (self.lag[k], self.mean[k]) = (self.lag[k] - caught, self.mean[k] - left * caught);
            self.velocity[k] -= POLICY.ascent.centre_momentum as f32 * caught;
        }
        self.see_weights();
    }

    /// For weights that have all the steps.
    fn see_weights(&mut self) {
        for ((unseen, lag), centre) in self.unseen.iter_mut().zip(&self.lag).zip(&self.common.centre) {
            *unseen = -lag - (centre * self.total.value) as f32;
        }
        self.seen_level = self.level.value;
    }

    /// The product of the sum of the steps with the centre of the rows.
    pub(super) fn level(&self) -> f64 {
        self.level.value
    }

    /// Of its mean.
    pub(super) fn squared_norm(&self) -> f64 {
        dot(&self.mean, &self.mean).into()
    }

    /// Takes all that is held back in the mean off a sum of the steps, and turns the intercept of the centred rows into b.
    pub(super) fn subtract_from(&self, theta: &mut [f64], intercept: &mut f64) {
        *intercept -= self.level.mean;
        for ((direction, &lag), centre) in
            self.common.leading.directions.iter().zip(&self.mean).zip(&self.common.centre)
        {
            let held = f64::from(lag) + centre * self.total.mean;
            axpy(theta, -held, direction);
            *intercept += centre * held;
        }
    }
}
