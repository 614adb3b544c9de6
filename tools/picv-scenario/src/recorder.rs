//! Collects a run's results in memory that is allocated beforehand.

use hdrhistogram::Histogram;

use crate::record::{Distribution, Event, EventKind, JobRecord, Schedule, TaskRecord};
use crate::{Job, Program, Scenario};

/// Longer times, of over an hour, share the last bucket.
const LONGEST_BUCKET_NS: u64 = 1 << 42;
/// Up to this many tasks, response times get buckets of 0.1% instead of 1%.
const FINE_TASKS: usize = 64;

#[derive(Clone, Debug)]
struct Samples {
    histogram: Histogram<u64>,
    sum: u128,
    min: u64,
    max: u64,
}

impl Samples {
    fn new(digits: u8) -> Self {
        let histogram = Histogram::new_with_max(LONGEST_BUCKET_NS, digits);
        Self {
            histogram: histogram.expect("valid limits"),
            sum: 0,
            min: u64::MAX,
            max: 0,
        }
    }

    fn add(&mut self, ns: u64) {
        self.histogram.saturating_record(ns.min(LONGEST_BUCKET_NS));
        self.sum += u128::from(ns);
        self.min = self.min.min(ns);
        self.max = self.max.max(ns);
    }

    fn summary(&self) -> Distribution {
        let count = self.histogram.len();
        if count == 0 {
            return Distribution::default();
        }
        let limit = |ns: u64| {
            if ns >= LONGEST_BUCKET_NS {
                self.max
            } else {
                ns.min(self.max)
            }
        };
        let quantile = |share| limit(self.histogram.value_at_quantile(share));
        let buckets = self.histogram.iter_recorded();
        Distribution {
            count,
            min: self.min,
            mean: (self.sum / u128::from(count)) as u64,
            p50: quantile(0.5),
            p90: quantile(0.9),
            p99: quantile(0.99),
            max: self.max,
            buckets: buckets
                .map(|b| (limit(b.value_iterated_to()), b.count_at_value()))
                .collect(),
        }
    }
}

/// One task's statistics. Its size does not depend on the length of the run, and
/// only [`new`](Self::new) and [`summary`](Self::summary) allocate.
#[derive(Clone, Debug)]
pub struct TaskRecorder {
    name: String,
    response: Samples,
    release_latency: Samples,
    lock_wait: Samples,
    job_lock_wait_ns: u64,
    misses: u64,
    unfinished: u64,
    worst_job: Option<JobRecord>,
}

impl TaskRecorder {
    /// An empty recorder for one of the scenario's tasks.
    pub fn new(scenario: &Scenario, task: usize) -> Self {
        Self {
            name: scenario.tasks[task].name.clone(),
            response: Samples::new(if scenario.tasks.len() <= FINE_TASKS {
                3
            } else {
                2
            }),
            release_latency: Samples::new(2),
            lock_wait: Samples::new(2),
            job_lock_wait_ns: 0,
            misses: 0,
            unfinished: 0,
            worst_job: None,
        }
    }

    /// Notes how long one request of the current job took to get its lock.
    pub fn lock_wait(&mut self, ns: u64) {
        self.lock_wait.add(ns);
        self.job_lock_wait_ns += ns;
    }

    /// Notes a job whose first step began at `start_ns` and whose last ended at `finish_ns`.
    pub fn finished(&mut self, job: Job, start_ns: u64, finish_ns: u64) {
        let Job {
            index,
            release_ns,
            deadline_ns,
        } = job;
        let response_ns = finish_ns.saturating_sub(release_ns);
        let lock_wait_ns = std::mem::take(&mut self.job_lock_wait_ns);
        if self.worst_job.is_none() || response_ns > self.response.max {
            self.worst_job = Some(JobRecord {
                index,
                release_ns,
                start_ns,
                finish_ns,
                lock_wait_ns,
            });
        }
        self.response.add(response_ns);
        self.release_latency
            .add(start_ns.saturating_sub(release_ns));
        self.misses += u64::from(deadline_ns.is_some_and(|ns| finish_ns > ns));
    }

    /// Notes that the run ended at `end_ns` with `job`, the last that `program` gave,
    /// not finished. It and the jobs due behind it count as unfinished if they had
    /// been released, and as misses if their deadline had passed.
    pub fn abandoned(&mut self, job: Job, program: &mut Program, end_ns: u64) {
        let mut next = Some(job);
        while let Some(job) = next.filter(|job| job.release_ns < end_ns) {
            self.unfinished += 1;
            self.misses += u64::from(job.deadline_ns.is_some_and(|ns| end_ns > ns));
            next = program.next_job(end_ns);
        }
    }

    /// The results so far, without a bound.
    pub fn summary(&self) -> TaskRecord {
        TaskRecord {
            name: self.name.clone(),
            jobs: self.response.histogram.len(),
            misses: self.misses,
            unfinished: self.unfinished,
            response_ns: self.response.summary(),
            release_latency_ns: self.release_latency.summary(),
            lock_wait_ns: self.lock_wait.summary(),
            worst_job: self.worst_job,
            bound_ns: None,
            reason: None,
        }
    }
}

/// Keeps the first events of a run, and counts the rest.
#[derive(Debug)]
pub struct EventLog {
    schedule: Schedule,
    capacity: usize,
}

impl EventLog {
    /// A log with room for `capacity` events.
    pub fn new(capacity: usize) -> Self {
        let schedule = Schedule {
            events: Vec::with_capacity(capacity),
            ..Schedule::default()
        };
        Self { schedule, capacity }
    }

    /// Adds an event, without allocating.
    pub fn push(&mut self, at_ns: u64, kind: EventKind) {
        let schedule = &mut self.schedule;
        if schedule.events.len() < self.capacity {
            schedule.events.push(Event { at_ns, kind });
        } else {
            schedule.dropped += 1;
            schedule.complete_until_ns =
                schedule.complete_until_ns.into_iter().chain([at_ns]).min();
        }
    }

    /// Joins logs in order of time. Events of one instant keep their order.
    pub fn merge(logs: impl IntoIterator<Item = Self>) -> Schedule {
        let mut all = Schedule::default();
        for Self { schedule, .. } in logs {
            all.events.extend(schedule.events);
            all.dropped += schedule.dropped;
            all.complete_until_ns = all
                .complete_until_ns
                .into_iter()
                .chain(schedule.complete_until_ns)
                .min();
        }
        all.events.sort_by_key(|event| event.at_ns);
        all
    }
}
