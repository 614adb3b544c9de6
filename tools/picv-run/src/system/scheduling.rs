//! A thread's class and CPUs.

use std::{io, mem};

use picv::Tid;
use picv_scenario::{CpuSet, Policy, Protocol, Scenario};

use super::succeeded;
use crate::Error;

const TOP_PRIORITY: u8 = 99;

/// Confines the calling thread.
pub(crate) fn set_affinity(cpus: CpuSet) -> io::Result<()> {
    // SAFETY: an empty set is all zeros, CPU numbers below 64 fit in it, and the call only reads it.
    succeeded(unsafe {
        let mut set: libc::cpu_set_t = mem::zeroed();
        cpus.iter().for_each(|cpu| libc::CPU_SET(cpu, &mut set));
        libc::sched_setaffinity(0, size_of_val(&set), &set).into()
    })
}

fn blank_attributes() -> libc::sched_attr {
    // SAFETY: the struct is all integers.
    let zeros = unsafe { mem::zeroed() };
    libc::sched_attr {
        size: size_of::<libc::sched_attr>() as u32,
        ..zeros
    }
}

fn set_attributes(tid: Tid, attributes: &libc::sched_attr) -> io::Result<()> {
    // SAFETY: the struct states its own size.
    succeeded(unsafe { libc::syscall(libc::SYS_sched_setattr, tid, attributes, 0) })
}

/// Sets the class of thread `tid`, or of the caller if that is zero.
pub(crate) fn set_policy(tid: Tid, policy: Policy) -> io::Result<()> {
    let mut attributes = blank_attributes();
    attributes.sched_policy = match policy {
        Policy::Fifo { priority } => {
            attributes.sched_priority = priority.into();
            libc::SCHED_FIFO
        }
        Policy::RoundRobin { priority } => {
            attributes.sched_priority = priority.into();
            libc::SCHED_RR
        }
        Policy::Other { nice } => {
            attributes.sched_nice = nice.into();
            libc::SCHED_OTHER
        }
        Policy::Deadline {
            budget_ns,
            deadline_ns,
            period_ns,
        } => {
            attributes.sched_runtime = budget_ns;
            attributes.sched_deadline = deadline_ns;
            attributes.sched_period = period_ns;
            libc::SCHED_DEADLINE
        }
    } as u32;
    set_attributes(tid, &attributes)
}

/// Gives the calling thread, which plays `name`, its class and exact timers.
pub(crate) fn adopt_policy(name: &str, policy: Policy) -> Result<(), Error> {
    // SAFETY: the request takes a number. One nanosecond is the least, since zero is the default.
    unsafe { libc::prctl(libc::PR_SET_TIMERSLACK, 1 as libc::c_ulong) };
    set_policy(0, policy).map_err(|cause| {
        let cure = match (cause.raw_os_error(), policy) {
            (Some(libc::EINVAL), Policy::Deadline { .. }) => {
                "its period must be within the sysctls kernel.sched_deadline_period_min_us and _max_us"
            }
            (Some(libc::EBUSY), _) => "the kernel's admission test refuses the set",
            _ => "run as root, or use --vm or --simulate",
        };
        Error::System(format!("cannot give `{name}` its scheduling class: {cause}; {cure}"))
    })
}

/// The supervisor's own class, which dropping this gives back.
pub(crate) struct Promotion(libc::sched_attr);

/// Lets the calling thread preempt all of the scenario's, so that it can always end the run.
pub(crate) fn outrank(scenario: &Scenario) -> Promotion {
    let mut own = blank_attributes();
    // SAFETY: the struct is writable, and of the size given. A failure leaves it at SCHED_OTHER.
    unsafe { libc::syscall(libc::SYS_sched_getattr, 0, &raw mut own, own.size, 0) };
    if own.sched_policy != libc::SCHED_DEADLINE as u32 {
        // For the fair class this is the time slice, which writing it back would pin.
        own.sched_runtime = 0;
    }

    let tasks = scenario.tasks.iter().map(|task| task.policy.priority());
    let servers = scenario
        .servers
        .iter()
        .map(|server| server.policy.priority());
    let ceilings = scenario
        .locks
        .iter()
        .filter(|lock| lock.protocol == Protocol::Ceiling);
    let highest = tasks
        .chain(servers)
        .chain(ceilings.map(|lock| lock.ceiling))
        .chain(crate::locks::boost(scenario))
        .max()
        .unwrap_or(0);
    let reserved = Policy::Deadline {
        budget_ns: 5_000_000,
        deadline_ns: 10_000_000,
        period_ns: 10_000_000,
    };
    // Without privilege, the best may be less than is needed: then the limit is RLIMIT_RTPRIO.
    let fifo = (1..=TOP_PRIORITY)
        .rev()
        .map(|priority| Policy::Fifo { priority });
    let mut choices = (highest >= TOP_PRIORITY)
        .then_some(reserved)
        .into_iter()
        .chain(fifo);
    choices.any(|policy| set_policy(0, policy).is_ok());
    Promotion(own)
}

impl Drop for Promotion {
    fn drop(&mut self) {
        // Giving up urgency needs no privilege.
        let _ = set_attributes(0, &self.0);
    }
}
