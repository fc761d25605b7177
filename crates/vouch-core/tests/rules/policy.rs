//! The questions that the rules ask of a policy.

use crate::world::*;

fn policy(text: &str) -> Policy {
    Policy::parse(text.as_bytes()).unwrap()
}

fn person(login: &str, uid: u32, groups: &[&str]) -> Person {
    let groups = groups.iter().map(|name| name.to_string()).collect();
    Person { groups, ..Person::new(name(login), uid) }
}

#[test]
fn never_for_reads_names_broadly() {
    let policy = policy("[vouching]\nnever_for = ['Root', 'Alice', '@wheel', '%sudo', 'dba']");
    for barred in [
        person("toor", 0, &[]),
        person("alice", 1, &[]),
        person("b", 1, &["Wheel"]),
        person("b", 1, &["sudo"]),
        person("b", 1, &["dba"]),
    ] {
        assert!(policy.never_for(&barred), "{barred:?}");
    }
    assert!(!policy.never_for(&person("wheel", 1, &["ops"])));
    assert!(!self::policy("[vouching]\nnever_for = ['alice']").never_for(&person("toor", 0, &[])));
}

#[test]
fn the_strictest_group_wins_and_lasting_prizes_answer_to_every_host() {
    let policy = policy(
        "vouching.helpers_needed = 2\nreplacement.helpers_needed = 5
         group = [{name = 'easy', helpers_needed = 1}, {name = 'hard', helpers_needed = 4}, {name = 'plain'}]
         host = [{name = 'db?', helpers_needed = 3}, {name = '*', helpers_needed = 2}]",
    );
    for (groups, needed) in [
        (&[][..], [2, 3, 5]),
        (&["easy"], [1, 3, 5]),
        (&["easy", "plain"], [2, 3, 5]),
        (&["easy", "hard"], [4, 4, 5]),
    ] {
        let asker = person("alice", 1, groups);
        let purposes = [Purpose::Token, Purpose::Pin, Purpose::Replacement];
        assert_eq!(purposes.map(|purpose| policy.helpers_needed(&asker, purpose)), needed);
    }
    assert_eq!(["db1", "db10"].map(|host| policy.helpers_needed_on(host)), [3, 2]);
    assert_eq!(
        policy.vouchcode_lifetime(&person("alice", 1, &[]), Purpose::Token),
        Span::minutes(9)
    );
    assert!(policy.named_groups().iter().eq(["easy", "hard", "plain", "root"]));
}

#[test]
fn the_prompt_offers_as_many_helpers_as_anyone_needs() {
    for (text, most) in [
        ("", 1),
        ("replacement.enabled = true", 2),
        ("vouching.helpers_needed = 3", 3),
        ("group = [{name = 'a', helpers_needed = 4}]", 4),
        ("host = [{name = 'a', helpers_needed = 5}]", 5),
    ] {
        assert_eq!(policy(text).most_helpers(), most, "{text}");
    }
}

#[test]
fn each_risky_setting_raises_one_warning_and_its_safe_neighbour_none() {
    for (key, safe, risky) in [
        ("pin.min_length", "7", "5"),
        ("pin.hash_memory_kib", "19457", "19455"),
        ("pin.hash_passes", "3", "1"),
        ("login.lock_after", "10", "11"),
        ("login.lock_for", "'60s'", "'59s'"),
        ("login.source_limit", "100", "101"),
        ("login.refusal_delay", "'500ms'", "'499ms'"),
        ("login.token_only_services", "['su', 'sudo']", "['su']"),
        ("vouchcode.length", "7", "6"),
        ("vouchcode.valid_for", "'15m'", "'16m'"),
        ("temporary_password.min_length", "9", "7"),
        ("temporary_password.valid_for", "'7d'", "'8d'"),
        ("vouching.contact", "['phone']", "['email']"),
        ("vouching.contact", "['in-person']", "[]"),
        ("vouching.never_for", "['root', 'a']", "['a']"),
        ("vouching.forgot_pin", "true\nvouching.helpers_needed = 2", "true"),
        (
            "group",
            "[{name = 'a', helpers_needed = 1}]",
            "[{name = 'a', helpers_needed = 1}]\nvouching.helpers_needed = 2",
        ),
        ("vouching.cool_off", "'60m'", "'59m'"),
        ("vouching.window", "'24h'", "'23h'"),
        ("vouching.max_chain", "3", "4"),
        ("vouching.max_per_helper", "30", "31"),
        ("vouching.max_per_asker", "10", "11"),
        ("vouching.suspend_reverse", "'always'", "'never'"),
        ("vouching.show_helpers", "false", "true"),
        ("vouching.propose", "'with-approval'", "'freely'"),
        (
            "replacement.helpers_needed",
            "2\nreplacement.enabled = true",
            "1\nreplacement.enabled = true",
        ),
    ] {
        assert_eq!(policy(&format!("{key} = {safe}")).warnings(), [""; 0]);
        let warnings = policy(&format!("{key} = {risky}")).warnings();
        assert!(warnings.len() == 1 && warnings[0].starts_with(key), "{key}: {warnings:?}");
    }
}

#[test]
fn self_service_is_only_for_the_hosts_that_are_named() {
    let file = b"[[host]]\nname = 'jump*'\nself_service = true\n[[host]]\nname = '*'";
    let policy = vouch_core::policy::Policy::parse(file).unwrap();
    assert_eq!(["jump1", "web1"].map(|host| policy.allows_self_service_on(host)), [true, false]);
}

fn for_hosts(name: &str) -> vouch_core::policy::Policy {
    policy(&format!("host = [{{name = '{name}', token_only = true, self_service = true}}]"))
}

#[test]
fn a_host_name_is_a_pattern_or_a_list_in_any_usual_notation() {
    for (name, named, others) in [
        ("db[1-3]", "db1 DB3", "db db0 db4 db12 db01"),
        ("db1, db2 web?;x", "db1 db2 web7 x", "db3 web web77"),
        ("db[01:12]", "db01 db12", "db1 db13 db001"),
        ("n[8-10,15]", "n8 n10 n15", "n11 n1"),
        ("n[13]", "n1 n3", "n13 n2"),
        ("n[a-cx]", "na nc nx", "nd n-"),
        ("n[!0-9]", "na", "n5 n"),
        ("n[0-9a-f]", "n5 nf", "ng"),
        ("{web, db}{1..2}*", "web1 db2-old", "db3 mail1"),
        ("*.example.org", "a.example.org", "a example.org"),
    ] {
        let policy = for_hosts(name);
        for (hosts, expected) in [(named, true), (others, false)] {
            for host in hosts.split(' ') {
                assert_eq!(policy.is_token_only(None, host), expected, "{name} for {host}");
                assert_eq!(policy.allows_self_service_on(host), expected, "{name} for {host}");
            }
        }
        assert!(!policy.warnings().concat().contains("host.name"), "{name}");
    }
}

#[test]
fn a_restriction_holds_with_or_without_the_domain_and_a_grant_does_not() {
    for (name, host) in
        [("db1", "db1.example.org"), ("db?.example.org", "db1"), ("db1.org.", "db1.org")]
    {
        assert!(for_hosts(name).is_token_only(None, host), "{name}");
        assert!(!for_hosts(name).allows_self_service_on(host), "{name}");
    }
    assert!(!for_hosts("db1.example.org").is_token_only(None, "db1.example.com"));
}

#[test]
fn a_name_that_can_match_no_host_is_warned_of() {
    for name in ["db[1-3", "db[3-1]", "^db$", "{a,b/c}", "db1:22", ","] {
        let warning = format!("`{name}` can match no host");
        assert!(for_hosts(name).warnings().concat().contains(&warning), "{name}");
    }
}
