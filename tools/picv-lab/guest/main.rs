//! The guest's first process: runs one command among the host's files and reports how it went.

mod job;
mod kernel;
mod mounts;
mod sys;
#[path = "../src/vm/wire.rs"]
mod wire;

use job::Job;
use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::sync::atomic::{AtomicI32, Ordering};
use std::sync::Mutex;
use std::thread::{self, JoinHandle};
use std::time::Duration;
use wire::Tag;

type Result<T> = std::result::Result<T, String>;

trait Context<T> {
    fn context(self, action: &str) -> Result<T>;
}

impl<T> Context<T> for io::Result<T> {
    fn context(self, action: &str) -> Result<T> {
        self.map_err(|error| format!("cannot {action}: {error}"))
    }
}

/// The command's process group, or 0 while there is none.
static GROUP: AtomicI32 = AtomicI32::new(0);

/// A virtio port. It can be opened only once, and blocking reads must not hold up writes.
struct Port {
    file: File,
    writing: Mutex<()>,
}

impl Port {
    /// Waits for the port to appear. The host limits the wait: guest time may be leaping.
    fn open(name: &str) -> &'static Port {
        let find = || {
            let ports = fs::read_dir("/sys/class/virtio-ports").ok()?;
            let port = ports.flatten().find(|port| {
                fs::read_to_string(port.path().join("name")).is_ok_and(|found| found.trim() == name)
            })?;
            let device = Path::new("/dev").join(port.file_name());
            OpenOptions::new().read(true).write(true).open(device).ok()
        };
        loop {
            if let Some(file) = find() {
                return Box::leak(Box::new(Port {
                    file,
                    writing: Mutex::new(()),
                }));
            }
            thread::sleep(Duration::from_millis(2));
        }
    }

    fn send(&self, tag: Tag, payload: &[u8]) {
        let _writing = self.writing.lock();
        // If the host has gone there is nobody to tell.
        let _ = wire::send(&self.file, tag, payload);
    }

    fn receive(&self) -> (Tag, Vec<u8>) {
        loop {
            match wire::receive(&self.file) {
                Ok(frame) => return frame,
                // Reads find an end of file until the host's side is announced.
                Err(_) => thread::sleep(Duration::from_millis(10)),
            }
        }
    }
}

fn main() {
    if let Err(error) = mounts::early() {
        // Init's exit panics the kernel, and the host shows the console.
        return eprintln!("{error}");
    }
    let control = Port::open(wire::CONTROL_PORT);
    if let Err(error) = serve(control) {
        control.send(Tag::Failed, error.as_bytes());
    }
    loop {
        thread::park();
    }
}

fn serve(control: &'static Port) -> Result<()> {
    let job = Job::parse(&fs::read("/job").context("read the job")?);
    let stdio = Port::open(wire::STDIO_PORT);
    let mut leaks = String::new();
    if job.probe {
        control.send(Tag::Exited, &[0]);
    } else {
        mounts::enter_host(&job)?;
        kernel::prepare(&job)?;
        thread::spawn(|| obey(control));
        let status = run(&job, control, stdio).context("run the command")?;
        sys::sync();
        control.send(Tag::Exited, &[status]);
        leaks = kernel::leaks()?;
    }
    stdio.send(Tag::OutputEnd, &[]);
    control.send(Tag::Log, (kernel::log()? + &leaks).as_bytes());
    Ok(())
}

/// Passes on signals and answers pings, even past real-time spinners.
fn obey(control: &Port) {
    let _ = sys::make_most_urgent(0);
    loop {
        match (control.receive(), GROUP.load(Ordering::Relaxed)) {
            ((Tag::Ping, _), _) => control.send(Tag::Pong, &[]),
            ((Tag::Dump, _), _) => control.send(Tag::Threads, kernel::threads().as_bytes()),
            ((Tag::Signal, signal), group @ 1..) => _ = sys::kill(-group, signal[0].into()),
            _ => {}
        }
    }
}

fn run(job: &Job, control: &Port, stdio: &'static Port) -> io::Result<u8> {
    let (stdin, mut feed) = sys::pipe()?;
    thread::spawn(move || loop {
        let (_, bytes) = stdio.receive();
        if bytes.is_empty() || feed.write_all(&bytes).is_err() {
            break;
        }
    });
    let mut relays = Vec::new();
    let stdout = relay(stdio, Tag::Stdout, &mut relays)?;
    let stderr = match job.merge_output {
        true => stdout.try_clone()?,
        false => relay(stdio, Tag::Stderr, &mut relays)?,
    };
    if job.exact_clock {
        read_ahead(job);
    }

    let mut command = Command::new(&job.command[0]);
    command
        .args(&job.command[1..])
        .env_clear()
        .envs(job.environment.iter().cloned());
    command.stdin(stdin).stdout(stdout).stderr(stderr);
    // SAFETY: setsid is async-signal-safe.
    unsafe {
        command.pre_exec(|| {
            sys::setsid();
            Ok(())
        })
    };
    let child = command.spawn().map(|child| child.id() as i32);
    drop(command);
    GROUP.store(*child.as_ref().unwrap_or(&0), Ordering::Relaxed);
    control.send(Tag::Started, &[]);

    let status = match child {
        Ok(child) => wait_for(child),
        Err(error) => {
            let message = format!(
                "picv vm: cannot run {}: {error}\n",
                Path::new(&job.command[0]).display()
            );
            stdio.send(Tag::Stderr, message.as_bytes());
            if error.kind() == ErrorKind::NotFound {
                127
            } else {
                126
            }
        }
    };
    // Whatever the command left running would hold the pipes open.
    sys::kill(-1, sys::SIGKILL);
    while sys::reap().is_some() {}
    for relay in relays {
        let _ = relay.join();
    }
    Ok(status)
}

/// Reaps orphans until `child` ends, and gives its status as a shell would.
fn wait_for(child: i32) -> u8 {
    loop {
        if let Some((_, status)) = sys::reap().filter(|&(reaped, _)| reaped == child) {
            let status = ExitStatus::from_raw(status);
            return status
                .code()
                .unwrap_or_else(|| 128 + status.signal().unwrap_or(0)) as u8;
        }
    }
}

/// A pipe whose contents go to the host under `tag`.
fn relay(stdio: &'static Port, tag: Tag, relays: &mut Vec<JoinHandle<()>>) -> io::Result<File> {
    let (mut output, input) = sys::pipe()?;
    relays.push(thread::spawn(move || {
        // With its header, a frame fits the port's largest write.
        let mut buffer = vec![0; 32_000];
        while let Ok(length @ 1..) = output.read(&mut buffer) {
            stdio.send(tag, &buffer[..length]);
        }
    }));
    Ok(input)
}

/// Caches the program and the usual libraries. A later page fault would idle the
/// guest until the host answered, and the exact clock leaps while the guest idles.
fn read_ahead(job: &Job) {
    let program = Path::new(&job.command[0]);
    let search = job.environment.iter().find(|(name, _)| name == "PATH");
    let program = match search {
        Some((_, folders)) if program.components().count() == 1 => std::env::split_paths(folders)
            .map(|folder| folder.join(program))
            .find(|path| path.is_file()),
        _ => Some(program.to_owned()),
    };
    let libraries = ["/lib/x86_64-linux-gnu", "/lib64"]
        .into_iter()
        .flat_map(|folder| {
            [
                "ld-linux-x86-64.so.2",
                "libc.so.6",
                "libm.so.6",
                "libgcc_s.so.1",
            ]
            .map(|name| Path::new(folder).join(name))
        });
    let mut buffer = vec![0; 1 << 20];
    for path in program
        .into_iter()
        .chain(libraries)
        .filter(|path: &PathBuf| path.is_file())
    {
        if let Ok(mut file) = File::open(path) {
            while let Ok(1..) = file.read(&mut buffer) {}
        }
    }
}
