//! `pthread_mutex_t`: its layout, and the paths that need no kernel.
//!
//! A private mutex is *adopted* at its first lock. It becomes one of glibc's PTHREAD_PRIO_INHERIT
//! mutexes, field for field, so that glibc can still destroy it or wait with it. We lock it
//! ourselves because glibc's inheriting mutex is slower, and is stricter than the one it replaces.

mod attributes;
mod ceiling;
mod contend;
mod slow;

use std::ffi::{c_int, c_void};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicU32, AtomicU8, AtomicUsize};

use libc::{clockid_t, timespec};

use crate::kernel::{self, address};
use crate::thread::Thread;
use contend::Contenders;
use slow::Limit;

/// Bits of `Mutex::kind`.
mod kind {
    // glibc's.
    pub const TYPE: u32 = 3;
    pub const RECURSIVE: u32 = 1;
    pub const ERRORCHECK: u32 = 2;
    pub const ROBUST: u32 = 16;
    pub const INHERIT: u32 = 32;
    pub const PROTECT: u32 = 64;
    pub const SHARED: u32 = 128;
    pub const NO_ELISION: u32 = 512;
    /// Destroying a mutex sets every bit.
    pub const DESTROYED: u32 = 1 << 31;

    // Ours, which glibc masks off.
    pub const ADOPTED: u32 = 1 << 16;
    /// It was PTHREAD_PRIO_PROTECT.
    pub const CEILING: u32 = 1 << 17;
    /// Only its owner could ever unlock it.
    pub const STRICT: u32 = 1 << 18;
    /// It is glibc's for good.
    pub const LEFT_ALONE: u32 = 1 << 19;

    /// The bits that choose a fast path.
    pub const PATH: u32 = ADOPTED | CEILING | DESTROYED;
    pub const WITH_CEILING: u32 = ADOPTED | CEILING;

    pub fn is_adopted(kind: u32) -> bool {
        kind & (ADOPTED | DESTROYED) == ADOPTED
    }

    pub fn checks_its_owner(kind: u32) -> bool {
        matches!(kind & TYPE, RECURSIVE | ERRORCHECK)
    }
}

/// glibc's `struct __pthread_mutex_s`. Our own fields lie where a mutex that neither spins, elides
/// nor is robust has zeros.
#[repr(C)]
pub struct Mutex {
    /// A PI futex word while adopted.
    word: AtomicU32,
    depth: AtomicU32,
    owner: AtomicU32,
    users: AtomicU32,
    kind: AtomicU32,
    ceiling: AtomicU8,
    /// The ceiling that the holder published.
    held_at: AtomicU8,
    /// Zero, or a futex word whose sleepers the next unlock must wake.
    deferred: AtomicUsize,
    contenders: Contenders,
}

const _: () = assert!(size_of::<Mutex>() == size_of::<libc::pthread_mutex_t>());

impl Mutex {
    #[inline(always)]
    fn kind(&self) -> u32 {
        self.kind.load(Acquire)
    }

    pub fn for_glibc(&self) -> *const c_void {
        std::ptr::from_ref(self).cast()
    }

    #[inline(always)]
    fn take_word(&self, thread: &Thread) -> bool {
        (self
            .word
            .compare_exchange(0, thread.tid(), Acquire, Relaxed))
        .is_ok()
    }

    #[inline(always)]
    fn free_word(&self, thread: &Thread) -> bool {
        (self
            .word
            .compare_exchange(thread.tid(), 0, Release, Relaxed))
        .is_ok()
    }

    #[inline(always)]
    fn note_locked(&self, thread: &Thread) {
        self.owner.store(thread.tid(), Relaxed);
        self.depth.store(1, Relaxed);
        (self.users).store(self.users.load(Relaxed).wrapping_add(1), Relaxed);
        thread.last_locked.set(address(self));
    }

    #[inline(always)]
    fn note_unlocked(&self, thread: &Thread) {
        self.owner.store(0, Relaxed);
        (self.users).store(self.users.load(Relaxed).wrapping_sub(1), Relaxed);
        thread.last_locked.set(0);
    }

    #[inline(always)]
    fn is_held_by(&self, thread: &Thread) -> bool {
        self.owner.load(Relaxed) == thread.tid()
    }

    /// Whether an unlock has only the word to free. The first test spares the rest, most often.
    #[inline(always)]
    fn is_simply_held_by(&self, thread: &Thread) -> bool {
        thread.last_locked.get() == address(self)
            || thread.is_current()
                && self.is_held_by(thread)
                && self.depth.load(Relaxed) == 1
                && self.deferred.load(Relaxed) == 0
    }

    #[inline(always)]
    pub fn lock(&self, thread: &Thread) -> c_int {
        match self.kind() & kind::PATH {
            kind::WITH_CEILING => ceiling::lock(self, thread),
            kind::ADOPTED if thread.is_current() && self.take_word(thread) => {
                self.note_locked(thread);
                0
            }
            _ => slow::lock_forever(self, thread),
        }
    }

    #[inline(always)]
    pub fn unlock(&self, thread: &Thread) -> c_int {
        match self.kind() & kind::PATH {
            kind::WITH_CEILING if self.is_simply_held_by(thread) => ceiling::unlock(self, thread),
            kind::ADOPTED if self.is_simply_held_by(thread) => {
                self.note_unlocked(thread);
                if self.free_word(thread) {
                    return 0;
                }
                slow::unlock_after_all(self, thread)
            }
            _ => slow::unlock(self, thread),
        }
    }

    /// Has the next unlock wake every sleeper on `word`, if `thread` holds this mutex and it has no
    /// other such duty. The duty is the mutex's, so it is done whichever thread unlocks.
    pub fn defer_wake(&self, word: usize, thread: &Thread) -> bool {
        let is_ours = || kind::is_adopted(self.kind.load(SeqCst));
        if !is_ours() || !self.is_held_by(thread) {
            return false;
        }
        let found =
            (self.deferred.compare_exchange(0, word, SeqCst, Relaxed)).unwrap_or_else(|w| w);
        thread.last_locked.set(address(self) | 1);
        // Asked again: another thread may be handing the mutex back to glibc.
        (found == 0 || found == word) && is_ours()
    }

    fn deliver_wake(&self) {
        match self.deferred.swap(0, SeqCst) {
            0 => {}
            word => kernel::wake_all(word),
        }
    }

    /// Does what glibc's own unlock, inside one of its waits, would leave undone. Returns whether
    /// [`Self::after_glibcs_wait`] is due.
    pub fn before_glibcs_wait(&self, thread: &Thread) -> bool {
        thread.last_locked.set(0);
        let kind = self.kind();
        if !kind::is_adopted(kind) || !self.is_held_by(thread) {
            return false;
        }
        self.deliver_wake();
        let lowers = kind & kind::CEILING != 0 && self.depth.load(Relaxed) == 1;
        if lowers {
            thread.ceilings().lower(self.held_at.load(Relaxed));
        }
        lowers
    }

    pub fn after_glibcs_wait(&self, thread: &Thread) {
        self.publish(self.ceiling.load(Relaxed), thread);
    }
}

/// `pthread_mutex_lock`.
#[no_mangle]
pub extern "C" fn picv_lock(mutex: &Mutex, thread: &Thread) -> c_int {
    mutex.lock(thread)
}

/// `pthread_mutex_unlock`.
#[no_mangle]
pub extern "C" fn picv_unlock(mutex: &Mutex, thread: &Thread) -> c_int {
    mutex.unlock(thread)
}

/// `pthread_mutex_trylock`.
#[no_mangle]
pub extern "C" fn picv_trylock(mutex: &Mutex, thread: &Thread) -> c_int {
    if mutex.kind() & kind::PATH == kind::ADOPTED && thread.is_current() && mutex.take_word(thread)
    {
        mutex.note_locked(thread);
        return 0;
    }
    mutex.lock_slowly(thread, Limit::Never, true)
}

/// `pthread_mutex_clocklock`.
#[no_mangle]
pub extern "C" fn picv_clocklock(
    mutex: &Mutex,
    clock: clockid_t,
    deadline: Option<&timespec>,
    thread: &Thread,
) -> c_int {
    if !kernel::is_usable(clock) {
        return libc::EINVAL;
    }
    let limit = deadline.map_or(Limit::Forever, |deadline| Limit::Until(clock, deadline));
    mutex.lock_slowly(thread, limit, true)
}
