//! Telling a story: scenes, and each person's terminal as they see it.

use std::collections::HashMap;
use std::io::{IsTerminal, stdout};
use std::time::Duration;

use vouch_tests::{Machine, Person, TEMPORARY_PASSWORD, Terminal, emulator, vouchcode_in};

/// What the programs are told, and where printed rows are folded.
const WIDTH: u16 = 80;
/// The emulated screen is so large that nothing wraps or scrolls, and a row keeps its number.
const COLUMNS: u16 = 300;
const ROWS: u16 = 300;

#[derive(Clone, Copy)]
pub enum Style {
    Bold = 1,
    Faint = 2,
    Red = 31,
    Yellow = 33,
    Cyan = 36,
}

impl Style {
    pub fn on(self, text: &str) -> String {
        if stdout().is_terminal() && std::env::var_os("NO_COLOR").is_none() {
            format!("\x1b[{}m{text}\x1b[0m", self as u8)
        } else {
            text.to_owned()
        }
    }
}

/// Gives a person time to read. A pipe gets everything at once.
fn pause(millis: u64) {
    if stdout().is_terminal() {
        std::thread::sleep(Duration::from_millis(millis));
    }
}

pub fn scene(text: &str) {
    pause(1200);
    println!("\n{}\n", Style::Bold.on(text));
    pause(800);
}

/// One person's shell. What appears in it is printed behind their name.
pub struct Pane {
    terminal: Terminal,
    label: String,
    emulator: vt100::Parser,
    bytes_emulated: usize,
    rows_printed: u16,
    /// What was typed unseen, by row.
    asides: HashMap<u16, String>,
}

impl Pane {
    pub fn open(machine: &Machine, user: &str, style: Style) -> Self {
        let shell = machine.command(&["bash", "--login", "--noediting"]).user(user);
        let mut terminal = shell.terminal();
        terminal.resize(30, WIDTH);
        terminal.expect("$ ");
        Self {
            terminal,
            label: style.on(&format!("{user:>6} │")),
            emulator: emulator(ROWS, COLUMNS),
            bytes_emulated: 0,
            rows_printed: 0,
            asides: HashMap::new(),
        }
    }

    /// Types a command at the shell's prompt.
    pub fn start(&mut self, command: &str) {
        pause(500);
        self.terminal.enter(command);
        self.expect("\n");
    }

    /// Presses Ctrl-C.
    pub fn interrupt(&mut self) {
        pause(500);
        self.terminal.press("\x03");
    }

    /// Runs a command to its end, and returns what it printed.
    #[track_caller]
    pub fn run(&mut self, command: &str) -> String {
        self.start(command);
        self.back_at_shell()
    }

    #[track_caller]
    pub fn back_at_shell(&mut self) -> String {
        self.expect("$ ")
    }

    /// Waits for `text`, and prints the rows that are complete by then.
    #[track_caller]
    pub fn expect(&mut self, text: &str) -> String {
        let arrived = self.terminal.expect(text);
        let matched = self.terminal.matched();
        self.emulator.process(&matched[self.bytes_emulated..]);
        self.bytes_emulated = matched.len();
        let screen = self.emulator.screen();
        let complete = if screen.alternate_screen() { 0 } else { screen.cursor_position().0 };
        for (number, row) in
            (0..complete).zip(screen.rows(0, COLUMNS)).skip(self.rows_printed.into())
        {
            let aside = self.asides.get(&number).map(|aside| Style::Faint.on(aside));
            self.print(&format!("{} {}", row.trim_end(), aside.unwrap_or_default()));
            self.rows_printed = number + 1;
        }
        arrived
    }

    /// Waits until a full-screen program shows `text`, then prints and returns its screen.
    #[track_caller]
    pub fn show_screen(&mut self, text: &str) -> String {
        self.expect(text);
        let screen = self.emulator.screen().contents();
        screen.trim_end().lines().for_each(|row| self.print(row));
        pause(2000);
        screen
    }

    /// Answers a prompt at which typing shows.
    #[track_caller]
    pub fn answer(&mut self, prompt: &str, answer: &str) {
        self.expect(prompt);
        self.start(answer);
    }

    /// Answers a prompt at which it does not, and lets the reader in on it.
    #[track_caller]
    pub fn whisper(&mut self, prompt: &str, secret: &str) {
        self.expect(prompt);
        self.asides.insert(self.emulator.screen().cursor_position().0, format!("‹{secret}›"));
        self.start(secret);
    }

    /// Answers the two prompts of a login.
    #[track_caller]
    pub fn log_in(&mut self, person: &Person, passcode: &str) {
        self.whisper("PIN:", &person.pin);
        self.whisper("type help):", passcode);
    }

    /// Runs `vouchctl vouch` after a telephone call, and returns the vouchcode on the screen.
    #[track_caller]
    pub fn vouch(&mut self, helper: &Person, asker: &str) -> String {
        self.start(&format!("vouchctl vouch {asker}"));
        self.answer("Choose 1 to 6:", "2");
        self.whisper("PIN:", &helper.pin);
        self.whisper("okencode:", &helper.code());
        self.answer("the call):", "yes");
        vouchcode_in(&self.show_screen("Ctrl-C withdraws it."))
    }

    /// Asks for help at a login, and gives a vouchcode.
    #[track_caller]
    pub fn redeem(&mut self, asker: &Person, helper: &str, vouchcode: &str) {
        self.log_in(asker, "help");
        self.answer("Helper's login:", helper);
        self.answer("Vouchcode:", vouchcode);
    }

    #[track_caller]
    pub fn choose_temporary_password(&mut self) {
        self.whisper("New temporary password:", TEMPORARY_PASSWORD);
        self.whisper("Repeat temporary password:", TEMPORARY_PASSWORD);
    }

    fn print(&self, row: &str) {
        let mut rest = row.trim_end();
        let mut indent = "";
        loop {
            let spills_at = rest.char_indices().nth(usize::from(WIDTH) - indent.len());
            let fold = spills_at.and_then(|(end, _)| rest[..end].rfind(' '));
            let (shown, next) = rest.split_at(fold.unwrap_or(rest.len()));
            println!("{}", format!("{} {indent}{shown}", self.label).trim_end());
            pause(30);
            if next.is_empty() {
                return;
            }
            (rest, indent) = (next.trim_start(), "       ");
        }
    }
}
