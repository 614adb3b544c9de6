//! The results as tables, for a terminal and in Markdown.

use std::iter;

use super::{Group, Report, Row};

/// A row's cells. The columns from the second to the fourth are figures.
type Cells = [String; 7];

/// A whole number, with commas between its thousands.
pub(super) fn whole(value: f64) -> String {
    let mut text = format!("{:.0}", value.round() + 0.0);
    let mut place = text.len();
    while place > 3 + usize::from(text.starts_with('-')) {
        place -= 3;
        text.insert(place, ',');
    }
    text
}

fn ratio(value: f64) -> String {
    match value {
        ..0.1 => format!("{value:.4}"),
        0.95..1.05 => format!("{value:.3}"),
        _ => format!("{value:.2}"),
    }
}

impl Row {
    fn cells(&self) -> Cells {
        let amount = |value| match &self.unit {
            Some(unit) => format!("{} {unit}", whole(value)),
            None => whole(value),
        };
        let max_ratio = self.max_ratio.map(|most| format!("{most}x"));
        let targets = max_ratio.into_iter().chain(self.max_cost.map(amount));
        let verdict = |met| if met { "met" } else { "MISSED" };
        [
            self.name.clone(),
            amount(self.cost),
            self.wall_ns.map(whole).unwrap_or_default(),
            self.ratio.map(ratio).unwrap_or_default(),
            targets.collect::<Vec<_>>().join(", "),
            self.met.map_or("", verdict).into(),
            self.peer.clone().unwrap_or_default(),
        ]
    }
}

impl Report {
    pub fn text(&self) -> String {
        self.with_tables(
            |title| format!("{title}\n{}\n", "=".repeat(title.len())),
            |lines, columns| {
                let width = |at: usize| lines.iter().map(|cells| cells[at].len()).max();
                let line = |cells: &Cells| {
                    let cell = |&at: &usize| match (at, width(at).unwrap_or(0)) {
                        (1..=3, width) => format!("{:>width$}  ", cells[at]),
                        (_, width) => format!("{:width$}  ", cells[at]),
                    };
                    let line: String = columns.iter().map(cell).collect();
                    format!("{}\n", line.trim_end())
                };
                lines.iter().map(line).collect()
            },
        )
    }

    pub fn markdown(&self) -> String {
        let rule = ["---", "--:", "--:", "--:", "---", "---", "---"].map(String::from);
        self.with_tables(
            |title| format!("### {title}\n\n"),
            |lines, columns| {
                let line = |cells: &Cells| {
                    let cells: Vec<_> = columns.iter().map(|&at| cells[at].as_str()).collect();
                    format!("| {} |\n", cells.join(" | "))
                };
                let all = lines[..1].iter().chain([&rule]).chain(&lines[1..]);
                all.map(line).collect()
            },
        )
    }

    /// `table` is given a heading line and the rows, and the columns that are not empty.
    fn with_tables(
        &self,
        title: impl Fn(&str) -> String,
        table: impl Fn(&[Cells], &[usize]) -> String,
    ) -> String {
        let section = |group: &Group| {
            let body = match &group.failure {
                Some(cause) => format!("Not measured: {cause}\n"),
                None => {
                    let rows = group.rows.iter().map(Row::cells);
                    let lines: Vec<_> = iter::once(self.heading(group)).chain(rows).collect();
                    let used = |&at: &usize| lines[1..].iter().any(|cells| !cells[at].is_empty());
                    table(&lines, &(0..7).filter(used).collect::<Vec<_>>())
                }
            };
            title(&group.title) + &body + "\n"
        };
        self.groups.iter().map(section).collect::<String>() + &self.summary()
    }

    fn heading(&self, group: &Group) -> Cells {
        let own_units = group.rows.iter().all(|row| row.unit.is_some());
        let cost = if own_units { "amount" } else { &self.unit };
        ["", cost, "wall ns", "ratio", "at most", "verdict", "beside"].map(String::from)
    }

    fn summary(&self) -> String {
        let mut text = format!("Costs are in {}, on {}.\n", self.unit, self.machine);
        if let Some(machine) = &self.wall_machine {
            text += &format!("Wall times are from another run, on {machine}.\n");
        }
        let targets = self.rows().filter(|row| row.met.is_some()).count();
        let met = targets - self.missed();
        text + &format!("{met} of {targets} targets are met.\n")
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn thousands_get_commas() {
        let shown = [-0.2, 999.6, -123.0, -1234.0, 1_234_567.0].map(super::whole);
        assert_eq!(shown, ["0", "1,000", "-123", "-1,234", "1,234,567"]);
    }
}
