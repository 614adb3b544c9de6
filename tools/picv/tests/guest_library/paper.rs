//! Figures 3 and 7 of Cucinotta, Abeni, Lelli and Lipari's paper on PI-CV.

use picv::raw::{RawLock, RawMutex};
use picv::Cause;

use crate::support::{leak, Actor, Tickets};

fn source_of(actor: &Actor) -> (Cause, Option<i32>) {
    let priority = picv::priority(actor.tid).unwrap();
    assert_eq!(priority.effective as i32, actor.priority());
    (priority.cause, priority.from)
}

#[test]
fn figure_7_a_loan_passes_on_through_a_mutex() {
    let (items, mutex) = (Tickets::new(), leak(RawMutex::new()));
    let [holder, producer, consumer] = [10, 20, 40].map(Actor::at);
    let priorities = || [holder.priority(), producer.priority()];
    let _helper = items.given.add_helper(producer.tid).unwrap();

    holder.run(|| mutex.lock().unwrap());
    let consumed = consumer.block(|| items.take());
    assert_eq!(priorities(), [10, 40]);
    let locked = producer.block(|| mutex.lock().unwrap());
    assert_eq!(priorities(), [40, 40]);
    assert_eq!(source_of(&producer), (Cause::Loan, Some(consumer.tid)));
    assert_eq!(source_of(&holder), (Cause::Mutex, Some(producer.tid)));

    holder.run(|| mutex.unlock().unwrap());
    locked.finish();
    assert_eq!(priorities(), [10, 40]);
    producer.run(|| (mutex.unlock().unwrap(), items.give_under_lock()));
    consumed.finish();
    assert_eq!(priorities(), [10, 20]);
    assert_eq!(source_of(&producer), (Cause::Own, None));
}

/// B and C wait for A, D and E for C, and F on a condition that D and G both help.
#[test]
fn figure_3_loans_cross_a_graph_with_two_helpers() {
    let [from_a, from_c, from_d_or_g] = [(); 3].map(|()| Tickets::new());
    let [of_a, of_c] = [(); 2].map(|()| leak(RawMutex::new()));
    let actors = [10, 20, 15, 25, 40, 60, 5].map(Actor::at);
    let [a, b, c, d, e, f, g] = &actors;
    let priorities = || actors.each_ref().map(Actor::priority);
    let _helpers = [(from_a, a), (from_c, c), (from_d_or_g, d), (from_d_or_g, g)]
        .map(|(tickets, helper)| tickets.given.add_helper(helper.tid).unwrap());
    a.run(|| of_a.lock().unwrap());
    c.run(|| of_c.lock().unwrap());

    let b_waits = b.block(|| from_a.take());
    let c_waits = c.block(|| (of_a.lock().unwrap(), of_a.unlock().unwrap()));
    let d_waits = d.block(|| (of_c.lock().unwrap(), of_c.unlock().unwrap()));
    assert_eq!(priorities(), [25, 20, 25, 25, 40, 60, 5]);
    let e_waits = e.block(|| from_c.take());
    assert_eq!(priorities(), [40, 20, 40, 25, 40, 60, 5]);
    let f_waits = f.block(|| from_d_or_g.take());
    assert_eq!(priorities(), [60, 20, 60, 60, 40, 60, 60]);

    g.run(|| from_d_or_g.give());
    f_waits.finish();
    assert_eq!(priorities(), [40, 20, 40, 25, 40, 60, 5]);
    a.run(|| of_a.unlock().unwrap());
    c_waits.finish();
    assert_eq!(priorities(), [20, 20, 40, 25, 40, 60, 5]);
    c.run(|| (from_c.give(), of_c.unlock().unwrap()));
    a.run(|| from_a.give());
    let _ = (b_waits.finish(), d_waits.finish(), e_waits.finish());
    assert_eq!(priorities(), [10, 20, 15, 25, 40, 60, 5]);
}
