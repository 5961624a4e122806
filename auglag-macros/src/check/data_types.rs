//! What the struct's own text tells of the type of a piece of data.

use syn::{GenericArgument, PathArguments, Type};

use super::Checker;
use super::scope::{Meaning, Role};
use super::vectors::is_range;
use crate::rust::Origin;
use crate::syntax::{self, ExprKind, Operator};
use crate::tokens::text;

const NUMBERS: &str = "f32 f64 i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize";
const COLUMNS: &str = "DVector SVector Vector2 Vector3 Vector4 Vector5 Vector6";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DataType {
    Number,
    Vector,
    /// Only rustc knows.
    Unknown,
}

pub fn data_type(checker: &Checker<'_>, expr: &syntax::Expr) -> DataType {
    if let ExprKind::Name(name) = &expr.kind
        && matches!(checker.scope.meaning(name), Meaning::Local(local) if local.origin == Origin::Index)
    {
        return DataType::Number;
    }
    match written_type(checker, expr) {
        Some(ty) if is_one_of(ty, NUMBERS) => DataType::Number,
        Some(ty) if is_one_of(ty, COLUMNS) || item(ty).is_some_and(|item| is_one_of(item, NUMBERS)) => DataType::Vector,
        _ => DataType::Unknown,
    }
}

/// Whether `expr` has an operand that cannot be a whole number.
pub fn is_plainly_real(checker: &Checker<'_>, expr: &syntax::Expr) -> bool {
    match &expr.kind {
        ExprKind::Number(_) => syn::parse2::<syn::LitFloat>(expr.tokens.clone()).is_ok(),
        ExprKind::Binary(Operator::Power, ..) | ExprKind::Reduce(..) => true,
        ExprKind::Wrapped(inner) => is_plainly_real(checker, inner),
        ExprKind::Sum(summands) => summands.iter().any(|(_, summand)| is_plainly_real(checker, summand)),
        ExprKind::Binary(_, _, operands) => operands.iter().any(|operand| is_plainly_real(checker, operand)),
        _ => {
            checker.declared_name(expr).is_some_and(|named| matches!(named.role, Role::DataLet) && !named.is_outcome)
                || written_type(checker, expr).is_some_and(|ty| is_one_of(ty, "f64"))
        }
    }
}

/// The type of a field, or of an item of one.
fn written_type<'a>(checker: &'a Checker<'_>, expr: &syntax::Expr) -> Option<&'a Type> {
    let field = |name: String| {
        let is_named = |field: &&syn::Field| field.ident.as_ref().is_some_and(|own| *own == name);
        checker.item.fields.iter().find(is_named).map(|field| bare(&field.ty))
    };
    match &expr.kind {
        ExprKind::Name(name) if matches!(checker.scope.meaning(name), Meaning::Field) => field(name.to_string()),
        ExprKind::Field(base, name) if text(base) == "self" => field(text(name)),
        ExprKind::Wrapped(inner) | ExprKind::Reference(inner) => written_type(checker, inner),
        ExprKind::Index(base, indices) if indices.iter().any(is_range) => written_type(checker, base),
        ExprKind::Index(base, _) => item(written_type(checker, base)?),
        _ => None,
    }
}

fn bare(ty: &Type) -> &Type {
    match ty {
        Type::Reference(syn::TypeReference { elem, .. }) | Type::Group(syn::TypeGroup { elem, .. }) => bare(elem),
        _ => ty,
    }
}

fn is_one_of(ty: &Type, names: &str) -> bool {
    let Type::Path(ty) = ty else { return false };
    ty.path.segments.last().is_some_and(|last| names.split(' ').any(|name| last.ident == name))
}

/// The type of the items of an array, a slice or a `Vec`.
fn item(ty: &Type) -> Option<&Type> {
    match ty {
        Type::Array(syn::TypeArray { elem, .. }) | Type::Slice(syn::TypeSlice { elem, .. }) => Some(bare(elem)),
        Type::Path(path) if is_one_of(ty, "Vec") => {
            let PathArguments::AngleBracketed(arguments) = &path.path.segments.last()?.arguments else { return None };
            if let GenericArgument::Type(item) = arguments.args.first()? { Some(bare(item)) } else { None }
        }
        _ => None,
    }
}
