//! Expressions, which a file gives in prefix order, one item on each line.

use auglag_core::kernel::Binary;

use super::header::{Header, NO_IMPORTED};
use super::opcode::Opcode;
use super::text::{Line, Lines};
use crate::ReadError;
use crate::expression::{Expressions, NodeId};

/// An operator that still waits for operands.
struct Open {
    opcode: Opcode,
    arity: usize,
    /// Where its operands start on the stack.
    first: usize,
}

/// Keeps its own stacks, so that the depth of an expression is limited only by memory.
pub(super) struct ExpressionReader {
    pub graph: Expressions,
    variables: usize,
    /// The defined variables, whose numbers follow those of the variables.
    defined: Vec<Option<NodeId>>,
    open: Vec<Open>,
    operands: Vec<NodeId>,
}

impl ExpressionReader {
    pub fn new(header: &Header) -> Self {
        Self {
            graph: Expressions::with_variables(header.variables.count),
            variables: header.variables.count,
            defined: vec![None; header.defined_variables.count],
            open: Vec::new(),
            operands: Vec::new(),
        }
    }

    pub fn defined_count(&self) -> usize {
        self.defined.iter().flatten().count()
    }

    pub fn read(&mut self, lines: &mut Lines<'_>) -> Result<NodeId, ReadError> {
        loop {
            let Some(mut node) = self.read_item(lines)? else { continue };
            loop {
                let Some(&Open { opcode, arity, first }) = self.open.last() else { return Ok(node) };
                self.operands.push(node);
                if self.operands.len() - first < arity {
                    break;
                }
                node = opcode.build(&mut self.graph, &self.operands[first..]);
                self.operands.truncate(first);
                self.open.pop();
            }
        }
    }

    /// Reads a V segment, from its first line on: a linear part, and then an expression.
    pub fn read_defined(&mut self, mut line: Line<'_>, lines: &mut Lines<'_>) -> Result<(), ReadError> {
        let number = line.index("variable or defined variable", self.variables + self.defined.len())?;
        let Some(slot) = number.checked_sub(self.variables).filter(|&slot| self.defined[slot].is_none()) else {
            return Err(line.error(format!("the number {number} already belongs to another variable")));
        };
        let mut summands = Vec::new();
        for _ in 0..line.parse::<usize>("the number of linear terms")? {
            let mut line = lines.require("the rest of a defined variable")?;
            let variable = self.read_variable(&mut line)?;
            let coefficient = self.graph.constant(line.real("a coefficient")?);
            line.finish()?;
            summands.push(self.graph.binary(Binary::Multiply, coefficient, variable));
        }
        summands.push(self.read(lines)?);
        let sum = Opcode::List(Binary::Add).build(&mut self.graph, &summands);
        self.defined[slot] = Some(self.graph.share(sum));
        Ok(())
    }

    /// Returns a leaf, or opens an operator.
    fn read_item(&mut self, lines: &mut Lines<'_>) -> Result<Option<NodeId>, ReadError> {
        const REST: &str = "the rest of an expression";
        let mut line = lines.require(REST)?;
        let leaf = match line.key() {
            'n' | 's' | 'l' => Some(self.graph.constant(line.real("a number")?)),
            'v' => Some(self.read_variable(&mut line)?),
            'o' => {
                let opcode = Opcode::from_code(line.parse("an operator's code")?).map_err(|cause| line.error(cause))?;
                let arity = match opcode.arity() {
                    Some(arity) => arity,
                    None => {
                        line.finish()?;
                        line = lines.require(REST)?;
                        line.parse("the number of operands")?
                    }
                };
                if arity == 0 {
                    let value = opcode.of_nothing().ok_or_else(|| line.error("`min` and `max` need an operand"))?;
                    Some(self.graph.constant(value))
                } else {
                    self.open.push(Open { opcode, arity, first: self.operands.len() });
                    None
                }
            }
            'f' | 'h' => return Err(line.error(NO_IMPORTED)),
            _ => return Err(line.is_not("an operator, a variable or a number")),
        };
        line.finish()?;
        Ok(leaf)
    }

    fn read_variable(&mut self, line: &mut Line<'_>) -> Result<NodeId, ReadError> {
        let number = line.index("variable", self.variables + self.defined.len())?;
        match number.checked_sub(self.variables) {
            None => Ok(number as NodeId),
            Some(slot) => self.defined[slot]
                .ok_or_else(|| line.error(format!("the defined variable {number} is used before its V segment"))),
        }
    }
}
