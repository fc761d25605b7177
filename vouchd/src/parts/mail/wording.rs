//! The words of a message.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use vouch_types::{Entry, Event, Kind, Login, text};

use super::audience::Reader;
use super::item::{Item, Weight};
use crate::config::mail::Settings;

/// Short enough that a message in ASCII needs no encoding.
const COLUMNS: usize = 72;
const IN_QUERY: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');

pub fn item(settings: &Settings, entry: &Entry, weight: Weight, reader: Reader) -> Item {
    let mut entry = entry.clone();
    // A helper who learned which factor was wrong could test guesses at the asker's PIN.
    if !matches!(reader, Reader::Owner | Reader::EnrolledOwner) {
        entry.event.hide_private();
    }
    let number = if entry.seq > 0 { format!(", entry {}", entry.seq) } else { String::new() };
    Item {
        weight,
        subject: subject(&entry.event, reader),
        news: format!("{} ({}{number})", entry.sentence(), entry.time.local()),
        advice: advice(settings, &entry, reader),
    }
}

fn name(login: Option<&Login>) -> &str {
    login.map_or("?", Login::as_str)
}

/// Made of account names alone: nothing that a stranger typed gets into a header.
fn subject(event: &Event, reader: Reader) -> String {
    let (user, helper) = (name(event.subject()), name(event.helper.as_ref()));
    match (event.kind, reader) {
        (_, Reader::InvitedHelper) => format!("Will you be a helper for {user}?"),
        (_, Reader::AdminsIfHelpless) => format!("{user} needs helpers"),
        (Kind::VouchcodeIssued, _) => format!("{helper} was given a vouchcode for {user}"),
        (Kind::VouchingCompleted, _) => format!("{helper} vouched for {user}"),
        (Kind::VouchingFailed, _) => format!("{helper}'s vouching for {user} failed"),
        (Kind::VouchingHeld, _) => format!("{helper}'s vouching for {user} is on hold"),
        (Kind::HoldReleased, _) => format!("The hold on {user}'s vouching was ended early"),
        (Kind::HoldCancelled, _) => format!("{helper}'s vouching for {user} was cancelled"),
        (Kind::CallReported, _) => format!("Someone may be posing as {user}"),
        (Kind::Practised, _) => format!("{user} practised with {helper}"),
        (Kind::PhoneChanged, _) => format!("{user}'s telephone number changed"),
        (Kind::Disputed, _) => format!("An entry about {user} is disputed"),
        (Kind::DisputeCleared, _) => format!("The dispute about {user} was cleared"),
        (Kind::ChainAlert | Kind::VouchcodeDenied, _) => {
            format!("Spidering alert: {helper} for {user}")
        }
        (Kind::UidChanged, _) => format!("{user} has another uid, and is refused"),
        (Kind::Locked, _) => format!("{user} was locked"),
        (Kind::Unlocked, _) => format!("{user} was unlocked"),
        (Kind::Enrolled, _) => format!("{user} enrolled"),
        (Kind::PinChanged, _) => format!("{user}'s PIN changed"),
        (Kind::EmailChanged, _) => format!("{user}'s address changed"),
        (Kind::HelperProposed, _) => format!("{user} proposed {helper} as a helper"),
        _ if event.helper.is_some() => format!("{user}'s helpers changed"),
        _ if event.serial.is_some() => format!("{user}'s tokens changed"),
        _ => format!("{user}'s account changed"),
    }
}

fn advice(settings: &Settings, Entry { seq, event, .. }: &Entry, reader: Reader) -> Vec<String> {
    let (user, helper) = (name(event.subject()), name(event.helper.as_ref()));
    let run = |why: &str, command: String| vec![why.to_owned(), format!("    vouchctl {command}")];
    let (u, h) = (shell_word(user), shell_word(helper));
    match (event.kind, reader) {
        (_, Reader::InvitedHelper) => invitation(settings, helper, user),
        (_, Reader::AdminsIfHelpless) => run(
            &format!("{user} has no helpers, so a lost token would mean a call to you. Add some:"),
            format!("helper add HELPER --for {u}"),
        ),
        (Kind::HelperProposed, Reader::Admins) => {
            run("To approve:", format!("helper add {h} --for {u}"))
        }
        (Kind::Disputed, Reader::Admins) => [
            run(
                "Someone says that this was not them. To end the logins that it opened:",
                format!("revoke {u} --sessions"),
            ),
            run("Once you know what happened, allow vouching again:", format!("user clear {u}")),
        ]
        .concat(),
        (Kind::UidChanged, _) => [
            run("If this is a newcomer with a leaver's name:", format!("user reset {u}")),
            run("If it is the same person:", format!("user rebind {u}")),
        ]
        .concat(),
        (Kind::CallReported, Reader::Admins) => run(
            &format!("Nobody is locked out. Talk to {user} and {helper}, and see:"),
            format!("log {u}"),
        ),
        (Kind::CallReported, Reader::OtherHelpers) => run(
            &format!(
                "The caller may try you next. Call {user} back before you vouch, and if you doubt it too, run:"
            ),
            format!("report {u}"),
        ),
        (Kind::CallReported, _) => run(
            "If that was not you, the caller may know your PIN. Tell an admin, and change it:",
            "pin".to_owned(),
        ),
        (Kind::VouchingHeld, Reader::Owner) => run(
            "If this was not you, someone has your PIN or your token. A login with PIN and \
             tokencode before then cancels it; one by ssh key may not. Tell an admin, and to be \
             sure, cancel it with:",
            format!("dispute {seq}"),
        ),
        (Kind::VouchingHeld, Reader::Helper) => {
            run("If you doubt the caller, take it back:", format!("report {u}"))
        }
        (Kind::HoldCancelled, Reader::Owner) => run(
            "If you had no part in that vouching, tell an admin, and change your PIN:",
            "pin".to_owned(),
        ),
        (_, Reader::Admins) => run(
            "A chain of vouchings is how an intruder would spread from one account to the next. \
             Talk to the people in it, and see:",
            format!("log {h}"),
        ),
        (_, Reader::AdminsInCopy) => Vec::new(),
        (Kind::Disputed, _) => {
            vec![format!("Nobody can vouch for {user} until an admin has cleared this.")]
        }
        (
            Kind::VouchcodeIssued
            | Kind::VouchingCompleted
            | Kind::VouchingFailed
            | Kind::Practised,
            _,
        ) => run(
            "If you had no part in this, tell an admin at once, and run:",
            format!("dispute {seq}"),
        ),
        (Kind::Locked, _) => vec![
            "These attempts had one of your two factors right. If they were not yours, someone \
             knows your PIN or holds your token: tell an admin at once."
                .to_owned(),
        ],
        _ => vec!["If you did not expect this, tell an admin.".to_owned()],
    }
}

fn invitation(settings: &Settings, helper: &str, asker: &str) -> Vec<String> {
    let mut advice = vec![
        format!(
            "If {asker} loses a token, {asker} may telephone you or come to see you for a one-time \
             code. To read the rules and agree, enrol if you have not, and run:"
        ),
        format!("    vouchctl accept {}", shell_word(asker)),
    ];
    if let Some(url) = &settings.web_url {
        let [helper, asker] = [helper, asker].map(|login| utf8_percent_encode(login, IN_QUERY));
        advice.push("Or open:".to_owned());
        advice.push(format!("    {url}/accept?helper={helper}&asker={asker}"));
    }
    advice
}

pub fn reminder(user: &Login, helpers: &[Login]) -> Item {
    let (news, advice) = if helpers.is_empty() {
        (
            format!("{user} has no helpers, so nobody could vouch for you if you lost your token."),
            "Ask an admin to add some. `vouchctl status` shows any who have yet to accept.",
        )
    } else {
        (
            format!("These people can vouch for {user}: {}.", text::list(helpers)),
            "If you lose your token, telephone one of them or go to see them, then type help at \
             the passcode prompt. If the list looks wrong, tell an admin.",
        )
    };
    let subject = format!("Who can vouch for {user}");
    let practice = [
        "Try it before you need it. A practice changes nothing; ask one of them to run:".to_owned(),
        format!("    vouchctl vouch {} --for practice", shell_word(user.as_str())),
    ];
    let practice = practice.into_iter().filter(|_| !helpers.is_empty());
    let advice = [advice.to_owned()].into_iter().chain(practice).collect();
    Item { weight: Weight::Routine, subject, news, advice }
}

/// Commands get pasted into root's shell, and a directory may allow any name.
fn shell_word(name: &str) -> String {
    if name.chars().all(|c| c.is_alphanumeric() || "._-@".contains(c)) {
        return name.to_owned();
    }
    format!("'{}'", name.replace('\'', r"'\''"))
}

/// The subject and body of a letter. The weightiest item names it.
pub fn message(items: &[Item], unlisted: u64, host: &str) -> (String, String) {
    let foremost = items.iter().rev().max_by_key(|item| item.weight);
    let mut subject = format!("[Vouch] {}", foremost.map_or("More events", |item| &item.subject));
    let others = (items.len() as u64 + unlisted).saturating_sub(1);
    if others > 0 {
        subject += &format!(" (and {others} more)");
    }
    let mut paragraphs = Vec::new();
    for (index, item) in items.iter().enumerate() {
        paragraphs.push(wrap(&item.news));
        if items.get(index + 1).is_none_or(|next| next.advice != item.advice) {
            paragraphs.extend(item.advice.iter().map(|advice| wrap(advice)));
        }
    }
    if unlisted > 0 {
        let more = text::count(unlisted, "more event");
        paragraphs.push(format!("{more} did not fit here; see `vouchctl log`."));
    }
    let footer = format!("Vouch on {host}. It never asks for a PIN or a code by mail.");
    paragraphs.push(format!("-- \n{}", wrap(&footer)));
    (subject, paragraphs.join("\n\n"))
}

/// An indented paragraph is a command or a link, and stays whole.
fn wrap(paragraph: &str) -> String {
    if paragraph.starts_with(' ') {
        return paragraph.to_owned();
    }
    let mut lines: Vec<String> = Vec::new();
    for word in paragraph.split_whitespace() {
        match lines.last_mut().filter(|line| line.len() + word.len() < COLUMNS) {
            Some(line) => line.extend([" ", word]),
            None => lines.push(word.to_owned()),
        }
    }
    lines.join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_odd_name_stays_one_word_in_a_command_and_one_value_in_a_link() {
        let settings = vouch_core::settings::parse(b"web_url = 'https://example.org/'").unwrap();
        let advice = invitation(&settings, "b&b", "o'neil; $x");
        assert_eq!(advice[1], r"    vouchctl accept 'o'\''neil; $x'");
        assert_eq!(
            advice[3],
            "    https://example.org/accept?helper=b%26b&asker=o%27neil%3B%20%24x"
        );
    }

    #[test]
    fn the_weightiest_item_names_the_letter() {
        let item = |weight, subject: &str| Item {
            weight,
            subject: subject.to_owned(),
            news: "word ".repeat(40),
            advice: vec!["Advice.".to_owned()],
        };
        let items =
            [item(Weight::Routine, "a"), item(Weight::Alarm, "b"), item(Weight::Warning, "c")];
        let (subject, body) = message(&items, 4, "box");
        assert_eq!(subject, "[Vouch] b (and 6 more)");
        assert_eq!(body.matches("Advice.").count(), 1);
        assert!(body.contains("4 more events did not fit"));
        assert!(body.lines().all(|line| line.len() <= COLUMNS));
    }
}
