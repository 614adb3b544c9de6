//! The kernel's own account of the schedule, from a private tracefs instance.

mod decode;
mod merge;
mod ring;

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::process;

use picv_scenario::{CpuSet, Scenario};

use crate::system::journal::{at, read, write};
use crate::system::{cpus_used, System};
use crate::Error;
use decode::{Decoder, Happening};
use ring::Layout;

const INSTANCES: [&str; 2] = [
    "/sys/kernel/tracing/instances",
    "/sys/kernel/debug/tracing/instances",
];
/// Shared among the scenario's CPUs. It holds about 70,000 context switches.
const BUFFER_KIB: usize = 8192;

/// A tracefs instance, which the system's journal removes.
pub(crate) struct Tracer {
    folder: PathBuf,
    cpus: CpuSet,
    decoder: Decoder,
}

/// One event of the kernel's, on CLOCK_MONOTONIC.
#[derive(Clone, Copy, Debug)]
struct Traced {
    at_ns: u64,
    cpu: usize,
    what: Happening,
}

/// The first events on each CPU.
#[derive(Debug, Default)]
pub(crate) struct KernelTrace {
    events: Vec<Traced>,
    dropped: u64,
    /// When the first buffer filled.
    full_at_ns: Option<u64>,
}

impl Tracer {
    pub(crate) fn new(scenario: &Scenario, system: &mut System) -> Result<Self, Error> {
        Self::create(cpus_used(scenario), system).map_err(|cause| {
            Error::System(format!(
                "cannot trace the scheduler: {cause}; run as root with tracefs mounted, or use --vm"
            ))
        })
    }

    fn create(cpus: CpuSet, system: &mut System) -> io::Result<Self> {
        let parent = INSTANCES.into_iter().find(|path| Path::new(path).exists());
        let folder =
            Path::new(parent.unwrap_or(INSTANCES[0])).join(format!("picv-{}", process::id()));
        system.journal.make_folder(&folder)?;
        write(folder.join("tracing_on"), "0")?;
        write(folder.join("trace_clock"), "mono")?;
        write(folder.join("options/overwrite"), "0")?;
        let share_kib = (BUFFER_KIB / cpus.count()).to_string();
        for cpu in cpus.iter() {
            write(
                folder.join(format!("per_cpu/cpu{cpu}/buffer_size_kb")),
                &share_kib,
            )?;
        }
        let decoder = Decoder::new(|event| {
            let event = folder.join("events").join(event);
            write(event.join("enable"), "1")?;
            read(event.join("format"))
        })?;
        Ok(Self {
            folder,
            cpus,
            decoder,
        })
    }

    pub(crate) fn start(&self) -> Result<(), Error> {
        write(self.folder.join("tracing_on"), "1").map_err(|e| Error::cannot("start the trace", e))
    }

    pub(crate) fn finish(self) -> Result<KernelTrace, Error> {
        self.drain()
            .map_err(|cause| Error::cannot("read the trace", cause))
    }

    fn drain(&self) -> io::Result<KernelTrace> {
        write(self.folder.join("tracing_on"), "0")?;
        let layout = Layout::parse(&read(self.folder.join("events/header_page"))?)?;
        let mut trace = KernelTrace::default();
        for cpu in self.cpus.iter() {
            let folder = self.folder.join(format!("per_cpu/cpu{cpu}"));
            let stats = read(folder.join("stats"))?;
            let dropped = stats
                .lines()
                .find_map(|line| line.strip_prefix("dropped events:"));
            let dropped = dropped
                .and_then(|count| count.trim().parse().ok())
                .unwrap_or(0);
            let mut last_ns = 0;
            each_page(&folder.join("trace_pipe_raw"), &layout, |at_ns, bytes| {
                last_ns = at_ns;
                trace
                    .events
                    .extend(
                        self.decoder
                            .decode(bytes)
                            .map(|what| Traced { at_ns, cpu, what }),
                    );
            })?;
            if dropped > 0 {
                trace.dropped += dropped;
                trace.full_at_ns = trace.full_at_ns.into_iter().chain([last_ns]).min();
            }
        }
        trace.events.sort_by_key(|event| event.at_ns);
        Ok(trace)
    }
}

fn each_page(path: &Path, layout: &Layout, mut visit: impl FnMut(u64, &[u8])) -> io::Result<()> {
    let pipe = File::options()
        .read(true)
        .custom_flags(libc::O_NONBLOCK)
        .open(path);
    let mut pipe = pipe.map_err(at(path))?;
    let mut page = vec![0; layout.page_bytes()];
    loop {
        match pipe.read(&mut page) {
            Ok(0) => return Ok(()),
            Ok(length) => layout.visit(&page[..length], &mut visit),
            Err(cause) if cause.kind() == io::ErrorKind::WouldBlock => return Ok(()),
            Err(cause) => return Err(at(path)(cause)),
        }
    }
}
