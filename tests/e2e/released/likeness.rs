//! Whether today's JSON still says what recorded JSON said. It may always say more.

use serde_json::Value;

/// Fields whose values a program branches on.
const WORDS: [&str; 18] = [
    "step", "outcome", "problem", "prompt", "show", "error", "cause", "event", "method", "purpose",
    "state", "type", "change", "rule", "check", "user", "helper", "asker",
];
/// Sentences for people, which may be reworded.
const PROSE: [&str; 2] = ["text", "message"];

#[derive(Clone, Copy, PartialEq)]
pub enum Likeness {
    /// The same fields, types, truth values and `WORDS`.
    Shape,
    /// The same values too, but for `PROSE`.
    Values,
}

impl Likeness {
    #[track_caller]
    pub fn assert(self, what: &str, then: &Value, now: &Value) {
        if let Err(difference) = self.compare("", then, now) {
            panic!("{what}: {difference}\ntoday: {now}");
        }
    }

    fn compare(self, field: &str, then: &Value, now: &Value) -> Result<(), String> {
        let is_exact = WORDS.contains(&field) || self == Self::Values && !PROSE.contains(&field);
        match (then, now) {
            (Value::Object(then), Value::Object(now)) => then.iter().try_for_each(|(key, then)| {
                self.compare(key, then, now.get(key).ok_or(format!("`{key}` is gone"))?)
            }),
            (Value::Array(then), Value::Array(now)) => then.iter().try_for_each(|then| {
                let is_kept = now.iter().any(|now| self.compare(field, then, now).is_ok());
                is_kept.then_some(()).ok_or(format!("`{field}` has nothing like {then}"))
            }),
            (Value::String(_), Value::String(_)) | (Value::Number(_), Value::Number(_))
                if !is_exact =>
            {
                Ok(())
            }
            _ if then == now => Ok(()),
            _ => Err(format!("`{field}` was {then} and is {now}")),
        }
    }
}

#[test]
fn a_lost_or_changed_field_is_noticed_and_an_added_one_is_not() {
    use serde_json::json;
    let then = json!({"rows": [{"state": "active", "n": 1}], "ok": true});
    let takes = |likeness: Likeness, now: Value| likeness.compare("", &then, &now).is_ok();
    let grown = json!({"rows": [{}, {"state": "active", "n": 2, "uid": 7}], "ok": true});
    assert!(takes(Likeness::Shape, grown.clone()) && !takes(Likeness::Values, grown));
    for broken in [
        json!({"rows": [{"state": "active", "n": 1}]}),
        json!({"rows": [{"state": "active", "n": 1}], "ok": false}),
        json!({"rows": [{"state": "active", "n": "1"}], "ok": true}),
        json!({"rows": [{"state": "live", "n": 1}], "ok": true}),
        json!({"rows": [], "ok": true}),
    ] {
        assert!(!takes(Likeness::Shape, broken));
    }
}
