//! Passes the output of a running QEMU on.

use std::io;
use std::sync::mpsc::RecvTimeoutError;

use super::process::{Output, Qemu};
use super::stderr::Stderr;
use crate::console::{Console, ReportTimer};
use crate::{keyboard, signals};

pub struct Relay<'a> {
    pub qemu: Qemu,
    pub console: Console<'a>,
    pub stderr: Stderr,
    /// Whether the output is shown as it comes.
    is_live: bool,
    /// Only if the guest cannot exit, so that its printed status ends the run.
    report_timer: Option<ReportTimer>,
}

pub enum Stop {
    QemuEnded,
    ReportEnded,
    Asked,
}

impl<'a> Relay<'a> {
    pub fn new(qemu: Qemu, console: Console<'a>, stderr: Stderr, is_live: bool) -> Self {
        Self { qemu, console, stderr, is_live, report_timer: None }
    }

    /// Whether [`Self::run`] also stops once the guest has printed a status.
    pub fn stop_after_report(&mut self, stop: bool) {
        self.report_timer = stop.then(ReportTimer::new);
    }

    pub fn run(&mut self, should_stop: impl Fn() -> bool) -> io::Result<Stop> {
        while !should_stop() {
            let output = self.qemu.output.recv_timeout(signals::POLL_INTERVAL);
            match &output {
                Ok(Output::Serial(bytes)) => self.console.receive(bytes)?,
                Ok(Output::Qemu(bytes)) => self.stderr.push_qemu(bytes)?,
                Ok(Output::Mixed(bytes)) => self.stderr.push_mixed(bytes)?,
                Err(RecvTimeoutError::Disconnected) => return Ok(Stop::QemuEnded),
                Err(RecvTimeoutError::Timeout) => {}
            }
            if self.is_live || self.report_timer.is_some() {
                self.console.flush_overdue(keyboard::has_input())?;
            }
            if let Some(timer) = &mut self.report_timer {
                let got_bytes = matches!(output, Ok(Output::Serial(_)));
                timer.update(got_bytes, self.console.reports().printed_outcome().is_some());
                if timer.is_silent() || timer.is_overlong() {
                    return Ok(Stop::ReportEnded);
                }
            }
        }
        Ok(Stop::Asked)
    }
}
