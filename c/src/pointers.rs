//! From the caller's pointers to references, with every check that can be made without following them.

use core::{ptr, slice};

use crate::code::{Code, PASTUR_OVERHEAD};

/// Returns the bytes of `count` values.
pub fn check<T>(pointer: *const T, count: usize) -> Result<usize, Code> {
    let bytes = count.checked_mul(size_of::<T>()).filter(|&bytes| isize::try_from(bytes).is_ok());
    bytes.filter(|_| !pointer.is_null() && pointer.is_aligned()).ok_or(Code::PasturBadPointer)
}

/// A handle or a struct of the caller's. It is null, or valid for as long as the reference is used.
pub unsafe fn shared<'a, T>(pointer: *const T) -> Result<&'a T, Code> {
    // SAFETY: it is checked, and valid by the contract.
    check(pointer, 1).map(|_| unsafe { &*pointer })
}

/// As [`shared`], where nothing else refers to it.
pub unsafe fn unique<'a, T>(pointer: *mut T) -> Result<&'a mut T, Code> {
    // SAFETY: it is checked, and valid and unique by the contract.
    check(pointer, 1).map(|_| unsafe { &mut *pointer })
}

/// Writes a result that the caller may not want. `place` is null, or has room for it.
pub unsafe fn report<T>(place: *mut T, value: T) -> Result<(), Code> {
    if !place.is_null() {
        check(place, 1)?;
        // SAFETY: it is aligned, and has room.
        unsafe { place.write(value) };
    }
    Ok(())
}

/// The arrays of one call. One that is written may overlap no other.
#[derive(Default)]
pub struct Arrays {
    /// Where each starts and ends, and whether it is written.
    taken: [(usize, usize, bool); 10],
    count: usize,
}

impl Arrays {
    #[inline(never)]
    fn take(&mut self, start: usize, bytes: usize, is_written: bool) -> Result<(), Code> {
        let end = start.saturating_add(bytes);
        let clashes =
            |&(from, to, other): &(usize, usize, bool)| (is_written || other) && from < end && start < to;
        let is_apart = !self.taken.iter().take(self.count).any(clashes);
        *self.taken.get_mut(self.count).filter(|_| is_apart).ok_or(Code::PasturBadPointer)? =
            (start, end, is_written);
        self.count += 1;
        Ok(())
    }

    /// `pointer` is null, or has `count` values for as long as the slice is used.
    pub unsafe fn read<'a, T>(&mut self, pointer: *const T, count: usize) -> Result<&'a [T], Code> {
        self.take(pointer.addr(), check(pointer, count)?, false)?;
        // SAFETY: it is checked, valid by the contract, and apart from every array that is written.
        Ok(unsafe { slice::from_raw_parts(pointer, count) })
    }

    /// As [`Self::read`].
    pub unsafe fn write<'a, T>(&mut self, pointer: *mut T, count: usize) -> Result<&'a mut [T], Code> {
        self.take(pointer.addr(), check(pointer, count)?, true)?;
        // SAFETY: it is checked, valid by the contract, and apart from every other array.
        Ok(unsafe { slice::from_raw_parts_mut(pointer, count) })
    }

    /// As [`Self::write`], for an array that may hold nothing yet. It is zeroed, which must be a value of `T`.
    pub unsafe fn zeroed<'a, T>(&mut self, pointer: *mut T, count: usize) -> Result<&'a mut [T], Code> {
        self.take(pointer.addr(), check(pointer, count)?, true)?;
        // SAFETY: as in `write`, and it is set before it becomes a slice.
        unsafe {
            pointer.write_bytes(0, count);
            Ok(slice::from_raw_parts_mut(pointer, count))
        }
    }

    /// Parts lent memory into the overhead, and `needed` bytes. It is null, or has `bytes` for as long as they are used.
    pub unsafe fn lend(
        &mut self,
        memory: *mut u8,
        bytes: usize,
        needed: usize,
    ) -> Result<(Overhead, &'static mut [u8]), Code> {
        check(memory, bytes)?;
        if bytes < needed.saturating_add(PASTUR_OVERHEAD) {
            return Err(Code::PasturNoMemory);
        }
        // SAFETY: that many bytes are lent.
        let (own, rest) =
            unsafe { self.zeroed(memory, PASTUR_OVERHEAD + needed) }?.split_at_mut(PASTUR_OVERHEAD);
        Ok((Overhead(own), rest))
    }
}

/// What is left of the bytes for a handle and its parts.
pub struct Overhead(&'static mut [u8]);

impl Overhead {
    /// Moves a value there for good.
    pub fn keep<T>(&mut self, value: T) -> Result<&'static mut T, Code> {
        const { assert!(size_of::<T>() + align_of::<T>() <= PASTUR_OVERHEAD) };
        let padding = self.0.as_ptr().addr().wrapping_neg() % align_of::<T>();
        let place = self.0.split_off_mut(..padding + size_of::<T>()).ok_or(Code::PasturNoMemory)?[padding..]
            .as_mut_ptr()
            .cast::<T>();
        // SAFETY: the place is aligned and large enough, and the only reference to its bytes has been given up.
        unsafe {
            place.write(value);
            Ok(&mut *place)
        }
    }
}

/// Gives the caller a new handle, or null after an error. `place` is null, or has room for a pointer.
pub unsafe fn hand_out<T: 'static>(
    place: *mut *mut T,
    make: impl FnOnce() -> Result<&'static mut T, Code>,
) -> Code {
    if let Err(code) = check(place, 1) {
        return code;
    }
    let (handle, code) =
        make().map_or_else(|code| (ptr::null_mut(), code), |made| (ptr::from_mut(made), Code::PasturOk));
    // SAFETY: it is checked, and has room.
    unsafe { place.write(handle) };
    code
}
