//! Messages in and out. `lsp_server`'s own reader stops at the first bad message, so this one is
//! used: it says what is wrong, and finds the next message.

use std::io::{self, BufRead, Read, Write};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result};
use lsp_server::{ErrorCode, Message, Notification, ResponseError};
use serde_json::{Value, json};

use super::failure;

/// Room for the largest source file, even if much of it needs escapes.
const MAX_MESSAGE_BYTES: u64 = 256 << 20;
/// A longer line of a header is read in parts.
const MAX_HEADER_BYTES: u64 = 1 << 20;

pub enum Incoming {
    Message(Message),
    /// `id` is null if the message has none that can be read.
    Malformed {
        id: Value,
        error: ResponseError,
    },
}

fn malformed(id: Value, code: ErrorCode, message: impl Into<String>) -> Incoming {
    Incoming::Malformed {
        id,
        error: failure(code, message),
    }
}

/// `None` at the end of the input.
pub fn read(input: &mut impl BufRead) -> io::Result<Option<Incoming>> {
    let mut length = None;
    let mut has_header = false;
    loop {
        let mut line = Vec::new();
        if input.take(MAX_HEADER_BYTES).read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        let line = String::from_utf8_lossy(&line).trim().to_ascii_lowercase();
        if line.is_empty() && has_header {
            break;
        }
        has_header |= !line.is_empty();
        // The body of a message that had no length runs into the header of the next.
        if let Some((_, value)) = line.rsplit_once("content-length:") {
            length = value.trim().parse::<u64>().ok();
        }
    }
    let Some(length @ ..=MAX_MESSAGE_BYTES) = length else {
        let message = format!("a message needs a Content-Length of at most {MAX_MESSAGE_BYTES}");
        return Ok(Some(malformed(Value::Null, ErrorCode::ParseError, message)));
    };
    let mut body = Vec::new();
    input.take(length).read_to_end(&mut body)?;
    Ok(Some(match serde_json::from_slice(&body) {
        Ok(value) => classify(value),
        Err(error) => malformed(Value::Null, ErrorCode::ParseError, error.to_string()),
    }))
}

fn classify(value: Value) -> Incoming {
    let id = value.get("id").cloned();
    let message = match (&id, value.get("method")) {
        (Some(_), Some(_)) => serde_json::from_value(value).map(Message::Request),
        (None, Some(_)) => serde_json::from_value(value).map(Message::Notification),
        (_, None) => serde_json::from_value(value).map(Message::Response),
    };
    match message {
        Ok(message) => Incoming::Message(message),
        Err(error) => {
            let id = id
                .filter(|id| id.is_number() || id.is_string())
                .unwrap_or_default();
            malformed(
                id,
                ErrorCode::InvalidRequest,
                format!("this is no request or notification: {error}"),
            )
        }
    }
}

/// The way to the editor, for any thread.
pub struct Client(Mutex<Box<dyn Write + Send>>);

impl Client {
    pub fn new(output: impl Write + Send + 'static) -> Self {
        Self(Mutex::new(Box::new(output)))
    }

    pub fn send(&self, message: impl Into<Message>) -> Result<()> {
        let mut framed = Vec::new();
        message.into().write(&mut framed)?;
        self.write(&framed)
    }

    pub fn notify<N: lsp_types::notification::Notification>(
        &self,
        parameters: N::Params,
    ) -> Result<()> {
        self.send(Notification::new(N::METHOD.to_owned(), parameters))
    }

    /// Replies to a malformed message. A `Response` cannot have a null id.
    pub fn reject(&self, id: &Value, error: &ResponseError) -> Result<()> {
        let body = json!({ "jsonrpc": "2.0", "id": id, "error": error }).to_string();
        self.write(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes())
    }

    fn write(&self, framed: &[u8]) -> Result<()> {
        let mut output = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        output
            .write_all(framed)
            .and_then(|()| output.flush())
            .context("cannot write to the editor")
    }
}
