//! A browser's cookies and forms, without the browser.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::net::TcpStream;

use super::http::{self, Reply};
use super::{Site, unspell};
use crate::{Person, assert_has, wait_until};

pub struct Visitor<'s> {
    site: &'s Site,
    headers: Vec<String>,
    pub cookies: RefCell<BTreeMap<String, String>>,
}

pub struct Page<'v> {
    visitor: &'v Visitor<'v>,
    pub path: String,
    pub reply: Reply,
}

impl<'s> Visitor<'s> {
    pub fn new(site: &'s Site) -> Self {
        Self { site, headers: Vec::new(), cookies: RefCell::default() }
    }

    pub fn with(mut self, header: &str) -> Self {
        self.headers.push(header.to_owned());
        self
    }

    pub fn from(self, address: &str) -> Self {
        self.with(&format!("X-Forwarded-For: {address}"))
    }

    /// Sends a request, and leaves its reply unread.
    pub fn send(&self, start: &str, body: &str) -> TcpStream {
        let cookies: Vec<_> = self.cookies.borrow().values().cloned().collect();
        let headers = [&self.headers[..], &[format!("Cookie: {}", cookies.join("; "))]].concat();
        let stream = http::connect(&self.site.machine, self.site.port);
        http::send(&stream, start, &headers, body);
        stream
    }

    /// Follows redirects.
    pub fn request(&self, method: &str, path: &str, body: &str) -> Page<'_> {
        let reply = http::receive(&self.send(&format!("{method} {path}"), body));
        for line in reply.all("set-cookie") {
            let pair = line.split(';').next().unwrap();
            self.cookies.borrow_mut().insert(pair.split('=').next().unwrap().into(), pair.into());
        }
        match reply.status {
            303 => self.get(reply.header("location")),
            _ => Page { visitor: self, path: path.to_owned(), reply },
        }
    }

    pub fn get(&self, path: &str) -> Page<'_> {
        self.request("GET", path, "")
    }

    pub fn log_in(&self, login: &str, pin: &str, passcode: &str) -> Page<'_> {
        self.get("/").submit(&[("login", login), ("pin", pin), ("passcode", passcode)])
    }

    #[track_caller]
    pub fn log_in_as(&self, person: &Person) -> Page<'_> {
        self.log_in(&person.name, &person.pin, &person.code()).titled("My account")
    }

    /// The asker's steps up to the form for vouchcodes.
    #[track_caller]
    pub fn name_helpers(&self, login: &str, missing: &str, helpers: &[&str]) -> Page<'_> {
        let page = self.get(&format!("/help?missing={missing}")).submit(&[("login", login)]);
        let helpers: Vec<_> = helpers.iter().map(|helper| ("helper", *helper)).collect();
        page.titled("Call a helper").submit(&helpers)
    }

    /// As a script does it, which gets the code at once.
    pub fn vouch(&self, helper: &Person, asker: &str, contact: &str, purpose: &str) -> Page<'_> {
        self.prove(
            "/vouch",
            helper,
            &[("asker", asker), ("contact", contact), ("purpose", purpose)],
        )
    }

    /// As a browser does it, which sends the button too.
    pub fn get_briefed(
        &self,
        helper: &Person,
        asker: &str,
        contact: &str,
        purpose: &str,
    ) -> Page<'_> {
        let call = [("asker", asker), ("contact", contact), ("purpose", purpose), ("brief", "yes")];
        self.prove("/vouch", helper, &call)
    }

    /// Sends a helper's form with his login, PIN and tokencode.
    pub fn prove(&self, path: &str, helper: &Person, more: &[(&str, &str)]) -> Page<'_> {
        let proof = [("login", &*helper.name), ("pin", &helper.pin), ("tokencode", &helper.code())];
        self.get(path).submit(&[&proof, more].concat())
    }
}

fn between<'t>(text: &'t str, start: &str, end: &str) -> Option<&'t str> {
    Some(text.split_once(start)?.1.split_once(end)?.0)
}

fn unescape(html: &str) -> String {
    html.replace("&lt;", "<").replace("&gt;", ">").replace("&quot;", "\"").replace("&amp;", "&")
}

impl<'v> Page<'v> {
    pub fn html(&self) -> &str {
        &self.reply.body
    }

    /// What stands between the first `start` and the next `end`.
    #[track_caller]
    pub fn cut(&self, start: &str, end: &str) -> String {
        let Some(part) = between(self.html(), start, end) else {
            panic!("no {start} in {}", self.html());
        };
        unescape(part)
    }

    #[track_caller]
    pub fn titled(self, title: &str) -> Self {
        assert_has(self.html(), format!("<h1>{title}"));
        self
    }

    #[track_caller]
    pub fn alert(&self) -> String {
        self.cut("role=\"alert\">", "</p>")
    }

    #[track_caller]
    pub fn vouchcode(&self) -> String {
        unspell(&self.cut("role=\"img\" aria-label=\"", "\""))
    }

    pub fn reload(&self) -> Self {
        self.visitor.get(&self.path)
    }

    /// Reloads until the page has this title.
    #[track_caller]
    pub fn becomes(&self, title: &str) {
        wait_until(title, || self.reload().cut("<h1>", "<") == title);
    }

    /// The address and body of the page's last form, with its hidden fields and `typed`.
    #[track_caller]
    pub fn fill(&self, typed: &[(&str, &str)]) -> (String, String) {
        let (_, form) = self.html().rsplit_once("<form").expect("the page has a form");
        let tags = form.split('<').filter(|tag| tag.starts_with("input") && tag.contains("hidden"));
        let attribute = |tag, name| between(tag, &format!(" {name}=\""), "\"").map(unescape);
        let hidden: Vec<_> =
            tags.map(|tag| ["name", "value"].map(|name| attribute(tag, name).unwrap())).collect();
        for (name, _) in typed {
            assert_has(form, format!("name=\"{name}\""));
        }
        let hidden = hidden.iter().map(|[name, value]| (&**name, &**value));
        let fields: Vec<_> = typed.iter().copied().chain(hidden).collect();
        (attribute(form, "action").unwrap_or(self.path.clone()), http::encode(&fields))
    }

    #[track_caller]
    pub fn submit(&self, typed: &[(&str, &str)]) -> Self {
        let (path, body) = self.fill(typed);
        self.visitor.request("POST", &path, &body)
    }
}
