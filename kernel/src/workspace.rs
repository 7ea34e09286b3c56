//! All the memory that the algorithms use, lent by the caller or grown on the heap.

#[cfg(feature = "alloc")]
use alloc::vec::Vec;
use core::marker::PhantomData;

use crate::error::require;
use crate::linalg::{Nonzeros, Product, View};
use crate::{Error, Scalar};

/// Whether the sketch S is kept in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Storage {
    /// S is drawn once, and the Hessian may work on all of it at a time: about m² + 2.3·md scalars.
    Stored,
    /// A row of S is drawn again whenever it is needed: m² + 3d + 3m scalars, m single products with
    /// the Hessian, and about m²/2 rows drawn in place of m. The result is the same to rounding.
    Regenerated,
}

/// The memory that sketches of up to a given size need.
///
/// ```
/// use pastur_kernel::{Layout, Storage, Workspace};
///
/// const LAYOUT: Layout<f32> = Layout::new(256, 64, Storage::Regenerated);
/// let mut memory = [0_u8; LAYOUT.bytes()];
/// let workspace = Workspace::lend(LAYOUT, &mut memory)?;
/// # Ok::<(), pastur_kernel::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Layout<T> {
    dim: usize,
    max_size: usize,
    storage: Storage,
    scalar: PhantomData<T>,
}

impl<T: Scalar> Layout<T> {
    /// For Hessians of dimension up to `dim` and sketches of up to `max_size` rows.
    pub const fn new(dim: usize, max_size: usize, storage: Storage) -> Self {
        Self { dim, max_size, storage, scalar: PhantomData }
    }

    /// The bytes to lend, at any alignment; `usize::MAX` if they are too many to count.
    pub const fn bytes(&self) -> usize {
        self.scalars().saturating_mul(size_of::<T>()).saturating_add(align_of::<T>() - 1)
    }

    /// The lengths of the fields of [`Parts`], in their order.
    const fn lengths(&self) -> [usize; 5] {
        let (m, d) = (self.max_size, self.dim);
        let (matrix, vectors) = (m.saturating_mul(m), m.saturating_mul(3));
        match self.storage {
            Storage::Stored => {
                let index = total(&Nonzeros::<T>::room(m, d));
                [matrix, vectors, m.saturating_mul(d), m.saturating_mul(d), index]
            }
            Storage::Regenerated => [matrix, vectors, d, d.saturating_mul(2), 0],
        }
    }

    const fn scalars(&self) -> usize {
        total(&self.lengths())
    }
}

const fn total(lengths: &[usize]) -> usize {
    match lengths {
        [] => 0,
        [first, rest @ ..] => first.saturating_add(total(rest)),
    }
}

/// The scratch of one worker. One workspace serves any number of calls, one after another.
#[derive(Debug)]
pub struct Workspace<'m, T> {
    memory: Memory<'m, T>,
    storage: Storage,
}

#[derive(Debug)]
enum Memory<'m, T> {
    Lent {
        scalars: &'m mut [T],
        bytes: usize,
        max_size: usize,
    },
    #[cfg(feature = "alloc")]
    Heap(Vec<T>),
}

/// A workspace, divided for one sketch.
pub(crate) struct Parts<'a, T> {
    pub(crate) matrix: &'a mut [T],
    pub(crate) vectors: &'a mut [T],
    /// All of S, or one row of it.
    pub(crate) sketch: &'a mut [T],
    pub(crate) scratch: &'a mut [T],
    pub(crate) index: &'a mut [T],
    pub(crate) storage: Storage,
}

impl<'m, T: Scalar> Workspace<'m, T> {
    /// A workspace in the caller's memory. Nothing that uses it allocates, except that with the
    /// `fast` feature faer keeps its own packing buffer: on x86-64 with AVX2 one per thread, which
    /// this call sets up, and elsewhere one per product.
    ///
    /// # Errors
    /// [`Error::Memory`], with the size needed, if `memory` is shorter than [`Layout::bytes`].
    pub fn lend(layout: Layout<T>, memory: &'m mut [u8]) -> Result<Self, Error> {
        require(layout.max_size > 0, "the largest sketch size must be at least 1")?;
        let bytes = memory.len();
        if bytes < layout.bytes() {
            return Err(Error::Memory { needed: layout.bytes(), available: bytes });
        }
        set_up_products::<T>();
        let (_, scalars, _) = bytemuck::pod_align_to_mut(memory);
        Ok(Self {
            memory: Memory::Lent { scalars, bytes, max_size: layout.max_size },
            storage: layout.storage,
        })
    }

    /// The largest sketch that the layout of lent memory allows.
    pub(crate) fn max_size(&self) -> usize {
        match self.memory {
            Memory::Lent { max_size, .. } => max_size,
            #[cfg(feature = "alloc")]
            Memory::Heap(_) => usize::MAX,
        }
    }

    pub(crate) fn divide(&mut self, dim: usize, size: usize) -> Result<Parts<'_, T>, Error> {
        require(dim > 0, "the Hessian must have a dimension of at least 1")?;
        require(size > 0, "the sketch size must be at least 1")?;
        let layout = Layout::<T>::new(dim, size, self.storage);
        let too_little = |available| Error::Memory { needed: layout.bytes(), available };
        let mut rest = match &mut self.memory {
            Memory::Lent { scalars, bytes, .. } => {
                scalars.get_mut(..layout.scalars()).ok_or(too_little(*bytes))?
            }
            #[cfg(feature = "alloc")]
            Memory::Heap(scalars) => {
                let missing = layout.scalars().saturating_sub(scalars.len());
                scalars.try_reserve_exact(missing).map_err(|_| too_little(size_of_val(&scalars[..])))?;
                scalars.resize(scalars.len() + missing, T::ZERO);
                &mut scalars[..]
            }
        };
        let [matrix, vectors, sketch, scratch, index] =
            layout.lengths().map(|length| rest.split_off_mut(..length).unwrap_or_default());
        Ok(Parts { matrix, vectors, sketch, scratch, index, storage: self.storage })
    }
}

/// One product that is large enough for faer to allocate this thread's packing buffer.
pub(crate) fn set_up_products<T: Scalar>() {
    const N: usize = 24;
    if !cfg!(feature = "fast") {
        return;
    }
    let factor = [T::ZERO; N * N];
    Product::new(View::new(&factor, N, N), View::new(&factor, N, N)).add_to(&mut [T::ZERO; N * N], N);
}

#[cfg(feature = "alloc")]
impl<T: Scalar> Workspace<'_, T> {
    /// A workspace that stores its sketches, and grows on the heap as they need.
    pub fn new() -> Self {
        Self::growing(Storage::Stored)
    }

    /// A workspace that grows on the heap as its sketches need.
    pub fn growing(storage: Storage) -> Self {
        Self { memory: Memory::Heap(Vec::new()), storage }
    }
}

#[cfg(feature = "alloc")]
impl<T: Scalar> Default for Workspace<'_, T> {
    fn default() -> Self {
        Self::new()
    }
}
