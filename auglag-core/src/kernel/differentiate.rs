//! The Jacobian and the weighted Hessian of a graph's results, as more operations in that graph.
//!
//! Each is one backward sweep, which takes the results as functions of the values not yet swept. An *adjoint* is a
//! first derivative of such a function, and an *edge* a second one. Sweeping a value hands its adjoints and its edges
//! to its operands by the chain rule, until only variables hold any: for the Hessian, that is edge pushing (Gower and
//! Mello, 2012). An entry that is always zero never arises.

use super::graph::{Graph, Op, Value};
use crate::linalg::NONE;

/// The entries that are not always zero. Variables and results go by their positions.
pub(super) struct Derivatives {
    /// By `[result, variable]`.
    pub jacobian: Vec<([u32; 2], Value)>,
    /// One triangle, for the sum of the results, each times its `Op::Weight`.
    pub hessian: Vec<([u32; 2], Value)>,
}

/// Differentiates `roots`, unless that means handing down more than `budget` adjoints and edges.
pub(super) fn differentiate(graph: &mut Graph, roots: &[Value], budget: usize) -> Option<Derivatives> {
    let length = roots.iter().max().map_or(0, |&last| last as usize + 1);
    let [zero, one, minus_one] = [0.0, 1.0, -1.0].map(|number| graph.literal(number));
    let mut sweep = Sweep {
        graph,
        zero,
        one,
        minus_one,
        slopes: Lists::new(length),
        adjoints: vec![zero; length],
        taken: vec![zero; length],
        edges: Lists::new(length),
    };
    for (&root, result) in roots.iter().zip(0..) {
        let weight = sweep.graph.push(Op::Weight(result));
        sweep.adjoints[root as usize] = sweep.graph.add(sweep.adjoints[root as usize], weight);
        sweep.slopes.push(root, (result, one));
        sweep.taken[root as usize] = one;
    }

    let mut derivatives = Derivatives { jacobian: Vec::new(), hessian: Vec::new() };
    let (mut slopes, mut edges) = (Vec::new(), Vec::new());
    let mut work = 0;
    for value in (0..length as Value).rev() {
        sweep.slopes.merged(value, sweep.graph, &mut slopes);
        sweep.edges.merged(value, sweep.graph, &mut edges);
        work += slopes.len() + edges.len();
        if work > budget {
            return None;
        }
        if let Op::Variable(variable) = sweep.graph.ops[value as usize] {
            derivatives.jacobian.extend(slopes.iter().map(|&(result, slope)| ([result, variable], slope)));
            derivatives.hessian.extend(edges.iter().map(|&(other, edge)| ([variable, other], edge)));
        } else if sweep.graph.is_active(value) && sweep.taken[value as usize] != zero {
            let partials = sweep.partials(value);
            sweep.hand_down_slopes(&partials, &slopes);
            sweep.hand_down_edges(&partials, value, &edges);
        }
    }
    Some(derivatives)
}

/// For each value, a list of keys with values. They are linked in one vector, since most are short.
struct Lists {
    /// The last link of each list.
    heads: Vec<u32>,
    /// An entry, and the link before it.
    links: Vec<((u32, Value), u32)>,
}

impl Lists {
    fn new(length: usize) -> Self {
        Self { heads: vec![NONE; length], links: Vec::with_capacity(4 * length) }
    }

    #[inline]
    fn push(&mut self, list: Value, entry: (u32, Value)) {
        let before = std::mem::replace(&mut self.heads[list as usize], self.links.len() as u32);
        self.links.push((entry, before));
    }

    /// Sets `entries` to a list's, with those of one key added up.
    fn merged(&self, list: Value, graph: &mut Graph, entries: &mut Vec<(u32, Value)>) {
        entries.clear();
        let mut at = self.heads[list as usize];
        while let Some(&(entry, before)) = self.links.get(at as usize) {
            entries.push(entry);
            at = before;
        }
        entries.reverse();
        entries.sort_by_key(|entry| entry.0);
        entries.dedup_by(|repeat, kept| {
            let same = repeat.0 == kept.0;
            if same {
                kept.1 = graph.add(kept.1, repeat.1);
            }
            same
        });
    }
}

/// The derivatives of one operation by its operands.
struct Partials {
    /// Each active operand, with the first derivative.
    slopes: [Option<(Value, Value)>; 2],
    /// Twice by the first operand, once by each, and twice by the second.
    curvatures: [Value; 3],
}

struct Sweep<'a> {
    graph: &'a mut Graph,
    zero: Value,
    one: Value,
    minus_one: Value,
    /// For each value, the adjoints of the results that depend on it. Repeats add up.
    slopes: Lists,
    /// Those of the weighted sum.
    adjoints: Vec<Value>,
    /// For each value, one that is nonzero at the points where the branches taken lead to it.
    taken: Vec<Value>,
    /// For each value, its edges to itself and to earlier values. Repeats add up.
    edges: Lists,
}

impl Sweep<'_> {
    fn is_zero(&self, value: Value) -> bool {
        self.graph.as_literal(value) == Some(0.0)
    }

    /// Half of all partials are those of a sum.
    #[inline]
    fn times(&mut self, value: Value, partial: Value) -> Value {
        if partial == self.one { value } else { self.graph.multiply(value, partial) }
    }

    fn hand_down_slopes(&mut self, partials: &Partials, slopes: &[(u32, Value)]) {
        for &(operand, partial) in partials.slopes.iter().flatten() {
            for &(result, slope) in slopes {
                let share = self.times(slope, partial);
                if !self.is_zero(share) {
                    self.slopes.push(operand, (result, share));
                }
            }
        }
    }

    fn hand_down_edges(&mut self, Partials { slopes, curvatures }: &Partials, value: Value, edges: &[(Value, Value)]) {
        let adjoint = self.adjoints[value as usize];
        let (own_edge, other_edges) = match edges {
            [others @ .., (last, own)] if *last == value => (*own, others),
            _ => (self.zero, edges),
        };
        for (first, slope) in slopes.iter().enumerate() {
            let Some((operand, slope)) = *slope else { continue };
            let share = self.times(adjoint, slope);
            self.adjoints[operand as usize] = self.graph.add(self.adjoints[operand as usize], share);
            for &(other, edge) in other_edges {
                let edge = self.times(edge, slope);
                self.add_mixed_edge(operand, other, edge);
            }
            if own_edge == self.zero && *curvatures == [self.zero; 3] {
                continue;
            }
            let own_share = self.graph.multiply(own_edge, slope);
            for (second, partner) in slopes.iter().enumerate().skip(first) {
                let Some((partner, partner_slope)) = *partner else { continue };
                let pushed = self.graph.multiply(own_share, partner_slope);
                let created = self.graph.multiply(adjoint, curvatures[first + second]);
                let edge = self.graph.add(pushed, created);
                if first == second {
                    self.add_edge(operand, operand, edge);
                } else {
                    self.add_mixed_edge(operand, partner, edge);
                }
            }
        }
    }

    /// Adds an edge that stands for both (a, b) and (b, a). It counts twice where those are the same.
    fn add_mixed_edge(&mut self, a: Value, b: Value, edge: Value) {
        let edge = if a == b { self.graph.add(edge, edge) } else { edge };
        self.add_edge(a, b, edge);
    }

    fn add_edge(&mut self, a: Value, b: Value, edge: Value) {
        if !self.is_zero(edge) {
            self.edges.push(a.max(b), (a.min(b), edge));
        }
    }

    /// The partials of `value`. They are zero in a branch that is not taken, even where it is undefined.
    fn partials(&mut self, value: Value) -> Partials {
        let (zero, taken) = (self.zero, self.taken[value as usize]);
        let op = self.graph.ops[value as usize];
        let (operands, mut partials) = self.plain_partials(op, value);
        if taken != self.one {
            for partial in &mut partials {
                if !self.graph.as_literal(*partial).is_some_and(f64::is_finite) {
                    *partial = self.graph.select(taken, *partial, zero);
                }
            }
        }
        let [da, db, curvatures @ ..] = partials;
        let slopes = [(operands[0], da), (operands[1], db)].map(|(operand, slope)| {
            self.graph.is_active(operand).then(|| {
                // The slope by a branch is 1 where that branch is taken, and else 0.
                self.mark_taken(operand, if matches!(op, Op::Select(_)) { slope } else { taken });
                (operand, slope)
            })
        });
        Partials { slopes, curvatures }
    }

    fn mark_taken(&mut self, value: Value, here: Value) {
        let elsewhere = self.taken[value as usize];
        self.taken[value as usize] = if elsewhere == self.zero || elsewhere == here || here == self.one {
            here
        } else {
            self.graph.select(elsewhere, self.one, here)
        };
    }

    /// Two operands a and b, of which b may be a filler, and the derivatives by a, b, aa, ab and bb.
    fn plain_partials(&mut self, op: Op, value: Value) -> ([Value; 2], [Value; 5]) {
        let Self { zero, one, minus_one, .. } = *self;
        let graph = &mut *self.graph;
        match op {
            Op::Negate(a) => ([a, zero], [minus_one, zero, zero, zero, zero]),
            Op::Add(operands) => (operands, [one, one, zero, zero, zero]),
            Op::Subtract(operands) => (operands, [one, minus_one, zero, zero, zero]),
            Op::Multiply([a, b]) => ([a, b], [b, a, zero, one, zero]),
            Op::Divide([a, b]) => {
                let da = graph.divide(one, b);
                let minus_da = graph.negate(da);
                let db = graph.multiply(value, minus_da);
                let half_dbb = graph.multiply(db, minus_da);
                ([a, b], [da, db, zero, graph.multiply(da, minus_da), graph.add(half_dbb, half_dbb)])
            }
            Op::Select([condition, then, otherwise]) => (
                [then, otherwise],
                [graph.select(condition, one, zero), graph.select(condition, zero, one), zero, zero, zero],
            ),
            Op::Unary(function, a) if function.order() < 2 => ([a, zero], [value + 1, zero, zero, zero, zero]),
            Op::Unary(_, a) | Op::FixedPower([a, _]) => ([a, zero], [value + 1, zero, value + 2, zero, zero]),
            Op::Cosine(sine) => {
                let mut call = graph.ops[sine as usize];
                ([call.operands_mut()[0], zero], [graph.negate(sine), zero, graph.negate(value), zero, zero])
            }
            Op::Power(operands) | Op::Atan2(operands) => (operands, [1, 2, 3, 4, 5].map(|offset| value + offset)),
            Op::Foreign(..) => unreachable!("a listing has its derivatives already"),
            Op::Variable(_)
            | Op::Parameter(_)
            | Op::Weight(_)
            | Op::Kept(_)
            | Op::Literal(_)
            | Op::Compare(..)
            | Op::Derivative(_) => ([zero; 2], [zero; 5]),
        }
    }
}
