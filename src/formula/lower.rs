//! Lowers a complex expression to real operations on its two components.

use super::algebra::exact_value;
use super::graph::{Graph, Operation, Pair, Value, difference, norm, selected, sum};
use super::register;
use super::syntax::{Expression, Function, Operator, Variable};

/// A step as a real function of the inputs z, zp and the pixel's point.
#[derive(Clone, Copy)]
pub(super) struct Lowered<'g> {
    pub next: Pair<'g>,
    /// The product of all that it divides by or takes the logarithm of. The step is undefined where this is 0.
    pub divisors: Value<'g>,
    /// The step less c.
    pub addend: Pair<'g>,
}

struct Lowering<'g> {
    graph: &'g Graph,
    /// z and zp.
    points: [Pair<'g>; 2],
    c: Pair<'g>,
    divisors: Value<'g>,
}

pub(super) fn lower<'g>(expression: &Expression, c: Pair<'g>) -> Lowered<'g> {
    lower_at(expression, [register::Z, register::PREVIOUS].map(|first| c[0].graph.inputs(first)), c)
}

/// The same with other `points` for z and zp.
pub(super) fn lower_at<'g>(expression: &Expression, points: [Pair<'g>; 2], c: Pair<'g>) -> Lowered<'g> {
    let graph = c[0].graph;
    let mut lowering = Lowering { graph, points, c, divisors: graph.literal(1.0) };
    let next = lowering.lower(expression);
    let divisors = lowering.divisors;
    // Subtracting c again would lose an addend that is tiny.
    let parameter = Expression::Variable(Variable::C);
    let addend = match expression {
        Expression::Binary(Operator::Add, operands) if operands[1] == parameter => lowering.lower(&operands[0]),
        Expression::Binary(Operator::Add, operands) if operands[0] == parameter => lowering.lower(&operands[1]),
        _ => difference(next, c),
    };
    Lowered { next, divisors, addend }
}

fn product<'g>([a, b]: Pair<'g>, [x, y]: Pair<'g>) -> Pair<'g> {
    [a * x - b * y, a * y + b * x]
}

fn whole_power(base: Pair<'_>, power: u64) -> Pair<'_> {
    match power {
        0 => [1.0, 0.0].map(|part| base[0].graph.literal(part)),
        1 => base,
        _ if power % 2 == 1 => product(whole_power(base, power - 1), base),
        _ => {
            let root = whole_power(base, power / 2);
            product(root, root)
        }
    }
}

fn polar<'g>(modulus: Value<'g>, angle: Value<'g>) -> Pair<'g> {
    [Operation::Cos, Operation::Sin].map(|part| modulus * angle.unary(part))
}

fn argument([x, y]: Pair<'_>) -> Value<'_> {
    Value::of(Operation::Atan2, [y, x, y])
}

fn real_power<'g>(base: Pair<'g>, power: Value<'g>) -> Pair<'g> {
    polar(Value::of(Operation::Power, [norm(base), power * 0.5, power]), power * argument(base))
}

fn exp([x, y]: Pair<'_>) -> Pair<'_> {
    polar(x.unary(Operation::Exp), y)
}

/// cosh and sinh of a complex number.
fn hyperbolic([x, y]: Pair<'_>) -> [Pair<'_>; 2] {
    let [rising, falling] = [x, -x].map(|exponent| exponent.unary(Operation::Exp) * 0.5);
    let (cosh, sinh) = (rising + falling, rising - falling);
    let (cos, sin) = (y.unary(Operation::Cos), y.unary(Operation::Sin));
    [[cosh * cos, sinh * sin], [sinh * cos, cosh * sin]]
}

impl<'g> Lowering<'g> {
    fn require_nonzero(&mut self, divisor: Value<'g>) {
        self.divisors = self.divisors * divisor;
    }

    fn reciprocal(&mut self, [x, y]: Pair<'g>) -> Pair<'g> {
        if y.is_zero() {
            self.require_nonzero(x);
            return [x.reciprocal(), y];
        }
        self.require_nonzero(norm([x, y]));
        [x, -y].map(|part| part * norm([x, y]).reciprocal())
    }

    fn log(&mut self, z: Pair<'g>) -> Pair<'g> {
        self.require_nonzero(norm(z));
        [norm(z).unary(Operation::Log) * 0.5, argument(z)]
    }

    fn power(&mut self, base: Pair<'g>, exponent: &Expression) -> Pair<'g> {
        if let Some(whole) = exact_value(exponent).and_then(|exact| exact.to_whole()) {
            let base = if whole < 0 { self.reciprocal(base) } else { base };
            return whole_power(base, whole.unsigned_abs());
        }
        let [re, im] = self.lower(exponent);
        let one = self.graph.literal(1.0);
        // 0 to a power is 0 if the power's real part is not negative.
        self.require_nonzero(re.select(one, norm(base)));
        if re.is_constant() && im.is_zero() {
            return real_power(base, re);
        }
        let logarithm = [norm(base).unary(Operation::Log) * 0.5, argument(base)];
        let zero = self.graph.literal(0.0);
        selected(-norm(base), [zero, zero], exp(product([re, im], logarithm)))
    }

    fn call(&mut self, function: Function, [x, y]: Pair<'g>) -> Pair<'g> {
        let zero = self.graph.literal(0.0);
        // The circular functions are the hyperbolic ones of i·z, and the odd ones are then divided by i.
        let times_i = [-y, x];
        let over_i = |[x, y]: Pair<'g>| [y, -x];
        match function {
            Function::AbsX => [x.abs(), y],
            Function::AbsY => [x, y.abs()],
            Function::Conj => [x, -y],
            Function::Re => [x, zero],
            Function::Im => [y, zero],
            Function::Sqrt => real_power([x, y], self.graph.literal(0.5)),
            Function::Exp => exp([x, y]),
            Function::Log => self.log([x, y]),
            Function::Cosh => hyperbolic([x, y])[0],
            Function::Sinh => hyperbolic([x, y])[1],
            Function::Tanh => {
                let [cosh, sinh] = hyperbolic([x, y]);
                product(sinh, self.reciprocal(cosh))
            }
            Function::Cos => self.call(Function::Cosh, times_i),
            Function::Sin => over_i(self.call(Function::Sinh, times_i)),
            Function::Tan => over_i(self.call(Function::Tanh, times_i)),
        }
    }

    /// Only the branch that is taken must be defined.
    fn choice(&mut self, [test, first, second]: &[Expression; 3]) -> Pair<'g> {
        let [test, _] = self.lower(test);
        let [first, second] = [first, second].map(|branch| lower_at(branch, self.points, self.c));
        self.require_nonzero(test.select(first.divisors, second.divisors));
        selected(test, first.next, second.next)
    }

    fn lower(&mut self, expression: &Expression) -> Pair<'g> {
        match expression {
            Expression::Number(re, im) => [self.graph.number(re), self.graph.number(im)],
            Expression::Variable(Variable::Z) => self.points[0],
            Expression::Variable(Variable::Previous) => self.points[1],
            Expression::Variable(Variable::C) => self.c,
            Expression::Negated(operand) => self.lower(operand).map(|part| -part),
            Expression::Binary(operator, operands) => {
                let (left, right) = (self.lower(&operands[0]), &operands[1]);
                match operator {
                    Operator::Add => sum(left, self.lower(right)),
                    Operator::Subtract => difference(left, self.lower(right)),
                    Operator::Multiply => product(left, self.lower(right)),
                    Operator::Divide => {
                        let divisor = self.lower(right);
                        product(left, self.reciprocal(divisor))
                    }
                    Operator::Power => self.power(left, right),
                }
            }
            Expression::Call(function, operand) => {
                let argument = self.lower(operand);
                self.call(*function, argument)
            }
            Expression::If(operands) => self.choice(operands),
        }
    }
}
