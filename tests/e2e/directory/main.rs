//! The policy's groups and users' addresses, against a directory that is down, renamed or huge.

mod addresses;
mod large;
mod names;
mod outages;
mod site;
