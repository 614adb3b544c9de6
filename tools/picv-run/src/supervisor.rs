//! Starts a scenario's threads, waits out the measurement, and brings them all back.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use picv::Listener;
use picv_scenario::record::Record;
use picv_scenario::{CpuSet, Policy, Scenario};

use crate::clock::monotonic_ns;
use crate::control::{wait_for, Seat, Stage};
use crate::driver::Driver;
use crate::objects::{Request, World};
use crate::server::ServerThread;
use crate::system::{self, Partitions, Signals, System};
use crate::task::TaskThread;
use crate::trace::Tracer;
use crate::{control, stall, Error, Options};

/// All of it is locked in memory.
const STACK_BYTES: usize = 96 << 10;
const UNWIND_ROUND_NS: u64 = 50_000_000;
const UNWIND_ROUNDS: u32 = 100;
const ORDINARY: Policy = Policy::Other { nice: 0 };

/// What a thread does during the measurement.
pub(crate) trait Role {
    /// The last of the set-up, once the thread has its class and its CPUs.
    fn settle(&mut self) -> Result<(), Error> {
        Ok(())
    }

    /// Returns when the work is done or the run ends, holding no lock. It never allocates.
    fn play(&mut self);
}

pub(crate) fn measure(
    scenario: &Scenario,
    options: &Options,
    system: &mut System,
    signals: &Signals,
) -> Result<Record, Error> {
    let tracer = options
        .trace
        .then(|| Tracer::new(scenario, system))
        .transpose()?;
    let driver = Driver::open(scenario, system)?;
    let (world, listeners) = World::new(scenario, driver, options.trace)?;
    let mut crew = Crew {
        world: Arc::new(world),
        threads: Vec::new(),
    };
    signals.blocked(|| crew.hire(listeners, &system.partitions))?;

    let world = Arc::clone(&crew.world);
    let control = &world.control;
    let aborted = || signals.caught() || control.failure().is_some();
    wait_for(None, || control.setting_up.is_over() || aborted());
    system.lock_memory();
    tracer.as_ref().map_or(Ok(()), Tracer::start)?;

    let promotion = system::outrank(scenario);
    control.start(monotonic_ns() + lead_ns(&world));
    let cutoff_ns = control.origin_ns() + scenario.cutoff_ns();
    wait_for(Some(cutoff_ns), || control.working.is_over() || aborted());
    let (end_ns, interrupted) = (control.now_ns(), signals.caught());
    crew.unwind();
    drop(promotion);
    system.unlock_memory();

    let kernel_trace = tracer.map(Tracer::finish).transpose()?;
    let stuck = crew.dismiss();
    if let Some(failure) = control.failure() {
        return Err(Error::System(failure.into()));
    }
    let mut record = Record::new(scenario, system::origin(), world.ledgers.close(end_ns));
    record.elapsed_ns = end_ns;
    record.interrupted = interrupted;
    if !interrupted {
        record.notes = stall::explain(scenario, &world.ledgers, &record.tasks);
    }
    record.notes.extend(stuck.into_iter().map(|thread| {
        format!(
            "`{}` would not stop, and was left behind",
            scenario.thread_name(thread)
        )
    }));
    record.schedule = kernel_trace.map(|trace| trace.merge(&world, end_ns));
    Ok(record)
}

/// The time between announcing the start and the start. Every thread must get to its first sleep,
/// and a deadline thread's period must run out, or its first job would keep a stale deadline.
fn lead_ns(world: &World) -> u64 {
    let periods = world.scenario.tasks.iter().map(|task| match task.policy {
        Policy::Deadline { period_ns, .. } => period_ns,
        _ => 0,
    });
    let per_thread_ns = 200 * world.burner.system_call_ns();
    20_000_000 + per_thread_ns * world.scenario.threads() as u64 + 2 * periods.max().unwrap_or(0)
}

/// The scenario's threads. Dropping it stops them.
struct Crew {
    world: Arc<World>,
    threads: Vec<JoinHandle<()>>,
}

impl Crew {
    fn hire(
        &mut self,
        listeners: Vec<Listener<Request, ()>>,
        partitions: &Partitions,
    ) -> Result<(), Error> {
        let world = Arc::clone(&self.world);
        let scenario = &world.scenario;
        let tasks = scenario
            .tasks
            .iter()
            .map(|task| (task.policy, task.cpus, task.cluster, None));
        let servers = scenario
            .servers
            .iter()
            .zip(listeners.into_iter().enumerate());
        let servers = servers.map(|(s, listener)| (s.policy, s.cpus, s.cluster, Some(listener)));
        for (thread, (policy, cpus, cluster, listener)) in tasks.chain(servers).enumerate() {
            let name = scenario.thread_name(thread);
            let partition = partitions.of(cluster);
            let member = Member {
                world: Arc::clone(&world),
                thread,
                policy,
                cpus,
                partition,
            };
            let builder = thread::Builder::new()
                .name(name.into())
                .stack_size(STACK_BYTES);
            let spawned = builder.spawn(move || {
                let world = &*member.world;
                match listener {
                    Some((server, end)) => member.live(ServerThread::new(world, server, end)),
                    None => member.live(TaskThread::new(world, thread)),
                }
            });
            let failed = |cause| Error::cannot(format!("start a thread for `{name}`"), cause);
            self.threads.push(spawned.map_err(failed)?);
        }
        Ok(())
    }

    fn seats(&self) -> &[Seat] {
        &self.world.control.seats[..self.threads.len()]
    }

    /// Ends the measurement, and every wait in it.
    fn unwind(&self) {
        self.world.control.announce(Stage::Unwind);
        let busy = || {
            self.seats()
                .iter()
                .filter(|seat| !seat.unwound.load(SeqCst))
        };
        for _ in 0..UNWIND_ROUNDS {
            self.world.close();
            if wait_for(Some(monotonic_ns() + UNWIND_ROUND_NS), || {
                busy().next().is_none()
            }) {
                return;
            }
            // What is left is out of budget, or at work in the driver.
            for tid in busy()
                .map(|seat| seat.tid.load(SeqCst))
                .filter(|&tid| tid != 0)
            {
                let _ = system::set_policy(tid, ORDINARY);
            }
        }
    }

    /// Lets the threads exit, and gives those that cannot.
    fn dismiss(&mut self) -> Vec<usize> {
        let control = &self.world.control;
        control.announce(Stage::Dismiss);
        let mut stuck = Vec::new();
        for (thread, handle) in self.threads.drain(..).enumerate() {
            if !control.seats[thread].unwound.load(SeqCst) || handle.join().is_err() {
                stuck.push(thread);
            }
        }
        stuck
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        if !self.threads.is_empty() {
            self.unwind();
            self.dismiss();
        }
    }
}

/// One thread's place in the system.
struct Member {
    world: Arc<World>,
    thread: usize,
    policy: Policy,
    cpus: CpuSet,
    partition: Option<system::Partition>,
}

impl Member {
    /// A finished thread stays until the end, since exiting would disturb the others.
    fn live(&self, role: Result<impl Role, Error>) {
        let (control, thread) = (&self.world.control, self.thread);
        let seat = &control.seats[thread];
        seat.tid.store(picv::current_tid(), SeqCst);
        let mut role = role.and_then(|mut role| {
            self.take_place()?;
            role.settle().map(|()| role)
        });
        match &mut role {
            Ok(role) => {
                control.setting_up.arrive();
                control.await_stage(thread, Stage::Measure);
                role.play();
            }
            Err(error) => _ = control.fail(|| Error::System(error.to_string())),
        }
        control.await_stage(thread, Stage::Unwind);
        // Without privilege a thread cannot undo a positive nice, and need not.
        let _ = system::set_policy(0, ORDINARY);
        seat.unwound.store(true, SeqCst);
        control::ring();
        control.await_stage(thread, Stage::Dismiss);
    }

    fn take_place(&self) -> Result<(), Error> {
        let name = self.world.scenario.thread_name(self.thread);
        let placed = self
            .partition
            .as_ref()
            .map_or(Ok(()), system::Partition::join);
        placed
            .and_then(|()| system::set_affinity(self.cpus))
            .map_err(|cause| Error::cannot(format!("put `{name}` on its CPUs"), cause))?;
        system::adopt_policy(name, self.policy)
    }
}
