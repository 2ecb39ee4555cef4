//! The fast native path: iteration and colouring on all cores, in the widest SIMD that the processor has.
//!
//! Samples advance in *packets*, one step for all of them at a time, so nothing is gathered lane by
//! lane. Where they part ways, a [`Wavefront`] sorts them into new packets by the step that each
//! needs next, which keeps the vectors full. A sample's steps depend on that sample alone, so
//! tiles and threads make no difference to the result.

mod colour;
mod complex;
mod derived;
mod direct;
mod escape;
mod floatexp;
mod packet;
mod perturb;
mod statistic;
mod wavefront;

pub(crate) use colour::colour;

use crate::Result;
use crate::backend::program::{Arithmetic, Program};
use crate::backend::reference;
use crate::monitor::Progress;
use crate::sample::{Points, Sample};
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use glam::Vec2;
use packet::{CAPACITY, Packet};
use rayon::prelude::*;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use wavefront::{Queue, Wavefront};

/// Samples enter in squares of this side, because neighbours take the same steps for longest.
const SIDE: usize = CAPACITY.isqrt();
/// The most samples that one thread has under way. With fewer, the packets of a deep view are half empty.
const MAX_UNDER_WAY: usize = 1 << 15;

/// Whether SIMD serves z^p + c in an arithmetic. The others are left to the reference.
pub(crate) fn is_fast_in(arithmetic: Arithmetic) -> bool {
    matches!(arithmetic, Arithmetic::F32 | Arithmetic::Perturbation)
}

/// The name of the SIMD instructions that this processor is given, such as `AVX2`.
pub(crate) fn instruction_set() -> String {
    format!("{:?}", Level::new()).chars().take_while(|letter| *letter != '(').collect::<String>().to_uppercase()
}

/// One way to iterate. Each method ends by handing all of the packet's samples back to the wavefront.
trait Kernel<S: Simd> {
    /// What the samples of a packet do next.
    type Step: Copy + Ord;

    /// Fills in a new packet, whose samples lie at `positions`.
    fn start(&mut self, packet: Box<Packet>, positions: &[Vec2], wavefront: &mut Wavefront<S, Self::Step>);

    /// Takes `step`, and returns the steps that the samples took in all. A BLA step counts as one.
    fn advance(&mut self, step: Self::Step, packet: Box<Packet>, wavefront: &mut Wavefront<S, Self::Step>) -> u64;
}

/// Up to [`SIDE`] consecutive samples, and the index of the first.
type Segment<'a> = (usize, &'a mut [Sample]);

/// What the threads share.
struct Work<'a> {
    program: &'a Program,
    points: Points<'a>,
    /// Those that no thread has taken yet, square by square.
    segments: Mutex<std::vec::IntoIter<Segment<'a>>>,
    max_under_way: usize,
    done: AtomicUsize,
    progress: Progress<'a>,
}

fn segments<'a>(points: Points<'_>, samples: &'a mut [Sample]) -> Vec<Segment<'a>> {
    let width = match points {
        Points::Grid { size, .. } => (size.x as usize).max(1),
        Points::List(_) => SIDE,
    };
    let mut segments = Vec::new();
    for (strip, rows) in samples.chunks_mut(width * SIDE).enumerate() {
        let mut rows: Vec<_> = rows.chunks_mut(width).map(|row| row.chunks_mut(SIDE)).collect();
        for column in (0..width).step_by(SIDE) {
            let firsts = (strip * SIDE * width + column..).step_by(width);
            segments.extend(firsts.zip(rows.iter_mut().filter_map(Iterator::next)));
        }
    }
    segments
}

impl<'a> Work<'a> {
    /// Takes the next square's segments into `taken`, and starts its samples. Returns how many there are.
    fn start_square<S: Simd, K: Kernel<S>>(
        &self,
        kernel: &mut K,
        wavefront: &mut Wavefront<S, K::Step>,
        taken: &mut Vec<Segment<'a>>,
    ) -> usize {
        let first_slot = taken.len();
        taken.extend(self.segments.lock().unwrap_or_else(PoisonError::into_inner).by_ref().take(SIDE));
        let mut packet = wavefront.empty_packet();
        let mut positions = Vec::with_capacity(CAPACITY);
        for (slot, (first, samples)) in taken.iter().enumerate().skip(first_slot) {
            for column in 0..samples.len() {
                packet.push((slot * SIDE + column) as u32);
                positions.push(self.points.get(first + column));
            }
        }
        packet.start_counting(self.program);
        kernel.start(packet, &positions, wavefront);
        positions.len()
    }

    /// One thread's part. Returns its steps.
    fn run<S: Simd, K: Kernel<S>>(&self, simd: S, mut kernel: K) -> Result<u64> {
        let mut wavefront = Wavefront::new(simd, self.program);
        let mut taken = Vec::new();
        let mut has_more = true;
        let mut under_way = 0;
        let mut steps = 0;
        for pass in 1u64.. {
            if has_more && under_way < self.max_under_way && wavefront.wants_samples() {
                let started = self.start_square(&mut kernel, &mut wavefront, &mut taken);
                has_more = started > 0;
                under_way += started;
                continue;
            }
            match wavefront.next_packet() {
                None => break,
                Some((Queue::Running(step), packet)) => steps += kernel.advance(step, packet, &mut wavefront),
                Some((Queue::Finished(status), packet)) => {
                    escape::make_samples(simd, self.program, &packet, status, |id, sample| {
                        taken[id as usize / SIDE].1[id as usize % SIDE] = sample;
                    });
                    under_way -= packet.len();
                    self.done.fetch_add(packet.len(), Ordering::Relaxed);
                    wavefront.recycle(packet);
                }
            }
            if pass % 64 == 0 {
                self.progress.report(self.done.load(Ordering::Relaxed) as f64 / self.points.len() as f64)?;
            }
        }
        Ok(steps)
    }
}

/// Returns the samples, and the steps that they took in all.
pub(crate) fn iterate(program: &Program, points: Points<'_>, progress: Progress<'_>) -> Result<(Vec<Sample>, u64)> {
    iterate_with(Level::new(), program, points, progress)
}

pub(crate) fn iterate_with(
    level: Level,
    program: &Program,
    points: Points<'_>,
    progress: Progress<'_>,
) -> Result<(Vec<Sample>, u64)> {
    let passes = if program.cycle.is_some() { 2 } else { 1 };
    let (mut samples, steps) = match &program.derived {
        Some(derived) => derived::iterate(level, (program, derived), points, progress.part(0, passes))?,
        None => iterate_packets(level, program, points, progress.part(0, passes))?,
    };
    if program.cycle.is_some() {
        reference::examine(program, points, &mut samples, progress.part(1, passes))?;
    }
    Ok((samples, steps))
}

fn iterate_packets(
    level: Level,
    program: &Program,
    points: Points<'_>,
    progress: Progress<'_>,
) -> Result<(Vec<Sample>, u64)> {
    let threads = rayon::current_num_threads().min(points.len().div_ceil(CAPACITY)).max(1);
    let mut samples: Vec<Sample> = bytemuck::zeroed_vec(points.len());
    let work = Work {
        program,
        points,
        segments: Mutex::new(segments(points, &mut samples).into_iter()),
        // No thread may take so many that the others are left idle.
        max_under_way: (points.len() / (2 * threads)).clamp(1, MAX_UNDER_WAY),
        done: AtomicUsize::new(0),
        progress,
    };
    let steps = (0..threads).into_par_iter().with_max_len(1).map(|_| {
        dispatch!(level, simd => match &program.reference {
            Some(reference) => work.run(simd, perturb::PerturbKernel::new(simd, program, reference)),
            None => work.run(simd, direct::DirectKernel { simd, program }),
        })
    });
    let steps = steps.try_reduce(|| 0, |a, b| Ok(a + b))?;
    drop(work);
    Ok((samples, steps))
}
