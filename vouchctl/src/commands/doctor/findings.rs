//! What the checks have to say.

use serde::Serialize;

#[derive(PartialEq, Serialize)]
pub struct Finding {
    pub check: &'static str,
    pub text: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fix: Option<String>,
}

#[derive(Default)]
pub struct Findings {
    pub check: &'static str,
    pub all: Vec<Finding>,
}

impl Findings {
    pub fn problem(&mut self, text: impl Into<String>, fix: impl Into<String>) {
        self.add(text.into(), Some(fix.into()));
    }

    /// Something worth knowing that does not fail the command.
    pub fn note(&mut self, text: impl Into<String>) {
        self.add(text.into(), None);
    }

    /// A fault in an included file is met once for each service, and told once.
    fn add(&mut self, text: String, fix: Option<String>) {
        let finding = Finding { check: self.check, text, fix };
        if !self.all.contains(&finding) {
            self.all.push(finding);
        }
    }
}
