//! What the host and the guest's init say to each other. Both compile this file.
//!
//! Everything is a frame: a tag, a 32-bit length, then that many bytes. The job
//! is a file of frames in the initramfs. Two virtio ports carry the rest, so
//! that a full pipe on `stdio` never holds up a signal on `control`.

use std::io::{self, Read, Write};

/// Name of the port for signals, pings and the verdict.
pub const CONTROL_PORT: &str = "control";
/// Name of the port for the command's three streams.
pub const STDIO_PORT: &str = "stdio";
/// The 9p tag of the host's root. Shares are `share0`, `share1` and so on.
pub const ROOT_TAG: &str = "root";
/// Where the guest finds the modules, for `insmod`.
pub const MODULES_DIR: &str = "/run/picv/modules";

const LONGEST_PAYLOAD: usize = 16 << 20;

macro_rules! tags {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        /// The meaning of a frame.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Tag { $($(#[$doc])* $name,)* }
        const TAGS: &[Tag] = &[$(Tag::$name,)*];
    };
}

tags! {
    /// Job: the program, then each argument.
    Argument,
    /// Job: `NAME=value`.
    Variable,
    /// Job: the working folder.
    Folder,
    /// Job: where to mount the next share.
    Share,
    /// Job: give stdout and stderr one pipe, which keeps their order.
    MergeOutput,
    /// Job: show the host's files in /dev/shm.
    HostShm,
    /// Job: guest time leaps whenever the guest is idle.
    ExactClock,
    /// Job: stop as soon as init runs.
    Probe,
    /// To the guest: input. An empty frame ends it.
    Stdin,
    /// To the guest: a signal number for the command's process group.
    Signal,
    /// To the guest: asks for `Pong`.
    Ping,
    /// To the guest: asks for `Threads`.
    Dump,
    /// To the host: output.
    Stdout,
    /// To the host: output.
    Stderr,
    /// To the host: there is no more output.
    OutputEnd,
    /// To the host: the guest is set up.
    Started,
    /// To the host: the kernel still schedules.
    Pong,
    /// To the host: what each of the command's threads is doing.
    Threads,
    /// To the host: the command's status, one byte.
    Exited,
    /// To the host: why init gave up.
    Failed,
    /// To the host: the kernel's log. The last frame of a run.
    Log,
}

/// Writes one frame with a single call, so that threads may share `to` under a lock.
pub fn send(mut to: impl Write, tag: Tag, payload: &[u8]) -> io::Result<()> {
    let mut frame = Vec::with_capacity(5 + payload.len());
    frame.push(tag as u8);
    frame.extend((payload.len() as u32).to_le_bytes());
    frame.extend(payload);
    to.write_all(&frame)
}

/// Reads one frame.
pub fn receive(mut from: impl Read) -> io::Result<(Tag, Vec<u8>)> {
    let mut header = [0; 5];
    from.read_exact(&mut header)?;
    let [tag, length @ ..] = header;
    let length = u32::from_le_bytes(length) as usize;
    match TAGS.get(usize::from(tag)) {
        Some(&tag) if length <= LONGEST_PAYLOAD => {
            let mut payload = vec![0; length];
            from.read_exact(&mut payload)?;
            Ok((tag, payload))
        }
        _ => Err(io::ErrorKind::InvalidData.into()),
    }
}
