//! A dense or banded Cholesky factor.

use core::ops::{Deref, DerefMut};

use super::Preconditioner;
use crate::error::{check_finite, check_lambda_in, check_length, require};
use crate::hessian::{check_update, fill_band};
use crate::linalg::{Band, ldl};
use crate::{Error, Hessian, Scalar, Symmetric};

/// The scalars before the factor: the format, d, the bandwidth, λ, and the trace of H.
const HEADER: usize = 5;
const LAMBDA: usize = 3;
const TRACE: usize = 4;
/// A Nyström sketch has 1 there.
const FORMAT: f64 = 2.0;
/// λ may be off by this share in an exact factor, which leaves a relative gap of at most its square.
const SAME_LAMBDA: f64 = 1e-4;

/// The factor of H + λI for a dense or banded H, with rank-one updates.
///
/// It is a view of plain scalars. `S` is `&mut [T]` in lent memory, or `&[T]` for a factor in flash: a host can make
/// it and write out [`Self::as_slice`].
///
/// ```
/// use pastur_kernel::solve::{Layout, Solver, Status, Stop};
/// use pastur_kernel::{Band, Cholesky, Symmetric};
///
/// // Ridge regression on a stream: H and its factor take in each sample.
/// const BAND: Band = Band::dense(2);
/// let (mut entries, mut scalars) = ([0.0_f32; BAND.entries()], [0.0; BAND.factor_scalars()]);
/// let mut hessian = Symmetric::new(&mut entries[..], BAND)?;
/// let mut factor = Cholesky::new(&mut scalars[..], &hessian, 0.1)?;
/// let (mut memory, mut right, mut weights) = ([0; Layout::<f32>::new(2, 0).bytes()], [0.0; 2], [0.0; 2]);
/// let mut solver = Solver::lend(Layout::new(2, 0), &mut memory)?;
///
/// for (row, target) in [([1.0, 2.0], 5.0), ([3.0, 1.0], 5.0), ([0.0, 4.0], 8.0)] {
///     hessian.update(1.0, &row)?;
///     factor.update(1.0, &row, &mut [0.0; 2])?;
///     (0..2).for_each(|k| right[k] += target * row[k]);
///     let outcome = solver.with(&mut factor).solve(&hessian, 0.1, &right, &mut weights, Stop::relative(1e-6))?;
///     assert_eq!(outcome.status(), Status::Converged);
/// }
/// assert!((weights[1] - 2.0).abs() < 0.01);
/// # Ok::<(), pastur_kernel::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Cholesky<S> {
    band: Band,
    scalars: S,
}

impl Band {
    /// The scalars of a [`Cholesky`] factor: the entries, and five more.
    pub const fn factor_scalars(&self) -> usize {
        self.entries().saturating_add(HEADER)
    }
}

impl<T: Scalar, S: Deref<Target = [T]>> Cholesky<S> {
    /// From the scalars of [`Self::as_slice`]. They are not copied, and only the first few are read.
    ///
    /// # Errors
    /// If they are not those of a factor.
    pub fn from_slice(scalars: S) -> Result<Self, Error> {
        let field = |place: usize| scalars.get(place).map_or(0.0, |field| field.to_f64());
        let band = Band::new(field(1) as usize, field(2) as usize);
        require(field(0) == FORMAT && band.dim() > 0, "these scalars do not start as a factor does")?;
        check_length("the factor", band.factor_scalars(), scalars.len())?;
        Ok(Self { band, scalars })
    }

    /// All of it.
    pub fn as_slice(&self) -> &[T] {
        &self.scalars
    }

    /// Its shape.
    pub fn band(&self) -> Band {
        self.band
    }

    /// Replaces v by (H + λI)⁻¹v, with no certificate.
    ///
    /// # Errors
    /// For a wrong length, or a result that is not finite.
    pub fn solve(&self, vector: &mut [T]) -> Result<(), Error> {
        check_length("the right side", self.band.dim(), vector.len())?;
        ldl::solve(self.band, &self.scalars[HEADER..], vector);
        check_finite("the solution", vector)
    }

    /// xᵀ(H + λI)⁻¹x, in half a solve. `scratch` has d entries.
    ///
    /// # Errors
    /// For a wrong length, or a result that is not finite.
    pub fn quadratic_form(&self, vector: &[T], scratch: &mut [T]) -> Result<f64, Error> {
        check_length("the vector", self.band.dim(), vector.len())?;
        check_length("the scratch", vector.len(), scratch.len())?;
        scratch.copy_from_slice(vector);
        let form = ldl::forward(self.band, &self.scalars[HEADER..], scratch);
        check_finite("the quadratic form", &[form]).map(|()| form.to_f64())
    }
}

impl<T: Scalar, S: DerefMut<Target = [T]>> Cholesky<S> {
    /// Factors `matrix` + λI into `memory`, which has [`Band::factor_scalars`] entries. That takes about d·b²/2
    /// multiplications, or d³/6 if it is dense.
    ///
    /// # Errors
    /// For a wrong length, a λ that is not positive and finite, an entry that is not finite, or a matrix that is not
    /// positive semi-definite.
    pub fn new(memory: S, matrix: &Symmetric<impl Deref<Target = [T]>>, lambda: f64) -> Result<Self, Error> {
        Self::build(memory, matrix.band(), lambda, |entries| {
            entries.copy_from_slice(matrix.as_slice());
            check_finite("the band of the Hessian", entries)
        })
    }

    /// As [`Self::new`], for the band of any Hessian, by d products. `scratch` has 2d entries.
    ///
    /// # Errors
    /// As for [`Self::new`]. If H has entries outside the band, what is inside may not be semi-definite.
    pub fn from_products(
        memory: S,
        band: Band,
        hessian: &(impl Hessian<T> + ?Sized),
        lambda: f64,
        scratch: &mut [T],
    ) -> Result<Self, Error> {
        Self::build(memory, band, lambda, |entries| fill_band(band, entries, hessian, scratch))
    }

    fn build(
        mut scalars: S,
        band: Band,
        lambda: f64,
        fill: impl FnOnce(&mut [T]) -> Result<(), Error>,
    ) -> Result<Self, Error> {
        let (rounded, dim) = (check_lambda_in::<T>(lambda)?, band.dim() as f64);
        require(
            dim > 0.0 && T::from_f64(dim).to_f64() == dim,
            "the dimension is zero, or too large for this scalar type",
        )?;
        check_length("the factor", band.factor_scalars(), scalars.len())?;
        let (header, entries) = scalars.split_at_mut(HEADER);
        header.fill(T::ZERO);
        fill(entries)?;
        let trace = band.rows(entries).fold(T::ZERO, |sum, row| sum + row[0]);
        ldl::factor(band, entries, rounded, |_| false).ok_or(Error::NotPositiveSemiDefinite)?;
        check_finite("the factor", entries).and(check_finite("the trace", &[trace + rounded]))?;
        let [format, dim, bandwidth] = [FORMAT, dim, band.bandwidth() as f64].map(T::from_f64);
        header.copy_from_slice(&[format, dim, bandwidth, rounded, trace]);
        Ok(Self { band, scalars })
    }

    /// Follows [`Symmetric::update`], in about 3·d·b multiplications, or 1.5·d² if it is dense. `scratch` has d entries.
    ///
    /// # Errors
    /// As for that; and [`Error::NotPositiveSemiDefinite`] if a negative weight would take away more than is there, or
    /// so nearly all that rounding decides. The factor is then unchanged.
    pub fn update(&mut self, weight: T, vector: &[T], scratch: &mut [T]) -> Result<(), Error> {
        let trace = check_update(self.band, self.scalars[TRACE], weight, vector)?;
        check_length("the scratch", vector.len(), scratch.len())?;
        check_finite("the update over lambda", &[(trace + trace) / self.scalars[LAMBDA]])?;
        if weight < T::ZERO {
            let left = 1.0 + weight.to_f64() * self.quadratic_form(vector, scratch)?;
            (left > 8.0 * (vector.len() + 4) as f64 * T::EPSILON)
                .then_some(())
                .ok_or(Error::NotPositiveSemiDefinite)?;
        }
        scratch.copy_from_slice(vector);
        self.scalars[TRACE] = trace;
        ldl::update(self.band, &mut self.scalars[HEADER..], weight, scratch)
            .ok_or(Error::NotPositiveSemiDefinite)
    }
}

impl<T: Scalar, S: Deref<Target = [T]>> Preconditioner<T> for Cholesky<S> {
    fn dim(&self) -> usize {
        self.band.dim()
    }

    fn apply(&mut self, vector: &mut [T]) {
        ldl::solve(self.band, &self.scalars[HEADER..], vector);
    }

    fn is_exact(&self, lambda: f64) -> bool {
        is_same(self.scalars[LAMBDA], lambda)
    }

    fn trace(&self) -> f64 {
        self.scalars[TRACE].to_f64()
    }
}

pub(super) fn is_same<T: Scalar>(own: T, lambda: f64) -> bool {
    let (off, most) = (T::from_f64(lambda) - own, T::from_f64(SAME_LAMBDA) * own);
    -most <= off && off <= most
}
