//! What the firmware and the reader agree on.

#[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Sample {
    number: u64,
    rates: [u16; 4],
}

pub type Samples = bare_left_right::SharedHistory<Sample, 1024>;

impl Sample {
    /// It stands in for a sensor, and lets the reader check each value.
    pub fn nth(number: u64) -> Self {
        Self { number, rates: [1, 2, 3, 4].map(|factor| (number * factor) as u16) }
    }
}
