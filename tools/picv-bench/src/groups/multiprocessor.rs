//! Uncontended OMIP, VXR and FMLP+ mutexes.

use std::mem::MaybeUninit;

use anyhow::Result;
use picv::{Domain, FmlpMutex, OmipMutex, SharedFmlpMutex, SharedOmipMutex, VxrMutex};
use picv_c::multiprocessor::{self as c, picv_queueing_t};

use super::libpicv::{linked_pair, Library};
use super::mutexes::pair;
use super::Group;
use crate::glibc;
use crate::measure::{own_cluster, own_cpu, per_call, HIGH};
use crate::report::{Report, Row};

pub const GROUP: Group = Group {
    name: "multiprocessor",
    title: "OMIP, VXR and FMLP+ pairs, uncontended",
    measure,
};

/// The targets, in instructions.
const MIGRATORY: f64 = 100.0;
const FMLP: f64 = 150.0;
const BOOST: u32 = HIGH as u32 + 1;

fn measure(_: Option<&Report>) -> Result<Vec<Row>> {
    let inheriting = glibc::Mutex::new(libc::PTHREAD_PRIO_INHERIT, 1);
    let peer = Row::new(
        "glibc PRIO_INHERIT",
        per_call(2000, || inheriting.holding(|| ())),
    );
    let row = |name: &str, cost, most| {
        Row::new(name, cost)
            .beside(&peer)
            .instructions_at_most(most)
    };

    let clusters = own_cluster()?;
    let domain = Domain::new(&clusters, BOOST)?;
    let (mut omip, mut fmlp) = (MaybeUninit::uninit(), MaybeUninit::uninit());
    // SAFETY: the places outlive every use of the mutexes.
    let (omip, fmlp) = unsafe {
        (
            SharedOmipMutex::init(omip.as_mut_ptr(), &clusters, ())?,
            SharedFmlpMutex::init(fmlp.as_mut_ptr(), &domain, ())?,
        )
    };
    let mut rows = vec![
        peer.clone(),
        row(
            "OmipMutex",
            pair(&OmipMutex::new(&clusters, ())?)?,
            MIGRATORY,
        ),
        row("VxrMutex", pair(&VxrMutex::new(&clusters, ())?)?, MIGRATORY),
        row("SharedOmipMutex", pair(omip)?, MIGRATORY),
    ];
    for library in Library::both()? {
        let name = format!("OmipMutex from C, {}", library.name);
        rows.push(row(&name, omip_from_c(&library)?, MIGRATORY));
    }
    let member = domain.join()?;
    rows.push(row("FmlpMutex", pair(&FmlpMutex::new(&domain, ())?)?, FMLP));
    rows.push(row("SharedFmlpMutex", pair(fmlp)?, FMLP));
    drop(member);
    rows.push(row("FmlpMutex from C, libpicv.a", fmlp_from_c()?, FMLP));
    omip.detach();
    fmlp.detach();
    Ok(rows)
}

fn omip_from_c(library: &Library) -> Result<f64> {
    let cpus = 1 << own_cpu();
    let queueing = picv_queueing_t {
        clusters: &cpus,
        count: 1,
        users: std::ptr::null(),
        spin_ns: 0,
    };
    // SAFETY: every pointer is valid.
    library.pair_of(|mutex| unsafe { c::picv_mutex_init_omip(mutex, &queueing, 0) })
}

fn fmlp_from_c() -> Result<f64> {
    let mut place = MaybeUninit::uninit();
    let domain = place.as_mut_ptr();
    // SAFETY: every pointer is valid, and the domain is initialised first and left last.
    let cost = linked_pair(|mutex| unsafe {
        c::picv_domain_init(domain, &(1 << own_cpu()), 1, BOOST as i32)
            | c::picv_domain_join(domain)
            | c::picv_mutex_init_fmlp(mutex, domain, 0)
    });
    c::picv_domain_leave();
    cost
}
