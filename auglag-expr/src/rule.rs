//! The derivatives of one operation by its operands, as numbers or as more operations.

/// Arithmetic on numbers, or on the nodes of a graph.
pub trait Algebra {
    type Value: Copy;

    fn number(&mut self, number: f64) -> Self::Value;
    fn negate(&mut self, a: Self::Value) -> Self::Value;
    fn add(&mut self, a: Self::Value, b: Self::Value) -> Self::Value;
    fn multiply(&mut self, a: Self::Value, b: Self::Value) -> Self::Value;
    fn divide(&mut self, a: Self::Value, b: Self::Value) -> Self::Value;
    /// The result at `position` of the [elementary](crate::elementary) function whose first result is `value`.
    fn given(&mut self, value: Self::Value, position: usize) -> Self::Value;
}

/// How an operation on a and b is differentiated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    Negate,
    Add,
    Subtract,
    Multiply,
    Divide,
    /// It is constant wherever it has a derivative.
    Flat,
    /// A function of a that gives its slope, and has no curvature.
    Straight,
    /// A function of a that gives both derivatives.
    Curve,
    /// A function of a and b that gives all five.
    Surface,
}

impl Rule {
    /// The derivatives by a, b, aa, ab and bb, where the result is `value`. `None` is always zero.
    #[inline(always)]
    pub fn partials<A: Algebra>(
        self,
        algebra: &mut A,
        [a, b]: [A::Value; 2],
        value: A::Value,
    ) -> [Option<A::Value>; 5] {
        let one = algebra.number(1.0);
        match self {
            Self::Negate => [Some(algebra.negate(one)), None, None, None, None],
            Self::Add => [Some(one), Some(one), None, None, None],
            Self::Subtract => [Some(one), Some(algebra.negate(one)), None, None, None],
            Self::Multiply => [Some(b), Some(a), None, Some(one), None],
            Self::Divide => {
                let da = algebra.divide(one, b);
                let minus_da = algebra.negate(da);
                let (db, dab) = (algebra.multiply(value, minus_da), algebra.multiply(da, minus_da));
                let half_dbb = algebra.multiply(db, minus_da);
                [Some(da), Some(db), None, Some(dab), Some(algebra.add(half_dbb, half_dbb))]
            }
            Self::Flat => [None; 5],
            Self::Straight => [Some(algebra.given(value, 1)), None, None, None, None],
            Self::Curve => [Some(algebra.given(value, 1)), None, Some(algebra.given(value, 2)), None, None],
            Self::Surface => [1, 2, 3, 4, 5].map(|position| Some(algebra.given(value, position))),
        }
    }

    /// The value and the partials as numbers, from the results of the operation.
    #[inline(always)]
    pub(crate) fn jet(self, operands: [f64; 2], results: [f64; 6]) -> [f64; 6] {
        let [da, db, daa, dab, dbb] = self.partials(&mut Numbers(results), operands, results[0]);
        [Some(results[0]), da, db, daa, dab, dbb].map(|partial| partial.unwrap_or(0.0))
    }
}

/// Plain arithmetic, beside the results of one function.
struct Numbers([f64; 6]);

impl Algebra for Numbers {
    type Value = f64;

    #[inline]
    fn number(&mut self, number: f64) -> f64 {
        number
    }

    #[inline]
    fn negate(&mut self, a: f64) -> f64 {
        -a
    }

    #[inline]
    fn add(&mut self, a: f64, b: f64) -> f64 {
        a + b
    }

    #[inline]
    fn multiply(&mut self, a: f64, b: f64) -> f64 {
        a * b
    }

    #[inline]
    fn divide(&mut self, a: f64, b: f64) -> f64 {
        a / b
    }

    #[inline]
    fn given(&mut self, _: f64, position: usize) -> f64 {
        self.0[position]
    }
}
