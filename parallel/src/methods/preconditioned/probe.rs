//! The tuned row sketch, step by step, for statistical tests. It needs the feature `probe`.
//!
//! Each function only calls what a fit calls. Errors are those of [`Solver::fit`](crate::Solver::fit).

use pastur_kernel::{Scalar, Seed};

use super::draw::{Draw, unit};
use super::shards::{draw_whole, sketch};
use super::sketcher::Sketcher;
use crate::algebra::{Equation, Preconditioner, StopRule, conjugate_gradients, padded};
use crate::driver::Point;
use crate::error::require;
use crate::methods::averaged::Rounds;
pub use crate::methods::forcing::force_ascent;
use crate::policy::Budget;
use crate::problems::linear::{Curvature, Linear, Products, State};
use crate::solution::SketchSummary;
pub use crate::work::Work;
use crate::{Error, Group, LinearModel};

/// The Hessian of a model of one score, at one point.
pub struct Probe<'a> {
    problem: Linear<'a>,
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
        require(model.scores() == 1, "a probe needs a loss of one score")?;
        let problem = Linear::new(model, lambda, group)?;
        Ok(Self { point: problem.point_at(0, position)?, problem })
    }

    fn curvature(&self) -> Curvature {
        self.point.state.hessian.curvature(&self.problem.data, &[0])
    }

    /// The rows of B, back to back. With `thins`, as where many sketches are held.
    pub fn rows(&self, size: usize, thins: bool, seed: Seed) -> Vec<f64> {
        let (problem @ Linear { data, .. }, mut curvature) = (&self.problem, self.curvature());
        if thins {
            curvature.thin(problem, seed);
            curvature.recount(problem);
        }
        let (rows, root) =
            (draw_whole::<f64>(problem, &curvature, size, seed), unit(data.lambda(), &curvature).sqrt());
        rows.chunks(padded(data.dim())).flat_map(|row| &row[..data.dim()]).map(|entry| entry * root).collect()
    }

    /// On one process, from the B of [`Self::rows`].
    pub fn factor<T: Scalar>(&self, size: usize, seed: Seed) -> Result<Factored, Error> {
        let sketch =
            sketch(&self.problem, &self.curvature(), Draw { size, is_single: size_of::<T>() == 4, seed });
        let sketch = sketch.ok_or(Error::Invalid("rounding left the sketch indefinite"))?;
        let SketchSummary { effective_dimension, .. } = sketch.summary;
        Ok(Factored { inverse: sketch.inverse, passed: sketch.passed, effective_dimension })
    }

    /// The m that Algorithm 1 finds from `first` with no limit on its cost, and that sketch's estimate of d_H.
    pub fn choose_size(&self, first: usize, seed: Seed) -> Option<(usize, f64)> {
        let (problem, curvature) = (&self.problem, self.curvature());
        let mut sketcher = Sketcher::new(Budget::new(problem.facts(), problem.data.lambda(), 1), None);
        sketcher.search(problem, &curvature, first..=curvature.extent.active, seed);
        sketcher.summary.map(|sketch| (sketch.size, sketch.effective_dimension))
    }

    /// The x after so many steps of conjugate gradients on (H + λI)x = `right`, or after fewer that gain five digits.
    pub fn descend(&self, sketch: &Factored, right: &[f64], steps: usize) -> Result<Vec<f64>, Error> {
        let stop = StopRule { max_steps: steps, ..StopRule::REFINEMENT };
        let equation = Equation { gradient: right, preconditioner: sketch.inverse.clone(), stop };
        let mut system =
            Products::new(&self.problem.data, self.problem.group, vec![&self.point.state.hessian]);
        Ok(conjugate_gradients(&mut system, &[equation])?.swap_remove(0).solution)
    }
}
