//! The functions that ours stand in front of.

use std::ffi::{c_int, c_void, CStr};
use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

use libc::{clockid_t, pthread_condattr_t, pthread_mutexattr_t, timespec};

use crate::kernel::KeepErrno;
use crate::log;

/// A mutex or a condition variable.
type Object = *const c_void;

const OLD: Option<&CStr> = Some(c"GLIBC_2.2.5");
const NEW: Option<&CStr> = Some(c"GLIBC_2.3.2");

/// One function, of type `F`.
pub struct Next<F> {
    name: &'static CStr,
    version: Option<&'static CStr>,
    address: AtomicPtr<c_void>,
    signature: std::marker::PhantomData<F>,
}

impl<F: Copy> Next<F> {
    #[inline]
    pub fn get(&self) -> F {
        // SAFETY: the table below gives each name its true type.
        unsafe { std::mem::transmute_copy(&self.address()) }
    }

    #[inline]
    pub fn address(&self) -> *mut c_void {
        match self.address.load(Relaxed) {
            found if !found.is_null() => found,
            _ => find(self.name, self.version, &self.address),
        }
    }
}

/// Since glibc 2.34, a lookup that succeeds allocates nothing.
#[cold]
fn find(name: &CStr, version: Option<&CStr>, place: &AtomicPtr<c_void>) -> *mut c_void {
    let _errno = KeepErrno::new();
    // SAFETY: both are C strings.
    let found = unsafe {
        match version {
            Some(version) => libc::dlvsym(libc::RTLD_NEXT, name.as_ptr(), version.as_ptr()),
            None => libc::dlsym(libc::RTLD_NEXT, name.as_ptr()),
        }
    };
    if found.is_null() {
        log::warn(format_args!("the C library lacks {name:?}"));
        std::process::abort();
    }
    place.store(found, Relaxed);
    found
}

macro_rules! functions {
    ($($item:ident: $name:literal $version:expr, ($($argument:ty),*);)*) => {
        $(pub static $item: Next<unsafe extern "C" fn($($argument),*) -> c_int> = Next {
            name: $name,
            version: $version,
            address: AtomicPtr::new(ptr::null_mut()),
            signature: std::marker::PhantomData,
        };)*

        /// A later lookup would take the loader's lock, perhaps under one of the program's.
        pub fn find_all() {
            $($item.address();)*
        }
    };
}

functions! {
    MUTEX_INIT: c"pthread_mutex_init" None, (Object, *const pthread_mutexattr_t);
    LOCK: c"pthread_mutex_lock" None, (Object);
    TRYLOCK: c"pthread_mutex_trylock" None, (Object);
    CLOCKLOCK: c"pthread_mutex_clocklock" None, (Object, clockid_t, *const timespec);
    UNLOCK: c"pthread_mutex_unlock" None, (Object);
    GET_CEILING: c"pthread_mutex_getprioceiling" None, (Object, *mut c_int);
    SET_CEILING: c"pthread_mutex_setprioceiling" None, (Object, c_int, *mut c_int);

    COND_INIT: c"pthread_cond_init" NEW, (Object, *const pthread_condattr_t);
    COND_DESTROY: c"pthread_cond_destroy" NEW, (Object);
    SIGNAL: c"pthread_cond_signal" NEW, (Object);
    BROADCAST: c"pthread_cond_broadcast" NEW, (Object);
    WAIT: c"pthread_cond_wait" NEW, (Object, Object);
    TIMEDWAIT: c"pthread_cond_timedwait" NEW, (Object, Object, *const timespec);
    CLOCKWAIT: c"pthread_cond_clockwait" None, (Object, Object, clockid_t, *const timespec);

    OLD_COND_INIT: c"pthread_cond_init" OLD, (Object, *const pthread_condattr_t);
    OLD_COND_DESTROY: c"pthread_cond_destroy" OLD, (Object);
    OLD_SIGNAL: c"pthread_cond_signal" OLD, (Object);
    OLD_BROADCAST: c"pthread_cond_broadcast" OLD, (Object);
    OLD_WAIT: c"pthread_cond_wait" OLD, (Object, Object);
    OLD_TIMEDWAIT: c"pthread_cond_timedwait" OLD, (Object, Object, *const timespec);
}
