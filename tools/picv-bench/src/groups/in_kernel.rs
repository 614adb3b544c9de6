//! The in-kernel ceiling mutex, through the test driver: the deferred boost, the immediate one, and
//! plain inheritance, as Carminati's thesis compares them.

use std::fs::{self, File};
use std::io;
use std::os::fd::AsRawFd;
use std::path::Path;

use anyhow::{ensure, Context, Result};

use super::Group;
use crate::driver_sys::{self as sys, picv_test_program, picv_test_step};
use crate::measure::per_call;
use crate::report::{Report, Row};

pub const GROUP: Group = Group {
    name: "in-kernel",
    title: "Lock and unlock in a driver",
    measure,
};

const DEVICE: &str = "/dev/picv_test";
const IMMEDIATE: &str = "/sys/module/ceiling_mutex/parameters/immediate";
const CEILING_MUTEX: u32 = 0;

/// The guest names the folder of its modules. Elsewhere the user loads the driver.
fn open_driver() -> Result<File> {
    if !Path::new(DEVICE).exists() {
        let folder = std::env::var_os("PICV_MODULES")
            .with_context(|| format!("there is no {DEVICE}: load picv_test.ko"))?;
        let module =
            File::open(Path::new(&folder).join("picv_test.ko")).context("no picv_test.ko")?;
        // SAFETY: the descriptor is open, and the parameters are a C string.
        let loaded =
            unsafe { libc::syscall(libc::SYS_finit_module, module.as_raw_fd(), c"".as_ptr(), 0) };
        ensure!(
            loaded == 0,
            "cannot load picv_test.ko: {}",
            io::Error::last_os_error()
        );
    }
    File::open(DEVICE).context(DEVICE)
}

fn pairs(driver: &File, lock: u32, value: u64) -> Result<()> {
    let mut step = picv_test_step {
        op: sys::PICV_TEST_PAIRS,
        lock,
        value,
        ..Default::default()
    };
    let program = picv_test_program {
        steps: &raw mut step as u64,
        count: 1,
        reserved: 0,
    };
    // SAFETY: the program and its one step outlive the call.
    let ran = unsafe { libc::ioctl(driver.as_raw_fd(), sys::PICV_TEST_EXECUTE as _, &program) };
    ensure!(
        ran >= 0,
        "the driver refuses: {}",
        io::Error::last_os_error()
    );
    ensure!(
        step.result >= 0,
        "the driver cannot lock: errno {}",
        -step.result
    );
    Ok(())
}

/// The difference of two runs, which leaves out the system call.
fn pair(driver: &File, lock: u32) -> Result<f64> {
    pairs(driver, lock, 1)?;
    let [few, many] = [100, 300].map(|count| per_call(1, || drop(pairs(driver, lock, count))));
    Ok((many - few) / 200.0)
}

fn with_boost(immediate: &str, driver: &File) -> Result<f64> {
    let before = fs::read(IMMEDIATE).context(IMMEDIATE)?;
    fs::write(IMMEDIATE, immediate).context(IMMEDIATE)?;
    let cost = pair(driver, CEILING_MUTEX);
    fs::write(IMMEDIATE, before).context(IMMEDIATE)?;
    cost
}

fn measure(_: Option<&Report>) -> Result<Vec<Row>> {
    let driver = open_driver()?;
    let peer = Row::new("rt_mutex", pair(&driver, sys::PICV_TEST_INHERIT)?);
    Ok(vec![
        peer.clone(),
        Row::new("ceiling mutex, deferred boost", with_boost("N", &driver)?)
            .beside(&peer)
            .at_most(1.5),
        Row::new("ceiling mutex, immediate boost", with_boost("Y", &driver)?).beside(&peer),
    ])
}
