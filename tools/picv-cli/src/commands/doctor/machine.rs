//! The facts that the doctor goes by. Everything here only reads.

use std::fs::{self, File};
use std::io::Read;
use std::os::unix::fs::MetadataExt;

const CAP_IPC_LOCK: u32 = 14;
const CAP_SYS_NICE: u32 = 23;

/// A limit is `None` if there is none.
pub struct Machine {
    /// As `uname -r` and `uname -v` print them.
    pub release: String,
    pub build: String,
    /// The module's interface version and features.
    pub module: picv::Result<(u32, u32)>,
    /// Whether /proc/kallsyms lists anything. Without the module, the patches are known by it.
    pub symbols_readable: bool,
    /// Whether modprobe would find picv.ko.
    pub module_installed: bool,
    /// The group that may read and write /dev/picv, unless that is root's.
    pub device_group: Option<String>,
    /// Whether the node's permissions admit this user. A device cgroup may still refuse.
    pub device_mode_allows: bool,
    pub may_set_any_priority: bool,
    pub may_lock_any_memory: bool,
    pub rtprio_limit: Option<u64>,
    pub rttime_limit_us: Option<u64>,
    pub memlock_limit: Option<u64>,
    /// `sched_rt_runtime_us` and `sched_rt_period_us`.
    pub throttle_us: Option<(i64, i64)>,
    /// The most that any CPU's fair server may take in a period, if that can be read.
    pub fair_server_ns: Option<i64>,
    pub timer_resolution_ns: i64,
    /// Whether `picv vm` has its tools.
    pub lab: Result<(), String>,
}

impl Machine {
    pub fn read() -> Self {
        let kernel = |name| text(&format!("/proc/sys/kernel/{name}"));
        let setting = |name| kernel(name).parse().ok();
        let release = kernel("osrelease");
        let lab = picv_lab::check_qemu().and_then(|()| picv_lab::Lab::check_tools());
        Self {
            build: kernel("version"),
            module: picv::info().map(|info| (info.abi_version, info.features)),
            symbols_readable: has_contents("/proc/kallsyms"),
            module_installed: text(&format!("/lib/modules/{release}/modules.dep"))
                .contains("/picv.ko"),
            release,
            device_group: device_group(),
            device_mode_allows: device_mode_allows(),
            may_set_any_priority: capable(CAP_SYS_NICE),
            may_lock_any_memory: capable(CAP_IPC_LOCK),
            rtprio_limit: limit("Max realtime priority"),
            rttime_limit_us: limit("Max realtime timeout"),
            memlock_limit: limit("Max locked memory"),
            throttle_us: setting("sched_rt_runtime_us").zip(setting("sched_rt_period_us")),
            fair_server_ns: fair_server_ns(),
            timer_resolution_ns: timer_resolution_ns(),
            lab: lab.map_err(|lack| lack.to_string()),
        }
    }
}

/// Nothing, if the file cannot be read.
fn text(path: &str) -> String {
    let bytes = fs::read(path).unwrap_or_default();
    String::from_utf8_lossy(&bytes).trim().into()
}

/// A container hides a file by mounting /dev/null on it, so it is not enough that it opens.
fn has_contents(path: &str) -> bool {
    let first_byte = File::open(path).and_then(|mut file| file.read_exact(&mut [0]));
    first_byte.is_ok()
}

/// The first word after `label`, on the line that starts with it.
fn field(path: &str, label: &str) -> Option<String> {
    let text = text(path);
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    rest.split_whitespace().next().map(String::from)
}

/// The soft limit.
fn limit(name: &str) -> Option<u64> {
    field("/proc/self/limits", name)?.parse().ok()
}

/// The scheduler and mlock heed only the capabilities of the first user namespace.
fn capable(capability: u32) -> bool {
    /// `PROC_USER_INIT_INO`. A kernel without user namespaces lacks the file.
    const FIRST_NAMESPACE: u64 = 0xEFFF_FFFD;
    let nested = fs::metadata("/proc/self/ns/user").is_ok_and(|file| file.ino() != FIRST_NAMESPACE);
    let held = field("/proc/self/status", "CapEff:");
    let held = held.and_then(|bits| u64::from_str_radix(&bits, 16).ok());
    !nested && held.is_some_and(|bits| bits & (1 << capability) != 0)
}

fn device_mode_allows() -> bool {
    // SAFETY: the path is a C string.
    let refused = unsafe { libc::access(c"/dev/picv".as_ptr(), libc::R_OK | libc::W_OK) } != 0;
    // The mode gives EACCES, and a device cgroup gives EPERM.
    !refused || std::io::Error::last_os_error().raw_os_error() == Some(libc::EPERM)
}

fn device_group() -> Option<String> {
    let device = fs::metadata("/dev/picv").ok()?;
    if device.gid() == 0 || device.mode() & 0o060 != 0o060 {
        return None;
    }
    let gid = device.gid().to_string();
    let groups = text("/etc/group");
    let entry = groups
        .lines()
        .find(|line| line.split(':').nth(2) == Some(&gid));
    let name = entry.and_then(|line| line.split(':').next());
    Some(name.unwrap_or(&gid).into())
}

fn fair_server_ns() -> Option<i64> {
    let cpus = fs::read_dir("/sys/kernel/debug/sched/fair_server").ok()?;
    let runtime = |cpu: fs::DirEntry| fs::read_to_string(cpu.path().join("runtime")).ok();
    let runtimes = cpus.flatten().filter_map(runtime);
    runtimes.filter_map(|text| text.trim().parse().ok()).max()
}

fn timer_resolution_ns() -> i64 {
    let mut resolution = libc::timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    // SAFETY: `resolution` is writable. Every Linux has this clock.
    unsafe { libc::clock_getres(libc::CLOCK_MONOTONIC, &mut resolution) };
    resolution.tv_sec * 1_000_000_000 + resolution.tv_nsec
}
