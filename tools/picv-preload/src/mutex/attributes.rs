//! Which mutexes are adopted, and the calls that set and read their attributes.

use std::ffi::c_int;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use super::slow::Limit;
use super::{kind, Mutex};
use crate::settings::Feature;
use crate::thread::Thread;
use crate::{device, glibc};

/// Where glibc keeps a ceiling in the lock word.
const CEILING_SHIFT: u32 = 19;

fn adopted(kind: u32) -> u32 {
    let strict = kind & kind::INHERIT != 0 || kind::checks_its_owner(kind);
    kind | kind::ADOPTED | kind::INHERIT | if strict { kind::STRICT } else { 0 }
}

impl Mutex {
    /// Adopts the mutex if it is new and of a suitable kind. Returns its kind afterwards.
    pub(super) fn adopt(&self) -> u32 {
        let kind = self.kind();
        let suitable = kind & !(kind::TYPE | kind::INHERIT | kind::NO_ELISION) == 0;
        if !suitable || !Feature::Inherit.is_on() {
            return kind;
        }
        // If it is locked, either another thread has just adopted it or glibc was called directly.
        let new = match self.word.load(Acquire) {
            0 => adopted(kind),
            _ => kind | kind::LEFT_ALONE,
        };
        (self.kind.compare_exchange(kind, new, AcqRel, Acquire)).map_or_else(|other| other, |_| new)
    }

    fn has_ceiling(&self) -> bool {
        self.kind() & kind::PATH == kind::WITH_CEILING
    }
}

/// `pthread_mutex_init`.
#[no_mangle]
pub unsafe extern "C" fn picv_mutex_init(
    place: *mut Mutex,
    attributes: *const libc::pthread_mutexattr_t,
) -> c_int {
    // SAFETY: the crate's contract.
    let error = unsafe { glibc::MUTEX_INIT.get()(place.cast(), attributes) };
    if error != 0 || attributes.is_null() {
        return error;
    }
    // SAFETY: it is initialised now.
    let mutex = unsafe { &*place };
    let kind = mutex.kind();
    if kind & (kind::PROTECT | kind::SHARED) == kind::PROTECT {
        if Feature::Ceilings.is_on() && device::is_available() {
            let ceiling = mutex.word.swap(0, Relaxed) >> CEILING_SHIFT;
            mutex.ceiling.store(ceiling as u8, Relaxed);
            (mutex.kind).store(adopted(kind & !kind::PROTECT) | kind::CEILING, Relaxed);
        }
    } else if kind & kind::ROBUST != 0 && Feature::Inherit.is_on() {
        // glibc marks every robust mutex as shared, so only the attributes can tell.
        let mut sharing = libc::PTHREAD_PROCESS_SHARED;
        // SAFETY: the attributes were good enough for glibc.
        unsafe { libc::pthread_mutexattr_getpshared(attributes, &mut sharing) };
        // It stays glibc's to lock, which aborts if an inheriting one that checks its owner closes
        // a cycle, even in a timed lock.
        if sharing == libc::PTHREAD_PROCESS_PRIVATE && !kind::checks_its_owner(kind) {
            mutex.kind.store(kind | kind::INHERIT, Relaxed);
        }
    }
    0
}

/// `pthread_mutex_getprioceiling`.
#[no_mangle]
pub unsafe extern "C" fn picv_get_ceiling(mutex: &Mutex, ceiling: *mut c_int) -> c_int {
    // SAFETY: the crate's contract.
    unsafe {
        if !mutex.has_ceiling() {
            return glibc::GET_CEILING.get()(mutex.for_glibc(), ceiling);
        }
        ceiling.write(mutex.ceiling.load(Relaxed).into());
    }
    0
}

/// `pthread_mutex_setprioceiling`.
#[no_mangle]
pub unsafe extern "C" fn picv_set_ceiling(
    mutex: &Mutex,
    ceiling: c_int,
    old: *mut c_int,
    thread: &Thread,
) -> c_int {
    if !mutex.has_ceiling() {
        // SAFETY: the crate's contract.
        return unsafe { glibc::SET_CEILING.get()(mutex.for_glibc(), ceiling, old) };
    }
    let Ok(ceiling @ 1..=99) = u8::try_from(ceiling) else {
        return libc::EINVAL;
    };
    thread.refresh();
    // As in glibc: a recursive mutex is changed by its holder, and any other is locked first.
    let is_held = mutex.is_held_by(thread) && mutex.kind() & kind::TYPE == kind::RECURSIVE;
    if !is_held {
        match mutex.lock_slowly(thread, Limit::Forever, false) {
            0 => {}
            error => return error,
        }
    }
    let before = mutex.ceiling.swap(ceiling, Relaxed);
    if !old.is_null() {
        // SAFETY: the crate's contract.
        unsafe { old.write(before.into()) };
    }
    if !is_held {
        return mutex.unlock(thread);
    }
    let held_at = mutex.held_at.load(Relaxed);
    mutex.publish(ceiling, thread);
    thread.ceilings().lower(held_at);
    0
}
