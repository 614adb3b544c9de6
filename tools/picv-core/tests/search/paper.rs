//! Rules I1 to I4 and B1 to B4, with each of the paper's queues written out.

use picv_core::queue::Request;

#[derive(Clone, Default)]
struct Cluster {
    token: Option<u32>,
    fifo: Vec<Request>,
    by_priority: Vec<Request>,
}

#[derive(Clone)]
pub struct Paper {
    clusters: Vec<Cluster>,
    global: Vec<u32>,
    background: Vec<Request>,
}

impl Paper {
    pub fn new(clusters: usize) -> Self {
        Self {
            clusters: vec![Cluster::default(); clusters],
            global: Vec::new(),
            background: Vec::new(),
        }
    }

    pub fn holder(&self) -> Option<u32> {
        self.global.first().copied()
    }

    pub fn request(&mut self, request: Request) {
        if request.background {
            self.background.push(request);
        } else {
            let queue = &mut self.clusters[usize::from(request.cluster)].by_priority;
            queue.push(request);
            queue.sort_by_key(|request| request.urgency);
        }
        self.settle();
    }

    pub fn remove(&mut self, id: u32) {
        self.global.retain(|&other| other != id);
        self.background.retain(|other| other.id != id);
        for cluster in &mut self.clusters {
            cluster.token.take_if(|owner| *owner == id);
            cluster.fifo.retain(|other| other.id != id);
            cluster.by_priority.retain(|other| other.id != id);
        }
        self.settle();
    }

    pub fn exhaust_holder(&mut self) {
        let holder = self.holder();
        for cluster in &mut self.clusters {
            cluster.fifo.retain(|other| Some(other.id) != holder);
        }
        self.settle();
    }

    /// The members of every queue, with `None` between queues.
    pub fn layout(&self) -> Vec<Option<u32>> {
        let local = self.clusters.iter().flat_map(|c| [&c.fifo, &c.by_priority]);
        let queues = local.chain([&self.background]);
        let ids = queues.flat_map(|queue| queue.iter().map(|r| Some(r.id)).chain([None]));
        ids.chain(self.global.iter().copied().map(Some)).collect()
    }

    fn settle(&mut self) {
        for cluster in &mut self.clusters {
            while let Some(&top) = cluster.by_priority.first() {
                if cluster.fifo.len() >= top.fifo_length.into() {
                    break;
                }
                cluster.fifo.push(cluster.by_priority.remove(0));
            }
            if let (None, Some(head)) = (cluster.token, cluster.fifo.first()) {
                cluster.token = Some(head.id);
                self.global.push(head.id);
            }
        }
        if self.global.is_empty() && !self.background.is_empty() {
            let head = self.background.remove(0);
            self.clusters[usize::from(head.cluster)].token = Some(head.id);
            self.global.push(head.id);
        }
    }
}
