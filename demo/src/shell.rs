//! The same server, to try by hand.

use std::net::{SocketAddr, TcpStream};
use std::process::Stdio;

use vouch_tests::{Machine, Person, Process, wait_until};

use crate::narration::Style;
use crate::office::{Office, WEB_USER};

const GUIDE: &str = "/root/README";

pub fn run(Office { server, alice, bob }: &Office) {
    ["alice", "bob"].into_iter().for_each(|user| server.allow_sudo(user));
    let (_web, address) = start_web(server);
    let pid = server.init_pid();
    let guide = format!(
        "You are root on a throwaway server, which vanishes when you type `exit`.\n\n\
         {}\n{}\n\
         Use each person's tokencodes once, in order. `cat ~/README` shows this again.\n\n  \
         ssh alice@server          log in; type help in place of a tokencode to get vouched for\n  \
         ssh bob@server            then: vouchctl vouch alice\n  \
         vouchctl invite carol     then type that at `ssh carol@server`, and enrol your own phone\n  \
         vouchctl log              everything that has happened\n\n\
         A second terminal:  sudo nsenter --all --target {pid} script -qc 'bash -l' /dev/null\n\
         In your browser:    http://{address}/\n",
        card(server, alice),
        card(server, bob),
    );
    server.write(GUIDE, &guide);
    server.write("/root/.bash_profile", r"PS1='root@\h# '");
    println!("\n{}\n{guide}", Style::Bold.on("Vouch demo"));

    // `script` gives the shell a terminal that exists inside the machine.
    let shell = server.command(&["script", "--quiet", "--command", "bash --login", "/dev/null"]);
    let shell = shell.env("TERM", std::env::var_os("TERM").unwrap_or("dumb".into()));
    let mut shell = shell.spawn_with(Stdio::inherit(), Stdio::inherit(), Stdio::inherit());
    shell.child.wait().expect("it is our child");
}

/// A person's secrets, with a long sheet of tokencodes in place of their token.
fn card(server: &Machine, person: &Person) -> String {
    let codes: Vec<String> = (0..200).map(|_| person.code()).collect();
    let Person { name, pin, .. } = person;
    server.write(format!("/root/{name}.codes"), codes.join("\n") + "\n");
    format!("  {name:5}  PIN {pin}  tokencodes {} … ~/{name}.codes", codes[..4].join(" "))
}

fn start_web(server: &Machine) -> (Process, SocketAddr) {
    let (address, log) = (server.forward_port(), "/var/log/vouch-web.log");
    let web = server.command(&["vouch-web", "--listen", &address.to_string()]);
    let mut web = web.user(WEB_USER).spawn(log);
    wait_until("vouch-web listens", || {
        assert!(web.is_running(), "vouch-web exited: {}", server.read(log));
        server.inside(|| TcpStream::connect(address)).is_ok()
    });
    (web, address)
}
