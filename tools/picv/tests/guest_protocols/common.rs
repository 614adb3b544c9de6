//! Threads of each class, and a lock of each protocol behind one type.

use std::time::Duration;

use picv::raw::{RawCeiling, RawFloor, RawFmlp, RawLock, RawMutex, RawOmip, RawSrp, RawVxr};
use picv::{Clusters, Domain, Tid};

use crate::support::{leak, Actor};

pub const BOOST: u32 = 70;
/// The relative deadline of most deadline threads here.
pub const DEADLINE: Duration = ms(40);

pub type AnyLock = &'static (dyn RawLock + Sync);

pub const fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

/// Gives thread `tid` 5 ms in every 50.
pub fn reserve(tid: Tid, deadline: Duration) {
    reserve_a_tenth(tid, deadline, ms(50));
}

pub fn reserve_a_tenth(tid: Tid, deadline: Duration, period: Duration) {
    // SAFETY: the struct is all integers, and states its own size.
    unsafe {
        let attributes = libc::sched_attr {
            size: size_of::<libc::sched_attr>() as u32,
            sched_policy: libc::SCHED_DEADLINE as u32,
            sched_runtime: period.as_nanos() as u64 / 10,
            sched_deadline: deadline.as_nanos() as u64,
            sched_period: period.as_nanos() as u64,
            ..std::mem::zeroed()
        };
        let outcome = libc::syscall(libc::SYS_sched_setattr, tid, &attributes, 0);
        assert_eq!(outcome, 0, "{}", std::io::Error::last_os_error());
    }
}

pub fn deadline_actor(deadline: Duration) -> Actor {
    let actor = Actor::new();
    reserve(actor.tid, deadline);
    actor
}

/// For the calling thread alone, unlike the C library's call.
pub fn drop_privileges() {
    // SAFETY: the call takes numbers.
    assert_eq!(unsafe { libc::syscall(libc::SYS_setresuid, 7, 7, 7) }, 0);
}

pub fn cpus() -> usize {
    // SAFETY: the call takes a number.
    unsafe { libc::sysconf(libc::_SC_NPROCESSORS_ONLN) as usize }
}

pub fn every_cpu() -> Clusters {
    Clusters::global(cpus()).unwrap()
}

pub fn domain() -> &'static Domain {
    leak(Domain::new(&every_cpu(), BOOST).unwrap())
}

/// Makes the calling thread a member until it exits.
pub fn join(domain: &Domain) {
    std::mem::forget(domain.join().unwrap());
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Inherit,
    Ceiling,
    Floor,
    Srp,
    Omip,
    Vxr,
    Fmlp,
}

impl Kind {
    pub const ALL: [Self; 7] = [
        Self::Inherit,
        Self::Ceiling,
        Self::Floor,
        Self::Srp,
        Self::Omip,
        Self::Vxr,
        Self::Fmlp,
    ];

    pub fn make(self, domain: &Domain) -> AnyLock {
        match self {
            Self::Inherit => leak(RawMutex::new()),
            Self::Ceiling => leak(RawCeiling::new(60).unwrap()),
            Self::Floor => leak(RawFloor::new(ms(10)).unwrap()),
            Self::Srp => leak(RawSrp::new(ms(10)).unwrap()),
            Self::Omip => leak(RawOmip::boxed(&every_cpu()).unwrap()),
            Self::Vxr => leak(RawVxr::boxed(&every_cpu()).unwrap()),
            Self::Fmlp => leak(RawFmlp::boxed(domain).unwrap()),
        }
    }
}
