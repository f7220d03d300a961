//! The language server. docs/editors.md says what it offers.
//!
//! One thread reads a message, acts on it and replies. A front end takes milliseconds, so nothing
//! is incremental: an edit checks the whole file again, and the first question after an edit builds
//! its [`Index`](crate::front::index::Index). Only `hints` needs the optimiser, and has a thread.
//!
//! `transport` frames messages. `workspace` has the open documents, `project` finds the other files
//! of a C0 program, and `positions` converts places. Each other file answers some requests.

mod completion;
mod describe;
mod diagnostics;
mod hints;
mod navigation;
mod outline;
mod positions;
mod project;
mod transport;
mod workspace;

use std::io::{BufReader, Read, Write};
use std::panic::{self, AssertUnwindSafe};

use anyhow::{Context, Result};
use lsp_server::{ErrorCode, Message, Notification, Request, Response, ResponseError};
use lsp_types::notification::{self, Notification as _};
use lsp_types::request::{self, Request as _};
use lsp_types::{
    CodeActionProviderCapability, CompletionOptions, HoverProviderCapability, InitializeResult,
    LogMessageParams, MessageType, OneOf, RenameOptions, SemanticTokensFullOptions,
    SemanticTokensOptions, ServerCapabilities, ServerInfo, SignatureHelpOptions,
    TextDocumentSyncKind, TextDocumentSyncOptions,
};
use serde_json::Value;

use self::hints::Hints;
use self::transport::{Client, Incoming};
use self::workspace::Workspace;

/// Enough to hold the many small edits that arrive while one is being checked.
const INPUT_BUFFER_BYTES: usize = 1 << 20;

/// The result of a request.
type Reply<T> = Result<T, ResponseError>;

fn failure(code: ErrorCode, message: impl Into<String>) -> ResponseError {
    ResponseError {
        code: code as i32,
        message: message.into(),
        data: None,
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Starting,
    Running,
    ShutDown,
}

struct Server<'a> {
    client: &'a Client,
    hints: &'a Hints<'a>,
    workspace: Workspace,
    phase: Phase,
}

/// Serves one client until it says `exit` or closes the input. Gives true if it had asked for a
/// shutdown first, as the protocol wants.
pub fn serve(input: impl Read, output: impl Write + Send + 'static) -> Result<bool> {
    let client = Client::new(output);
    let mut input = BufReader::with_capacity(INPUT_BUFFER_BYTES, input);
    hints::with_worker(&client, |hints| {
        let mut server = Server {
            client: &client,
            hints,
            workspace: Workspace::default(),
            phase: Phase::Starting,
        };
        while let Some(incoming) =
            transport::read(&mut input).context("cannot read from the editor")?
        {
            match incoming {
                Incoming::Message(Message::Notification(message))
                    if message.method == notification::Exit::METHOD =>
                {
                    break;
                }
                Incoming::Message(Message::Notification(message)) => {
                    server.notification(message)?
                }
                Incoming::Message(Message::Request(request)) => server.request(request)?,
                // The server asks nothing.
                Incoming::Message(Message::Response(_)) => {}
                Incoming::Malformed { id, error } => client.reject(&id, &error)?,
            }
            server.publish_diagnostics(!input.buffer().is_empty())?;
        }
        server.publish_diagnostics(false)?;
        Ok(server.phase == Phase::ShutDown)
    })
}

/// Runs some analysis, and turns a panic in it into an error.
fn guarded<T>(work: impl FnOnce() -> Reply<T>) -> Reply<T> {
    panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let cause = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(panic.downcast_ref::<&str>().copied());
        let message = format!(
            "internal error: {}; this is a bug in l3, not in your program",
            cause.unwrap_or("a panic")
        );
        Err(failure(ErrorCode::InternalError, message))
    })
}

fn parse<T: serde::de::DeserializeOwned>(parameters: Value) -> Reply<T> {
    serde_json::from_value(parameters)
        .map_err(|error| failure(ErrorCode::InvalidParams, error.to_string()))
}

fn to_json(result: impl serde::Serialize) -> Reply<Value> {
    serde_json::to_value(result)
        .map_err(|error| failure(ErrorCode::InternalError, error.to_string()))
}

impl Server<'_> {
    fn request(&mut self, Request { id, method, params }: Request) -> Result<()> {
        self.publish_diagnostics(false)?;
        let reply = match (self.phase, method.as_str()) {
            (Phase::Starting, request::Initialize::METHOD) => {
                self.phase = Phase::Running;
                to_json(introduction())
            }
            (Phase::Starting, _) => Err(failure(
                ErrorCode::ServerNotInitialized,
                "`initialize` must come first",
            )),
            (Phase::ShutDown, _) => Err(failure(
                ErrorCode::InvalidRequest,
                "the server has been shut down",
            )),
            (Phase::Running, request::Initialize::METHOD) => Err(failure(
                ErrorCode::InvalidRequest,
                "the server is initialised already",
            )),
            (Phase::Running, request::Shutdown::METHOD) => {
                self.phase = Phase::ShutDown;
                Ok(Value::Null)
            }
            (Phase::Running, request::InlayHintRequest::METHOD) => {
                match guarded(|| hints::Job::new(&self.workspace, id.clone(), parse(params)?)) {
                    Ok(job) => return self.hints.submit(job),
                    Err(error) => Err(error),
                }
            }
            (Phase::Running, _) => guarded(|| self.answer(&method, params)),
        };
        self.client.send(Response {
            id,
            response_result: reply,
        })
    }

    fn answer(&self, method: &str, parameters: Value) -> Reply<Value> {
        let workspace = &self.workspace;
        match method {
            request::CodeActionRequest::METHOD => {
                to_json(diagnostics::code_actions(workspace, parse(parameters)?)?)
            }
            request::Completion::METHOD => {
                to_json(completion::complete(workspace, parse(parameters)?)?)
            }
            request::HoverRequest::METHOD => {
                to_json(describe::hover(workspace, parse(parameters)?)?)
            }
            request::SignatureHelpRequest::METHOD => {
                to_json(describe::signature_help(workspace, parse(parameters)?)?)
            }
            request::GotoDefinition::METHOD => {
                to_json(navigation::definition(workspace, parse(parameters)?)?)
            }
            request::References::METHOD => {
                to_json(navigation::references(workspace, parse(parameters)?)?)
            }
            request::DocumentHighlightRequest::METHOD => {
                to_json(navigation::highlights(workspace, parse(parameters)?)?)
            }
            request::PrepareRenameRequest::METHOD => {
                to_json(navigation::prepare_rename(workspace, parse(parameters)?)?)
            }
            request::Rename::METHOD => to_json(navigation::rename(workspace, parse(parameters)?)?),
            request::DocumentSymbolRequest::METHOD => {
                to_json(outline::document_symbols(workspace, parse(parameters)?)?)
            }
            request::WorkspaceSymbolRequest::METHOD => {
                to_json(outline::workspace_symbols(workspace, parse(parameters)?))
            }
            request::SemanticTokensFullRequest::METHOD => {
                to_json(outline::semantic_tokens(workspace, parse(parameters)?)?)
            }
            _ => Err(failure(
                ErrorCode::MethodNotFound,
                format!("there is no method `{method}`"),
            )),
        }
    }

    fn notification(&mut self, Notification { method, params }: Notification) -> Result<()> {
        if self.phase != Phase::Running {
            return Ok(());
        }
        let workspace = &mut self.workspace;
        let outcome = guarded(|| {
            match method.as_str() {
                notification::DidOpenTextDocument::METHOD => workspace.open(parse(params)?),
                notification::DidChangeTextDocument::METHOD => workspace.change(parse(params)?)?,
                notification::DidCloseTextDocument::METHOD => workspace.close(parse(params)?),
                notification::DidSaveTextDocument::METHOD
                | notification::DidChangeWatchedFiles::METHOD => workspace.reload(),
                _ => {}
            }
            Ok(())
        });
        // A notification has no reply to carry an error.
        outcome.or_else(|error| self.log(&method, &error))
    }

    /// `is_busy` says that more messages have arrived, which may make the work useless.
    fn publish_diagnostics(&mut self, is_busy: bool) -> Result<()> {
        for closed in self.workspace.take_closed() {
            self.client
                .notify::<notification::PublishDiagnostics>(diagnostics::none(closed))?;
        }
        while let Some(path) = self.workspace.take_unchecked(is_busy) {
            match guarded(|| Ok(diagnostics::check(&mut self.workspace, &path))) {
                Ok(published) => self
                    .client
                    .notify::<notification::PublishDiagnostics>(published)?,
                Err(error) => self.log(&path.display().to_string(), &error)?,
            }
        }
        Ok(())
    }

    fn log(&self, subject: &str, error: &ResponseError) -> Result<()> {
        let message = format!("{subject}: {}", error.message);
        self.client
            .notify::<notification::LogMessage>(LogMessageParams {
                typ: MessageType::ERROR,
                message,
            })
    }
}

fn introduction() -> InitializeResult {
    let characters = |list: &str| Some(list.chars().map(String::from).collect());
    let synchronisation = TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(TextDocumentSyncKind::INCREMENTAL),
        save: Some(lsp_types::SaveOptions::default().into()),
        ..Default::default()
    };
    let colours = SemanticTokensOptions {
        legend: outline::legend(),
        full: Some(SemanticTokensFullOptions::Bool(true)),
        ..Default::default()
    };
    let capabilities = ServerCapabilities {
        text_document_sync: Some(synchronisation.into()),
        code_action_provider: Some(CodeActionProviderCapability::Simple(true)),
        completion_provider: Some(CompletionOptions {
            trigger_characters: characters(".><"),
            ..Default::default()
        }),
        hover_provider: Some(HoverProviderCapability::Simple(true)),
        signature_help_provider: Some(SignatureHelpOptions {
            trigger_characters: characters("(,"),
            ..Default::default()
        }),
        definition_provider: Some(OneOf::Left(true)),
        references_provider: Some(OneOf::Left(true)),
        document_highlight_provider: Some(OneOf::Left(true)),
        rename_provider: Some(OneOf::Right(RenameOptions {
            prepare_provider: Some(true),
            work_done_progress_options: Default::default(),
        })),
        document_symbol_provider: Some(OneOf::Left(true)),
        workspace_symbol_provider: Some(OneOf::Left(true)),
        semantic_tokens_provider: Some(colours.into()),
        inlay_hint_provider: Some(OneOf::Left(true)),
        ..Default::default()
    };
    let server_info = ServerInfo {
        name: "l3".to_owned(),
        version: Some(env!("CARGO_PKG_VERSION").to_owned()),
    };
    InitializeResult {
        capabilities,
        server_info: Some(server_info),
    }
}

#[cfg(test)]
mod tests {
    use lsp_server::ErrorCode;

    use super::guarded;

    #[test]
    fn a_panic_becomes_an_error_with_its_cause() {
        let line = 3;
        let error = guarded::<()>(|| panic!("no line {line}")).unwrap_err();
        assert_eq!(error.code, ErrorCode::InternalError as i32);
        assert!(error.message.starts_with("internal error: no line 3;"));
    }
}
