//! λ·Σⱼ fⱼ·(r·|θⱼ| + (1 − r)·θⱼ²/2), within bounds. It is a sum over the weights, each of which has a [`Term`].

use crate::Error;
use crate::error::{check_length, require};

/// The shape of a penalty that can remove weights or bound them, for [`LinearModel::penalty`](crate::LinearModel::penalty).
/// The solver supplies its λ.
///
/// It is λ·Σⱼ fⱼ·(r·|θⱼ| + (1 − r)·θⱼ²/2) with lⱼ ≤ θⱼ ≤ uⱼ. All scores and outputs share those of a column.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct ElasticNet {
    pub(crate) l1_ratio: f64,
    /// One a column, or none.
    factors: Vec<f64>,
    bounds: Vec<[f64; 2]>,
}

impl ElasticNet {
    /// With this r, which is 1 for the lasso and 0 for ridge; every f at 1; and no bounds.
    ///
    /// # Errors
    /// Unless it lies between 0 and 1.
    pub fn new(l1_ratio: f64) -> Result<Self, Error> {
        require((0.0..=1.0).contains(&l1_ratio), "the L1 ratio must lie between 0 and 1")?;
        Ok(Self { l1_ratio, factors: Vec::new(), bounds: Vec::new() })
    }

    /// The f of each column. They are not rescaled, and 0 frees a column.
    ///
    /// # Errors
    /// For one that is negative or above 1e75.
    pub fn factors(self, factors: Vec<f64>) -> Result<Self, Error> {
        require(
            factors.iter().all(|factor| (0.0..=1e75).contains(factor)),
            "a penalty factor must lie between 0 and 1e75",
        )?;
        Ok(Self { factors, ..self })
    }

    /// The l and u of each column, which may be infinite.
    ///
    /// # Errors
    /// For an interval that is empty, or has no number of at most 1e75 in size.
    pub fn bounds(self, bounds: Vec<[f64; 2]>) -> Result<Self, Error> {
        let is_sound = |&[lower, upper]: &[f64; 2]| lower <= upper && lower <= 1e75 && upper >= -1e75;
        require(
            bounds.iter().all(is_sound),
            "the interval of a bound is empty: its lower end must be at most its upper end",
        )?;
        Ok(Self { bounds, ..self })
    }

    /// The penalty of one vector of weights.
    pub fn value(&self, lambda: f64, theta: &[f64]) -> f64 {
        theta
            .iter()
            .enumerate()
            .filter(|(_, weight)| **weight != 0.0)
            .map(|(j, &weight)| self.term(lambda, j).value(weight))
            .sum()
    }

    pub(crate) fn check(&self, columns: usize) -> Result<(), Error> {
        let lists =
            [("the list of penalty factors", self.factors.len()), ("the list of bounds", self.bounds.len())];
        lists
            .into_iter()
            .filter(|list| list.1 > 0)
            .try_for_each(|(what, length)| check_length(what, columns, length))
    }

    #[inline]
    pub(crate) fn factor(&self, column: usize) -> f64 {
        self.factors.get(column).copied().unwrap_or(1.0)
    }

    /// An infinite λ fixes a penalised weight as near to zero as it may be.
    #[inline]
    pub(crate) fn term(&self, lambda: f64, column: usize) -> Term {
        let [lower, upper] = self.bounds.get(column).copied().unwrap_or([f64::NEG_INFINITY, f64::INFINITY]);
        let (factor, free) = (self.factor(column), Term { lower, upper, ..Term::FREE });
        match lambda * factor {
            _ if factor == 0.0 => free,
            f64::INFINITY => Term { lower: free.rest(), upper: free.rest(), ..free },
            size => Term { l1: size * self.l1_ratio, l2: size * (1.0 - self.l1_ratio), ..free },
        }
    }
}

/// P(θ) = `l1`·|θ| + `l2`·θ²/2 between two bounds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Term {
    pub(crate) l1: f64,
    pub(crate) l2: f64,
    lower: f64,
    upper: f64,
}

impl Term {
    /// That of an intercept.
    pub(crate) const FREE: Self = Self { l1: 0.0, l2: 0.0, lower: f64::NEG_INFINITY, upper: f64::INFINITY };

    /// Never −0.
    #[inline]
    pub(crate) fn clamp(&self, theta: f64) -> f64 {
        theta.max(self.lower).min(self.upper) + 0.0
    }

    /// Where P is least.
    #[inline]
    pub(crate) fn rest(&self) -> f64 {
        self.clamp(0.0)
    }

    pub(crate) fn value(&self, theta: f64) -> f64 {
        self.change(0.0, theta)
    }

    /// P(`to`) − P(`from`), which keeps its digits where they are close.
    #[inline]
    pub(crate) fn change(&self, from: f64, to: f64) -> f64 {
        self.l1 * (to.abs() - from.abs()) + 0.5 * self.l2 * (to - from) * (to + from)
    }

    /// The y at which P(y) + `slope`·(y − θ) + `curvature`·(y − θ)²/2 is least. Without any curvature it may be infinite.
    #[inline]
    pub(crate) fn proximal(&self, theta: f64, slope: f64, curvature: f64) -> f64 {
        let pull = curvature * theta - slope;
        if pull.abs() <= self.l1 {
            self.rest()
        } else {
            self.clamp((pull - self.l1.copysign(pull)) / (curvature + self.l2))
        }
    }

    /// The ends of the piece around θ on which P is smooth; or `None` at a kink or a bound.
    #[inline]
    pub(crate) fn piece(&self, theta: f64) -> Option<[f64; 2]> {
        let [lower, upper] = match self.l1 > 0.0 {
            true if theta > 0.0 => [self.lower.max(0.0), self.upper],
            true => [self.lower, self.upper.min(0.0)],
            false => [self.lower, self.upper],
        };
        (lower < theta && theta < upper).then_some([lower, upper])
    }

    /// P′(θ), within a piece.
    #[inline]
    pub(crate) fn slope(&self, theta: f64) -> f64 {
        self.l1.copysign(theta) + self.l2 * theta
    }

    /// How fast P plus a function of this `slope` can fall from θ. It is negative where both ways rise.
    #[inline]
    pub(crate) fn violation(&self, theta: f64, slope: f64) -> f64 {
        let smooth = slope + self.l2 * theta;
        let up = if theta < self.upper {
            -smooth - if theta >= 0.0 { self.l1 } else { -self.l1 }
        } else {
            f64::NEG_INFINITY
        };
        let down = if theta > self.lower {
            smooth - if theta <= 0.0 { self.l1 } else { -self.l1 }
        } else {
            f64::NEG_INFINITY
        };
        up.max(down)
    }

    /// Its part of a duality gap, P(θ) + P*(−v) + vθ.
    #[inline]
    pub(crate) fn gap(&self, theta: f64, v: f64) -> f64 {
        let best = self.proximal(0.0, v, 0.0);
        if best.is_finite() {
            (self.change(best, theta) + v * (theta - best)).max(0.0)
        } else {
            f64::INFINITY
        }
    }

    /// The largest share of v, up to 1, that the L1 part absorbs on a side without a bound.
    #[inline]
    pub(crate) fn share(&self, v: f64) -> f64 {
        let is_open = if v > 0.0 { self.lower } else { self.upper }.is_infinite();
        if is_open && self.l1 > 0.0 && v.abs() > self.l1 {
            (1.0 - 4.0 * f64::EPSILON) * self.l1 / v.abs()
        } else {
            1.0
        }
    }

    /// Whether its conjugate is infinite at all v on one side of zero.
    pub(crate) fn is_free(&self) -> bool {
        self.l1 == 0.0 && self.l2 == 0.0 && (self.lower.is_infinite() || self.upper.is_infinite())
    }
}
