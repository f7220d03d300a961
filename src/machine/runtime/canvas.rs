//! The drawing of the `gfx_` functions, pixel for pixel as `runtime/c/graphics/canvas.c` does it.

use std::ops::Range;

use super::Stop;

const MAX_SIDE: i32 = 8192;

type Color = [u8; 3];
type Point = (i64, i64);

pub struct Canvas {
    pub width: usize,
    pub height: usize,
    /// Row by row, from the top.
    pub pixels: Vec<Color>,
    pen: Color,
}

impl Canvas {
    pub fn open(width: i32, height: i32) -> Result<Self, Stop> {
        if ![width, height]
            .iter()
            .all(|side| (1..=MAX_SIDE).contains(side))
        {
            return Err(Stop::Error(format!(
                "a canvas has sides from 1 to {MAX_SIDE}, not {width} by {height}"
            )));
        }
        let (width, height) = (width as usize, height as usize);
        Ok(Self {
            width,
            height,
            pixels: vec![[0; 3]; width * height],
            pen: [255; 3],
        })
    }

    /// Runs the function whose name follows `gfx_`.
    pub fn draw(&mut self, name: &str, arguments: &[i32]) -> Result<(), Stop> {
        let arguments: Vec<i64> = arguments.iter().map(|&argument| argument.into()).collect();
        match (name, &arguments[..]) {
            ("color", &[red, green, blue]) => {
                self.pen = [red, green, blue].map(|part| part.clamp(0, 255) as u8)
            }
            ("clear", []) => self.pixels.fill(self.pen),
            ("point", &[x, y]) => self.fill((x, y), (x, y)),
            ("line", &[x0, y0, x1, y1]) => self.line((x0, y0), (x1, y1)),
            ("rect", &[x, y, width, height]) => {
                self.outline((x, y), (x + width - 1, y + height - 1))
            }
            ("fill_rect", &[x, y, width, height]) => {
                self.fill((x, y), (x + width - 1, y + height - 1))
            }
            ("circle" | "fill_circle", &[x, y, radius]) => {
                self.circle((x, y), radius, name == "fill_circle")
            }
            ("fill_triangle", &[x0, y0, x1, y1, x2, y2]) => {
                self.triangle((x0, y0), (x1, y1), (x2, y2))
            }
            _ => return Err(Stop::Unknown),
        }
        Ok(())
    }

    /// Both corners are included.
    fn fill(&mut self, (left, top): Point, (right, bottom): Point) {
        for y in clip(top, bottom, self.height) {
            for x in clip(left, right, self.width) {
                self.pixels[y as usize * self.width + x as usize] = self.pen;
            }
        }
    }

    fn outline(&mut self, (left, top): Point, (right, bottom): Point) {
        if left <= right && top <= bottom {
            self.fill((left, top), (right, top));
            self.fill((left, bottom), (right, bottom));
            self.fill((left, top), (left, bottom));
            self.fill((right, top), (right, bottom));
        }
    }

    fn line(&mut self, from: Point, to: Point) {
        let steep = from.1.abs_diff(to.1) > from.0.abs_diff(to.0);
        let turned = |point| if steep { transposed(point) } else { point };
        let (from, to) = (turned(from), turned(to));
        for along in clip(
            from.0.min(to.0),
            from.0.max(to.0),
            if steep { self.height } else { self.width },
        ) {
            let point = turned((along, y_on_line(from, to, along)));
            self.fill(point, point);
        }
    }

    fn circle(&mut self, (x, y): Point, radius: i64, filled: bool) {
        let reach = |rise: i64| {
            if rise > radius {
                -1
            } else {
                (radius * radius + radius - rise * rise).isqrt()
            }
        };
        for row in clip(y - radius, y + radius, self.height) {
            let rise = (row - y).abs();
            let outer = reach(rise);
            // The outline has what the next row out does not cover, and at least one pixel.
            let inner = if filled {
                0
            } else {
                outer.min(reach(rise + 1) + 1)
            };
            self.fill((x - outer, row), (x - inner, row));
            self.fill((x + inner, row), (x + outer, row));
        }
    }

    /// Draws the three edges, and fills each row between those that cross it.
    fn triangle(&mut self, first: Point, second: Point, third: Point) {
        let edges = [(first, second), (second, third), (third, first)];
        for (from, to) in edges {
            self.line(from, to);
        }
        for row in 0..self.height as i64 {
            let crossings = (edges.iter())
                .filter(|(from, to)| (from.1.min(to.1)..=from.1.max(to.1)).contains(&row))
                .map(|&(from, to)| y_on_line(transposed(from), transposed(to), row));
            if let (Some(left), Some(right)) = (crossings.clone().min(), crossings.max()) {
                self.fill((left, row), (right, row));
            }
        }
    }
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
    let rise = (from.1.abs_diff(to.1) * from.0.abs_diff(x) + run / 2)
        .checked_div(run)
        .unwrap_or(0);
    from.1 + (to.1 - from.1).signum() * rise.cast_signed()
}
