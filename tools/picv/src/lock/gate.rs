//! The word of a lock whose queue the module keeps: an OMIP, VXR or FMLP+ lock.
//!
//! | Word | Meaning |
//! |---|---|
//! | 0 | Free |
//! | token | Held; the owner unlocks in user space |
//! | token, `WAITERS` | Held; the module has a queue, so it does the unlock |
//!
//! The module finds a lock by the address of its word, so a gate never moves once attached. A
//! process that has not attached it, such as a child of `fork`, does so when it first needs to.

use std::cell::Cell;
use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::raw::Acquired;
use crate::clusters::Clusters;
use crate::device::{argument, request_error, Device};
use crate::error::{Error, Result};
use crate::futex::AtomicU32;
use crate::sys;
use crate::thread::Thread;
use crate::wait::Wait;

#[derive(Debug)]
#[repr(C)]
pub(super) struct Gate {
    word: AtomicU32,
    protocol: u8,
    /// Not a `bool`, since other processes can write it.
    shared: u8,
    fifo_clusters: u64,
    clusters: Clusters,
}

impl Gate {
    pub(super) fn new(protocol: u32, clusters: &Clusters, fifo_clusters: u64) -> Self {
        Self {
            word: AtomicU32::new(0),
            protocol: protocol as u8,
            shared: 0,
            fifo_clusters,
            clusters: clusters.clone(),
        }
    }

    pub(super) fn mark_shared(&mut self, shared: bool) {
        self.shared = shared.into();
    }

    fn address(&self) -> u64 {
        self.word.as_ptr() as u64
    }

    pub(super) fn attach(&self) -> Result<()> {
        let masks = self.clusters.masks();
        let mut lock = argument!(picv_attach_lock {
            addr: self.address(),
            protocol: self.protocol.into(),
            nr_clusters: self.clusters.count() as u32,
            clusters: masks.as_ptr() as u64,
            fifo_clusters: self.fifo_clusters,
        });
        // SAFETY: the argument matches the request, and the kernel writes the word only in this
        // gate's lock and unlock calls.
        unsafe { Device::get()?.request(sys::PICV_ATTACH_LOCK, &mut lock) }
            .map(drop)
            .map_err(|errno| match errno {
                libc::EEXIST => Error::OtherSettings,
                libc::EPERM => Error::OtherUser,
                _ => request_error(errno),
            })
    }

    pub(super) fn detach(&self) {
        // It fails only if this process has not attached the lock.
        let _ = Device::if_open().map(|device| self.request(device, sys::PICV_DETACH_LOCK, 0));
    }

    fn request(
        &self,
        device: Device,
        request: sys::picv_request,
        timeout_ns: u64,
    ) -> std::result::Result<u32, i32> {
        let addr = self.address();
        // SAFETY: the argument matches all three requests.
        unsafe { device.request(request, &mut argument!(picv_lock { addr, timeout_ns })) }
    }

    /// The holder's token, or zero.
    #[inline(always)]
    pub(super) fn holder(&self) -> u32 {
        self.word.load(Acquire) & !sys::PICV_LOCK_WAITERS
    }

    #[inline(always)]
    pub(super) fn has_queue(&self) -> bool {
        self.word.load(Relaxed) & sys::PICV_LOCK_WAITERS != 0
    }

    /// `token` is zero if the thread has yet to fetch it.
    #[inline(always)]
    pub(super) fn try_lock(&self, token: u32) -> bool {
        token != 0 && (self.word.compare_exchange(0, token, Acquire, Relaxed)).is_ok()
    }

    #[inline(always)]
    pub(super) fn try_unlock(&self, token: u32) -> bool {
        token != 0 && (self.word.compare_exchange(token, 0, Release, Relaxed)).is_ok()
    }

    pub(super) fn lock(&self, token: u32, wait: &Wait) -> Result<Acquired> {
        if self.try_lock(token) {
            return Ok(Acquired::Clean);
        }
        if self.holder() == token {
            return Err(match wait {
                Wait::Never => Error::WouldBlock,
                _ => Error::Deadlock,
            });
        }
        // Even a caller that will not wait asks the kernel, which knows if the holder is dead.
        let timeout_ns = match wait {
            Wait::Forever => 0,
            Wait::Never => 1,
            Wait::Until(time) => time.as_nanos().clamp(1, i64::MAX as u128) as u64,
        };
        let device = Device::get()?;
        loop {
            let error = match self.request(device, sys::PICV_LOCK, timeout_ns) {
                Ok(_) if self.holder() != token => {
                    // The kernel had another lock at this address, unmapped but not detached.
                    let _ = self.request(device, sys::PICV_UNLOCK, 0);
                    self.attach()?;
                    continue;
                }
                Ok(sys::PICV_LOCK_OWNER_DIED) => return Ok(Acquired::OwnerDied),
                Ok(_) => return Ok(Acquired::Clean),
                Err(libc::ENOENT) => {
                    self.attach()?;
                    continue;
                }
                Err(libc::EAGAIN | libc::EINTR) => continue,
                Err(libc::ETIMEDOUT) => wait.expired(),
                Err(libc::EDEADLK) if *wait == Wait::Never => Error::WouldBlock,
                Err(libc::EDEADLK) => Error::Deadlock,
                Err(libc::EXDEV) => Error::OutsideCluster,
                Err(libc::ENOSPC) => Error::TooManyWaiters,
                Err(libc::EPERM) => Error::OtherUser,
                Err(errno) => request_error(errno),
            };
            return Err(error);
        }
    }

    pub(super) fn unlock(&self, thread: &Thread) -> Result<()> {
        let holder = self.holder();
        if holder != 0 && holder == thread.token.before_fork.get() && self.shared == 0 {
            // Held across fork. Its waiters stayed in the parent.
            self.word.store(0, Release);
            return Ok(());
        }
        if holder == 0 || holder != thread.token.cached() {
            return Err(Error::NotOwner);
        }
        // The kernel's write to the word is no release as far as Rust knows, so this is.
        self.word.fetch_add(0, Release);
        let device = Device::get()?;
        let unlock = || self.request(device, sys::PICV_UNLOCK, 0).map(drop);
        unlock().or_else(|_| {
            self.attach()?;
            unlock().map_err(Error::Os)
        })
    }
}

impl Drop for Gate {
    fn drop(&mut self) {
        self.detach();
    }
}

/// What stands for a thread in the word of a gate. Unlike its id, it means the same in every pid
/// namespace.
pub(crate) struct Token {
    /// Zero until first asked for.
    current: Cell<u32>,
    before_fork: Cell<u32>,
}

impl Token {
    pub(crate) const fn new() -> Self {
        Self {
            current: Cell::new(0),
            before_fork: Cell::new(0),
        }
    }

    #[inline(always)]
    pub(super) fn cached(&self) -> u32 {
        self.current.get()
    }

    pub(crate) fn get(&self) -> Result<u32> {
        if self.cached() == 0 {
            // SAFETY: the request takes no argument.
            let token =
                unsafe { Device::get()?.request(sys::PICV_GET_TOKEN, ptr::null_mut::<()>()) };
            self.current.set(token.map_err(request_error)?);
        }
        Ok(self.cached())
    }

    pub(crate) fn forget_inherited(&self) {
        if self.cached() != 0 {
            self.before_fork.set(self.current.replace(0));
        }
    }
}
