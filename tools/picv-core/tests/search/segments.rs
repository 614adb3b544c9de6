//! Restricted segment boosting, for every state of four threads.

use picv_core::segments::{select, Ready};

const THREADS: u32 = 4;

/// The slides' definition, by sorting.
fn defined(threads: &[Option<Ready>], cpus: usize) -> Vec<usize> {
    let indexed = threads.iter().enumerate();
    let mut ready: Vec<_> = indexed.filter_map(|(i, &t)| Some((i, t?))).collect();
    ready.sort_by_key(|(_, thread)| thread.start);
    let Some(first) = ready.iter().position(|(_, thread)| thread.holder) else {
        return Vec::new();
    };
    let (index, holder) = ready[first];
    let co_boosted = (ready[..first].iter())
        .filter(|(_, thread)| thread.urgency < holder.urgency)
        .map(|&(index, _)| index);
    [index].into_iter().chain(co_boosted).take(cpus).collect()
}

#[test]
fn one_holder_is_boosted_with_its_co_boosting_set() {
    let mut states = vec![None];
    for start in 0..u64::from(THREADS) {
        for urgency in 0..3 {
            states.extend([false, true].map(|holder| {
                Some(Ready {
                    start,
                    urgency,
                    holder,
                })
            }));
        }
    }
    for code in 0..states.len().pow(THREADS) {
        let state = |thread| states[code / states.len().pow(thread) % states.len()];
        let threads: Vec<_> = (0..THREADS).map(state).collect();
        for cpus in 1..=THREADS as usize {
            let mut boosted = Vec::new();
            select(&threads, cpus, |index| boosted.push(index));
            assert_eq!(boosted, defined(&threads, cpus), "{threads:?} on {cpus}");
            let holders = boosted.iter().filter(|&&i| threads[i].unwrap().holder);
            assert!(holders.count() <= 1);
        }
    }
}
