//! `--gdb`.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Stdio;
use std::thread::sleep;
use std::time::Duration;

use tools::{command, root, scratch, stdout_of};

use crate::{HELLO, assert_has, runner};

#[test]
fn it_waits_for_gdb() {
    // gdb's packets for "continue" and "kill".
    under_gdb(b"$c#63", 0, "hello from 1 cores");
    under_gdb(b"$k#6b", 125, "gdb ended the run");
}

fn under_gdb(packet: &[u8], status: i32, expected: &str) {
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let mut runner = runner(&HELLO, &format!("--gdb={port} --deadline 0.01 --cores 1"));
    let mut runner = runner.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut errors = BufReader::new(runner.stderr.take().unwrap()).lines();
    assert_has(&errors.next().unwrap().unwrap(), &[&format!("target remote :{port}")]);
    sleep(Duration::from_millis(500));
    assert!(runner.try_wait().unwrap().is_none());

    let mut gdb = TcpStream::connect(("127.0.0.1", port)).unwrap();
    gdb.write_all(packet).unwrap();
    let output = runner.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(status));
    let errors: String = errors.map(Result::unwrap).collect();
    assert_has(&(String::from_utf8(output.stdout).unwrap() + &errors), &[expected]);
}

#[test]
fn the_gdb_prompt_is_a_whole_command() {
    let image = scratch("an image");
    fs::copy(&*HELLO, &image).unwrap();
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let mut runner = runner(image.strip_prefix(root()).unwrap(), &format!("--gdb={port}"));
    let mut runner = runner.stderr(Stdio::piped()).spawn().unwrap();
    let mut errors = BufReader::new(runner.stderr.take().unwrap());
    let prompt = errors.by_ref().lines().next().unwrap().unwrap();
    runner.kill().and_then(|()| runner.wait()).unwrap();

    let print_words = format!("printf '%s\\n' {}", prompt.split_once(": ").unwrap().1);
    assert_eq!(
        stdout_of(command("sh").args(["-c", &print_words])).unwrap(),
        format!("gdb-multiarch\n{}\n-ex\ntarget remote :{port}\n", image.display())
    );
}
