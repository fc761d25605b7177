//! Mail for qualified logins.

use vouch_tests::{CHECKOUT, Machine, assert_has, assert_lacks, wait_until};

use crate::site::problems;

#[test]
fn qualified_logins_are_mailed_and_doctor_names_the_rest() {
    let config = "[mail]\ndomain = 'example.org'\nlogin_domains = ['AD']\n";
    let machine = Machine::builder().config(config).file("/tmp/mail.jsonl", "").start();
    let names = ["erin@ad.example.org", "AD\\fred", "LAB\\fred", "gail@other.test"];
    for (name, uid) in names.iter().zip(5000..) {
        machine.append("/etc/passwd", format!("{name}:x:{uid}:{uid}::/:/bin/sh\n"));
    }
    let script = format!("{CHECKOUT}/tests/e2e/detection/smtp_server.py");
    let server = machine.command(&["/usr/bin/python3", &script, "--port", "25"]);
    let _server = server.spawn("/tmp/smtp.log");
    let [erin, fred, ..] = names.map(|name| machine.enroll(name));
    machine.pair(&fred, &erin);
    machine.vouch(&fred, &erin);

    wait_until("the outbox is empty", || machine.health().details.unwrap().mail_queued == 0);
    let mail = machine.read("/tmp/mail.jsonl");
    for address in ["\"erin@ad.example.org\"", "\"fred@example.org\""] {
        let told = |line: &str| line.contains(address) && line.contains("vouchcode");
        assert!(mail.lines().any(told), "{address} in {mail}");
    }
    assert_lacks(&mail, "other.test");
    assert_has(problems(&machine, "addresses").concat(), ": LAB\\fred and gail@other.test.");
    for name in &names[2..] {
        machine.vouchctl(&format!("user set {name} --email someone@example.org")).ok();
    }
    assert_eq!(problems(&machine, "addresses"), [""; 0]);
}
