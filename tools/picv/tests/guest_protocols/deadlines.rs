//! Floors and preemption levels: their effect, their getters and setters, and who is refused.

use std::time::Duration;

use picv::{preemption_level, set_preemption_level, Error, FloorMutex, SrpMutex};

use crate::common::{deadline_actor, drop_privileges, ms, DEADLINE};
use crate::support::{Actor, BRIEFLY};

/// What locking gives under each protocol.
fn try_both(limit: Duration) -> [Option<Error>; 2] {
    let (floor, srp) = (FloorMutex::new(limit, ()), SrpMutex::new(limit, ()));
    [
        floor.unwrap().lock().err().map(Error::from),
        srp.unwrap().lock().err().map(Error::from),
    ]
}

#[test]
fn floors_and_levels_can_be_read_and_set() {
    let (floor, srp) = (FloorMutex::new(ms(3), ()), SrpMutex::new(ms(4), ()));
    let (floor, srp) = (floor.unwrap(), srp.unwrap());
    assert_eq!((floor.set_floor(ms(5)), floor.floor()), (Ok(ms(3)), ms(5)));
    assert_eq!(srp.set_preemption_level(ms(6)), Ok(ms(4)));
    for bad in [Duration::ZERO, Duration::MAX] {
        assert_eq!(srp.set_preemption_level(bad), Err(Error::TimeOutOfRange));
        assert_eq!(FloorMutex::new(bad, ()).err(), Some(Error::TimeOutOfRange));
    }
    assert_eq!(srp.preemption_level(), ms(6));
    let levels = deadline_actor(DEADLINE).run(|| {
        [None, Some(ms(7)), None].map(|level| set_preemption_level(level).and(preemption_level()))
    });
    assert_eq!(levels, [DEADLINE, ms(7), DEADLINE].map(Ok));
}

#[test]
fn only_a_deadline_thread_no_more_urgent_than_the_lock_may_take_it() {
    let refused = Actor::at(10).run(|| (try_both(ms(10)), preemption_level()));
    let why = Error::NotDeadlineThread;
    assert_eq!(refused, ([Some(why); 2], Err(why)));

    let actor = deadline_actor(DEADLINE);
    let too_urgent = [Error::DeadlineBelowFloor, Error::LevelAboveCeiling].map(Some);
    assert_eq!(actor.run(|| try_both(ms(41))), too_urgent);
    assert_eq!(actor.run(|| try_both(DEADLINE)), [None; 2]);
    actor.run(|| set_preemption_level(Some(ms(20))).unwrap());
    assert_eq!(actor.run(|| try_both(ms(30))), [None, too_urgent[1]]);
}

#[test]
fn an_unprivileged_thread_gets_nothing_more_urgent_than_its_own_deadline() {
    let actor = deadline_actor(DEADLINE);
    actor.run(drop_privileges_with_the_device_open);
    let refused = Error::UrgencyNotAllowed;
    assert_eq!(actor.run(|| try_both(ms(39))), [Some(refused); 2]);
    assert_eq!(actor.run(|| try_both(DEADLINE)), [None; 2]);
    let set = actor.run(|| [39, 41].map(|level| set_preemption_level(Some(ms(level)))));
    assert_eq!(set, [Err(refused), Ok(())]);
}

fn drop_privileges_with_the_device_open() {
    picv::info().unwrap();
    drop_privileges();
}

#[test]
fn a_thread_holds_32_floors_and_is_refused_the_next() {
    deadline_actor(DEADLINE).run(|| {
        let locks: Vec<_> = (0..33)
            .map(|_| FloorMutex::new(ms(10), ()).unwrap())
            .collect();
        let mut held: Vec<_> = locks[..32]
            .iter()
            .map(|lock| lock.lock().unwrap())
            .collect();
        assert_eq!(locks[32].lock().unwrap_err().error(), Error::TooManyHeld);
        drop(held.remove(5));
        assert!(locks[32].lock_timeout(BRIEFLY).is_ok());
    });
}
