use picv::{channel, Error, Lending, Wait};

use crate::support::{Actor, BRIEFLY, PATIENCE};

#[test]
fn equals_are_served_in_order_and_get_their_own_replies() {
    let (client, listener) = channel(Lending::Off);
    // More than 32, so that some share a wake bit. The last to be made calls first.
    let mut clients = vec![client; 34];
    let actors: Vec<_> = clients.iter().map(|_| Actor::new()).collect();
    let mut calls = Vec::new();
    for (number, actor) in actors.iter().enumerate() {
        let mut client = clients.pop().unwrap();
        calls.push(actor.block(move || client.call(number)));
    }
    let server = listener.serve().unwrap();
    for (number, call) in calls.into_iter().enumerate() {
        let (request, reply) = server.receive().unwrap();
        assert_eq!((request, reply.caller()), (number, actors[number].tid));
        reply.send(request * 2);
        assert_eq!(call.finish(), Ok(number * 2));
    }
    assert_eq!(server.receive_timeout(PATIENCE).err(), Some(Error::Closed));
}

#[test]
fn dropped_reply_listener_or_server_fails_the_call() {
    let caller = Actor::new();
    for stage in 0..3 {
        let (mut client, listener) = channel::<(), ()>(Lending::Off);
        let call = caller.block(move || client.call(()));
        let _server = match stage {
            0 => (drop(listener), None).1,
            1 => (drop(listener.serve()), None).1,
            _ => listener
                .serve()
                .ok()
                .inspect(|server| drop(server.receive())),
        };
        assert_eq!(call.finish(), Err(Error::NoReply));
    }
}

#[test]
fn server_thread_that_exits_fails_the_call() {
    let (mut client, listener) = channel::<(), ()>(Lending::Off);
    let caller = Actor::new();
    let calls = caller.block(move || [client.call(()), client.call(())]);
    Actor::new().run(|| {
        let server = listener.serve().unwrap();
        std::mem::forget((server.receive(), server));
    });
    assert_eq!(calls.finish(), [Err(Error::NoReply); 2]);
}

#[test]
fn late_reply_does_not_answer_the_next_call() {
    let (mut client, listener) = channel(Lending::Off);
    let (server, caller) = (listener.serve().unwrap(), Actor::new());
    assert_eq!(client.call(0), Err(Error::Deadlock));
    let mut withdrawn = client.clone();
    assert_eq!(
        caller.run(move || withdrawn.call_timeout(0, BRIEFLY)),
        Err(Error::TimedOut)
    );
    assert_eq!(
        server.receive_timeout(Wait::Never).err(),
        Some(Error::WouldBlock)
    );

    let second = caller.start(move || {
        // Until the server is quick enough to take one.
        while client.call_timeout(1, BRIEFLY) == Err(Error::TimedOut) && !TAKEN.is_completed() {}
        client.call(2)
    });
    static TAKEN: std::sync::Once = std::sync::Once::new();
    let (_, late) = server.receive().unwrap();
    TAKEN.call_once(|| ());
    let mut abandoned = Vec::new();
    let reply = loop {
        match server.receive().unwrap() {
            (2, reply) => break reply,
            (_, reply) => abandoned.push(reply),
        }
    };
    late.send("late");
    reply.send("second");
    assert_eq!(second.finish(), Ok("second"));
}

#[test]
fn closing_releases_the_server() {
    let (mut client, listener) = channel::<(), ()>(Lending::Off);
    let server = Actor::new();
    let receive = server.block(|| listener.serve().unwrap().receive().err());
    client.close();
    assert_eq!(receive.finish(), Some(Error::Closed));
    assert_eq!(client.call(()), Err(Error::Closed));
}
