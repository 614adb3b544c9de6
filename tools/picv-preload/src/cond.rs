//! `pthread_cond_t`: its layout, and every call but the waits.
//!
//! A waiter counts itself and reads a sequence word while it holds the mutex, then unlocks and
//! sleeps unless the word has changed. A signaller that sees a waiter changes the word and wakes.
//! A process-shared condition variable stays glibc's, since others may use it without picv.

use std::ffi::{c_int, c_void};
use std::mem::MaybeUninit;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicUsize};

use libc::{pthread_cond_t, pthread_condattr_t};

use crate::kernel::{self, address, KeepErrno};
use crate::learn::{self, Words};
use crate::mutex::Mutex;
use crate::settings::Feature;
use crate::thread::Thread;
use crate::{device, glibc};

/// In `Core::waiters`: a thread waits for the count to reach zero.
const DESTROYING: u32 = 1 << 31;

/// All that the object of the GLIBC_2.2.5 calls has room for. All zeros is a new one.
#[repr(C)]
pub struct Core {
    pub sequence: AtomicU32,
    /// The threads that are between unlocking and waking.
    waiters: AtomicU32,
}

/// The object of the later calls. All zeros is a new one.
#[repr(C)]
pub struct Whole {
    core: Core,
    /// The address of the latest waiter's mutex.
    pub mutex: AtomicUsize,
    /// How many wakes have been put off until an unlock.
    pub deferrals: AtomicU32,
    pub clock: AtomicU32,
    /// Zeros in ours. glibc's flag for sharing is somewhere here; version 2.41 moved it.
    glibcs: [AtomicUsize; 2],
}

/// A condition variable, and the version of the calls that the program makes on it.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Cond {
    pub place: *mut c_void,
    pub is_old: bool,
}

impl Cond {
    #[inline(always)]
    pub fn core(&self) -> &Core {
        // SAFETY: the crate's contract.
        unsafe { &*self.place.cast() }
    }

    #[inline(always)]
    pub fn whole(&self) -> Option<&Whole> {
        // SAFETY: the crate's contract.
        (!self.is_old).then(|| unsafe { &*self.place.cast() })
    }

    #[inline(always)]
    fn is_shared(&self) -> bool {
        let is_used = |whole: &Whole| whole.glibcs.iter().any(|word| word.load(Relaxed) != 0);
        self.whole().is_some_and(is_used)
    }

    #[inline(always)]
    pub fn is_glibcs(&self) -> bool {
        !Feature::Order.is_on() || self.is_shared()
    }

    /// The words that waiters sleep on, if the condition variable is ours.
    #[inline(always)]
    pub fn our_words(&self) -> Words {
        Words {
            start: self.place as usize,
            bytes: size_of::<AtomicU32>(),
        }
    }

    /// Wakes the sleepers at the next unlock, if the caller holds their mutex.
    ///
    /// A waiter woken under its mutex runs only to block on it. Asleep, it lends a helper the same
    /// priority. The wake is for all, because a thread that begins to wait just after the unlock
    /// could take a single one.
    #[inline]
    fn defer_wake(&self, thread: &Thread) -> bool {
        let Some(whole) = self.whole() else {
            return false;
        };
        let held = thread.last_locked.get() & !1;
        if held == 0 || held != whole.mutex.load(Relaxed) {
            return false;
        }
        // SAFETY: this thread locked it last, and a waiter is yet to lock it again.
        let mutex = unsafe { &*(held as *const Mutex) };
        let deferred = mutex.defer_wake(address(&whole.core.sequence), thread);
        if deferred {
            whole.deferrals.fetch_add(1, Relaxed);
        }
        deferred
    }
}

impl Core {
    /// The mutex orders this after the count of any waiter that missed the signaller's change.
    #[inline(always)]
    pub fn waiters(&self) -> u32 {
        self.waiters.load(Acquire) & !DESTROYING
    }

    /// Counts the caller, and returns the sequence to sleep on.
    #[inline(always)]
    pub fn enter(&self) -> u32 {
        self.waiters.fetch_add(1, Relaxed);
        self.sequence.load(Relaxed)
    }

    /// The memory may be gone as soon as the count has changed.
    #[inline(always)]
    pub fn leave(&self) {
        let word = address(&self.waiters);
        if self.waiters.fetch_sub(1, Release) == DESTROYING | 1 {
            kernel::wake_all(word);
        }
    }

    /// Woken waiters have yet to uncount themselves, and the memory may be freed after this.
    fn drain(&self) {
        if self.waiters() == 0 {
            return;
        }
        self.waiters.fetch_or(DESTROYING, AcqRel);
        // Their wake may be waiting for an unlock.
        kernel::wake_all(address(&self.sequence));
        loop {
            match self.waiters.load(Acquire) {
                DESTROYING => return self.waiters.store(0, Relaxed),
                state => kernel::wait(&self.waiters, state),
            }
        }
    }
}

/// Without the device, the kernel goes by the waiters' own priorities.
pub fn wake_most_urgent(word: usize) {
    let _errno = KeepErrno::new();
    if device::with(|| picv::preload::wake_most_urgent(word)).is_err() {
        kernel::wake_one(word);
    }
}

/// Whether this glibc keeps its flag for sharing where [`Whole`] looks for it.
pub fn can_tell_shared_ones() -> bool {
    let mut place = MaybeUninit::<pthread_cond_t>::zeroed();
    let mut attributes = MaybeUninit::uninit();
    let cond = Cond {
        place: place.as_mut_ptr().cast(),
        is_old: false,
    };
    // SAFETY: both are initialised before use, and neither holds anything to free.
    unsafe {
        libc::pthread_condattr_init(attributes.as_mut_ptr());
        libc::pthread_condattr_setpshared(attributes.as_mut_ptr(), libc::PTHREAD_PROCESS_SHARED);
        glibc::COND_INIT.get()(cond.place, attributes.as_ptr());
    }
    cond.is_shared()
}

/// `pthread_cond_init`.
#[no_mangle]
pub unsafe extern "C" fn picv_cond_init(
    cond: Cond,
    attributes: *const pthread_condattr_t,
    thread: &Thread,
) -> c_int {
    learn::forget(cond.place as usize, thread);
    let (mut sharing, mut clock) = (libc::PTHREAD_PROCESS_PRIVATE, libc::CLOCK_REALTIME);
    // SAFETY: the crate's contract.
    unsafe {
        if !attributes.is_null() {
            libc::pthread_condattr_getpshared(attributes, &mut sharing);
            libc::pthread_condattr_getclock(attributes, &mut clock);
        }
        let is_ours = Feature::Order.is_on() && sharing == libc::PTHREAD_PROCESS_PRIVATE;
        if cond.is_old {
            // Where it accepts the attributes, this only clears a `Core`.
            return glibc::OLD_COND_INIT.get()(cond.place, attributes);
        } else if !is_ours {
            return glibc::COND_INIT.get()(cond.place, attributes);
        }
        cond.place.cast::<pthread_cond_t>().write_bytes(0, 1);
    }
    if let Some(whole) = cond.whole() {
        whole.clock.store(clock as u32, Relaxed);
    }
    0
}

/// `pthread_cond_destroy`.
#[no_mangle]
pub unsafe extern "C" fn picv_cond_destroy(cond: Cond, thread: &Thread) -> c_int {
    let error = if cond.is_glibcs() {
        let destroy = [&glibc::COND_DESTROY, &glibc::OLD_COND_DESTROY][usize::from(cond.is_old)];
        // SAFETY: the crate's contract.
        unsafe { destroy.get()(cond.place) }
    } else {
        cond.core().drain();
        0
    };
    learn::forget(cond.place as usize, thread);
    error
}

/// `pthread_cond_broadcast` if `all`, else `pthread_cond_signal`.
#[no_mangle]
pub unsafe extern "C" fn picv_notify(cond: Cond, all: bool, thread: &Thread) -> c_int {
    if cond.is_glibcs() {
        // SAFETY: the crate's contract.
        return unsafe { notify_glibcs(cond, all, thread) };
    }
    let (core, words) = (cond.core(), cond.our_words());
    let helps = learn::signalled(words, !all && core.waiters() > 1, thread);
    let waiters = core.waiters();
    if waiters == 0 {
        return 0;
    }
    let wakes_everyone = all || waiters == 1;
    let deferred = wakes_everyone && helps && cond.defer_wake(thread);
    // A waiter may see this, leave and free the memory, so from here it is only an address.
    core.sequence.fetch_add(1, Release);
    match (deferred, all) {
        (true, _) => {}
        (false, true) => kernel::wake_all(words.start),
        (false, false) if wakes_everyone => kernel::wake_one(words.start),
        (false, false) => wake_most_urgent(words.start),
    }
    0
}

#[inline(never)]
unsafe fn notify_glibcs(cond: Cond, all: bool, thread: &Thread) -> c_int {
    // glibc's old object only points to the words.
    if !cond.is_old {
        let words = Words {
            start: cond.place as usize,
            bytes: size_of::<pthread_cond_t>(),
        };
        learn::signalled(words, true, thread);
    }
    let notify = match (cond.is_old, all) {
        (false, false) => &glibc::SIGNAL,
        (false, true) => &glibc::BROADCAST,
        (true, false) => &glibc::OLD_SIGNAL,
        (true, true) => &glibc::OLD_BROADCAST,
    };
    // SAFETY: the crate's contract.
    unsafe { notify.get()(cond.place) }
}
