//! Every shader variant through naga, the shared layouts, and the arithmetic on a real device.

use super::derived::DerivedUniform;
use super::df32_probe::{Probe, measure};
use super::kernel::{Dynamics, Kernel, StatisticVariant};
use super::uniforms::{
    DISPATCH_BYTES, FloatExp32, KnownComponents, LensUniform, OrbitLayout, ProgramUniform, Quantile,
    RenormalisationUniform, Report, Schedule, SectionEntry, SeriesUniform, TileParams,
};
use super::{Context, WgpuDevice};
use crate::backend::batch::{Blend, Counts, Exposure, Orbits};
use crate::backend::program::{Arithmetic, Program};
use crate::layout::SharedLayout;
use crate::monitor::Progress;
use crate::perturb::{BlaNode, BlaStatistic, MemoryBudget, OrbitPoint, Reference, StatisticSettings};
use crate::sample::Sample;
use crate::scene::{Projection, Resolved};
use crate::shading::{COLOURINGS, CyclePass, EXAMPLES, INTERIORS, Look, Needs, Parameters};
use crate::{Scene, Stage};
use naga::back::{hlsl, msl, spv, wgsl};
use num_complex::Complex64;
use rayon::prelude::*;
use std::collections::{BTreeMap, HashSet};

fn all_dynamics() -> Vec<Dynamics> {
    let mut all = Vec::new();
    for julia in [false, true] {
        for whole_power in [Some(2), Some(7), None] {
            all.extend(
                [Arithmetic::F32, Arithmetic::Df32].map(|arithmetic| Dynamics::flat(arithmetic, whole_power, julia)),
            );
        }
        for (power, pages, page_height, streamed) in [(2, 1, 0, false), (2, 3, 64, true), (63, 1, 0, false)] {
            all.push(Dynamics {
                pages,
                page_height,
                streamed,
                ..Dynamics::flat(Arithmetic::Perturbation, Some(power), julia)
            });
        }
    }
    // A projection or a transform changes only how a lane starts, so a few variants stand for all.
    for (dynamics, projection) in all.iter_mut().zip(Projection::ALL.iter().cycle()) {
        dynamics.projection = *projection;
    }
    for dynamics in all.iter_mut().step_by(3) {
        dynamics.transformed = true;
    }
    all
}

/// Both passes of formulas that between them take each branch of `shaders/derived/`.
fn derived_kernels() -> Vec<Kernel> {
    let skewed_ship = "re=-1.7270468217746761204646432413 im=-0.0011258642440658516734870067 zoom=2e24 \
        transform=0.0374,-0.9283,-0.4657,38.2933 formula=burning-ship colouring=stripes interior=period";
    let scenes = [
        (Arithmetic::Perturbation, skewed_ship),
        (Arithmetic::Perturbation, "formula=z^2+c;conj(z)^3+c projection=exponential interior=atom-domains"),
        (Arithmetic::Perturbation, "formula=nova converge=1e-9"),
        (Arithmetic::F32, "formula=phoenix colouring=misiurewicz-domains"),
        (Arithmetic::Df32, "formula=log(z)^2.5+tan(z) julia=0,1"),
    ];
    let mut kernels = Vec::new();
    for (arithmetic, words) in scenes {
        let keys = words.split_whitespace().map(|word| word.split_once('=').unwrap());
        let scene = keys.fold(Scene::default(), |scene, (key, value)| scene.with(key, value).unwrap());
        let resolved = Resolved::provisional(&scene, 1000);
        let mut program = Program::new(&resolved, arithmetic, false);
        if let Some(request) = program.request(&resolved, MemoryBudget(1 << 30)) {
            let reference = Reference::compute(request.clone(), Progress::new(&(), Stage::Orbit)).unwrap();
            program = program.with_reference(&request, reference.into());
        }
        let dynamics = Dynamics { pages: program.reference.is_some().into(), ..Dynamics::of(&program, None) };
        kernels.extend(
            [None].into_iter().chain(program.cycle.map(Some)).map(|cycle| Kernel::iteration(&program, dynamics, cycle)),
        );
    }
    kernels
}

fn all_kernels() -> Vec<Kernel> {
    let mut kernels =
        vec![Kernel::Schedule, Kernel::PlaceExtras, Kernel::Count, Kernel::Retry, Kernel::Summary, Kernel::Assemble];
    for on in [false, true] {
        kernels.extend([
            Kernel::Df32Probe { elementary: on },
            Kernel::ChooseExtras { adaptive: on },
            Kernel::Dither { sixteen_bit: on },
            Kernel::Average { extra_samples: on, to_texture: false },
            Kernel::Average { extra_samples: on, to_texture: true },
        ]);
    }
    kernels.extend(
        EXAMPLES.iter().zip(INTERIORS).map(|(example, mode)| Kernel::Custom {
            custom: example.load().unwrap().into(),
            interior: mode.twins.wgsl(),
        }),
    );
    let mut statistics = vec![None];
    for colouring in COLOURINGS {
        if let Needs::Statistic(statistic) = colouring.needs {
            statistics.extend(
                [false, true].map(|filters| Some(StatisticVariant { statistic, order: 3, strides: filters, filters })),
            );
        }
        let exterior = colouring.twins.unwrap().wgsl();
        kernels.push(Kernel::Colour {
            exterior,
            interior: INTERIORS[0].twins.wgsl(),
            extra_samples: false,
            to_texture: true,
        });
        kernels.extend(INTERIORS.iter().map(|mode| Kernel::Colour {
            exterior,
            interior: mode.twins.wgsl(),
            extra_samples: true,
            to_texture: false,
        }));
    }
    for dynamics @ Dynamics { whole_power, julia, .. } in all_dynamics() {
        if dynamics.arithmetic == Arithmetic::F32 {
            kernels.extend([false, true].map(|anti| Kernel::Buddhabrot(Orbits { whole_power, julia, anti })));
        }
        kernels.extend([CyclePass::AtomDomain, CyclePass::Attractor].map(|pass| Kernel::Cycle { dynamics, pass }));
        for (statistic, on) in statistics.iter().flat_map(|statistic| [(*statistic, false), (*statistic, true)]) {
            let derivative = on || dynamics.arithmetic == Arithmetic::Perturbation;
            kernels.push(Kernel::Escape {
                dynamics,
                unrolled_steps: if on { 8 } else { 1 },
                derivative,
                known_components: on,
                renormalises: on && !julia && statistic.is_none(),
                statistic,
            });
        }
    }
    kernels
}

fn hlsl_of(kernel: &Kernel, module: &naga::Module, info: &naga::valid::ModuleInfo) -> String {
    let mut text = String::new();
    let reflection =
        hlsl::Writer::new(&mut text, &Default::default(), &Default::default()).write(module, info, None).unwrap();
    assert!(reflection.entry_point_names.iter().all(Result::is_ok), "{kernel:?}");
    text
}

/// Writes each variant as a browser gets it, and as Direct3D does, for other compilers to check.
#[test]
#[ignore = "scripts/platforms runs it"]
fn write_every_variant() {
    let folder = std::path::PathBuf::from(std::env::var_os("SHADER_FOLDER").unwrap());
    [all_kernels(), derived_kernels()].concat().par_iter().enumerate().for_each(|(index, kernel)| {
        let (module, info) = kernel.module(&kernel.source().unwrap()).unwrap();
        let path = folder.join(format!("{index:04}-{}", kernel.name().replace(|it: char| !it.is_alphanumeric(), "_")));
        let for_browser = wgsl::write_string(&module, &info, wgsl::WriterFlags::empty()).unwrap();
        std::fs::write(path.with_extension("wgsl"), for_browser).unwrap();
        std::fs::write(path.with_extension("hlsl"), hlsl_of(kernel, &module, &info)).unwrap();
    });
}

#[test]
fn every_variant_validates_and_translates_to_spirv_msl_and_hlsl() {
    [all_kernels(), derived_kernels()].concat().par_iter().for_each(|kernel| {
        let (module, info) =
            kernel.module(&kernel.source().unwrap()).unwrap_or_else(|error| panic!("{kernel:?}\n{error}"));
        let words = spv::write_vec(&module, &info, &Default::default(), None).unwrap();
        let options = msl::Options { lang_version: (2, 1), ..Default::default() };
        let (metal, translation) = msl::write_string(&module, &info, &options, &Default::default()).unwrap();
        assert!(translation.entry_point_names.iter().all(Result::is_ok), "{kernel:?}");
        let direct3d = hlsl_of(kernel, &module, &info);
        assert!(words[0] == 0x0723_0203 && metal.contains("kernel void") && direct3d.contains("numthreads"));
    });
}

/// `None` if the module's struct `name` is laid out as `T`, padding at its end apart.
fn layout_fault<T: SharedLayout>(module: &naga::Module, name: &str) -> Option<String> {
    let Some((_, naga::Type { inner: naga::TypeInner::Struct { members, span }, .. })) =
        module.types.iter().find(|(_, kind)| kind.name.as_deref() == Some(name))
    else {
        return Some(format!("there is no struct {name}"));
    };
    let fields = members.iter().map(|member| (member.name.as_deref().unwrap(), member.offset as usize));
    let wgsl: Vec<_> = fields.filter(|(field, _)| !field.starts_with('_')).collect();
    let rust: Vec<_> = T::FIELDS.iter().copied().filter(|(field, _)| !field.starts_with('_')).collect();
    let unpadded =
        T::FIELDS.last().filter(|(field, _)| field.starts_with('_')).map_or(size_of::<T>(), |(_, offset)| *offset);
    (wgsl != rust || ![unpadded, size_of::<T>()].contains(&(*span as usize)))
        .then(|| format!("{name}: {wgsl:?} in {span} bytes, {rust:?}"))
}

/// naga leaves `@size` and `@align` out of the WGSL that it writes for a browser.
#[test]
fn a_browser_gets_the_same_layouts() {
    let sizes = |module: &naga::Module| {
        let structs = module.types.iter().filter(|(_, kind)| matches!(kind.inner, naga::TypeInner::Struct { .. }));
        let named = structs.filter_map(|(_, kind)| Some((kind.name.clone()?, &kind.inner)));
        BTreeMap::from_iter(
            named.map(|(name, inner)| (name.trim_end_matches('_').to_owned(), inner.size(module.to_ctx()))),
        )
    };
    let mut kinds = HashSet::new();
    let mut kernels = [all_kernels(), derived_kernels()].concat();
    kernels.reverse();
    kernels.retain(|kernel| kinds.insert(std::mem::discriminant(kernel)));
    kernels.extend(all_kernels().pop());
    for kernel in kernels {
        let (module, info) = kernel.module(&kernel.source().unwrap()).unwrap();
        let written = wgsl::write_string(&module, &info, wgsl::WriterFlags::empty()).unwrap();
        assert_eq!(sizes(&naga::front::wgsl::parse_str(&written).unwrap()), sizes(&module), "{}", kernel.name());
    }
}

#[test]
fn rust_and_wgsl_agree_on_every_layout() {
    let module = |wanted: fn(&Kernel) -> bool| {
        let kernel = all_kernels().into_iter().find(wanted).unwrap();
        kernel.module(&kernel.source().unwrap()).unwrap().0
    };
    let iterate =
        module(|kernel| matches!(kernel, Kernel::Escape { statistic: Some(_), dynamics, .. } if dynamics.streamed));
    let colour = module(|kernel| matches!(kernel, Kernel::Colour { .. }));
    let probe = module(|kernel| matches!(kernel, Kernel::Df32Probe { .. }));
    macro_rules! check {
        ($module:ident: $($kind:ty),*) => { $(assert_eq!(layout_fault::<$kind>(&$module, <$kind>::NAME), None);)* };
    }
    check!(iterate: ProgramUniform, DerivedUniform, OrbitLayout, SectionEntry, RenormalisationUniform, SeriesUniform, KnownComponents, StatisticSettings, LensUniform, TileParams, Report, Counts, Sample, BlaNode, OrbitPoint, BlaStatistic);
    check!(colour: Look, Parameters, Sample);
    check!(probe: Probe);
    let schedule = module(|kernel| *kernel == Kernel::Schedule);
    check!(schedule: Schedule);
    let (_, dispatch) = schedule.types.iter().find(|(_, kind)| kind.name.as_deref() == Some("Dispatch")).unwrap();
    assert!(u64::from(dispatch.inner.size(schedule.to_ctx())) <= DISPATCH_BYTES);
    let summary = module(|kernel| *kernel == Kernel::Summary);
    check!(summary: Quantile);
    let assemble = module(|kernel| *kernel == Kernel::Assemble);
    check!(assemble: Blend);
    let buddhabrot = module(|kernel| matches!(kernel, Kernel::Buddhabrot(_)));
    check!(buddhabrot: Exposure);
    assert_eq!(layout_fault::<FloatExp32>(&iterate, "FloatExp"), None);
    assert!(layout_fault::<Sample>(&iterate, "Dispatch").is_some());
}

fn gpu() -> WgpuDevice {
    WgpuDevice::new(Context::open_best().unwrap())
}

#[test]
fn df32_holds_against_f64_on_the_device() {
    let (mut gpu, mut random) = (gpu(), fastrand::Rng::with_seed(32));
    let mut number = |octaves: f64| {
        Complex64::from_polar(
            (octaves * (2.0 * random.f64() - 1.0)).exp2(),
            std::f64::consts::TAU * (random.f64() - 0.5),
        )
    };
    let mut pairs: Vec<_> = (0..20_000).map(|_| (number(8.0), number(8.0))).collect();
    // Sums that cancel, and values on the axes.
    pairs.extend((0..2000).map(|_| number(4.0)).map(|z| (z, -z * (1.0 + 1e-9))));
    let axes = [Complex64::ONE, -Complex64::ONE, Complex64::I, -Complex64::I].map(|z| z + Complex64::ZERO);
    pairs.extend(axes.map(|z| (z, z)));
    for (operation, bits) in measure(&mut gpu, false, &pairs).unwrap() {
        assert!(bits >= 43.5, "{operation} has {bits} bits");
    }

    let mut powers: Vec<_> = (0..20_000).map(|_| (number(4.0), Complex64::from(1.0 + number(2.5).norm()))).collect();
    powers.extend(axes.map(|z| (z, 2.5.into())));
    let findings = measure(&mut gpu, true, &powers).unwrap();
    for ((operation, bits), wanted) in findings.iter().zip([44.0, 44.0, 44.0, 20.5]) {
        assert!(*bits >= wanted, "{operation} has {bits} bits");
    }
    // The last finding is plain f32, which is what broken df32 amounts to.
    assert!(findings[3].1 < 30.0);
}
