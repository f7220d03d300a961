//! Inlay hints: what `--remarks` says of each line at -O2.
//!
//! The optimiser can take seconds on a large file, so it runs on a thread of its own while the
//! server goes on. That thread skips a request when a later one for the same file is waiting.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Mutex, PoisonError};
use std::thread;

use anyhow::Result;
use lsp_server::{ErrorCode, RequestId, Response};
use lsp_types::{InlayHint, InlayHintLabel, InlayHintParams, Range};

use super::positions::Positions;
use super::transport::Client;
use super::workspace::{Inputs, Workspace, find_file};
use super::{Reply, failure, guarded, to_json};
use crate::codegen;
use crate::options::{Emit, Options};
use crate::process::threads;
use crate::timings::Timings;

pub struct Job {
    id: RequestId,
    range: Range,
    path: PathBuf,
    revision: u64,
    inputs: Inputs,
}

impl Job {
    pub fn new(workspace: &Workspace, id: RequestId, parameters: InlayHintParams) -> Reply<Self> {
        let (path, _) = workspace.document(&parameters.text_document.uri)?;
        Ok(Self {
            id,
            range: parameters.range,
            path: path.to_owned(),
            revision: workspace.revision,
            inputs: workspace.inputs(path, true),
        })
    }
}

pub struct Hints<'a> {
    client: &'a Client,
    /// `None` if no thread could be started.
    queue: Option<Sender<Job>>,
}

/// The hints of the latest file and revision, since an editor asks again as it scrolls.
type Cache = Option<(PathBuf, u64, Vec<InlayHint>)>;

/// Runs `serve`, and then waits for the replies that are still due.
pub fn with_worker<T>(client: &Client, serve: impl FnOnce(&Hints) -> T) -> T {
    let (sender, receiver) = mpsc::channel();
    let receiver = Mutex::new(receiver);
    thread::scope(|scope| {
        let started = threads::start_workers(scope, 1, || {
            work(
                client,
                &receiver.lock().unwrap_or_else(PoisonError::into_inner),
            )
        });
        serve(&Hints {
            client,
            queue: (started > 0).then_some(sender),
        })
    })
}

impl Hints<'_> {
    pub fn submit(&self, job: Job) -> Result<()> {
        let unsent = match &self.queue {
            Some(queue) => queue.send(job).err().map(|error| error.0),
            None => Some(job),
        };
        unsent.map_or(Ok(()), |job| self.client.send(answer(job, &mut None)))
    }
}

fn work(client: &Client, queue: &Receiver<Job>) {
    let mut cache = None;
    let mut waiting = VecDeque::new();
    while let Some(job) = waiting.pop_front().or_else(|| queue.recv().ok()) {
        waiting.extend(queue.try_iter());
        let is_stale = waiting
            .iter()
            .any(|later: &Job| later.path == job.path && later.revision > job.revision);
        let response = if is_stale {
            Response {
                id: job.id,
                response_result: Err(failure(ErrorCode::ContentModified, "the text has changed")),
            }
        } else {
            answer(job, &mut cache)
        };
        // The main thread reports it, when its own next write fails.
        if client.send(response).is_err() {
            return;
        }
    }
}

fn answer(job: Job, cache: &mut Cache) -> Response {
    let response_result = guarded(|| {
        let hints = match cache.take() {
            Some((path, revision, hints)) if path == job.path && revision == job.revision => hints,
            _ => compile(&job.inputs, &job.path)
                .map_err(|error| failure(ErrorCode::RequestFailed, format!("{error:#}")))?,
        };
        let (_, _, hints) = cache.insert((job.path, job.revision, hints));
        let lines = job.range.start.line..=job.range.end.line;
        to_json(Vec::from_iter(
            hints
                .iter()
                .filter(|hint| lines.contains(&hint.position.line)),
        ))
    });
    Response {
        id: job.id,
        response_result,
    }
}

/// A program with errors has no hints.
fn compile(inputs: &Inputs, path: &Path) -> Result<Vec<InlayHint>> {
    let Ok((source, analysis)) = inputs.analyse() else {
        return Ok(Vec::new());
    };
    let (Some(mut program), Some(file)) = (analysis.program, find_file(&source, path)) else {
        return Ok(Vec::new());
    };
    // With no `main`, any function may be called with any arguments.
    let exports = program.entry.is_none();
    if exports {
        for function in program.functions.items_mut() {
            function.exported = function.body.is_some();
        }
    }
    let job = codegen::Job {
        program: &program,
        source: &source,
        exports,
        annotations: &[],
    };
    let options = Options {
        emit: Emit::Ir,
        optimise: true,
        remarks: true,
        ..Options::default()
    };
    let output = codegen::compile(&job, &options, &Timings::default())?;

    let prefix = format!("remark: {}:", file.name());
    let remark = |text| -> Option<(u32, &str)> {
        let (line, message) = str::strip_prefix(text, &prefix)?.split_once(": ")?;
        Some((line.parse().ok()?, message))
    };
    let mut remarks: Vec<_> = output.remarks.lines().filter_map(remark).collect();
    remarks.retain(|&(line, _)| line > 0);
    let positions = Positions::new(file);
    let hint = |remarks: &[(u32, &str)]| InlayHint {
        position: positions.position(file.line_span(remarks[0].0).end),
        label: InlayHintLabel::String(
            Vec::from_iter(remarks.iter().map(|&(_, message)| message)).join("; "),
        ),
        kind: None,
        text_edits: None,
        tooltip: None,
        padding_left: Some(true),
        padding_right: None,
        data: None,
    };
    Ok(remarks.chunk_by(|a, b| a.0 == b.0).map(hint).collect())
}
