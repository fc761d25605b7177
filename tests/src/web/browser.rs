//! Chromium, driven over WebDriver. It finds things as a person would: by label and by words.

use std::cell::Cell;
use std::path::PathBuf;

use data_encoding::BASE64;
use serde_json::{Value, json};

use super::{Site, http};
use crate::{Process, wait_for, wait_until};

const PORT: u16 = 9515;
const PHONE: (&str, u32, u32) = ("phone", 360, 740);
const DESKTOP: (&str, u32, u32) = ("desktop", 1100, 760);
const ENTER: char = '\u{e007}';
const TAB: char = '\u{e004}';

/// What must hold on every page. It returns the faults, and the bytes that the page took.
const INSPECT: &str = r#"
    const faults = [];
    const loaded = performance.getEntries().filter(entry => "decodedBodySize" in entry);
    for (const { name } of loaded)
        if (!name.startsWith(location.origin + "/")) faults.push("loads " + name);
    for (const field of document.querySelectorAll("input:not([type=hidden], [hidden]), select")) {
        if (field.labels.length != 1) faults.push(field.name + " has no label");
        if (field.matches("input") && !field.autocomplete) faults.push(field.name + " has no hint");
    }
    const page = document.documentElement;
    if (page.scrollWidth > page.clientWidth) faults.push("scrolls sideways");
    if (document.querySelector("main b, main img")) faults.push("a name became markup");
    const once = new Map(loaded.filter(entry => entry.initiatorType != "fetch")
        .map(entry => [entry.name, entry.decodedBodySize]));
    return [faults, [...once.values()].reduce((sum, bytes) => sum + bytes)];
"#;

pub struct Driver<'s> {
    site: &'s Site,
    _process: Process,
    /// The most bytes that an inspected page took, and its name.
    pub heaviest: Cell<(u64, &'static str)>,
}

/// One Chromium, with a profile of its own.
pub struct Browser<'d> {
    driver: &'d Driver<'d>,
    session: String,
}

impl<'s> Driver<'s> {
    pub fn start(site: &'s Site) -> Self {
        let log = "/var/log/chromedriver.log";
        let command = site.machine.command(&["chromedriver", &format!("--port={PORT}")]);
        let mut process = command.spawn(log);
        wait_until("chromedriver listens", || {
            let said = site.machine.read(log);
            assert!(process.is_running(), "is chromium-driver installed? {said}");
            said.contains("started successfully")
        });
        Self { site, _process: process, heaviest: Cell::default() }
    }

    pub fn browser(&self, profile: &str) -> Browser<'_> {
        let flags = [
            "--headless",
            // The machine's root cannot use Chromium's own sandbox.
            "--no-sandbox",
            "--disable-gpu",
            "--disable-quic",
            "--no-first-run",
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--hide-scrollbars",
            &format!("--user-data-dir=/tmp/profile-{profile}"),
        ];
        let wanted = json!({
            "goog:chromeOptions": { "args": flags },
            "goog:loggingPrefs": { "browser": "SEVERE" },
        });
        let made = self.call("/session", json!({ "capabilities": { "alwaysMatch": wanted } }));
        let session = made.unwrap()["sessionId"].as_str().unwrap().to_owned();
        let browser = Browser { driver: self, session };
        browser.resize(PHONE);
        browser
    }

    fn call(&self, path: &str, body: Value) -> Result<Value, Value> {
        let stream = http::connect(&self.site.machine, PORT);
        http::send(&stream, &format!("POST {path}"), &[], &body.to_string());
        let reply = http::receive(&stream);
        let value = serde_json::from_str::<Value>(&reply.body).unwrap()["value"].take();
        if reply.status == 200 { Ok(value) } else { Err(value["message"].clone()) }
    }
}

impl Browser<'_> {
    fn call(&self, path: &str, body: Value) -> Result<Value, Value> {
        self.driver.call(&format!("/session/{}{path}", self.session), body)
    }

    fn devtools(&self, command: &str, params: Value) -> Value {
        self.call("/goog/cdp/execute", json!({ "cmd": command, "params": params })).unwrap()
    }

    fn try_run(&self, script: &str) -> Result<Value, Value> {
        self.call("/execute/sync", json!({ "script": script, "args": [] }))
    }

    #[track_caller]
    pub fn run(&self, script: &str) -> Value {
        self.try_run(script).unwrap()
    }

    /// Stops the pages' scripts, though not the test's.
    pub fn allow_scripts(&self, allowed: bool) {
        self.devtools("Emulation.setScriptExecutionDisabled", json!({ "value": !allowed }));
    }

    pub fn open(&self, path: &str) {
        let url = format!("http://127.0.0.1:{}{path}", self.driver.site.port);
        self.call("/url", json!({ "url": url })).unwrap();
    }

    /// Tries again if the page reloads itself between finding the element and acting on it.
    #[track_caller]
    fn act(&self, xpath: &str, action: &str, body: Value) {
        wait_for(&format!("{xpath} takes a {action}"), || {
            let found = self.call("/element", json!({ "using": "xpath", "value": xpath })).ok()?;
            let id = found.as_object()?.values().next()?.as_str()?;
            self.call(&format!("/element/{id}/{action}"), body.clone()).ok()
        });
    }

    #[track_caller]
    pub fn fill(&self, label: &str, text: &str) {
        let field = format!("//input[@id = //label[starts-with(., \"{label}\")]/@for]");
        self.act(&field, "value", json!({ "text": text }));
    }

    #[track_caller]
    pub fn click(&self, words: &str) {
        let target = format!("(//a | //button | //option | //summary)[. = \"{words}\"]");
        self.act(&target, "click", json!({}));
    }

    /// Types into the field that has the focus, with Tab between the answers and Enter after them.
    #[track_caller]
    pub fn type_in(&self, answers: &[&str]) {
        let focused = "return document.activeElement.matches('input')";
        wait_until("a field has the focus", || self.run(focused) == true);
        let keys = format!("{}{ENTER}", answers.join(&TAB.to_string()));
        let presses = keys.chars().flat_map(|key| {
            ["keyDown", "keyUp"].map(|motion| json!({ "type": motion, "value": key }))
        });
        let keyboard = json!({ "type": "key", "id": "keys", "actions": Vec::from_iter(presses) });
        self.call("/actions", json!({ "actions": [keyboard] })).unwrap();
    }

    /// A property of the first element that `selector` finds.
    #[track_caller]
    pub fn read(&self, selector: &str, property: &str) -> String {
        let value = self.run(&format!("return document.querySelector('{selector}').{property}"));
        value.as_str().unwrap().to_owned()
    }

    /// Waits for a page that says `words`, and inspects it.
    #[track_caller]
    pub fn sees(&self, name: &'static str, words: &str) {
        let loaded = "return document.readyState == 'complete' && document.body.innerText";
        wait_for(&format!("the page says {words:?}"), || {
            self.try_run(loaded)
                .ok()
                .filter(|text| text.as_str().is_some_and(|t| t.contains(words)))
        });
        let found = self.run(INSPECT);
        assert_eq!(found[0], json!([]), "on the page {name}");
        // A refusal's own status is logged too, as a `network` error.
        let errors = self.call("/se/log", json!({ "type": "browser" })).unwrap();
        let mut errors = errors.as_array().unwrap().iter();
        assert_eq!(errors.find(|error| error["source"] != "network"), None, "on the page {name}");
        let heaviest = &self.driver.heaviest;
        heaviest.set(heaviest.get().max((found[1].as_u64().unwrap(), name)));
        if let Some(folder) = std::env::var_os("SCREENSHOTS") {
            self.photograph(folder.into(), name);
        }
    }

    fn resize(&self, (_, width, height): (&str, u32, u32)) {
        let size =
            json!({ "width": width, "height": height, "deviceScaleFactor": 1, "mobile": false });
        self.devtools("Emulation.setDeviceMetricsOverride", size);
    }

    /// The whole page, as a PNG.
    pub fn screenshot(&self) -> Vec<u8> {
        let shot =
            self.devtools("Page.captureScreenshot", json!({ "captureBeyondViewport": true }));
        BASE64.decode(shot["data"].as_str().unwrap().as_bytes()).unwrap()
    }

    fn photograph(&self, folder: PathBuf, name: &str) {
        std::fs::create_dir_all(&folder).unwrap();
        for size in [DESKTOP, PHONE] {
            self.resize(size);
            for scheme in ["dark", "light"] {
                let features = json!([{ "name": "prefers-color-scheme", "value": scheme }]);
                self.devtools("Emulation.setEmulatedMedia", json!({ "features": features }));
                let file = folder.join(format!("{name}-{}-{scheme}.png", size.0));
                std::fs::write(file, self.screenshot()).unwrap();
            }
        }
    }
}
