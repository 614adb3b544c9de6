//! `picv run` on the running kernel: what it changes, restores and refuses.

mod command;

use std::collections::BTreeMap;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::Duration;
use std::{fs, thread};

use command::{command, picv_reading, start, Reply};

const THROTTLING: &str = "/proc/sys/kernel/sched_rt_runtime_us";
const FAIR_SERVER: &str = "/sys/kernel/debug/sched/fair_server/cpu0/runtime";
const FEATURES: &str = "/sys/kernel/debug/sched/features";
const NOBODY: u32 = 65534;

const OVERLOADED: &str =
    "duration = '30ms'\ntask = [{ name = 'hog', priority = 1, period = '10ms', steps = ['run 15ms'] }]";

fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(path).unwrap_or_default().trim().into()
}

/// Everything that a run may change.
fn settings() -> BTreeMap<&'static str, String> {
    assert!(
        Path::new("/dev/picv").exists(),
        "these tests run in `picv vm`"
    );
    let files = [
        THROTTLING,
        FAIR_SERVER,
        FEATURES,
        "/sys/kernel/debug/sched/fair_server/cpu1/runtime",
        "/sys/module/rcupdate/parameters/rcu_cpu_stall_suppress",
        "/sys/fs/cgroup/cgroup.subtree_control",
        "/sys/fs/cgroup/cpuset.cpus.effective",
    ];
    let listing = |folder| format!("{:?}", children(folder));
    let folders =
        ["/sys/fs/cgroup", "/sys/kernel/tracing/instances"].map(|folder| (folder, listing(folder)));
    files
        .map(|path| (path, read(path)))
        .into_iter()
        .chain(folders)
        .collect()
}

fn children(folder: impl AsRef<Path>) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries
        .map(|entry| entry.path())
        .filter(|path| path.is_dir())
        .collect()
}

fn cpus() -> usize {
    thread::available_parallelism().unwrap().get()
}

/// An hour of deadline tasks, one on each CPU.
fn partitioned(period: &str) -> String {
    let clusters: Vec<_> = (0..cpus()).map(|cpu| [cpu]).collect();
    let task = |cpu| {
        format!("[[task]]\nname = 't{cpu}'\ncluster = {cpu}\nbudget = '5ms'\nperiod = '{period}'\nsteps = ['run 1ms']\n")
    };
    format!("duration = '3600s'\nclusters = {clusters:?}\n")
        + &(0..cpus()).map(task).collect::<String>()
}

/// The folder in /proc of the named thread, once it has run several jobs.
fn await_jobs(child: &mut Child, name: &str) -> PathBuf {
    let sleeps = |thread: &Path| {
        let status = read(thread.join("status"));
        status.lines().find_map(|line| {
            line.strip_prefix("voluntary_ctxt_switches:")?
                .trim()
                .parse::<u64>()
                .ok()
        })
    };
    let mut when_locked = None;
    loop {
        assert!(child.try_wait().unwrap().is_none(), "picv ended early");
        let threads = children(format!("/proc/{}/task", child.id()));
        if let Some(thread) = threads
            .into_iter()
            .find(|thread| read(thread.join("comm")) == name)
        {
            let status = read(thread.join("status"));
            let locked = status
                .lines()
                .any(|line| line.starts_with("VmLck:") && !line.ends_with(" 0 kB"));
            let now = sleeps(&thread).unwrap_or(0);
            if locked && now > *when_locked.get_or_insert(now) + 4 {
                return thread;
            }
        }
        thread::sleep(Duration::from_millis(50));
    }
}

#[test]
fn a_signal_restores_the_settings_and_reports_what_was_measured() {
    let before = settings();
    for (signal, flags) in [("-INT", "--trace /dev/null"), ("-TERM", "")] {
        let mut child = start(
            &mut command(&format!("run - --json {flags}")),
            &partitioned("50ms"),
        );
        let last = await_jobs(&mut child, &format!("t{}", cpus() - 1));
        let during = settings();
        let cgroup =
            Path::new("/sys/fs/cgroup").join(read(last.join("cgroup")).trim_start_matches("0::/"));
        let partition =
            ["cpuset.cpus.partition", "cpuset.cpus.effective"].map(|file| read(cgroup.join(file)));
        assert!(Command::new("kill")
            .args([signal, &child.id().to_string()])
            .status()
            .unwrap()
            .success());
        let json = Reply::of(child).exits(130).json();

        assert_eq!((&*during[THROTTLING], &*during[FAIR_SERVER]), ("-1", "0"));
        assert!(during[FEATURES].contains(" HRTICK_DL "));
        if cpus() > 1 {
            assert_eq!(partition, ["root".into(), (cpus() - 1).to_string()]);
        }
        assert_eq!(json["interrupted"], true);
        assert_eq!(json["notes"], serde_json::json!([]));
        assert!(json["tasks"][cpus() - 1]["jobs"].as_u64() > Some(0));
        assert_eq!(settings(), before);
    }
}

#[test]
fn an_error_restores_the_settings() {
    let before = settings();
    picv_reading("run - --trace /dev/null", &partitioned("10s")).fails(3, "sched_deadline_period");
    assert_eq!(settings(), before);
}

#[test]
fn an_overloaded_set_runs_only_when_forced() {
    let before = settings();
    picv_reading("run -", OVERLOADED).fails(2, "`hog` can ask for 150% of a CPU");
    picv_reading("run - --force", OVERLOADED)
        .exits(1)
        .prints("3 deadlines were missed");
    assert_eq!(settings(), before);
}

#[test]
fn a_missing_cpu_or_privilege_exits_with_three() {
    let before = settings();
    let light = OVERLOADED.replace("15ms", "1ms");
    picv_reading("run -", &format!("clusters = [[63]]\n{light}")).fails(3, "needs CPU 63");

    // The build folder may be closed to other users.
    let copy = Path::new("/dev/shm/picv");
    fs::copy(command::PICV, copy).unwrap();
    let piped = std::process::Stdio::piped;
    let mut unprivileged = Command::new(copy);
    unprivileged
        .args(["run", "-"])
        .uid(NOBODY)
        .current_dir("/")
        .stdin(piped())
        .stdout(piped())
        .stderr(piped());
    Reply::of(start(&mut unprivileged, &light)).fails(3, "run as root");
    fs::remove_file(copy).unwrap();
    assert_eq!(settings(), before);
}
