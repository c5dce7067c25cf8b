//! A loopback stub that asks the real node once for each kind of request, and then replays the reply.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};

use crate::Outcome;

/// Replies by request line and number of body lines, which tells bulk requests apart.
type Recorded = Arc<Mutex<HashMap<(String, usize), Bytes>>>;

/// Gives the stub's URL.
pub async fn start(node: &str) -> Outcome<String> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let url = format!("http://{}", listener.local_addr()?);
    let (node, recorded) = (node.to_owned(), Recorded::default());
    tokio::spawn(async move {
        while let Ok((socket, _)) = listener.accept().await {
            tokio::spawn(serve(socket, node.clone(), recorded.clone()));
        }
    });
    Ok(url)
}

async fn serve(socket: TcpStream, node: String, recorded: Recorded) -> Outcome {
    socket.set_nodelay(true)?;
    let mut socket = BufReader::new(socket);
    let mut upstream = None;
    loop {
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            if socket.read_line(&mut head).await? == 0 {
                return Ok(());
            }
        }
        let length = head.lines().find_map(|line| {
            line.to_lowercase()
                .strip_prefix("content-length:")?
                .trim()
                .parse()
                .ok()
        });
        let mut body = vec![0; length.unwrap_or(0)];
        socket.read_exact(&mut body).await?;
        let line = head.lines().next().unwrap_or_default().to_owned();
        let key = (line, body.iter().filter(|&&byte| byte == b'\n').count());
        let known = recorded.lock().map_err(|_| "poisoned")?.get(&key).cloned();
        let reply = match known {
            Some(reply) => reply,
            None => {
                let http = upstream.get_or_insert_with(reqwest::Client::new);
                let reply = forward(http, &node, &key.0, body).await?;
                recorded
                    .lock()
                    .map_err(|_| "poisoned")?
                    .insert(key, reply.clone());
                reply
            }
        };
        socket.write_all(&reply).await?;
    }
}

async fn forward(http: &reqwest::Client, node: &str, line: &str, body: Vec<u8>) -> Outcome<Bytes> {
    let [method, path, _] = line.split(' ').collect::<Vec<_>>()[..] else {
        return Err("a malformed request line".into());
    };
    let request = http.request(method.parse()?, format!("{node}{path}"));
    let reply = request
        .header("content-type", "application/json")
        .body(body)
        .send()
        .await?;
    let (status, body) = (reply.status(), reply.bytes().await?);
    let head = format!(
        "HTTP/1.1 {status}\r\ncontent-type: application/json\r\ncontent-length: {}\r\n\r\n",
        body.len()
    );
    Ok([head.as_bytes(), &body].concat().into())
}
