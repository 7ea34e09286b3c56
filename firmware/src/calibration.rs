//! The problem: the gain errors of a 256-channel line sensor, from its summed response to light spots.
//!
//! Spot i lights channel j with strength Xᵢⱼ, and the sensor reports one number yᵢ ≈ Σⱼ Xᵢⱼθⱼ. The gains
//! θ minimise mean((Xθ − y)²) + (λ/2)‖θ‖². X is a formula, so neither it nor the Hessian is stored.

use pastur_kernel::Seed;

pub const CHANNELS: usize = 256;
pub const LAMBDA: f32 = 0.02;
const SPOTS: usize = 64;
const RADIUS: usize = 24;

/// The channels that a spot lights, and how strongly.
fn spot(index: usize) -> impl Iterator<Item = (usize, f32)> + Clone {
    let centre = index * CHANNELS / SPOTS + 2;
    let strength = move |channel: usize| 1.0 - channel.abs_diff(centre) as f32 / RADIUS as f32;
    (centre.saturating_sub(RADIUS)..CHANNELS.min(centre + RADIUS))
        .map(move |channel| (channel, strength(channel) / 4.0))
}

/// Stands in for the hardware: gains that sag at the edges and jump at a seam, read with noise.
fn reading(index: usize) -> f32 {
    let gain = |channel: usize| {
        let off_centre = channel as f32 / 128.0 - 1.0;
        -0.2 * off_centre * off_centre + if channel < 100 { 0.05 } else { 0.0 }
    };
    let noise = (Seed::new(0).child(index as u64).value() % 2001) as f32 / 1e5 - 0.01;
    spot(index).map(|(channel, strength)| strength * gain(channel)).sum::<f32>() + noise
}

/// `out` = (2/n)·Xᵀ(Xv − y).
fn back_project(vector: &[f32], y: impl Fn(usize) -> f32, out: &mut [f32]) {
    out.fill(0.0);
    for index in 0..SPOTS {
        let residual =
            spot(index).map(|(channel, strength)| strength * vector[channel]).sum::<f32>() - y(index);
        spot(index).for_each(|(channel, strength)| out[channel] += 2.0 / SPOTS as f32 * residual * strength);
    }
}

/// Hv, without the λI.
pub fn hessian(vector: &[f32], product: &mut [f32]) {
    back_project(vector, |_| 0.0, product);
}

/// ∇G, which is also the residual of the normal equations.
pub fn gradient(gains: &[f32]) -> [f32; CHANNELS] {
    let mut gradient = [0.0; CHANNELS];
    back_project(gains, reading, &mut gradient);
    gradient.iter_mut().zip(gains).for_each(|(entry, gain)| *entry += LAMBDA * gain);
    gradient
}
