//! Expressions, which a file gives in prefix order, one item in each record.

use auglag_core::kernel::Binary;

use super::header::{Header, NO_IMPORTED};
use super::opcode::Opcode;
use super::record::{Record, Records, Width};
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

    pub fn read(&mut self, records: &mut impl Records) -> Result<NodeId, ReadError> {
        loop {
            let Some(mut node) = self.read_item(records)? else { continue };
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

    /// Reads a V segment, from its first record on: a linear part, and then an expression.
    pub fn read_defined(&mut self, mut record: impl Record, records: &mut impl Records) -> Result<(), ReadError> {
        let number = record.index("variable or defined variable", self.variables + self.defined.len())?;
        let Some(slot) = number.checked_sub(self.variables).filter(|&slot| self.defined[slot].is_none()) else {
            return Err(record.error(format!("the number {number} already belongs to another variable")));
        };
        let mut summands = Vec::new();
        let length: usize = record.whole("the number of linear terms")?;
        record.skip_whole("the user of a defined variable")?;
        for _ in 0..length {
            let mut record = records.require("the rest of a defined variable")?;
            let variable = self.read_variable(&mut record)?;
            let coefficient = self.graph.constant(record.real("a coefficient")?);
            record.finish()?;
            summands.push(self.graph.binary(Binary::Multiply, coefficient, variable));
        }
        summands.push(self.read(records)?);
        let sum = Opcode::List(Binary::Add).build(&mut self.graph, &summands);
        self.defined[slot] = Some(self.graph.share(sum));
        Ok(())
    }

    /// Returns a leaf, or opens an operator.
    fn read_item(&mut self, records: &mut impl Records) -> Result<Option<NodeId>, ReadError> {
        const REST: &str = "the rest of an expression";
        let mut record = records.require(REST)?;
        let leaf = match record.key() {
            'n' => Some(self.read_constant(&mut record, Width::Double)?),
            's' => Some(self.read_constant(&mut record, Width::Short)?),
            'l' => Some(self.read_constant(&mut record, Width::Long)?),
            'v' => Some(self.read_variable(&mut record)?),
            'o' => {
                let opcode =
                    Opcode::from_code(record.opcode("an operator's code")?).map_err(|cause| record.error(cause))?;
                let arity = match opcode.arity() {
                    Some(arity) => arity,
                    None => {
                        record.finish()?;
                        record = records.require(REST)?;
                        record.whole("the number of operands")?
                    }
                };
                if arity == 0 {
                    let value = opcode.of_nothing().ok_or_else(|| record.error("`min` and `max` need an operand"))?;
                    Some(self.graph.constant(value))
                } else {
                    self.open.push(Open { opcode, arity, first: self.operands.len() });
                    None
                }
            }
            'f' | 'h' => return Err(record.error(NO_IMPORTED)),
            _ => return Err(record.is_not("an operator, a variable or a number")),
        };
        record.finish()?;
        Ok(leaf)
    }

    fn read_constant(&mut self, record: &mut impl Record, width: Width) -> Result<NodeId, ReadError> {
        let value = record.number(width, "a number")?;
        Ok(self.graph.constant(record.refuse_nan(value, "a number")?))
    }

    fn read_variable(&mut self, record: &mut impl Record) -> Result<NodeId, ReadError> {
        let number = record.index("variable", self.variables + self.defined.len())?;
        match number.checked_sub(self.variables) {
            None => Ok(number as NodeId),
            Some(slot) => self.defined[slot]
                .ok_or_else(|| record.error(format!("the defined variable {number} is used before its V segment"))),
        }
    }
}
