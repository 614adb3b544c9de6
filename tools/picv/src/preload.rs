//! What `picv-preload` needs of this crate's insides. It is no part of the public interface.

use std::ptr::NonNull;

use crate::device::{self, argument, Device};
use crate::error::Result;
use crate::lock::{admits, check_caller};
use crate::page::Page;
use crate::{sys, thread};

/// Makes every request on `descriptor`, which stays the caller's to close, also after `fork`.
#[inline]
pub fn use_descriptor(descriptor: i32) {
    device::borrow(descriptor);
}

/// Wakes the sleeper of highest effective priority on a private word.
#[inline]
pub fn wake_most_urgent(word: usize) -> Result<()> {
    let mut wake = argument!(picv_wake { addr: word as u64 });
    // SAFETY: the argument matches the request.
    unsafe { Device::get()?.call(sys::PICV_WAKE_ONE, &mut wake) }
}

/// One thread's page of ceilings, reached without a thread-local lookup.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Ceilings(NonNull<Page>);

impl Ceilings {
    /// The calling thread's.
    pub fn of_caller() -> Self {
        thread::with(|thread| Self(NonNull::from(&thread.page)))
    }

    #[inline(always)]
    fn page(&self) -> &Page {
        // SAFETY: the page lasts as long as its thread, which `Self` cannot leave.
        unsafe { self.0.as_ref() }
    }

    /// Whether the thread is known to be allowed a lock at `ceiling`.
    #[inline(always)]
    pub fn admits(self, ceiling: u8) -> bool {
        admits(self.page(), ceiling.into())
    }

    /// As [`Self::admits`], but binds the page if need be, and says why not.
    pub fn check(self, ceiling: u8) -> Result<()> {
        check_caller(self.page(), ceiling.into())
    }

    /// Counts one more lock at `ceiling`.
    #[inline(always)]
    pub fn raise(self, ceiling: u8) {
        self.page().raise(ceiling);
    }

    /// Counts one lock fewer at `ceiling`.
    #[inline(always)]
    pub fn lower(self, ceiling: u8) {
        self.page().lower(ceiling);
    }

    /// For when the descriptor that bound the page is gone.
    pub fn forget_binding(self) {
        self.page().forget_binding();
    }
}
