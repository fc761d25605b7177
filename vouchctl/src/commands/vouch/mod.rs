//! The helper's side of the ceremony.

mod font;
mod layout;
mod screen;

use std::io::{self, IsTerminal};
use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use nix::poll::PollTimeout;
use nix::sys::signal::Signal;
use vouch_proto::reply::{Ending, Vouchcode, VouchingEnd};
use vouch_proto::{Input, Outcome, Request, Show, Step};
use vouch_types::{Contact, Purpose};

use self::screen::Screen;
use crate::conversation::{self, PATIENCE};
use crate::terminal::{self, Signals, Woken};
use crate::values::{now, one_of};
use crate::{Context, Conversation, Error, Result, output};

const TICK_MILLIS: u8 = 250;

/// Give a vouchcode to someone who is locked out
///
/// At a terminal it first tells you what bears on the call, and asks whether to go on. It then shows
/// the code until it is used, expires, or is withdrawn with Ctrl-C, and exits
/// 0 only if Vouch accepted the asker. Otherwise, or with --json, it writes the code and returns at
/// once.
#[derive(clap::Args)]
#[command(after_help = "\
Reads: PIN, tokencode.

Examples:
  vouchctl vouch alice
  vouchctl vouch alice --via call-back
  vouchctl vouch alice --for practice
  vouchctl vouch alice --via in-person --for pin")]
pub struct Vouch {
    /// Who is locked out
    asker: String,
    /// How they reached you; needed when there is no terminal
    #[arg(long, value_name = "CONTACT", value_parser = one_of::<Contact>(Contact::WORDS))]
    via: Option<Contact>,
    /// What they need: to get by without their token, a new PIN, a replacement token, or practice
    #[arg(long = "for", default_value = "token", value_parser = one_of::<Purpose>(Purpose::WORDS))]
    purpose: Purpose,
}

impl Vouch {
    pub fn run(self, context: &Context) -> Result {
        let Self { asker, via, purpose } = self;
        let contact = via.map_or_else(|| ask_contact(&asker), Ok)?;
        if let Some(reminder) = reminder(&asker, contact) {
            output::say(reminder);
        }
        let on_screen = io::stdout().is_terminal() && io::stderr().is_terminal();
        let wait = terminal::interactive() && on_screen && !context.json;
        let brief = terminal::interactive() && !context.json;
        let conversation =
            context.request(Request::Vouch { asker, contact, purpose, wait, brief })?;
        if wait {
            return see_through(conversation);
        }
        let code: Vouchcode = conversation.reply()?;
        code.notes.iter().for_each(output::say);
        if !context.json {
            let (spoken, until) = (code.spoken.join(" "), code.expires_at.local());
            output::say(format!(
                "Read this to {}: {spoken}\nIt works once, until {until}.",
                code.asker
            ));
        }
        context.show(&code, &code.vouchcode)
    }
}

/// The menu has no default, and e-mail comes first, so that a careless answer is a refusal.
fn ask_contact(asker: &str) -> Result<Contact> {
    if !terminal::interactive() {
        return Err(Error::usage(format!(
            "Say how {asker} reached you: add --via phone, call-back, video, in-person, email or other."
        )));
    }
    output::say(format!("How did {asker} contact you?"));
    for (number, contact) in (1..).zip(Contact::ALL) {
        let words = match contact {
            Contact::Email => "E-mail",
            Contact::Phone => "Telephone",
            Contact::InPerson => "In person",
            Contact::CallBack => "Telephone, and I will call back the number on record",
            Contact::Video => "Video call",
            Contact::Other => "Other (chat, text message, through someone else)",
        };
        output::say(format!("  {number}  {words}"));
    }
    loop {
        let answer = terminal::ask_line(&format!("Choose 1 to {}:", Contact::ALL.len()))?;
        if let Some(contact) = chosen(&answer) {
            return Ok(contact);
        }
    }
}

fn chosen(answer: &str) -> Option<Contact> {
    match answer.to_lowercase().as_str() {
        "e-mail" => Some(Contact::Email),
        "telephone" => Some(Contact::Phone),
        "in person" => Some(Contact::InPerson),
        word => match word.parse::<usize>() {
            Ok(number) => Contact::ALL.get(number.checked_sub(1)?).copied(),
            Err(_) => word.parse().ok(),
        },
    }
}

fn reminder(asker: &str, contact: Contact) -> Option<String> {
    let (sign, advice) = match contact {
        Contact::Phone => ("voice", "If in doubt, call back."),
        Contact::CallBack => ("voice", "Dial the number on record yourself."),
        Contact::Video => ("face", "Faces can be copied too: if in doubt, call back."),
        Contact::InPerson => ("face", "A badge is not enough."),
        Contact::Email | Contact::Other => return None,
    };
    Some(format!(
        "Go on only if you are sure of {asker}'s {sign}. {advice}\nNever type your PIN on {asker}'s machine."
    ))
}

/// Relays the prompts, shows the code while it lives, and reports how it ended.
fn see_through(mut conversation: Conversation) -> Result {
    let outcome = loop {
        match conversation.step()? {
            Step::Tell { show: Some(Show::Vouchcode(code)), .. } => {
                let mut notes = code.notes.clone();
                let outcome = watch(&mut conversation, &code, &mut notes);
                // The screen that held the notes has gone with the code.
                let width = terminal::size().0;
                notes.iter().flat_map(|note| layout::wrap(note, width)).for_each(output::say);
                if outcome.is_err() {
                    let until = code.expires_at.local();
                    output::say(format!("The vouchcode may still work, until {until}."));
                }
                break outcome?;
            }
            Step::Done(outcome) => break outcome,
            step => conversation.attend_to(step)?,
        }
    };
    let end: VouchingEnd = conversation::reply(outcome)?;
    if end.ending != Ending::Completed {
        return Err(Error::Failed(end.message));
    }
    output::say(end.message);
    Ok(())
}

fn watch(daemon: &mut Conversation, code: &Vouchcode, notes: &mut Vec<String>) -> Result<Outcome> {
    let signals = Signals::catch()?;
    let mut screen = Some(Screen::open()?);
    let mut heard_at = Instant::now();
    while heard_at.elapsed() < PATIENCE {
        if let Some(screen) = &mut screen {
            screen.show(code, notes, Duration::from(code.expires_at.since(now())));
        }
        match signals.wait(daemon.as_fd(), PollTimeout::from(TICK_MILLIS))? {
            // Stopping would leave the code on an unwatched screen.
            Woken::Timeout | Woken::Signal(Signal::SIGTSTP) => {}
            Woken::Signal(_) if screen.take().is_some() => daemon.send(&Input::Cancel)?,
            Woken::Signal(_) => {
                return Err(Error::failed("vouchd has not confirmed the withdrawal."));
            }
            Woken::Readable => {
                heard_at = Instant::now();
                match daemon.step()? {
                    Step::Done(outcome) => return Ok(outcome),
                    Step::Tell { text, .. } => notes.push(text),
                    _ => {}
                }
            }
        }
    }
    Err(Error::Unreachable("vouchd has stopped answering.".to_owned()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_menu_takes_a_number_or_a_word_and_has_no_default() {
        assert_eq!(chosen("1"), Some(Contact::Email));
        assert_eq!(chosen("2"), Some(Contact::Phone));
        assert_eq!(chosen("In person"), Some(Contact::InPerson));
        assert_eq!(chosen("other"), Some(Contact::Other));
        assert_eq!(["", "0", "7", "y"].map(chosen), [None; 4]);
    }
}
