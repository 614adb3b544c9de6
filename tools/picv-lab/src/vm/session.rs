//! Watches one guest from boot to verdict.

use super::console::Console;
use super::qemu::Qemu;
use super::signals::{self, Catcher};
use super::wire::{self, Tag};
use crate::error::{At, Error, Result};
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

const TICK: Duration = Duration::from_millis(50);
/// How long a command has to end after a forwarded signal.
const SIGNAL_GRACE: Duration = Duration::from_secs(10);
/// How long a guest may go on after its kernel reported trouble.
const REPORT_GRACE: Duration = Duration::from_secs(20);
/// How long a guest has to answer a ping.
const PING_GRACE: Duration = Duration::from_secs(60);
/// How long a guest that has timed out has to list its threads.
const DUMP_GRACE: Duration = Duration::from_secs(2);

/// All in the host's time.
pub struct Limits {
    /// For booting, and again for the checks after the command.
    pub housekeeping: Duration,
    pub command: Option<Duration>,
    /// How often to check that a command without a limit still has a live kernel.
    pub ping_every: Duration,
}

pub struct Streams<'a> {
    pub stdin: Box<dyn Read + Send>,
    pub stdout: &'a mut (dyn Write + Send),
    pub stderr: &'a mut (dyn Write + Send),
}

enum Event {
    Control(Tag, Vec<u8>),
    Console(String),
    OutputEnd,
    OutputRefused(io::Error),
    Gone,
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Booting,
    Running,
    Exited(u8),
}

enum Stop {
    Guest(String),
    Timeout(Duration),
    Other(Error),
}

/// Gives the command's status if, and only if, the kernel stayed healthy.
pub fn supervise(mut qemu: Qemu, streams: Streams, limits: &Limits) -> Result<u8> {
    let clone = |socket: &UnixStream| socket.try_clone().at("QEMU's socket");
    let (control, console) = (clone(&qemu.control)?, clone(&qemu.console)?);
    let (input, output) = (clone(&qemu.stdio)?, clone(&qemu.stdio)?);
    let Streams {
        stdin,
        stdout,
        stderr,
    } = streams;
    let (events, inbox) = mpsc::channel();
    let mut watch = Watch::new(limits, input, stdin);

    let ending = thread::scope(|scope| {
        let (first, second, third) = (events.clone(), events.clone(), events);
        scope.spawn(move || read_control(control, first));
        scope.spawn(move || read_console(console, second));
        scope.spawn(move || read_output(output, stdout, stderr, third));
        let ending = watch.until_verdict(&qemu.control, &inbox);
        if matches!(ending, Err(Stop::Timeout(_))) {
            thread::sleep(DUMP_GRACE);
        }
        qemu.stop();
        ending
    });
    for event in inbox.try_iter() {
        match event {
            Event::Console(line) => watch.console.push(&line),
            Event::Control(Tag::Threads, threads) => {
                String::from_utf8_lossy(&threads)
                    .lines()
                    .for_each(|line| watch.console.push(line));
            }
            _ => {}
        }
    }

    let log = Console::of(watch.log.as_deref().unwrap_or_default());
    for console in [&log, &watch.console] {
        if let Some(report) = console.report() {
            let problem = format!("the guest's kernel reported \"{report}\"");
            return Err(Error::Guest {
                problem,
                console: console.tail(),
            });
        }
    }
    let console = watch.console.tail();
    ending.map_err(|stop| match stop {
        Stop::Guest(problem) => Error::Guest { problem, console },
        Stop::Timeout(limit) => Error::Timeout { limit, console },
        Stop::Other(error) => error,
    })
}

struct Watch<'a> {
    limits: &'a Limits,
    /// Held back until the command runs: QEMU drops what is sent to a closed port.
    input: Option<(UnixStream, Box<dyn Read + Send>)>,
    console: Console,
    log: Option<String>,
    output_ended: bool,
    phase: Phase,
    /// Time for which this process has run, so that Ctrl-Z is not taken for a hang.
    now: Duration,
    phase_began: Duration,
    last_answer: Duration,
    pinged: bool,
    signalled: Option<(u8, Duration)>,
    reported: Option<Duration>,
}

impl<'a> Watch<'a> {
    fn new(limits: &'a Limits, port: UnixStream, stdin: Box<dyn Read + Send>) -> Self {
        Watch {
            limits,
            input: Some((port, stdin)),
            console: Console::default(),
            log: None,
            output_ended: false,
            phase: Phase::Booting,
            now: Duration::ZERO,
            phase_began: Duration::ZERO,
            last_answer: Duration::ZERO,
            pinged: false,
            signalled: None,
            reported: None,
        }
    }

    fn until_verdict(
        &mut self,
        control: &UnixStream,
        inbox: &Receiver<Event>,
    ) -> std::result::Result<u8, Stop> {
        let mut catcher = Catcher::install();
        let mut last = Instant::now();
        loop {
            match inbox.recv_timeout(TICK) {
                Ok(event) => self.handle(event, control)?,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => self.handle(Event::Gone, control)?,
            }
            if let (Phase::Exited(status), Some(_), true) =
                (self.phase, &self.log, self.output_ended)
            {
                return Ok(status);
            }
            let previous = std::mem::replace(&mut last, Instant::now());
            self.now += (last - previous).min(20 * TICK);
            if let Some(signal) = catcher.take() {
                if self.phase != Phase::Running || self.signalled.is_some() {
                    return Err(Stop::Other(Error::Interrupted(signal)));
                }
                tell(control, Tag::Signal, &[signal]);
                self.signalled = Some((signal, self.now));
            }
            self.check_limits(control)?;
        }
    }

    fn handle(&mut self, event: Event, control: &UnixStream) -> std::result::Result<(), Stop> {
        match event {
            Event::Control(tag, payload) => {
                (self.last_answer, self.pinged) = (self.now, false);
                let text = || String::from_utf8_lossy(&payload).into_owned();
                match (tag, &payload[..]) {
                    (Tag::Started, _) => {
                        (self.phase, self.phase_began) = (Phase::Running, self.now);
                        if let Some((port, stdin)) = self.input.take() {
                            // Never joined: it may be waiting for a terminal.
                            thread::spawn(move || feed(stdin, port));
                        }
                    }
                    (Tag::Exited, &[status]) => {
                        (self.phase, self.phase_began) = (Phase::Exited(status), self.now)
                    }
                    (Tag::Log, _) => self.log = Some(text()),
                    (Tag::Failed, _) => return Err(Stop::Guest(format!("the guest {}", text()))),
                    _ => {}
                }
            }
            Event::Console(line) => {
                self.console.push(&line);
                if self.console.report().is_some() {
                    self.reported.get_or_insert(self.now);
                }
            }
            Event::OutputEnd => self.output_ended = true,
            Event::OutputRefused(error) if error.kind() == ErrorKind::BrokenPipe => {
                tell(control, Tag::Signal, &[libc::SIGPIPE as u8]);
                self.signalled
                    .get_or_insert((libc::SIGPIPE as u8, self.now));
            }
            Event::OutputRefused(cause) => {
                return Err(Stop::Other(Error::File {
                    path: "the command's output".into(),
                    cause,
                }));
            }
            Event::Gone => return Err(Stop::Guest("the guest stopped without a verdict".into())),
        }
        Ok(())
    }

    fn check_limits(&mut self, control: &UnixStream) -> std::result::Result<(), Stop> {
        let hung = |how: &str| Err(Stop::Guest(format!("the guest hung {how}")));
        if self.reported.is_some_and(|at| self.now - at > REPORT_GRACE) {
            return hung("after a report");
        }
        let elapsed = self.now - self.phase_began;
        let overdue = elapsed > self.limits.housekeeping;
        let silence = self.now - self.last_answer;
        match (self.phase, self.signalled, self.limits.command) {
            (Phase::Booting, ..) if overdue => return hung("while booting"),
            // With the log in hand, only a slow reader of the output is left to wait for.
            (Phase::Exited(_), ..) if overdue && self.log.is_none() => {
                return hung("after the command ended")
            }
            (Phase::Running, Some((signal, at)), _) if self.now - at > SIGNAL_GRACE => {
                return Err(Stop::Other(Error::Interrupted(signal)));
            }
            (Phase::Running, _, Some(limit)) if elapsed > limit => {
                tell(control, Tag::Dump, &[]);
                return Err(Stop::Timeout(limit));
            }
            (Phase::Running, _, None) if silence > self.limits.ping_every + PING_GRACE => {
                return hung("and no longer answers");
            }
            (Phase::Running, _, None) if silence > self.limits.ping_every && !self.pinged => {
                tell(control, Tag::Ping, &[]);
                self.pinged = true;
            }
            _ => {}
        }
        Ok(())
    }
}

/// A guest that has gone is noticed by the reader.
fn tell(control: &UnixStream, tag: Tag, payload: &[u8]) {
    let _ = wire::send(control, tag, payload);
}

fn feed(mut stdin: Box<dyn Read + Send>, port: UnixStream) {
    signals::block_terminal_stop();
    let mut buffer = vec![0; 64 << 10];
    loop {
        let length = match stdin.read(&mut buffer) {
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            result => result.unwrap_or(0),
        };
        if wire::send(&port, Tag::Stdin, &buffer[..length]).is_err() || length == 0 {
            return;
        }
    }
}

fn read_control(port: UnixStream, events: Sender<Event>) {
    while let Ok((tag, payload)) = wire::receive(&port) {
        let _ = events.send(Event::Control(tag, payload));
    }
    let _ = events.send(Event::Gone);
}

fn read_console(console: UnixStream, events: Sender<Event>) {
    for line in BufReader::new(console)
        .split(b'\n')
        .map_while(io::Result::ok)
    {
        let _ = events.send(Event::Console(String::from_utf8_lossy(&line).into_owned()));
    }
}

fn read_output<'a>(
    port: UnixStream,
    stdout: &'a mut (dyn Write + Send),
    stderr: &'a mut (dyn Write + Send),
    events: Sender<Event>,
) {
    let mut sinks = [Some(stdout), Some(stderr)];
    while let Ok((tag @ (Tag::Stdout | Tag::Stderr), bytes)) = wire::receive(&port) {
        let slot = &mut sinks[usize::from(tag == Tag::Stderr)];
        let Some(sink) = slot else { continue };
        if let Err(error) = sink.write_all(&bytes).and_then(|()| sink.flush()) {
            *slot = None;
            let _ = events.send(Event::OutputRefused(error));
        }
    }
    let _ = events.send(Event::OutputEnd);
}

#[cfg(test)]
mod tests {
    use super::*;

    const LIMITS: Limits = Limits {
        housekeeping: Duration::from_secs(100),
        command: None,
        ping_every: Duration::from_secs(10),
    };

    /// Runs the clock for an hour after `events`. Gives the second at which the guest was given up, and why.
    fn given_up(events: Vec<Event>, answers_pings: bool) -> Option<(u64, String)> {
        let (control, guest) = UnixStream::pair().unwrap();
        let (stdio, _) = UnixStream::pair().unwrap();
        guest.set_nonblocking(true).unwrap();
        let mut watch = Watch::new(&LIMITS, stdio, Box::new(io::empty()));
        for event in events {
            assert!(watch.handle(event, &control).is_ok());
        }
        (0..3600).find_map(|second| {
            watch.now = Duration::from_secs(second);
            if answers_pings && matches!(wire::receive(&guest), Ok((Tag::Ping, _))) {
                assert!(watch
                    .handle(Event::Control(Tag::Pong, Vec::new()), &control)
                    .is_ok());
            }
            match watch.check_limits(&control) {
                Err(Stop::Guest(why)) => Some((second, why)),
                _ => None,
            }
        })
    }

    fn started() -> Event {
        Event::Control(Tag::Started, Vec::new())
    }

    #[test]
    fn a_guest_that_answers_may_run_for_ever() {
        assert_eq!(given_up(vec![started()], true), None);
    }

    #[test]
    fn a_hang_is_noticed_in_every_phase() {
        let exited = Event::Control(Tag::Exited, vec![0]);
        let report = Event::Console("BUG: staged".into());
        for (events, second, how) in [
            (vec![], 101, "while booting"),
            (vec![started()], 71, "and no longer answers"),
            (vec![started(), report], 21, "after a report"),
            (vec![started(), exited], 101, "after the command ended"),
        ] {
            assert_eq!(
                given_up(events, false),
                Some((second, format!("the guest hung {how}")))
            );
        }
    }
}
