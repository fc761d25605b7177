//! What is measured, and the calls that the PAM module would make to it.

use std::path::Path;

use vouch_proto::{Client, Hello, Input, Outcome, Prompt, Request, Step};
use vouch_tests::fleet::{self, MASTER_KEY, Postgres};
use vouch_tests::{CONFIG, Machine, PATIENCE, POLICY, Person, Process, SOCKET, wait_until};
use vouch_types::{Method, Secret};

use super::distance::{self, FAR_PORT};
use crate::rig::{CHEAPEST_HASH, memory, real_disk};

pub const RELAY_SOCKET: &str = "/run/vouch/relay.sock";
pub const SERVER: &str = "127.0.0.1:7443";
/// Two more servers, with the database 2 ms away.
pub const FAR_SOCKETS: [&str; 2] = ["/run/vouch/far0.sock", "/run/vouch/far1.sock"];

pub struct Fleet {
    pub people: Vec<Person>,
    _relay: Process,
    pub postgres: Postgres,
    _disk: tempfile::TempDir,
}

impl Fleet {
    pub fn start(people: u32) -> Self {
        let disk = real_disk();
        let builder = Machine::builder().bind(disk.path(), Postgres::FOLDER);
        let postgres = Postgres::start(builder.policy(CHEAPEST_HASH));
        let machine = &postgres.machine;
        machine
            .write(CONFIG, format!("[fleet]\nlisten = \"{SERVER}\"\n{}", postgres.admit(machine)));
        machine.start_daemon();

        let config = format!("socket = \"{RELAY_SOCKET}\"\nstate_dir = \"/var/lib/vouch/relay\"\n");
        machine.write("/etc/relay/vouchd.toml", config);
        let relay =
            machine.vouchd().args(["--config-dir", "/etc/relay"]).spawn("/var/log/relay.log");
        wait_until("the relay listens", || machine.exists(RELAY_SOCKET));

        let enrol = |number| {
            let name = format!("user{number}");
            machine.add_user(&name);
            // Six digits recur within the look-ahead about once in 100,000 logins, and the token
            // would then have to be pressed again.
            machine.enroll_with(&name, "--type hotp --digits 8")
        };
        let rig =
            Self { people: (0..people).map(enrol).collect(), _relay: relay, postgres, _disk: disk };
        rig.join("relay");
        rig
    }

    /// They stop when this is dropped.
    pub fn start_far_servers(&self) -> [Process; 2] {
        let machine = self.machine();
        distance::lay_cable(machine);
        let store = self.postgres.admit(machine).replace("@db/", &format!("@db:{FAR_PORT}/"));
        [0, 1].map(|number| {
            let (folder, socket) = (format!("/var/lib/vouch/far{number}"), FAR_SOCKETS[number]);
            machine.sh(&format!("cp -r /etc/vouch {folder}; cp {MASTER_KEY} {folder}; chown -R vouch {folder}; chmod 700 {folder}")).ok();
            machine.write(format!("{folder}/vouchd.toml"), format!("socket = '{socket}'\nstate_dir = '{folder}'\n{store}"));
            let server = machine.vouchd().args(["--config-dir", &folder]).spawn("/var/log/far.log");
            wait_until("the server listens", || machine.exists(socket));
            machine.inside(|| self.people.iter().for_each(|person| authenticate(socket, person)));
            server
        })
    }

    pub fn machine(&self) -> &Machine {
        &self.postgres.machine
    }

    /// Has the relay join under `name`, and returns its `host.json`.
    pub fn join(&self, name: &str) -> String {
        let ticket = fleet::ticket(self.machine(), name);
        self.machine()
            .vouchctl(&format!("host join --socket {RELAY_SOCKET}"))
            .lines(&[&ticket])
            .ok();
        self.machine().read("/var/lib/vouch/relay/host.json")
    }

    /// A PIN's hash follows the policy after its next login, and a restart waits for that.
    pub fn set_hash(&self, cost: &str) {
        let machine = self.machine();
        machine.write(POLICY, format!("[pin]\n{cost}\n"));
        machine.restart_daemon();
        machine.inside(|| self.people.iter().for_each(|person| authenticate(SOCKET, person)));
        machine.restart_daemon();
    }

    pub fn number(&self, query: &str) -> f64 {
        self.postgres.query(query).parse().expect("the query gives a number")
    }

    pub fn server_megabytes(&self) -> f64 {
        memory(self.machine().daemon_pid(), "VmRSS")
    }
}

/// To be called inside the machine.
fn call(socket: &str, person: &Person, request: Request) {
    let hello = Hello {
        user: Some(person.name.clone()),
        service: Some("sshd".to_owned()),
        remote_host: Some("192.0.2.7".to_owned()),
        ..Hello::new(request)
    };
    let client = Client::open(Path::new(socket), PATIENCE, &hello).expect("vouchd listens");
    loop {
        match client.step().expect("vouchd answers") {
            Step::Ask { prompt, .. } => {
                let answer = if prompt == Prompt::Pin { person.pin.clone() } else { person.code() };
                client.send(&Input::Answer(Secret::new(answer))).expect("vouchd listens");
            }
            Step::Done(Outcome::Ok { .. }) => return,
            Step::Done(Outcome::Failed(failure)) => panic!("a login failed: {failure:?}"),
            _ => panic!("vouchd sent a step that no plain login has"),
        }
    }
}

pub fn authenticate(socket: &str, person: &Person) {
    call(
        socket,
        person,
        Request::Authenticate { pass_unenrolled: false, single_prompt: false, want_pass: false },
    );
}

pub fn open_session(socket: &str, person: &Person) {
    call(
        socket,
        person,
        Request::OpenSession { method: Some(Method::Token), tty: None, silent: false },
    );
}
