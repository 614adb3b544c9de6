//! Seeded random one-CPU scenarios, as TOML. The kernel's agreement test uses them too.

use std::fmt::Write;

use fastrand::Rng;

/// What a scenario's tasks share.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// Nested ceiling and inheriting locks.
    Locks,
    /// Calls to servers.
    Servers,
    /// Locks and calls, also one inside the other.
    Mixed,
    /// Locks, calls and sleeps.
    Sleeps,
    /// All of that, and queues.
    Queues,
    /// Fixed priorities and locks of this protocol. On one CPU it takes a holder that sleeps to
    /// build a queue, so half of these sets have sleeps.
    Fixed(&'static str),
    /// SCHED_DEADLINE tasks and locks of this protocol.
    Deadline(&'static str),
}

impl Family {
    fn protocol(self) -> Option<&'static str> {
        match self {
            Self::Fixed(protocol) | Self::Deadline(protocol) => Some(protocol),
            _ => None,
        }
    }
}

/// A scenario without its top-level `duration` and `seed`. Each task has `jobs` jobs,
/// if that is given.
pub fn scenario(family: Family, seed: u64, jobs: Option<u32>) -> String {
    let mut rng = Rng::with_seed(seed);
    let tasks = rng.usize(3..=5);
    let locks = match family {
        Family::Servers => 0,
        _ => rng.usize(1..=3),
    };
    let servers = match family {
        Family::Locks | Family::Fixed(_) | Family::Deadline(_) => 0,
        _ => rng.usize(1..=2),
    };
    let sleeps = match family {
        Family::Fixed(_) => rng.bool(),
        _ => matches!(family, Family::Sleeps | Family::Queues),
    };
    let nests = match family.protocol() {
        Some("fmlp") => false,
        // With nesting these seldom have a bound.
        Some("omip" | "vxr") => rng.u8(..3) == 0,
        _ => true,
    };
    // A holder runs on its waiter's budget.
    let waiters_pay = matches!(family.protocol(), Some("omip" | "vxr"));
    // These analyses count blocking as work, and so give bounds only to lighter sets.
    let stretch = match family {
        Family::Deadline("omip" | "vxr" | "fmlp") => 3,
        _ => 1,
    };
    let mut generator = Generator {
        rng,
        sleeps,
        nests,
        family,
        locks,
        servers,
        steps: Vec::new(),
        work_us: 0,
    };
    let mut bodies: Vec<_> = (0..tasks).map(|_| generator.body()).collect();
    let rng = &mut generator.rng;
    let mut toml = format!("helpers = {}\n", servers == 0 || rng.u8(..6) > 0);
    let mut objects = String::new();
    if family == Family::Queues {
        for queue in 0..rng.usize(1..=2) {
            let pusher = rng.usize(..tasks);
            let popper = (pusher + rng.usize(1..tasks)) % tasks;
            for (task, verb) in [(pusher, "push"), (popper, "pop")] {
                let steps = &mut bodies[task].0;
                steps.insert(rng.usize(..=steps.len()), format!("{verb} q{queue}"));
            }
            let capacity = rng.u8(1..=2);
            write!(
                objects,
                "\n[[queue]]\nname = 'q{queue}'\ncapacity = {capacity}\n"
            )
            .unwrap();
        }
    }

    let total_us: u64 = bodies.iter().map(|(_, work_us)| work_us).sum();
    for (task, (steps, work_us)) in bodies.iter().enumerate() {
        let period_us = stretch * total_us * rng.u64(120..250) / 100;
        write!(toml, "\n[[task]]\nname = 't{task}'\nsteps = {steps:?}\n").unwrap();
        if let Family::Deadline(_) = family {
            let paid_us = if waiters_pay { total_us } else { *work_us };
            let budget_us = paid_us + paid_us / 20 + 200;
            let deadline_us = rng.u64((period_us / 3).max(budget_us)..=period_us);
            writeln!(
                toml,
                "budget = '{budget_us}us'\ndeadline = '{deadline_us}us'"
            )
            .unwrap();
        } else {
            // Few enough priorities that equals are common.
            writeln!(toml, "priority = {}", 20 + 5 * rng.u8(..10)).unwrap();
        }
        let longest_us = period_us + rng.u64(..=1) * period_us / 3;
        writeln!(toml, "period = '{period_us}us..{longest_us}us'").unwrap();
        writeln!(toml, "offset = '0us..{}us'", total_us / 2).unwrap();
        if let Some(jobs) = jobs {
            writeln!(toml, "jobs = {jobs}").unwrap();
        }
    }

    let usual = ["ceiling", "inherit"][rng.usize(..2)];
    for lock in (0..locks).filter(|lock| toml.contains(&format!("lock l{lock}"))) {
        let protocol = match family.protocol() {
            Some(protocol) => protocol,
            _ if rng.u8(..4) == 0 => ["ceiling", "inherit"][rng.usize(..2)],
            _ => usual,
        };
        write!(
            objects,
            "\n[[lock]]\nname = 'l{lock}'\nprotocol = '{protocol}'\n"
        )
        .unwrap();
    }
    for server in (0..servers).filter(|server| toml.contains(&format!("call s{server}"))) {
        let highest = if rng.u8(..4) == 0 { 70 } else { 20 };
        let priority = rng.u8(1..highest);
        write!(
            objects,
            "\n[[server]]\nname = 's{server}'\npriority = {priority}\n"
        )
        .unwrap();
    }
    toml + &objects
}

struct Generator {
    rng: Rng,
    family: Family,
    sleeps: bool,
    nests: bool,
    locks: usize,
    servers: usize,
    steps: Vec<String>,
    work_us: u64,
}

impl Generator {
    /// One task's steps, and the longest that they take alone.
    fn body(&mut self) -> (Vec<String>, u64) {
        for _ in 0..self.rng.u8(1..=3) {
            self.piece(0, 60);
        }
        let steps = std::mem::take(&mut self.steps);
        (steps, std::mem::take(&mut self.work_us))
    }

    /// Locks nest in rising order, so that nothing deadlocks.
    fn piece(&mut self, first_lock: usize, section_percent: u8) {
        if first_lock < self.locks && self.rng.u8(..100) < section_percent {
            let lock = self.rng.usize(first_lock..self.locks);
            self.steps.push(format!("lock l{lock}"));
            self.timed_step();
            if self.nests && self.rng.bool() {
                self.piece(lock + 1, 80);
            }
            let unlock = format!("unlock l{lock}");
            let ends_with_inner = self.steps.last().is_some_and(|s| s.starts_with("unlock"));
            let may_cross = !matches!(self.family, Family::Deadline(_));
            if ends_with_inner && may_cross && self.rng.u8(..4) == 0 {
                let inner = self.steps.pop().unwrap();
                self.steps.push(unlock);
                self.timed_step();
                self.steps.push(inner);
            } else {
                self.steps.push(unlock);
            }
        } else {
            self.timed_step();
        }
    }

    fn timed_step(&mut self) {
        let rng = &mut self.rng;
        let longest_us = rng.u64(600..2500);
        let time = match rng.u8(..3) {
            0 => format!("{}us..{longest_us}us", longest_us / 2),
            _ => format!("{longest_us}us"),
        };
        self.work_us += longest_us;
        self.steps.push(match rng.u8(..10) {
            0..4 if self.servers > 0 => format!("call s{} {time}", rng.usize(..self.servers)),
            4..6 if self.sleeps => format!("sleep {time}"),
            _ => format!("run {time}"),
        });
    }
}
