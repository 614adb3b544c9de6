//! The results and their verdicts. Serialised, they are the JSON.

mod plot;
mod table;

use serde::{Deserialize, Serialize};

use crate::measure::clock_counts_instructions;

#[derive(Serialize, Deserialize)]
pub struct Report {
    /// The unit of every row that does not name its own.
    pub unit: String,
    /// The kernel's release, and what runs it.
    pub machine: String,
    /// The machine of the rows' `wall_ns`.
    #[serde(default)]
    wall_machine: Option<String>,
    pub groups: Vec<Group>,
}

#[derive(Serialize, Deserialize)]
pub struct Group {
    pub name: String,
    pub title: String,
    pub rows: Vec<Row>,
    /// Why there are no rows.
    pub failure: Option<String>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Row {
    pub name: String,
    pub cost: f64,
    unit: Option<String>,
    wall_ns: Option<f64>,
    /// The row that `ratio` compares this one with.
    peer: Option<String>,
    ratio: Option<f64>,
    max_ratio: Option<f64>,
    max_cost: Option<f64>,
    met: Option<bool>,
    point: Option<Point>,
}

/// Where a row's cost goes in the plot.
#[derive(Clone, Serialize, Deserialize)]
struct Point {
    chart: String,
    line: String,
    x: usize,
}

impl Row {
    pub fn new(name: impl Into<String>, cost: f64) -> Self {
        Self {
            name: name.into(),
            cost,
            ..Self::default()
        }
    }

    pub fn unit(mut self, unit: &str) -> Self {
        self.unit = Some(unit.into());
        self
    }

    pub fn beside(mut self, peer: &Self) -> Self {
        self.peer = Some(peer.name.clone());
        self.ratio = Some(self.cost / peer.cost);
        self
    }

    /// A target for the ratio, or for the cost if there is no peer.
    pub fn at_most(mut self, target: f64) -> Self {
        match self.peer {
            Some(_) => self.max_ratio = Some(target),
            None => self.max_cost = Some(target),
        }
        self.judged()
    }

    /// A target that only the exact clock can judge.
    pub fn instructions_at_most(mut self, target: f64) -> Self {
        self.max_cost = clock_counts_instructions().then_some(target);
        self.judged()
    }

    pub fn plotted(mut self, chart: &str, line: &str, x: usize) -> Self {
        let (chart, line) = (chart.into(), line.into());
        self.point = Some(Point { chart, line, x });
        self
    }

    fn judged(mut self) -> Self {
        self.met = self.share_of_target().map(|share| share <= 1.0);
        self
    }

    /// Of the tighter target, if there are two. A ratio that is not a number misses.
    fn share_of_target(&self) -> Option<f64> {
        let of_ratio = self.max_ratio.map(|most| match self.ratio {
            Some(ratio) if ratio.is_finite() => ratio / most,
            _ => f64::INFINITY,
        });
        let of_cost = self.max_cost.map(|most| self.cost.round() / most);
        of_ratio.into_iter().chain(of_cost).reduce(f64::max)
    }
}

impl Report {
    pub fn new(instructions: bool, machine: String) -> Self {
        Self {
            unit: if instructions { "instructions" } else { "ns" }.into(),
            machine,
            wall_machine: None,
            groups: Vec::new(),
        }
    }

    fn rows(&self) -> impl Iterator<Item = &Row> {
        self.groups.iter().flat_map(|group| &group.rows)
    }

    pub fn row(&self, name: &str) -> Option<&Row> {
        self.rows().find(|row| row.name == name)
    }

    pub fn missed(&self) -> usize {
        self.rows().filter(|row| row.met == Some(false)).count()
    }

    pub fn is_complete(&self) -> bool {
        self.groups.iter().all(|group| group.failure.is_none())
    }

    /// Puts the costs of `wall`, a run on an ordinary clock, beside those of the same rows here.
    pub fn add_wall_times(&mut self, wall: &Self) {
        self.wall_machine = Some(wall.machine.clone());
        for group in &mut self.groups {
            let same = wall.groups.iter().filter(|other| other.name == group.name);
            let timed = same.flat_map(|other| &other.rows);
            for row in group.rows.iter_mut().filter(|row| row.unit.is_none()) {
                let other = timed.clone().find(|other| other.name == row.name);
                row.wall_ns = other.map(|other| other.cost);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn report(instructions: bool, groups: [(&str, Vec<Row>); 2]) -> Report {
        let mut report = Report::new(instructions, "a machine".into());
        report.groups.extend(groups.map(|(name, rows)| Group {
            name: name.into(),
            title: name.to_uppercase(),
            failure: rows.is_empty().then(|| "no driver".into()),
            rows,
        }));
        serde_json::from_value(serde_json::to_value(report).unwrap()).unwrap()
    }

    fn judged() -> Report {
        let peer = Row::new("peer", 2000.0).plotted("Growth", "peer", 1);
        let rows = vec![
            Row::new("cheap", 800.0).beside(&peer).at_most(0.4),
            Row::new("dear", 801.0).beside(&peer).at_most(0.4),
            Row::new("memory", 513.0).unit("B").at_most(512.0),
            Row::new("void", 0.0).beside(&Row::default()).at_most(2.0),
            peer,
        ];
        report(true, [("locks", rows), ("driver", Vec::new())])
    }

    #[test]
    fn verdicts_and_failures_reach_both_tables() {
        let report = judged();
        for table in [report.text(), report.markdown()] {
            let missed = table.lines().filter(|line| line.contains("MISSED"));
            let names = missed.filter_map(|line| line.split([' ', '|']).find(|s| !s.is_empty()));
            assert!(names.eq(["dear", "memory", "void"]), "{table}");
            assert!(table.contains("2,000") && table.contains("Not measured: no driver"));
            assert!(table.contains("1 of 4 targets are met"), "{table}");
        }
        assert!(!report.is_complete());
    }

    #[test]
    fn wall_times_go_to_the_row_of_the_same_group() {
        let cheap = |cost| vec![Row::new("cheap", cost), Row::new("memory", cost)];
        let mut exact = judged();
        exact.add_wall_times(&report(false, [("x", cheap(1.0)), ("locks", cheap(7.0))]));
        let times = exact.rows().filter_map(|row| row.wall_ns);
        assert!(times.eq([7.0]));
    }

    #[test]
    fn the_plot_has_each_target_and_chart() {
        let svg = judged().svg().unwrap();
        for text in ["cheap", "dear", "memory", "void", "Growth"] {
            assert!(svg.contains(text), "no {text}");
        }
    }
}
