//! Critical sections inside the test driver's ioctl.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};
use std::{env, io};

use picv_scenario::{Action, Lock, LockOrder, Program, Protocol, Scenario, Step};

use crate::clock::monotonic_ns;
use crate::system::journal::at;
use crate::system::{succeeded, System, Undo};
use crate::Error;

const DEVICE: &str = "/dev/picv_test";

// From tests/driver/picv_test.h. A test below keeps the two in step.
const LOCKS: usize = 16;
const MAX_STEPS: usize = 64;
const INHERIT: u32 = 16;
const LOCK: u32 = 0;
const UNLOCK: u32 = 1;
const RUN: u32 = 2;
const SET_CEILING: u32 = 4;
const EXECUTE: u32 = 0xD7 << 8 | 0x80;

#[repr(C)]
#[derive(Clone, Copy, Default)]
struct DriverStep {
    op: u32,
    lock: u32,
    value: u64,
    result: i64,
    done_ns: u64,
}

#[repr(C)]
struct DriverProgram {
    steps: u64,
    count: u32,
    reserved: u32,
}

fn driver_locks(scenario: &Scenario) -> impl Iterator<Item = (usize, &Lock)> + Clone {
    scenario
        .locks
        .iter()
        .enumerate()
        .filter(|(_, lock)| lock.in_driver)
}

pub(crate) fn check(scenario: &Scenario) -> Result<(), Error> {
    let refuse = |why| Err(Error::Unsuitable(why));
    let mut locks = driver_locks(scenario).map(|(_, lock)| lock);
    if locks.clone().count() > LOCKS {
        return refuse(format!("the test driver has only {LOCKS} locks"));
    }
    let foreign = |lock: &&Lock| !matches!(lock.protocol, Protocol::Inherit | Protocol::Ceiling);
    if let Some(Lock { name, protocol, .. }) = locks.clone().find(foreign) {
        return refuse(format!(
            "lock `{name}` uses {protocol}, and the test driver has only inherit and ceiling"
        ));
    }
    let safe = scenario.cpus() == 1 && locks.all(|lock| lock.protocol == Protocol::Ceiling);
    let cycle = LockOrder::of(scenario).cycle(|lock| scenario.locks[lock].in_driver);
    if let (Some(cycle), false) = (cycle, safe) {
        let name = &scenario.locks[cycle[0]].name;
        return refuse(format!(
            "driver lock `{name}` is nested in opposite orders, which could deadlock the kernel; \
             use --simulate"
        ));
    }
    match scenario
        .tasks
        .iter()
        .find(|task| longest_section(scenario, task.steps()) > MAX_STEPS)
    {
        None => Ok(()),
        Some(task) => refuse(format!(
            "`{}` has a section of over {MAX_STEPS} steps, the most that the test driver takes",
            task.name
        )),
    }
}

fn longest_section<'a>(scenario: &Scenario, steps: impl Iterator<Item = &'a Step>) -> usize {
    let (mut longest, mut length, mut depth) = (0, 0, 0);
    for step in steps {
        length = if depth == 0 { 1 } else { length + 1 };
        longest = length.max(longest);
        match *step {
            Step::Lock(lock) if scenario.locks[lock].in_driver => depth += 1,
            Step::Unlock(lock) if scenario.locks[lock].in_driver => depth -= 1,
            _ => {}
        }
    }
    longest
}

/// One open file of the driver, which has locks of its own.
pub(crate) struct Driver {
    file: File,
    /// The driver's number for each of the scenario's locks.
    numbers: Vec<u32>,
}

impl Driver {
    /// `None` if the scenario has no use for it.
    pub(crate) fn open(scenario: &Scenario, system: &mut System) -> Result<Option<Self>, Error> {
        if driver_locks(scenario).next().is_none() {
            return Ok(None);
        }
        Self::connect(scenario, system).map(Some).map_err(|cause| {
            Error::System(format!(
                "cannot use the test driver: {cause}; load picv_test.ko as root, or use --vm"
            ))
        })
    }

    fn connect(scenario: &Scenario, system: &mut System) -> io::Result<Self> {
        let device = Path::new(DEVICE);
        if let (false, Some(folder)) = (device.exists(), env::var_os("PICV_MODULES")) {
            load(&PathBuf::from(folder).join("picv_test.ko"))?;
            system.journal.push(Undo::Unload(c"picv_test"));
        }
        let file = File::options()
            .read(true)
            .write(true)
            .open(device)
            .map_err(at(device))?;
        let mut driver = Self {
            file,
            numbers: vec![0; scenario.locks.len()],
        };
        for ((index, lock), number) in driver_locks(scenario).zip(0..) {
            if lock.protocol == Protocol::Ceiling {
                driver.numbers[index] = number;
                driver.execute(&mut [step(SET_CEILING, number, lock.ceiling.into())])?;
            } else {
                driver.numbers[index] = INHERIT + number;
            }
        }
        Ok(driver)
    }

    pub(crate) fn run(&self, section: &mut Section) -> io::Result<()> {
        section.steps.clear();
        section
            .steps
            .extend(section.actions.iter().map(|action| match *action {
                Action::Lock(lock) => step(LOCK, self.numbers[lock], 0),
                Action::Unlock(lock) => step(UNLOCK, self.numbers[lock], 0),
                Action::Run(ns) => step(RUN, 0, ns),
                _ => {
                    unreachable!("the scenario's reader allows nothing else in a driver's section")
                }
            }));
        section.entered_ns = monotonic_ns();
        self.execute(&mut section.steps)
    }

    fn execute(&self, steps: &mut [DriverStep]) -> io::Result<()> {
        let program = DriverProgram {
            steps: steps.as_mut_ptr() as u64,
            count: steps.len() as u32,
            reserved: 0,
        };
        // SAFETY: the driver writes only within the steps, which are borrowed exclusively.
        succeeded(unsafe { libc::ioctl(self.file.as_raw_fd(), EXECUTE as _, &program) }.into())?;
        match steps.iter().find(|step| step.result < 0) {
            Some(failed) => Err(io::Error::from_raw_os_error(-failed.result as i32)),
            None => Ok(()),
        }
    }
}

fn step(op: u32, lock: u32, value: u64) -> DriverStep {
    DriverStep {
        op,
        lock,
        value,
        ..DriverStep::default()
    }
}

fn load(path: &Path) -> io::Result<()> {
    let module = File::open(path).map_err(at(path))?;
    // SAFETY: the descriptor is open, and the parameters are a C string.
    let result =
        unsafe { libc::syscall(libc::SYS_finit_module, module.as_raw_fd(), c"".as_ptr(), 0) };
    succeeded(result).map_err(at(path))
}

/// Room for one outermost section.
pub(crate) struct Section {
    actions: Vec<Action>,
    steps: Vec<DriverStep>,
    entered_ns: u64,
}

impl Section {
    pub(crate) fn new(scenario: &Scenario, task: usize) -> Self {
        let room = longest_section(scenario, scenario.tasks[task].steps());
        Self {
            actions: Vec::with_capacity(room),
            steps: Vec::with_capacity(room),
            entered_ns: 0,
        }
    }

    /// Takes from `program` the rest of the section that begins by taking `lock`.
    pub(crate) fn collect(&mut self, lock: usize, program: &mut Program) {
        self.actions.clear();
        self.actions.push(Action::Lock(lock));
        let mut depth = 1;
        while depth > 0 {
            let Some(action) = program.next_action(0) else {
                return;
            };
            match action {
                Action::Lock(_) => depth += 1,
                Action::Unlock(_) => depth -= 1,
                _ => {}
            }
            self.actions.push(action);
        }
    }

    /// Each action that has run, with its start and end on CLOCK_MONOTONIC.
    pub(crate) fn timings(&self) -> impl Iterator<Item = (Action, u64, u64)> + '_ {
        let ends = self.steps.iter().map(|step| step.done_ns);
        let starts = [self.entered_ns].into_iter().chain(ends.clone());
        self.actions
            .iter()
            .zip(starts.zip(ends))
            .map(|(&action, (start, end))| (action, start, end))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_definitions_are_the_drivers() {
        let header = include_str!("../../../tests/driver/picv_test.h");
        let code = header
            .lines()
            .map(|line| line.split("/*").next().unwrap_or(""));
        let words = code
            .flat_map(str::split_whitespace)
            .collect::<Vec<_>>()
            .join(" ");
        for expected in [
            format!("PICV_TEST_LOCKS {LOCKS} "),
            format!("PICV_TEST_MAX_STEPS {MAX_STEPS} "),
            format!("PICV_TEST_INHERIT {INHERIT} "),
            format!("PICV_TEST_LOCK {LOCK} "),
            format!("PICV_TEST_UNLOCK {UNLOCK} "),
            format!("PICV_TEST_RUN {RUN} "),
            format!("PICV_TEST_SET_CEILING {SET_CEILING} "),
            format!(
                "PICV_TEST_EXECUTE = _IO({:#X}, {:#X})",
                EXECUTE >> 8,
                EXECUTE & 0xff
            ),
            "{ __u32 op; __u32 lock; __u64 value; __s64 result; __u64 done_ns; }".into(),
            "{ __u64 steps; __u32 count; __u32 reserved; }".into(),
        ] {
            assert!(words.contains(&expected), "the header lacks `{expected}`");
        }
    }
}
