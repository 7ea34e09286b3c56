//! The problem: a line sensor of 256 pixels behind a blurring lens.
//!
//! A frame is y = Ax + noise, for a Gaussian blur A. The scene x minimises ½‖Ax − y‖² + (λ/2)‖x‖², so it
//! solves (AᵀA + λI)x = Aᵀy. The matrix is the same for every frame, and has a condition number of 5,000.

use pastur_kernel::{Hessian, Seed};

pub const PIXELS: usize = 256;
pub const LAMBDA: f64 = 2e-4;
/// The blur's σ, and where it is cut off.
const WIDTH: f32 = 8.0;
const RADIUS: usize = 24;

pub struct Lens {
    taps: [f32; 2 * RADIUS + 1],
}

impl Lens {
    pub fn new() -> Self {
        let taps = core::array::from_fn(|k| {
            let distance = k.abs_diff(RADIUS) as f32 / WIDTH;
            libm::expf(-0.5 * distance * distance)
        });
        let total: f32 = taps.iter().sum();
        Self { taps: taps.map(|tap| tap / total) }
    }

    /// Av, which is Aᵀv too.
    fn blur(&self, scene: &[f32]) -> [f32; PIXELS] {
        core::array::from_fn(|pixel| {
            let (taps, seen) =
                (&self.taps[RADIUS.saturating_sub(pixel)..], &scene[pixel.saturating_sub(RADIUS)..]);
            taps.iter().zip(seen).map(|(tap, light)| tap * light).sum()
        })
    }

    /// Aᵀy of a frame. It stands in for the hardware: three bars drift across a lit ground, read with noise.
    pub fn right_side(&self, frame: usize) -> [f32; PIXELS] {
        let bars = [(40 + 3 * frame, 30, 1.0), (1000 - 5 * frame % 700, 12, 0.7), (130 + frame, 50, 0.4)];
        let light = |pixel: usize| {
            let covers = |&&(start, width, _): &&(usize, usize, f32)| {
                (pixel + PIXELS - start % PIXELS) % PIXELS < width
            };
            0.1 + bars.iter().filter(covers).map(|bar| bar.2).sum::<f32>()
        };
        let mut reading = self.blur(&core::array::from_fn::<_, PIXELS, _>(light));
        for (pixel, value) in reading.iter_mut().enumerate() {
            *value += (Seed::new(frame as u64).child(pixel as u64).value() as u16 % 2001) as f32 / 1e5 - 0.01;
        }
        self.blur(&reading)
    }
}

impl Hessian<f32> for Lens {
    fn dim(&self) -> usize {
        PIXELS
    }

    fn apply(&self, vectors: &[f32], products: &mut [f32]) {
        for (vector, product) in vectors.chunks(PIXELS).zip(products.chunks_mut(PIXELS)) {
            product.copy_from_slice(&self.blur(&self.blur(vector)));
        }
    }
}
