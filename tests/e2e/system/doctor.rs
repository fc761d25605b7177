//! Each fault, made for real, is named with its fix.

use vouch_tests::{CONFIG, POLICY, assert_has, module_path};

use crate::*;

/// A server on which `doctor` has nothing to say.
fn healthy() -> Machine {
    let (machine, alice) = server();
    let carol = machine.enroll("carol");
    machine.pair(&alice, &carol);
    machine.pair(&carol, &alice);
    set_up(&machine, "sshd login sudo su --exempt robot");
    assert_has(machine.vouchctl("doctor").ok().text(), "No problems found.");
    machine
}

/// [`finds`], while `path` is changed by `edit`.
#[track_caller]
fn finds_with(
    machine: &Machine,
    path: &str,
    edit: impl Fn(&str) -> String,
    check: &str,
    words: &str,
) {
    let sound = machine.read(path);
    machine.write(path, edit(&sound));
    finds(machine, check, words);
    machine.write(path, sound);
}

#[test]
fn faults_in_pam_stacks_are_named() {
    let machine = healthy();
    let with = |edit: &dyn Fn(&str) -> String, words| {
        finds_with(&machine, "/etc/pam.d/sshd", edit, "pam", words)
    };
    with(
        &|s| format!("auth sufficient pam_unix.so\n{s}"),
        "pam_unix.so (/etc/pam.d/sshd line 1) bypasses",
    );
    with(&|s| s.replace("[success=done ignore=ignore default=die]", "sufficient"), "bypasses");
    with(&|s| s.replace("@include common-auth", "auth optional pam_permit.so"), "no secret at all");
    with(&|s| s.replace("common-auth", "misspelt"), "/etc/pam.d/misspelt cannot be read");
    with(&|s| s.replace("unenrolled=key", "socket=/run/elsewhere"), "/run/elsewhere");
    let twice = |s: &str| format!("auth required pam_vouch.so\n{s}");
    finds_with(&machine, "/etc/pam.d/common-auth", twice, "pam", "sshd lists the module twice");

    machine.inside(|| std::fs::remove_file(module_path())).unwrap();
    finds(&machine, "module", "pam_vouch.so");
}

#[test]
fn faults_in_sshds_settings_are_named() {
    let machine = healthy();
    let with = |from: &str, to: &str, words| {
        finds_with(&machine, DROP_IN, |s| s.replace(from, to), "sshd", words)
    };
    with("UsePAM yes", "UsePAM no", "UsePAM off");
    with("KbdInteractiveAuthentication yes", "", "keyboard-interactive off");
    with("publickey,keyboard-interactive", "publickey", "publickey alone");
    with("UsePAM", "Nonsense", "Bad configuration option");
    let config = "/etc/ssh/sshd_config";
    finds_with(
        &machine,
        config,
        |s| format!("{s}PasswordAuthentication no\n"),
        "sshd",
        "no longer fits",
    );
    let earlier =
        |s: &str| format!("Match User carol\n AuthenticationMethods publickey\nMatch all\n{s}");
    machine.write("/etc/ssh/sshd_config.d/0.conf", earlier(""));
    finds(&machine, "sshd", "publickey alone for carol");
}

#[test]
fn unsafe_permissions_are_named_and_their_fixes_work() {
    let machine = healthy();
    machine.write(CONFIG, "[mail]\npassword_file = 'mail.password'\n");
    for harm in [
        "install -m 644 /dev/null /etc/vouch/mail.password",
        "chmod 644 /var/lib/vouch/master.key",
        "chmod 777 /var/lib/vouch",
        "chmod 777 /run/vouch",
        "chown root /var/lib/vouch/master.key",
        "chmod 666 /etc/vouch/policy.toml",
        "chown alice /etc/pam.d/sshd",
    ] {
        machine.sh(harm).ok();
        let report = machine.vouchctl("doctor --json").exits(1).json();
        assert_has(
            report["problems"][0]["text"].as_str().unwrap(),
            harm.rsplit(' ').next().unwrap(),
        );
        machine.sh(report["problems"][0]["fix"].as_str().unwrap().trim_matches('`')).ok();
    }
    machine.vouchctl("doctor").ok();
}

#[test]
fn a_broken_policy_a_dead_daemon_and_a_low_disk_are_named() {
    let machine = healthy();
    finds_with(&machine, POLICY, |s| format!("{s}\nnonsense = 1\n"), "policy", "nonsense");
    machine.stop_daemon();
    assert_has(machine.vouchctl("doctor").exits(3).text(), "The daemon is down");
    machine.vouchctl("doctor --skip daemon,clock").ok();
    machine.sh("mount -t tmpfs -o size=8m,mode=700 tmpfs /var/lib/vouch").ok();
    finds(&machine, "disk", "8 MiB");
}

#[test]
fn people_who_are_gone_alone_or_about_to_lose_a_token_are_named() {
    let machine = healthy();
    let robot = machine.enroll("robot");
    finds(&machine, "helpers", "robot");
    machine.vouchctl(&format!("token remove {}", robot.serial)).ok();
    finds(&machine, "tokens", "no working token: robot");

    let expiry = machine.sh("date -u -d '+9 days' +%FT%TZ").ok().text();
    machine.write("/root/token.xml", PSKC.replace("EXPIRY", expiry.trim()));
    machine.vouchctl("token import /root/token.xml --user carol").ok();
    finds(&machine, "tokens", "about to expire: ageing (carol");

    machine.sh("sed -i /^robot:/d /etc/passwd").ok();
    finds(&machine, "users", "robot");
}

const PSKC: &str = r#"<KeyContainer Version="1.0" xmlns="urn:ietf:params:xml:ns:keyprov:pskc">
<KeyPackage><DeviceInfo><SerialNo>ageing</SerialNo></DeviceInfo>
<Key Id="ageing" Algorithm="urn:ietf:params:xml:ns:keyprov:pskc:hotp">
<AlgorithmParameters><ResponseFormat Length="6" Encoding="DECIMAL"/></AlgorithmParameters>
<Data><Secret><PlainValue>MTIzNDU2Nzg5MDEyMzQ1Njc4OTA=</PlainValue></Secret>
<Counter><PlainValue>0</PlainValue></Counter></Data>
<Policy><ExpiryDate>EXPIRY</ExpiryDate></Policy></Key></KeyPackage></KeyContainer>"#;

#[test]
fn a_helper_who_has_yet_to_accept_is_a_problem_once_the_rollout_is_over() {
    let (machine, _) = server();
    machine.vouchctl("rollout open").ok();
    finds(&machine, "helpers", "helper add");
    machine.vouchctl("helper add carol --for alice").ok();
    assert_has(machine.vouchctl("doctor").ok().text(), "accept: carol (for alice)");
    machine.vouchctl("rollout close").ok();
    finds(&machine, "helpers", "carol (for alice)");
    assert!(!doctor_says(&machine).contains("helper add"));
}
