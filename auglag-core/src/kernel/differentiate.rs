//! The Jacobian and the weighted Hessian of a graph's results, as more operations in that graph.
//!
//! Each is one backward sweep, which takes the results as functions of the values not yet swept. An *adjoint* is a
//! first derivative of such a function, and an *edge* a second one. Sweeping a value hands its adjoints and its edges
//! to its operands by the chain rule, until only variables hold any: for the Hessian, that is edge pushing (Gower and
//! Mello, 2012). An entry that is always zero never arises.

use auglag_expr::{Algebra, Rule};

use super::graph::{Graph, Op, Value};
use super::signed::{Arithmetic, Signed};
use crate::linalg::NONE;

/// The derivatives of a value take about this many operations. Room for them spares the copies of a growing list.
const USUAL_GROWTH: usize = 12;

/// The entries that are not always zero. Variables and results go by their positions.
pub(super) struct Derivatives {
    /// By `[result, variable]`.
    pub jacobian: Vec<([u32; 2], Value)>,
    /// One triangle, for the sum of the results, each times its `Op::Weight`.
    pub hessian: Vec<([u32; 2], Value)>,
}

/// Differentiates `roots`, unless that means handing down more than `budget` adjoints and edges.
///
/// With `squares`, the Hessian is Gauss-Newton's: only those values add curvature, and they hand no adjoint down.
pub(super) fn differentiate(
    graph: &mut Graph,
    roots: &[Value],
    squares: Option<&[Value]>,
    budget: usize,
) -> Option<Derivatives> {
    let length = roots.iter().max().map_or(0, |&last| last as usize + 1);
    let [zero, one] = [0.0, 1.0].map(|number| graph.number(number));
    graph.ops.reserve(USUAL_GROWTH * length);
    let arithmetic = Arithmetic::new(graph);
    let mut sweep = Sweep {
        zero,
        one,
        slopes: Lists::new(length, roots.len()),
        adjoints: vec![arithmetic.zero; length],
        taken: vec![zero; length],
        edges: Lists::new(length, length),
        arithmetic,
    };
    for (&root, result) in roots.iter().zip(0..) {
        let weight = sweep.arithmetic.graph.push(Op::Weight(result));
        sweep.add_adjoint(root, sweep.arithmetic.signed(weight));
        sweep.slopes.push(root, (result, sweep.arithmetic.one));
        sweep.taken[root as usize] = one;
    }

    let mut derivatives = Derivatives { jacobian: Vec::new(), hessian: Vec::new() };
    let (mut slopes, mut edges) = (Vec::new(), Vec::new());
    let mut work = 0;
    for value in (0..length as Value).rev() {
        let arithmetic = &mut sweep.arithmetic;
        sweep.slopes.merged(value, arithmetic, &mut slopes);
        sweep.edges.merged(value, arithmetic, &mut edges);
        work += slopes.len() + edges.len();
        if work > budget {
            return None;
        }
        if let Op::Variable(variable) = arithmetic.graph.ops[value as usize] {
            edges.sort_unstable_by_key(|edge| edge.0);
            let Derivatives { jacobian, hessian } = &mut derivatives;
            jacobian.extend(slopes.iter().map(|&(result, slope)| ([result, variable], arithmetic.plain(slope))));
            hessian.extend(edges.iter().map(|&(other, edge)| ([variable, other], arithmetic.plain(edge))));
        } else if arithmetic.graph.is_active(value) && sweep.taken[value as usize] != zero {
            let partials = sweep.partials(value);
            sweep.hand_down_slopes(&partials, &slopes);
            let own = edges.iter().position(|edge| edge.0 == value);
            let own = own.map_or(sweep.arithmetic.zero, |position| edges.swap_remove(position).1);
            let (adjoint, zero) = (sweep.adjoints[value as usize], sweep.arithmetic.zero);
            let adjoints = match squares {
                None => [adjoint; 2],
                Some(squares) if squares.contains(&value) => [zero, adjoint],
                Some(_) => [adjoint, zero],
            };
            sweep.hand_down_edges(&partials, adjoints, own, &edges);
        }
    }
    Some(derivatives)
}

/// For each value, a list of keys with values. They are linked in one vector, since most are short.
struct Lists {
    /// The last link of each list.
    heads: Vec<u32>,
    /// An entry, and the link before it.
    links: Vec<((u32, Signed), u32)>,
    /// For each key, where it was in the last merged list that had it.
    places: Vec<u32>,
}

impl Lists {
    fn new(length: usize, keys: usize) -> Self {
        Self { heads: vec![NONE; length], links: Vec::with_capacity(USUAL_GROWTH * length), places: vec![NONE; keys] }
    }

    #[inline(always)]
    fn push(&mut self, list: Value, entry: (u32, Signed)) {
        let before = std::mem::replace(&mut self.heads[list as usize], self.links.len() as u32);
        self.links.push((entry, before));
    }

    /// Sets `entries` to a list's, with those of one key added up.
    fn merged(&mut self, list: Value, arithmetic: &mut Arithmetic<'_>, entries: &mut Vec<(u32, Signed)>) {
        entries.clear();
        let mut at = self.heads[list as usize];
        while let Some(&((key, share), before)) = self.links.get(at as usize) {
            let place = &mut self.places[key as usize];
            match entries.get_mut(*place as usize) {
                Some((known, sum)) if *known == key => *sum = arithmetic.plus(*sum, share),
                _ => {
                    *place = entries.len() as u32;
                    entries.push((key, share));
                }
            }
            at = before;
        }
    }
}

/// The derivatives of one operation by its operands.
struct Partials {
    /// Each active operand, with the first derivative.
    slopes: [Option<(Value, Signed)>; 2],
    /// Twice by the first operand, once by each, and twice by the second.
    curvatures: [Signed; 3],
}

struct Sweep<'a> {
    arithmetic: Arithmetic<'a>,
    zero: Value,
    one: Value,
    /// For each value, the adjoints of the results that depend on it. Repeats add up.
    slopes: Lists,
    /// Those of the weighted sum.
    adjoints: Vec<Signed>,
    /// For each value, one that is nonzero at the points where the branches taken lead to it.
    taken: Vec<Value>,
    /// For each value, its edges to itself and to earlier values. Repeats add up.
    edges: Lists,
}

impl Sweep<'_> {
    fn add_adjoint(&mut self, value: Value, share: Signed) {
        self.adjoints[value as usize] = self.arithmetic.plus(self.adjoints[value as usize], share);
    }

    fn hand_down_slopes(&mut self, partials: &Partials, slopes: &[(u32, Signed)]) {
        for &(operand, partial) in partials.slopes.iter().flatten() {
            for &(result, slope) in slopes {
                let share = self.arithmetic.times(slope, partial);
                if share != self.arithmetic.zero {
                    self.slopes.push(operand, (result, share));
                }
            }
        }
    }

    /// `own_edge` is that of the value to itself. Of its `adjoints`, the first is handed down, and the second weighs its
    /// own curvature.
    fn hand_down_edges(
        &mut self,
        partials: &Partials,
        adjoints: [Signed; 2],
        own_edge: Signed,
        others: &[(Value, Signed)],
    ) {
        let Partials { slopes, curvatures } = partials;
        for (first, slope) in slopes.iter().enumerate() {
            let Some((operand, slope)) = *slope else { continue };
            let share = self.arithmetic.times(adjoints[0], slope);
            self.add_adjoint(operand, share);
            for &(other, edge) in others {
                let edge = self.arithmetic.times(edge, slope);
                self.add_mixed_edge(operand, other, edge);
            }
            let own_share = self.arithmetic.times(own_edge, slope);
            for (second, partner) in slopes.iter().enumerate().skip(first) {
                let Some((partner, partner_slope)) = *partner else { continue };
                let pushed = self.arithmetic.times(own_share, partner_slope);
                let created = self.arithmetic.times(adjoints[1], curvatures[first + second]);
                let edge = self.arithmetic.plus(pushed, created);
                if first == second {
                    self.add_edge(operand, operand, edge);
                } else {
                    self.add_mixed_edge(operand, partner, edge);
                }
            }
        }
    }

    /// Adds an edge that stands for both (a, b) and (b, a). It counts twice where those are the same.
    #[inline(always)]
    fn add_mixed_edge(&mut self, a: Value, b: Value, edge: Signed) {
        let edge = if a == b { self.arithmetic.plus(edge, edge) } else { edge };
        self.add_edge(a, b, edge);
    }

    #[inline(always)]
    fn add_edge(&mut self, a: Value, b: Value, edge: Signed) {
        if edge != self.arithmetic.zero {
            self.edges.push(a.max(b), (a.min(b), edge));
        }
    }

    /// The partials of `value`. They are zero in a branch that is not taken, even where it is undefined.
    fn partials(&mut self, value: Value) -> Partials {
        let (zero, taken) = (self.zero, self.taken[value as usize]);
        let op = self.arithmetic.graph.ops[value as usize];
        let (operands, mut partials) = self.plain_partials(op, value);
        if taken != self.one {
            for partial in &mut partials {
                if !self.arithmetic.graph.as_literal(*partial).is_some_and(f64::is_finite) {
                    *partial = self.arithmetic.graph.select(taken, *partial, zero);
                }
            }
        }
        let [da, db, curvatures @ ..] = partials;
        let slopes = [(operands[0], da), (operands[1], db)].map(|(operand, slope)| {
            self.arithmetic.graph.is_active(operand).then(|| {
                // The slope by a branch is 1 where that branch is taken, and else 0.
                self.mark_taken(operand, if matches!(op, Op::Select(_)) { slope } else { taken });
                (operand, self.arithmetic.signed(slope))
            })
        });
        Partials { slopes, curvatures: curvatures.map(|curvature| self.arithmetic.signed(curvature)) }
    }

    fn mark_taken(&mut self, value: Value, here: Value) {
        let elsewhere = self.taken[value as usize];
        self.taken[value as usize] = if elsewhere == self.zero || elsewhere == here || here == self.one {
            here
        } else {
            self.arithmetic.graph.select(elsewhere, self.one, here)
        };
    }

    /// Two operands a and b, of which b may be a filler, and the derivatives by a, b, aa, ab and bb.
    fn plain_partials(&mut self, op: Op, value: Value) -> ([Value; 2], [Value; 5]) {
        let Self { zero, one, .. } = *self;
        let graph = &mut *self.arithmetic.graph;
        let (rule, operands) = match op {
            Op::Negate(a) => (Rule::Negate, [a, zero]),
            Op::Add(operands) => (Rule::Add, operands),
            Op::Subtract(operands) => (Rule::Subtract, operands),
            Op::Multiply(operands) => (Rule::Multiply, operands),
            Op::Divide(operands) => (Rule::Divide, operands),
            Op::Unary(function, a) => (function.rule(), [a, zero]),
            Op::Binary(operator, operands) => (operator.rule(), operands),
            Op::Select([condition, then, otherwise]) => {
                let slopes = [graph.select(condition, one, zero), graph.select(condition, zero, one)];
                return ([then, otherwise], [slopes[0], slopes[1], zero, zero, zero]);
            }
            // Its derivatives are the next ones of its sine.
            Op::Cosine(slope) => {
                let mut sine = graph.ops[slope as usize - 1];
                return (
                    [sine.operands_mut()[0], zero],
                    [graph.negate(slope - 1), zero, graph.negate(value), zero, zero],
                );
            }
            _ => (Rule::Flat, [zero; 2]),
        };
        (operands, rule.partials(graph, operands, value).map(|partial| partial.unwrap_or(zero)))
    }
}
