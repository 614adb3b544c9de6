//! CLOCK_MONOTONIC, which needs no system call where the clock source suits the vDSO.

use std::ffi::c_int;
use std::mem::MaybeUninit;

use libc::{clockid_t, timespec};

type ClockGettime = unsafe extern "C" fn(clockid_t, *mut timespec) -> c_int;

/// A way to read the clock.
#[derive(Clone, Copy)]
pub(crate) struct Clock(ClockGettime);

impl Clock {
    pub(crate) const LIBC: Self = Self(libc::clock_gettime);

    /// The function that libc's wraps, if it can be found. It makes the system call itself when it
    /// must.
    pub(crate) fn direct() -> Self {
        vdso::clock_gettime().map_or(Self::LIBC, Self)
    }

    #[inline(always)]
    pub(crate) fn now_ns(self) -> u64 {
        let mut now = MaybeUninit::<timespec>::uninit();
        // SAFETY: `now` is writable, and this clock always exists.
        let now = unsafe {
            self.0(libc::CLOCK_MONOTONIC, now.as_mut_ptr());
            now.assume_init()
        };
        (now.tv_sec as u64)
            .wrapping_mul(1_000_000_000)
            .wrapping_add(now.tv_nsec as u64)
    }
}

#[inline(always)]
pub(crate) fn monotonic_ns() -> u64 {
    Clock::LIBC.now_ns()
}

/// Reads the vDSO's symbol table. `dlsym` would take a lock that does not inherit, and is not for
/// static programs.
#[cfg(all(target_arch = "x86_64", target_pointer_width = "64"))]
mod vdso {
    use std::ffi::CStr;
    use std::{mem, ptr, slice};

    use libc::{Elf64_Ehdr, Elf64_Phdr, Elf64_Sym};

    use super::ClockGettime;

    const DT_HASH: u64 = 4;
    const DT_STRTAB: u64 = 5;
    const DT_SYMTAB: u64 = 6;

    pub(super) fn clock_gettime() -> Option<ClockGettime> {
        let address = find(c"__vdso_clock_gettime")?;
        // SAFETY: vdso(7) gives it this type.
        Some(unsafe { mem::transmute::<*const u8, ClockGettime>(address) })
    }

    fn find(name: &CStr) -> Option<*const u8> {
        // SAFETY: the kernel maps a well-formed ELF image at this address, if it gives one, for the
        // life of the process.
        unsafe {
            let image: *const u8 =
                ptr::with_exposed_provenance(libc::getauxval(libc::AT_SYSINFO_EHDR) as usize);
            let header = image.cast::<Elf64_Ehdr>().as_ref()?;
            let segments: &[Elf64_Phdr] = slice::from_raw_parts(
                image.add(header.e_phoff as usize).cast(),
                header.e_phnum.into(),
            );
            let segment = |kind| segments.iter().find(|segment| segment.p_type == kind);
            let (load, dynamic) = (segment(libc::PT_LOAD)?, segment(libc::PT_DYNAMIC)?);
            let at = |address: u64| image.add((address - load.p_vaddr + load.p_offset) as usize);

            let tags: &[[u64; 2]] = slice::from_raw_parts(
                at(dynamic.p_vaddr).cast(),
                dynamic.p_filesz as usize / size_of::<[u64; 2]>(),
            );
            let table = |tag| Some(at(tags.iter().find(|entry| entry[0] == tag)?[1]));
            // The hash table's second word is the number of symbols.
            let count = table(DT_HASH)?.cast::<u32>().add(1).read();
            let symbols: &[Elf64_Sym] =
                slice::from_raw_parts(table(DT_SYMTAB)?.cast(), count as usize);
            let names = table(DT_STRTAB)?;
            symbols
                .iter()
                .filter(|symbol| symbol.st_shndx != 0)
                .find(|symbol| CStr::from_ptr(names.add(symbol.st_name as usize).cast()) == name)
                .map(|symbol| at(symbol.st_value))
        }
    }

    #[cfg(test)]
    mod tests {
        use super::*;

        #[test]
        fn finds_only_what_is_there() {
            // SAFETY: it only reads the auxiliary vector.
            let mapped = unsafe { libc::getauxval(libc::AT_SYSINFO_EHDR) } != 0;
            assert_eq!(clock_gettime().is_some(), mapped);
            assert_eq!(find(c"__vdso_clock"), None);
        }
    }
}

#[cfg(not(all(target_arch = "x86_64", target_pointer_width = "64")))]
mod vdso {
    pub(super) fn clock_gettime() -> Option<super::ClockGettime> {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_direct_clock_agrees_with_libc() {
        let direct = Clock::direct();
        let readings = [monotonic_ns(), direct.now_ns(), monotonic_ns()];
        assert!(readings.is_sorted(), "{readings:?}");
    }
}
