//! The release's stores and its backup open whole, and their secrets still work.

use serde_json::Value;
use vouch_tests::fleet::MASTER_KEY;
use vouch_tests::{assert_has, assert_lacks};

use crate::calls::{self, Call};
use crate::likeness::Likeness;
use crate::site::{self, Clock, Facts, Site};
use crate::{fixture, recorded};

/// What a restore keeps too.
fn lasting_secrets_work(site: &Site, facts: &Facts) {
    let [alice, bob, carol, dave, erin, frank] =
        ["alice", "bob", "carol", "dave", "erin", "frank"].map(|name| facts.person(name));
    assert!(
        alice.pin.contains('\u{e9}') && bob.pin.contains('\u{301}') && carol.pin.ends_with(' ')
    );
    for person in [&alice, &bob, &carol, &dave, &erin] {
        let spent = person.token.code_at(facts.people[&person.name].counter - 1);
        site.pam(&person.name).answers(&[&person.pin, &spent]).refused();
        // A second login shows that the PIN still works once it has been normalised.
        site.login(person).succeeded_by("token");
        site.login(person).succeeded_by("token");
    }
    let composed = bob.pin.replace("e\u{301}", "\u{e9}");
    assert_ne!(composed, bob.pin);
    site.pam("bob").answers(&[&composed, &bob.code()]).succeeded();
    site.pam("carol").answers(&[carol.pin.trim(), &carol.code()]).succeeded();
    site.pam("alice")
        .service("sudo")
        .stages(&["authenticate", "account"])
        .answers(&[&alice.pin, &alice.code()])
        .succeeded();

    site.login(&frank).refused();
    let replaced = vouch_tests::Token::from_uri(&facts.replacement_uri);
    let next = replaced.code_at(site.clock.now() / 30 + 1);
    site.pam("frank").answers(&[&frank.pin, &next]).succeeded_by("token");

    assert_has(site.vouchctl_by(&bob, "vouch dave --via phone").exits(1).text(), "dispute");
    site.get_vouched(&erin, &bob);
    site.vouchctl("user clear dave").ok();
    site.get_vouched(&dave, &bob);
    assert_eq!(site.vouchctl("audit verify").json()["intact"], true);
    assert_lacks(site.daemon_log(), "damaged");
}

pub fn opens_whole(site: &Site) {
    let facts = Facts::load();
    calls::replay(site, "contents.jsonl", Likeness::Values);

    let [alice, bob, carol, grace] =
        ["alice", "bob", "carol", "grace"].map(|name| facts.person(name));
    site.pam("carol").answers(&[&carol.pin, &facts.temporary_password]).succeeded_by("vouched");
    site.redeem(&alice, &[(&bob, &facts.vouchcode)]).succeeded_by("vouched");
    site.redeem(&alice, &[(&bob, &facts.vouchcode)]).refused();
    site.pam("bob").answers(&[&bob.pin, &facts.backup_codes[0]]).refused();
    site.pam("bob").answers(&[&bob.pin, &facts.backup_codes[1]]).succeeded();
    let invited = [&*facts.invitation, &grace.pin, &grace.pin, &grace.code()];
    site.vouchctl("enroll --invitation").user("grace").lines(&invited).ok();
    lasting_secrets_work(site, &facts);
}

#[test]
fn the_sqlite_store_opens_whole() {
    opens_whole(&Site::server(&[]));
}

#[test]
fn the_postgresql_store_opens_whole() {
    let (postgres, server) = (site::database(), Site::blank_server("vouch1", &[]));
    server.place(MASTER_KEY, "master.key");
    server.use_database(&postgres);
    server.start();
    opens_whole(&server);
    assert!(!server.exists(site::STORE));
}

#[test]
fn the_backup_restores_on_a_machine_with_another_key_and_other_uids() {
    let (facts, mut server) = (Facts::load(), Site::blank_server("vouch1", &[]));
    server.sh("sed -Ei 's/^([a-z]+:x):1([0-9]{3}):/\\1:5\\2:/' /etc/passwd").ok();
    assert_eq!(server.uid("alice"), 5000);
    server.start();
    server.write("/root/backup", fixture("backup.db"));
    server.sh("umask 077; cat > /root/key").input(fixture("master.key")).ok();
    server.vouchctl("restore /root/backup --key-file /root/key").ok();
    // A restore spends the time-based codes of its own moment.
    assert_eq!(server.stop_daemon(), 0);
    server.clock = Clock::starting_at(server.clock.now() + 120);
    server.start();

    let lasting = recorded::<(Call, Value)>("contents.jsonl").into_iter().filter(|(call, _)| {
        matches!(call, Call::Vouchctl { arguments, .. } if ["log", "helper list"].contains(&&**arguments))
    });
    let compare = |(call, then): (Call, Value)| {
        Likeness::Values.assert("restored", &then, &call.run(&server, vouch_tests::SOCKET));
    };
    assert_eq!(lasting.map(compare).count(), 2);
    let [alice, bob, carol] = ["alice", "bob", "carol"].map(|name| facts.person(name));
    server.pam("carol").answers(&[&carol.pin, &facts.temporary_password]).refused();
    server.redeem(&alice, &[(&bob, &facts.vouchcode)]).refused();
    lasting_secrets_work(&server, &facts);
}
