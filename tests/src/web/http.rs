//! Just enough HTTP to talk to vouch-web and to chromedriver.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use crate::{Machine, PATIENCE};

pub struct Reply {
    pub status: u16,
    pub headers: Vec<(String, String)>,
    pub body: String,
}

impl Reply {
    pub fn all(&self, name: &str) -> Vec<&str> {
        self.headers.iter().filter(|(each, _)| each == name).map(|(_, value)| &**value).collect()
    }

    pub fn header(&self, name: &str) -> &str {
        self.all(name).first().copied().unwrap_or_default()
    }
}

pub fn connect(machine: &Machine, port: u16) -> TcpStream {
    let stream = machine.inside(|| TcpStream::connect(("127.0.0.1", port))).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream
}

/// `start` is the method and the path.
pub fn send(mut stream: &TcpStream, start: &str, headers: &[String], body: &str) {
    let mut lines = vec![format!("{start} HTTP/1.1"), format!("Content-Length: {}", body.len())];
    if !headers.iter().any(|header| header.starts_with("Host:")) {
        lines.push(format!("Host: {}", stream.peer_addr().unwrap()));
    }
    lines.extend_from_slice(headers);
    stream.write_all(format!("{}\r\n\r\n{body}", lines.join("\r\n")).as_bytes()).unwrap();
}

pub fn receive(stream: &TcpStream) -> Reply {
    let mut reader = BufReader::new(stream);
    let mut lines = reader.by_ref().lines().map(Result::unwrap);
    let status = lines.next().expect("a reply").split(' ').nth(1).unwrap().parse().unwrap();
    let headers = lines.take_while(|line| !line.is_empty()).map(|line| {
        let (name, value) = line.split_once(':').unwrap();
        (name.to_lowercase(), value.trim().to_owned())
    });
    let mut reply = Reply { status, headers: headers.collect(), body: String::new() };
    let length = reply.header("content-length").parse().unwrap();
    reader.take(length).read_to_string(&mut reply.body).unwrap();
    reply
}

pub fn encode(fields: &[(&str, &str)]) -> String {
    let escape = |text: &str| text.bytes().map(|byte| format!("%{byte:02X}")).collect::<String>();
    let pairs = fields.iter().map(|(name, value)| format!("{name}={}", escape(value)));
    pairs.collect::<Vec<_>>().join("&")
}
