// SPDX-License-Identifier: GPL-2.0

//! The queue and the gate that a lock needs only while threads meet there.
//!
//! They are large, and locking must not allocate. But a thread is at one lock
//! at a time, so it is enough to have one for each lock or one for each thread
//! with a token, whichever are fewer. The name is from Solaris.

use crate::{
    protocol::queue::{Queue, Slot},
    sys::{
        abi::PICV_MAX_REQUESTS,
        gate::{self, Gate},
        raw_spinlock::{new_raw_spinlock, RawSpinLock},
    },
};
use kernel::{
    alloc::flags::GFP_KERNEL_ACCOUNT,
    new_mutex,
    prelude::*,
    sync::{Arc, Mutex},
};

/// Room for the requests of one lock.
pub(crate) struct Slots(KVec<Slot>);

impl AsRef<[Slot]> for Slots {
    fn as_ref(&self) -> &[Slot] {
        &self.0
    }
}

impl AsMut<[Slot]> for Slots {
    fn as_mut(&mut self) -> &mut [Slot] {
        &mut self.0
    }
}

/// In the pool, the queue is empty and the gate has no holder.
pub(crate) struct Turnstile {
    pub(crate) queue: Queue<Slots>,
    pub(crate) gate: Gate,
    next_free: Option<KBox<Turnstile>>,
}

impl Turnstile {
    fn new() -> Result<KBox<Self>> {
        let slots = KVec::from_elem(Slot::EMPTY, PICV_MAX_REQUESTS as usize, GFP_KERNEL_ACCOUNT)?;
        let turnstile = Self {
            queue: Queue::new(Slots(slots)),
            gate: Gate::new()?,
            next_free: None,
        };
        Ok(KBox::new(turnstile, GFP_KERNEL_ACCOUNT)?)
    }
}

#[derive(Default)]
struct Counts {
    locks: u32,
    turnstiles: u32,
}

/// The turnstiles of every user.
#[pin_data]
pub(crate) struct Pool {
    #[pin]
    counts: Mutex<Counts>,
    #[pin]
    free: RawSpinLock<Option<KBox<Turnstile>>>,
}

impl Pool {
    /// An empty one.
    pub(crate) fn new() -> Result<Arc<Self>> {
        let pool = pin_init!(Self {
            counts <- new_mutex!(Counts::default()),
            free <- new_raw_spinlock!(None, "picv::Pool"),
        });
        Arc::pin_init(pool, GFP_KERNEL)
    }

    /// `PICV_GET_TOKEN`.
    pub(crate) fn make_token(&self) -> Result<u32> {
        gate::token().or_else(|_| {
            let mut counts = self.counts.lock();
            self.resize(&mut counts, gate::count_tokens() + 1)?;
            gate::make_token()
        })
    }

    fn resize(&self, counts: &mut Counts, tokens: u32) -> Result {
        let wanted = counts.locks.min(tokens);
        for _ in counts.turnstiles..wanted {
            self.put(Turnstile::new()?);
            counts.turnstiles += 1;
        }
        for _ in wanted..counts.turnstiles {
            counts.turnstiles -= u32::from(self.take().is_some());
        }
        Ok(())
    }

    fn take(&self) -> Option<KBox<Turnstile>> {
        let mut free = self.free.lock();
        let mut first = free.take()?;
        *free = first.next_free.take();
        Some(first)
    }

    fn put(&self, mut turnstile: KBox<Turnstile>) {
        let mut free = self.free.lock();
        turnstile.next_free = free.take();
        *free = Some(turnstile);
    }
}

/// One lock's right to a turnstile. Making and dropping it may sleep.
pub(crate) struct Claim(Arc<Pool>);

impl Claim {
    /// Makes the pool large enough for one more lock.
    pub(crate) fn new(pool: &Arc<Pool>) -> Result<Self> {
        // On failure this is dropped after `counts`, and undoes the count.
        let claim = Self(pool.clone());
        let mut counts = pool.counts.lock();
        counts.locks += 1;
        pool.resize(&mut counts, gate::count_tokens())?;
        Ok(claim)
    }

    /// There is always one for a thread with a token.
    pub(crate) fn take(&self) -> Result<KBox<Turnstile>> {
        self.0.take().ok_or(ENOMEM)
    }

    /// Gives back one that is no longer in use.
    pub(crate) fn give_back(&self, turnstile: KBox<Turnstile>) {
        self.0.put(turnstile);
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let mut counts = self.0.counts.lock();
        counts.locks -= 1;
        // With no more than it has, it only shrinks, which cannot fail.
        let tokens = gate::count_tokens().min(counts.turnstiles);
        let _ = self.0.resize(&mut counts, tokens);
    }
}
