//! A queue that feeds a server. It runs on any kernel, and lends where it can.

use picv::{Error, Lending, Queue};

fn main() -> Result<(), Error> {
    let lending = picv::info().map_or_else(
        |why| {
            eprintln!("running without lending: {why}");
            Lending::Off
        },
        |_| Lending::On,
    );
    let readings = Queue::new(4, lending)?;
    let (mut squarer, listener) = picv::channel::<u32, u32>(lending);

    std::thread::scope(|threads| {
        threads.spawn(|| -> Result<(), Error> {
            let server = listener.serve()?;
            while let Ok((number, reply)) = server.receive() {
                reply.send(number * number);
            }
            Ok(())
        });
        threads.spawn(|| -> Result<(), Error> {
            let pushed = readings.producer().and_then(|producer| {
                (1..=5).try_for_each(|reading| Ok(producer.push(reading, 0)?))
            });
            readings.close();
            pushed
        });

        let consumer = readings.consumer()?;
        while let Ok(reading) = consumer.pop() {
            println!("{reading} squared is {}", squarer.call(reading)?);
        }
        squarer.close();
        Ok(())
    })
}
