//! The guard that removes a helper.

use std::marker::PhantomData;
use std::ptr;
use std::sync::Arc;

use crate::condvar::Anchor;
use crate::device::Device;
use crate::error::Result;
use crate::fork::Generation;
use crate::thread::{self, Tid};
use crate::{sys, words};

/// Whether the ends of a queue or channel become helpers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lending {
    /// They do, which needs `/dev/picv`.
    On,
    /// They do, and one that is preempted moves to the CPU of a thread that waits for it.
    Migratory,
    /// They do not: for an unpatched kernel, or to see the difference.
    Off,
}

/// A thread's registration as a helper. Dropping it removes the helper, and ends any loan.
///
/// The copy that a child of `fork` inherits does nothing.
#[derive(Debug)]
#[must_use = "the helper is removed when this is dropped"]
pub struct Helper<'a> {
    address: usize,
    id: u64,
    tid: Tid,
    made_in: Generation,
    anchor: Option<Arc<Anchor>>,
    object: PhantomData<&'a ()>,
}

impl<'a> Helper<'a> {
    /// Makes thread `tid` a helper of every futex word in `object`: an `AtomicU32`, a slice of
    /// them, a `sem_t`, a `pthread_cond_t` or a `std::sync::Condvar`.
    ///
    /// If the guard is leaked, the helper stays at that address whatever comes to live there. For
    /// this crate's [`Condvar`](crate::Condvar), use its own `add_helper`.
    pub fn attach<T: ?Sized>(object: &'a T, tid: Tid) -> Result<Self> {
        let address = ptr::from_ref(object).cast::<u8>() as usize;
        Self::add(address, size_of_val(object), tid, 0)
    }

    /// As [`Self::attach`], with migratory inheritance: a waiter's priority counts only on the
    /// waiter's own CPUs, and the helper moves there while it is preempted on its own.
    pub fn attach_migratory<T: ?Sized>(object: &'a T, tid: Tid) -> Result<Self> {
        let address = ptr::from_ref(object).cast::<u8>() as usize;
        Self::add(address, size_of_val(object), tid, sys::PICV_HELPER_MIGRATE)
    }

    /// The helping thread.
    pub fn tid(&self) -> Tid {
        self.tid
    }

    pub(crate) fn of_scope(tid: Tid, flags: u32) -> Result<Self> {
        Self::add(0, 0, tid, sys::PICV_HELPER_SCOPE | flags)
    }

    pub(crate) fn anchored(anchor: Arc<Anchor>, tid: Tid, flags: u32) -> Result<Self> {
        let address = ptr::from_ref(&anchor.sequence) as usize;
        let mut helper = Self::add(address, size_of::<u32>(), tid, flags)?;
        anchor.note_helper(tid as u32);
        helper.anchor = Some(anchor);
        Ok(helper)
    }

    /// The kernel's name for it, unless it is a parent process's.
    pub(crate) fn id(&self) -> Option<u64> {
        self.made_in.is_current().then_some(self.id)
    }

    fn add(address: usize, len: usize, tid: Tid, flags: u32) -> Result<Self> {
        Ok(Self {
            address,
            id: words::add(address, len, tid, flags)?,
            tid,
            made_in: Generation::current(),
            anchor: None,
            object: PhantomData,
        })
    }
}

impl Drop for Helper<'_> {
    fn drop(&mut self) {
        if let Some(anchor) = &self.anchor {
            anchor.forget_helper(self.tid as u32);
            // A deferred wake counts on the loan that is about to end.
            thread::with(|thread| thread.deferred.deliver());
        }
        if let (Some(id), Some(device)) = (self.id(), Device::if_open()) {
            // It fails only if the helper has ended already.
            let _ = words::remove(device, self.address, id, 0);
        }
    }
}
