//! A task's thread.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::MutexGuard;

use picv::{Client, Consumer, Helper, Membership, Producer};
use picv_scenario::record::{EventKind, WaitPoint};
use picv_scenario::{Action, Job, Step};

use crate::control::Halt;
use crate::driver::Section;
use crate::ledger::Ledger;
use crate::objects::{Request, World};
use crate::supervisor::Role;
use crate::{locks, stall, system, Error};

pub(crate) struct TaskThread<'a> {
    world: &'a World,
    thread: usize,
    clients: BTreeMap<usize, Client<Request, ()>>,
    producers: BTreeMap<usize, Producer<()>>,
    consumers: BTreeMap<usize, Consumer<()>>,
    section: Section,
    _helpers: Vec<Helper<'static>>,
    membership: Option<Membership>,
}

impl<'a> TaskThread<'a> {
    /// Gives the calling thread its ends of the shared objects, and makes it their helper.
    pub(crate) fn new(world: &'a World, thread: usize) -> Result<Self, Error> {
        let name = world.scenario.thread_name(thread);
        Self::connect(world, thread)
            .map_err(|cause| Error::cannot(format!("set up task `{name}`"), cause))
    }

    fn connect(world: &'a World, thread: usize) -> picv::Result<Self> {
        let scenario = &world.scenario;
        if crate::uses_page(scenario) {
            picv::prepare_thread()?;
        }
        let conditions = scenario
            .conditions
            .iter()
            .map(|c| &c.helpers)
            .zip(&world.conditions);
        let opened = world.barriers.iter().map(|barrier| &barrier.opened);
        let barriers = scenario.barriers.iter().map(|b| &b.parties).zip(opened);
        let helped = conditions
            .chain(barriers)
            .filter(|(helpers, _)| helpers.contains(&thread));
        let mut task = Self {
            world,
            thread,
            clients: BTreeMap::new(),
            producers: BTreeMap::new(),
            consumers: BTreeMap::new(),
            section: Section::new(scenario, thread),
            membership: None,
            _helpers: helped
                .filter(|_| scenario.helpers)
                .map(|(_, condition)| condition.add_helper(picv::current_tid()))
                .collect::<picv::Result<_>>()?,
        };
        for step in scenario.tasks[thread].steps() {
            match *step {
                Step::Call { server, .. } => {
                    task.clients
                        .entry(server)
                        .or_insert_with(|| world.clients[server].clone());
                }
                Step::Push(queue) if !task.producers.contains_key(&queue) => {
                    task.producers
                        .insert(queue, world.queues[queue].producer()?);
                }
                Step::Pop(queue) if !task.consumers.contains_key(&queue) => {
                    task.consumers
                        .insert(queue, world.queues[queue].consumer()?);
                }
                _ => {}
            }
        }
        Ok(task)
    }

    fn ledger(&self) -> MutexGuard<'a, Ledger> {
        self.world.ledgers.task(self.thread)
    }

    fn now_ns(&self) -> u64 {
        self.world.control.now_ns()
    }

    fn log(&self, kind: EventKind) {
        self.world.ledgers.log(self.thread, || self.now_ns(), kind);
    }

    fn log_at(&self, at_ns: u64, kind: EventKind) {
        self.world.ledgers.log(self.thread, || at_ns, kind);
    }

    fn run_jobs(&mut self) -> Result<(), Halt> {
        loop {
            let Some(job) = self.ledger().job else {
                return Ok(());
            };
            self.run_job(job)?;
        }
    }

    fn run_job(&mut self, job: Job) -> Result<(), Halt> {
        let (control, thread) = (&self.world.control, self.thread);
        self.log_at(
            job.release_ns,
            EventKind::Release {
                thread,
                job: job.index,
            },
        );
        control.sleep_until(thread, job.release_ns)?;
        let start_ns = self.now_ns();
        let mut now_ns = start_ns;
        while let Some(action) = self.begin_action(now_ns) {
            self.act(action, now_ns)?;
            now_ns = self.now_ns();
            control.proceed()?;
        }
        self.log_at(
            now_ns,
            EventKind::Finish {
                thread,
                job: job.index,
            },
        );
        let ledger = &mut *self.ledger();
        ledger.recorder.finished(job, start_ns, now_ns);
        ledger.job = ledger.program.next_job(now_ns);
        Ok(())
    }

    fn begin_action(&self, now_ns: u64) -> Option<Action> {
        let mut ledger = self.ledger();
        ledger.doing = ledger.program.next_action(now_ns);
        ledger.doing
    }

    fn act(&mut self, action: Action, now_ns: u64) -> Result<(), Halt> {
        let (world, thread) = (self.world, self.thread);
        match action {
            Action::Run(ns) => world.burn(ns),
            Action::Sleep(ns) => self.sleep_until(now_ns.saturating_add(ns))?,
            Action::SleepUntil(at_ns) => self.sleep_until(at_ns)?,
            Action::Lock(lock) if world.scenario.locks[lock].in_driver => {
                self.enter_driver(lock)?
            }
            Action::Lock(lock) => self.lock(lock, now_ns)?,
            Action::Unlock(lock) => {
                self.let_go(lock);
                self.check(world.locks[lock].release())?;
            }
            Action::Call { server, ns } => {
                self.log(EventKind::Call { thread, server });
                let client = self.clients.get_mut(&server).expect("connected at set-up");
                let reply = client.call(Request { thread, ns });
                self.check(reply)?;
            }
            Action::Push(queue) => {
                let push = || {
                    self.producers[&queue]
                        .push((), 0)
                        .map_err(picv::Error::from)
                };
                self.check(self.waiting(WaitPoint::Push(queue), push))?;
            }
            Action::Pop(queue) => {
                self.check(self.waiting(WaitPoint::Pop(queue), || self.consumers[&queue].pop()))?;
            }
            Action::Wait { condition, lock } => {
                self.let_go(lock);
                let wait = || world.locks[lock].wait_on(&world.conditions[condition]);
                self.take_hold(lock, self.waiting(WaitPoint::Condition(condition), wait))?;
            }
            Action::Signal(condition) => world.conditions[condition].notify_one(),
            Action::Broadcast(condition) => world.conditions[condition].notify_all(),
            Action::Barrier(barrier) => {
                let wait = || world.barriers[barrier].wait(&world.control);
                self.check(self.waiting(WaitPoint::Barrier(barrier), wait))?;
            }
            Action::SetCpus(cpus) => self.check(system::set_affinity(cpus))?,
        }
        Ok(())
    }

    fn sleep_until(&self, at_ns: u64) -> Result<(), Halt> {
        self.waiting(WaitPoint::Sleep, || {
            self.world.control.sleep_until(self.thread, at_ns)
        })
    }

    /// Brackets what may sleep. The kernel's trace later tells whether it did, and until when.
    fn waiting<T>(&self, on: WaitPoint, wait: impl FnOnce() -> T) -> T {
        let thread = self.thread;
        self.log(EventKind::Wait { thread, on });
        let outcome = wait();
        self.log(EventKind::Wake { thread });
        outcome
    }

    fn lock(&self, lock: usize, asked_ns: u64) -> Result<(), Halt> {
        self.log_at(
            asked_ns,
            EventKind::LockRequest {
                thread: self.thread,
                lock,
            },
        );
        let held_ns = self.take_hold(lock, self.world.locks[lock].take())?;
        self.ledger().recorder.lock_wait(held_ns - asked_ns);
        Ok(())
    }

    /// Notes the outcome of asking for a lock, and gives the time.
    fn take_hold(&self, lock: usize, outcome: picv::Result<()>) -> Result<u64, Halt> {
        let (world, thread, now_ns) = (self.world, self.thread, self.now_ns());
        if outcome == Err(picv::Error::Deadlock) {
            // A real program would hang here with its locks held, so this one does too.
            self.ledger().doing = Some(Action::Lock(lock));
            world
                .control
                .sleep_until(thread, world.scenario.cutoff_ns().saturating_mul(2))?;
        }
        self.check(outcome)?;
        if let Err(halt) = world.control.proceed() {
            // The ledger keeps saying what the thread held when the run ended.
            let _ = world.locks[lock].release();
            return Err(halt);
        }
        self.ledger().held.push(lock);
        self.log_at(now_ns, EventKind::LockAcquire { thread, lock });
        Ok(now_ns)
    }

    /// Comes before the release, which may cost the thread its CPU.
    fn let_go(&self, lock: usize) {
        self.ledger().held.retain(|&held| held != lock);
        self.log(EventKind::LockRelease {
            thread: self.thread,
            lock,
        });
    }

    /// Runs all of the section that begins by taking `lock`, in one ioctl.
    fn enter_driver(&mut self, lock: usize) -> Result<(), Halt> {
        let (world, thread) = (self.world, self.thread);
        let driver = world.driver.as_ref().expect("opened at set-up");
        self.section
            .collect(lock, &mut world.ledgers.task(thread).program);
        let outcome = driver.run(&mut self.section);
        world.control.proceed()?;
        self.check(outcome)?;
        let origin_ns = world.control.origin_ns();
        for (action, begun_ns, ended_ns) in self.section.timings() {
            let (begun_ns, ended_ns) = (begun_ns - origin_ns, ended_ns - origin_ns);
            match action {
                Action::Lock(lock) => {
                    self.ledger().recorder.lock_wait(ended_ns - begun_ns);
                    self.log_at(begun_ns, EventKind::LockRequest { thread, lock });
                    self.log_at(ended_ns, EventKind::LockAcquire { thread, lock });
                }
                Action::Unlock(lock) => {
                    self.log_at(begun_ns, EventKind::LockRelease { thread, lock });
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn check(&self, outcome: Result<(), impl Display>) -> Result<(), Halt> {
        outcome.map_err(|cause| {
            self.world.control.fail(|| {
                let scenario = &self.world.scenario;
                let doing = stall::describe(scenario, self.ledger().doing);
                let name = scenario.thread_name(self.thread);
                Error::System(format!("`{name}` failed while {doing}: {cause}"))
            })
        })
    }
}

impl Role for TaskThread<'_> {
    fn settle(&mut self) -> Result<(), Error> {
        let scenario = &self.world.scenario;
        let task = &scenario.tasks[self.thread];
        self.membership = locks::enrol(scenario, task, self.world.domain.as_ref())
            .map_err(|cause| Error::cannot(format!("set up task `{}`", task.name), cause))?;
        Ok(())
    }

    fn play(&mut self) {
        if self.run_jobs().is_ok() {
            self.world.control.working.arrive();
        }
        for &lock in self.ledger().held.iter().rev() {
            // Only a lock that is not held could refuse.
            let _ = self.world.locks[lock].release();
        }
    }
}
