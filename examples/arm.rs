//! Inverse kinematics: the joint angles that put a six-jointed arm's hand at a point, facing down. The forward
//! kinematics is ordinary nalgebra.

// With the feature `nalgebra`, this crate is also `auglag::nalgebra`.
use nalgebra::{Isometry3, RealField, Translation3, UnitQuaternion, Vector3, convert};

/// For each joint, which of its own axes it turns about, and the length of the link after it in metres.
const JOINTS: [(usize, f64); 6] = [(2, 0.3), (1, 0.4), (1, 0.2), (2, 0.2), (1, 0.1), (2, 0.05)];

/// Where the hand is, and which way it faces.
pub(crate) struct Hand<D: RealField> {
    pub(crate) position: Vector3<D>,
    pub(crate) facing: Vector3<D>,
}

pub(crate) fn hand<D: RealField + Copy>(angles: [D; 6]) -> Hand<D> {
    let mut pose = Isometry3::identity();
    for (angle, (axis, length)) in angles.into_iter().zip(JOINTS) {
        pose *= UnitQuaternion::from_axis_angle(&Vector3::ith_axis(axis), angle);
        pose *= Translation3::new(D::zero(), D::zero(), convert(length));
    }
    Hand { position: pose.translation.vector, facing: pose * Vector3::z() }
}

auglag::problem! {
    /// Of the angles that reach `target`, those nearest to the present ones.
    pub struct Reach { pub(crate) target: [f64; 3], pub(crate) present: [f64; 6] }

    var angle[j in 0..6] >= -2.8, <= 2.8, start = present[j];

    let hand = hand(angle[..]);

    minimize sum((angle[j] - present[j])^2 for j in 0..6);

    equality arrives: [hand.position.x, hand.position.y, hand.position.z] == target;
    inequality faces_down: hand.facing.z <= -cos(0.1);
}

fn main() -> Result<(), auglag::Error> {
    let mut present = [0.0, 0.5, 1.0, 0.0, 1.0, 0.0];
    for target in [[0.5, 0.1, 0.2], [0.3, 0.4, 0.1], [-0.1, 0.5, 0.3]] {
        let solution = Reach { target, present }.solve()?;
        present.copy_from_slice(solution.vars.angle.as_slice());
        let Hand { position, facing } = hand(present);
        let tilt = facing.angle(&-Vector3::z());
        println!("angles {present:6.3?} reach {:6.3?}, tilted by {tilt:.3}", position.as_slice());
    }
    Ok(())
}
