//! What is known of one expression, and the rules that give that from its operands.

use auglag_expr::Unary;
use auglag_expr::convexity::{Atom, Curvature, Interval};

const INFINITY: f64 = f64::INFINITY;
/// An exponent of 1/p times one of p may round below 1.
const ALMOST_ONE: f64 = 1.0 - 1e-12;

const MIXED: &str = "adds a convex term to a concave one, so check the signs of their weights";
const BOTH_WAYS: &str = "applies a function where that bends both ways, so check the bounds of its variables";
const COMPOSED: &str = "applies a function to an argument that bends the wrong way for it";
const PRODUCT: &str = "multiplies or divides variables in no form that is known to be convex or concave";

/// How an expression is built on an affine one, which is `scale` times the one called `base`.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Form {
    Itself,
    /// That over a concave expression that is not negative.
    Ratio,
    /// This times the logarithm of either, plus a constant.
    Logarithm(f64),
}

#[derive(Clone, Copy, Debug)]
struct Origin {
    base: u64,
    scale: f64,
    form: Form,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Fact {
    /// Or else why it has none, as the end of a sentence.
    pub curvature: Result<Curvature, &'static str>,
    pub values: Interval,
    pub is_constant: bool,
    /// If this is q > 1, the expression is not negative and its q-th root is convex. With ∞ its logarithm is.
    pub root: f64,
    /// Whether a product of two affine expressions is among its summands.
    pub has_quadratic: bool,
    origin: Option<Origin>,
}

impl Fact {
    pub fn new(curvature: Result<Curvature, &'static str>, values: Interval) -> Self {
        Self { curvature, values, is_constant: false, root: 0.0, has_quadratic: false, origin: None }
    }

    pub fn constant(value: f64) -> Self {
        let affine = Self::new(Ok(Curvature::Affine), Interval::point(value));
        Self { is_constant: true, root: if value >= 0.0 { INFINITY } else { 0.0 }, ..affine }
    }

    pub fn with_root(self, root: f64) -> Self {
        Self { root, ..self }
    }

    pub fn value(&self) -> Option<f64> {
        self.is_constant.then_some(self.values.low)
    }

    /// Gives an affine expression an identity, unless it is a multiple of one that has one.
    pub fn named(self, base: u64) -> Self {
        let own = (self.is(Curvature::Affine) && !self.is_constant).then_some(Origin {
            base,
            scale: 1.0,
            form: Form::Itself,
        });
        Self { origin: self.origin.or(own), ..self }
    }

    /// The same as a summand whose insides are out of reach.
    pub fn sealed(self) -> Self {
        Self { has_quadratic: false, origin: None, ..self }
    }

    pub fn is(&self, wanted: Curvature) -> bool {
        self.curvature.is_ok_and(|own| own == wanted || own == Curvature::Affine)
    }

    /// The highest root of its absolute value that is convex, or 0 if that itself is not.
    fn root_of_size(&self) -> f64 {
        let is_convex = self.is(Curvature::Affine)
            || (self.is(Curvature::Convex) && self.values.low >= 0.0)
            || (self.is(Curvature::Concave) && self.values.high <= 0.0);
        self.root.max(f64::from(u8::from(is_convex)))
    }

    fn is_positive_concave(&self) -> bool {
        self.is(Curvature::Concave) && self.values.low >= 0.0
    }

    pub fn scaled(self, factor: f64) -> Self {
        if let Some(value) = self.value() {
            return Self::constant(value * factor);
        }
        // Where an expression with no curvature is defined need not be a convex set, whatever its weight.
        if factor == 0.0 && (self.curvature.is_ok() || self.curvature == Err(PRODUCT) && self.has_quadratic) {
            return Self::constant(0.0);
        }
        let origin = self.origin.and_then(|origin| match origin.form {
            Form::Logarithm(weight) => Some(Origin { form: Form::Logarithm(weight * factor), ..origin }),
            _ => (factor != 0.0).then_some(Origin { scale: origin.scale * factor, ..origin }),
        });
        let curvature = self.curvature.map(|own| if factor < 0.0 { own.flipped() } else { own });
        Self {
            curvature: if factor.is_finite() { curvature } else { Err("has a weight that is not finite") },
            values: self.values.scaled(factor),
            root: if factor > 0.0 { self.root } else { 0.0 },
            origin,
            ..self
        }
    }

    pub fn plus(self, other: Self) -> Self {
        let (varying, constant) = if self.is_constant { (other, self.value()) } else { (self, other.value()) };
        if let Some((a, b)) = self.value().zip(other.value()) {
            return Self::constant(a + b);
        }
        let curvature = match (self.curvature, other.curvature) {
            (Err(why), _) | (_, Err(why)) => Err(why),
            (Ok(Curvature::Affine), own) | (own, Ok(Curvature::Affine)) => own,
            (own, other) => {
                if own == other {
                    own
                } else {
                    Err(MIXED)
                }
            }
        };
        let keeps =
            |origin: &Origin| constant.is_some_and(|value| value == 0.0 || matches!(origin.form, Form::Logarithm(_)));
        Self {
            root: self.root.min(other.root),
            has_quadratic: self.has_quadratic || other.has_quadratic,
            origin: varying.origin.filter(keeps),
            ..Self::new(curvature, self.values.plus(other.values))
        }
    }

    /// Neither is a constant.
    pub fn times(self, other: Self) -> Self {
        let sign = |sign: f64| if sign < 0.0 { Curvature::Concave } else { Curvature::Convex };
        let mut product = Self::new(Err(PRODUCT), self.values.times(other.values));
        product.has_quadratic = self.is(Curvature::Affine) && other.is(Curvature::Affine);
        match self
            .origin
            .zip(other.origin)
            .filter(|(a, b)| a.base == b.base)
            .map(|(a, b)| (a.form, b.form, a.scale * b.scale))
        {
            Some((Form::Itself, Form::Itself, scale)) => {
                product =
                    Self { root: 2.0, has_quadratic: true, ..Self::new(Ok(Curvature::Convex), Interval::POSITIVE) }
                        .scaled(scale);
            }
            Some((Form::Itself, Form::Logarithm(weight), scale) | (Form::Logarithm(weight), Form::Itself, scale)) => {
                product.curvature = Ok(sign(scale * weight));
            }
            _ if self.root.min(other.root) == INFINITY => {
                (product.curvature, product.root) = (Ok(Curvature::Convex), INFINITY)
            }
            _ => {}
        }
        product
    }

    /// The divisor is no constant.
    pub fn over(self, divisor: Self) -> Self {
        let inverse = divisor.power(-1.0);
        if let Some(value) = self.value() {
            return inverse.scaled(value);
        }
        let mut quotient = Self::new(Err(PRODUCT), self.values.times(inverse.values));
        if divisor.is_positive_concave() {
            if self.root >= 2.0 {
                (quotient.curvature, quotient.root) =
                    (Ok(Curvature::Convex), if self.root == INFINITY { INFINITY } else { 0.0 });
            }
            quotient.origin =
                self.origin.filter(|own| own.form == Form::Itself).map(|own| Origin { form: Form::Ratio, ..own });
        }
        quotient
    }

    fn through(self, atom: Atom) -> Self {
        let composed = |own| self.curvature.and(if self.is(atom.needs()) { Ok(own) } else { Err(COMPOSED) });
        Self::new(atom.curvature.ok_or(BOTH_WAYS).and_then(composed), atom.values)
    }

    pub fn power(self, exponent: f64) -> Self {
        let mut power = self.through(Atom::power(exponent, self.values));
        let is_of_size = exponent % 2.0 == 0.0 || self.values.low >= 0.0;
        let root = if is_of_size && exponent > 0.0 { exponent * self.root_of_size() } else { 0.0 };
        if root >= ALMOST_ONE {
            (power.curvature, power.root) = (Ok(Curvature::Convex), root);
        } else if exponent < 0.0 && self.is_positive_concave() {
            power.root = INFINITY;
        }
        power
    }

    pub fn function(self, function: Unary) -> Self {
        let mut result = match function {
            Unary::Sqrt => self.power(0.5),
            Unary::Recip => self.power(-1.0),
            _ => self.through(Atom::of(function, self.values)),
        };
        let is_logarithm = matches!(function, Unary::Ln | Unary::Log2 | Unary::Log10);
        if (is_logarithm || function == Unary::Ln1p) && self.root == INFINITY {
            result.curvature = Ok(Curvature::Convex);
        } else if function == Unary::Exp && self.is(Curvature::Convex) {
            result.root = INFINITY;
        }
        let origin = self.origin.filter(|own| is_logarithm && !matches!(own.form, Form::Logarithm(_)));
        Self { origin: origin.map(|own| Origin { form: Form::Logarithm(1.0), ..own }), ..result }
    }

    /// The larger of two, or their `logsumexp`, which has the same rule and lies above it.
    pub fn larger(self, other: Self) -> Self {
        let is_convex = self.is(Curvature::Convex) && other.is(Curvature::Convex);
        let curvature =
            self.curvature.and(other.curvature).and(if is_convex { Ok(Curvature::Convex) } else { Err(COMPOSED) });
        Self::new(curvature, self.values.larger(other.values))
    }
}
