//! Straightens a robot's map of 2,000 poses, although some of its loop closures are false, and draws it.
//!
//! ```text
//! cargo run --release --example pose_graph              # draws the map in pose_graph.svg
//! cargo run --release --example pose_graph -- map.svg
//! ```

mod model;

use std::error::Error;
use std::path::PathBuf;

use plotters::coord::Shift;
use plotters::prelude::*;

use model::Sighting;

const POSES: usize = 2000;
const MISTAKES: usize = 8;

fn main() -> Result<(), Box<dyn Error>> {
    let (truth, map) = model::drive(POSES, MISTAKES, 1);
    let solution = map.solve()?;
    let before: Vec<(f64, f64)> = map.guess.iter().map(|pose| (pose[0], pose[1])).collect();
    let after: Vec<(f64, f64)> = (0..POSES).map(|k| (solution.vars.east[k], solution.vars.north[k])).collect();
    let closures = &map.sightings[POSES - 1..];
    println!("{POSES} poses and {} loop closures, of which {MISTAKES} are false", closures.len());
    println!("odometry alone is off by {:.2} m", model::error(&truth, before.iter().copied()));
    println!(
        "after {} iterations the map is off by {:.2} m",
        solution.iterations,
        model::error(&truth, after.iter().copied())
    );

    let picture = std::env::args_os().nth(1).map_or(PathBuf::from("pose_graph.svg"), PathBuf::from);
    let canvas = SVGBackend::new(&picture, (840, 440)).into_drawing_area();
    canvas.fill(&WHITE)?;
    let (left, right) = canvas.split_horizontally(420);
    let mistakes = &closures[closures.len() - MISTAKES..];
    draw(&left, "Odometry, and the false closures", &before, mistakes)?;
    draw(&right, "Solved", &after, mistakes)?;
    canvas.present()?;
    println!("the picture is in {}", picture.display());
    Ok(())
}

fn draw(
    area: &DrawingArea<SVGBackend<'_>, Shift>,
    title: &str,
    path: &[(f64, f64)],
    mistakes: &[Sighting],
) -> Result<(), Box<dyn Error>> {
    let mut chart = ChartBuilder::on(area)
        .caption(title, ("sans-serif", 18))
        .margin(10)
        .build_cartesian_2d(-40.0..40.0, -40.0..40.0)?;
    chart.draw_series(mistakes.iter().map(|link| PathElement::new([path[link.from], path[link.to]], RED.mix(0.5))))?;
    chart.draw_series([PathElement::new(path, BLUE)])?;
    Ok(())
}
