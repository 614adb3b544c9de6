//! One task's response-time distribution, as SVG: a curve for each run.

use std::fmt::{self, Write};

use picv_scenario::record::Distribution;

use super::text::{Escaped, Time};
use super::Run;

const WIDTH: f64 = 360.0;
const HEIGHT: f64 = 200.0;
const LEFT: f64 = 40.0;
const RIGHT: f64 = 346.0;
const TOP: f64 = 32.0;
const BOTTOM: f64 = 176.0;
/// A limit further than this many times the worst response would squash the curves.
const FURTHEST_LIMIT: u64 = 4;
/// The colours that the style sheet has for runs.
pub(super) const RUN_COLOURS: usize = 8;

/// A bound or the deadline.
struct Limit {
    name: &'static str,
    ns: u64,
    class: String,
}

pub(super) fn write(out: &mut String, runs: &[Run], task: usize, name: &str) -> fmt::Result {
    let curves = runs.iter().enumerate();
    let curves: Vec<_> = curves
        .filter_map(|(index, run)| Some((index, &run.record.tasks.get(task)?.response_ns)))
        .collect();
    let worst_ns = curves.iter().fold(1, |ns, (_, curve)| curve.max.max(ns));
    let (near, far): (Vec<_>, Vec<_>) = limits(runs, task)
        .into_iter()
        .partition(|limit| limit.ns / FURTHEST_LIMIT <= worst_ns);
    let end_ns = near.iter().fold(worst_ns, |ns, limit| ns.max(limit.ns)) as f64 * 1.04;
    let x = |ns: f64| LEFT + (RIGHT - LEFT) * ns / end_ns;

    let name = Escaped(name);
    write!(out, "<figure><figcaption>{name}")?;
    for limit in far {
        write!(out, " <small>{} {}</small>", limit.name, Time(limit.ns))?;
    }
    write!(
        out,
        "</figcaption><svg viewBox='0 0 {WIDTH} {HEIGHT}' role='img' \
         aria-label='Share of the jobs of {name} that finish within a time'>"
    )?;
    write_grid(out, end_ns, x)?;
    for (row, Limit { name, ns, class }) in near.iter().enumerate() {
        let (at, top) = (x(*ns as f64), TOP - 22.0 + 12.0 * (row % 2) as f64);
        let (anchor, beside) = if at < WIDTH / 2.0 {
            ("start", at + 4.0)
        } else {
            ("end", at - 4.0)
        };
        write!(
            out,
            "<g class='limit {class}'><path d='M{at:.1} {}V{BOTTOM}'/>\
             <text x='{beside:.1}' y='{}' text-anchor='{anchor}'>{name} {}</text></g>",
            top - 6.0,
            top + 3.0,
            Time(*ns)
        )?;
    }
    for (index, curve) in curves.iter().filter(|(_, curve)| curve.count > 0) {
        write!(out, "<path class='curve run{}' d='", index % RUN_COLOURS)?;
        write_steps(out, curve, x)?;
        write!(
            out,
            "'><title>{}</title></path>",
            Escaped(runs[*index].label)
        )?;
    }
    out.write_str("</svg></figure>")
}

fn limits(runs: &[Run], task: usize) -> Vec<Limit> {
    let bounds = runs.iter().enumerate().filter_map(|(index, run)| {
        Some(Limit {
            name: "bound",
            ns: run.bound_ns(task)?,
            class: format!("run{}", index % RUN_COLOURS),
        })
    });
    let deadline = runs.iter().find_map(|run| run.deadline_ns(task));
    let deadline = deadline.map(|ns| Limit {
        name: "deadline",
        ns,
        class: "deadline".to_owned(),
    });
    let mut limits: Vec<_> = bounds.chain(deadline).collect();
    limits.sort_by_key(|limit| limit.ns);
    limits.dedup_by_key(|limit| (limit.name, limit.ns));
    limits
}

fn y(share: f64) -> f64 {
    BOTTOM - (BOTTOM - TOP) * share
}

fn write_grid(out: &mut String, end_ns: f64, x: impl Fn(f64) -> f64) -> fmt::Result {
    for percent in [0_u8, 50, 100] {
        let at = y(f64::from(percent) / 100.0);
        write!(
            out,
            "<path class='grid' d='M{LEFT} {at}H{RIGHT}'/>\
             <text x='{}' y='{}' text-anchor='end'>{percent}%</text>",
            LEFT - 5.0,
            at + 3.0
        )?;
    }
    let decade = 10_f64.powf((end_ns / 6.0).log10().floor()).max(1.0);
    let steps = [1.0, 2.0, 5.0].into_iter().map(|factor| factor * decade);
    let step = steps.into_iter().find(|step| end_ns / step <= 6.0);
    let step = step.unwrap_or(10.0 * decade);
    let units = [(1e9, "s"), (1e6, "ms"), (1e3, "µs")];
    let unit = units.into_iter().find(|&(size, _)| step >= size);
    let (size, unit) = unit.unwrap_or((1.0, "ns"));
    for tick in 0..=(end_ns / step) as u32 {
        let ns = f64::from(tick) * step;
        write!(
            out,
            "<path class='grid' d='M{at:.1} {TOP}V{BOTTOM}'/>\
             <text x='{at:.1}' y='{}' text-anchor='middle'>{:.0} {unit}</text>",
            BOTTOM + 15.0,
            ns / size,
            at = x(ns)
        )?;
    }
    Ok(())
}

fn write_steps(out: &mut String, curve: &Distribution, x: impl Fn(f64) -> f64) -> fmt::Result {
    let mut points = Vec::new();
    let mut jobs = 0.0;
    for &(limit_ns, count) in &curve.buckets {
        jobs += count as f64;
        points.push((limit_ns, jobs / curve.count as f64));
    }
    if points.is_empty() {
        // A record may have been stored without its buckets.
        let times = [curve.p50, curve.p90, curve.p99, curve.max];
        points.extend(times.into_iter().zip([0.5, 0.9, 0.99, 1.0]));
    }
    write!(out, "M{:.1} {BOTTOM}", x(curve.min as f64))?;
    for (ns, share) in points {
        write!(out, "H{:.1}V{:.1}", x(ns as f64), y(share))?;
    }
    Ok(())
}
