//! The ways to root, through the real sudo, su, doas and pkexec.

use vouch_tests::{Process, TEMPORARY_PASSWORD, Terminal, assert_has, assert_lacks};

use crate::*;

const ROOTS_PASSWORD: &str = "roots-unix-password";
const SU: &str = "su -c 'id -u'";
const PKEXEC: &str = "with-agent pkexec id -u";
const WAYS: [&str; 4] = ["sudo -k id -u", "sudo -k -i id -u", "doas id -u", PKEXEC];

/// pkexec's own agent works only in a session of logind's.
const WITH_AGENT: &str = r#"#!/bin/sh
mkfifo /tmp/ready.$$
pkttyagent --process $$ --notify-fd 3 3> /tmp/ready.$$ > /dev/tty &
cat /tmp/ready.$$
"$@"
kill $!
"#;

/// alice and carol may use every way to root, and bob is alice's helper.
fn workstation() -> (Machine, Person, Person) {
    let (machine, alice) = server();
    machine.add_user("bob");
    let bob = machine.enroll("bob");
    machine.pair(&bob, &alice);
    machine.set_password("root", ROOTS_PASSWORD);
    machine.write("/etc/doas.conf", "permit alice\npermit carol\n");
    // Wrong passwords need not be slow here.
    machine.sh("sed -i 's/pam_unix.so/& nodelay/' /etc/pam.d/common-auth").ok();
    (machine, alice, bob)
}

/// polkit asks for the secret of `admin`, a JavaScript expression.
fn polkit_asks(machine: &Machine, admin: &str) -> [Process; 2] {
    let rule = format!(
        "polkit.addAdminRule(function(_, subject) {{ return ['unix-user:' + {admin}]; }});"
    );
    machine.write("/etc/polkit-1/rules.d/00-test.rules", rule);
    machine.write("/usr/local/bin/with-agent", WITH_AGENT);
    machine.sh("chmod 755 /usr/local/bin/with-agent").ok();
    let bus = "mkdir -p /run/dbus; exec dbus-daemon --system --nofork --nopidfile";
    let bus = machine.sh(bus).spawn("/var/log/bus.log");
    let names = || machine.command(&["busctl", "list", "--acquired"]).run();
    wait_until("the bus answers", || names().code == 0);
    let polkitd = machine.command(&["/usr/lib/polkit-1/polkitd"]).spawn("/var/log/polkitd.log");
    wait_until("polkitd joins", || names().stdout.contains("PolicyKit1"));
    [bus, polkitd]
}

struct Shell<'m> {
    machine: &'m Machine,
    terminal: Terminal,
    tty: String,
}

impl<'m> Shell<'m> {
    fn new(machine: &'m Machine, user: &str, log_in: impl FnOnce(&mut Terminal)) -> Self {
        let mut terminal = machine.console(user);
        log_in(&mut terminal);
        Self { machine, tty: terminal.shell("tty"), terminal }
    }

    /// Whether `way` runs a command as root, given exactly `answers`.
    #[track_caller]
    fn gets_root(&mut self, way: &str, answers: &[&str]) -> bool {
        self.terminal.answer("$ ", format!("echo uid-$({way}) end-$((1))"));
        let mut answers = answers.iter();
        loop {
            let texts = ["end-1", "assword: ", "assword for ", "PIN", "Passcode"];
            if let (0, said) = self.terminal.expect_any(&texts) {
                return said.contains("uid-0") && answers.next().is_none();
            }
            // polkit's agent prompts first, and then drops what has been typed.
            let modes = || self.machine.command(&["stty", "-F", &self.tty]).ok().text();
            wait_until("echo is off", || modes().split_whitespace().any(|mode| mode == "-echo"));
            self.terminal.enter(answers.next().unwrap_or(&"no more"));
        }
    }
}

fn vouched_shell<'m>(machine: &'m Machine, alice: &Person, bob: &Person) -> Shell<'m> {
    let code = machine.vouch(bob, alice);
    Shell::new(machine, "alice", |console| console.redeem(&alice.pin, "bob", &code))
}

fn carols_shell(machine: &Machine) -> Shell<'_> {
    Shell::new(machine, "carol", |console| drop(console.answer("Password: ", PASSWORD)))
}

#[test]
fn one_word_makes_every_way_to_root_take_a_token_or_an_unenrolled_users_password() {
    let (machine, alice, _) = workstation();
    let _polkit = polkit_asks(&machine, "subject.user");
    let before = login_files(&machine);
    set_up(&machine, "login privilege --gradual");
    let mut alices = Shell::new(&machine, "alice", |it| it.log_in(&alice.pin, &alice.code()));
    let mut carols = carols_shell(&machine);
    for way in WAYS {
        assert!(alices.gets_root(way, &[&alice.pin, &alice.code()]), "{way}");
        assert!(carols.gets_root(way, &[PASSWORD]), "{way}");
    }
    assert!(alices.gets_root(SU, &[ROOTS_PASSWORD]));
    assert!(!carols.gets_root(PKEXEC, &["any other"]));

    assert_has(set_up(&machine, "run0 pkexec sudo-rs doas su-l").text(), "Nothing to change");
    machine.vouchctl("setup --undo privilege login").ok();
    assert_eq!(login_files(&machine), before);
}

#[test]
fn every_way_to_root_refuses_a_vouched_user_whom_it_served_before() {
    let (machine, alice, bob) = workstation();
    let _polkit = polkit_asks(&machine, "subject.user");
    set_up(&machine, "login --gradual");
    let mut shell = vouched_shell(&machine, &alice, &bob);
    for way in WAYS {
        assert!(shell.gets_root(way, &[PASSWORD]), "{way}");
    }
    set_up(&machine, "privilege");
    for way in WAYS {
        assert!(!shell.gets_root(way, &[PASSWORD]), "{way}");
        assert!(!shell.gets_root(way, &[&alice.pin, TEMPORARY_PASSWORD]), "{way}");
    }
    machine.write("/etc/doas.conf", "permit nopass alice\npermit nopass carol\n");
    assert!(!shell.gets_root("doas id -u", &[]));
    assert!(carols_shell(&machine).gets_root("doas id -u", &[]));
}

#[test]
fn an_exempt_roots_password_serves_everyone_but_a_vouched_user() {
    let (machine, alice, bob) = workstation();
    let _polkit = polkit_asks(&machine, "'root'");
    machine.write("/etc/sudoers.d/rootpw", "Defaults rootpw\n");
    set_up(&machine, "login privilege --gradual --exempt root");
    let (mut vouched, mut carols) = (vouched_shell(&machine, &alice, &bob), carols_shell(&machine));
    for way in [SU, "su - -c 'id -u'", "sudo -k id -u", PKEXEC] {
        assert!(carols.gets_root(way, &[ROOTS_PASSWORD]), "{way}");
        assert!(!vouched.gets_root(way, &[ROOTS_PASSWORD]), "{way}");
    }
}

#[test]
fn an_exempt_admin_and_root_need_no_daemon() {
    let (machine, ..) = workstation();
    set_up(&machine, "login privilege --exempt carol,root");
    let _polkit = polkit_asks(&machine, "subject.user");
    machine.stop_daemon();
    let mut shell = carols_shell(&machine);
    for way in WAYS {
        assert!(shell.gets_root(way, &[PASSWORD]), "{way}");
    }
    assert!(shell.gets_root(SU, &[ROOTS_PASSWORD]));
    machine.sh("su alice -c true && sudo -u alice true").ok();
}

/// As an earlier release wrote it for `setup su --exempt root`.
const EXEMPT_BY_TARGET: &str = "\
auth sufficient pam_rootok.so
auth [success=1 default=ignore] pam_succeed_if.so quiet user in root # vouchctl setup
auth [success=done ignore=ignore default=die] pam_vouch.so unenrolled=ignore # vouchctl setup
@include common-auth
account [success=2 default=ignore] pam_rootok.so # vouchctl setup
account [success=1 default=ignore] pam_succeed_if.so quiet user in root # vouchctl setup
account required pam_vouch.so # vouchctl setup
@include common-account
@include common-session
session [success=1 default=ignore] pam_succeed_if.so quiet user in root # vouchctl setup
session optional pam_vouch.so # vouchctl setup
";

#[test]
fn an_older_exemption_that_tests_only_the_target_is_found_mended_and_undone() {
    let (machine, alice, bob) = workstation();
    set_up(&machine, "login");
    machine.set_pam("su", EXEMPT_BY_TARGET);
    machine.set_pam("sudo", EXEMPT_BY_TARGET);
    let mut shell = vouched_shell(&machine, &alice, &bob);
    assert!(shell.gets_root(SU, &[ROOTS_PASSWORD]));
    finds(&machine, "privilege", "use su with an exempt account's password");
    assert_lacks(doctor_says(&machine), "use sudo with");
    machine.write("/etc/sudoers.d/target", "Defaults env_reset, \\\n  targetpw\n");
    finds(&machine, "privilege", "use sudo with an exempt account's password");

    set_up(&machine, "su");
    assert!(!shell.gets_root(SU, &[ROOTS_PASSWORD]));
    assert_lacks(doctor_says(&machine), "use su with");
    assert_has(doctor_says(&machine), "Exempt in su, su-l and sudo: root");
    machine.vouchctl("setup --undo").ok();
    for stack in ["su", "sudo"] {
        assert_lacks(machine.read(format!("/etc/pam.d/{stack}")), "vouch");
    }
}

#[test]
fn sudo_i_is_guarded_when_its_stack_is_the_vendors_or_missing() {
    for change in ["mv /etc/pam.d/sudo /etc/pam.d/sudo-i /usr/lib/pam.d", "rm /etc/pam.d/sudo-i"] {
        let (machine, alice, _) = workstation();
        machine.sh(change).ok();
        let before = login_files(&machine);
        set_up(&machine, "sudo");
        let sudo_i = |answers: &[&str]| {
            machine.command(&["sudo", "-kSi", "true"]).user("alice").lines(answers).run().code
        };
        assert_eq!(sudo_i(&[PASSWORD]), 1, "{change}");
        assert_eq!(sudo_i(&[&alice.pin, &alice.code()]), 0, "{change}");
        machine.vouchctl("setup --undo").ok();
        assert_eq!(login_files(&machine), before);
    }
}

#[test]
fn setup_and_doctor_name_what_leaves_a_guarded_way_to_root_open() {
    let (machine, _) = server();
    machine.set_policy("[login]\ntoken_only_services = ['sudo', 'sudo-i', 'su', 'su-l']\n");
    let gap = "token_only_services lacks doas and polkit-1";
    assert_has(set_up(&machine, "login privilege").text(), gap);
    finds(&machine, "privilege", gap);
    assert_has(doctor_says(&machine), "opens what token_only_services lacks: login.");

    machine.write("/etc/sudoers.d/odd", "Defaults !pam_acct_mgmt, pam_service=other\n");
    finds(&machine, "privilege", "!pam_acct_mgmt (/etc/sudoers.d/odd line 1)");
    assert_has(doctor_says(&machine), "sudo has pam_service");
    assert_lacks(doctor_says(&machine), "who asks");
    machine.write("/run/polkit/agent-helper.socket", "");
    assert_has(doctor_says(&machine), "polkit does not tell PAM who asks");
    let stack = machine.read("/etc/pam.d/doas");
    machine.set_pam("doas", &format!("account sufficient pam_localuser.so\n{stack}"));
    finds(&machine, "privilege", "account stage of doas can pass a vouched user");
}
