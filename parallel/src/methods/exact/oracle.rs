//! The factor of a Hessian that is known through its products.

use pastur_kernel::Hessian;
use rayon::prelude::*;

use crate::algebra::{Factor, Symmetric};
use crate::error::{NOT_CONVEX, all_finite};
use crate::policy::POLICY;
use crate::{Error, memory};

pub(crate) fn apply_in_parallel(hessian: &(dyn Hessian<f64> + Sync), vectors: &[f64], products: &mut [f64]) {
    let length = POLICY.blocks.vectors * hessian.dim();
    let blocks = products.par_chunks_mut(length).zip(vectors.par_chunks(length));
    blocks.for_each(|(out, block)| hessian.apply(block, out));
}

/// The factor of H + λI.
pub(crate) fn factor(hessian: &(dyn Hessian<f64> + Sync), lambda: f64) -> Result<Factor<f64>, Error> {
    memory::ensure("the exact method", 16.0 * (hessian.dim() as f64).powi(2))?;
    Factor::new(&form(hessian)?, lambda).ok_or(NOT_CONVEX)
}

/// H, from its products with the identity.
pub(crate) fn form(hessian: &(dyn Hessian<f64> + Sync)) -> Result<Symmetric<f64>, Error> {
    let (dim, block) = (hessian.dim(), POLICY.blocks.products);
    let mut matrix = Symmetric::zeros(dim);
    for (index, rows) in matrix.entries.chunks_mut(block * matrix.stride).enumerate() {
        let mut units = vec![0.0; rows.len() / matrix.stride * dim];
        let mut products = units.clone();
        units[index * block..].iter_mut().step_by(dim + 1).for_each(|entry| *entry = 1.0);
        apply_in_parallel(hessian, &units, &mut products);
        all_finite(&products).then_some(()).ok_or(Error::NotFinite("a product with the Hessian"))?;
        for (row, product) in rows.chunks_mut(matrix.stride).zip(products.chunks(dim)) {
            row[..dim].copy_from_slice(product);
        }
    }
    Ok(matrix)
}
