//! Staff lists.

use vouch_import::read_people;
use vouch_proto::ImportedPerson;

use super::*;

pub fn people(reading: &Reading<ImportedPerson>) -> Vec<String> {
    let line = |person: &ImportedPerson| {
        let [name, email, manager] = [&person.name, &person.email, &person.manager]
            .map(|text| text.as_deref().unwrap_or(""));
        format!("{}|{name}|{email}|{}|{manager}", person.login, person.teams.join("+"))
    };
    reading.records.iter().map(|record| line(&record.value)).collect()
}

pub fn staff(file: &str) -> Reading<ImportedPerson> {
    read_people(file.as_bytes(), &options()).unwrap()
}

#[test]
fn the_usual_headers_are_known() {
    for file in [
        "login,name,e-mail,team,manager\nzoe,Zoë Roy,z@example.org,ops,al",
        "Staff, March\n\nFirst Name;Last Name;Work Email;User Name;Department;Reports To\n\
         Zoë;Roy;Zoë <z@example.org>;zoe;ops;al",
        "sAMAccountName\tdisplayName\tmail\tdepartment\tmanager\nzoe\tZoë  Roy\tz@example.org\tops\tuid=al,dc=x",
    ] {
        assert_eq!(people(&staff(file)), ["zoe|Zoë Roy|z@example.org|ops|al"]);
    }
}

#[test]
fn other_headers_are_mapped_by_flag() {
    let file = b"Kuerzel;Abteilung;Team\nzoe;ops;red";
    let with = |columns: &[&str]| {
        let columns = columns.iter().map(|column| column.parse().unwrap()).collect();
        read_people(file, &Options { columns, ..options() }).map_err(|error| error.to_string())
    };
    assert_eq!(people(&with(&["login=kuerzel", "team=Abteilung"]).unwrap()), ["zoe|||ops|"]);
    assert_eq!(people(&with(&["login=kuerzel", "team="]).unwrap()), ["zoe||||"]);
    assert_has(with(&[]).err().unwrap(), "--column login=HEADER");
    assert_has(with(&["login=kuerzel", "team=Gruppe"]).err().unwrap(), "headed \"Gruppe\"");
    assert_has(with(&["boss=Chef"]).err().unwrap(), "no field \"boss\"");
}

#[test]
fn a_manager_is_found_by_login_address_number_or_name_but_never_guessed() {
    let reading = staff(
        "login,name,email,employee id,manager\nal,Al Cox,al@example.org,17,al\n\
         b,,,,AL@example.org\nc,,,,17\nd,,,,\"Cox, Al\"\ne,Jo Li,,,\nf,Jo Li,,,\ng,,,,Jo Li\nh,,,,No One\n",
    );
    let managers = reading.records.iter().map(|r| r.value.manager.as_deref().unwrap_or("-"));
    assert_eq!(managers.collect::<Vec<_>>(), ["-", "al", "al", "al", "-", "-", "-", "-"]);
    assert_has(&reading.notes[0], "line 8: g gets no manager, because \"Jo Li\" could be several");
    assert_has(&reading.notes[1], "line 9: h gets no manager");
}

#[test]
fn teams_come_from_one_cell_or_several_rows() {
    let reading = staff("login,team\nal,web; ops\nal,\"Sales, North\"\n");
    assert_eq!(people(&reading), ["al|||Sales, North+ops+web|"]);
    assert_eq!(people(&staff("login,teams\nal,\"web, ops\"\n")), ["al|||ops+web|"]);
}

#[test]
fn bad_rows_are_listed_and_text_stays_text() {
    let reading = staff(
        "login,name,email\nal,Al\u{1b}[2J,\n,Nobody,\nb:c,,\nbo,Roy, Bo,bo@example.org\n\
         cy,,cy at example.org\nal,Another,\n#N/A,,\n",
    );
    assert_eq!(people(&reading), ["al|Al\\u{1b}[2J|||"]);
    let reasons = ["no login", "colons", "4 cells", "e-mail address", "line 2 has", "spreadsheet"];
    assert_skips(&reading, &(3..).zip(reasons).collect::<Vec<_>>());
}

#[test]
fn an_accent_saved_apart_joins_its_letter() {
    assert_eq!(people(&staff("login,team\nal,Se\u{301}curite\u{301}\n")), ["al|||Sécurité|"]);
}
