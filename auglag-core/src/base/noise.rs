//! What a fit's objective says of the errors in its data.

/// How the objective of a fit is to be read, for [`std_errors`](crate::Solver::std_errors) and
/// [`covariance`](crate::Solver::covariance). J is the Jacobian of the residuals r.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Noise {
    /// The objective is Σ r², times any constant, and the size of the noise is found from it. The covariance is
    /// s² (JᵀJ)⁻¹, with s² = Σ r² / (residuals − free parameters).
    Estimated,
    /// The objective is Σ r² or half of that, and each r is already divided by its standard deviation. The covariance is
    /// (JᵀJ)⁻¹.
    Known,
    /// The objective is a log-likelihood, or minus one. The covariance is the inverse of its Hessian.
    LogLikelihood,
}
