//! Catching up with a token that was pressed too often, or whose clock is off. Two attempts in a
//! row, with the right PIN and consecutive codes, do it: the first is refused.

use vouch_types::{Event, Kind, Login, Secret, Span};

use super::Rules;
use super::factors::Tokencode;
use crate::state::{Period, Sighting, Token};
use crate::{Records, Result};

const TIME_FOR_THE_NEXT: Span = Span::minutes(10);

impl<R: Records> Rules<'_, R> {
    /// For a code that no token takes. Two consecutive ones are a right factor whatever the PIN,
    /// or a thief could press the token out of reach and then guess PINs without a strike.
    pub(super) fn follow_strays(
        &mut self,
        login: &Login,
        code: &Secret,
        with_pin: bool,
        is_locked: bool,
    ) -> Result<Tokencode> {
        let (mut result, now) = (Tokencode::Wrong, self.now);
        let mut tokens = self.records.of_user::<Token>(login)?;
        tokens.retain(|token| token.could_make(code, now));
        for mut token in tokens {
            token.sighting.take_if(|sighting| !sighting.period.holds(now));
            let Some(place) = token.find_stray(code, now, self.securid) else {
                // Only the owner's own miss breaks the row, so that a stranger cannot.
                if with_pin && token.sighting.take().is_some() {
                    self.records.put(&token)?;
                }
                continue;
            };
            let period = Period::starting(now, TIME_FOR_THE_NEXT);
            let first = token.sighting.replace(Sighting { place, with_pin, period });
            let first = first.filter(|first| first.place.checked_add(1) == Some(place));
            // In a lock, its log entry would show that the PIN was right.
            if with_pin && !is_locked && first.is_some_and(|first| first.with_pin) {
                token.spend(place);
                token.follow(place, now);
                self.records.put(&token)?;
                let event = Event::about(Kind::TokenResynced, login);
                self.record(Event { serial: Some(token.serial().clone()), ..event })?;
                return Ok(Tokencode::Right { token: Box::new(token), place });
            }
            self.records.put(&token)?;
            if !with_pin && first.is_some() {
                result = Tokencode::Stray;
            }
        }
        Ok(result)
    }
}
