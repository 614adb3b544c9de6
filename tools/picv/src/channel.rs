//! Calls to a server thread that runs at its callers' priority.
//!
//! All callers sleep on one word, from the call to the reply, and the server is that word's helper.
//! Each sleeps with a futex mask of its own, so a reply does not interrupt the others' loans.

use std::cell::RefCell;
use std::marker::PhantomData;
use std::mem;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Weak};

use crate::condvar::Condvar;
use crate::error::{Error, LockError, Result};
use crate::futex::{self, Sharing};
use crate::helper::Lending;
use crate::lock::{Mutex, MutexGuard};
use crate::query::urgency_rank;
use crate::thread::{current_tid, Tid};
use crate::wait::Wait;
use crate::words;

/// Makes a channel for requests `Q` and replies `R`. The server takes the caller of highest
/// effective priority first, and the earliest among equals. Calls never allocate.
///
/// ```
/// let (mut client, listener) = picv::channel::<u32, u32>(picv::Lending::Off);
/// std::thread::spawn(move || {
///     let server = listener.serve().unwrap();
///     while let Ok((number, reply)) = server.receive() {
///         reply.send(number * 2);
///     }
/// });
/// assert_eq!(client.call(21)?, 42);
/// # Ok::<(), picv::Error>(())
/// ```
pub fn channel<Q, R>(lending: Lending) -> (Client<Q, R>, Listener<Q, R>) {
    let shared = Arc::new(Shared {
        state: Mutex::new(State {
            slots: Vec::new(),
            calls: 0,
            server: None,
            ended: None,
        }),
        arrivals: Condvar::new(),
        replies: AtomicU32::new(0),
    });
    (Client::join(&shared), Listener { shared, lending })
}

#[derive(Debug)]
struct Shared<Q, R> {
    state: Mutex<State<Q, R>>,
    arrivals: Condvar,
    /// Changes, under the lock, whenever a call ends.
    replies: AtomicU32,
}

struct State<Q, R> {
    /// One for each client.
    slots: Vec<Slot<Q, R>>,
    calls: u64,
    server: Option<Tid>,
    /// What every call fails with from now on.
    ended: Option<Error>,
}

enum Slot<Q, R> {
    Vacant,
    Idle,
    Queued { call: u64, caller: Tid, request: Q },
    Served { call: u64 },
    Done(Result<R>),
}

/// Past 32 clients some share a bit, and now and then wake for nothing.
fn mask_of(slot: usize) -> u32 {
    1 << (slot % 32)
}

impl<Q, R> State<Q, R> {
    /// Priorities are read now, since they may have changed while the callers waited.
    fn most_urgent(&self) -> Option<usize> {
        let queued = self
            .slots
            .iter()
            .enumerate()
            .filter_map(|(index, slot)| match slot {
                Slot::Queued { call, caller, .. } => Some((index, *call, *caller)),
                _ => None,
            });
        let chosen = match queued.clone().count() {
            0 | 1 => queued.clone().next(),
            _ => queued.min_by_key(|&(_, call, caller)| (urgency_rank(caller), call)),
        };
        chosen.map(|(index, ..)| index)
    }

    fn has_clients(&self) -> bool {
        self.slots.iter().any(|slot| !matches!(slot, Slot::Vacant))
    }
}

impl<Q, R> Shared<Q, R> {
    fn lock(&self) -> MutexGuard<'_, State<Q, R>> {
        // Requests and replies are dropped outside the lock, so no foreign code runs under it.
        let locked = self.state.lock().or_else(LockError::recover);
        locked.expect("a channel's lock is never taken twice or with another inside it")
    }

    fn wake_callers(&self, state: MutexGuard<'_, State<Q, R>>, mask: u32) {
        self.replies.fetch_add(1, Relaxed);
        drop(state);
        futex::wake_masked(&self.replies, Sharing::Private, mask);
    }
}

/// A channel with its types erased, for [`SERVED`].
trait End {
    fn end(&self, why: Error);
}

impl<Q, R> End for Shared<Q, R> {
    fn end(&self, why: Error) {
        let mut state = self.lock();
        state.ended.get_or_insert(why);
        self.arrivals.notify_all();
        self.wake_callers(state, u32::MAX);
    }
}

impl<Q, R> Drop for Shared<Q, R> {
    fn drop(&mut self) {
        let _ = words::clear_helpers(&self.replies);
    }
}

/// Fails the callers of a thread that exits without dropping its [`Server`].
struct Served(Vec<Weak<dyn End>>);

impl Drop for Served {
    fn drop(&mut self) {
        for channel in self.0.iter().filter_map(Weak::upgrade) {
            channel.end(Error::NoReply);
        }
    }
}

thread_local! {
    static SERVED: RefCell<Served> = const { RefCell::new(Served(Vec::new())) };
}

/// The calling end of a [`channel()`]. Clone one for each calling thread, during set-up.
#[derive(Debug)]
pub struct Client<Q, R> {
    shared: Arc<Shared<Q, R>>,
    slot: usize,
}

impl<Q, R> Client<Q, R> {
    fn join(shared: &Arc<Shared<Q, R>>) -> Self {
        let slots = &mut shared.lock().slots;
        let vacant = slots.iter().position(|slot| matches!(slot, Slot::Vacant));
        let slot = vacant.unwrap_or(slots.len());
        slots.resize_with(slots.len().max(slot + 1), || Slot::Vacant);
        slots[slot] = Slot::Idle;
        Self {
            shared: Arc::clone(shared),
            slot,
        }
    }

    /// Sends `request` and waits for the reply, lending to the server all the while.
    ///
    /// It fails with [`Error::NoReply`] if the server is gone or drops the call, and with
    /// [`Error::Closed`] once the channel is closed.
    pub fn call(&mut self, request: Q) -> Result<R> {
        self.call_timeout(request, Wait::Forever)
    }

    /// As [`Self::call`], waiting no longer than `wait` allows. A request that is still queued
    /// then is withdrawn. The reply to one that is being served is dropped.
    pub fn call_timeout(&mut self, request: Q, wait: impl Into<Wait>) -> Result<R> {
        let (shared, wait, caller) = (&*self.shared, wait.into(), current_tid());
        let mut state = shared.lock();
        if let Some(why) = state.ended {
            return Err(why);
        }
        if state.server == Some(caller) {
            return Err(Error::Deadlock);
        }
        state.calls += 1;
        state.slots[self.slot] = Slot::Queued {
            call: state.calls,
            caller,
            request,
        };
        let mut seen = shared.replies.load(Relaxed);
        drop(state);
        shared.arrivals.notify_one();

        loop {
            let mask = mask_of(self.slot);
            let in_time = futex::wait_masked(&shared.replies, seen, Sharing::Private, &wait, mask);
            let mut state = shared.lock();
            let ended = state.ended;
            let slot = &mut state.slots[self.slot];
            if in_time && ended.is_none() && !matches!(slot, Slot::Done(_)) {
                seen = shared.replies.load(Relaxed);
                continue;
            }
            let last = mem::replace(slot, Slot::Idle);
            drop(state);
            return match last {
                Slot::Done(outcome) => outcome,
                _ => Err(ended.unwrap_or(wait.expired())),
            };
        }
    }

    /// Makes every call and receive, waiting or to come, fail with [`Error::Closed`].
    pub fn close(&self) {
        self.shared.end(Error::Closed);
    }
}

impl<Q, R> Clone for Client<Q, R> {
    fn clone(&self) -> Self {
        Self::join(&self.shared)
    }
}

impl<Q, R> Drop for Client<Q, R> {
    fn drop(&mut self) {
        let mut state = self.shared.lock();
        state.slots[self.slot] = Slot::Vacant;
        if !state.has_clients() {
            drop(state);
            self.shared.end(Error::Closed);
        }
    }
}

/// The serving end of a [`channel()`], on its way to the thread that will serve.
#[derive(Debug)]
pub struct Listener<Q, R> {
    shared: Arc<Shared<Q, R>>,
    lending: Lending,
}

impl<Q: 'static, R: 'static> Listener<Q, R> {
    /// Makes the calling thread the server, and so the helper of every caller.
    pub fn serve(self) -> Result<Server<Q, R>> {
        match self.lending {
            Lending::On => words::insert_helper(&self.shared.replies, current_tid())?,
            Lending::Migratory => words::insert_migratory(&self.shared.replies, current_tid())?,
            Lending::Off => {}
        }
        self.shared.lock().server = Some(current_tid());
        SERVED.with_borrow_mut(|served| {
            served.0.retain(|channel| channel.strong_count() > 0);
            served.0.push(Arc::downgrade(&self.shared) as Weak<dyn End>);
        });
        Ok(Server {
            listener: self,
            not_send: PhantomData,
        })
    }
}

impl<Q, R> Drop for Listener<Q, R> {
    fn drop(&mut self) {
        self.shared.end(Error::NoReply);
        let _ = words::clear_helpers(&self.shared.replies);
    }
}

/// The serving end of a [`channel()`]. Calls fail once it is dropped or its thread exits.
#[derive(Debug)]
pub struct Server<Q, R> {
    listener: Listener<Q, R>,
    not_send: PhantomData<*const ()>,
}

impl<Q, R> Server<Q, R> {
    /// Waits for a call, and takes the most urgent. It fails with [`Error::Closed`] once the
    /// channel is closed or has no clients.
    pub fn receive(&self) -> Result<(Q, Reply<Q, R>)> {
        self.receive_timeout(Wait::Forever)
    }

    /// As [`Self::receive`], waiting no longer than `wait` allows.
    pub fn receive_timeout(&self, wait: impl Into<Wait>) -> Result<(Q, Reply<Q, R>)> {
        let (shared, wait) = (&self.listener.shared, wait.into());
        let mut chosen = None;
        let (mut state, _) = shared
            .arrivals
            .wait_timeout_while(shared.lock(), wait, |state| {
                chosen = state.most_urgent();
                chosen.is_none() && state.ended.is_none()
            })?;
        if state.ended.is_some() {
            return Err(Error::Closed);
        }
        let slot = chosen.ok_or(wait.expired())?;
        let Slot::Queued {
            call,
            caller,
            request,
        } = mem::replace(&mut state.slots[slot], Slot::Idle)
        else {
            unreachable!("the slot was chosen under the same lock");
        };
        state.slots[slot] = Slot::Served { call };
        Ok((
            request,
            Reply {
                shared: Arc::clone(shared),
                slot,
                call,
                caller,
                value: None,
            },
        ))
    }

    /// As [`Client::close`].
    pub fn close(&self) {
        self.listener.shared.end(Error::Closed);
    }
}

/// The way back to one caller. Dropping it fails the call with [`Error::NoReply`].
#[derive(Debug)]
#[must_use = "dropping this fails the call"]
pub struct Reply<Q, R> {
    shared: Arc<Shared<Q, R>>,
    slot: usize,
    call: u64,
    caller: Tid,
    value: Option<R>,
}

impl<Q, R> Reply<Q, R> {
    /// Ends the call, and with it the caller's loan.
    pub fn send(mut self, value: R) {
        self.value = Some(value);
    }

    /// The calling thread.
    pub fn caller(&self) -> Tid {
        self.caller
    }
}

impl<Q, R> Drop for Reply<Q, R> {
    fn drop(&mut self) {
        let mut state = self.shared.lock();
        let slot = &mut state.slots[self.slot];
        // The caller may have given up, and may even have called again.
        if matches!(slot, Slot::Served { call } if *call == self.call) {
            *slot = Slot::Done(self.value.take().ok_or(Error::NoReply));
            self.shared.wake_callers(state, mask_of(self.slot));
        }
    }
}
