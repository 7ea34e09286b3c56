//! The tuned row sketch, step by step, for statistical tests. It needs the feature `probe`.
//!
//! Each function only calls what a fit calls. Errors are those of [`Solver::fit`](crate::Solver::fit).

use pastur_kernel::{Scalar, Seed};

use super::draw::{thin, unit};
use super::shards::{draw_whole, sketch};
use super::sketcher::Sketcher;
use crate::algebra::{Equation, Preconditioner, Stop, conjugate_gradients, padded};
use crate::driver::Point;
use crate::methods::Cost;
use crate::methods::averaged::Rounds;
use crate::problems::linear::separable::{Separable, Shifted, State};
use crate::problems::linear::{Curvature, Data};
pub use crate::work::Work;
use crate::{Error, Group, LinearModel};

/// The Hessian of a model of one score, at one point.
pub struct Probe<'a> {
    problem: Separable<'a, 'a>,
    point: Point<State>,
}

/// A sketch as a preconditioner.
#[non_exhaustive]
pub struct Factored {
    inverse: Preconditioner<'static>,
    /// Whether it passed Algorithm 1's test.
    pub passed: bool,
    /// Its estimate of d_H.
    pub effective_dimension: f64,
}

impl Factored {
    /// Its approximation of (H + λI)⁻¹v, for each v of a block.
    pub fn apply(&self, vectors: &[&[f64]]) -> Vec<Vec<f64>> {
        Preconditioner::apply_each(&vectors.iter().map(|&vector| (&self.inverse, vector)).collect::<Vec<_>>())
    }
}

impl<'a> Probe<'a> {
    /// At `position`, which is θ and then b.
    pub fn new(
        model: &LinearModel<'a>,
        lambda: f64,
        position: &[f64],
        group: Group<'a>,
    ) -> Result<Self, Error> {
        let loss = model.loss.pointwise().ok_or(Error::Invalid("a probe needs a loss of one score"))?;
        let problem = Separable::new(Data::new(model, lambda, group)?, loss, group)?;
        Ok(Self { point: problem.point_at(0, position)?, problem })
    }

    fn curvature(&self) -> Curvature {
        self.problem.curvature(&self.point.state)
    }

    /// The rows of B, back to back. With `thins`, as where many sketches are held.
    pub fn rows(&self, size: usize, thins: bool, seed: Seed) -> Vec<f64> {
        let (Separable { data, group, .. }, mut curvature) = (&self.problem, self.curvature());
        if thins {
            thin(data, &mut curvature, seed.child(u64::MAX));
            curvature.recount(data, *group);
        }
        let (rows, root) =
            (draw_whole::<f64>(data, *group, &curvature, size, seed), unit(data.lambda, &curvature).sqrt());
        rows.chunks(padded(data.dim())).flat_map(|row| &row[..data.dim()]).map(|entry| entry * root).collect()
    }

    /// On one process, from the B of [`Self::rows`].
    pub fn factor<T: Scalar>(&self, size: usize, seed: Seed) -> Result<Factored, Error> {
        let sketch = sketch::<T>(&self.problem.data, self.problem.group, &self.curvature(), size, seed);
        let sketch = sketch.ok_or(Error::Invalid("rounding left the sketch indefinite"))?;
        Ok(Factored {
            inverse: sketch.inverse,
            passed: sketch.passed,
            effective_dimension: sketch.effective_dimension,
        })
    }

    /// The m that Algorithm 1 finds from `first` with no limit on its cost, and that sketch's estimate of d_H.
    pub fn choose_size(&self, first: usize, seed: Seed) -> Option<(usize, f64)> {
        let (Separable { data, group, .. }, curvature) = (&self.problem, self.curvature());
        let mut sketcher = Sketcher::new(data, *group, Cost::of(data, *group), 1);
        sketcher.search(
            data,
            *group,
            (&curvature, curvature.extent),
            (first..=curvature.extent.active, false),
            seed,
        );
        sketcher.estimate
    }

    /// The x after so many steps of conjugate gradients on (H + λI)x = `right`, or after fewer that gain five digits.
    pub fn descend(&self, sketch: &Factored, right: &[f64], steps: usize) -> Result<Vec<f64>, Error> {
        let stop = Stop { max_steps: steps, ..Stop::REFINEMENT };
        let equation = Equation { gradient: right, preconditioner: &sketch.inverse, stop };
        let mut system = Shifted::new(&self.problem, vec![&self.point.state], false);
        Ok(conjugate_gradients(&mut system, &[equation])?.swap_remove(0).0)
    }
}
