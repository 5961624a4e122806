//! From a graph to a program: it drops what is not needed, joins products to sums, and gives out the registers.

use super::graph::{Op, Value};
use super::program::{Call, Code, Program, Register, Step};

/// It takes the results that nothing reads.
const SPARE: Register = 0;
/// These hold 1 and −0, which change no product and no sum.
const ONE: Register = 1;
const NOTHING: Register = 2;

impl Program {
    /// Keeps the part of the graph `ops` that `outputs` need.
    pub fn new(ops: &[Op], outputs: &[Value]) -> Self {
        // An operation's other results follow it.
        let end = outputs.iter().max().map_or(0, |&last| last as usize + 6);
        let ops = &ops[..end.min(ops.len())];
        let mut assembler =
            Assembler { ops, reads: vec![0; ops.len()], registers: vec![SPARE; ops.len()], free: Vec::new(), count: 3 };
        let order = assembler.count_reads(outputs);
        let mut program = Self::default();
        program
            .loads
            .extend([(ONE, 1f64), (NOTHING, -0.0)].map(|(register, value)| (register, Op::Literal(value.to_bits()))));
        program.steps.reserve(order.len());
        for &value in order.iter().filter(|&&value| is_load(ops[value as usize])) {
            program.loads.push((assembler.write(value), ops[value as usize]));
        }
        let mut is_joined = vec![false; ops.len()];
        for &value in &order {
            if let Some(join) = joined(ops, value, |product| assembler.reads[product] == 1) {
                is_joined[join.product as usize] = true;
            }
        }
        for &value in &order {
            if !is_load(ops[value as usize]) && !is_joined[value as usize] {
                let join = joined(ops, value, |product| is_joined[product]);
                program.steps.push(assembler.step(value, join, &mut program.calls));
            }
        }
        program.outputs =
            outputs.iter().map(|&output| assembler.registers[assembler.source(output) as usize]).collect();
        program.registers = assembler.count as usize;
        program
    }
}

fn is_load(op: Op) -> bool {
    matches!(op, Op::Variable(_) | Op::Parameter(_) | Op::Weight(_) | Op::Kept(_) | Op::Literal(_))
}

/// A sum that takes in a product which nothing else reads. Both still round, so the bits stay.
struct Join {
    code: Code,
    operands: [Value; 3],
    product: Value,
}

#[inline(always)]
fn joined(ops: &[Op], value: Value, may_join: impl Fn(usize) -> bool) -> Option<Join> {
    let join = |code, product: Value, other| match ops[product as usize] {
        Op::Multiply([a, b]) if may_join(product as usize) => Some(Join { code, operands: [a, b, other], product }),
        _ => None,
    };
    match ops[value as usize] {
        Op::Add([a, b]) => join(Code::ProductPlus, b, a).or_else(|| join(Code::ProductPlus, a, b)),
        Op::Subtract([a, b]) => join(Code::NegatedProductPlus, b, a).or_else(|| join(Code::ProductMinus, a, b)),
        _ => None,
    }
}

struct Assembler<'a> {
    ops: &'a [Op],
    /// For each value, how many reads are still to come.
    reads: Vec<u32>,
    registers: Vec<Register>,
    /// The last one freed is used first, as it is still in the cache.
    free: Vec<Register>,
    count: Register,
}

impl Assembler<'_> {
    /// The value whose register holds `value`.
    fn source(&self, value: Value) -> Value {
        if let Op::Cosine(sine) = self.ops[value as usize] { sine + 1 } else { value }
    }

    /// Returns the operations that `outputs` need, in order. An output keeps one read for ever.
    fn count_reads(&mut self, outputs: &[Value]) -> Vec<Value> {
        outputs.iter().for_each(|&output| self.count_read(output));
        let mut order = Vec::with_capacity(self.ops.len());
        let mut has_read_derivative = false;
        for value in (0..self.reads.len()).rev() {
            if self.reads[value] == 0 && !has_read_derivative {
                continue;
            }
            let mut op = self.ops[value];
            has_read_derivative = matches!(op, Op::Derivative(_));
            if !has_read_derivative {
                op.operands_mut().iter().for_each(|&operand| self.count_read(operand));
                order.push(value as Value);
            }
        }
        order.reverse();
        order
    }

    fn count_read(&mut self, value: Value) {
        let source = self.source(value);
        self.reads[source as usize] += 1;
    }

    #[inline(always)]
    fn step(&mut self, value: Value, join: Option<Join>, calls: &mut Vec<Call>) -> Step {
        let (code, operands) = match (join, self.ops[value as usize]) {
            (Some(Join { code, operands: [a, b, c], .. }), _) => (code, [self.read(a), self.read(b), self.read(c)]),
            (_, Op::Negate(a)) => (Code::NegatedProductPlus, [self.read(a), ONE, NOTHING]),
            (_, Op::Add([a, b])) => (Code::ProductPlus, [self.read(a), ONE, self.read(b)]),
            (_, Op::Subtract([a, b])) => (Code::ProductMinus, [self.read(a), ONE, self.read(b)]),
            (_, Op::Multiply([a, b])) => (Code::ProductPlus, [self.read(a), self.read(b), NOTHING]),
            (_, Op::Divide([a, b])) => (Code::Divide, [self.read(a), self.read(b), SPARE]),
            (_, Op::Select([a, b, c])) => (Code::Select, [self.read(a), self.read(b), self.read(c)]),
            (_, mut op) => {
                let mut operands = [SPARE; 3];
                operands.iter_mut().zip(op.operands_mut()).for_each(|(register, from)| *register = self.read(*from));
                let mut results = [SPARE; 6];
                results.iter_mut().zip(value..value + op.results()).for_each(|(to, result)| *to = self.write(result));
                calls.push(Call { op, results });
                return Step { code: Code::Call, operands, result: calls.len() as u32 - 1 };
            }
        };
        Step { code, operands, result: self.write(value) }
    }

    fn read(&mut self, value: Value) -> Register {
        let source = self.source(value) as usize;
        self.reads[source] -= 1;
        if self.reads[source] == 0 {
            self.free.push(self.registers[source]);
        }
        self.registers[source]
    }

    fn write(&mut self, value: Value) -> Register {
        if self.reads[value as usize] > 0 {
            self.registers[value as usize] = self.free.pop().unwrap_or_else(|| {
                self.count += 1;
                self.count - 1
            });
        }
        self.registers[value as usize]
    }
}
