//! A picture as a PNG file, and on the terminal as `runtime/c/graphics/terminal.c` draws it.

use std::io::{self, Write};
use std::path::Path;
use std::{fs, process};

use crate::machine::{Color, Picture};

/// A square of the picture is averaged over at most this many rows and columns.
const MAX_SAMPLES: usize = 64;

/// The columns and rows of a terminal that does not know its size.
const DEFAULT_SIZE: (u16, u16) = (80, 24);

const ERASE_DISPLAY: &str = "\x1b[2J";
const CURSOR_HOME: &str = "\x1b[H";
const RESET_COLORS: &str = "\x1b[0m";
const DEFAULT_BACKGROUND: &str = "\x1b[49m";

pub fn save(picture: &Picture, path: &Path) -> io::Result<()> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, picture.width as u32, picture.height as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fast);
    encoder
        .write_header()?
        .write_image_data(picture.pixels.as_flattened())?;
    replace_file(path, &bytes)
}

/// A device, a pipe or a link is written through. A file is replaced at once, so that no one sees
/// half a picture.
pub fn replace_file(path: &Path, bytes: &[u8]) -> io::Result<()> {
    if path
        .symlink_metadata()
        .is_ok_and(|metadata| !metadata.is_file())
    {
        return fs::write(path, bytes);
    }
    let mut temporary = path.as_os_str().to_owned();
    temporary.push(format!("-{}", process::id()));
    let result = fs::write(&temporary, bytes).and_then(|()| fs::rename(&temporary, path));
    if result.is_err() {
        _ = fs::remove_file(&temporary);
    }
    result
}

/// The terminal on this process's stdout.
#[derive(Default)]
pub struct Screen {
    is_erased: bool,
}

impl Screen {
    /// Draws over the last picture. Each character shows two squares of pixels, one above the
    /// other.
    pub fn draw(&mut self, picture: &Picture, out: &mut dyn Write) -> io::Result<()> {
        let Ok(size) = rustix::termios::tcgetwinsize(io::stdout()) else {
            return Ok(());
        };
        let (columns, rows) = if size.ws_col == 0 || size.ws_row < 2 {
            DEFAULT_SIZE
        } else {
            (size.ws_col, size.ws_row)
        };
        // The last row is left for the cursor, so that nothing scrolls.
        let squares_down = 2 * usize::from(rows - 1);
        let side = usize::max(
            picture.width.div_ceil(columns.into()),
            picture.height.div_ceil(squares_down),
        );
        if !self.is_erased {
            write!(out, "{ERASE_DISPLAY}")?;
            self.is_erased = true;
        }
        write!(out, "{CURSOR_HOME}")?;
        for top in (0..picture.height).step_by(2 * side) {
            for left in (0..picture.width).step_by(side) {
                let [red, green, blue] = mean_color(picture, left, top, side);
                write!(out, "\x1b[38;2;{red};{green};{blue}m")?;
                if top + side < picture.height {
                    let [red, green, blue] = mean_color(picture, left, top + side, side);
                    write!(out, "\x1b[48;2;{red};{green};{blue}m▀")?;
                } else {
                    write!(out, "{DEFAULT_BACKGROUND}▀")?;
                }
            }
            writeln!(out, "{RESET_COLORS}")?;
        }
        out.flush()
    }
}

/// Of the square whose top left pixel, which is in the picture, is given.
fn mean_color(picture: &Picture, left: usize, top: usize, side: usize) -> Color {
    let step = side.div_ceil(MAX_SAMPLES);
    let mut sums = [0; 3];
    let mut count = 0;
    for y in (top..picture.height.min(top + side)).step_by(step) {
        for x in (left..picture.width.min(left + side)).step_by(step) {
            for (sum, part) in sums.iter_mut().zip(picture.pixels[y * picture.width + x]) {
                *sum += usize::from(part);
            }
            count += 1;
        }
    }
    sums.map(|sum| (sum / count) as u8)
}
