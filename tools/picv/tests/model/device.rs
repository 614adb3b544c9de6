//! The module's side of one gate, built on loom. It follows `src/lock.rs` function by function,
//! with a FIFO queue. Change the two together.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::atomic::Ordering::SeqCst;

use loom::sync::{Mutex, Notify};

use crate::error::Error;
use crate::futex::AtomicU32;
use crate::sys::{self, PICV_LOCK_OWNER_DIED, PICV_LOCK_WAITERS};
use crate::thread;

const WORD_ATTEMPTS: usize = 8;

type Outcome = Result<u32, i32>;

#[derive(Clone, Copy)]
enum News {
    Granted,
    Dismissed,
}

#[derive(Default)]
struct Task {
    wake: Rc<Notify>,
    news: Option<News>,
    signalled: bool,
    overrun: bool,
    exited: bool,
}

#[derive(Default)]
struct Lock {
    /// The holder and then the waiters, or nobody.
    queue: VecDeque<u32>,
    heir: Option<u32>,
    /// By token.
    tasks: [Task; 4],
}

thread_local! {
    static LOCK: RefCell<Option<Rc<Mutex<Lock>>>> = const { RefCell::new(None) };
}

/// Starts an execution.
pub fn boot() {
    LOCK.set(Some(Rc::default()));
}

fn token() -> u32 {
    thread::with(thread::Thread::tid)
}

/// The spinlock keeps out other calls, but not user space's steps on the word.
fn locked<R>(action: impl FnOnce(&mut Lock) -> R) -> R {
    let lock = LOCK.with_borrow(|lock| lock.clone().unwrap());
    let mut guard = lock.lock().unwrap();
    action(&mut guard)
}

/// A swap, since loom would let a later compare-and-swap miss a plain store.
fn store(word: &AtomicU32, value: u32) {
    let _ = word.fetch_update(SeqCst, SeqCst, |_| Some(value));
}

fn swap_word(word: &AtomicU32, from: u32, to: u32) -> bool {
    word.compare_exchange(from, to, SeqCst, SeqCst).is_ok()
}

fn update<R>(word: &AtomicU32, change: impl FnOnce(&mut Lock) -> R) -> R {
    locked(|lock| {
        let result = change(lock);
        if lock.queue.len() == 1 {
            store(word, lock.queue.pop_front().unwrap());
        }
        result
    })
}

/// A timed sleep ends at once, but the waiter is queued until `woken`, which may run at any time.
fn lock(word: &AtomicU32, timed: bool) -> Outcome {
    let token = token();
    let (started, wake, signalled) = update(word, |lock| {
        let started = lock.start(word, token);
        let task = lock.task(token);
        let signalled = started.is_none() && std::mem::take(&mut task.signalled);
        (started, Rc::clone(&task.wake), signalled)
    });
    if let Some(outcome) = started {
        return outcome;
    }
    loop {
        let error = match (signalled, timed) {
            (true, _) => Some(libc::EINTR),
            (_, true) => Some(libc::ETIMEDOUT),
            _ => {
                wake.wait();
                None
            }
        };
        if let Some(outcome) = update(word, |lock| lock.woken(word, token, error)) {
            return outcome;
        }
    }
}

fn unlock(word: &AtomicU32) -> Outcome {
    let token = token();
    update(word, |lock| match lock.queue.front() {
        Some(&holder) if holder == token => {
            lock.apply_budgets();
            lock.pass_on(word);
            Ok(0)
        }
        Some(_) => Err(libc::EPERM),
        None => swap_word(word, token, 0).then_some(0).ok_or(libc::EPERM),
    })
}

impl Lock {
    fn task(&mut self, token: u32) -> &mut Task {
        &mut self.tasks[token as usize]
    }

    fn tell(&mut self, token: u32, news: News) {
        self.task(token).news = Some(news);
        self.task(token).wake.notify();
    }

    fn is_orphaned(&self) -> bool {
        (self.queue.front()).is_some_and(|&holder| self.tasks[holder as usize].exited)
    }

    /// Returns `None` if the caller is to sleep.
    fn start(&mut self, word: &AtomicU32, token: u32) -> Option<Outcome> {
        if self.queue.is_empty() {
            if let Some(outcome) = self.take_or_adopt(word, token) {
                return Some(outcome);
            }
        }
        if self.queue[0] == token {
            return Some(Err(libc::EDEADLK));
        }
        self.apply_budgets();
        self.queue.push_back(token);
        if self.is_orphaned() {
            self.task(token).wake.notify();
        }
        None
    }

    fn take_or_adopt(&mut self, word: &AtomicU32, token: u32) -> Option<Outcome> {
        for _ in 0..WORD_ATTEMPTS {
            let seen = word.load(SeqCst);
            let holder = seen & !PICV_LOCK_WAITERS;
            if holder == 0 && swap_word(word, seen, token) {
                return Some(Ok(0));
            }
            if holder == 0 || !swap_word(word, seen, seen | PICV_LOCK_WAITERS) {
                continue;
            }
            if self.task(holder).exited {
                store(word, token);
                return Some(Ok(PICV_LOCK_OWNER_DIED));
            }
            self.queue.push_back(holder);
            return None;
        }
        Some(Err(libc::EAGAIN))
    }

    /// Returns `None` if the caller is to sleep again.
    fn woken(&mut self, word: &AtomicU32, token: u32, error: Option<i32>) -> Option<Outcome> {
        if self.task(token).news.is_none() && self.is_orphaned() {
            self.heir = self.pass_on(word);
        }
        match (self.task(token).news.take(), error) {
            (Some(News::Granted), _) if self.heir == Some(token) => {
                self.heir = None;
                Some(Ok(PICV_LOCK_OWNER_DIED))
            }
            (Some(News::Granted), _) => Some(Ok(0)),
            (Some(News::Dismissed), _) => Some(Err(error.unwrap_or(libc::EAGAIN))),
            (None, Some(errno)) => {
                self.queue.retain(|&other| other != token);
                Some(Err(errno))
            }
            (None, None) => None,
        }
    }

    fn apply_budgets(&mut self) {
        for waiter in self.queue.split_off(1) {
            if std::mem::take(&mut self.task(waiter).overrun) {
                self.tell(waiter, News::Dismissed);
            } else {
                self.queue.push_back(waiter);
            }
        }
    }

    fn pass_on(&mut self, word: &AtomicU32) -> Option<u32> {
        self.queue.pop_front();
        let next = self.queue.front().copied();
        store(word, next.map_or(0, |next| next | PICV_LOCK_WAITERS));
        next.inspect(|&next| self.tell(next, News::Granted))
    }
}

/// A signal ends the calling thread's next sleep.
pub fn signal() {
    locked(|lock| lock.task(token()).signalled = true);
}

/// The calling thread's budget runs out in its next wait, so VXR dismisses it once.
pub fn overrun() {
    locked(|lock| lock.task(token()).overrun = true);
}

/// The calling thread exits. If it holds the lock, the first waiter to run passes it on.
pub fn exit() {
    locked(|lock| {
        lock.task(token()).exited = true;
        if lock.is_orphaned() {
            for &waiter in lock.queue.iter().skip(1) {
                lock.tasks[waiter as usize].wake.notify();
            }
        }
    });
}

#[derive(Clone, Copy)]
pub struct Device;

impl Device {
    pub fn get() -> Result<Self, Error> {
        Ok(Self)
    }

    pub fn if_open() -> Option<Self> {
        Some(Self)
    }

    /// # Safety
    ///
    /// `argument` must be the struct that `request` takes, with the address of a live word.
    pub unsafe fn request<T>(self, request: sys::picv_request, argument: *mut T) -> Outcome {
        match request {
            sys::PICV_GET_TOKEN => return Ok(token()),
            sys::PICV_DETACH_LOCK => return Ok(0),
            sys::PICV_LOCK | sys::PICV_UNLOCK => {}
            // The gate is attached from the start, so a retry by attaching would hide a fault.
            _ => panic!("unexpected request {request}"),
        }
        // SAFETY: the caller vouches for both.
        let (word, timeout_ns) = unsafe {
            let argument = *argument.cast::<sys::picv_lock>();
            (&*(argument.addr as *const AtomicU32), argument.timeout_ns)
        };
        match request {
            sys::PICV_LOCK => lock(word, timeout_ns != 0),
            _ => unlock(word),
        }
    }
}

macro_rules! argument {
    ($name:ident { $($field:ident $(: $value:expr)?),* $(,)? }) => {
        $crate::sys::$name { $($field $(: $value)?,)* ..Default::default() }
    };
}
pub(crate) use argument;

pub fn request_error(errno: i32) -> Error {
    Error::Os(errno)
}
