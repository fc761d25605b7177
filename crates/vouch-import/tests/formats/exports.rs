//! Staff lists as HR systems and directories export them.

use vouch_import::read_people;

use super::encodings::savings;
use super::people::{people, staff};
use super::*;

#[test]
fn each_systems_export_reads_the_same_however_it_is_saved() {
    for file in [
        // Entra, Google Workspace, BambooHR, Personio, Workday.
        "userPrincipalName,displayName,surname,mail,givenName,id,department,accountEnabled\n\
         zoe@example.org,Zoë Roy,Roy,zoe@example.org,Zoë,5f3a,Ops,True\n",
        "First Name [Required],Last Name [Required],Email Address [Required],Status [READ ONLY],\
         Recovery Email,Work Secondary Email,Department\n\
         Zoë,Roy,zoe@example.org,Active,z@example.net,zr@example.org,Ops\n",
        "Employee #,First Name,Last Name,Preferred Name,Home Email,Work Email,Department,Status\n\
         17,Zoë,Roy,Zo,z@example.net,zoe@example.org,Ops,Active\n",
        "First name (legal),Last name (legal),Email (private),Email,Department,Status,Termination date\n\
         Zoë,Roy,z@example.net,zoe@example.org,Ops,leave,\n",
        "Employee ID,Worker,Email - Home,Email - Work,Supervisory Organization,Active Status\n\
         17,Zoë Roy,z@example.net,zoe@example.org,Ops (Al Cox),Yes\n",
        "Name,Email (Home),Email (Work),Team\nZoë Roy,z@example.net,zoe@example.org,Ops\n",
    ] {
        for saved in savings(file).into_iter().chain([file.replace(',', ";").into_bytes()]) {
            let reading = read_people(&saved, &options()).unwrap();
            assert_eq!(
                people(&reading),
                ["zoe@example.org|Zoë Roy|zoe@example.org|Ops|"],
                "{file}"
            );
        }
    }
    assert_eq!(people(&staff("login,Email (Home)\nzoe,z@example.net\n")), ["zoe||||"]);
}

#[test]
fn a_leaver_is_listed_and_is_nobodys_manager() {
    for (column, stays, left) in [
        ("Enabled", "True", "False"),
        ("Status", "On leave", "Terminated"),
        ("Block credential", "FALSE", "TRUE"),
        ("userAccountControl", "66048", "514"),
        ("Termination Date", "2099-01-01", "2020-01-01"),
    ] {
        let reading =
            staff(&format!("login,name,manager,{column}\nal,,Bo Li,{stays}\nbo,Bo Li,,{left}\n"));
        assert_eq!((people(&reading), reading.set_aside), (vec!["al||||".into()], 1));
        assert_skips(&reading, &[(3, column)]);
        assert_has(&reading.notes[0], "\"Bo Li\" has left");
    }
    let reading = staff("login,status,termination date\nal,Active,2020-01-01\nbo,Seconded,\n");
    assert_eq!(reading.records.len(), 2);
    assert_has(&reading.notes[0], "line 3: \"status\" is \"Seconded\"");
}

#[test]
fn only_a_remark_among_the_rows_that_are_not_read_is_set_aside() {
    let reading =
        staff("team,login,name,Shoe size\n# as of March\n#ops,bo,Bo,9\nops,al,Al,9\nops,c");
    assert_skips(&reading, &[(2, "starts with #"), (3, "starts with #"), (5, "cut off")]);
    assert_eq!(reading.set_aside, 1);
    assert_has(reading.notes.concat(), "not used: \"Shoe size\"");
}

const LDIF: &str = "# extended LDIF\n#\n\n# people, example.org\n\
    dn: ou=people,dc=example,dc=org\nobjectClass: organizationalUnit\nou: people\n\n\
    dn: uid=zoe,ou=people,dc=example,dc=org\nobjectClass: top\nobjectClass: inetOrgPerson\n\
    uid: zoe\ncn:: Wm/DqyBSb3k=\nmail: zoe@example.org\nmail: z@example.org\nou: Ops\nou: Web\n\
    jpegPhoto:: /9j/\nmanager: cn=A. Cox,ou=people,dc=exa\n mple,dc=org\n\n\
    dn: cn=A. Cox,ou=people,dc=example,dc=org\nobjectClass: posixAccount\nuid: al\ncn: Al Cox\n\n\
    # search result\nsearch: 2\nresult: 0 Success\n\n# numEntries: 3\n";

#[test]
fn ldapsearchs_output_is_read_only_if_the_search_was_whole() {
    let plain = &LDIF[LDIF.find("dn:").unwrap()..LDIF.find("# search").unwrap()];
    for file in [LDIF, &LDIF.replace('\n', "\r\n"), plain, &format!("version: 1\n\n{plain}")] {
        let reading = staff(file);
        assert_eq!(people(&reading), ["zoe|Zoë Roy|zoe@example.org|Ops+Web|al", "al|Al Cox|||"]);
        assert_eq!((reading.skipped.len(), reading.set_aside), (1, 1));
    }
    assert_eq!(staff(LDIF).records[0].line, 9);
    let refusal = |file: &str| read_people(file.as_bytes(), &options()).err().unwrap().to_string();
    assert_has(refusal(&LDIF.replace("0 Success", "4 Size limit exceeded")), "stopped at a limit");
    assert_has(refusal(&LDIF[..LDIF.find("dn: cn=A").unwrap()]), "cut off");
    assert_has(&staff(&plain[..plain.len() - 4]).skipped[1].reason, "cut off");
}

#[test]
fn only_those_who_have_surely_left_count_as_gone() {
    for (status, hired, left, expected) in [
        ("Locked out", "", "", "stays"),
        ("Resigned", "", "2099-01-31", "stays"),
        ("", "2024-05-01", "2020-01-31", "stays"),
        ("Leave of Absence", "", "2020-01-31", "stays"),
        ("", "", "1970-01-01", "stays"),
        ("Full-Time", "2010-01-01", "2020-01-31", "gone"),
        ("Terminated", "", "", "gone"),
        ("Seconded", "", "2020-01-31", "in doubt"),
    ] {
        let header = "login,State,Employment Status,Hire Date,Termination Date";
        let reading = staff(&format!("{header}\nbo,TX,{status},{hired},{left}\n"));
        let found = ["in doubt", "stays", "gone"][reading.records.len() + 2 * reading.set_aside];
        assert_eq!(found, expected, "{status} {left}");
    }
}

#[test]
fn a_directorys_own_login_comes_first_and_its_groups_are_nobody() {
    let entra = staff("userPrincipalName,onPremisesSamAccountName\nb.li@x.org,bo\nal@x.org,\n");
    assert_eq!(people(&entra), ["bo||||", "al@x.org||||"]);
    let group = staff("sAMAccountName,objectClass\nbackup,group\npc1$,computer\nbo,user\n");
    assert_eq!((people(&group), group.set_aside), (vec!["bo||||".into()], 2));
    assert_eq!(people(&staff("dn: uid=bo,dc=x\nuid: bli\nuid: bo\n")), ["bo||||"]);
    let keyed = staff("Email,Status,Manager\nal@x.org,Active,bo\nbo@x.org,Inactive,\n");
    assert_has(&keyed.notes[0], "\"bo\" has left");
    assert_has(&staff("login,team\nal,finance\nbo,fin").notes[0], "may be cut off");
}
