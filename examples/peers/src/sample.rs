//! One measurement.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use crate::Outcome;

#[derive(Serialize, Deserialize)]
pub struct Sample {
    pub wall_seconds: f64,
    pub cpu_seconds: f64,
    pub peak_megabytes: f64,
    /// The part of that which is mapped from files.
    pub code_megabytes: f64,
}

pub async fn measure(work: impl Future<Output = Outcome>) -> Outcome<Sample> {
    let (wall, cpu) = (Instant::now(), cpu_time::ProcessTime::now());
    work.await?;
    Ok(Sample {
        wall_seconds: wall.elapsed().as_secs_f64(),
        cpu_seconds: cpu.elapsed().as_secs_f64(),
        peak_megabytes: megabytes("VmHWM").ok_or("memory is read from Linux's /proc")?,
        code_megabytes: megabytes("RssFile").ok_or("memory is read from Linux's /proc")?,
    })
}

fn megabytes(name: &str) -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find(|line| line.starts_with(name))?;
    Some(line.split_whitespace().nth(1)?.parse::<f64>().ok()? / 1024.0)
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    (values[values.len() / 2] + values[(values.len() - 1) / 2]) / 2.0
}
