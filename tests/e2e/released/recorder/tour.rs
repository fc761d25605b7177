//! The calls that are recorded, each with the exit code or PAM result that it should have. They
//! start from the recorded store and use only its secrets, so that they can be made again.

use vouch_tests::pam::{AUTH_ERR, PERM_DENIED, SUCCESS};
use vouch_tests::{Person, TEMPORARY_PASSWORD};

use crate::calls::{Call, NEW_CODE};
use crate::site::{Facts, USERS};

const NEW_PIN: &str = "walnut-7-harbour";
const LOGIN: &str = "authenticate,account,setcred,open_session,close_session";

#[derive(Default)]
struct Tour(Vec<(Call, i32)>);

fn owned(lines: &[&str]) -> Vec<String> {
    lines.iter().map(|&line| line.to_owned()).collect()
}

impl Tour {
    fn run(&mut self, user: &str, arguments: &str, input: &[&str], exit: i32) {
        let (user, arguments) = (user.to_owned(), arguments.to_owned());
        self.0.push((Call::Vouchctl { user, arguments, input: owned(input) }, exit));
    }

    fn root(&mut self, commands: &[&str]) {
        commands.iter().for_each(|arguments| self.run("root", arguments, &[], 0));
    }

    fn by(&mut self, person: &Person, arguments: &str, more: &[&str]) {
        self.run(&person.name, arguments, &[&[&*person.pin, &person.code()], more].concat(), 0);
    }

    /// `line` is the service and the module's options.
    fn pam(&mut self, user: &str, line: &str, stages: &str, answers: &[&str], result: i32) {
        let (service, options) = line.split_once(' ').unwrap_or((line, ""));
        let [user, service, options, stages] = [user, service, options, stages].map(str::to_owned);
        self.0
            .push((Call::Pam { user, service, options, stages, answers: owned(answers) }, result));
    }

    /// What works alike on a server and on a host.
    fn everyday(&mut self, facts: &Facts, [alice, bob, carol]: [&Person; 3]) {
        let (password, new) = (&*facts.temporary_password, TEMPORARY_PASSWORD);
        self.pam("bob", "sshd debug", LOGIN, &[&bob.pin, &bob.code()], SUCCESS);
        self.pam("bob", "sudo", LOGIN, &[&bob.pin, &bob.code()], SUCCESS);
        self.pam("bob", "sshd", LOGIN, &[&bob.pin, &bob.token.wrong_code()], AUTH_ERR);
        let both = format!("{}{}", bob.pin, bob.code());
        self.pam("bob", "sshd", LOGIN, &[&both, &both], SUCCESS);
        self.pam("nobody-here", "sshd unenrolled=deny", LOGIN, &["a guess", "000000"], AUTH_ERR);
        self.pam("carol", "sshd", LOGIN, &[&carol.pin, password], SUCCESS);
        self.pam("carol", "sudo", LOGIN, &[&carol.pin, password], AUTH_ERR);
        self.pam(
            "alice",
            "sshd",
            LOGIN,
            &[&alice.pin, "help", "bob", &facts.vouchcode, "", new, new],
            SUCCESS,
        );
        for arguments in ["status", "log --last 4", "log --since 7d -n 1"] {
            self.run("alice", arguments, &[], 0);
        }
        self.by(bob, "vouch erin --via in-person --for token", &[]);
        self.run("bob", "vouch dave --via phone", &[&bob.pin, &bob.code()], 1);
        self.run("bob", "vouch erin --via phone", &["not his PIN", &bob.code()], 1);
        self.run("carol", &format!("dispute {}", facts.carols_entry), &[], 0);
        self.pam("carol", "sshd", LOGIN, &[&carol.pin, password], AUTH_ERR);
        self.by(alice, "accept bob --yes", &[]);
        self.by(bob, "decline frank", &[]);
        self.by(bob, "pin", &[NEW_PIN, NEW_PIN]);
        self.run("bob", "user list", &[], 1);
        self.run("bob", "dispute 99999", &[], 1);
        self.run("bob", "vouch alice", &[], 2);
        let grace = facts.person("grace");
        let invited = [&*facts.invitation, &grace.pin, &grace.pin, &grace.code()];
        self.run("grace", "enroll --invitation", &invited, 0);
        self.by(&grace, "token lost", &[]);
    }
}

/// They change nothing, and show all that the store holds.
pub fn of_contents() -> Vec<(Call, i32)> {
    let mut tour = Tour::default();
    tour.root(&["log", "user list", "token list", "helper list", "host list"]);
    USERS.iter().for_each(|user| tour.root(&[&format!("status {user}")]));
    tour.0
}

pub fn of_host(facts: &Facts) -> Vec<(Call, i32)> {
    let mut tour = Tour::default();
    tour.everyday(facts, ["alice", "bob", "carol"].map(|name| facts.person(name)).each_ref());
    tour.0
}

pub fn of_server(facts: &Facts) -> Vec<(Call, i32)> {
    let mut tour = Tour::default();
    let [alice, bob, carol, dave, erin, grace] =
        ["alice", "bob", "carol", "dave", "erin", "grace"].map(|name| facts.person(name));
    tour.root(&[
        "status carol",
        "user list",
        "graph --format json",
        "explain bob alice --via phone",
    ]);
    tour.everyday(facts, [&alice, &bob, &carol]);
    tour.by(&erin, "helper propose alice", &[]);
    tour.by(&erin, "token new", &[NEW_CODE]);
    tour.run("root", "pin --as erin", &[&erin.pin, &erin.code(), NEW_PIN, NEW_PIN], 0);
    tour.run("root", &format!("token test {}", dave.serial), &[&dave.code()], 0);
    tour.run("root", &format!("token resync {}", dave.serial), &[&dave.code(), &dave.code()], 0);
    tour.root(&["rollout open"]);
    // With every module ignoring her, libpam itself denies.
    tour.pam("heidi", "sshd unenrolled=ignore", "authenticate", &[], PERM_DENIED);
    tour.pam("heidi", "sshd unenrolled=key", "authenticate", &[], PERM_DENIED);
    tour.run("heidi", "enroll", &[NEW_PIN, NEW_PIN, NEW_CODE], 0);
    tour.root(&[
        "rollout close",
        &format!("token resume {}", grace.serial),
        "token add dave --type totp --hash sha256 --digits 8 --period 60",
        "token backup-codes dave --count 2",
        "token import /root/fob.csv --seed-encoding hex --unassigned --dry-run",
        "token import /root/fob.csv --seed-encoding hex",
        "token assign fob-1 dave",
        "token list --user dave",
        "token remove fob-1",
        "token export /root/out.pskc --user alice --passphrase-file /root/passphrase",
        "people import /root/staff.csv --managers-help --prune",
        "helper add erin --for dave",
        "helper remove erin --for dave",
        "helper list",
        "user set dave --email dave@example.org --may-help nobody",
        "user unlock bob",
        "user clear dave",
        "revoke alice",
        "revoke erin --sessions",
        "user reset grace",
        "invite grace",
        "user remove heidi",
        "host invite web2 --valid-for 1h",
        "host list",
        "host revoke web1",
        "log alice --last 2",
        "audit verify",
        "audit export --since 2099-01-01",
        "audit prune --before 365d",
        "policy check",
        "metrics",
        "setup login --admin alice --exempt root --undo-after never --dry-run",
        "backup /root/second",
    ]);
    // So that there is a problem to report.
    tour.root(&["helper remove bob --for erin"]);
    tour.run("root", "doctor --skip module,pam,sshd,setup,permissions,disk,clock", &[], 1);
    tour.run("root", "host add web3", &[], 1);
    tour.run("root", "store migrate", &[], 1);
    tour.run("root", "host join", &["not a ticket"], 1);
    // Last, since the release's restore wrongly brings back the dispute that was cleared above.
    tour.root(&["restore /root/backup", "key rotate"]);
    tour.0
}
