//! Earliest deadline first: the processor-demand test, and response times.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use picv_scenario::format_ns;

use crate::effort::Effort;
use crate::outcome::{saturating_sum, Bounded, NoBound, HORIZON_NS};
use crate::response::{check_utilisation, share, WHOLE_CPU};

/// One task's demand for CPU time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Demand {
    pub(crate) cost_ns: u64,
    pub(crate) deadline_ns: u64,
    pub(crate) period_ns: u64,
    /// Whether only its reservation limits it. SCHED_DEADLINE then lets it ask for
    /// its share of any interval, however short.
    pub(crate) fluid: bool,
}

impl Demand {
    /// The work that is both released and due within an interval.
    fn due_within(&self, interval_ns: u64) -> u64 {
        if self.fluid {
            return self.share_of(interval_ns);
        }
        let jobs = interval_ns
            .checked_sub(self.deadline_ns)
            .map_or(0, |ns| ns / self.period_ns + 1);
        jobs.saturating_mul(self.cost_ns)
    }

    fn released_within(&self, interval_ns: u64) -> u64 {
        interval_ns
            .div_ceil(self.period_ns)
            .saturating_mul(self.cost_ns)
    }

    fn share_of(&self, interval_ns: u64) -> u64 {
        let ns = u128::from(interval_ns) * u128::from(self.cost_ns) / u128::from(self.period_ns);
        u64::try_from(ns).unwrap_or(u64::MAX)
    }

    fn last_deadline_before(&self, instant_ns: u64) -> Option<u64> {
        let span_ns = instant_ns.checked_sub(self.deadline_ns + 1)?;
        Some(self.deadline_ns + span_ns - span_ns % self.period_ns)
    }
}

/// The deadline tasks of one cluster.
pub(crate) struct TaskSet {
    pub(crate) tasks: Vec<Demand>,
    /// Interval lengths, rising, each with the blocking from there to the next.
    pub(crate) blocking: Vec<(u64, u64)>,
    /// Whether a release at the very end of some task's work still delays it.
    pub(crate) has_tail: bool,
}

impl TaskSet {
    /// A response bound for each task, if they all meet their deadlines.
    pub(crate) fn responses(&self, cpus: usize, effort: &mut Effort) -> Bounded<Vec<u64>> {
        check_utilisation(self.utilisation(), cpus, "the deadline tasks")?;
        let deadlines = || self.tasks.iter().map(|task| task.deadline_ns).collect();
        if cpus > 1 {
            self.check_density(cpus)?;
            let alone = self.tasks.len() <= cpus;
            return Ok(if alone {
                self.tasks.iter().map(|task| task.cost_ns).collect()
            } else {
                deadlines()
            });
        }
        if let Some(interval_ns) = effort.search(|effort| self.overloaded_interval(effort))? {
            let (demand, interval) = (
                format_ns(self.demand_ns(interval_ns)),
                format_ns(interval_ns),
            );
            return Err(NoBound::Overload(format!(
                "the deadline tasks can need {demand}, with blocking, within {interval}"
            )));
        }
        if self.tasks.iter().any(|task| task.fluid) {
            return Ok(deadlines());
        }
        Ok(effort
            .search(|effort| self.tight_responses(effort))
            .unwrap_or_else(|_| deadlines()))
    }

    fn utilisation(&self) -> u128 {
        self.tasks
            .iter()
            .map(|task| share(task.cost_ns, task.period_ns))
            .sum()
    }

    fn blocking_ns(&self, interval_ns: u64) -> u64 {
        let reached = self
            .blocking
            .partition_point(|&(from_ns, _)| from_ns <= interval_ns);
        self.blocking[..reached].last().map_or(0, |&(_, ns)| ns)
    }

    fn demand_ns(&self, interval_ns: u64) -> u64 {
        let work = self.tasks.iter().map(|task| task.due_within(interval_ns));
        saturating_sum(work.chain([self.blocking_ns(interval_ns)]))
    }

    fn longest_deadline_ns(&self) -> u64 {
        self.tasks
            .iter()
            .map(|task| task.deadline_ns)
            .max()
            .unwrap_or(0)
    }

    /// The density test of Goossens, Funk and Baruah.
    fn check_density(&self, cpus: usize) -> Bounded<()> {
        let densities = || {
            self.tasks
                .iter()
                .map(|task| share(task.cost_ns, task.deadline_ns))
        };
        let (total, densest) = (densities().sum::<u128>(), densities().max().unwrap_or(0));
        let others = cpus as u128 - 1;
        if densest <= WHOLE_CPU
            && (self.tasks.len() <= cpus || total + others * densest <= (others + 1) * WHOLE_CPU)
        {
            return Ok(());
        }
        Err(NoBound::Overload(format!(
            "the deadline tasks fail the density test for {cpus} CPUs"
        )))
    }

    /// The least fixed point of `work`, from `from_ns` up.
    fn settle(&self, from_ns: u64, work: impl Fn(u64) -> u64, effort: &mut Effort) -> Bounded<u64> {
        let mut length_ns = from_ns;
        while length_ns <= HORIZON_NS {
            effort.spend(2 * self.tasks.len())?;
            match work(length_ns) {
                next_ns if next_ns <= length_ns => return Ok(length_ns),
                next_ns => length_ns = next_ns,
            }
        }
        Err(NoBound::TooLong)
    }

    fn busy_period_ns(&self, blocking_ns: u64, tail_ns: u64, effort: &mut Effort) -> Bounded<u64> {
        let released = |ns: u64| {
            self.tasks
                .iter()
                .map(move |task| task.released_within(ns + tail_ns))
        };
        self.settle(
            1,
            |ns| saturating_sum(released(ns).chain([blocking_ns])),
            effort,
        )
    }

    /// Zhang and Burns's quick processor-demand analysis. It needs demand to rise with
    /// the interval, and it does: a section stops blocking only when its job is counted.
    fn overloaded_interval(&self, effort: &mut Effort) -> Bounded<Option<u64>> {
        let rounded_up = self.utilisation() + self.tasks.len() as u128;
        let early_ns = saturating_sum(self.tasks.iter().map(|task| {
            task.share_of(task.period_ns.saturating_sub(task.deadline_ns))
                .saturating_add(1)
        }));
        let limit_ns = match WHOLE_CPU.checked_sub(rounded_up).filter(|&spare| spare > 0) {
            Some(spare) if u128::from(early_ns) * WHOLE_CPU / spare < u128::from(HORIZON_NS) => {
                (u128::from(early_ns) * WHOLE_CPU / spare) as u64 + 1
            }
            _ => self.busy_period_ns(0, 0, effort)?,
        };
        let last_point_before = |instant_ns: u64| {
            let deadlines = self
                .tasks
                .iter()
                .filter_map(|task| task.last_deadline_before(instant_ns));
            deadlines
                .chain(
                    self.blocking
                        .iter()
                        .map(|&(ns, _)| ns)
                        .filter(|&ns| ns < instant_ns),
                )
                .max()
        };
        let shortest_ns = self
            .tasks
            .iter()
            .map(|task| task.deadline_ns)
            .min()
            .unwrap_or(u64::MAX);
        let mut next = last_point_before(limit_ns.max(self.longest_deadline_ns()) + 1);
        while let Some(interval_ns) = next.filter(|&ns| ns >= shortest_ns) {
            effort.spend(3 * self.tasks.len())?;
            let demand_ns = self.demand_ns(interval_ns);
            if demand_ns > interval_ns {
                return Ok(Some(interval_ns));
            }
            next = last_point_before((demand_ns + 1).min(interval_ns));
        }
        Ok(None)
    }

    /// A job that is due `t` into a busy period ends when the work due by then does.
    /// So each task has at least the least slack of any `t` from its deadline on.
    fn tight_responses(&self, effort: &mut Effort) -> Bounded<Vec<u64>> {
        let tail_ns = u64::from(self.has_tail);
        let worst_blocking_ns = self.blocking.iter().map(|&(_, ns)| ns).max().unwrap_or(0);
        let busy_ns = self.busy_period_ns(worst_blocking_ns, tail_ns, effort)?;
        let end_ns = busy_ns + self.longest_deadline_ns();

        let deadlines = self
            .tasks
            .iter()
            .map(|task| (task.deadline_ns, task.period_ns));
        let steps = self.blocking.iter().map(|&(ns, _)| (ns, end_ns));
        let mut points: BinaryHeap<_> = deadlines.chain(steps).map(Reverse).collect();
        let mut responses = vec![0; self.tasks.len()];
        let (mut finish_ns, mut last_blocking_ns) = (0, 0);
        while let Some(Reverse((due_ns, stride_ns))) =
            points.pop().filter(|point| point.0 .0 <= end_ns)
        {
            points.push(Reverse((due_ns + stride_ns, stride_ns)));
            let blocking_ns = self.blocking_ns(due_ns);
            if blocking_ns < std::mem::replace(&mut last_blocking_ns, blocking_ns) {
                finish_ns = 0;
            }
            let work = |ns: u64| {
                let counted = |task: &Demand| {
                    task.released_within((ns + tail_ns).max(1))
                        .min(task.due_within(due_ns))
                };
                saturating_sum(self.tasks.iter().map(counted).chain([blocking_ns]))
            };
            finish_ns = self.settle(finish_ns, work, effort)?;
            for (task, response_ns) in self.tasks.iter().zip(&mut responses) {
                if let Some(release_ns) = due_ns.checked_sub(task.deadline_ns) {
                    *response_ns = finish_ns.saturating_sub(release_ns).max(*response_ns);
                }
            }
        }
        Ok(responses)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn set(tasks: &[(u64, u64, u64)]) -> TaskSet {
        let demand = |&(cost_ns, deadline_ns, period_ns)| Demand {
            cost_ns,
            deadline_ns,
            period_ns,
            fluid: false,
        };
        TaskSet {
            tasks: tasks.iter().map(demand).collect(),
            blocking: Vec::new(),
            has_tail: false,
        }
    }

    fn random_set(rng: &mut fastrand::Rng) -> TaskSet {
        let mut task = || {
            let period = [4, 5, 6, 8, 10, 12, 15, 20, 24, 30, 40, 60][rng.usize(..12)];
            let cost = rng.u64(1..=period / 3);
            (cost, rng.u64(cost..=period + 3), period)
        };
        set(&[task(), task(), task(), task()])
    }

    /// Every period above divides this.
    const HYPERPERIOD: u64 = 120;

    #[test]
    fn qpa_agrees_with_checking_every_interval() {
        let mut rng = fastrand::Rng::with_seed(2);
        let mut verdicts = [0, 0];
        for _ in 0..5000 {
            let mut set = random_set(&mut rng);
            // A section of the last task blocks intervals from a floor up to its deadline.
            let Demand {
                cost_ns,
                deadline_ns,
                ..
            } = set.tasks[3];
            let (section, floor) = (rng.u64(0..=cost_ns), rng.u64(0..deadline_ns));
            set.blocking = vec![(floor, section), (deadline_ns, 0)];

            let shortest = set.tasks.iter().map(|task| task.deadline_ns).min().unwrap();
            let mut work = 0;
            let fits = (shortest..=20 * HYPERPERIOD).all(|t| {
                let due = |task: &&Demand| {
                    t >= task.deadline_ns && (t - task.deadline_ns) % task.period_ns == 0
                };
                work += set
                    .tasks
                    .iter()
                    .filter(due)
                    .map(|task| task.cost_ns)
                    .sum::<u64>();
                work + section * u64::from((floor..deadline_ns).contains(&t)) <= t
            });
            assert_eq!(
                set.responses(1, &mut Effort::new()).is_ok(),
                fits,
                "{:?} {:?}",
                set.tasks,
                set.blocking
            );
            verdicts[usize::from(fits)] += 1;
        }
        assert!(verdicts.iter().all(|&count| count > 1000), "{verdicts:?}");
    }

    #[test]
    fn no_schedule_passes_the_response_bounds() {
        let mut rng = fastrand::Rng::with_seed(3);
        let mut reached = 0;
        for _ in 0..3000 {
            let set = random_set(&mut rng);
            let Ok(bounds) = set.responses(1, &mut Effort::new()) else {
                continue;
            };
            let offsets = [(); 4].map(|()| rng.u64(0..4));
            let mut pending = Vec::new();
            for now in 0..2 * HYPERPERIOD {
                for (index, task) in set.tasks.iter().enumerate() {
                    if now >= offsets[index] && (now - offsets[index]) % task.period_ns == 0 {
                        pending.push((now + task.deadline_ns, index, now, task.cost_ns));
                    }
                }
                if let Some((_, index, release, left)) = pending.iter_mut().min() {
                    *left -= 1;
                    assert!(
                        now + 1 - *release <= bounds[*index],
                        "{:?} {offsets:?}",
                        set.tasks
                    );
                    reached += u64::from(now + 1 - *release == bounds[*index]);
                }
                pending.retain(|job| job.3 > 0);
            }
        }
        assert!(reached > 1000, "{reached}");
    }
}
