//! The protocol of a PI futex word.
//!
//! | Word | Meaning |
//! |---|---|
//! | 0 | Free |
//! | tid | Held; the owner unlocks in user space |
//! | tid, `WAITERS` | Held; the kernel may have waiters, so it does the unlock |
//! | `OWNER_DIED` | Free, after the kernel found it on a dead thread's robust list |
//! | tid, `OWNER_DIED` | Held by the thread to which the kernel gave a dead one's lock |

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::raw::Acquired;
use crate::error::{Error, Result};
use crate::futex::{self, AtomicU32, Sharing};
use crate::wait::Wait;

const OWNER_DIED: u32 = 0x4000_0000;
const TID_MASK: u32 = 0x3fff_ffff;

/// How often to retry a word that the kernel calls inconsistent: for about ten seconds.
const HANDOVER_RETRIES: u32 = 100_000;

#[derive(Debug, Default)]
#[repr(transparent)]
pub(super) struct PiWord(AtomicU32);

impl PiWord {
    pub(super) const fn new() -> Self {
        Self(AtomicU32::new(0))
    }

    /// The holder's id, or zero.
    #[inline(always)]
    pub(super) fn owner(&self) -> u32 {
        self.0.load(Relaxed) & TID_MASK
    }

    /// Whether `tid` holds it, and the kernel need not hear of the unlock.
    #[inline(always)]
    pub(super) fn is_simply_held_by(&self, tid: u32) -> bool {
        self.0.load(Relaxed) == tid
    }

    #[inline(always)]
    pub(super) fn try_lock(&self, tid: u32) -> bool {
        self.0.compare_exchange(0, tid, Acquire, Relaxed).is_ok()
    }

    #[inline(always)]
    pub(super) fn try_unlock(&self, tid: u32) -> bool {
        self.0.compare_exchange(tid, 0, Release, Relaxed).is_ok()
    }

    pub(super) fn lock(&self, tid: u32, sharing: Sharing, wait: &Wait) -> Result<Acquired> {
        let may_wait = *wait != Wait::Never;
        let (mut suspect_owner, mut retries) = (!may_wait, 0);
        loop {
            let Err(word) = self.0.compare_exchange(0, tid, Acquire, Relaxed) else {
                return Ok(Acquired::Clean);
            };
            let owner = word & TID_MASK;
            if owner == tid {
                return Err(if may_wait {
                    Error::Deadlock
                } else {
                    Error::WouldBlock
                });
            }
            if owner == 0 || suspect_owner && futex::has_exited(owner) {
                // The kernel arbitrates: it may be handing the lock to an earlier waiter.
                match futex::lock_pi(&self.0, sharing, &Wait::Never) {
                    Ok(()) => return Ok(self.granted()),
                    Err(libc::ESRCH) if owner != 0 && self.take_over(owner, tid) => {
                        return Ok(Acquired::OwnerDied)
                    }
                    Err(_) => {}
                }
            }
            if !may_wait {
                return Err(Error::WouldBlock);
            }
            match futex::lock_pi(&self.0, sharing, wait) {
                Ok(()) => return Ok(self.granted()),
                Err(libc::ESRCH) => suspect_owner = true,
                Err(libc::EAGAIN | libc::EINTR) => {}
                // The word names a dead owner until the waiter that succeeds it has run.
                Err(libc::EINVAL) if retries < HANDOVER_RETRIES => {
                    retries += 1;
                    futex::pause();
                }
                Err(libc::ETIMEDOUT) => return Err(Error::TimedOut),
                Err(libc::EDEADLK) => return Err(Error::Deadlock),
                Err(errno) => return Err(Error::Os(errno)),
            }
        }
    }

    /// For the owner, `tid`.
    pub(super) fn unlock(&self, tid: u32, sharing: Sharing) -> Result<()> {
        if self.try_unlock(tid) {
            return Ok(());
        }
        // The kernel's write to the word is no release as far as Rust knows, so this is.
        self.0.fetch_add(0, Release);
        loop {
            match futex::unlock_pi(&self.0, sharing) {
                Err(libc::EAGAIN | libc::EINTR) => {}
                outcome => return outcome.map_err(Error::Os),
            }
        }
    }

    /// Frees a word that the kernel knows nothing of.
    pub(super) fn reset(&self) {
        self.0.store(0, Release);
    }

    fn granted(&self) -> Acquired {
        match self.0.load(Acquire) & OWNER_DIED {
            0 => Acquired::Clean,
            _ => Acquired::OwnerDied,
        }
    }

    /// Replaces the owner `dead`, unless another thread already has.
    fn take_over(&self, dead: u32, tid: u32) -> bool {
        let still_dead = |word: u32| (word & TID_MASK == dead).then_some(tid);
        self.0.fetch_update(Acquire, Relaxed, still_dead).is_ok()
    }
}
