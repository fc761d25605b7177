//! Stands between a client and its daemon, and notes their frames.

use std::io::{self, Read, Write};
use std::net::TcpListener;
use std::os::unix::net::UnixListener;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use nix::sys::socket::{getsockopt, sockopt};
use rustls::{ServerConnection, StreamOwned};
use serde_json::Value;
use vouch_tests::fleet::Authority;

use crate::frames::{self, Exchange, read, write};
use crate::site::{Site, USERS};
use crate::{EVERYTHING, tls};

type Notes = Mutex<Vec<Exchange>>;

/// Only their type is compared, and a backup's chunks are long.
fn shorten(value: &mut Value) {
    match value {
        Value::String(text) => *text = text.chars().take(120).collect(),
        Value::Array(items) => items.iter_mut().for_each(shorten),
        Value::Object(fields) => fields.values_mut().for_each(shorten),
        _ => {}
    }
}

/// Passes on one exchange after another, until either side hangs up.
fn pass_on(
    caller: &str,
    mut client: impl Read + Write,
    mut daemon: impl Read + Write,
    notes: &Notes,
) -> io::Result<()> {
    loop {
        let mut sent = vec![read(&mut client)?];
        let mut heard = Vec::new();
        write(&mut daemon, &sent[0])?;
        loop {
            let body = read(&mut daemon)?;
            let mut frame: Value = serde_json::from_str(&body)?;
            let step = frames::step(&frame)["step"].clone();
            shorten(&mut frame);
            heard.extend(frames::matters(&frame).then_some(frame));
            if step == "done" {
                notes.lock().unwrap().push(Exchange { caller: caller.to_owned(), sent, heard });
                write(&mut client, &body)?;
                break;
            }
            write(&mut client, &body)?;
            let mut is_awaited = step == "ask" || step == "send";
            while is_awaited {
                let input = read(&mut client)?;
                write(&mut daemon, &input)?;
                is_awaited = input.starts_with('B');
                sent.push(input);
            }
        }
    }
}

/// Serves each connection that `accept` yields, without blocking, for as long as `work` runs.
fn during<C: Send>(
    accept: impl Fn() -> Option<C> + Sync,
    serve: impl Fn(C, &Notes) -> io::Result<()> + Sync,
    work: impl FnOnce(),
) -> Vec<Exchange> {
    let (notes, is_over) = (Notes::default(), AtomicBool::new(false));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !is_over.load(Ordering::Relaxed) {
                match accept() {
                    Some(client) => drop(scope.spawn(|| serve(client, &notes))),
                    None => std::thread::sleep(Duration::from_millis(2)),
                }
            }
        });
        let outcome = catch_unwind(AssertUnwindSafe(work));
        is_over.store(true, Ordering::Relaxed);
        outcome.unwrap_or_else(|panic| resume_unwind(panic));
    });
    notes.into_inner().unwrap()
}

/// `work` gets the socket to use in place of the daemon's.
pub fn socket(server: &Site, work: impl FnOnce(&str)) -> Vec<Exchange> {
    let path = "/run/tap.sock";
    let listener = server.inside(|| UnixListener::bind(path)).unwrap();
    listener.set_nonblocking(true).unwrap();
    server.command(&["chmod", "666", path]).ok();
    during(
        || listener.accept().ok(),
        |(client, _), notes| {
            let uid = getsockopt(&client, sockopt::PeerCredentials)?.uid();
            let caller = USERS.into_iter().find(|user| server.uid(user) == uid).unwrap_or("root");
            let (_process, daemon) = frames::connect(server, caller);
            pass_on(caller, client, daemon, notes)
        },
        || work(path),
    )
}

/// `work` gets a host that takes the tap for its server. To the server, the tap is that host.
pub fn relay(server: &Site, work: impl FnOnce(&Site)) -> Vec<Exchange> {
    let config = "[fleet]\nservers = ['localhost:7444']\n\
                  ca_file = 'ca.pem'\ncert_file = 'cert.pem'\nkey_file = 'key.pem'\n";
    let host = Site::new("web1", config, server.clock, &EVERYTHING);
    let authority = Authority::new(&host, "tap");
    authority.certify("web1", &host, "/etc/vouch");
    authority.certify("localhost", &host, "/root/server");
    let acceptor = tls::acceptor(&host, "/root/server");
    let listener = host.inside(|| TcpListener::bind("127.0.0.1:7444")).unwrap();
    listener.set_nonblocking(true).unwrap();
    during(
        || listener.accept().ok(),
        |(client, _), notes| {
            let client = StreamOwned::new(ServerConnection::new(acceptor.clone()).unwrap(), client);
            pass_on("web1", client, tls::dial(server), notes)
        },
        // On the true clock, as those certificates are. The host goes, and hangs up, with this.
        move || {
            host.start_daemon();
            work(&host);
        },
    )
}
