//! Every way to give three sets of four CPUs as clusters.

use picv_core::clusters::{Clusters, Invalid, MAX_CPUS};

#[test]
fn only_a_partition_is_accepted() {
    // Two CPUs at each end of the mask.
    let sets = || (0..16_u64).map(|bits| bits.rotate_right(2));
    let triples = sets().flat_map(|a| sets().flat_map(move |b| sets().map(move |c| [a, b, c])));
    for triple in triples {
        let mut clusters = Clusters::default();
        let mut accepted: Vec<u64> = Vec::new();
        for cpus in triple {
            let expected = match cpus {
                0 => Err(Invalid::Empty),
                _ if accepted.iter().any(|other| other & cpus != 0) => Err(Invalid::Overlapping),
                _ => Ok(()),
            };
            assert_eq!(clusters.add(cpus), expected);
            accepted.extend(expected.ok().map(|()| cpus));
        }
        for (cluster, &cpus) in (0..).zip(&accepted) {
            assert_eq!(clusters.cpus(cluster), cpus);
            assert_eq!(clusters.size(cluster), cpus.count_ones() as usize);
        }
        for cpus in sets() {
            let within = accepted
                .iter()
                .position(|all| cpus != 0 && cpus & !all == 0);
            assert_eq!(clusters.containing(cpus).map(usize::from), within);
        }
    }
}

#[test]
fn every_cpu_can_be_a_cluster() {
    let mut clusters = Clusters::default();
    (0..MAX_CPUS).for_each(|cpu| clusters.add(1 << cpu).unwrap());
    assert_eq!(clusters.containing(1 << 63), Some(63));
    assert_eq!(clusters.add(1), Err(Invalid::Overlapping));
}
