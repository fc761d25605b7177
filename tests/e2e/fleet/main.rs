//! Servers, hosts and PostgreSQL, each in a network namespace of its own.

mod certificates;
mod database;
mod failover;
mod joining;
mod outages;
mod story;
mod trust;

use serde_json::Value;
use vouch_tests::Machine;

/// What `doctor` finds wrong with the fleet, one problem a line.
fn fleet_problems(machine: &Machine) -> String {
    let verdict = machine.vouchctl("doctor --json").run().json();
    let problems = verdict["problems"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|problem| problem["check"] == "fleet");
    problems.map(|problem| format!("{}\n", problem["text"])).collect()
}

fn events(server: &Machine, event: &str) -> Vec<Value> {
    server
        .vouchctl("log")
        .json_lines()
        .into_iter()
        .filter(|entry| entry["event"] == event)
        .collect()
}
