//! Has naga parse and validate a user's code on its own, beside stubs of the interface.

use super::Mistake;
use super::cost::Costs;
use super::interface::{self, Uses, given_name};
use super::rename::{Renamed, USERS, without_prefixes};
use naga::common::wgsl::TypeContext;
use naga::proc::TypeResolution;
use naga::valid::{
    CallError, Capabilities, ExpressionError, FunctionError, ValidationError, ValidationFlags, Validator,
};
use naga::{Expression, Function, Handle, Module, Scalar, Span, TypeInner, VectorSize};
use std::error::Error;

const SIGNATURE: &str = "`fn colour(pixel: Pixel) -> vec3f`";
/// naga's parser recurses over declarations as well as over brackets, with large frames in a debug build.
const PARSER_STACK_BYTES: usize = 64 << 20;

/// What is known of code that has passed.
pub(super) struct Checked {
    pub uses: Uses,
    pub costs: Costs,
    /// Whether it indexes anything by a value that is computed.
    pub has_computed_indices: bool,
}

/// Runs naga where it has room, and where a panic of its own is only an error.
pub(super) fn on_parser_thread<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T, String> {
    if cfg!(web) {
        return Ok(work());
    }
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(PARSER_STACK_BYTES).spawn_scoped(scope, work);
        thread
            .map_err(|error| error.to_string())?
            .join()
            .map_err(|_| "naga, the WGSL compiler, failed on it".to_owned())
    })
}

/// naga's validator speaks of types and values by their numbers in the module, which tell a user nothing.
fn explain(error: &ValidationError, module: &Module) -> String {
    let types = module.to_ctx();
    let name_of = |kind: &TypeInner| types.type_resolution_to_string(&TypeResolution::Value(kind.clone()));
    let cause = if let ValidationError::Function { source, .. } = error { Some(source) } else { None };
    match cause {
        Some(FunctionError::InvalidReturnType { expression, expected_ty: Some(wanted) }) => {
            let subject = if expression.is_some() { "this" } else { "every way through this" };
            format!("{subject} must return a value of type {}", types.type_to_string(*wanted))
        }
        Some(FunctionError::InvalidCall { error: CallError::ArgumentType { index, required, .. }, .. }) => {
            format!("argument {} must be of type {}", index + 1, types.type_to_string(*required))
        }
        Some(FunctionError::Expression {
            source: ExpressionError::InvalidBinaryOperandTypes { lhs_type, rhs_type, .. },
            ..
        }) if ![lhs_type, rhs_type].iter().any(|kind| matches!(kind, TypeInner::Struct { .. })) => {
            format!("this operator cannot combine {} with {}", name_of(lhs_type), name_of(rhs_type))
        }
        _ => {
            let causes = std::iter::successors(Some(error as &dyn Error), |cause| (*cause).source());
            let message = causes.last().map(ToString::to_string).unwrap_or_default();
            let is_handle = |word: &&str| word.starts_with('[') && word.ends_with(']');
            Vec::from_iter(message.split(' ').filter(|word| !is_handle(word))).join(" ")
        }
    }
}

impl Renamed {
    /// A mistake at the first of `spans` that is in the user's code.
    fn mistake(&self, spans: impl IntoIterator<Item = Span>, reason: &str) -> Mistake {
        let at = spans.into_iter().find_map(|span| self.place_in_file(span.to_range()?.start));
        Mistake { at, reason: without_prefixes(reason) }
    }

    fn parse_mistake(&self, error: &naga::front::wgsl::ParseError) -> Mistake {
        let remarks = error.labels().map(|(_, label)| label).chain(error.notes());
        let is_news = |remark: &&str| {
            !remark.is_empty()
                && !error.message().contains(remark)
                && !["unknown identifier", "invalid accessor"].contains(remark)
        };
        let reason =
            Vec::from_iter([error.message()].into_iter().chain(remarks.filter(is_news))).join("; ").replace(":;", ":");
        let mistake = self.mistake(error.labels().map(|(span, _)| span), &reason);
        match mistake.at {
            // The parser has run on into the stubs.
            None if error.labels().len() > 0 && error.message().starts_with("expected") => Mistake {
                at: self.place_in_file(self.code.len()),
                reason: "the file ends too soon; a `}` or a `;` is missing".into(),
            },
            _ => mistake,
        }
    }

    fn colour_function(&self, module: &Module) -> Result<Handle<Function>, Mistake> {
        let name = Some(format!("{USERS}colour"));
        let found = module.functions.iter().find(|(_, function)| function.name == name);
        let (handle, function) = found.ok_or_else(|| self.mistake(None, &format!("it must define {SIGNATURE}")))?;
        let takes_pixel =
            matches!(&function.arguments[..], [only] if given_name(&module.types[only.ty].name) == Some("Pixel"));
        let rgb = TypeInner::Vector { size: VectorSize::Tri, scalar: Scalar::F32 };
        if takes_pixel && function.result.as_ref().is_some_and(|result| module.types[result.ty].inner == rgb) {
            return Ok(handle);
        }
        Err(self.mistake([module.functions.get_span(handle)], &format!("this must be {SIGNATURE}")))
    }

    pub(super) fn check(&self) -> Result<Checked, Mistake> {
        let source = format!("{}\n{}", self.code, interface::stubs());
        let module = naga::front::wgsl::parse_str(&source).map_err(|error| self.parse_mistake(&error))?;
        let info =
            Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module).map_err(|error| {
                // The outer spans only name the function and the statement.
                let reason = explain(error.as_inner(), &module);
                self.mistake(Vec::from_iter(error.spans().map(|(span, _)| *span)).into_iter().rev(), &reason)
            })?;
        let colour = self.colour_function(&module)?;
        let costs = Costs::of(&module, &info, colour).map_err(|(span, reason)| self.mistake([span], &reason))?;
        let mut expressions = module.functions.iter().flat_map(|(_, function)| function.expressions.iter());
        let has_computed_indices = expressions.any(|(_, expression)| matches!(expression, Expression::Access { .. }));
        Ok(Checked { uses: Uses::of(&module, &info, colour), costs, has_computed_indices })
    }
}
