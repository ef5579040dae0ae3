//! Serves the latest page of metrics over HTTP. The analysis never waits for a client.

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

/// Clients that are served at once, and the time and request bytes that each may take.
const CLIENTS: usize = 16;
const CLIENT_TIMEOUT: Duration = Duration::from_secs(3);
const REQUEST_BYTES: usize = 16 << 10;

#[derive(Clone, Default)]
pub struct Exporter {
    page: Arc<Mutex<Arc<str>>>,
}

/// A bare port is refused, so that nothing is opened to the network unasked.
pub fn address(text: &str) -> Result<SocketAddr, &'static str> {
    let local = text.strip_prefix("localhost:").map(|port| format!("127.0.0.1:{port}"));
    local
        .as_deref()
        .unwrap_or(text)
        .parse()
        .map_err(|_| "give an address and a port, such as 127.0.0.1:9868")
}

impl Exporter {
    pub fn serve(listener: TcpListener) -> Exporter {
        let (exporter, listener) = (Exporter::default(), Arc::new(listener));
        for _ in 0..CLIENTS {
            let (exporter, listener) = (exporter.clone(), Arc::clone(&listener));
            thread::spawn(move || {
                for client in listener.incoming() {
                    match client {
                        // A client that fails is its own concern.
                        Ok(client) => _ = exporter.answer(client),
                        Err(_) => thread::sleep(CLIENT_TIMEOUT),
                    }
                }
            });
        }
        exporter
    }

    pub fn publish(&self, page: String) {
        *self.page.lock().unwrap_or_else(PoisonError::into_inner) = page.into();
    }

    fn answer(&self, mut client: TcpStream) -> io::Result<()> {
        let request = read_head(&mut client)?;
        let mut words = request.split([' ', '?']);
        let (method, path) = (words.next().unwrap_or(""), words.next().unwrap_or(""));
        let page = Arc::clone(&self.page.lock().unwrap_or_else(PoisonError::into_inner));
        let (status, body) = match (method, path) {
            ("GET" | "HEAD", "/metrics" | "/") => ("200 OK", &*page),
            ("GET" | "HEAD", _) => ("404 Not Found", "The metrics are at /metrics.\n"),
            _ => ("405 Method Not Allowed", "Only GET and HEAD are served.\n"),
        };
        let response = format!(
            "HTTP/1.1 {status}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n\
            Content-Length: {}\r\nAllow: GET, HEAD\r\nConnection: close\r\n\r\n{}",
            body.len(),
            if method == "HEAD" { "" } else { body }
        );
        client.set_write_timeout(Some(CLIENT_TIMEOUT))?;
        client.write_all(response.as_bytes())
    }
}

fn read_head(client: &mut TcpStream) -> io::Result<String> {
    let (start, mut head, mut piece) = (Instant::now(), String::new(), [0; 1024]);
    while !head.contains("\r\n\r\n") && !head.contains("\n\n") {
        // A timeout of zero is an error, which ends a client that has used up its time.
        client.set_read_timeout(Some(CLIENT_TIMEOUT.saturating_sub(start.elapsed())))?;
        let read = client.read(&mut piece)?;
        if read == 0 || head.len() > REQUEST_BYTES {
            return Err(io::ErrorKind::InvalidData.into());
        }
        head.push_str(&String::from_utf8_lossy(&piece[..read]));
    }
    Ok(head)
}
