//! The fields of a form or of a query.

use vouch_proto::frame::MAX_ANSWER;
use vouch_proto::{Failure, Problem};
use vouch_types::Login;

#[derive(Clone, Default)]
pub struct Form(Vec<(String, String)>);

impl Form {
    pub fn parse(encoded: &[u8]) -> Result<Self, Failure> {
        let fields: Vec<(String, String)> = form_urlencoded::parse(encoded).into_owned().collect();
        if fields.iter().any(|(_, value)| value.len() > MAX_ANSWER) {
            let why = format!("A field holds at most {MAX_ANSWER} bytes. Go back and shorten it.");
            return Err(Failure::new(Problem::Invalid, why));
        }
        Ok(Self(fields))
    }

    /// Every field of this name, in order.
    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        self.0.iter().filter(move |(each, _)| each == name).map(|(_, value)| value.as_str())
    }

    /// As typed, and empty if absent.
    pub fn get<'a>(&'a self, name: &'a str) -> &'a str {
        self.all(name).next().unwrap_or_default()
    }

    /// Without the space that a phone's keyboard adds after a word.
    pub fn login(&self, name: &str) -> Result<Login, Failure> {
        let invalid =
            |why| Failure::new(Problem::Invalid, format!("Check the {name} field: {why}."));
        self.get(name).trim().parse().map_err(invalid)
    }

    /// A choice from a menu.
    pub fn choice<T: std::str::FromStr<Err = String>>(&self, name: &str) -> Result<T, Failure> {
        let invalid = |why| Failure::new(Problem::Invalid, format!("Choose the {name}: {why}."));
        self.get(name).parse().map_err(invalid)
    }
}
