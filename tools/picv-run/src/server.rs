//! A server's thread.

use picv::{Listener, Server};
use picv_scenario::record::EventKind;

use crate::objects::{Request, World};
use crate::supervisor::Role;
use crate::Error;

pub(crate) struct ServerThread<'a> {
    world: &'a World,
    server: usize,
    channel: Server<Request, ()>,
}

impl<'a> ServerThread<'a> {
    /// Makes the calling thread the server, and so its callers' helper.
    pub(crate) fn new(
        world: &'a World,
        server: usize,
        listener: Listener<Request, ()>,
    ) -> Result<Self, Error> {
        let name = &world.scenario.servers[server].name;
        let failed = |cause| Error::cannot(format!("make `{name}` a helper"), cause);
        Ok(Self {
            world,
            server,
            channel: listener.serve().map_err(failed)?,
        })
    }
}

impl Role for ServerThread<'_> {
    fn play(&mut self) {
        let (world, server) = (self.world, self.server);
        let own = world.scenario.server_thread(server);
        let log = |kind| world.ledgers.log(own, || world.control.now_ns(), kind);
        let cause = loop {
            let (Request { thread, ns }, reply) = match self.channel.receive() {
                Ok(call) => call,
                Err(cause) => break cause,
            };
            log(EventKind::Serve { thread, server });
            world.burn(ns);
            log(EventKind::Return { thread, server });
            reply.send(());
        };
        let name = world.scenario.thread_name(own);
        world
            .control
            .fail(|| Error::cannot(format!("receive a call in `{name}`"), cause));
    }
}
