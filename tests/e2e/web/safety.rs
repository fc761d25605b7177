//! What a stranger, another site or a careless set-up cannot do.

use std::io::{Read, Write};

use vouch_tests::web::{LOG, Page, Site, http};
use vouch_tests::{Machine, Signal, assert_has, assert_lacks, wait_until};

/// The status, the headers and the page, less what merely repeats the request or is random.
fn outline(page: &Page, login: &str) -> String {
    let headers = page.reply.headers.iter().filter(|(name, _)| name != "date");
    let html = page.html().replace(&page.cut("name=\"csrf\" value=\"", "\""), "");
    format!("{} {:?} {}", page.reply.status, Vec::from_iter(headers), html.replace(login, ""))
}

#[test]
fn refusals_and_instructions_are_the_same_whatever_was_wrong() {
    // The daemon tells root more, and that must not reach a page.
    for account in ["vouch-web", "root"] {
        compare_refusals(&Site::run_as(account, Site::machine("[login]\nlock_after = 3"), &[]));
    }
}

fn compare_refusals(site: &Site) {
    let [alice, bob] = site.pair();
    let code = site.machine.vouch(&bob, &alice);
    let visitor = site.visitor();
    let (pin, wrong) = (&*alice.pin, &*alice.token.wrong_code());
    let [first, second] = [(); 2].map(|()| alice.code());
    // No account, no enrolment, each factor wrong, and then both right but locked.
    let attempts = [
        ("nemo5", pin, wrong),
        ("carol", pin, wrong),
        ("alice", "not her PIN", &first),
        ("alice", pin, wrong),
        ("alice", pin, wrong),
        ("alice", pin, &second),
    ];
    let refusals = attempts.map(|(login, pin, passcode)| {
        let who = [("login", login), ("pin", pin), ("tokencode", passcode)];
        let what = [("asker", login), ("contact", "phone")];
        let accepting = [("helper", login), what[0], who[1], who[2]];
        let instructions = visitor.get("/help").submit(&[("login", login)]);
        let ceremony = instructions.submit(&[("helper", "root")]);
        let pages = [
            visitor.log_in(login, pin, passcode),
            visitor.get("/vouch").submit(&[&who[..], &what].concat()),
            visitor.get("/accept").submit(&accepting),
            ceremony.submit(&[("pin", pin), ("vouchcode", &code)]),
            instructions,
        ];
        assert_eq!(pages.each_ref().map(|page| page.reply.status), [403, 403, 403, 403, 200]);
        pages.map(|page| outline(&page, login))
    });
    for refusal in &refusals {
        assert_eq!(*refusal, refusals[0]);
    }
}

#[test]
fn no_form_is_taken_without_its_token_or_from_another_site() {
    let site = Site::start("");
    let alice = site.machine.enroll("alice");
    let (victim, stranger) = (site.visitor(), site.visitor());
    let secrets =
        http::encode(&[("login", "alice"), ("pin", &alice.pin), ("passcode", &alice.code())]);
    let [own, foreign] =
        [&victim, &stranger].map(|v| format!("{}&{secrets}", v.get("/").fill(&[]).1));
    let refused = "That form was not accepted";

    let paths = "/ /logout /help /help/code /help/check /continue /vouch /vouch/1 /accept /account";
    for path in paths.split(' ') {
        victim.request("POST", path, &secrets).titled(refused);
        victim.request("POST", path, &foreign).titled(refused);
        site.visitor().request("POST", path, &foreign).titled(refused);
    }
    for header in ["Origin: http://other.test", "Sec-Fetch-Site: same-site"] {
        let elsewhere = site.visitor().with(header);
        elsewhere.cookies.replace(victim.cookies.borrow().clone());
        elsewhere.request("POST", "/", &own).titled(refused);
    }
    victim.get(&format!("/?{own}")).titled("Log in");
    victim.request("POST", "/", &own).titled("My account");
}

#[test]
fn every_reply_forbids_caching_framing_and_outside_content() {
    let site = Site::start("");
    let visitor = site.visitor();
    for (start, status) in [
        ("GET /", 200),
        ("GET /account", 303),
        ("GET /x", 404),
        ("GET /logout", 405),
        ("POST /", 403),
    ] {
        let reply = http::receive(&visitor.send(start, ""));
        assert_eq!((reply.status, reply.header("cache-control")), (status, "no-store"));
        assert_eq!(reply.header("x-frame-options"), "DENY");
        let policy = reply.header("content-security-policy");
        assert!(policy.starts_with("default-src 'none';") && policy.ends_with("ancestors 'none'"));
        assert_lacks(policy, "unsafe");
    }
}

#[test]
fn cookies_are_strict_and_need_https_unless_the_browser_is_local() {
    let site = Site::behind_proxy("");
    let cookie =
        |header| site.visitor().with(header).get("/").reply.header("set-cookie").to_owned();
    assert!(cookie("Host: localhost:8480").ends_with("; Path=/; HttpOnly; SameSite=Strict"));
    for header in ["Host: vouch.test", "X-Forwarded-For: 192.0.2.7"] {
        let line = cookie(header);
        assert!(line.starts_with("__Host-") && line.ends_with("SameSite=Strict; Secure"), "{line}");
    }
}

#[test]
fn a_forwarded_address_counts_only_from_a_configured_proxy() {
    for (site, logged) in [(Site::start(""), "127.0.0.1"), (Site::behind_proxy(""), "192.0.2.7")] {
        site.visitor().from("192.0.2.66, 192.0.2.7").log_in_as(&site.machine.enroll("alice"));
        let log = site.machine.vouchctl("log alice").json_lines();
        let login = log.iter().rfind(|entry| entry["event"] == "login").unwrap();
        assert_eq!(
            (&login["remote_host"], &login["service"]),
            (&logged.into(), &"vouch-web".into())
        );
        assert_eq!(site.machine.read(LOG).contains("--trusted-proxy"), logged == "127.0.0.1");
    }
}

#[test]
fn a_source_that_holds_all_its_requests_open_shuts_out_only_itself() {
    let site = Site::behind_proxy("");
    let alice = site.machine.enroll("alice");
    let stall = || {
        let mut stream = http::connect(&site.machine, site.port);
        let head = "POST / HTTP/1.1\r\nX-Forwarded-For: 192.0.2.66\r\nContent-Length: 9\r\n\r\n";
        stream.write_all(head.as_bytes()).unwrap();
        stream
    };
    let stranger = site.visitor().from("192.0.2.66");
    let mut stalled = Vec::from_iter((0..200).map(|_| stall()));
    wait_until("the stranger is turned away", || {
        stalled.push(stall());
        stranger.get("/").reply.status == 429
    });
    site.visitor().from("192.0.2.7").log_in_as(&alice);
    drop(stalled);
    wait_until("the seats are free again", || stranger.get("/").reply.status == 200);
}

#[test]
fn oversized_input_is_refused_with_its_limit() {
    let site = Site::start("");
    let visitor = site.visitor();
    let large = visitor.request("POST", "/", &"x".repeat(16 * 1024 + 1));
    assert_eq!(large.reply.status, 413);
    assert_has(large.html(), "16 KiB");
    assert_has(visitor.log_in("alice", &"x".repeat(1025), "").html(), "at most 1024 bytes");
    assert_has(visitor.log_in(&"x".repeat(256), "", "").alert(), "at most 255 bytes");
    assert_eq!(visitor.log_in("alice", &"x".repeat(1024), "1").reply.status, 403);

    let mut junk = http::connect(&site.machine, site.port);
    junk.write_all(b"\x16\x03\x01 not HTTP\r\n\r\n").unwrap();
    let _ = junk.read_to_end(&mut Vec::new());
    visitor.get("/").titled("Log in");
}

#[test]
fn a_stopped_daemon_is_reported_and_then_found_again() {
    let site = Site::start("");
    let alice = site.machine.enroll("alice");
    let visitor = site.visitor();
    site.machine.stop_daemon();
    let page = visitor.log_in("alice", &alice.pin, "123456");
    assert_eq!(page.reply.status, 503);
    assert_has(page.alert(), "Vouch is not answering");
    assert_has(site.machine.read(LOG), vouch_tests::SOCKET);
    assert_lacks(site.machine.read(LOG), &alice.pin);
    site.machine.start_daemon();
    visitor.log_in_as(&alice);
}

#[test]
fn it_can_do_nothing_unless_the_daemon_trusts_its_account() {
    let site = Site::on(Machine::with_users(&["vouch-web", "alice"]), &[]);
    let alice = site.machine.enroll("alice");
    let visitor = site.visitor();
    assert_eq!(visitor.log_in("alice", &alice.pin, &alice.code()).reply.status, 403);
    visitor.get("/account").titled("Log in");
}

#[test]
fn it_leaves_no_core_dump_and_stops_cleanly() {
    let mut site = Site::start("");
    let process = format!("/proc/{}", site.web.host_pid());
    let limits = std::fs::read_to_string(format!("{process}/limits")).unwrap();
    assert_has(Vec::from_iter(limits.split_whitespace()).join(" "), "core file size 0 0");
    // The kernel gives an undumpable process's files to root.
    let memory = std::fs::metadata(format!("{process}/mem")).unwrap();
    assert_eq!(std::os::unix::fs::MetadataExt::uid(&memory), 0);
    site.web.signal(Signal::SIGTERM);
    assert_eq!(site.web.wait(), 0);
}

#[test]
fn plain_http_is_for_loopback_only_and_tls_works() {
    let machine = Site::machine("");
    let web = |flags: &str| machine.command(&["vouch-web", "--listen"]).args(flags.split(' '));
    assert_has(web("0.0.0.0:8480").exits(2).text(), "--tls-cert");
    for name in ["site", "other"] {
        let make = format!(
            "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=box \
             -addext subjectAltName=DNS:localhost -out /tmp/{name}.pem -keyout /tmp/{name}.key"
        );
        machine.sh(&make).user("vouch-web").ok();
    }
    for key in ["/tmp/other.key", "/tmp/site.pem", "/tmp/missing.key"] {
        let flags = format!("127.0.0.1:0 --tls-cert /tmp/site.pem --tls-key {key}");
        assert_has(web(&flags).exits(1).text(), key);
    }

    let site = Site::on(machine, &["--tls-cert", "/tmp/site.pem", "--tls-key", "/tmp/site.key"]);
    let fetch = format!("curl -sSi --cacert /tmp/site.pem https://localhost:{}/", site.port);
    let reply = site.machine.sh(&fetch).ok().stdout;
    for part in ["Forgot or lost my token", "strict-transport-security", "set-cookie: __Host-"] {
        assert_has(&reply, part);
    }
}
