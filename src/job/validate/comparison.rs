//! The verdicts on all of a picture's pixels, and what they add up to.

use super::judge::{Fault, Judge, Scope};
use crate::Scene;
use crate::sample::Sample;
use glam::UVec2;
use std::collections::BTreeMap;

/// Smooth counts are a whole number apart if they are within this of it. By chance, 4% would be.
const WHOLE_OFFSET_ERROR: f64 = 0.02;
/// Counts are biased once this many pixels, and one in this many, are off by the same whole number.
const MIN_BIASED_PIXELS: usize = 8;
const BIASED_ONE_IN: usize = 8;

/// What became of one pixel's sample.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Verdict {
    /// Whether the expected sample allows a judgement; `None` if there is no expected sample.
    can_judge: Option<bool>,
    fault: Option<Fault>,
}

impl Verdict {
    /// `probes` are as for [`Judge::fault`].
    pub fn new(judge: &Judge, got: &Sample, expected: &Sample, probes: &[Sample]) -> Self {
        let can_judge = judge.can_judge(expected);
        let fault = judge.impossibility(got).or_else(|| can_judge.then(|| judge.fault(got, expected, probes))?);
        Self::of(can_judge, fault)
    }

    pub fn of(can_judge: bool, fault: Option<Fault>) -> Self {
        Self { can_judge: Some(can_judge), fault }
    }

    pub fn differs(&self) -> bool {
        self.fault.is_some()
    }
}

/// Counts that are off by one whole number at many pixels. It shows even where each pixel is too
/// near the set to be judged alone, because the fraction is right.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Bias {
    pub offset: i64,
    pub pixels: usize,
}

/// A picture's samples against the expected ones.
pub(crate) struct Comparison {
    size: UVec2,
    verdicts: Vec<Verdict>,
    /// How many pixels escaped on both sides.
    escaped: usize,
    /// How many of those have each whole number between their smooth counts.
    whole_offsets: BTreeMap<i64, usize>,
}

impl Comparison {
    /// With no pixel checked yet.
    pub(super) fn new(size: UVec2, pixels: usize) -> Self {
        Self { size, verdicts: vec![Verdict::default(); pixels], escaped: 0, whole_offsets: BTreeMap::new() }
    }

    /// Compares n, the smooth count, the distance and the angle, and iterates nothing. The samples are
    /// the scene's pixels in reading order, or else unrelated points. Of the expected samples that
    /// stayed bounded, only the `INTERIOR` ones are judged.
    pub fn of_samples(scene: &Scene, got: &[Sample], expected: &[Sample]) -> Self {
        assert_eq!(got.len(), expected.len(), "each sample needs an expected one");
        let judge = Judge::new(scene, Scope::RawData);
        let mut comparison = Self::new(scene.size, got.len());
        for (index, (got, expected)) in got.iter().zip(expected).enumerate() {
            comparison.record(index, got, expected, Verdict::new(&judge, got, expected, &[]));
        }
        comparison
    }

    pub(super) fn record(&mut self, index: usize, got: &Sample, expected: &Sample, verdict: Verdict) {
        self.verdicts[index] = verdict;
        if got.escaped() && expected.escaped() {
            self.escaped += 1;
            let offset = got.smooth() - expected.smooth();
            if (offset - offset.round()).abs() < WHOLE_OFFSET_ERROR {
                *self.whole_offsets.entry(offset.round() as i64).or_default() += 1;
            }
        }
    }

    /// Adds a fault that needs no expected sample, unless the pixel has one already.
    pub(super) fn add_fault(&mut self, index: usize, fault: Fault) {
        self.verdicts[index].fault.get_or_insert(fault);
    }

    pub fn judged(&self) -> usize {
        self.verdicts.iter().filter(|verdict| verdict.can_judge == Some(true)).count()
    }

    pub fn too_close(&self) -> usize {
        self.verdicts.iter().filter(|verdict| verdict.can_judge == Some(false)).count()
    }

    /// How many pixels have an expected sample.
    pub fn checked(&self) -> usize {
        self.judged() + self.too_close()
    }

    pub fn bias(&self) -> Option<Bias> {
        let offsets = self.whole_offsets.iter().filter(|(offset, _)| **offset != 0);
        let (&offset, &pixels) = offsets.max_by_key(|(_, pixels)| **pixels)?;
        (pixels >= MIN_BIASED_PIXELS && pixels * BIASED_ONE_IN >= self.escaped).then_some(Bias { offset, pixels })
    }

    /// The pixels that differ and how, the worst first.
    pub fn faults(&self) -> Vec<(UVec2, Fault)> {
        let pixel = |index: u32| UVec2::new(index % self.size.x, index / self.size.x);
        let indexed = (0..).zip(&self.verdicts);
        let mut faults: Vec<_> = indexed.filter_map(|(index, verdict)| Some((pixel(index), verdict.fault?))).collect();
        faults.sort_by(|(_, one), (_, other)| other.excess.total_cmp(&one.excess));
        faults
    }

    /// The pixels that differ, the worst first.
    pub fn differing(&self) -> Vec<UVec2> {
        self.faults().into_iter().map(|(pixel, _)| pixel).collect()
    }

    /// Red where they differ, black where they agree, grey where it is too close to judge, and
    /// blue where only the colour was checked.
    pub fn image(&self) -> image::RgbImage {
        image::RgbImage::from_fn(self.size.x, self.size.y, |x, y| {
            let verdict = self.verdicts[(y * self.size.x + x) as usize];
            image::Rgb(match verdict.can_judge {
                _ if verdict.differs() => [255, 40, 40],
                Some(true) => [0, 0, 0],
                Some(false) => [70, 70, 70],
                None => [20, 30, 80],
            })
        })
    }
}
