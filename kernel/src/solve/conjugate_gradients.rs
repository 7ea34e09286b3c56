//! The recurrences of preconditioned conjugate gradients.

use crate::Scalar;
use crate::linalg::{self, vectorised};

fn dot<T: Scalar>(x: &[T], y: &[T]) -> f64 {
    vectorised(
        #[inline(always)]
        || linalg::dot(x, y).to_f64(),
    )
}

/// Conjugate gradients on Ax = b with a preconditioner M. The caller holds the vectors, and after
/// [`Self::start`] calls [`Self::advance`] and [`Self::turn`] by turns.
#[derive(Clone, Copy, Debug)]
pub struct ConjugateGradients {
    energy: f64,
    step: f64,
}

impl ConjugateGradients {
    /// From the residual r = b − Ax, and the first `search` direction M⁻¹r.
    pub fn start<T: Scalar>(residual: &[T], search: &[T]) -> Self {
        Self { energy: dot(residual, search), step: 0.0 }
    }

    /// rᵀM⁻¹r. Unless it is positive, no step is left to take.
    pub fn energy(&self) -> f64 {
        self.energy
    }

    /// Moves the solution along `search`, whose `product` with A is given, and returns the length of that
    /// step. `None`, and nothing moves, if A shows no positive curvature there.
    pub fn advance<T: Scalar>(
        &mut self,
        search: &[T],
        product: &[T],
        solution: &mut [T],
        residual: &mut [T],
    ) -> Option<f64> {
        // rᵀM⁻¹r is the same but for rounding, and would overshoot once the residual is little else.
        self.step = dot(residual, search) / dot(search, product);
        let step = T::from_f64(self.step);
        (step > T::ZERO && step.is_finite()).then(|| {
            vectorised(
                #[inline(always)]
                || {
                    linalg::axpy(solution, step, search);
                    linalg::axpy(residual, -step, product);
                },
            );
            self.step
        })
    }

    /// Sets the next `search` direction from the last `product` and the `preconditioned` new residual. It is
    /// Polak and Ribière's form, which keeps its pace under a preconditioner that rounds.
    pub fn turn<T: Scalar>(&mut self, product: &[T], residual: &[T], preconditioned: &[T], search: &mut [T]) {
        let carried = T::from_f64(-self.step * dot(preconditioned, product) / self.energy);
        self.energy = dot(residual, preconditioned);
        vectorised(
            #[inline(always)]
            || {
                search
                    .iter_mut()
                    .zip(preconditioned)
                    .for_each(|(search, &new)| *search = new + carried * *search)
            },
        );
    }

    /// The share of the residual that a Newton direction may leave, from its `decrement` gᵀM⁻¹g beside |G|.
    /// Solving beyond the error of Newton's quadratic model is wasted, and that error falls with the decrement.
    pub fn forcing(decrement: f64, objective: f64) -> f64 {
        0.5 * libm::sqrt(libm::sqrt(decrement / objective))
    }
}
