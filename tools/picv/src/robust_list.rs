//! Our end of the list of locks that the kernel releases when a thread dies.
//!
//! A thread has one such list (see the kernel's robust-futex-ABI), and glibc registers it. glibc's
//! own robust mutex costs twice what a ceiling lock may, so we share the list instead:
//!
//! ```text
//! head -> glibc's mutexes -> our marker -> our locks -> head
//! ```
//!
//! glibc adds at the front, and touches only its own mutexes and their neighbours' links. The
//! marker is a lock that is never held. It takes those writes, so that nothing behind it does.

use std::cell::Cell;
use std::ptr;
use std::sync::atomic::{compiler_fence, AtomicUsize, Ordering};

use crate::device::errno;
use crate::error::{Error, Result};

const WORD: usize = size_of::<usize>();
const ROOM_WORDS: usize = 7;
/// In a pointer to a link: its lock is a PI futex.
const PI: usize = 1;

/// Follows a lock word. The list's head says where in it the link lies.
pub(crate) type Room = [AtomicUsize; ROOM_WORDS];

/// The kernel's `struct robust_list_head`.
#[repr(C)]
struct Head {
    first: usize,
    futex_offset: isize,
    pending: usize,
}

/// The address of a lock's link, with [`PI`] set.
#[derive(Clone, Copy)]
pub(crate) struct Link(pub(crate) usize);

/// The word that `pointer`, tagged or not, leads to: the pointer to the next link.
#[inline(always)]
fn slot(pointer: usize) -> *mut usize {
    (pointer & !PI) as *mut usize
}

pub(crate) struct RobustList {
    /// Null until joined.
    head: Cell<*mut Head>,
    marker_link: Cell<*mut usize>,
    /// From a lock word to its tagged link.
    link_offset: Cell<usize>,
    marker: [Cell<usize>; 1 + ROOM_WORDS],
}

impl RobustList {
    pub(crate) const fn new() -> Self {
        Self {
            head: Cell::new(ptr::null_mut()),
            marker_link: Cell::new(ptr::null_mut()),
            link_offset: Cell::new(0),
            marker: [const { Cell::new(0) }; 1 + ROOM_WORDS],
        }
    }

    #[inline(always)]
    pub(crate) fn is_joined(&self) -> bool {
        !self.head.get().is_null()
    }

    /// Puts the marker at the end of the calling thread's list, once.
    pub(crate) fn join(&self) -> Result<()> {
        const UNSUPPORTED: Error = Error::Os(libc::ENOTSUP);
        if self.is_joined() {
            return Ok(());
        }
        let (mut head, mut size) = (ptr::null_mut::<Head>(), 0usize);
        // SAFETY: both places are writable.
        if unsafe { libc::syscall(libc::SYS_get_robust_list, 0, &mut head, &mut size) } != 0 {
            return Err(Error::Os(errno()));
        }
        // musl walks the list itself, and would take the marker for one of its mutexes.
        if head.is_null() || !cfg!(target_env = "gnu") {
            return Err(UNSUPPORTED);
        }
        // SAFETY: the head and the links on it are this thread's, and are valid while listed.
        unsafe {
            let offset = (*head).futex_offset.wrapping_neg() as usize;
            // From 2, because glibc keeps a pointer just before each link.
            if offset % WORD != 0 || !(2..=ROOM_WORDS).contains(&(offset / WORD)) {
                return Err(UNSUPPORTED);
            }
            let link = self.marker[offset / WORD].as_ptr();
            link.write_volatile(head as usize);
            let mut last = head.cast::<usize>();
            while slot(*last) != head.cast() {
                last = slot(*last);
            }
            last.write_volatile(link as usize);
            self.marker_link.set(link);
            self.link_offset.set(offset + PI);
        }
        self.head.set(head);
        Ok(())
    }

    /// glibc empties the list of a forked child.
    pub(crate) fn forget_inherited(&self) {
        self.head.set(ptr::null_mut());
    }

    /// `lock` starts with its word, and [`Room`] follows.
    #[inline(always)]
    pub(crate) fn link_of<T>(&self, lock: &T) -> Link {
        Link(ptr::from_ref(lock) as usize + self.link_offset.get())
    }

    /// Has the kernel check `link`'s lock if the thread dies in `change`, listed or not.
    ///
    /// # Safety
    ///
    /// The list must be joined.
    #[inline(always)]
    pub(crate) unsafe fn pending<T>(&self, link: Link, change: impl FnOnce() -> T) -> T {
        // SAFETY: the head lasts as long as the thread.
        unsafe {
            let pending = &raw mut (*self.head.get()).pending;
            pending.write_volatile(link.0);
            compiler_fence(Ordering::SeqCst);
            let outcome = change();
            compiler_fence(Ordering::SeqCst);
            pending.write_volatile(0);
            outcome
        }
    }

    /// # Safety
    ///
    /// The list must be joined, and `link` must be unlisted and stay valid until it is removed.
    #[inline(always)]
    pub(crate) unsafe fn insert(&self, link: Link) {
        let marker = self.marker_link.get();
        // SAFETY: the caller's contract.
        unsafe {
            slot(link.0).write_volatile(*marker);
            marker.write_volatile(link.0);
        }
    }

    /// # Safety
    ///
    /// `link` must be listed.
    #[inline(always)]
    pub(crate) unsafe fn remove(&self, link: Link) {
        let mut before = self.marker_link.get();
        // SAFETY: listed links are valid, and the walk ends at `link`.
        unsafe {
            while *before != link.0 {
                before = slot(*before);
            }
            before.write_volatile(*slot(link.0));
        }
    }
}
