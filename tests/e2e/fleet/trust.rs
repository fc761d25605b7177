//! What a host's root cannot do.

use vouch_tests::{TEMPORARY_PASSWORD, Token, assert_has, assert_lacks, fleet};

use crate::events;

#[test]
fn a_hosts_root_is_no_admin_and_enrols_nobody_without_an_invitation() {
    let server = fleet::lone_server("vouch1");
    let host = fleet::host("web1", "", &[&server]);
    for command in [
        "token add alice",
        "helper add bob --for alice",
        "invite alice",
        "user list",
        "host invite web2",
        "host list",
        "store migrate",
    ] {
        assert_has(host.vouchctl(command).exits(1).text(), "Only root on a Vouch server");
    }
    server.vouchctl("rollout open").ok();
    let token = Token::from_uri(
        server.vouchctl("token add alice --type hotp").json()["uri"].as_str().unwrap(),
    );
    let (pin, code) = ("kiwi-77-fjord", token.code());
    for enrol in [host.vouchctl("enroll alice"), host.vouchctl("enroll").user("alice")] {
        assert_has(enrol.lines(&[pin, pin, &code]).exits(1).text(), "needs an invitation");
    }
    let invited = server.vouchctl("invite alice").json();
    host.pam("alice")
        .answers(&[invited["invitation"].as_str().unwrap(), pin, pin, &code])
        .succeeded_by("token");
}

#[test]
fn reading_through_a_host_takes_a_recent_login_there_or_both_factors() {
    let server = fleet::lone_server("vouch1");
    let [host, other] = ["web1", "web2"].map(|name| fleet::host(name, "", &[&server]));
    let [alice, bob] = ["alice", "bob"].map(|name| server.enroll(name));
    other.login(&alice).succeeded();
    let dispute = format!("dispute {}", events(&server, "login")[0]["seq"]);
    for command in ["status", "log", &dispute] {
        for asking in
            [host.vouchctl(command).user("alice"), host.vouchctl(command).args(["--as", "alice"])]
        {
            let refused = asking.lines(&["not her PIN", "123456"]).exits(1);
            assert_has(&refused.stderr, "Not accepted");
            assert_eq!(refused.stdout, "");
        }
    }
    assert_has(other.vouchctl("status").user("alice").ok().text(), &alice.serial);
    assert_has(host.vouchctl_by(&bob, "status").ok().text(), &bob.serial);
    assert_lacks(other.vouchctl("log").lines(&["a PIN", "123456"]).exits(1).text(), "alice");
}

#[test]
fn a_host_is_not_told_which_factor_was_wrong() {
    let server = fleet::lone_server("vouch1");
    let (host, alice) = (fleet::host("web1", "", &[&server]), server.enroll("alice"));
    for machine in [&server, &host] {
        machine.pam("alice").answers(&[&alice.pin, &alice.token.wrong_code()]).refused();
        vouch_tests::wait_until("the refusal is in syslog", || {
            machine.syslog().contains("refused alice")
        });
    }
    assert_has(server.syslog(), "PIN was right");
    assert_lacks(host.syslog() + &host.daemon_log(), "PIN was right");
}

#[test]
fn policy_follows_the_name_in_the_certificate_and_a_weaker_password_opens_no_stricter_host() {
    let server = fleet::lone_server("vouch1");
    server.set_policy("[[host]]\nname = \"db*\"\nhelpers_needed = 2\n[[host]]\nname = \"vault\"\ntoken_only = true\n");
    let [web, db, vault] =
        ["web", "db1", "vault"].map(|name| fleet::host(name, "host_name = \"web\"\n", &[&server]));
    let [alice, bob, carol] = fleet::USERS.map(|name| server.enroll(name));
    server.pair(&bob, &alice);
    server.pair(&carol, &alice);
    let by_password = |host: &vouch_tests::Machine| {
        host.pam("alice").answers(&[&alice.pin, TEMPORARY_PASSWORD]).is_success()
    };

    web.get_vouched(&alice, &bob);
    assert_eq!([&web, &db, &vault].map(by_password), [true, false, false]);
    let codes = [&bob, &carol].map(|helper| web.vouch(helper, &alice));
    db.redeem(&alice, &[(&bob, &codes[0]), (&carol, &codes[1])]).succeeded();
    assert_eq!([&web, &db, &vault].map(by_password), [true, true, false]);
    vault.login(&alice).succeeded_by("token");
}

#[test]
fn one_host_cannot_use_up_a_sources_tries_on_another() {
    let server = fleet::lone_server("vouch1");
    server.set_policy("[login]\nsource_limit = 2\n");
    let [noisy, quiet] = ["web1", "web2"].map(|name| fleet::host(name, "", &[&server]));
    let alice = server.enroll("alice");
    let from_home = |host: &vouch_tests::Machine, pin: &str, code: &str| {
        host.pam("alice").rhost("192.0.2.7").answers(&[pin, code])
    };
    for _ in 0..2 {
        from_home(&noisy, "not her PIN", &alice.token.wrong_code()).refused();
    }
    from_home(&noisy, &alice.pin, &alice.code()).refused();
    from_home(&quiet, &alice.pin, &alice.code()).succeeded();
}

#[test]
fn a_host_that_takes_all_its_connections_leaves_the_others_theirs() {
    use vouch_proto::{Hello, Request, Step};

    let server = fleet::lone_server("vouch1");
    let [greedy, other] = ["web1", "web2"].map(|name| fleet::host(name, "", &[&server]));
    let alice = server.enroll("alice");
    let hello = Hello::new(Request::Authenticate {
        pass_unenrolled: false,
        single_prompt: false,
        want_pass: false,
    });
    let prompted = |_| {
        Some(greedy.client("root", &hello))
            .filter(|client| matches!(client.step(), Ok(Step::Ask { .. })))
    };
    let held: Vec<_> = (0..300).map_while(prompted).collect();
    assert!((250..=256).contains(&held.len()), "{}", held.len());
    greedy.login(&alice).refused();
    other.login(&alice).succeeded();
}

#[test]
fn a_users_pin_and_tokencode_add_no_token_or_helper_through_a_host_unless_the_policy_says_so() {
    let server = fleet::lone_server("vouch1");
    server
        .set_policy("[vouching]\npropose = 'freely'\n[[host]]\nname = 'jump'\nself_service = true");
    let [web, jump] = ["web", "jump"].map(|name| fleet::host(name, "", &[&server]));
    let [alice, _] = ["alice", "bob"].map(|name| server.enroll(name));
    for command in ["token new", "helper propose bob"] {
        let said = web.vouchctl_by(&alice, command).exits(1).text();
        assert_has(&said, "self_service");
        assert_lacks(said, "otpauth");
    }
    jump.vouchctl_by(&alice, "helper propose bob").ok();
    assert_has(jump.vouchctl_by(&alice, "token new").run().text(), "otpauth");
}

#[test]
fn a_caller_is_known_by_name_since_uids_differ_between_machines() {
    let server = fleet::lone_server("vouch1");
    server.sh("sed -i 's/^alice:/x:/; s/^bob:/alice:/; s/^x:/bob:/' /etc/passwd").ok();
    let (host, alice) = (fleet::host("web1", "", &[&server]), server.enroll("alice"));
    assert_eq!(server.uid("alice"), host.uid("bob"));
    let secrets = [&*alice.pin, &alice.code()];
    host.pam("alice").caller("bob").answers(&secrets).refused();
    host.pam("alice").caller("alice").answers(&secrets).succeeded();
    assert_eq!(host.vouchctl("status alice").user("bob").exits(1).stdout, "");
}

#[test]
fn following_a_log_through_a_host_ends_with_the_login_that_allowed_it() {
    let server = fleet::lone_server("vouch1");
    let (host, alice) = (fleet::host("web1", "", &[&server]), server.enroll("alice"));
    host.login(&alice).succeeded();
    let mut following = host.vouchctl("log --follow").user("alice").terminal();
    following.expect("was authenticated");
    server.vouchctl("revoke alice").ok();
    assert_has(following.finish().1, "Your login has ended");
}

#[test]
fn silent_connections_from_a_hosts_address_do_not_cut_it_off() {
    let server = fleet::lone_server("vouch1");
    let (host, alice) = (fleet::host("web1", "", &[&server]), server.enroll("alice"));
    let address = host.sh("getent hosts vouch1 | cut -d ' ' -f 1").ok().stdout;
    let connect = |_| std::net::TcpStream::connect((address.trim(), 7443)).unwrap();
    let _held: Vec<_> = host.inside_as("bob", || (0..300).map(connect).collect());
    host.restart_daemon();
    host.login(&alice).succeeded();
}
