//! Columns to rows, in small squares that are turned in registers. The compiler would move each entry alone.

#[cfg(target_arch = "x86_64")]
use {bytemuck::cast, pulp::x86::V3};

pub(crate) const SIDE: usize = 4;

type Square<E> = [[E; SIDE]; SIDE];

pub(crate) trait Transposed: Copy {
    #[cfg(target_arch = "x86_64")]
    fn transposed(simd: V3, square: Square<Self>) -> Square<Self>;
}

impl Transposed for f64 {
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn transposed(V3 { avx, .. }: V3, square: Square<Self>) -> Square<Self> {
        let [a, b, c, d] = cast(square);
        let (ab_even, ab_odd) = (avx._mm256_unpacklo_pd(a, b), avx._mm256_unpackhi_pd(a, b));
        let (cd_even, cd_odd) = (avx._mm256_unpacklo_pd(c, d), avx._mm256_unpackhi_pd(c, d));
        cast([
            avx._mm256_permute2f128_pd::<0x20>(ab_even, cd_even),
            avx._mm256_permute2f128_pd::<0x20>(ab_odd, cd_odd),
            avx._mm256_permute2f128_pd::<0x31>(ab_even, cd_even),
            avx._mm256_permute2f128_pd::<0x31>(ab_odd, cd_odd),
        ])
    }
}

impl Transposed for f32 {
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn transposed(V3 { sse, .. }: V3, square: Square<Self>) -> Square<Self> {
        let [a, b, c, d] = cast(square);
        let (ab_low, ab_high) = (sse._mm_unpacklo_ps(a, b), sse._mm_unpackhi_ps(a, b));
        let (cd_low, cd_high) = (sse._mm_unpacklo_ps(c, d), sse._mm_unpackhi_ps(c, d));
        cast([
            sse._mm_movelh_ps(ab_low, cd_low),
            sse._mm_movehl_ps(cd_low, ab_low),
            sse._mm_movelh_ps(ab_high, cd_high),
            sse._mm_movehl_ps(cd_high, ab_high),
        ])
    }
}

/// Writes the rows of these `columns`, which have one length, `stride` apart.
pub(crate) fn transpose<E: Transposed>(columns: [&[[E; SIDE]]; SIDE], out: &mut [E], stride: usize) {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = V3::try_new() {
        return simd.vectorize(
            #[inline(always)]
            || {
                by_squares(
                    columns,
                    out,
                    stride,
                    #[inline(always)]
                    |square| E::transposed(simd, square),
                )
            },
        );
    }
    by_squares(columns, out, stride, |square| std::array::from_fn(|i| square.map(|line| line[i])));
}

#[inline(always)]
fn by_squares<E: Copy>(
    [a, b, c, d]: [&[[E; SIDE]]; SIDE],
    out: &mut [E],
    stride: usize,
    turn: impl Fn(Square<E>) -> Square<E>,
) {
    for ((((a, b), c), d), out) in a.iter().zip(b).zip(c).zip(d).zip(out.chunks_mut(SIDE * stride)) {
        let out = &mut out[..(SIDE - 1) * stride + SIDE];
        for (k, row) in turn([*a, *b, *c, *d]).iter().enumerate() {
            out[k * stride..][..SIDE].copy_from_slice(row);
        }
    }
}
