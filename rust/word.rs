// SPDX-License-Identifier: GPL-2.0

//! A word of user memory that can be used without faulting.

use super::bindings;
use core::{mem::align_of, ops::Deref, ptr, sync::atomic::AtomicU32};
use kernel::{error::to_result, prelude::*, uaccess::UserPtr};

/// A word in a pinned page. Its value is untrusted. Dropping it may sleep.
///
/// # Invariants
///
/// `page` is pinned, and `word` is an aligned kernel address inside it.
pub(crate) struct PinnedWord {
    page: *mut bindings::page,
    word: *const AtomicU32,
}

// SAFETY: Any thread may unpin the page.
unsafe impl Send for PinnedWord {}
// SAFETY: The word is only used atomically.
unsafe impl Sync for PinnedWord {}

impl PinnedWord {
    /// Pins the word at `address` in the caller's memory.
    pub(crate) fn new(address: UserPtr) -> Result<Self> {
        if address % align_of::<AtomicU32>() != 0 {
            return Err(EINVAL);
        }
        let (mut page, mut word) = (ptr::null_mut(), ptr::null_mut());
        // SAFETY: The address is checked there, and both results are writable.
        to_result(unsafe { bindings::picv_pin_page(address as _, &mut page, &mut word) })?;
        // INVARIANT: It succeeded, and an aligned word does not cross a page.
        Ok(Self {
            page,
            word: word.cast(),
        })
    }

    /// The same for every mapping of the word, and no other's while it is pinned.
    pub(crate) fn identity(&self) -> usize {
        self.word as usize
    }
}

impl Deref for PinnedWord {
    type Target = AtomicU32;

    fn deref(&self) -> &AtomicU32 {
        // SAFETY: It is aligned and stays mapped, by the invariant.
        unsafe { &*self.word }
    }
}

impl Drop for PinnedWord {
    fn drop(&mut self) {
        // SAFETY: We own the pin, by the invariant.
        unsafe { bindings::picv_unpin_page(self.page) };
    }
}
