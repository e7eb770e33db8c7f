//! `./dev bench`. `docs/performance.md` gives the method.

mod firmware;
mod host;
mod plot;
mod samples;

use anyhow::{Result, bail};

fn main() -> Result<()> {
    match std::env::args().skip(1).collect::<Vec<_>>().join(" ").as_str() {
        "" => firmware::counts().and_then(|()| firmware::throughput()).and_then(|()| host::run()),
        "counts" => firmware::counts(),
        "firmware" => firmware::throughput(),
        "host" => host::run(),
        other => bail!("`./dev bench` takes counts, firmware or host, not {other}"),
    }
}
