//! Forms and their labelled fields.

use maud::{Markup, Render, html};

use crate::csrf;
use crate::visit::Visit;

/// An empty `action` posts to the page's own address.
pub fn form(visit: &Visit, action: &str, content: Markup) -> Markup {
    html! {
        form method="post" action=[(!action.is_empty()).then_some(action)] {
            (hidden("csrf", &csrf::token(&visit.visitor.browser)))
            (content)
        }
    }
}

pub fn hidden(name: &str, value: &str) -> Markup {
    html! { input type="hidden" name=(name) value=(value); }
}

/// Tells a password manager whose PIN or password a form is about.
pub fn username(login: &str) -> Markup {
    html! { input name="login" value=(login) autocomplete="username" hidden; }
}

/// A menu that keeps the choice last sent, and otherwise starts on its first option.
pub fn menu(visit: &Visit, name: &str, label: &str, options: &[(&str, &str)]) -> Markup {
    html! {
        label for=(name) { (label) }
        select id=(name) name=(name) {
            @for (value, words) in options {
                option value=(value) selected[*value == visit.form.get(name)] { (words) }
            }
        }
    }
}

#[derive(Default)]
pub struct Field<'a> {
    name: &'a str,
    label: &'a str,
    autocomplete: &'a str,
    value: Option<&'a str>,
    hint: Option<&'a str>,
    /// Among several fields of one name.
    number: Option<usize>,
    masked: bool,
    digits: bool,
    capitals: bool,
    optional: bool,
    focus: bool,
}

impl<'a> Field<'a> {
    /// The visitor's own login.
    pub fn login(visit: &'a Visit, name: &'a str) -> Self {
        let field = Self::colleague(name, "Your login", visit.form.get(name));
        Self { autocomplete: "username", ..field }
    }

    pub fn colleague(name: &'a str, label: &'a str, value: &'a str) -> Self {
        Self { name, label, autocomplete: "off", value: Some(value), ..Self::default() }
    }

    /// It takes no value, so a secret is never written back into a page.
    pub fn secret(name: &'a str, label: &'a str, autocomplete: &'a str) -> Self {
        Self { name, label, autocomplete, masked: true, ..Self::default() }
    }

    pub fn pin() -> Self {
        Self::secret("pin", "PIN", "current-password")
    }

    pub fn tokencode() -> Self {
        let field = Self::secret("tokencode", "Tokencode", "one-time-code");
        Self { masked: false, digits: true, ..field }.hint("The code that your token shows now.")
    }

    pub fn vouchcode(label: &'a str) -> Self {
        Self { masked: false, capitals: true, ..Self::secret("vouchcode", label, "one-time-code") }
    }

    pub fn hint(self, hint: &'a str) -> Self {
        Self { hint: Some(hint), ..self }
    }

    pub fn number(self, number: usize) -> Self {
        Self { number: (number > 1).then_some(number), ..self }
    }

    pub fn optional(self, optional: bool) -> Self {
        Self { optional, ..self }
    }

    pub fn focus(self, focus: bool) -> Self {
        Self { focus, ..self }
    }
}

impl Render for Field<'_> {
    fn render(&self) -> Markup {
        let id = self.number.map_or(self.name.into(), |number| format!("{}-{number}", self.name));
        let hint_id = self.hint.map(|_| format!("{id}-hint"));
        html! {
            label for=(id) { (self.label) }
            @if let Some(hint) = self.hint { p.hint id=[&hint_id] { (hint) } }
            input.code[self.digits || self.capitals] id=(id) name=(self.name) value=[self.value]
                type=(if self.masked { "password" } else { "text" })
                autocomplete=(self.autocomplete) inputmode=[self.digits.then_some("numeric")]
                autocapitalize=(if self.capitals { "characters" } else { "none" })
                autocorrect="off" spellcheck="false" aria-describedby=[&hint_id]
                required[!self.optional] autofocus[self.focus];
        }
    }
}
