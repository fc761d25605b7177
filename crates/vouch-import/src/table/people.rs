//! A staff list, as an HR system or a directory exports it.

use std::collections::{BTreeSet, HashMap};

use vouch_proto::ImportedPerson;
use vouch_types::{Span, Time, text};

use super::cells;
use super::header::{Field, Header};
use super::ldif::{self, Ldif};
use super::managers::Managers;
use super::rows::{Row, is_formula_error};
use super::status::{self, Status};
use crate::dates::{self, Order};
use crate::reading::Usable;
use crate::{Error, Format, Options, Reading, Record, field, limits};

#[rustfmt::skip]
const FIELDS: &[Field] = &[
    ("login", &[
        "login", "loginname", "username", "unixlogin", "unixname", "samaccountname", "uid",
        "onpremisessamaccountname",
        "logonname", "userlogin", "loginid", "accountname", "account", "netid", "userid", "user",
        // A list with no logins is keyed by address.
        "userprincipalname", "upn", "workemail", "emailwork", "emailprimarywork", "primaryworkemail",
        "workemailaddress", "emailaddresswork", "businessemail", "companyemail", "primaryemail",
        "email", "emailaddress", "mail",
    ]),
    ("upn", &["userprincipalname", "upn"]),
    ("name", &[
        "fullname", "displayname", "name", "employeename", "worker", "legalname", "cn",
        "lastnamefirstname",
    ]),
    ("first-name", &["firstname", "givenname", "forename", "legalfirstname"]),
    ("last-name", &["lastname", "surname", "familyname", "sn", "legallastname"]),
    // Some systems keep only a first name here, so the two above come before it.
    ("other-name", &["preferredname", "employee"]),
    ("email", &[
        "workemail", "emailwork", "emailprimarywork", "primaryworkemail", "workemailaddress",
        "emailaddresswork", "businessemail", "companyemail", "primaryemail", "email",
        "emailaddress", "mail",
    ]),
    ("phone", &[
        "workphone", "phonework", "worktelephone", "workphonenumber", "phoneprimarywork",
        "businessphone", "businessphones", "officephone", "telephonenumber", "phone", "phonenumber",
        "telephone",
    ]),
    ("team", &[
        "team", "teams", "teamname", "department", "departmentname", "dept", "group", "groups",
        "supervisoryorganization", "orgunit", "ou", "unit", "division", "departmentnumber",
    ]),
    ("manager", &[
        "managerlogin", "managerusername", "manageruid", "manageremail", "managersemail",
        "supervisoremail", "manager", "workersmanager", "linemanager", "reportsto", "reportingto",
        "supervisor", "managerid", "supervisorid", "managername", "supervisorname",
    ]),
    ("id", &["employeeid", "employeenumber", "employeeno", "staffid", "personnelnumber", "id"]),
    ("dn", &["dn", "distinguishedname"]),
    ("class", &["objectclass"]),
    status::STATUS,
    status::EMPLOYMENT,
    status::ENABLED,
    status::DISABLED,
    status::ACCOUNT_CONTROL,
    ("left-on", &["terminationdate", "exitdate", "leavingdate", "lastdayofwork"]),
    ("hired-on", &["hiredate", "rehiredate", "startdate"]),
];

const MAX_CHARS: usize = 254;
const MAX_TEAMS: usize = 100;

pub fn read(text: &str, options: &Options) -> Result<Reading<ImportedPerson>, Error> {
    let no_header = || {
        Error::unreadable("no header names a column of logins; name it with --column login=HEADER")
    };
    if ldif::is_ldif(text) {
        let ldif = Ldif::open(text)?;
        let header =
            Header::best_of([(b',', ldif.header())].into_iter(), FIELDS, &options.columns)?;
        return read_rows(&header.ok_or_else(no_header)?, || ldif.rows(), options.now);
    }
    let header = Header::find(text, FIELDS, &options.columns)?.ok_or_else(no_header)?;
    read_rows(&header, || header.body(text), options.now)
}

fn read_rows<Rows: Iterator<Item = Result<Row, Error>>>(
    header: &Header,
    rows: impl Fn() -> Rows,
    now: Time,
) -> Result<Reading<ImportedPerson>, Error> {
    let dated = rows().take(limits::RECORDS).take_while(|_| header.has("left-on")).flatten();
    let days = |row: Row| ["left-on", "hired-on"].map(|field| header.get(&row, field).to_owned());
    let order = Order::shown_by(dated.flat_map(days));
    let mut reading = Reading::new(Format::Csv);
    let mut positions: HashMap<String, usize> = HashMap::new();
    let mut unused: BTreeSet<usize> = header.unused_columns().collect();
    let (mut managers, mut memberships, mut first_doubt) = (Managers::default(), 0, None);
    for row in rows() {
        let row = row?;
        let login = login(header, &row);
        let person = person(header, &row);
        let status = header.fits(&row).and_then(|()| standing(header, &row, now, order));
        if row.unended && header.is_last(&row, "team") {
            note_if_cut(&mut reading, header.get(&row, "team"));
        }
        let has_left = matches!(status, Ok(Status::OutOfUse(_)));
        if let Ok(ImportedPerson { email, name, teams, .. }) = &person {
            let [email, name] = [email, name].map(|text| text.as_deref().unwrap_or(""));
            let [id, dn] = ["id", "dn"].map(|field| header.get(&row, field));
            managers.learn([login, email, id, dn, name], has_left);
            unused.extend(header.unused_in(&row));
            memberships += teams.len();
            if let Some(why) = phone(header, &row).err().filter(|_| !has_left) {
                reading.notes.push(format!("line {}: {why}", row.line));
            }
        }
        if memberships > limits::MEMBERSHIPS {
            let what = format!("people's teams add up to over {}", limits::MEMBERSHIPS);
            return Err(Error::damaged(row.line, what));
        }
        let is_nobody = is_no_person(header.get(&row, "class")) && !row.cut_off;
        reading.set_aside += usize::from(has_left || is_nobody || header.is_remark(&row));
        let person = match status {
            _ if is_nobody => Err("this entry is not a person".to_owned()),
            Ok(Status::OutOfUse(said)) => Err(format!("{said}, so this person counts as gone")),
            Ok(Status::Unknown(said)) => {
                first_doubt.get_or_insert((row.line, said));
                person
            }
            other => other.and(person),
        };
        match (person, positions.get(login)) {
            (Ok(person), Some(earlier)) => {
                if let Err(reason) = merge(&mut reading.records[*earlier], person) {
                    reading.add(row.line, login, Err(reason))?;
                }
            }
            (person, _) => {
                if person.is_ok() {
                    positions.insert(login.to_owned(), reading.records.len());
                } else if !is_nobody {
                    reading.skipped_users.push(login.to_owned());
                }
                reading.add(row.line, login, person)?;
            }
        }
    }
    find_managers(&mut reading, &managers);
    reading.notes.extend(first_doubt.map(|(line, said)| {
        format!("line {line}: {said}; people with a status that Vouch does not know count as staff")
    }));
    let absent = text::list(["email", "team", "manager"].into_iter().filter(|it| !header.has(it)));
    if !absent.is_empty() {
        reading.note(&format!("no column was found for {absent}; --column FIELD=HEADER names one"));
    }
    if !header.has("team") {
        reading.note("without a team column, everyone in this file is in no team");
    }
    reading.notes.extend(header.note_on_unused(&unused));
    Ok(reading)
}

/// Entra leaves the login of a user blank who is not from Active Directory.
fn login<'a>(header: &Header, row: &'a Row) -> &'a str {
    let login = header.get(row, "login");
    if login.is_empty() { header.get(row, "upn") } else { login }
}

/// `team` ends a file that has no last line end.
fn note_if_cut(reading: &mut Reading<ImportedPerson>, team: &str) {
    let mut teams = reading.records.iter().flat_map(|record| &record.value.teams);
    if !team.is_empty() && teams.any(|other| other != team && other.starts_with(team)) {
        reading.note("the last row's team is the start of another's, so the file may be cut off");
    }
}

fn find_managers(reading: &mut Reading<ImportedPerson>, managers: &Managers) {
    for Record { line, value: person } in &mut reading.records {
        let Some(written) = person.manager.take() else { continue };
        match managers.login_of(&written) {
            // The head of a company often reports to herself.
            Ok(manager) => person.manager = Some(manager).filter(|login| *login != person.login),
            Err(why) => reading.notes.push(format!(
                "line {line}: {} gets no manager, because \"{written}\" {why}",
                person.login
            )),
        }
    }
}

/// A directory also lists its groups and its branches.
fn is_no_person(classes: &str) -> bool {
    let classes = classes.to_lowercase();
    let is_person = ["person", "account", "user"].iter().any(|it| classes.contains(it));
    classes.contains("computer") || !(is_person || classes.is_empty())
}

/// Someone who was hired again may still have a day of leaving, so a status comes first.
fn standing(header: &Header, row: &Row, now: Time, order: Option<Order>) -> Usable<Status> {
    let status = Status::of(header, row);
    if matches!(status, Status::InUse | Status::OutOfUse(_)) {
        return Ok(status);
    }
    let day =
        |what, field| dates::time(what, cells::given_date(header.get(row, field)), true, order);
    // Some systems write "none" as the first day that they know.
    let is_real = |end: &Time| *end > Time::default() + Span::days(2);
    let Some(end) = day("day of leaving", "left-on")?.filter(|end| is_real(end) && *end < now)
    else {
        return Ok(status);
    };
    let passed = format!("{} has passed", header.quoted_title("left-on"));
    match status {
        _ if day("day of hiring", "hired-on")? > Some(end) => Ok(status),
        Status::Unknown(said) => Err(format!("{passed}, but {said}; write active or terminated")),
        _ => Ok(Status::OutOfUse(passed)),
    }
}

fn person(header: &Header, row: &Row) -> Usable<ImportedPerson> {
    let cell = |field| -> Usable<Option<String>> {
        let cell = cells::given(header.get(row, field));
        if is_formula_error(cell) || field::is_scientific(cell) {
            return Err(format!("a spreadsheet turned the {field} into {}", text::clean(cell, 20)));
        }
        Ok((!cell.is_empty()).then(|| cell.split_whitespace().collect::<Vec<_>>().join(" ")))
    };
    let short = |field, text: &str| -> Usable<String> {
        if text.chars().count() > MAX_CHARS {
            return Err(format!("the {field} has over {MAX_CHARS} characters"));
        }
        Ok(text::clean(text, MAX_CHARS))
    };
    let optional = |field| cell(field)?.map(|text| short(field, &text)).transpose();

    cell("login")?;
    let login = Some(cells::given(login(header, row))).filter(|login| !login.is_empty());
    let login = field::login(login.ok_or("the row has no login")?)?.into();
    let parts = [optional("first-name")?, optional("last-name")?];
    let parts: Vec<String> = parts.into_iter().flatten().collect();
    let name = optional("name")?.or((!parts.is_empty()).then(|| parts.join(" ")));
    let name = name.or(optional("other-name")?);
    let email = optional("email")?.map(|written| address(&written)).transpose()?;

    // One team's name can hold a comma, so only a column of several is split at commas.
    let title = header.title("team");
    let several = ["teams", "groups"].contains(&&*title);
    let teams = cell("team")?.unwrap_or_default();
    // Workday adds the manager's name, as in `Design (Bob Stone)`.
    let bare = teams.rsplit_once(" (").filter(|_| title == "supervisoryorganization");
    let teams = bare.map_or(&*teams, |(team, _)| team);
    let teams = teams.split(|c| c == ';' || c == '|' || (several && c == ','));
    let teams = teams.map(str::trim).filter(|team| !team.is_empty());
    let teams = tidy(teams.map(|team| short("team", team)).collect::<Usable<_>>()?)?;
    Ok(ImportedPerson {
        login,
        name,
        email,
        phone: phone(header, row).ok().flatten(),
        teams,
        manager: optional("manager")?,
    })
}

/// A number that cannot be dialled costs her the number, and not her row.
fn phone(header: &Header, row: &Row) -> Usable<Option<String>> {
    let cell = cells::given(header.get(row, "phone")).trim_start_matches("tel:");
    // Entra lists them in brackets, and a spreadsheet keeps a plus behind an apostrophe.
    let number = cell.trim_matches(['[', ']', '"', '\'']).replace(['–', '‑'], "-");
    let number = number.split_whitespace().collect::<Vec<_>>().join(" ");
    if !number.is_empty() && vouch_core::rules::check_phone(&number).is_err() {
        return Err(format!(
            "\"{}\" is not a telephone number, and was not used",
            text::clean(cell, 40)
        ));
    }
    Ok(Some(number).filter(|number| !number.is_empty()))
}

fn tidy(mut teams: Vec<String>) -> Usable<Vec<String>> {
    teams.sort();
    teams.dedup();
    if teams.len() > MAX_TEAMS {
        return Err(format!("a person can be in at most {MAX_TEAMS} teams"));
    }
    Ok(teams)
}

/// The bare address out of `alice@example.org`, `Alice <alice@example.org>` or a `mailto:` link.
pub fn address(written: &str) -> Usable<String> {
    let bracketed = written.strip_suffix('>').and_then(|rest| rest.rsplit_once('<'));
    let address = bracketed.map_or(written, |(_, address)| address);
    let address = field::strip_prefix_ignoring_case(address, "mailto:").unwrap_or(address);
    let one = address
        .split_once('@')
        .is_some_and(|(name, host)| !name.is_empty() && !host.is_empty() && !host.contains('@'));
    if !one || address.contains([' ', ',', ';', '<', '>', '\\', '"']) {
        return Err(format!("\"{written}\" is not one e-mail address"));
    }
    Ok(address.to_owned())
}

/// Some exports have a row for each of a person's teams.
fn merge(earlier: &mut Record<ImportedPerson>, again: ImportedPerson) -> Usable<()> {
    let first = &mut earlier.value;
    if (&first.name, &first.email, &first.manager) != (&again.name, &again.email, &again.manager) {
        return Err(format!("line {} has this login too, with other details", earlier.line));
    }
    first.teams = tidy([&first.teams[..], &again.teams].concat())?;
    Ok(())
}
