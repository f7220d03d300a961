//! `gfx_show`: the canvas as a PNG file, and on the terminal as `runtime/c/graphics/terminal.c` draws it.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{env, fs, process};

use super::Stop;
use super::canvas::Canvas;

/// A square of the canvas is averaged over at most this many rows and columns.
const MAX_SAMPLES: usize = 64;

pub fn save(canvas: &Canvas, program: &str) -> Result<(), Stop> {
    let chosen = env::var_os("L3_GFX_OUT").filter(|path| !path.is_empty());
    let path = PathBuf::from(chosen.unwrap_or_else(|| format!("{program}.png").into()));
    let saved = encode(canvas).and_then(|bytes| replace_file(&path, &bytes));
    saved.map_err(|_| Stop::Error(format!("gfx_show cannot write {}", path.display())))
}

fn encode(canvas: &Canvas) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, canvas.width as u32, canvas.height as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fast);
    encoder
        .write_header()?
        .write_image_data(canvas.pixels.as_flattened())?;
    Ok(bytes)
}

/// A device, a pipe or a link is written through. A file is replaced at once, so that no one sees half a picture.
fn replace_file(path: &Path, bytes: &[u8]) -> io::Result<()> {
    if path
        .symlink_metadata()
        .is_ok_and(|metadata| !metadata.is_file())
    {
        return fs::write(path, bytes);
    }
    let mut temporary = path.as_os_str().to_owned();
    temporary.push(format!("-{}", process::id()));
    let result = fs::write(&temporary, bytes).and_then(|()| fs::rename(&temporary, path));
    result.inspect_err(|_| _ = fs::remove_file(&temporary))
}

/// Does nothing unless this process's stdout is a terminal.
pub fn draw_on_terminal(
    canvas: &Canvas,
    out: &mut dyn Write,
    has_drawn: &mut bool,
) -> io::Result<()> {
    let Ok(size) = rustix::termios::tcgetwinsize(io::stdout()) else {
        return Ok(());
    };
    let (columns, rows) = if size.ws_col == 0 || size.ws_row < 2 {
        (80, 24)
    } else {
        (size.ws_col, size.ws_row)
    };
    // The last row is left for the cursor, so that nothing scrolls.
    let side = canvas
        .width
        .div_ceil(columns.into())
        .max(canvas.height.div_ceil(2 * usize::from(rows - 1)));
    write!(
        out,
        "{}\x1b[H",
        if std::mem::replace(has_drawn, true) {
            ""
        } else {
            "\x1b[2J"
        }
    )?;
    for top in (0..canvas.height).step_by(2 * side) {
        for left in (0..canvas.width).step_by(side) {
            let (upper, lower) = (
                mean_color(canvas, left, top, side),
                mean_color(canvas, left, top + side, side),
            );
            write!(out, "\x1b[3{upper}m\x1b[4{lower}m▀")?;
        }
        writeln!(out, "\x1b[0m")?;
    }
    out.flush()
}

/// The escape code for a square's colour, after the digit that picks the layer. Below the canvas it is the default.
fn mean_color(canvas: &Canvas, left: usize, top: usize, side: usize) -> String {
    let samples = |start: usize, limit: usize| {
        (start..limit.min(start + side)).step_by(side.div_ceil(MAX_SAMPLES))
    };
    let pixels = samples(top, canvas.height).flat_map(|y| {
        samples(left, canvas.width).map(move |x| canvas.pixels[y * canvas.width + x])
    });
    let count = pixels.clone().count();
    let mean = |channel: usize| {
        pixels
            .clone()
            .map(|pixel| usize::from(pixel[channel]))
            .sum::<usize>()
            / count
    };
    if count == 0 {
        "9".to_owned()
    } else {
        format!("8;2;{};{};{}", mean(0), mean(1), mean(2))
    }
}
