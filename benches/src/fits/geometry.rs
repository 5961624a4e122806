//! Rotations, poses and cameras, for the scenes and for their models.

use std::array::from_fn;

use auglag::DualNum;

pub trait Number: DualNum<Primitive = f64> + Copy {}

impl<D: DualNum<Primitive = f64> + Copy> Number for D {}

/// A position, and then a unit quaternion with its real part last.
pub type Pose<D> = [D; 7];

fn cross<D: Number>(a: &[D], b: &[D]) -> [D; 3] {
    from_fn(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3])
}

fn dot<D: Number>(a: &[D], b: &[D]) -> D {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// That of a rotation vector.
pub fn quaternion(turn: [f64; 3]) -> [f64; 4] {
    let angle = dot(&turn, &turn).sqrt();
    let factor = if angle == 0.0 { 0.5 } else { (angle / 2.0).sin() / angle };
    [factor * turn[0], factor * turn[1], factor * turn[2], (angle / 2.0).cos()]
}

pub fn multiply<D: Number>(a: [D; 4], b: [D; 4]) -> [D; 4] {
    let across = cross(&a, &b);
    from_fn(|i| if i < 3 { a[3] * b[i] + b[3] * a[i] + across[i] } else { a[3] * b[3] - dot(&a, &b) })
}

fn conjugate<D: Number>([x, y, z, w]: [D; 4]) -> [D; 4] {
    [-x, -y, -z, w]
}

fn rotate<D: Number>(turn: [D; 4], vector: [D; 3]) -> [D; 3] {
    let once = cross(&turn, &vector).map(|part| part * 2.0);
    let twice = cross(&turn, &once);
    from_fn(|i| vector[i] + turn[3] * once[i] + twice[i])
}

fn split<D: Number>([a, b, c, turn @ ..]: Pose<D>) -> ([D; 3], [D; 4]) {
    ([a, b, c], turn)
}

fn join<D: Number>([a, b, c]: [D; 3], [x, y, z, w]: [D; 4]) -> Pose<D> {
    [a, b, c, x, y, z, w]
}

/// The pose that is `step` as seen from `base`.
pub fn compose(base: Pose<f64>, step: Pose<f64>) -> Pose<f64> {
    let ((place, turn), (shift, further)) = (split(base), split(step));
    let shift = rotate(turn, shift);
    join(from_fn(|i| place[i] + shift[i]), multiply(turn, further))
}

pub fn inverse(pose: Pose<f64>) -> Pose<f64> {
    let (place, turn) = split(pose);
    join(rotate(conjugate(turn), place.map(|part| -part)), conjugate(turn))
}

/// How far `to` is, in position and in angle, from where it was `seen` from `from`.
pub fn edge_error<D: Number>(from: Pose<D>, to: Pose<D>, seen: Pose<f64>, weights: [f64; 2]) -> [D; 6] {
    let back = conjugate(split(from).1);
    let shift = rotate(back, from_fn(|i| to[i] - from[i]));
    let turn = multiply(split(seen).1.map(D::from), conjugate(multiply(back, split(to).1)));
    from_fn(|i| if i < 3 { (shift[i] - seen[i]) * weights[0] } else { turn[i - 3] * (2.0 * weights[1]) })
}

/// The pixel of a point. A camera is a rotation vector, a shift, a focal length and two terms of radial distortion.
pub fn project<D: Number>(camera: [D; 9], point: [D; 3]) -> [D; 2] {
    let angle = dot(&camera, &camera).sqrt();
    let (axis, (sin, cos)): ([D; 3], _) = (from_fn(|i| camera[i] / angle), angle.sin_cos());
    let (across, along) = (cross(&axis, &point), dot(&axis, &point) * (-cos + 1.0));
    let local: [D; 3] = from_fn(|i| point[i] * cos + across[i] * sin + axis[i] * along + camera[3 + i]);
    let [u, v] = [0, 1].map(|i| -local[i] / local[2]);
    let square = u * u + v * v;
    let zoom = camera[6] * ((camera[8] * square + camera[7]) * square + 1.0);
    [zoom * u, zoom * v]
}
