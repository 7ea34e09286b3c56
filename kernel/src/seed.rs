//! Names for random streams.

use rand_core::SeedableRng;

/// The generator that an [`Estimator`](crate::Estimator) uses unless it is given another.
pub type DefaultGenerator = rand_pcg::Pcg64Mcg;

/// The name of a random stream, and the root of a tree of further streams.
///
/// Row i of a sketch comes from `seed.child(i)`, so any row can be drawn again by itself. Key a
/// worker as `seed.child(round).child(index)` and its result is the same wherever it runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Seed(u64);

impl Seed {
    /// The root of a tree.
    pub const fn new(seed: u64) -> Self {
        Self(seed)
    }

    /// The stream numbered `index` under this one. Distinct indices give distinct children.
    #[inline]
    pub const fn child(self, index: u64) -> Self {
        const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
        Self(mix(mix(self.0).wrapping_add(index.wrapping_add(1).wrapping_mul(GOLDEN))))
    }

    /// The seed as a number, which `Seed::new` takes back. A child's is uniformly distributed.
    pub const fn value(self) -> u64 {
        self.0
    }

    /// A generator at the start of this stream.
    pub fn generator<R: SeedableRng>(self) -> R {
        R::seed_from_u64(self.0)
    }
}

/// SplitMix64's finaliser: a bijection in which every input bit reaches every output bit.
#[inline]
const fn mix(mut x: u64) -> u64 {
    x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}
