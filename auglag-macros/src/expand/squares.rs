//! Sums of squares, whose roots are norms.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::code::Code;
use super::site::Site;
use super::terms::{Factor, data_at, loops};
use super::{Expander, kinks};
use crate::functions::Function;
use crate::model::{Clause, Expr, Guard, Index, Kind, Let, Reduction, are_same};
use crate::rust::{Uses, hygienic};

/// The most `let`s that one sum is read through, whose paths can multiply.
const MOST_LETS: usize = 64;

pub enum Squares<'e> {
    /// What is squared.
    Square(&'e Expr),
    /// Data that is added, which may turn out to be 0.
    Constant(&'e Expr),
    /// A factor of data, and whether it divides.
    Weighted(&'e Expr, bool, Box<Self>),
    Sum(Vec<Self>),
    Loop(&'e [Clause], Box<Self>),
    Branch(&'e Guard, Box<[Self; 2]>),
    Let(usize, &'e [Index], Box<Self>),
}

/// What becomes of a square or a constant, given the local that holds its weight.
type Leaf<'f, 'a> = &'f mut dyn FnMut(&mut Expander<'a>, &Squares<'_>, &Ident, &Site) -> Code;

impl<'e> Squares<'e> {
    /// `None` if `sum` is plainly something else, or if a literal keeps its root smooth.
    pub fn read(sum: &'e Expr, lets: &'e [Let]) -> Option<Self> {
        Self::within(sum, lets, &mut 0)
    }

    fn within(expr: &'e Expr, lets: &'e [Let], visits: &mut usize) -> Option<Self> {
        let mut read = |expr| Self::within(expr, lets, visits);
        let weighted = |data: &'e Expr, divides: bool, inner: Self| {
            data.number().is_none_or(|number| number >= 0.0).then(|| Self::Weighted(data, divides, Box::new(inner)))
        };
        match &expr.kind {
            Kind::Number(0.0) => Some(Self::Sum(Vec::new())),
            Kind::Data(_) => Some(Self::Constant(expr)),
            Kind::Function(Function::POWF, arguments) if arguments[1].number() == Some(2.0) => {
                Some(Self::Square(&arguments[0]))
            }
            Kind::Multiply(operands) => match (&**operands, &operands[0].kind) {
                ([data, rest] | [rest, data], _) if !data.varies() => weighted(data, false, read(rest)?),
                ([a, b], _) if are_same(a, b) => Some(Self::Square(a)),
                ([_, b], Kind::Multiply(left)) if !left[0].varies() && are_same(&left[1], b) => {
                    weighted(&left[0], false, Self::Square(b))
                }
                _ => None,
            },
            Kind::Divide(operands) if !operands[1].varies() => weighted(&operands[1], true, read(&operands[0])?),
            Kind::Sum(summands) => {
                let each = summands.iter().map(|(minus, summand)| if *minus { None } else { read(summand) });
                each.collect::<Option<_>>().map(Self::Sum)
            }
            Kind::Reduce(Reduction::Sum, body, clauses) => Some(Self::Loop(clauses, Box::new(read(body)?))),
            Kind::Branch(guard, branches) => {
                Some(Self::Branch(guard, Box::new([read(&branches[0])?, read(&branches[1])?])))
            }
            Kind::Let(id, indices) => {
                *visits += 1;
                let body = lets[*id].body.as_ref().filter(|_| *visits <= MOST_LETS)?;
                Some(Self::Let(*id, indices, Box::new(Self::within(body, lets, visits)?)))
            }
            _ => None,
        }
    }

    /// Whether its signs depend on data.
    fn has_data(&self) -> bool {
        match self {
            Self::Square(_) => false,
            Self::Constant(_) => true,
            Self::Weighted(data, _, inner) => data.number().is_none() || inner.has_data(),
            Self::Sum(parts) => parts.iter().any(Self::has_data),
            Self::Branch(_, branches) => branches.iter().any(Self::has_data),
            Self::Loop(_, inner) | Self::Let(_, _, inner) => inner.has_data(),
        }
    }
}

/// A test that no weight or constant is negative, unless that is plain.
pub fn is_norm(expander: &mut Expander<'_>, squares: &Squares<'_>, site: &Site) -> Option<TokenStream> {
    let is_norm = hygienic("is_norm");
    let mut check = |_: &mut Expander<'_>, leaf: &Squares<'_>, weight: &Ident, site: &Site| {
        let value = if let Squares::Constant(data) = leaf { data_at(data, site) } else { quote!(1.0) };
        Code::describing(quote!(#is_norm &= (0.0..f64::INFINITY).contains(&(#weight * #value));))
    };
    let checks = squares.has_data().then(|| each_square(expander, squares, site, &mut check).describe)?;
    Some(quote!(({ let mut #is_norm = true; #checks #is_norm })))
}

/// Gives the kink `open` the root of each summand as an argument.
pub fn norm_arguments(expander: &mut Expander<'_>, open: &Ident, squares: &Squares<'_>, site: &Site) -> Code {
    let [walk, row] = ["walk", "row"].map(hygienic);
    each_square(expander, squares, site, &mut |expander, leaf, weight, site| match leaf {
        Squares::Square(base) => {
            let root = expander.fresh("root");
            let argument = kinks::expand_argument(expander, open, base, &Factor::of(root.clone()), site);
            argument.each(|argument| quote!(let #root = f64::sqrt(#weight); #argument), |replay| replay)
        }
        Squares::Constant(data) => {
            let value = data_at(data, site);
            Code::describing(quote!({
                let #row = #walk.kink_argument(&#open);
                #walk.constant(#row, f64::sqrt(#weight * #value));
            }))
        }
        _ => Code::default(),
    })
}

fn each_square<'a>(expander: &mut Expander<'a>, squares: &Squares<'_>, site: &Site, leaf: Leaf<'_, 'a>) -> Code {
    let weight = expander.fresh("weight");
    walk_squares(expander, squares, &weight, site, leaf).each(|code| quote!(let #weight = 1f64; #code), |replay| replay)
}

/// The site has no scopes of its own.
fn walk_squares<'a>(
    expander: &mut Expander<'a>,
    squares: &Squares<'_>,
    weight: &Ident,
    site: &Site,
    leaf: Leaf<'_, 'a>,
) -> Code {
    match squares {
        Squares::Square(_) | Squares::Constant(_) => leaf(expander, squares, weight, site),
        Squares::Weighted(data, divides, inner) => {
            let (value, operator) = (data_at(data, site), if *divides { quote!(/) } else { quote!(*) });
            let inner = walk_squares(expander, inner, weight, site, leaf);
            inner.each(|inner| quote!({ let #weight = #weight #operator #value; #inner }), |replay| replay)
        }
        Squares::Sum(parts) => {
            let mut code = Code::default();
            parts.iter().for_each(|part| code.append(walk_squares(expander, part, weight, site, leaf)));
            code
        }
        Squares::Loop(clauses, body) => {
            let inside = site.block(clauses.iter().flat_map(Clause::locals));
            loops(clauses, walk_squares(expander, body, weight, &inside, leaf), site)
        }
        Squares::Branch(guard, branches) => {
            let inside = site.block(&guard.binds);
            let branches = branches.each_ref().map(|branch| walk_squares(expander, branch, weight, &inside, leaf));
            super::terms::chosen(guard, branches, site)
        }
        Squares::Let(id, indices, body) => {
            let inside = site.in_let(&expander.model.lets[*id].indices, indices);
            let body = walk_squares(expander, body, weight, &inside.block([]), leaf);
            body.inside(|body| inside.wrap_statements(body, &Uses::default()))
        }
    }
}
