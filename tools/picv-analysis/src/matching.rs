//! Maximum-weight bipartite matching, by shortest augmenting paths.
//!
//! A task uses few of the resources, so this works on lists of edges. The
//! libraries' versions fill a matrix, which is too slow for 99 priorities of a
//! thousand tasks and a hundred locks.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::effort::Effort;
use crate::outcome::Bounded;

/// An edge from a row.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Edge {
    pub(crate) column: usize,
    pub(crate) weight: u64,
}

/// A row and the position of one of its edges. One past the last is "unmatched".
type Choice = (usize, usize);

/// The heaviest set of edges that share no row and no column.
pub(crate) fn heaviest(
    rows: &[Vec<Edge>],
    columns: usize,
    effort: &mut Effort,
) -> Bounded<Vec<Choice>> {
    // Each row has a column of its own, of weight 0, so that every row can be matched.
    let edge = |(row, position): Choice| {
        rows[row].get(position).copied().unwrap_or(Edge {
            column: columns + row,
            weight: 0,
        })
    };
    let mut owner: Vec<Option<Choice>> = vec![None; columns + rows.len()];
    let mut price = vec![0i128; owner.len()];
    let mut reached_by: Vec<Option<Choice>> = owner.clone();
    let mut column_of = vec![0; rows.len()];

    for new_row in 0..rows.len() {
        let cost = |choice| price[edge(choice).column] - i128::from(edge(choice).weight);
        let mut frontier = BinaryHeap::new();
        let mut settled = Vec::new();
        let (mut row, mut base) = (new_row, 0);
        let (free, length) = loop {
            effort.spend(4 * rows[row].len())?;
            frontier.extend(
                (0..=rows[row].len()).map(|at| Reverse((base + cost((row, at)), (row, at)))),
            );
            let mut nearest = std::iter::from_fn(|| frontier.pop());
            let Reverse((distance, choice)) = nearest
                .find(|Reverse((_, choice))| reached_by[edge(*choice).column].is_none())
                .expect("the new row's own column is free");
            let column = edge(choice).column;
            reached_by[column] = Some(choice);
            settled.push((column, distance));
            match owner[column] {
                Some(held) => (row, base) = (held.0, distance - cost(held)),
                None => break (column, distance),
            }
        };

        let mut column = free;
        while let Some(choice @ (row, _)) = reached_by[column] {
            owner[column] = Some(choice);
            column = std::mem::replace(&mut column_of[row], column);
            if row == new_row {
                break;
            }
        }
        for (column, distance) in settled {
            price[column] += length - distance;
            reached_by[column] = None;
        }
    }
    Ok(owner[..columns].iter().flatten().copied().collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn brute_force(rows: &[Vec<Edge>], taken: u32) -> u64 {
        let Some((row, rest)) = rows.split_first() else {
            return 0;
        };
        let free = row.iter().filter(|edge| taken >> edge.column & 1 == 0);
        let with = free.map(|edge| edge.weight + brute_force(rest, taken | 1 << edge.column));
        with.fold(brute_force(rest, taken), u64::max)
    }

    #[test]
    fn agrees_with_brute_force() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let columns = rng.usize(1..7);
            let mut rows = vec![Vec::new(); rng.usize(1..7)];
            for _ in 0..rng.usize(0..20) {
                let edge = Edge {
                    column: rng.usize(..columns),
                    weight: rng.u64(0..30),
                };
                let row = rng.usize(..rows.len());
                rows[row].push(edge);
            }
            let chosen = heaviest(&rows, columns, &mut Effort::new()).unwrap();
            let weight: u64 = chosen.iter().map(|&(row, at)| rows[row][at].weight).sum();
            assert_eq!(weight, brute_force(&rows, 0), "{rows:?}");
        }
    }
}
