//! A database that is some way off. Not every kernel has netem, so a proxy holds each packet back.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use vouch_tests::Machine;

pub const FAR_PORT: u16 = 6432;
const EACH_WAY: Duration = Duration::from_millis(1);

/// Passes `FAR_PORT` on to PostgreSQL, for as long as this program runs.
pub fn lay_cable(machine: &Machine) {
    machine.inside(|| {
        let listener = TcpListener::bind(("127.0.0.1", FAR_PORT)).expect("the port is free");
        // A thread starts in its parent's namespaces.
        std::thread::spawn(move || {
            for near in listener.incoming().flatten() {
                let far = TcpStream::connect("127.0.0.1:5432").expect("PostgreSQL listens");
                delay(&near, &far);
                delay(&far, &near);
            }
        });
    });
}

fn delay(from: &TcpStream, to: &TcpStream) {
    let [mut from, mut to] = [from, to].map(|stream| stream.try_clone().expect("it is open"));
    to.set_nodelay(true).expect("it is TCP");
    let (sender, receiver) = mpsc::channel::<(Instant, Vec<u8>)>();
    std::thread::spawn(move || {
        let mut buffer = vec![0; 1 << 16];
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            drop(sender.send((Instant::now() + EACH_WAY, buffer[..length].to_vec())));
        }
    });
    std::thread::spawn(move || {
        for (due, bytes) in receiver {
            std::thread::sleep(due.saturating_duration_since(Instant::now()));
            drop(to.write_all(&bytes));
        }
        to.shutdown(Shutdown::Write)
    });
}
