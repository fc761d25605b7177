//! Reading answers. Standard input is read a byte at a time, so that no buffer keeps a secret
//! and a script's later lines stay in the pipe until they are asked for.

use std::io;
use std::os::fd::AsFd;

use nix::errno::Errno;
use nix::poll::PollTimeout;
use nix::sys::signal::Signal;
use vouch_proto::frame::MAX_ANSWER;
use vouch_types::{Secret, text};
use zeroize::Zeroizing;

use super::detect::interactive;
use super::modes::{NoEcho, Signals, Woken};
use crate::{Error, Result, output};

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

enum Typed {
    Line(Secret),
    TooLong,
    End,
    Interrupted(Signal),
}

/// Shows `prompt` and reads one line, which a terminal hides unless `echo` is set.
pub fn ask(prompt: &str, echo: bool) -> Result<Secret> {
    let prompt = text::clean_lines(prompt);
    let prompt = prompt.trim_end();
    loop {
        let signals = Signals::catch()?;
        let hidden = (interactive() && !echo).then(NoEcho::start).transpose()?;
        // A script may read standard error by lines, so there the prompt is a whole one.
        output::draw(&format!("{prompt}{}", if interactive() { ' ' } else { '\n' }));
        let typed = read_line(&signals)?;
        if interactive() && !(echo && matches!(typed, Typed::Line(_))) {
            output::draw("\n");
        }
        if let Some(hidden) = hidden.filter(|_| !matches!(typed, Typed::Line(_))) {
            hidden.discard_typing();
        }
        return match typed {
            Typed::Line(line) => Ok(line),
            Typed::Interrupted(signal) => {
                signals.deliver(signal)?;
                continue;
            }
            Typed::TooLong => {
                Err(Error::failed(format!("An answer has at most {MAX_ANSWER} bytes.")))
            }
            Typed::End if interactive() => Err(Error::failed("Cancelled.")),
            Typed::End => Err(Error::failed(format!(
                "Standard input ended at \"{}\". Give one secret a line, in the order \
                 that --help shows.",
                // The lines before the question can hold a new token's key.
                prompt.lines().last().unwrap_or_default()
            ))),
        };
    }
}

/// Asks for something that is no secret.
pub fn ask_line(prompt: &str) -> Result<String> {
    Ok(String::from_utf8_lossy(ask(prompt, true)?.expose()).trim().to_owned())
}

/// Asks a question whose answer is no unless the person says yes. A script must pass `--yes`.
pub fn confirm(question: &str) -> Result<bool> {
    if !interactive() {
        return Err(Error::usage(format!("{question} With no terminal to ask at, add --yes.")));
    }
    let answer = ask_line(&format!("{question} [y/N]"))?;
    Ok(["y", "yes"].contains(&answer.to_lowercase().as_str()))
}

fn read_line(signals: &Signals) -> Result<Typed> {
    const LONGEST: usize = BYTE_ORDER_MARK.len() + MAX_ANSWER + "\r".len();
    let stdin = io::stdin();
    let mut line = Zeroizing::new(Vec::with_capacity(LONGEST + 1));
    while line.len() <= LONGEST {
        match signals.wait(stdin.as_fd(), PollTimeout::NONE)? {
            Woken::Signal(signal) => return Ok(Typed::Interrupted(signal)),
            Woken::Timeout => continue,
            Woken::Readable => {}
        }
        let mut byte = [0];
        match nix::unistd::read(&stdin, &mut byte) {
            Ok(0) if line.is_empty() => return Ok(Typed::End),
            Ok(0) => break,
            Ok(_) if byte == *b"\n" => break,
            Ok(_) => line.extend(byte),
            Err(Errno::EINTR | Errno::EAGAIN) => {}
            Err(errno) => {
                return Err(Error::failed(format!("Cannot read the answer: {}.", errno.desc())));
            }
        }
    }
    let line = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&line);
    let line = line.strip_suffix(b"\r").unwrap_or(line);
    Ok(if line.len() > MAX_ANSWER { Typed::TooLong } else { Typed::Line(Secret::new(line)) })
}
