//! QMP, QEMU's control channel.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use serde_json::{Value, json};

pub struct Monitor {
    socket: BufReader<UnixStream>,
    shutdown_reason: Option<String>,
}

impl Monitor {
    /// Waits up to `timeout` for each answer, now and later.
    pub fn connect(socket: UnixStream, timeout: Duration) -> Result<Self> {
        socket.set_read_timeout(Some(timeout))?;
        let mut monitor = Self { socket: BufReader::new(socket), shutdown_reason: None };
        monitor.next_message()?;
        monitor.execute("qmp_capabilities", json!({}))?;
        Ok(monitor)
    }

    pub fn execute(&mut self, command: &str, arguments: Value) -> Result<Value> {
        let request = json!({ "execute": command, "arguments": arguments }).to_string();
        self.socket.get_mut().write_all(request.as_bytes())?;
        loop {
            let mut message = self.next_message()?;
            if let Some(error) = message.get("error") {
                bail!("QEMU refused `{command}`: {}", error["desc"]);
            }
            if let Some(answer) = message.get_mut("return") {
                return Ok(answer.take());
            }
        }
    }

    /// Runs a command of the human monitor, as one core sees the machine.
    pub fn human_command(&mut self, core: usize, command: &str) -> Result<String> {
        let answer = self.execute(
            "human-monitor-command",
            json!({ "command-line": command, "cpu-index": core }),
        )?;
        Ok(answer.as_str().context("QEMU's answer is not text")?.into())
    }

    /// Why QEMU shut down, once it has ended. An exit through semihosting gives no reason.
    pub fn shutdown_reason(mut self) -> Option<String> {
        while self.next_message().is_ok() {}
        self.shutdown_reason
    }

    fn next_message(&mut self) -> Result<Value> {
        let mut line = String::new();
        self.socket.read_line(&mut line).context("QEMU does not answer")?;
        let message: Value = serde_json::from_str(&line).context("QEMU hung up")?;
        if message["event"] == "SHUTDOWN" {
            self.shutdown_reason =
                Some(message["data"]["reason"].as_str().unwrap_or("unknown").into());
        }
        Ok(message)
    }
}
