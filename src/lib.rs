//! Nonlinear optimisation. Write a model as mathematics, and call ordinary Rust functions in it. The compiler checks
//! it, the derivatives are exact and sparse, and an augmented Lagrangian method solves it.
//!
//! ```
//! auglag::problem! {
//!     /// Hock–Schittkowski problem 71.
//!     pub struct Hs71;
//!
//!     var x[i in 0..4] >= 1, <= 5, start = [1, 5, 5, 1][i];
//!
//!     minimize x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2];
//!
//!     inequality volume: product(x[i] for i in 0..4) >= 25;
//!     equality sphere: sum(x[i]^2 for i in 0..4) == 40;
//! }
//!
//! let solution = Hs71.solve()?;
//! assert!((solution.objective - 17.0140173).abs() < 1e-6);
//! assert!((solution.vars.x[1] - 4.7429996).abs() < 1e-6);
//! assert!((solution.duals.volume - 0.5522937).abs() < 1e-6);
//! # Ok::<(), auglag::Error>(())
//! ```
//!
//! | To | See |
//! |---|---|
//! | write a model | [`problem!`] |
//! | call your own functions in it | [Your own functions](problem!#your-own-functions), [`DualNum`] |
//! | use `abs`, `max` or a norm | [Kinks](problem!#kinks) |
//! | index by names, enums or pairs | [Keys](problem!#keys) |
//! | use matrices, or build it from other models | [Vectors](problem!#vectors-and-matrices), [Parts](problem!#parts) |
//! | use `erf`, `softplus` or a spline | [`math`] |
//! | prove that its answer is global, or try several starts | [Convex models](problem!#convex-models), [`Solver::multistart`] |
//! | read its result | [`Solution`], and [`Error`] if there is none |
//! | set options, use threads, or solve again after a change of data | [`Solver`], [`Options`] |
//! | take one step for each sample of a controller | [`Solver::step`] |
//! | get the standard errors of a fit | [`Solver::std_errors`], [`Noise`] |
//! | get its derivatives as sparse matrices | [`Evaluator`] |
//! | give a model without the macro | [`Model`] |
//!
//! Solutions are local unless the model is linear or proved convex. Functions should be smooth but for `abs`, `min`,
//! `max` and norms. Variables are real, unless they are declared `integer` or `binary`.
//!
//! | Feature | It adds |
//! |---|---|
//! | `large`, on by default | threads, AVX-512 and a multilevel ordering. They pay only on large models, and a build without them is shorter. |
//! | `nalgebra` | that crate as `auglag::nalgebra`, and its vectors and matrices as data |
//! | `serde` | `Serialize` for a [`Solution`] |

pub use auglag_core::*;
// The first definition of a link counts. So these hold here, and those in the pages hold in the repository.
/// [convex]: #convex-models
/// [families]: #families-and-keys
/// [functions]: #your-own-functions
/// [keys]: #keys
/// [kinks]: #kinks
/// [parts]: #parts
/// [vectors]: #vectors-and-matrices
///
#[doc = include_str!("../docs/language.md")]
#[doc = include_str!("../docs/families.md")]
#[doc = include_str!("../docs/vectors.md")]
#[doc = include_str!("../docs/functions.md")]
#[doc = include_str!("../docs/parts.md")]
#[doc = include_str!("../docs/convex.md")]
pub use auglag_macros::problem;

/// The tests build this user's code on the workspace's edition, and here on the one before.
#[cfg(doctest)]
#[doc = concat!("```edition2021\n", include_str!("../tests/compile/strict_user.rs"), "```")]
struct Edition2021;

/// The examples of the manual run as tests.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/tutorial.md")]
#[doc = include_str!("../docs/embedding.md")]
#[doc = include_str!("../docs/control.md")]
#[doc = include_str!("../docs/failures.md")]
#[doc = include_str!("../docs/fitting.md")]
#[doc = include_str!("../docs/global.md")]
#[doc = include_str!("../docs/kinks.md")]
#[doc = include_str!("../docs/method.md")]
#[doc = include_str!("../docs/architecture.md")]
struct Manual;
