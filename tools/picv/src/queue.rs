//! A bounded priority queue whose two ends help each other.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use crate::condvar::Condvar;
use crate::error::{Error, Result};
use crate::helper::{Helper, Lending};
use crate::lock::Mutex;
use crate::thread::current_tid;
use crate::wait::Wait;

/// A bounded queue that gives out the item of highest priority, and the oldest among equals.
///
/// Consumers that find it empty lend to the producers, and producers that find it full lend to the
/// consumers. Clones are handles to the same queue. Pushing and popping never allocate.
///
/// ```
/// use picv::{Lending, Queue};
///
/// let queue = Queue::new(8, Lending::Off)?;
/// let (producer, consumer) = (queue.producer()?, queue.consumer()?);
/// producer.push("routine", 0)?;
/// producer.push("alarm", 9)?;
/// assert_eq!(consumer.pop()?, "alarm");
/// # Ok::<(), picv::Error>(())
/// ```
#[derive(Debug)]
pub struct Queue<T>(Arc<Shared<T>>);

#[derive(Debug)]
struct Shared<T> {
    state: Mutex<State<T>>,
    not_empty: Condvar,
    not_full: Condvar,
    capacity: usize,
    lending: Lending,
}

struct State<T> {
    entries: BinaryHeap<Entry<T>>,
    pushed: u64,
    closed: bool,
}

struct Entry<T> {
    /// The priority, then the order of arrival.
    rank: (u32, Reverse<u64>),
    item: T,
}

impl<T> Ord for Entry<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.rank.cmp(&other.rank)
    }
}

impl<T> PartialOrd for Entry<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Entry<T> {
    fn eq(&self, other: &Self) -> bool {
        self.rank == other.rank
    }
}

impl<T> Eq for Entry<T> {}

impl<T> Clone for Queue<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T> Queue<T> {
    /// An empty queue with room for `capacity` items.
    pub fn new(capacity: usize, lending: Lending) -> Result<Self> {
        if capacity == 0 {
            return Err(Error::ZeroCapacity);
        }
        let mut entries = BinaryHeap::new();
        entries
            .try_reserve_exact(capacity)
            .map_err(|_| Error::Os(libc::ENOMEM))?;
        Ok(Self(Arc::new(Shared {
            state: Mutex::new(State {
                entries,
                pushed: 0,
                closed: false,
            }),
            not_empty: Condvar::new(),
            not_full: Condvar::new(),
            capacity,
            lending,
        })))
    }

    /// An end that pushes. While it lasts, the calling thread helps waiting consumers.
    pub fn producer(&self) -> Result<Producer<T>> {
        self.end(&self.0.not_empty).map(Producer)
    }

    /// An end that pops. While it lasts, the calling thread helps waiting producers.
    pub fn consumer(&self) -> Result<Consumer<T>> {
        self.end(&self.0.not_full).map(Consumer)
    }

    /// Makes every push fail with [`Error::Closed`], and every pop once the queue is empty.
    pub fn close(&self) {
        if let Ok(mut state) = self.0.state.lock() {
            state.closed = true;
            // Under the lock, so that the first thread woken keeps the closer running.
            self.0.not_empty.notify_all();
            self.0.not_full.notify_all();
        }
    }

    fn end(&self, helped: &Condvar) -> Result<End<T>> {
        let helper = match self.0.lending {
            Lending::On => Some(helped.add_helper(current_tid())?),
            Lending::Migratory => Some(helped.add_migratory_helper(current_tid())?),
            Lending::Off => None,
        };
        Ok(End {
            queue: Arc::clone(&self.0),
            _helper: helper,
            not_send: PhantomData,
        })
    }
}

#[derive(Debug)]
struct End<T> {
    queue: Arc<Shared<T>>,
    _helper: Option<Helper<'static>>,
    not_send: PhantomData<*const ()>,
}

/// One thread's pushing end of a [`Queue`].
#[derive(Debug)]
pub struct Producer<T>(End<T>);

/// One thread's popping end of a [`Queue`].
#[derive(Debug)]
pub struct Consumer<T>(End<T>);

impl<T> Producer<T> {
    /// Adds `item`, waiting while the queue is full. A higher `priority` comes out first.
    pub fn push(&self, item: T, priority: u32) -> std::result::Result<(), PushError<T>> {
        self.push_timeout(item, priority, Wait::Forever)
    }

    /// As [`Self::push`], waiting no longer than `wait` allows.
    pub fn push_timeout(
        &self,
        item: T,
        priority: u32,
        wait: impl Into<Wait>,
    ) -> std::result::Result<(), PushError<T>> {
        let (queue, wait) = (&*self.0.queue, wait.into());
        let full = |state: &mut State<T>| !state.closed && state.entries.len() == queue.capacity;
        let room = || match queue
            .not_full
            .wait_timeout_while(queue.state.lock()?, wait, full)?
        {
            (state, _) if state.closed => Err(Error::Closed),
            (_, result) if result.timed_out() => Err(wait.expired()),
            (state, _) => Ok(state),
        };
        let mut state = match room() {
            Ok(state) => state,
            Err(error) => return Err(PushError { item, error }),
        };
        state.pushed += 1;
        let rank = (priority, Reverse(state.pushed));
        state.entries.push(Entry { rank, item });
        drop(state);
        queue.not_empty.notify_one();
        Ok(())
    }
}

impl<T> Consumer<T> {
    /// Takes the item of highest priority, waiting while the queue is empty.
    pub fn pop(&self) -> Result<T> {
        self.pop_timeout(Wait::Forever)
    }

    /// As [`Self::pop`], waiting no longer than `wait` allows.
    pub fn pop_timeout(&self, wait: impl Into<Wait>) -> Result<T> {
        let (queue, wait) = (&*self.0.queue, wait.into());
        let empty = |state: &mut State<T>| !state.closed && state.entries.is_empty();
        let (mut state, _) =
            queue
                .not_empty
                .wait_timeout_while(queue.state.lock()?, wait, empty)?;
        let Some(entry) = state.entries.pop() else {
            return Err(if state.closed {
                Error::Closed
            } else {
                wait.expired()
            });
        };
        drop(state);
        queue.not_full.notify_one();
        Ok(entry.item)
    }
}

/// A push that failed.
pub struct PushError<T> {
    /// The item, which is not in the queue.
    pub item: T,
    /// Why.
    pub error: Error,
}

impl<T> From<PushError<T>> for Error {
    fn from(failure: PushError<T>) -> Self {
        failure.error
    }
}

impl<T> fmt::Debug for PushError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.error, f)
    }
}

impl<T> fmt::Display for PushError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.error, f)
    }
}

impl<T> std::error::Error for PushError<T> {}
