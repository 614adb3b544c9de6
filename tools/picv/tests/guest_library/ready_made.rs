//! Lending through the queue and the channel.

use picv::{channel, Lending, Queue};

use crate::support::{leak, priority_of, set_priority, Actor, Tickets};

#[test]
fn waiting_consumer_lends_to_the_producer() {
    for (lending, wanted) in [(Lending::On, 50), (Lending::Off, 10)] {
        let (queue, gate) = (leak(Queue::new(1, lending).unwrap()), Tickets::new());
        let (producer, consumer) = (Actor::at(10), Actor::at(50));
        let pushed = producer.block(|| {
            let end = queue.producer().unwrap();
            gate.take();
            end.push(7, 0).unwrap();
            priority_of(picv::current_tid())
        });
        let popped = consumer.block(|| queue.consumer().unwrap().pop());
        assert_eq!(producer.priority(), wanted);
        gate.give();
        assert_eq!((pushed.finish(), popped.finish()), (10, Ok(7)));
    }
}

#[test]
fn waiting_producer_lends_to_the_consumer_while_its_end_lasts() {
    let (queue, gate) = (leak(Queue::new(1, Lending::On).unwrap()), Tickets::new());
    let (producer, consumer) = (Actor::at(50), Actor::at(10));
    let pushed = producer.block(|| {
        let end = queue.producer().unwrap();
        [1, 2].map(|item| end.push(item, 0).is_ok())
    });
    let idled = consumer.block(|| drop((queue.consumer().unwrap(), gate.take())));
    assert_eq!(consumer.priority(), 50);
    gate.give();
    idled.finish();
    assert_eq!(consumer.priority(), 10);
    assert_eq!(consumer.run(|| queue.consumer().unwrap().pop()), Ok(1));
    assert_eq!(pushed.finish(), [true; 2]);
}

#[test]
fn server_takes_the_most_urgent_and_runs_at_its_priority() {
    for (lending, wanted) in [(Lending::On, [60, 50, 30, 30, 10]), (Lending::Off, [10; 5])] {
        let (client, listener) = channel::<char, ()>(lending);
        let callers = [('c', 30), ('b', 50), ('d', 30), ('a', 20)].map(|(name, priority)| {
            let (actor, mut client) = (Actor::at(priority), client.clone());
            (actor.block(move || client.call(name)), actor)
        });
        set_priority(callers[3].1.tid, 60);
        let (order, priorities) = Actor::at(10).run(|| {
            let server = listener.serve().unwrap();
            let (mut order, mut priorities) = (String::new(), Vec::new());
            for _ in 0..4 {
                let (name, reply) = server.receive().unwrap();
                order.push(name);
                priorities.push(priority_of(picv::current_tid()));
                reply.send(());
            }
            priorities.push(priority_of(picv::current_tid()));
            (order, priorities)
        });
        assert_eq!((&*order, &priorities[..]), ("abcd", &wanted[..]));
        for (call, _actor) in callers {
            assert_eq!(call.finish(), Ok(()));
        }
    }
}

#[test]
fn queued_caller_lends_while_another_is_served() {
    let (mut client, listener) = channel::<(), ()>(Lending::On);
    let ([server, first, second], gate) = ([10, 30, 50].map(Actor::at), Tickets::new());
    let mut other = client.clone();
    let first_call = first.block(move || client.call(()));
    let served = server.block(|| {
        let server = listener.serve().unwrap();
        let (_, reply) = server.receive().unwrap();
        gate.take();
        reply.send(());
        server.receive().unwrap().1.send(());
    });
    assert_eq!(server.priority(), 30);
    let second_call = second.block(move || other.call(()));
    assert_eq!(server.priority(), 50);
    gate.give();
    served.finish();
    assert_eq!(
        (first_call.finish(), second_call.finish()),
        (Ok(()), Ok(()))
    );
}
