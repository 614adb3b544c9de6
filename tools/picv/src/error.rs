//! What can go wrong, in words and as errno values.

use std::{fmt, io};

/// The result of most calls in this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// The result of taking a lock.
pub type LockResult<G> = std::result::Result<G, LockError<G>>;

/// Why `/dev/picv` cannot be used. Each message ends with the cure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unavailable {
    /// The running kernel lacks the picv patches.
    UnpatchedKernel,
    /// The kernel is patched, but picv.ko is not loaded.
    ModuleNotLoaded,
    /// The module is loaded, but its device node is not visible here.
    NoDeviceNode,
    /// This user may not open the device.
    NoPermission,
    /// The module lacks a request that this library makes.
    OldModule,
}

/// Why a call failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The call needs `/dev/picv`.
    Unavailable(Unavailable),
    /// The call would have had to wait.
    WouldBlock,
    /// The time ran out.
    TimedOut,
    /// The caller would wait for itself, as on a relock.
    Deadlock,
    /// The caller does not hold the lock.
    NotOwner,
    /// The last owner died holding the lock.
    OwnerDied,
    /// A ceiling is not between 1 and 99.
    CeilingOutOfRange,
    /// The caller's own priority is above the lock's ceiling.
    AboveCeiling {
        /// The caller's own priority; 100 under SCHED_DEADLINE.
        priority: u8,
        /// The lock's ceiling.
        ceiling: u8,
    },
    /// The ceiling is a priority that the caller may not have.
    CeilingNotAllowed {
        /// The lock's ceiling.
        ceiling: u8,
        /// The highest priority that the caller may have.
        limit: u8,
    },
    /// Another copy of this library, in the same process, has bound the thread's one page.
    PageTaken,
    /// There is no such thread, or it is exiting.
    NoSuchThread,
    /// The thread is a kernel thread.
    KernelThread,
    /// The caller has no right over that thread.
    NotPermitted,
    /// The thread is a helper there already.
    AlreadyHelper,
    /// The thread is not a helper there.
    NotHelper,
    /// The words are not mapped.
    NotMapped,
    /// The words are empty or not aligned.
    BadRange,
    /// The words span more than [`Info::max_range`](crate::Info::max_range) bytes.
    RangeTooLong,
    /// The word or scope has [`Info::max_helpers`](crate::Info::max_helpers) already.
    TooManyHelpers,
    /// The user has [`Info::max_objects`](crate::Info::max_objects) already.
    TooManyObjects,
    /// A loan would cross more than [`Info::max_chain`](crate::Info::max_chain) edges.
    ChainTooLong,
    /// The object was made before `fork`, and belongs to the parent.
    Inherited,
    /// A queue needs room for at least one item.
    ZeroCapacity,
    /// The queue or channel is closed.
    Closed,
    /// The server is gone, or dropped the call without a reply.
    NoReply,
    /// A floor or preemption level is zero, or absurdly long.
    TimeOutOfRange,
    /// Floors and preemption levels are for SCHED_DEADLINE threads.
    NotDeadlineThread,
    /// The caller's relative deadline is shorter than the lock's floor.
    DeadlineBelowFloor,
    /// The caller's preemption level is above the lock's.
    LevelAboveCeiling,
    /// A floor or level is more urgent than the caller's own, and it lacks CAP_SYS_NICE.
    UrgencyNotAllowed,
    /// The caller holds 32 floor mutexes, or 32 SRP mutexes, already.
    TooManyHeld,
    /// The list of clusters is empty.
    NoClusters,
    /// A cluster has no CPU.
    EmptyCluster,
    /// A cluster names a CPU above 63.
    CpuOutOfRange,
    /// The numbers of users are not one for each cluster.
    UsersPerCluster,
    /// A spin is above [`Queueing::MAX_SPIN`](crate::Queueing::MAX_SPIN).
    SpinTooLong,
    /// The caller's CPUs are not those of one cluster.
    OutsideCluster,
    /// 128 threads hold or wait for the lock already.
    TooManyWaiters,
    /// The kernel knows this memory as a lock or domain with other settings.
    OtherSettings,
    /// The lock or domain is in use by another user.
    OtherUser,
    /// A domain's boost is not between 1 and 99, or not above the caller's priority.
    BoostOutOfRange,
    /// A domain's boost is more than the caller may have.
    BoostNotAllowed,
    /// The caller is in a domain already.
    AlreadyMember,
    /// The domain has 64 members already.
    DomainFull,
    /// The caller is not in the lock's domain.
    NotMember,
    /// The caller holds an FMLP+ lock already.
    NestedRequest,
    /// A CPU is in two clusters.
    OverlappingClusters {
        /// That CPU.
        cpu: u8,
    },
    /// Any other errno value.
    Os(i32),
}

impl Error {
    /// The errno value that the C library returns for this error.
    pub const fn errno(self) -> i32 {
        match self {
            Self::Unavailable(Unavailable::UnpatchedKernel | Unavailable::OldModule) => {
                libc::ENOSYS
            }
            Self::Unavailable(Unavailable::ModuleNotLoaded | Unavailable::NoDeviceNode) => {
                libc::ENODEV
            }
            Self::Unavailable(Unavailable::NoPermission) | Self::KernelThread => libc::EACCES,
            Self::WouldBlock => libc::EBUSY,
            Self::TimedOut => libc::ETIMEDOUT,
            Self::Deadlock => libc::EDEADLK,
            Self::NotOwner | Self::NotPermitted | Self::CeilingNotAllowed { .. } => libc::EPERM,
            Self::OwnerDied => libc::EOWNERDEAD,
            Self::CeilingOutOfRange
            | Self::AboveCeiling { .. }
            | Self::BadRange
            | Self::ZeroCapacity => libc::EINVAL,
            Self::PageTaken => libc::EADDRINUSE,
            Self::NoSuchThread => libc::ESRCH,
            Self::AlreadyHelper => libc::EEXIST,
            Self::NotHelper => libc::ENOENT,
            Self::NotMapped => libc::EFAULT,
            Self::RangeTooLong => libc::ERANGE,
            Self::TooManyHelpers => libc::ENOSPC,
            Self::TooManyObjects => libc::EDQUOT,
            Self::ChainTooLong => libc::ELOOP,
            Self::Inherited => libc::ESTALE,
            Self::Closed => libc::EPIPE,
            Self::NoReply => libc::ECONNRESET,
            Self::TimeOutOfRange
            | Self::NotDeadlineThread
            | Self::DeadlineBelowFloor
            | Self::LevelAboveCeiling
            | Self::NoClusters
            | Self::CpuOutOfRange
            | Self::UsersPerCluster
            | Self::SpinTooLong => libc::EINVAL,
            Self::UrgencyNotAllowed | Self::OtherUser | Self::BoostNotAllowed => libc::EPERM,
            Self::TooManyHeld => libc::ENOLCK,
            Self::EmptyCluster => libc::ENODATA,
            Self::OutsideCluster => libc::EXDEV,
            Self::TooManyWaiters | Self::DomainFull => libc::ENOSPC,
            Self::OtherSettings => libc::EEXIST,
            Self::BoostOutOfRange => libc::ERANGE,
            Self::AlreadyMember => libc::EALREADY,
            Self::NotMember => libc::ENOENT,
            Self::NestedRequest => libc::ENOTSUP,
            Self::OverlappingClusters { .. } => libc::ENOTUNIQ,
            Self::Os(errno) => errno,
        }
    }
}

impl fmt::Display for Unavailable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::UnpatchedKernel => {
                "this kernel lacks the picv patches, so there is no /dev/picv: boot a patched \
                 kernel and load picv.ko, or run the program under `picv vm --`"
            }
            Self::ModuleNotLoaded => {
                "the picv module is not loaded, so there is no /dev/picv: run `modprobe picv` as root"
            }
            Self::NoDeviceNode => {
                "the picv module is loaded but /dev/picv is missing: mount devtmpfs, or pass the \
                 device into this container"
            }
            Self::NoPermission => {
                "no permission to open /dev/picv: give this user read and write access to it, \
                 for example through its group"
            }
            Self::OldModule => "the picv module is older than this library: update picv.ko",
        })
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match *self {
            Self::Unavailable(why) => return why.fmt(f),
            Self::WouldBlock => "the call would have to wait",
            Self::TimedOut => "the time ran out",
            Self::Deadlock => {
                "deadlock: this thread would wait for itself, directly or through other locks"
            }
            Self::NotOwner => "this thread does not hold the lock",
            Self::OwnerDied => "the last owner died holding the lock",
            Self::CeilingOutOfRange => "a ceiling must be between 1 and 99",
            Self::AboveCeiling { priority: 100, .. } => {
                "a SCHED_DEADLINE thread is above every ceiling"
            }
            Self::AboveCeiling { priority, ceiling } => {
                return write!(
                    f,
                    "this thread's priority, {priority}, is above the lock's ceiling, {ceiling}"
                )
            }
            Self::CeilingNotAllowed { ceiling, limit } => {
                return write!(
                    f,
                    "the ceiling, {ceiling}, is above the highest priority allowed to this \
                     thread, {limit}: raise RLIMIT_RTPRIO or grant CAP_SYS_NICE"
                )
            }
            Self::PageTaken => {
                "another copy of the picv library already takes ceilings in this thread: link one \
                 copy, or keep each thread to one"
            }
            Self::NoSuchThread => "no such thread",
            Self::KernelThread => "a kernel thread cannot be a helper",
            Self::NotPermitted => "no right over that thread: it takes its user or CAP_SYS_NICE",
            Self::AlreadyHelper => "the thread is a helper there already",
            Self::NotHelper => "the thread is not a helper there",
            Self::NotMapped => "the address is not mapped",
            Self::BadRange => "the address and length must be multiples of 4, and not zero",
            Self::RangeTooLong => "the range is longer than one helper can cover",
            Self::TooManyHelpers => "the limit on helpers of one word or thread is reached",
            Self::TooManyObjects => "this user's limit on picv objects is reached",
            Self::ChainTooLong => "the chain of loans would pass its limit",
            Self::Inherited => "the object belongs to the parent process: make it anew after fork",
            Self::ZeroCapacity => "a queue needs a capacity of at least 1",
            Self::Closed => "the queue or channel is closed",
            Self::NoReply => "the server is gone, or dropped the call without a reply",
            Self::TimeOutOfRange => {
                "a floor or preemption level must be between 1 ns and 146 years"
            }
            Self::NotDeadlineThread => {
                "floors and preemption levels are for SCHED_DEADLINE threads, and this is not \
                 one: give it a reservation, or use a ceiling mutex"
            }
            Self::DeadlineBelowFloor => {
                "this thread's relative deadline is shorter than the lock's floor: set the \
                 floor to the shortest among the lock's users"
            }
            Self::LevelAboveCeiling => {
                "this thread's preemption level is above the lock's: set the lock's to the \
                 highest among its users"
            }
            Self::UrgencyNotAllowed => {
                "a floor or preemption level more urgent than this thread's own takes \
                 CAP_SYS_NICE"
            }
            Self::TooManyHeld => "a thread can hold at most 32 floor mutexes and 32 SRP mutexes",
            Self::NoClusters => "there must be at least one cluster",
            Self::EmptyCluster => "a cluster has no CPU",
            Self::CpuOutOfRange => "clusters can name only CPUs 0 to 63",
            Self::UsersPerCluster => "give one number of users for each cluster",
            Self::SpinTooLong => "a spin can last at most 1 ms",
            Self::OutsideCluster => {
                "this thread's CPUs do not fit the clusters: set its affinity to those of one"
            }
            Self::TooManyWaiters => "128 threads hold or wait for the lock already",
            Self::OtherSettings => {
                "this memory is still a lock or domain with other settings: detach or leave \
                 that one in every process"
            }
            Self::OtherUser => "another user's threads use this lock or domain",
            Self::BoostOutOfRange => {
                "a domain's boost must be between 1 and 99, and above each member's priority"
            }
            Self::BoostNotAllowed => {
                "this thread may not have the domain's boost: raise RLIMIT_RTPRIO, or for a \
                 deadline thread grant CAP_SYS_NICE"
            }
            Self::AlreadyMember => "this thread is in a domain already",
            Self::DomainFull => "the domain has 64 members already",
            Self::NotMember => "this thread has not joined the lock's domain",
            Self::NestedRequest => {
                "FMLP+ locks do not nest, and this thread holds one: guard both with one lock"
            }
            Self::OverlappingClusters { cpu } => return write!(f, "CPU {cpu} is in two clusters"),
            Self::Os(errno) => return io::Error::from_raw_os_error(errno).fmt(f),
        })
    }
}

impl std::error::Error for Error {}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        Self::new(Self::from_raw_os_error(error.errno()).kind(), error)
    }
}

/// Why taking a lock did not simply succeed.
pub enum LockError<G> {
    /// The caller has the lock, but its last owner died holding it, so the data may be half
    /// changed. This is reported once.
    OwnerDied(G),
    /// The caller does not have the lock.
    Failed(Error),
}

impl<G> LockError<G> {
    /// The error, without the guard.
    pub fn error(&self) -> Error {
        match self {
            Self::OwnerDied(_) => Error::OwnerDied,
            Self::Failed(error) => *error,
        }
    }

    /// Accepts a dead owner's data as it is: `lock().or_else(LockError::recover)`.
    pub fn recover(self) -> Result<G> {
        match self {
            Self::OwnerDied(guard) => Ok(guard),
            Self::Failed(error) => Err(error),
        }
    }

    pub(crate) fn map<H>(self, change: impl FnOnce(G) -> H) -> LockError<H> {
        match self {
            Self::OwnerDied(guard) => LockError::OwnerDied(change(guard)),
            Self::Failed(error) => LockError::Failed(error),
        }
    }
}

impl<G> From<LockError<G>> for Error {
    fn from(error: LockError<G>) -> Self {
        error.error()
    }
}

impl<G> fmt::Debug for LockError<G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // `unwrap` prints this, so it carries the explanation too.
        write!(f, "{0:?} ({0})", self.error())
    }
}

impl<G> fmt::Display for LockError<G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.error().fmt(f)
    }
}

impl<G> std::error::Error for LockError<G> {}
