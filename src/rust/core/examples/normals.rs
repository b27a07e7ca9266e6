//! Prints the nanoseconds that the engine's generator takes for one normal draw: the floor that
//! the benchmarks compare against.

use combitest_core::laws::{self, Batch};
use combitest_core::numeric::Generator;
use combitest_core::numeric::{Lanes, LANES};
use combitest_core::Settings;
use rand::SeedableRng;
use std::hint::black_box;
use std::time::Instant;

const ROWS: usize = 100;
const BATCHES: usize = 2000;

fn main() -> combitest_core::Result<()> {
    let settings = Settings::new("normal");
    let law = laws::build(&settings)?;
    let (rng, mut errors) = (Generator::seed_from_u64(1), [Lanes::ZERO; ROWS]);
    let mut batch = Batch {
        rng,
        rows: ROWS,
        residuals: &[],
        index: 0,
    };
    let mut times = [0.0; 15].map(|_| {
        let start = Instant::now();
        for _ in 0..BATCHES {
            law.fill(&mut batch, black_box(&mut errors));
        }
        start.elapsed().as_secs_f64()
    });
    times.sort_by(f64::total_cmp);
    println!("{}", 1e9 * times[7] / (BATCHES * ROWS * LANES) as f64);
    Ok(())
}
