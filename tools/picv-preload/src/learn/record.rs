//! The threads that have signalled one condition variable lately.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};

use picv::{words, Error, Tid};

use super::Words;
use crate::process::PROCESS;
use crate::thread::Thread;
use crate::{device, kernel, log};

/// The kernel's limit for one word, and the width of a [`Slots`].
const HELPERS: usize = 32;
/// Every so many signals, the helpers that gave none of them are dropped.
const ROUND: u32 = 128;
/// How many live helpers may be pushed out in a round. More signallers than slots, taking turns,
/// would otherwise cost two requests a signal.
const EVICTIONS: u32 = 8;

/// A bit for each slot. Only the holder of the set's lock changes it.
struct Slots(AtomicU32);

impl Slots {
    #[inline(always)]
    fn bits(&self) -> u32 {
        self.0.load(Relaxed)
    }

    #[inline(always)]
    fn has(&self, slot: usize) -> bool {
        self.bits() >> slot & 1 != 0
    }

    fn set(&self, slot: usize, value: bool) {
        (self.0).store(
            self.bits() & !(1 << slot) | u32::from(value) << slot,
            Relaxed,
        );
    }
}

#[inline(always)]
fn each(mut bits: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let slot = (bits != 0).then(|| bits.trailing_zeros() as usize % HELPERS)?;
        bits &= bits - 1;
        Some(slot)
    })
}

/// All zeros is an empty one.
pub struct Record {
    used: Slots,
    /// Those that the kernel has not been asked about.
    pending: Slots,
    /// Those that the kernel has accepted.
    attached: Slots,
    /// The process's epoch when it did.
    epoch: AtomicU32,
    /// Signallers that race may count as one.
    signals: AtomicU32,
    /// `signals` when the round began.
    round_began: AtomicU32,
    evictions: AtomicU32,
    /// Whether it has been signalled since its set last had to make room.
    recent: AtomicBool,
    identities: [AtomicU64; HELPERS],
    /// `signals` when each last gave one.
    latest: [AtomicU32; HELPERS],
}

impl Record {
    #[inline(always)]
    fn slot_of(&self, thread: &Thread) -> Option<usize> {
        let identity = thread.identity();
        each(self.used.bits()).find(|&slot| self.identities[slot].load(Relaxed) == identity)
    }

    fn tid(&self, slot: usize) -> u32 {
        self.identities[slot].load(Relaxed) as u32
    }

    #[inline(always)]
    fn since(&self, then: &AtomicU32) -> u32 {
        // A racing signaller may have put `signals` back a little.
        (self.signals.load(Relaxed).wrapping_sub(then.load(Relaxed)) as i32).max(0) as u32
    }

    #[inline(always)]
    fn count(&self, slot: Option<usize>) {
        let signals = self.signals.load(Relaxed).wrapping_add(1);
        self.signals.store(signals, Relaxed);
        self.recent.store(true, Relaxed);
        if let Some(slot) = slot {
            self.latest[slot].store(signals, Relaxed);
        }
    }

    /// Whether the kernel knows less than the record.
    #[inline(always)]
    pub fn is_behind(&self) -> bool {
        self.pending.bits() != 0 || self.epoch.load(Relaxed) != PROCESS.epoch()
    }

    /// Returns whether `thread` is a helper, or nothing if it must call [`Self::learn`].
    #[inline(always)]
    pub fn count_signal(&self, thread: &Thread) -> Option<bool> {
        if self.is_behind() || self.since(&self.round_began) >= ROUND {
            return None;
        }
        let slot = self.slot_of(thread)?;
        self.count(Some(slot));
        Some(self.attached.has(slot))
    }

    /// Counts a signal, and returns whether `thread` is a helper. The set's lock is held, here and
    /// below.
    pub fn learn(&self, words: Words, attach: bool, thread: &Thread) -> bool {
        let slot = self.slot_of(thread).or_else(|| self.admit(words, thread));
        self.count(slot);
        if self.since(&self.round_began) >= ROUND {
            self.end_round(words);
        }
        if attach {
            self.attach(words);
        }
        slot.is_some_and(|slot| self.attached.has(slot))
    }

    fn admit(&self, words: Words, thread: &Thread) -> Option<usize> {
        // The kernel removes by id, so two slots must not share one.
        if let Some(slot) = each(self.used.bits()).find(|&slot| self.tid(slot) == thread.tid()) {
            self.drop_helper(words, slot, "it has ended");
        }
        let slot = each(!self.used.bits())
            .next()
            .or_else(|| self.make_room(words))?;
        self.identities[slot].store(thread.identity(), Relaxed);
        self.used.set(slot, true);
        self.pending.set(slot, true);
        let (caller, cond) = (log::Caller, words.start);
        log::learnt(format_args!("{caller} helps condition {cond:#x}"));
        Some(slot)
    }

    fn make_room(&self, words: Words) -> Option<usize> {
        let slot = each(self.used.bits()).max_by_key(|&slot| self.since(&self.latest[slot]))?;
        if !kernel::is_sibling(self.tid(slot)) {
            self.drop_helper(words, slot, "it has ended");
        } else if self.evictions.fetch_add(1, Relaxed) < EVICTIONS {
            self.drop_helper(words, slot, "32 others have signalled since");
        } else {
            return None;
        }
        Some(slot)
    }

    fn end_round(&self, words: Words) {
        for slot in each(self.used.bits()) {
            if self.since(&self.latest[slot]) >= ROUND {
                self.drop_helper(words, slot, "it has stopped signalling");
            }
        }
        self.round_began.store(self.signals.load(Relaxed), Relaxed);
        self.evictions.store(0, Relaxed);
        // Those that the kernel refused get another try.
        (self.pending.0).store(self.used.bits() & !self.attached.bits(), Relaxed);
        // A condition variable that keeps its helpers makes no other request that would tell.
        device::forget_if_lost();
    }

    fn drop_helper(&self, words: Words, slot: usize, why: &str) {
        let (tid, cond) = (self.tid(slot), words.start);
        if self.attached.has(slot) {
            // It fails if the thread has ended.
            let _ = device::with(|| words::remove_helper(cond as *const u8, tid as Tid));
        }
        for slots in [&self.used, &self.pending, &self.attached] {
            slots.set(slot, false);
        }
        log::learnt(format_args!(
            "thread {tid} no longer helps condition {cond:#x}: {why}"
        ));
    }

    /// Brings the kernel up to date.
    pub fn attach(&self, words: Words) {
        static SAID: AtomicBool = AtomicBool::new(false);
        let (epoch, cond) = (PROCESS.epoch(), words.start);
        if self.epoch.swap(epoch, Relaxed) != epoch {
            self.attached.0.store(0, Relaxed);
            self.pending.0.store(self.used.bits(), Relaxed);
        }
        for slot in each(self.pending.0.swap(0, Relaxed)) {
            let tid = self.tid(slot);
            // If it has ended, its id may be another process's by now.
            let insert = || match kernel::is_sibling(tid) {
                true => words::insert_range_helper(cond as *const u8, words.bytes, tid as Tid),
                false => Err(Error::NoSuchThread),
            };
            match device::with(insert) {
                Ok(()) | Err(Error::AlreadyHelper) => self.attached.set(slot, true),
                Err(Error::NoSuchThread) => self.drop_helper(words, slot, "it has ended"),
                Err(error) => {
                    let cause = log::Cause(error);
                    log::warn_once(
                        &SAID,
                        format_args!("thread {tid} cannot help condition {cond:#x}: {cause}"),
                    );
                }
            }
        }
    }

    /// Orders records by how much they would be missed, and starts to measure that anew.
    pub fn take_worth(&self) -> (bool, bool) {
        (self.attached.bits() != 0, self.recent.swap(false, Relaxed))
    }

    /// Drops every helper of the condition variable at `cond`, and reports it if there is a `why`.
    pub fn clear(&self, cond: usize, why: Option<&str>) {
        if self.attached.bits() != 0 {
            let _ = device::with(|| words::clear_helpers(cond as *const u8));
        }
        for slots in [&self.used, &self.pending, &self.attached] {
            slots.0.store(0, Relaxed);
        }
        self.round_began.store(self.signals.load(Relaxed), Relaxed);
        self.evictions.store(0, Relaxed);
        if let Some(why) = why {
            log::learnt(format_args!("condition {cond:#x} is forgotten: {why}"));
        }
    }
}
