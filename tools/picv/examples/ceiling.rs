//! A ceiling mutex boosts its holder only when it has to. Try it under `picv vm`.

use std::time::Duration;

use picv::CeilingMutex;

static BUS: CeilingMutex<u32> = CeilingMutex::with_ceiling::<60>(0);

fn show() -> picv::Result<()> {
    picv::prepare_thread()?;
    let mut bus = BUS.lock()?;
    *bus += 1;
    let undisturbed = picv::priority(0)?;
    std::thread::sleep(Duration::from_millis(1));
    let after_leaving_the_cpu = picv::priority(0)?;
    drop(bus);

    println!("holding, undisturbed: {}", undisturbed.effective);
    println!(
        "holding, after a sleep: {}",
        after_leaving_the_cpu.effective
    );
    println!("after the unlock: {}", picv::priority(0)?.effective);
    Ok(())
}

fn main() {
    if let Err(why) = show() {
        eprintln!("{why}");
        std::process::exit(3);
    }
}
