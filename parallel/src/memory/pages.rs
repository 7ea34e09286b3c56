//! Large buffers that are cheap to touch.

use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use memmap2::MmapMut;

use super::recycling;

/// The bytes of a huge page.
const HUGE: usize = 2 << 20;
/// Those of a small page, and of a line of the cache.
const PAGE: usize = 4096;
const LINE: usize = 64;

/// Zeroed numbers, on huge pages where there are many: with small pages, the first touch of a large
/// buffer costs more than several passes over it. They start on a line of the cache, so that no register straddles two.
#[derive(Debug)]
pub struct Pages<T>(Place<T>);

#[derive(Debug)]
enum Place<T> {
    /// From this place on.
    Small(Vec<T>, usize),
    /// Mapped, with their number.
    Large(Mapping, usize),
}

/// It is `None` only while it is dropped.
#[derive(Debug)]
struct Mapping(Option<MmapMut>);

impl Drop for Mapping {
    fn drop(&mut self) {
        self.0.take().into_iter().for_each(recycling::keep);
    }
}

fn map(bytes: usize) -> Option<MmapMut> {
    // Linux aligns a mapping to huge pages only if it is a whole number of them.
    let map = MmapMut::map_anon(bytes.checked_next_multiple_of(HUGE).unwrap_or(bytes)).ok()?;
    // Only a hint: a system without huge pages declines it.
    #[cfg(target_os = "linux")]
    let _ = map.advise(memmap2::Advice::HugePage);
    Some(map)
}

/// Writes to each page of some fresh `zeros`. One that is read first takes two faults, of which the second interrupts every other thread.
pub(crate) fn touch<T: Pod>(zeros: &mut [T]) {
    zeros.iter_mut().step_by(PAGE / size_of::<T>()).for_each(|own| *own = std::hint::black_box(T::zeroed()));
}

impl<T: Pod> Pages<T> {
    /// `length` zeros.
    pub fn zeroed(length: usize) -> Self {
        let bytes = length.saturating_mul(size_of::<T>());
        match (bytes >= HUGE).then(|| recycling::take(bytes).or_else(|| map(bytes))).flatten() {
            Some(map) => Self(Place::Large(Mapping(Some(map)), length)),
            None => {
                let spare = LINE / size_of::<T>().max(1);
                let mut values = vec![T::zeroed(); length.saturating_add(spare)];
                let first = values.as_ptr().align_offset(LINE).min(spare);
                values.truncate(first + length);
                Self(Place::Small(values, first))
            }
        }
    }
}

impl<T: Pod> Deref for Pages<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        match &self.0 {
            Place::Small(values, first) => &values[*first..],
            Place::Large(map, length) => {
                &bytemuck::cast_slice(map.0.as_deref().unwrap_or_default())[..*length]
            }
        }
    }
}

impl<T: Pod> DerefMut for Pages<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        match &mut self.0 {
            Place::Small(values, first) => &mut values[*first..],
            Place::Large(map, length) => {
                &mut bytemuck::cast_slice_mut(map.0.as_deref_mut().unwrap_or_default())[..*length]
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::recycling::Recycling;
    use super::*;

    #[test]
    fn a_recycled_buffer_has_only_zeros() {
        let _recycling = Recycling::begin();
        for length in [HUGE + 9, HUGE, 2 * HUGE - 1, 3 * HUGE, HUGE + 1] {
            let mut pages = Pages::<u8>::zeroed(length);
            assert_eq!((pages.len(), pages.iter().max()), (length, Some(&0)));
            pages.fill(7);
        }
    }
}
