//! The options of `picv exec`, which reach every process through the environment.

use std::ffi::{c_char, CStr};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// What can be switched.
#[derive(Clone, Copy)]
pub enum Feature {
    Order = 1,
    Helpers = 2,
    Inherit = 4,
    Ceilings = 8,
    Quiet = 16,
}

/// Each word of `PICV_EXEC` switches one off.
const WORDS: [(&[u8], Feature); 5] = [
    (b"no-order", Feature::Order),
    (b"no-helpers", Feature::Helpers),
    (b"no-inherit", Feature::Inherit),
    (b"no-ceilings", Feature::Ceilings),
    (b"print-learnt", Feature::Quiet),
];

/// Zero until read. Unused bits stay set.
static ON: AtomicU32 = AtomicU32::new(0);

impl Feature {
    #[inline(always)]
    pub fn is_on(self) -> bool {
        features() & self as u32 != 0
    }
}

pub fn switch_off(feature: Feature) {
    ON.store(features() & !(feature as u32), Relaxed);
}

#[inline(always)]
fn features() -> u32 {
    match ON.load(Relaxed) {
        0 => read(),
        on => on,
    }
}

extern "C" {
    static environ: *const *const c_char;
    /// Where the kernel put `argc`, the arguments and the environment.
    static __libc_stack_end: *const usize;
}

/// The value of `PICV_EXEC`. `getenv` would miss it in a call from before glibc's constructor.
fn variable() -> Option<&'static [u8]> {
    // SAFETY: both lists end in a null pointer, and hold C strings before it.
    unsafe {
        let entries = match environ.is_null() {
            true => __libc_stack_end.add(*__libc_stack_end + 2).cast(),
            false => environ,
        };
        ((0..).map(|index| *entries.add(index)))
            .take_while(|entry| !entry.is_null())
            .find_map(|entry| CStr::from_ptr(entry).to_bytes().strip_prefix(b"PICV_EXEC="))
    }
}

#[cold]
fn read() -> u32 {
    let mut on = u32::MAX;
    for word in variable().unwrap_or_default().split(|&byte| byte == b',') {
        if let Some((_, feature)) = WORDS.iter().find(|(known, _)| *known == word) {
            on &= !(*feature as u32);
        }
    }
    ON.store(on, Relaxed);
    on
}

/// Reads the environment now, before the program can change it.
pub fn settle() {
    features();
}
