//! What the examples share besides mathematics: their flags, and the printing of results.
#![allow(dead_code, reason = "each example uses a part of this")]

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, Parser};
use serde_json::Value;

pub(crate) type Outcome<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

#[derive(Parser)]
#[command(about = None)]
#[group(skip)]
struct Flags<Own: Args> {
    #[command(flatten)]
    own: Own,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// The folder for files [default: out, or none with --json]
    #[arg(long)]
    out: Option<PathBuf>,
}

#[derive(Args)]
struct NoFlags {}

/// Runs `job` with the folder for its files, if it should write any, and prints the object that it returns.
pub(crate) fn run(job: impl FnOnce(Option<PathBuf>) -> Outcome<Value>) -> ExitCode {
    run_with(|NoFlags {}, folder| job(folder))
}

/// The same for an example that has flags of its own.
pub(crate) fn run_with<Own: Args>(job: impl FnOnce(Own, Option<PathBuf>) -> Outcome<Value>) -> ExitCode {
    let Flags { own, json, out } = Flags::parse();
    let folder = out.or_else(|| (!json).then(|| "out".into()));
    match job(own, folder.clone()) {
        Ok(results) if json => println!("{results}"),
        Ok(results) => {
            results.as_object().into_iter().flatten().for_each(|(name, value)| print_entry(name, value));
            folder.iter().for_each(|folder| println!("files are in {}", folder.display()));
        }
        Err(error) => {
            eprintln!("error: {error}");
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}

/// A list of objects becomes a table, and anything else a line.
fn print_entry(name: &str, value: &Value) {
    let rows: Vec<_> = value.as_array().into_iter().flatten().filter_map(Value::as_object).collect();
    let Some(first) = rows.first() else { return println!("{name:<18}{}", text(value)) };
    let line = |cells: Vec<String>| {
        println!("{}", cells.iter().map(|cell| format!("{cell:>15}")).collect::<String>())
    };
    println!("{name}");
    line(first.keys().cloned().collect());
    rows.iter().for_each(|row| line(row.values().map(text).collect()));
}

fn text(value: &Value) -> String {
    match value.as_f64().filter(|_| value.is_f64()) {
        Some(number) if (0.01..1e4).contains(&number.abs()) => format!("{number:.6}"),
        Some(number) => format!("{number:.4e}"),
        None => value.to_string(),
    }
}

/// The least-squares slope of log y against log x.
pub(crate) fn slope(points: &[(f64, f64)]) -> f64 {
    let mean = |of: &dyn Fn(f64, f64) -> f64| {
        points.iter().map(|(x, y)| of(x.ln(), y.ln())).sum::<f64>() / points.len() as f64
    };
    let (middle_x, middle_y) = (mean(&|x, _| x), mean(&|_, y| y));
    mean(&|x, y| (x - middle_x) * (y - middle_y)) / mean(&|x, _| (x - middle_x).powi(2))
}

/// A progress bar on standard error, if that is a terminal.
pub(crate) fn progress(steps: usize) -> indicatif::ProgressBar {
    let bar = indicatif::ProgressBar::new(steps as u64);
    match indicatif::ProgressStyle::with_template("{wide_bar} {pos}/{len}, {elapsed}") {
        Ok(style) => bar.with_style(style).with_finish(indicatif::ProgressFinish::AndClear),
        Err(_) => bar,
    }
}

/// Runs a loop of many short steps on a thread of rayon's pool. From outside, each step would wait for it to wake.
pub(crate) fn on_pool<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    rayon::scope(|_| work())
}
