//! The lock behind each protocol.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::Duration;

use picv::raw::{
    Acquired, Boxed, RawCeiling, RawFloor, RawFmlp, RawLock, RawMutex, RawOmip, RawSrp, RawVxr,
};
use picv::sys::PICV_MAX_MEMBERS;
use picv::{Clusters, Condvar, Domain, Membership, Queueing, Wait};
use picv_scenario::{Lock, Protocol, Scenario, Task};

use crate::{futex, Error};

/// The one place where a protocol becomes a lock.
pub(crate) fn create(
    scenario: &Scenario,
    lock: &Lock,
    domain: Option<&Domain>,
) -> Result<Box<dyn AnyLock>, Error> {
    let make = || -> picv::Result<Box<dyn AnyLock>> {
        Ok(match lock.protocol {
            Protocol::None => Box::new(Plain::default()),
            Protocol::Inherit => Box::new(RawMutex::new()),
            Protocol::Ceiling => Box::new(RawCeiling::new(lock.ceiling.into())?),
            Protocol::Srp => Box::new(RawSrp::new(as_deadline(lock.level))?),
            Protocol::Dfp => Box::new(RawFloor::new(Duration::from_nanos(lock.floor_ns))?),
            Protocol::Omip => Box::new(RawOmip::boxed(queueing(scenario, lock)?)?),
            Protocol::Vxr => Box::new(RawVxr::boxed(queueing(scenario, lock)?)?),
            Protocol::Fmlp => Box::new(RawFmlp::boxed(domain.ok_or(picv::Error::NotMember)?)?),
        })
    };
    make().map_err(|cause| Error::cannot(format!("make lock `{}`", lock.name), cause))
}

fn uses(scenario: &Scenario, protocol: Protocol) -> bool {
    scenario.locks.iter().any(|lock| lock.protocol == protocol)
}

/// A scenario's levels rise with urgency, and the library's fall. All of these are so long that no
/// ceiling holds back a deadline thread from outside the scenario, such as the supervisor.
fn as_deadline(level: u32) -> Duration {
    Duration::from_nanos((1 << 40) - u64::from(level))
}

fn clusters(scenario: &Scenario) -> picv::Result<Clusters> {
    Clusters::from_masks(scenario.clusters.iter().map(|cpus| cpus.0))
}

/// The analysis counts on the FIFO shortcut, so the users are declared.
fn queueing(scenario: &Scenario, lock: &Lock) -> picv::Result<Queueing> {
    let mut users = vec![0; scenario.clusters.len()];
    for &task in &lock.users {
        users[scenario.tasks[task].cluster] += 1;
    }
    Queueing::new(&clusters(scenario)?).users(&users)
}

/// The priority of boosted segments, if there are any: one above every fixed-priority task.
pub(crate) fn boost(scenario: &Scenario) -> Option<u8> {
    let policies = scenario.tasks.iter().map(|task| task.policy);
    let fixed = policies.filter(|policy| policy.deadline_ns().is_none());
    let highest = fixed.map(|policy| policy.priority()).max().unwrap_or(0);
    uses(scenario, Protocol::Fmlp).then_some(highest + 1)
}

/// The one domain of all FMLP+ locks, if there are any.
pub(crate) fn domain(scenario: &Scenario) -> Result<Option<Domain>, Error> {
    let make = |boost: u8| Domain::new(&clusters(scenario)?, boost.into());
    let made = boost(scenario).map(make).transpose();
    made.map_err(|cause| Error::cannot("make the FMLP+ domain", cause))
}

/// Puts the calling thread, which has `task`'s class and CPUs, under the scenario's protocols.
pub(crate) fn enrol(
    scenario: &Scenario,
    task: &Task,
    domain: Option<&Domain>,
) -> picv::Result<Option<Membership>> {
    if uses(scenario, Protocol::Srp) && task.policy.deadline_ns().is_some() {
        picv::set_preemption_level(Some(as_deadline(task.level)))?;
    }
    domain.map(Domain::join).transpose()
}

pub(crate) fn check(scenario: &Scenario) -> Result<(), Error> {
    let tasks = scenario.tasks.len();
    let strays = |task: &&Task| task.cpus != scenario.clusters[task.cluster];
    let why = match (boost(scenario), scenario.tasks.iter().find(strays)) {
        (None, _) => return Ok(()),
        (Some(100..), _) => "boosts above every task, so their priorities must be below 99".into(),
        _ if tasks > PICV_MAX_MEMBERS as usize => {
            format!("takes at most {PICV_MAX_MEMBERS} tasks, and there are {tasks}")
        }
        (_, Some(task)) => format!("needs `{}` to have all of its cluster's CPUs", task.name),
        (_, None) => return Ok(()),
    };
    Err(Error::Unsuitable(format!(
        "on real threads the FMLP+ {why}"
    )))
}

/// A lock of any protocol.
pub(crate) trait AnyLock: Send + Sync {
    fn take(&self) -> picv::Result<()>;
    fn release(&self) -> picv::Result<()>;
    /// Releases the lock, waits, and takes it again. After an error it is not held.
    fn wait_on(&self, condition: &Condvar) -> picv::Result<()>;
    /// Makes waiters give up. Only a lock whose deadlocks the kernel cannot see needs this.
    fn close(&self);
}

/// A library lock needs only to be listed here, and in [`create`].
trait Closable: RawLock + Send + Sync {
    fn turn_away_waiters(&self) {}
}

impl Closable for RawMutex {}
impl Closable for RawCeiling {}
impl Closable for RawSrp {}
impl Closable for RawFloor {}
impl<R: RawLock + Send + Sync> Closable for Boxed<R> {}

impl<L: Closable> AnyLock for L {
    fn take(&self) -> picv::Result<()> {
        self.lock().map(drop)
    }

    fn release(&self) -> picv::Result<()> {
        self.unlock()
    }

    fn wait_on(&self, condition: &Condvar) -> picv::Result<()> {
        condition.wait_raw(self, &Wait::Forever).map(drop)
    }

    fn close(&self) {
        self.turn_away_waiters();
    }
}

/// A mutex whose owner inherits nothing.
#[derive(Default)]
struct Plain(AtomicU32);

const HELD: u32 = 1;
const CONTENDED: u32 = 2;
const CLOSED: u32 = 4;

impl Closable for Plain {
    fn turn_away_waiters(&self) {
        self.0.fetch_or(CLOSED, Relaxed);
        futex::wake(&self.0, i32::MAX);
    }
}

// SAFETY: an acquisition succeeds only for the thread that sets HELD, and only unlocking clears it.
unsafe impl RawLock for Plain {
    fn acquire_fast(&self) -> Option<Acquired> {
        self.0
            .compare_exchange(0, HELD, Acquire, Relaxed)
            .ok()
            .map(|_| Acquired::Clean)
    }

    fn acquire_slow(&self, wait: &Wait) -> picv::Result<Acquired> {
        loop {
            let word = self.0.fetch_or(HELD | CONTENDED, Acquire);
            let until_ns = match wait {
                _ if word & CLOSED != 0 => return Err(picv::Error::Closed),
                _ if word & HELD == 0 => return Ok(Acquired::Clean),
                Wait::Never => return Err(picv::Error::WouldBlock),
                Wait::Forever => None,
                Wait::Until(time) => time.as_nanos().try_into().ok(),
            };
            if !futex::wait(&self.0, HELD | CONTENDED, until_ns) {
                return Err(picv::Error::TimedOut);
            }
        }
    }

    fn is_locked(&self) -> bool {
        self.0.load(Relaxed) & HELD != 0
    }

    fn unlock_fast(&self) -> bool {
        self.0.compare_exchange(HELD, 0, Release, Relaxed).is_ok()
    }

    fn unlock_slow(&self) -> picv::Result<()> {
        if self.0.fetch_and(CLOSED, Release) & CONTENDED != 0 {
            futex::wake(&self.0, 1);
        }
        Ok(())
    }
}
