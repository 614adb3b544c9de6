// SPDX-License-Identifier: GPL-2.0

//! The test driver's use of the Rust wrapper for ceiling mutexes.

#[path = "../../rust/bindings.rs"]
mod bindings;
#[path = "../../rust/ceiling_mutex.rs"]
mod ceiling_mutex;

use ceiling_mutex::CeilingMutex;
use kernel::{c_str, ffi::c_int, prelude::*, static_lock_class, time::Ktime};

const CEILING: u8 = 70;

fn expect(holds: bool) -> Result {
    holds.then_some(()).ok_or(EIO)
}

fn new(ceiling: u8) -> Result<Pin<KBox<CeilingMutex<u32>>>> {
    KBox::pin_init(
        CeilingMutex::new(0, ceiling, c_str!("rust_section"), static_lock_class!()),
        GFP_KERNEL,
    )
}

/// Goes through every method, so that a wrong one fails the step with `EIO`.
fn section(body: impl FnOnce() -> c_int) -> Result<c_int> {
    expect(new(100).err() == Some(ERANGE))?;
    let mutex = new(99)?;
    expect(mutex.set_ceiling(CEILING)? == 99)?;

    *mutex.try_lock()? += 1;
    *mutex.lock_interruptible()? += 1;
    *mutex.lock_killable()? += 1;
    *mutex.lock_until(Ktime::ktime_get())? += 1;

    let count = mutex.lock()?;
    expect(*count == 4 && mutex.try_lock().err() == Some(EBUSY))?;
    Ok(body())
}

/// Calls `body(value)` under a mutex with a ceiling of 70.
#[no_mangle]
pub extern "C" fn picv_test_rust_section(body: extern "C" fn(u64) -> c_int, value: u64) -> c_int {
    section(|| body(value)).unwrap_or_else(Error::to_errno)
}
