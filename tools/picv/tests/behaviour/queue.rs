use picv::{Error, Lending, Queue, Wait};

use crate::support::{leak, Actor, BRIEFLY};

#[test]
fn highest_priority_first_then_oldest() {
    let queue = Queue::new(5, Lending::Off).unwrap();
    let (producer, consumer) = (queue.producer().unwrap(), queue.consumer().unwrap());
    for (item, priority) in [('c', 1), ('a', 7), ('d', 1), ('b', 7), ('e', 1)] {
        producer.push(item, priority).unwrap();
    }
    assert_eq!(
        [(); 5].map(|()| consumer.pop().unwrap()),
        ['a', 'b', 'c', 'd', 'e']
    );
}

#[test]
fn full_and_empty_refuse_or_time_out() {
    assert_eq!(
        Queue::<u8>::new(0, Lending::Off).unwrap_err(),
        Error::ZeroCapacity
    );
    let queue = Queue::new(1, Lending::Off).unwrap();
    let (producer, consumer) = (queue.producer().unwrap(), queue.consumer().unwrap());
    assert_eq!(consumer.pop_timeout(Wait::Never), Err(Error::WouldBlock));
    assert_eq!(consumer.pop_timeout(BRIEFLY), Err(Error::TimedOut));
    producer.push(1, 0).unwrap();
    let refused = producer.push_timeout(2, 0, BRIEFLY).unwrap_err();
    assert_eq!((refused.item, refused.error), (2, Error::TimedOut));
}

#[test]
fn every_item_arrives_through_a_small_queue() {
    let queue = leak(Queue::new(2, Lending::Off).unwrap());
    let (pusher, popper) = (Actor::new(), Actor::new());
    let popped = popper.start(|| {
        let consumer = queue.consumer().unwrap();
        std::iter::from_fn(|| consumer.pop().ok()).collect::<Vec<_>>()
    });
    pusher.run(|| {
        let producer = queue.producer().unwrap();
        (0..300).for_each(|item| producer.push(item, 0).unwrap());
        queue.close();
    });
    assert_eq!(popped.finish(), Vec::from_iter(0..300));
}

#[test]
fn closing_releases_both_ends() {
    let [empty, full] = [(); 2].map(|()| leak(Queue::new(1, Lending::Off).unwrap()));
    full.producer().unwrap().push(1, 0).unwrap();
    let (pusher, popper) = (Actor::new(), Actor::new());
    let pop = popper.block(|| empty.consumer().unwrap().pop());
    let push = pusher.block(|| full.producer().unwrap().push(2, 0).map_err(Error::from));
    empty.close();
    full.close();
    assert_eq!(
        (pop.finish(), push.finish()),
        (Err(Error::Closed), Err(Error::Closed))
    );
    assert_eq!(full.consumer().unwrap().pop(), Ok(1));
}
