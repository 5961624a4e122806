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
        let states = vec![State { reads: 0, register: SPARE }; ops.len()];
        let mut assembler = Assembler { ops, states, free: Vec::new(), count: 3, program: Self::default() };
        let constants = [(ONE, 1f64), (NOTHING, -0.0)];
        assembler.program.loads.extend(constants.map(|(register, value)| (register, Op::Literal(value.to_bits()))));
        let order = assembler.count_reads(outputs);
        assembler.program.steps.reserve(order.len());
        for &value in order.iter().rev() {
            assembler.add(value);
        }
        let outputs = outputs.iter().map(|&output| assembler.register(output)).collect();
        Self { outputs, registers: assembler.count as usize, ..assembler.program }
    }
}

#[derive(Clone, Copy)]
struct State {
    /// How many reads are still to come.
    reads: u32,
    register: Register,
}

struct Assembler<'a> {
    ops: &'a [Op],
    states: Vec<State>,
    /// The last one freed is used first, as it is still in the cache.
    free: Vec<Register>,
    count: Register,
    program: Program,
}

impl Assembler<'_> {
    /// Loads what `outputs` need, and returns the other operations that they need, last first.
    ///
    /// An output keeps one read for ever.
    fn count_reads(&mut self, outputs: &[Value]) -> Vec<Value> {
        outputs.iter().for_each(|&output| self.states[output as usize].reads += 1);
        let mut order = Vec::with_capacity(self.ops.len());
        let mut needed_call = usize::MAX;
        for (value, op) in self.ops.iter().enumerate().rev() {
            if self.states[value].reads == 0 && value != needed_call {
                continue;
            }
            match *op {
                Op::Variable(_) | Op::Parameter(_) | Op::Weight(_) | Op::Kept(_) | Op::Literal(_) => {
                    let register = self.write(value as Value);
                    self.program.loads.push((register, *op));
                    continue;
                }
                Op::Derivative(call) => {
                    needed_call = call as usize;
                    continue;
                }
                Op::Add([a, b]) | Op::Subtract([a, b]) | Op::Multiply([a, b]) => {
                    self.states[a as usize].reads += 1;
                    self.states[b as usize].reads += 1;
                }
                mut op => op.operands_mut().iter().for_each(|&operand| self.states[operand as usize].reads += 1),
            }
            order.push(value as Value);
        }
        order
    }

    /// The factors of a product that waits for its only reader. A sum takes it in; both still round, so the bits stay.
    #[inline(always)]
    fn waiting(&self, value: Value) -> Option<[Value; 2]> {
        match self.ops[value as usize] {
            Op::Multiply(factors) if self.states[value as usize].register == SPARE => Some(factors),
            _ => None,
        }
    }

    #[inline(always)]
    fn add(&mut self, value: Value) {
        let (code, [a, b, c]) = match self.ops[value as usize] {
            Op::Multiply([a, b]) => {
                // Its factors do not wait, or a long product would recurse.
                self.register(a);
                self.register(b);
                if self.states[value as usize].reads > 1 {
                    self.multiply(value);
                }
                return;
            }
            op @ (Op::Add([a, b]) | Op::Subtract([a, b])) => {
                let is_sum = matches!(op, Op::Add(_));
                let ([first, second], code, other) = match (self.waiting(b), self.waiting(a)) {
                    (Some(factors), _) => (factors.map(Some), Code::NegatedProductPlus, a),
                    (_, Some(factors)) => (factors.map(Some), Code::ProductMinus, b),
                    _ => ([Some(a), None], Code::ProductMinus, b),
                };
                self.register(other);
                let mut read = |value: Option<Value>| value.map_or(ONE, |value| self.read(value));
                (if is_sum { Code::ProductPlus } else { code }, [read(first), read(second), read(Some(other))])
            }
            _ => return self.add_rare(value),
        };
        self.step(code, [a, b, c], value);
    }

    fn add_rare(&mut self, value: Value) {
        let (mut op, mut operands) = (self.ops[value as usize], [SPARE; 3]);
        op.operands_mut().iter().for_each(|&operand| _ = self.register(operand));
        operands.iter_mut().zip(op.operands_mut()).for_each(|(register, from)| *register = self.read(*from));
        match op {
            Op::Negate(_) => self.step(Code::NegatedProductPlus, [operands[0], ONE, NOTHING], value),
            Op::Cosine(_) => self.step(Code::ProductPlus, [operands[0], ONE, NOTHING], value),
            Op::Divide(_) => self.step(Code::Divide, operands, value),
            Op::Select(_) => self.step(Code::Select, operands, value),
            _ => {
                let mut results = [SPARE; 6];
                results.iter_mut().zip(value..value + op.results()).for_each(|(to, result)| *to = self.write(result));
                self.program.steps.push(Step { code: Code::Call, operands, result: self.program.calls.len() as u32 });
                self.program.calls.push(Call { op, results });
            }
        }
    }

    /// The register of a value. A product that waits is computed first.
    #[inline(always)]
    fn register(&mut self, value: Value) -> Register {
        if self.states[value as usize].register == SPARE {
            self.multiply(value);
        }
        self.states[value as usize].register
    }

    fn multiply(&mut self, value: Value) {
        if let Some([a, b]) = self.waiting(value) {
            let operands = [self.read(a), self.read(b), NOTHING];
            self.step(Code::ProductPlus, operands, value);
        }
    }

    #[inline(always)]
    fn step(&mut self, code: Code, operands: [Register; 3], value: Value) {
        let result = self.write(value);
        self.program.steps.push(Step { code, operands, result });
    }

    #[inline(always)]
    fn read(&mut self, value: Value) -> Register {
        let state = &mut self.states[value as usize];
        state.reads -= 1;
        if state.reads == 0 {
            self.free.push(state.register);
        }
        state.register
    }

    #[inline(always)]
    fn write(&mut self, value: Value) -> Register {
        let state = &mut self.states[value as usize];
        if state.reads > 0 {
            state.register = self.free.pop().unwrap_or_else(|| {
                self.count += 1;
                self.count - 1
            });
        }
        state.register
    }
}
