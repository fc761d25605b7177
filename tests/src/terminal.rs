//! A program on a pseudo-terminal, driven as a person would drive it.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::fs::{OpenOptionsExt, fchown};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Instant;

use nix::fcntl::OFlag;
use nix::pty::{posix_openpt, ptsname_r, unlockpt};
use nix::unistd::Uid;

use crate::command::exit_code;
use crate::{Cmd, Machine, PATIENCE, Process};

pub struct Terminal {
    pub process: Process,
    keyboard: File,
    arriving: Receiver<Vec<u8>>,
    shown: Vec<u8>,
    /// How much of `shown` earlier calls have matched or returned.
    seen: usize,
}

impl Machine {
    /// The real `login`, at its first prompt for `user`.
    pub fn console(&self, user: &str) -> Terminal {
        self.command(&["login", user]).terminal()
    }
}

impl Terminal {
    pub const ROWS: u16 = 50;
    pub const COLUMNS: u16 = 100;

    pub(crate) fn start(command: Cmd<'_>, owner: Uid) -> Self {
        let (keyboard, line) = command.machine.inside(open_pair).expect("a terminal opens");
        fchown(&line, Some(owner.as_raw()), None).expect("root may give it away");
        set_size(&keyboard, Self::ROWS, Self::COLUMNS);
        let copy = |file: &File| file.try_clone().expect("it is open");
        let process =
            command.under(&["setsid", "--ctty"]).spawn_with(copy(&line), copy(&line), line);
        let (sender, arriving) = mpsc::channel();
        let mut screen = copy(&keyboard);
        std::thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(length @ 1..) = screen.read(&mut buffer) {
                let _ = sender.send(buffer[..length].to_vec());
            }
        });
        Self { process, keyboard, arriving, shown: Vec::new(), seen: 0 }
    }

    pub fn resize(&self, rows: u16, columns: u16) {
        set_size(&self.keyboard, rows, columns);
    }

    /// Waits for `text`, and returns all that has appeared since the last match, through it.
    #[track_caller]
    pub fn expect(&mut self, text: &str) -> String {
        self.expect_any(&[text]).1
    }

    /// The same for whichever of `texts` appears first, with its index.
    #[track_caller]
    pub fn expect_any(&mut self, texts: &[&str]) -> (usize, String) {
        let deadline = Instant::now() + PATIENCE;
        loop {
            let end_of = |text: &str| {
                let mut places = self.shown[self.seen..].windows(text.len());
                places.position(|place| place == text.as_bytes()).map(|start| start + text.len())
            };
            let ends = texts.iter().enumerate().filter_map(|(i, text)| Some((end_of(text)?, i)));
            if let Some((length, index)) = ends.min() {
                return (index, self.take(length));
            }
            if let Err(why) = self.receive(deadline) {
                panic!("expected {texts:?} ({why}); the terminal shows:\n{}", self.transcript());
            }
        }
    }

    /// Presses keys: `"\x03"` is Ctrl-C.
    pub fn press(&mut self, keys: impl AsRef<[u8]>) {
        self.keyboard.write_all(keys.as_ref()).expect("the terminal takes input");
    }

    /// Types a line and presses Enter.
    pub fn enter(&mut self, line: impl AsRef<[u8]>) {
        self.press([line.as_ref(), b"\r"].concat());
    }

    /// Waits for `prompt` and answers it. Returns what [`expect`](Self::expect) does.
    #[track_caller]
    pub fn answer(&mut self, prompt: &str, line: impl AsRef<[u8]>) -> String {
        let before = self.expect(prompt);
        self.enter(line);
        before
    }

    /// The same for a program that prompts first, and then discards input as it stops the echo.
    #[track_caller]
    pub fn answer_hidden(&mut self, prompt: &str, line: impl AsRef<[u8]>) {
        use nix::sys::termios::{LocalFlags, tcgetattr};
        self.expect(prompt);
        crate::wait_until("the echo stops", || {
            tcgetattr(&self.keyboard).is_ok_and(|it| !it.local_flags.contains(LocalFlags::ECHO))
        });
        self.enter(line);
    }

    /// Waits for a shell's prompt, runs a command, and returns what it printed.
    #[track_caller]
    pub fn shell(&mut self, command: &str) -> String {
        self.answer("$ ", format!(r#"printf '\n<%s>' out; {command}; printf '<%s>' end"#));
        self.expect("<out>");
        self.expect("<end>").trim_end_matches("<end>").trim().to_owned()
    }

    /// Waits for the program to end, and returns its exit code and its remaining output.
    #[track_caller]
    pub fn finish(&mut self) -> (i32, String) {
        let deadline = Instant::now() + PATIENCE;
        let closed = std::iter::repeat_with(|| self.receive(deadline)).find_map(Result::err);
        let ended = closed == Some(RecvTimeoutError::Disconnected);
        let status = ended.then(|| self.process.wait_patiently()).flatten();
        let status = status.unwrap_or_else(|| panic!("it hangs after:\n{}", self.transcript()));
        (exit_code(status), self.take(self.shown.len() - self.seen))
    }

    /// All that has appeared so far, escape sequences included and carriage returns left out.
    pub fn transcript(&mut self) -> String {
        text(self.bytes())
    }

    /// What a person would see now, on a terminal that has not been resized.
    pub fn screen(&mut self) -> String {
        let mut emulator = emulator(Self::ROWS, Self::COLUMNS);
        emulator.process(self.bytes());
        emulator.screen().contents()
    }

    /// All that has appeared so far, exactly.
    pub fn bytes(&mut self) -> &[u8] {
        self.shown.extend(self.arriving.try_iter().flatten());
        &self.shown
    }

    /// The bytes through the last match.
    pub fn matched(&self) -> &[u8] {
        &self.shown[..self.seen]
    }

    fn receive(&mut self, deadline: Instant) -> Result<(), RecvTimeoutError> {
        let left = deadline.checked_duration_since(Instant::now());
        self.shown.extend(self.arriving.recv_timeout(left.ok_or(RecvTimeoutError::Timeout)?)?);
        Ok(())
    }

    fn take(&mut self, length: usize) -> String {
        self.seen += length;
        text(&self.shown[self.seen - length..self.seen])
    }
}

pub fn emulator(rows: u16, columns: u16) -> vt100::Parser {
    let [rows, columns] = [rows, columns].map(|size| size.try_into().expect("it is not 0"));
    vt100::Parser::new(rows, columns, 0)
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).replace('\r', "")
}

fn open_pair() -> std::io::Result<(File, File)> {
    let master = posix_openpt(OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC)?;
    unlockpt(&master)?;
    let name = ptsname_r(&master)?;
    let line = File::options().read(true).write(true).custom_flags(libc::O_NOCTTY).open(name)?;
    Ok((OwnedFd::from(master).into(), line))
}

#[allow(unsafe_code)]
fn set_size(terminal: &File, rows: u16, columns: u16) {
    let size = libc::winsize { ws_row: rows, ws_col: columns, ws_xpixel: 0, ws_ypixel: 0 };
    // SAFETY: TIOCSWINSZ reads one `winsize`, which outlives the call.
    let result = unsafe { libc::ioctl(terminal.as_raw_fd(), libc::TIOCSWINSZ, &raw const size) };
    assert_eq!(result, 0, "a terminal can be resized");
}

/// The first word on a screen that looks like `7KQ2-M9XD`.
#[track_caller]
pub fn vouchcode_in(screen: &str) -> String {
    let is_group = |group: &str| {
        group.len() == 4 && group.bytes().all(|b| b.is_ascii_digit() || b.is_ascii_uppercase())
    };
    let mut words = screen.split_whitespace();
    let found = words.find(|word| word.contains('-') && word.split('-').all(is_group));
    found.unwrap_or_else(|| panic!("there is no vouchcode on this screen:\n{screen}")).to_owned()
}
