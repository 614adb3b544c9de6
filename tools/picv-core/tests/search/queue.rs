//! Every order of requests, unlocks, timeouts and overruns around one watched request.
//!
//! The others come and go without end, each more or less urgent than the watched one.
//! Only the number pending at once is limited.

use std::collections::HashSet;

use picv_core::queue::{Full, Queue, Request, Slot};

use crate::paper::Paper;

const ROOM: usize = 12;
const WATCHED: u32 = 0;
const WATCHED_URGENCY: u64 = 1;
/// Enough for another cluster to ask again the moment that it has been served.
const REMOTE_REQUESTS: usize = 2;

#[derive(Clone, Copy, PartialEq)]
enum Rules {
    Omip,
    /// Every holder leaves its FQ at once.
    Vxr,
    /// A holder leaves its FQ when its budget is gone.
    VxrAsPublished,
    Fmlp,
}

#[derive(Clone, Copy)]
struct System {
    rules: Rules,
    clusters: u8,
    cluster_size: u8,
    /// The most requests pending in cluster 0, with the watched one.
    local_requests: usize,
    fifo_length: u8,
}

#[derive(Clone)]
struct State {
    queue: Queue<[Slot; ROOM]>,
    paper: Paper,
    /// In order of arrival.
    pending: Vec<Request>,
    holder_overran: bool,
    /// The sections that have blocked the watched request, and whether the present one has.
    sections: usize,
    counted: bool,
}

impl System {
    fn new(rules: Rules, clusters: u8, cluster_size: u8) -> Self {
        Self {
            rules,
            clusters,
            cluster_size,
            local_requests: 2 * usize::from(cluster_size) + 2,
            fifo_length: cluster_size,
        }
    }

    fn cpus(self) -> usize {
        usize::from(self.clusters * self.cluster_size)
    }

    fn has_budgets(self) -> bool {
        matches!(self.rules, Rules::Vxr | Rules::VxrAsPublished)
    }

    /// The most sections that can block one request.
    fn worst_blocking(self) -> usize {
        let mut open = vec![State {
            queue: Queue::new([Slot::EMPTY; ROOM]),
            paper: Paper::new(self.clusters.into()),
            pending: Vec::new(),
            holder_overran: false,
            sections: 0,
            counted: false,
        }];
        let mut seen = HashSet::new();
        let mut worst = 0;
        while let Some(state) = open.pop() {
            for mut next in self.successors(&state) {
                self.check(&state, &mut next);
                worst = worst.max(next.sections);
                assert!(worst <= 4 * self.cpus() + ROOM, "a request can starve");
                if seen.insert(next.without_ids(self.rules)) {
                    open.push(next);
                }
            }
        }
        println!("{} CPUs: {} states", self.cpus(), seen.len());
        worst
    }

    fn successors(self, state: &State) -> Vec<State> {
        let mut all = Vec::new();
        for request in self.possible_requests(state) {
            let mut next = state.clone();
            next.queue.request(request).unwrap();
            next.paper.request(request);
            next.pending.push(request);
            all.push(next);
        }
        for leaving in &state.pending {
            let mut next = state.clone();
            assert!(next.queue.remove(leaving.id));
            next.paper.remove(leaving.id);
            next.pending.retain(|request| request != leaving);
            if leaving.id == WATCHED {
                (next.sections, next.counted) = (0, false);
            }
            all.push(next);
        }
        if self.has_budgets() && state.queue.holder().is_some() {
            let mut next = state.clone();
            next.exhaust_holder();
            next.holder_overran = true;
            all.push(next);
        }
        all
    }

    fn possible_requests(self, state: &State) -> Vec<Request> {
        let is_free = |id| state.pending.iter().all(|request| request.id != id);
        let id = (WATCHED + 1..).find(|&id| is_free(id)).unwrap();
        let mut kinds = vec![(id, 0, 0, false), (id, 0, 2, false)];
        kinds.extend(is_free(WATCHED).then_some((WATCHED, 0, WATCHED_URGENCY, false)));
        kinds.extend((1..self.clusters).map(|cluster| (id, cluster, 0, false)));
        if self.has_budgets() && state.pending.iter().all(|request| !request.background) {
            kinds.extend((0..self.clusters).map(|cluster| (id, cluster, 2, true)));
        }
        let requests = kinds
            .into_iter()
            .map(|(id, cluster, urgency, background)| Request {
                id,
                cluster,
                fifo_length: self.fifo_length,
                urgency,
                background,
            });
        let has_room = |new: &Request| {
            let pending = state.pending.iter().filter(|r| r.cluster == new.cluster);
            match new.cluster {
                0 => pending.count() < self.local_requests,
                _ => pending.count() < REMOTE_REQUESTS,
            }
        };
        requests.filter(has_room).collect()
    }

    /// Checks one change, and counts the section if it blocks the watched request.
    fn check(self, before: &State, state: &mut State) {
        let holder = state.queue.holder();
        assert_eq!(holder, state.paper.holder());
        assert_eq!(holder.is_some(), !state.pending.is_empty());
        assert_eq!(state.queue.has_waiters(), state.pending.len() > 1);
        if holder != before.queue.holder() {
            let is_old = |request: &Request| Some(request.id) == before.queue.holder();
            assert!(!state.pending.iter().any(is_old), "two hold the lock");
            (state.holder_overran, state.counted) = (false, false);
        }
        match self.rules {
            Rules::Fmlp => assert_eq!(holder, state.pending.first().map(|first| first.id)),
            Rules::Vxr => state.exhaust_holder(),
            Rules::Omip | Rules::VxrAsPublished => {}
        }

        let waits = holder != Some(WATCHED) && state.pending.iter().any(|r| r.id == WATCHED);
        let outranks = |request: &&Request| {
            let has_budget = !state.holder_overran || Some(request.id) != holder;
            request.cluster == 0 && request.urgency < WATCHED_URGENCY && has_budget
        };
        // Definition 1. Suspension-aware analysis counts the whole wait.
        let is_blocked = self.rules == Rules::Fmlp
            || state.pending.iter().filter(outranks).count() < self.cluster_size.into();
        if waits && is_blocked && !state.counted {
            state.sections += 1;
            state.counted = true;
        }
    }
}

impl State {
    fn exhaust_holder(&mut self) {
        self.queue.exhaust_holder();
        self.paper.exhaust_holder();
    }

    /// Equal for states that differ only in the names of their requests, or in how the
    /// slots of different queues are interleaved.
    fn without_ids(&self, rules: Rules) -> impl std::hash::Hash + Eq {
        let mut layout = self.paper.layout();
        let mut slots = self.queue.slots().to_vec();
        slots.sort_by_key(|slot| {
            let mut queues = layout.rsplit(Option::is_none);
            queues.position(|queue| queue.contains(&Some(slot.request.id)))
        });
        if rules == Rules::Fmlp {
            layout.extend(self.pending.iter().map(|request| Some(request.id)));
        }
        let position = |id| slots.iter().position(|slot| slot.request.id == id);
        let layout = layout.into_iter().map(|id| Some(position(id?)? as u8));
        let layout: Vec<_> = layout.collect();
        slots.iter_mut().for_each(|slot| slot.request.id = 0);
        let watch = (self.holder_overran, self.sections, self.counted);
        (slots, layout, watch)
    }
}

/// Clusters, and CPUs in each.
const SHAPES: [(u8, u8); 5] = [(1, 1), (2, 1), (1, 2), (1, 3), (2, 2)];

#[test]
fn the_omip_blocks_a_request_for_at_most_2m_minus_1_sections() {
    for (clusters, size) in SHAPES.into_iter().chain([(3, 1)]) {
        let system = System::new(Rules::Omip, clusters, size);
        assert_eq!(system.worst_blocking(), 2 * system.cpus() - 1);
    }
}

#[test]
fn vxr_blocks_a_request_for_at_most_2m_sections() {
    for (clusters, size) in SHAPES {
        let system = System::new(Rules::Vxr, clusters, size);
        assert_eq!(system.worst_blocking(), 2 * system.cpus());
    }
}

/// Lemma 8 leaves out a holder that has overrun already when the request is made.
#[test]
fn rule_b2_as_published_allows_one_section_more() {
    for &(clusters, size) in &SHAPES[..3] {
        let system = System::new(Rules::VxrAsPublished, clusters, size);
        assert_eq!(system.worst_blocking(), 2 * system.cpus() + 1);
    }
}

#[test]
fn the_fifo_shortcut_keeps_the_bound_for_up_to_2c_users() {
    for rules in [Rules::Omip, Rules::Vxr] {
        for (clusters, size) in SHAPES {
            let system = System {
                local_requests: 2 * usize::from(size),
                fifo_length: Request::PLAIN_FIFO,
                ..System::new(rules, clusters, size)
            };
            assert_eq!(system.worst_blocking(), 2 * system.cpus() - 1);
        }
    }
}

#[test]
fn the_fmlp_serves_in_order_of_arrival() {
    let system = System {
        local_requests: 6,
        fifo_length: Request::PLAIN_FIFO,
        ..System::new(Rules::Fmlp, 1, 1)
    };
    assert_eq!(system.worst_blocking(), 5);
}

fn plain(id: u32) -> Request {
    Request {
        id,
        cluster: 0,
        fifo_length: Request::PLAIN_FIFO,
        urgency: u64::from(u32::MAX - id),
        background: false,
    }
}

#[test]
fn a_plain_fifo_has_no_length() {
    let mut queue = Queue::new([Slot::EMPTY; 300]);
    (0..300).for_each(|id| queue.request(plain(id)).unwrap());
    for id in 0..300 {
        assert_eq!(queue.holder(), Some(id));
        queue.remove(id);
    }
}

#[test]
fn a_full_queue_and_an_unknown_request_change_nothing() {
    let mut queue = Queue::new([Slot::EMPTY; 2]);
    queue.exhaust_holder();
    assert!(!queue.remove(0));
    (1..=2).for_each(|id| queue.request(plain(id)).unwrap());
    let before = queue.slots().to_vec();
    assert_eq!(queue.request(plain(3)), Err(Full));
    assert!(!queue.remove(3));
    assert_eq!(queue.slots(), before);
}
