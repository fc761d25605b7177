//! vouch-web against the real daemon, through Chromium and through bare HTTP.

mod asker;
mod doubt;
mod helper;
mod in_chromium;
mod my_account;
mod safety;
