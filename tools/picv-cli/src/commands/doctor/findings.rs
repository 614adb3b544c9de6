//! Judges the facts, and names the cures.

use picv::{sys, Error, Unavailable};
use serde::Serialize;

use super::machine::Machine;

const NEW_KERNEL: &str = "build kernel packages with `picv lab deb /boot/config-$(uname -r)`, \
    install them and reboot; or work in `picv vm`";
const UDEV_RULE: &str = r#"SUBSYSTEM=="misc", KERNEL=="picv", GROUP="picv", MODE="0660""#;
const LIMITS_FILE: &str = "/etc/security/limits.d/picv.conf";
/// Room for the 8 MiB stacks of a few threads.
const AMPLE_MEMLOCK: u64 = 64 << 20;

const FEATURES: [(u32, &str); 7] = [
    (sys::PICV_FEATURE_HELPERS, "helpers"),
    (sys::PICV_FEATURE_SCOPES, "scopes"),
    (sys::PICV_FEATURE_CEILINGS, "ceilings"),
    (sys::PICV_FEATURE_DEADLINE_CEILINGS, "SRP and DFP"),
    (sys::PICV_FEATURE_MIGRATION, "OMIP and VXR"),
    (sys::PICV_FEATURE_BOOSTING, "FMLP+"),
    (sys::PICV_FEATURE_WAITS, "the graph of waits"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Ok,
    /// This user cannot tell.
    Unknown,
    /// picv runs, but deadlines may suffer or a part of it is out of reach.
    Warning,
    Missing,
}

#[derive(Debug, Serialize)]
pub struct Finding {
    pub name: &'static str,
    pub status: Verdict,
    pub found: String,
    /// Present unless the status is "ok".
    pub cure: Option<String>,
}

/// A verdict, what was found, and the cure.
type Outcome = (Verdict, String, Option<String>);

fn ok(found: impl Into<String>) -> Outcome {
    (Verdict::Ok, found.into(), None)
}

impl Verdict {
    fn because(self, found: impl Into<String>, cure: impl Into<String>) -> Outcome {
        (self, found.into(), Some(cure.into()))
    }
}

pub fn of(machine: &Machine) -> Vec<Finding> {
    let finding = |(name, (status, found, cure))| Finding {
        name,
        status,
        found,
        cure,
    };
    [
        ("kernel", kernel(machine)),
        ("preempt_rt", preempt_rt(machine)),
        ("patches", patches(machine)),
        ("module", module(machine)),
        ("device", device(machine)),
        ("rtprio", rtprio(machine)),
        ("rttime", rttime(machine)),
        ("memlock", memlock(machine)),
        ("throttling", throttling(machine)),
        ("fair_server", fair_server(machine)),
        ("timers", timers(machine)),
        ("lab", lab(machine)),
    ]
    .map(finding)
    .into()
}

fn unavailable(machine: &Machine) -> Option<Unavailable> {
    match machine.module {
        Err(Error::Unavailable(why)) => Some(why),
        _ => None,
    }
}

fn is_unpatched(machine: &Machine) -> bool {
    unavailable(machine) == Some(Unavailable::UnpatchedKernel)
}

/// The library gives a kernel the benefit of the doubt when it cannot read its symbols.
fn may_be_unpatched(machine: &Machine) -> bool {
    unavailable(machine) == Some(Unavailable::ModuleNotLoaded) && !machine.symbols_readable
}

fn kernel(machine: &Machine) -> Outcome {
    let found = format!("Linux {}", machine.release);
    let numbers = machine.release.split(|c: char| !c.is_ascii_digit());
    if numbers.take(2).eq(["6", "12"]) {
        return ok(found);
    }
    // Someone may have ported the series.
    let verdict = match is_unpatched(machine) {
        true => Verdict::Missing,
        false => Verdict::Warning,
    };
    verdict.because(found + ", but picv's patches are for 6.12", NEW_KERNEL)
}

fn preempt_rt(machine: &Machine) -> Outcome {
    if machine.build.split(' ').any(|word| word == "PREEMPT_RT") {
        return ok("the kernel is fully preemptible");
    }
    Verdict::Missing.because("the kernel was built without PREEMPT_RT", NEW_KERNEL)
}

fn patches(machine: &Machine) -> Outcome {
    if is_unpatched(machine) {
        return Verdict::Missing.because("the kernel lacks picv's patches", NEW_KERNEL);
    }
    if let Err(Error::Os(_)) = machine.module {
        return Verdict::Unknown.because("the device cannot be asked", "mend the device first");
    }
    // `picv lab deb` numbers its builds "#picvVERSION+TIME".
    let stamp = machine.build.strip_prefix("#picv");
    let ours = env!("CARGO_PKG_VERSION");
    match stamp.and_then(|stamp| stamp.split_once('+')) {
        None if may_be_unpatched(machine) => Verdict::Unknown.because(
            "cannot tell whether they are applied, because /proc/kallsyms cannot be read",
            "load picv.ko, which loads only on a patched kernel; or run `picv doctor` where that file can be read",
        ),
        None => ok("applied; only a kernel from `picv lab deb` tells their version"),
        Some((version, _)) if version.replace('~', "-") == ours => ok(format!("of picv {ours}")),
        Some((version, _)) => Verdict::Warning.because(
            format!("of picv {version}, but this command is {ours}"),
            format!("if the command is the older, upgrade it; otherwise {NEW_KERNEL}"),
        ),
    }
}

fn module(machine: &Machine) -> Outcome {
    let (version, features) = match (machine.module, unavailable(machine)) {
        (Ok(module), _) => module,
        _ if is_unpatched(machine) => {
            return Verdict::Missing.because("picv.ko needs the patched kernel", NEW_KERNEL)
        }
        (_, Some(Unavailable::ModuleNotLoaded | Unavailable::UnpatchedKernel)) => {
            let cure = match machine.module_installed {
                true => "as root, run `modprobe picv`".into(),
                false => format!(
                    "install picv-modules-{}, or build it with `make module KDIR=DIR` and load it with insmod",
                    machine.release
                ),
            };
            return Verdict::Missing.because("picv.ko is not loaded", cure);
        }
        (_, Some(Unavailable::OldModule)) => {
            return Verdict::Missing.because("picv.ko is older than this command", NEW_KERNEL)
        }
        _ => {
            return Verdict::Unknown.because("its version cannot be asked", "mend the device first")
        }
    };
    let found = format!("picv.ko has interface version {version}");
    if version != sys::PICV_ABI_VERSION {
        let wanted = sys::PICV_ABI_VERSION;
        let cure = match version > wanted {
            true => "upgrade the picv command and libraries",
            false => NEW_KERNEL,
        };
        return Verdict::Missing.because(format!("{found}, not {wanted}"), cure);
    }
    let absent = FEATURES.iter().filter(|(bit, _)| features & bit == 0);
    let absent: Vec<_> = absent.map(|&(_, name)| name).collect();
    if absent.is_empty() {
        return ok(found + ", with every feature");
    }
    Verdict::Warning.because(
        format!("{found}, without {}", absent.join(", ")),
        NEW_KERNEL,
    )
}

fn device(machine: &Machine) -> Outcome {
    let refused = "this user may not open /dev/picv";
    let missing = |found: &str, cure: &str| Verdict::Missing.because(found, cure);
    match (machine.module, unavailable(machine)) {
        (Ok(_), _) | (_, Some(Unavailable::OldModule)) => ok("this user can open /dev/picv"),
        (_, Some(Unavailable::NoPermission)) if machine.device_mode_allows => missing(
            "the mode of /dev/picv admits this user, but it does not open",
            "allow the device in this container or service (--device, DeviceAllow=)",
        ),
        (_, Some(Unavailable::NoPermission)) => match &machine.device_group {
            Some(group) => missing(
                refused,
                &format!("as root, run `adduser USER {group}`; then log in again"),
            ),
            None => missing(
                refused,
                &format!(
                    "install the picv package, or make a group picv and the udev rule `{UDEV_RULE}`; then join the group"
                ),
            ),
        },
        (_, Some(Unavailable::NoDeviceNode)) => missing(
            "picv.ko is loaded, but there is no /dev/picv",
            "mount devtmpfs on /dev, or pass the device into this container",
        ),
        (_, Some(_)) => missing("there is no /dev/picv", "load picv.ko, which makes it"),
        (Err(error), None) => missing(
            &format!("/dev/picv does not answer: {error}"),
            "see `dmesg`, and check that it is the device that picv.ko made",
        ),
    }
}

fn raise(item: &str, value: &str, unit_setting: &str) -> String {
    format!(
        "put `USER - {item} {value}` in {LIMITS_FILE} and log in again; for a service, set {unit_setting}"
    )
}

fn rtprio(machine: &Machine) -> Outcome {
    if machine.may_set_any_priority {
        return ok("CAP_SYS_NICE allows every priority and SCHED_DEADLINE");
    }
    match machine.rtprio_limit.map_or(99, |limit| limit.min(99)) {
        0 => Verdict::Missing.because(
            "this user may not use real-time priorities",
            raise("rtprio", "95", "LimitRTPRIO=95"),
        ),
        limit => ok(format!(
            "priorities and ceilings up to {limit}; SCHED_DEADLINE takes CAP_SYS_NICE"
        )),
    }
}

fn rttime(machine: &Machine) -> Outcome {
    match machine.rttime_limit_us {
        None => ok("no limit on a real-time thread's CPU time"),
        Some(limit) => Verdict::Warning.because(
            format!("a real-time thread that runs for {limit} µs without sleeping gets SIGXCPU"),
            "run `ulimit -R unlimited` in bash; for a service, set LimitRTTIME=infinity",
        ),
    }
}

fn memlock(machine: &Machine) -> Outcome {
    let limit = machine.memlock_limit;
    let Some(limit) = limit.filter(|_| !machine.may_lock_any_memory) else {
        return ok("any amount of memory may be locked");
    };
    let amount = format!("{} KiB of memory may be locked", limit >> 10);
    if limit >= AMPLE_MEMLOCK {
        return ok(amount);
    }
    Verdict::Warning.because(
        format!("only {amount}, so page faults may delay threads"),
        raise("memlock", "unlimited", "LimitMEMLOCK=infinity"),
    )
}

fn throttling(machine: &Machine) -> Outcome {
    let cure = "as root, run `sysctl kernel.sched_rt_runtime_us=-1`";
    // Linux 6.12 throttles only with RT_GROUP_SCHED, which ceilings exclude.
    let may_throttle = match machine.module {
        Ok((_, features)) => features & sys::PICV_FEATURE_CEILINGS == 0,
        Err(_) => is_unpatched(machine) || may_be_unpatched(machine),
    };
    match machine.throttle_us {
        None => Verdict::Unknown.because("/proc/sys/kernel cannot be read", cure),
        Some((runtime, period)) if runtime < 0 || runtime >= period => ok("off"),
        Some((runtime, period)) if may_throttle => Verdict::Warning.because(
            format!("real-time threads may be limited to {runtime} µs in every {period}"),
            cure,
        ),
        Some((runtime, period)) => ok(format!(
            "none for real-time threads; deadline threads may reserve {runtime} µs in every {period}"
        )),
    }
}

fn fair_server(machine: &Machine) -> Outcome {
    let files = "/sys/kernel/debug/sched/fair_server/cpu*/runtime";
    match machine.fair_server_ns {
        None => Verdict::Unknown.because(
            "its settings cannot be read",
            "run `picv doctor` as root on Linux 6.12, with debugfs mounted",
        ),
        Some(0) => ok("off"),
        Some(runtime) => Verdict::Warning.because(
            format!(
                "starved ordinary threads may take {} µs at a time from real-time ones",
                runtime / 1000
            ),
            format!("as root, write 0 to {files}; a spinning thread can then freeze its CPU"),
        ),
    }
}

fn timers(machine: &Machine) -> Outcome {
    let found = format!("the resolution is {} ns", machine.timer_resolution_ns);
    if machine.timer_resolution_ns <= 1000 {
        return ok(found);
    }
    Verdict::Missing.because(
        found,
        "use a kernel with CONFIG_HIGH_RES_TIMERS, boot it without highres=off, and see whether \
         `dmesg` reports an unstable clocksource",
    )
}

fn lab(machine: &Machine) -> Outcome {
    match &machine.lab {
        Ok(()) => ok("`picv vm` has QEMU, the kernel's source and the compilers"),
        Err(lack) => Verdict::Warning.because("`picv vm` and `picv demo` lack a tool", lack),
    }
}
