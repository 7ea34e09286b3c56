//! Multinomial logistic regression with intercepts, on rows in memory.

use core::cell::RefCell;

use super::centred::Centred;
use super::sums::{Sums, length};
use crate::error::{check_finite, check_lambda_in, check_length, require};
use crate::linalg::{Matrix, View, axpy, dot, dot_roundings, wide_dot};
use crate::scalar::{exp, from_count, log1p};
use crate::solve::state::fingerprint;
use crate::solve::{Evaluation, Objective};
use crate::{Error, Hessian, Oracle, Scalar};

/// The first step of the descent, times the mean square of a centred row. Of 1.5, 3 and 6 this one predicted
/// best on 100 to 1,000 rows of Fashion-MNIST, and all were within a point of each other.
const FIRST_STEP: f64 = 3.0;
/// The descent applies the penalty once for so many rows, which then costs little.
const DECAY_ROWS: usize = 16;

/// F(θ) = (1/n) Σ −ln pᵢ, where pᵢ is the label's entry in the softmax of K scores zᵢₖ = wₖ·(xᵢ − x̄) + s·cₖ.
///
/// θ has the d weights of each class, class after class, and then the K numbers c. x̄ is the mean row, and s the root
/// mean square distance from it. The certificate needs every variable penalised, and at that scale the penalty barely
/// touches the intercepts. A new row x has the score wₖ·x + [`Self::intercept`].
#[derive(Debug)]
pub struct Softmax<'a, T, M = View<'a, T>> {
    rows: Centred<'a, T, M>,
    labels: &'a [u8],
    classes: usize,
    spread: T,
    longest: T,
    /// K a row, at the θ with this fingerprint.
    probabilities: &'a mut [T],
    evaluated: Option<u32>,
    scores: RefCell<&'a mut [T]>,
}

impl Softmax<'_, f32> {
    /// The scalars of scratch, in either type, for so many rows, columns and classes: (n + 1)·K + 2d.
    pub const fn scratch(rows: usize, columns: usize, classes: usize) -> usize {
        rows.saturating_add(1).saturating_mul(classes).saturating_add(columns.saturating_mul(2))
    }
}

impl<'a, T: Scalar, M: Matrix<T>> Softmax<'a, T, M> {
    /// Borrows X, one label below `classes` a row, and [`Softmax::scratch`] scalars.
    ///
    /// # Errors
    /// Without a row, a column or two classes, for a wrong length or label, or for a value that is not finite.
    pub fn new(rows: M, labels: &'a [u8], classes: usize, scratch: &'a mut [T]) -> Result<Self, Error> {
        let (count, columns) = rows.shape();
        require((2..=256).contains(&classes), "a softmax needs between 2 and 256 classes")?;
        require(
            labels.iter().all(|&label| usize::from(label) < classes),
            "each label must be below the number of classes",
        )?;
        check_length("the labels", count, labels.len())?;
        check_length("the scratch", Softmax::scratch(count, columns, classes), scratch.len())?;
        let (own, rest) = scratch.split_at_mut(2 * columns);
        let (rows, (scores, probabilities)) = (Centred::new(rows, own)?, rest.split_at_mut(classes));
        let (mut squares, mut longest) = (T::ZERO, T::ZERO);
        rows.for_each(|_, row| {
            let length = length(row, T::ZERO);
            (squares, longest) = (squares + length * length, if length > longest { length } else { longest });
        });
        check_finite("the sum of the squares of the rows", &[squares])?;
        let spread =
            if squares > T::ZERO { T::from_f64(libm::sqrt(squares.to_f64() / count as f64)) } else { T::ONE };
        Ok(Self {
            rows,
            labels,
            classes,
            spread,
            longest,
            probabilities,
            evaluated: None,
            scores: RefCell::new(scores),
        })
    }

    /// The intercept of a class, for rows that are not centred.
    ///
    /// # Errors
    /// For a wrong length, or a class that there is not.
    pub fn intercept(&self, theta: &[T], class: usize) -> Result<T, Error> {
        check_length("the weights", self.dim(), theta.len())?;
        let (weights, own) = self
            .parts(theta)
            .nth(class)
            .ok_or(Error::OutOfRange("the class must be below the number of classes"))?;
        Ok(T::from_f64(
            self.spread.to_f64() * own.to_f64() - wide_dot(self.rows.mean.iter().copied(), weights),
        ))
    }

    /// Moves θ by so many passes of stochastic gradient descent on F + (λ/2)‖θ‖², with a step that suits the rows and
    /// falls to zero. A pass costs as much as a gradient. Five give a start that predicts about as well as the optimum,
    /// but prove nothing: a solver goes on from there to the certificate.
    ///
    /// # Errors
    /// For a wrong length, or a λ or θ that is out of range or not finite.
    pub fn warm_up(&self, lambda: f64, theta: &mut [T], passes: usize) -> Result<(), Error> {
        check_lambda_in::<T>(lambda)?;
        check_length("the start", self.dim(), theta.len())?;
        check_finite("the start", theta)?;
        let (count, slopes, square) =
            (self.labels.len(), &mut *self.scores.borrow_mut(), self.spread * self.spread);
        let (lambda, total) = (T::from_f64(lambda), T::from_f64(passes as f64 * count as f64));
        let first = T::ONE / (square / T::from_f64(FIRST_STEP) + lambda);
        let (mut done, mut decay) = (0_usize, T::ZERO);
        for pass in 0..passes {
            self.rows.for_each_shuffled(pass, |index, row| {
                let step = first * (T::ONE - from_count::<T>(done) / total);
                // A row far from the others takes a shorter step, or it would overshoot.
                let own = dot(row, row);
                let scale = if own > square { step * square / own } else { step };
                self.score(row, theta, slopes);
                let label = usize::from(self.labels[index]);
                slopes[label] = -normalise(slopes, label).1;
                slopes.iter_mut().for_each(|slope| *slope *= -scale);
                self.scatter(row, slopes, theta);
                (done, decay) = (done + 1, decay + step * lambda);
                if done % DECAY_ROWS == 0 {
                    let kept = T::ONE / (T::ONE + core::mem::replace(&mut decay, T::ZERO));
                    theta.iter_mut().for_each(|entry| *entry *= kept);
                }
            });
        }
        check_finite("the result of the descent", theta)
    }

    /// wₖ and cₖ of each class.
    fn parts<'v>(&self, theta: &'v [T]) -> impl Iterator<Item = (&'v [T], T)> + use<'v, T, M> {
        let (weights, intercepts) = theta.split_at(theta.len() - self.classes);
        weights.chunks_exact(self.rows.mean.len()).zip(intercepts.iter().copied())
    }

    fn score(&self, row: &[T], theta: &[T], scores: &mut [T]) {
        scores
            .iter_mut()
            .zip(self.parts(theta))
            .for_each(|(score, (weights, own))| *score = dot(row, weights) + self.spread * own);
    }

    /// Adds the row to each class's part of `out`, so many times.
    fn scatter(&self, row: &[T], slopes: &[T], out: &mut [T]) {
        let (weights, intercepts) = out.split_at_mut(self.classes * row.len());
        for ((weights, own), &slope) in weights.chunks_exact_mut(row.len()).zip(intercepts).zip(slopes) {
            axpy(weights, slope, row);
            *own += slope * self.spread;
        }
    }
}

/// Replaces the scores by the probabilities. Returns the loss, and the sum of the other classes' probabilities.
fn normalise<T: Scalar>(scores: &mut [T], label: usize) -> (T, T) {
    let top = (1..scores.len()).fold(0, |top, class| if scores[class] > scores[top] { class } else { top });
    let (highest, own, mut rest) = (scores[top], scores[label], T::ZERO);
    for (_, score) in scores.iter_mut().enumerate().filter(|&(class, _)| class != top) {
        *score = exp(*score - highest);
        rest += *score;
    }
    scores[top] = T::ONE;
    let share = T::ONE / (T::ONE + rest);
    scores.iter_mut().for_each(|score| *score *= share);
    (highest - own + log1p(rest), if label == top { rest * share } else { T::ONE - scores[label] })
}

impl<T: Scalar, M: Matrix<T>> Objective<T> for Softmax<'_, T, M> {
    fn dim(&self) -> usize {
        self.classes * (self.rows.mean.len() + 1)
    }

    fn evaluate(&mut self, theta: &[T], gradient: &mut [T]) -> Evaluation {
        let largest =
            self.parts(theta).map(|(weights, own)| length(weights, own).to_f64()).fold(0.0, f64::max);
        // A score is rounded in its row, its dot product, its intercept, and twice as the highest is taken off.
        let roundings = (dot_roundings(self.rows.mean.len()) + 5) as f64;
        let [score_error, rounding, two, small, stretch] =
            [roundings * 0.5 * T::EPSILON * largest, (self.classes + 8) as f64 * T::EPSILON, 2.0, 0.25, 4.0]
                .map(T::from_f64);
        let (mut sums, probabilities) = (Sums::new(), core::mem::take(&mut self.probabilities));
        let slopes = &mut *self.scores.borrow_mut();
        gradient.fill(T::ZERO);
        self.rows.for_each(|index, row| {
            let (label, length) = (usize::from(self.labels[index]), length(row, self.spread));
            self.score(row, theta, slopes);
            let (loss, wrong) = normalise(slopes, label);
            probabilities[index * self.classes..][..self.classes].copy_from_slice(slopes);
            slopes[label] = -wrong;
            self.scatter(row, slopes, gradient);
            // Scores that move by σ change each probability by at most e^(2σ) − 1 ≤ 2.6σ of itself, and the label's by
            // the sum of the others' changes. In length that is under √2 times 2.6σ of the others' sum.
            let moved = score_error * length;
            let error = if moved < small { wrong * (stretch * moved + rounding) } else { two };
            sums.add(loss, error * length, two * wrong * length, gradient);
        });
        (self.probabilities, self.evaluated) = (probabilities, Some(fingerprint(0, 0.0, theta)));
        sums.finish(self.labels.len(), (self.longest + self.spread).to_f64(), gradient)
    }

    fn hessian(&mut self, theta: &[T]) -> impl Hessian<T> {
        let (print, classes) = (Some(fingerprint(0, 0.0, theta)), self.classes);
        if core::mem::replace(&mut self.evaluated, print) != print {
            let probabilities = core::mem::take(&mut self.probabilities);
            self.rows.for_each(|index, row| {
                let scores = &mut probabilities[index * classes..][..classes];
                self.score(row, theta, scores);
                normalise(scores, 0);
            });
            self.probabilities = probabilities;
        }
        let share = T::from_f64(1.0 / self.labels.len() as f64);
        Oracle::new(self.dim(), move |vector: &[T], product: &mut [T]| {
            let scores = &mut *self.scores.borrow_mut();
            product.fill(T::ZERO);
            self.rows.for_each(|index, row| {
                let probabilities = &self.probabilities[index * classes..][..classes];
                self.score(row, vector, scores);
                let mean =
                    probabilities.iter().zip(&**scores).fold(T::ZERO, |sum, (&p, &score)| sum + p * score);
                scores
                    .iter_mut()
                    .zip(probabilities)
                    .for_each(|(score, &p)| *score = share * p * (*score - mean));
                self.scatter(row, scores, product);
            });
        })
    }
}
