// SPDX-License-Identifier: GPL-2.0

//! The requests that only ask.

use crate::{
    objects::Objects,
    sys::{
        self,
        abi::{self, Argument},
        lend::{self, Cause, Priority, Role, Status},
        thread::Thread,
    },
};
use kernel::{prelude::*, uaccess::UserPtr};

const FEATURES: u32 = abi::PICV_FEATURE_HELPERS
    | abi::PICV_FEATURE_SCOPES
    | abi::PICV_FEATURE_CEILINGS
    | abi::PICV_FEATURE_DEADLINE_CEILINGS
    | abi::PICV_FEATURE_MIGRATION
    | abi::PICV_FEATURE_BOOSTING
    | abi::PICV_FEATURE_WAITS;

/// `PICV_GET_INFO`.
pub(crate) fn info(objects: &Objects, argument: UserPtr) -> Result {
    let request = abi::picv_info::read(argument, 0)?;
    if request.reserved != 0 {
        return Err(EINVAL);
    }
    abi::picv_info {
        abi_version: abi::PICV_ABI_VERSION,
        features: FEATURES,
        max_helpers: lend::LEND_MAX_HELPERS,
        max_range: lend::FUTEX_HELPER_MAX_BYTES,
        max_chain: lend::LEND_MAX_HOPS,
        max_objects: sys::max_objects(),
        objects: objects.used(),
        ..request
    }
    .write(argument)
}

fn encode(priority: Priority) -> u32 {
    match priority {
        Priority::Normal => abi::PICV_PRIORITY_NORMAL,
        Priority::RealTime(priority) => priority,
        Priority::Deadline => abi::PICV_PRIORITY_DEADLINE,
    }
}

/// Thread `tid`, or the caller for zero, if the caller may ask about it.
fn visible_thread(tid: i32) -> Result<Thread> {
    let thread = match tid {
        0 => Thread::current(),
        tid => Thread::find(tid)?,
    };
    if !thread.is_sibling() && !thread.is_own() {
        return Err(EPERM);
    }
    Ok(thread)
}

/// `PICV_GET_PRIORITY`.
pub(crate) fn priority(argument: UserPtr) -> Result {
    let request = abi::picv_priority::read(argument, 0)?;
    if request.reserved != 0 {
        return Err(EINVAL);
    }
    let status = Status::of(&visible_thread(request.tid)?);
    abi::picv_priority {
        effective: encode(status.effective),
        base: encode(status.base),
        cause: match status.cause {
            Cause::Own => abi::PICV_CAUSE_OWN,
            Cause::Loan => abi::PICV_CAUSE_LOAN,
            Cause::Mutex => abi::PICV_CAUSE_MUTEX,
            Cause::Ceiling => abi::PICV_CAUSE_CEILING,
        },
        from_tid: status.from_tid,
        deadline_ns: status.deadline_ns,
        ..request
    }
    .write(argument)
}

/// `PICV_GET_WAITS`.
// Its arrays would be in the stack frame of every request.
#[inline(never)]
pub(crate) fn waits(argument: UserPtr) -> Result {
    let mut request = abi::picv_waits::read(argument, 0)?;
    if request.reserved != 0 {
        return Err(EINVAL);
    }
    let thread = visible_thread(request.tid)?;
    let awaited = lend::awaited_by::<{ abi::PICV_MAX_EDGES as usize }>(&thread);

    request.ceiling = encode(lend::ceiling_held(&thread));
    request.nr_edges = 0;
    for (edge, (tid, role)) in request.edges.iter_mut().zip(awaited) {
        *edge = abi::picv_edge {
            tid: visible_thread(tid).map_or(0, |_| tid),
            kind: match role {
                Role::Helper => abi::PICV_EDGE_HELPER,
                Role::ScopeHelper => abi::PICV_EDGE_SCOPE,
                Role::MutexOwner => abi::PICV_EDGE_MUTEX,
                Role::LockHolder => abi::PICV_EDGE_LOCK,
            },
        };
        request.nr_edges += 1;
    }
    request.write(argument)
}
