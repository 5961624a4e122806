//! Mends the derivatives of a compiled shape at a special point.

use auglag_expr::{Limits, Node, NodeId};

use super::{Compiled, Inputs, Op};

/// One term of a compiled shape, at one point.
pub(crate) struct Instance<'a> {
    pub nodes: &'a [Node],
    pub roots: &'a [NodeId],
    /// How its programs get each constant.
    pub constant: &'a dyn Fn(u32) -> Op,
    pub inputs: &'a dyn Inputs,
    pub term: usize,
}

impl Instance<'_> {
    fn prepare(&self, limits: &mut Limits) {
        let Self { inputs, term, .. } = *self;
        limits.prepare(self.nodes, inputs.tables(), &mut |leaf| match leaf {
            Node::Variable(position) => {
                (inputs.variable(inputs.first_variable(term) + position as usize), Some(position))
            }
            Node::Constant(position) => match (self.constant)(position) {
                Op::Literal(bits) => (f64::from_bits(bits), None),
                Op::Parameter(position) => (inputs.parameter(term, position as usize), None),
                op => unreachable!("{op:?} is no constant"),
            },
            _ => unreachable!("{leaf:?} is no leaf"),
        });
    }

    /// `slopes` are the outputs of the program for the Jacobian.
    #[cold]
    pub fn mend_slopes(&self, compiled: &Compiled, limits: &mut Limits, slopes: &mut [f64]) {
        self.prepare(limits);
        let mut slopes = slopes.iter_mut();
        for row in compiled.jacobian_pattern.chunk_by(|a, b| a[0] == b[0]) {
            limits.mend_slopes(self.roots[row[0][0] as usize], row.iter().map(|entry| entry[1]).zip(&mut slopes));
        }
    }

    /// `curvatures` are those of the program for the Hessian.
    #[cold]
    pub fn mend_curvatures(&self, compiled: &Compiled, limits: &mut Limits, curvatures: &mut [f64]) {
        self.prepare(limits);
        let roots = self.roots.iter().enumerate().map(|(result, &root)| (root, self.inputs.weight(self.term, result)));
        limits.mend_curvatures(roots, compiled.hessian_pattern.iter().copied().zip(curvatures));
    }
}
