//! The Nyström approximation Ĥ = HSᵀ(SHSᵀ)⁺SH, as a preconditioner or as a worker's estimate.
//!
//! With LLᵀ = SHSᵀ it is BᵀB for B = L⁻¹SH, and 0 ⪯ Ĥ ⪯ H. By Woodbury's identity (Ĥ + tI)⁻¹ then needs only
//! B and a factor of BBᵀ + tI. Neither B nor BBᵀ depends on λ, so one sketch serves every λ.

mod draft;

use draft::{Draft, factor_shifted, rounding};
use rand_core::{Rng, SeedableRng};

use crate::error::{check_finite, check_lambda, check_length, require};
use crate::linalg::{Product, View, axpy, cholesky, dot, norm, solve_triangular, vectorised};
use crate::{DefaultGenerator, Error, Estimator, Hessian, Rademacher, Scalar, Seed, Sketch};

/// The scalars before B: the format, d, m, the least useful shift, ‖H‖_F, d_H or −1, and the products taken.
const HEADER: usize = 7;
const FORMAT: f64 = 1.0;

/// How many rows a [`Nystrom`] sketch gets.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Sizing {
    /// As many as there is room for. From about 1.3·d_H on, a solve takes only a few products.
    Largest,
    /// Algorithm 1: doubles the size from `first` until its test passes for this λ, at about 2·d_H, or
    /// the room is full. Each size keeps the rows of the last, so no product is wasted.
    Tested {
        /// The least λ that the sketch is meant for.
        lambda: f64,
        /// m₀.
        first: usize,
    },
}

/// A sketch of H from m products, which preconditions H + λI at any λ.
///
/// It is a view of plain scalars, which may lie in flash: a host can [build](Self::build) it and write out
/// [`Self::as_slice`]. A poor or outdated sketch costs products, and never makes a certificate false.
#[derive(Clone, Copy, Debug)]
pub struct Nystrom<'a, T> {
    scalars: &'a [T],
    dim: usize,
    size: usize,
}

impl<S: Sketch, R: Rng + SeedableRng> Estimator<S, R> {
    /// The Nyström sketch from the very products that [`Self::sketch`] takes for this size and seed, with its
    /// estimate of d_H. At a size of d or more it is H itself.
    ///
    /// # Errors
    /// As for [`Nystrom::build`], which also says how long `out` and `scratch` must be.
    pub fn nystrom<'a, T: Scalar>(
        &self,
        out: &'a mut [T],
        scratch: &mut [T],
        hessian: &(impl Hessian<T> + ?Sized),
        size: usize,
        seed: Seed,
    ) -> Result<Nystrom<'a, T>, Error> {
        let sizing = Sizing::Tested { lambda: self.lambda, first: size };
        Nystrom::from_rows(out, scratch, hessian, (sizing, size), |index, row| {
            self.sketch_row(seed, 1, index, row)
        })
    }
}

impl<'a, T: Scalar> Nystrom<'a, T> {
    /// The scalars that a sketch of `size` rows takes: m(d + m) + 7, or `usize::MAX` if they are too many.
    pub const fn scalars(dim: usize, size: usize) -> usize {
        size.saturating_mul(dim.saturating_add(size)).saturating_add(HEADER)
    }

    /// Sketches `hessian` into `out`, with at most `max_size` rows; a sketch of d rows is H itself.
    ///
    /// With M the smaller of `max_size` and d, `out` needs [`Self::scalars`] for M rows, and `scratch` M² + d.
    /// Each further d scalars let the Hessian take one more vector at a time.
    ///
    /// # Errors
    /// If a size is zero or memory is short, or if the Hessian gives a value that is not finite or is found
    /// not to be positive semi-definite.
    pub fn build(
        out: &'a mut [T],
        scratch: &mut [T],
        hessian: &(impl Hessian<T> + ?Sized),
        (sizing, max_size): (Sizing, usize),
        seed: Seed,
    ) -> Result<Self, Error> {
        let draw = |index: usize, row: &mut [T]| {
            Rademacher.fill_row(&mut seed.child(index as u64).generator::<DefaultGenerator>(), 1, row);
        };
        Self::from_rows(out, scratch, hessian, (sizing, max_size), draw)
    }

    /// As [`Self::build`], with signs from any generator, such as a chip's own. The rows are drawn one after another.
    ///
    /// # Errors
    /// As for [`Self::build`].
    pub fn build_from(
        out: &'a mut [T],
        scratch: &mut [T],
        hessian: &(impl Hessian<T> + ?Sized),
        (sizing, max_size): (Sizing, usize),
        generator: &mut (impl Rng + ?Sized),
    ) -> Result<Self, Error> {
        Self::from_rows(out, scratch, hessian, (sizing, max_size), |_, row| {
            Rademacher.fill_row(&mut &mut *generator, 1, row)
        })
    }

    fn from_rows(
        out: &'a mut [T],
        scratch: &mut [T],
        hessian: &(impl Hessian<T> + ?Sized),
        (sizing, max_size): (Sizing, usize),
        draw: impl FnMut(usize, &mut [T]),
    ) -> Result<Self, Error> {
        let (dim, most) = (hessian.dim(), max_size.min(hessian.dim()));
        require(most > 0, "a sketch needs at least one row, and a dimension of at least 1")?;
        require(
            T::from_f64(dim as f64).to_f64() == dim as f64,
            "the dimension is too large for this scalar type",
        )?;
        let needed = [Self::scalars(dim, most), most.saturating_mul(most).saturating_add(dim)];
        for (needed, available) in needed.into_iter().zip([out.len(), scratch.len()]) {
            let [needed, available] =
                [needed, available].map(|scalars| scalars.saturating_mul(size_of::<T>()));
            (needed <= available).then_some(()).ok_or(Error::Memory { needed, available })?;
        }
        let (header, body) = out.split_at_mut(HEADER);
        let ((rows, core), (factor, block)) =
            (body.split_at_mut(most * dim), scratch.split_at_mut(most * most));
        let mut draft = Draft { rows, core, factor, block, dim, most, size: 0, products: 0, draw };
        let (dimension, lambda) = match sizing {
            Sizing::Largest => (draft.grow(hessian, most).map(|()| -1.0)?, 0.0),
            Sizing::Tested { lambda, first } => (draft.choose(hessian, lambda, first)?, lambda),
        };
        let Draft { size, products, .. } = draft;
        let frobenius = norm(&draft.rows[..size * dim]) / libm::sqrt(draft.weight());
        draft.solve_rows(lambda)?;

        let (rows, gram) = body.split_at_mut(size * dim);
        let (b, gram) = (View::new(rows, size, dim), &mut gram[..size * size]);
        gram.fill(T::ZERO);
        Product::new(b, b.transpose()).lower().add_to(gram, size);
        // The last row is what one more product added, so its square is a mean of the spectrum that is left.
        let unseen = if size < dim { gram[size * size - 1].to_f64() } else { 0.0 };
        // Woodbury's identity subtracts nearly equal vectors, and stays definite only above the rounding.
        let floor = unseen.max(rounding(gram, size, size));
        // A few rows of signs can nearly cancel on an H of low rank, which the approximation still holds whole.
        let frobenius = frobenius.max(norm(gram));
        let fields = [FORMAT, dim as f64, size as f64, floor, frobenius, dimension, products as f64];
        header.iter_mut().zip(fields).for_each(|(out, field)| *out = T::from_f64(field));
        check_finite("the sketch of the Hessian", &out[..Self::scalars(dim, size)])?;
        Ok(Self { scalars: &out[..Self::scalars(dim, size)], dim, size })
    }

    /// From the scalars of [`Self::as_slice`].
    ///
    /// # Errors
    /// If they are not those of a sketch.
    pub fn from_slice(scalars: &'a [T]) -> Result<Self, Error> {
        let field = |place: usize| scalars.get(place).map_or(0.0, |field| field.to_f64());
        let (dim, size) = (field(1) as usize, field(2) as usize);
        let is_sketch = field(0) == FORMAT && (1..=dim).contains(&size) && field(3) >= 0.0 && field(4) >= 0.0;
        require(is_sketch, "these scalars do not start as a sketch does")?;
        check_length("the sketch", Self::scalars(dim, size), scalars.len())?;
        Ok(Self { scalars, dim, size })
    }

    /// All of it.
    pub fn as_slice(&self) -> &'a [T] {
        self.scalars
    }

    /// d.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// m.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The products that it took: m, unless Algorithm 1 went on to d.
    pub fn products(&self) -> usize {
        self.scalars[6].to_f64() as usize
    }

    /// For [`Sizing::Tested`], the estimate of d_H at its λ. Where it equals the size, d_H is probably larger.
    pub fn effective_dimension(&self) -> Option<f64> {
        Some(self.scalars[5].to_f64()).filter(|&dimension| dimension >= 0.0)
    }

    /// An estimate of ‖H‖_F.
    pub(crate) fn frobenius(&self) -> f64 {
        self.scalars[4].to_f64()
    }

    /// Readies the m² scalars of `factor` for this λ, in m³/6 operations, and returns the shift t. That is
    /// λ, unless the sketch cannot see that far down the spectrum.
    ///
    /// # Errors
    /// For a wrong length, a λ that is not positive and finite, or a damaged sketch.
    pub fn factor(&self, lambda: f64, factor: &mut [T]) -> Result<f64, Error> {
        check_lambda(lambda)?;
        check_length("the factor", self.size * self.size, factor.len())?;
        let (gram, least) =
            (&self.scalars[HEADER + self.size * self.dim..], lambda.max(self.scalars[3].to_f64()));
        let factors = |&shift: &f64| factor_shifted(gram, self.size, self.size, shift, factor);
        [1.0, 8.0, 64.0]
            .into_iter()
            .map(|more| more * least)
            .find(factors)
            .ok_or(Error::NotPositiveSemiDefinite)
    }

    /// As [`Self::factor`] with the shift given, for the rows and columns of Ĥ that are not held. It takes m²/2
    /// operations for each of those.
    pub(crate) fn factor_free(
        &self,
        shift: f64,
        is_held: &dyn Fn(usize) -> bool,
        factor: &mut [T],
    ) -> Option<()> {
        let (rows, mut first) = (View::new(&self.scalars[HEADER..], self.size, self.dim), 0);
        factor.fill(T::ZERO);
        for end in (0..self.dim).filter(|&index| is_held(index)).chain([self.dim]) {
            let run = rows.block(0..self.size, first..end);
            Product::new(run, run.transpose()).lower().add_to(factor, self.size);
            first = end + 1;
        }
        factor.iter_mut().step_by(self.size + 1).for_each(|entry| *entry += T::from_f64(shift));
        cholesky(factor, self.size, self.size)
    }

    /// Replaces v by t(Ĥ + tI)⁻¹v, in 2md operations. `scratch` has m entries.
    ///
    /// # Panics
    /// If a slice is too short.
    pub fn apply(&self, factor: &[T], vector: &mut [T], scratch: &mut [T]) {
        let (rows, small) = (self.scalars[HEADER..].chunks(self.dim), &mut scratch[..self.size]);
        vectorised(
            #[inline(always)]
            || small.iter_mut().zip(rows.clone()).for_each(|(out, row)| *out = dot(row, vector)),
        );
        let lower = View::new(factor, self.size, self.size);
        solve_triangular(lower, small, 1, self.size);
        solve_triangular(lower.transpose(), small, 1, self.size);
        vectorised(
            #[inline(always)]
            || small.iter().zip(rows).for_each(|(&weight, row)| axpy(vector, -weight, row)),
        );
    }
}
