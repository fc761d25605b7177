//! Whether the two parties' accounts are in good standing.

use super::Rules;
use super::permission::{Findings, Party};
use crate::{Records, Result};

impl<R: Records> Rules<'_, R> {
    pub(super) fn check_standing(
        &mut self,
        _findings: &mut Findings,
        _helper: &Party,
        _asker: &Party,
    ) -> Result<()> {
        Ok(())
    }
}
