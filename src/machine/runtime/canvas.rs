//! The drawing of the `gfx_` functions, pixel for pixel as `runtime/c/graphics/canvas.c` does it.

use std::ops::Range;

use super::Stop;
use crate::machine::host::{Color, MAX_CANVAS_SIDE, Picture};

const MAX_SIDE: i64 = MAX_CANVAS_SIDE as i64;

const BLACK: Color = [0; 3];
const WHITE: Color = [255; 3];

/// Its parts are ints, or sums of two, so arithmetic on them does not overflow.
type Point = (i64, i64);

pub struct Canvas {
    pub picture: Picture,
    pen: Color,
}

impl Canvas {
    pub fn open(width: i64, height: i64) -> Result<Self, Stop> {
        let sides = 1..=MAX_SIDE;
        if !sides.contains(&width) || !sides.contains(&height) {
            return Err(Stop::error(format!(
                "a canvas has sides from 1 to {MAX_SIDE}, not {width} by {height}"
            )));
        }
        let (width, height) = (width as usize, height as usize);
        let pixels = vec![BLACK; width * height];
        Ok(Self {
            picture: Picture {
                width,
                height,
                pixels,
            },
            pen: WHITE,
        })
    }

    pub fn set_pen(&mut self, color: [i64; 3]) {
        self.pen = color.map(|part| part.clamp(0, u8::MAX.into()) as u8);
    }

    pub fn clear(&mut self) {
        self.picture.pixels.fill(self.pen);
    }

    pub fn point(&mut self, point: Point) {
        self.fill(point, point);
    }

    /// Both corners are included.
    pub fn fill(&mut self, (left, top): Point, (right, bottom): Point) {
        for y in clip(top, bottom, self.picture.height) {
            for x in clip(left, right, self.picture.width) {
                self.picture.pixels[y as usize * self.picture.width + x as usize] = self.pen;
            }
        }
    }

    pub fn outline(&mut self, (left, top): Point, (right, bottom): Point) {
        if left <= right && top <= bottom {
            self.fill((left, top), (right, top));
            self.fill((left, bottom), (right, bottom));
            self.fill((left, top), (left, bottom));
            self.fill((right, top), (right, bottom));
        }
    }

    /// Draws one pixel for each step along the longer axis. A steep line is drawn as its transpose.
    pub fn line(&mut self, from: Point, to: Point) {
        let is_steep = from.1.abs_diff(to.1) > from.0.abs_diff(to.0);
        let orient = |point| if is_steep { transposed(point) } else { point };
        let side = if is_steep {
            self.picture.height
        } else {
            self.picture.width
        };
        let (from, to) = (orient(from), orient(to));
        for x in clip(from.0.min(to.0), from.0.max(to.0), side) {
            self.point(orient((x, y_on_line(from, to, x))));
        }
    }

    pub fn circle(&mut self, (x, y): Point, radius: i64) {
        for row in clip(y - radius, y + radius, self.picture.height) {
            let rise = (row - y).abs();
            let outer = half_chord(radius, rise);
            // The outline has what the next row out does not cover, and at least one pixel.
            let inner = if rise == radius {
                0
            } else {
                outer.min(half_chord(radius, rise + 1) + 1)
            };
            self.fill((x - outer, row), (x - inner, row));
            self.fill((x + inner, row), (x + outer, row));
        }
    }

    pub fn disc(&mut self, (x, y): Point, radius: i64) {
        for row in clip(y - radius, y + radius, self.picture.height) {
            let half = half_chord(radius, row - y);
            self.fill((x - half, row), (x + half, row));
        }
    }

    /// Draws the three sides, and fills each row between those that cross it.
    pub fn triangle(&mut self, first: Point, second: Point, third: Point) {
        let sides = [(first, second), (second, third), (third, first)];
        for (from, to) in sides {
            self.line(from, to);
        }
        for row in 0..self.picture.height as i64 {
            let crossings = sides
                .iter()
                .filter(|(from, to)| (from.1.min(to.1)..=from.1.max(to.1)).contains(&row))
                .map(|&(from, to)| y_on_line(transposed(from), transposed(to), row));
            if let (Some(left), Some(right)) = (crossings.clone().min(), crossings.max()) {
                self.fill((left, row), (right, row));
            }
        }
    }
}

/// How far a circle reaches sideways, `rise` rows from its centre. Adding `radius` to the square
/// makes the circle half a pixel larger, which rounds off its four tips.
fn half_chord(radius: i64, rise: i64) -> i64 {
    (radius * radius + radius - rise * rise).isqrt()
}

/// The coordinates from `first` to `last` that lie on a side of the canvas.
fn clip(first: i64, last: i64, side: usize) -> Range<i64> {
    first.max(0)..(last + 1).min(side as i64)
}

fn transposed((x, y): Point) -> Point {
    (y, x)
}

/// The nearest y to a line's, at an x between its ends. It is the same whichever end comes first.
fn y_on_line(from: Point, to: Point, x: i64) -> i64 {
    let (from, to) = if from.0 > to.0 {
        (to, from)
    } else {
        (from, to)
    };
    let run = from.0.abs_diff(to.0);
    if run == 0 {
        return from.1;
    }
    let rise = (from.1.abs_diff(to.1) * from.0.abs_diff(x) + run / 2) / run;
    from.1 + (to.1 - from.1).signum() * rise.cast_signed()
}
