//! `<img>`. An `image_t` points to three cells: the width, the height, and the `int[]` of pixels.

use super::png_file::{self, Refusal};
use super::{Arguments, Call, Native, Outcome};
use crate::machine::failure::Failure;
use crate::machine::runtime::Stop;
use crate::machine::value::Value;

#[derive(Clone, Copy)]
struct Image {
    width: i64,
    height: i64,
    pixels: Value,
}

impl Image {
    fn of(call: &Call, handle: Value) -> Result<Self, Stop> {
        let object = call.not_null(handle, "image")?;
        let [width, height, pixels] = [0, 1, 2].map(|cell| call.state.heap.load(object.plus(cell)));
        Ok(Self {
            width: width.bits,
            height: height.bits,
            pixels,
        })
    }

    fn blank(call: &mut Call, width: i64, height: i64) -> Result<Self, Stop> {
        if width <= 0 || height <= 0 {
            return Err(call.error(format!("the size {width} by {height} is not positive")));
        }
        let pixels = call.new_numbers((width * height) as usize)?;
        Ok(Self {
            width,
            height,
            pixels,
        })
    }

    fn handle(self, call: &mut Call) -> Outcome {
        call.new_object(&[
            Value::number(self.width),
            Value::number(self.height),
            self.pixels,
        ])
    }

    /// A copy of the rectangle at `left` and `top`, with zeros for what lies outside this image.
    fn crop(self, call: &mut Call, [left, top, width, height]: [i64; 4]) -> Outcome {
        let copy = Self::blank(call, width, height)?;
        let first_column = left.max(0);
        let columns = self.width.min(left + width) - first_column;
        if columns > 0 {
            for row in top.max(0)..self.height.min(top + height) {
                let from = row * self.width + first_column;
                let to = (row - top) * width + first_column - left;
                call.state.heap.copy(
                    copy.pixels.base.plus(to as u64),
                    self.pixels.base.plus(from as u64),
                    columns as u64,
                );
            }
        }
        copy.handle(call)
    }
}

pub fn implementation(name: &str) -> Option<Native> {
    Some(match name {
        "image_width" => |call, [image, ..]| Ok(Value::number(Image::of(call, image)?.width)),
        "image_height" => |call, [image, ..]| Ok(Value::number(Image::of(call, image)?.height)),
        "image_data" => |call, [image, ..]| Ok(Image::of(call, image)?.pixels),
        "image_create" => |call, [w, h, ..]| Image::blank(call, w.bits, h.bits)?.handle(call),
        "image_clone" => |call, [image, ..]| {
            let image = Image::of(call, image)?;
            image.crop(call, [0, 0, image.width, image.height])
        },
        "image_subimage" => |call, [image, x, y, w, h, ..]| {
            Image::of(call, image)?.crop(call, [x.bits, y.bits, w.bits, h.bits])
        },
        "image_load" => load,
        "image_save" => save,
        _ => return None,
    })
}

fn load(call: &mut Call, [path, ..]: Arguments) -> Outcome {
    let path = call.state.heap.string(path);
    let Ok(file) = call.runtime.host.open(path) else {
        return Ok(Value::ZERO);
    };
    let complaint = match png_file::read(file) {
        Ok(decoded) => {
            let image = Image::blank(call, decoded.width.into(), decoded.height.into())?;
            decoded.copy_to(call.state.heap.numbers_mut(image.pixels));
            return image.handle(call);
        }
        Err(Refusal::Unreadable) => return Ok(Value::ZERO),
        Err(Refusal::NotPng) => " is not a PNG file".to_owned(),
        Err(Refusal::TooLarge { width, height }) => {
            format!(" is too large: {width} by {height} pixels")
        }
        Err(Refusal::Damaged) => " is damaged".to_owned(),
    };
    Err(call.error_about("", path, &complaint))
}

fn save(call: &mut Call, [handle, path, ..]: Arguments) -> Outcome {
    if handle.is_null() {
        return Err(Failure::Null.into());
    }
    let image = Image::of(call, handle)?;
    let pixels = call.state.heap.numbers(image.pixels);
    let path = call.state.heap.string(path);
    let host = &mut call.runtime.host;
    host.stdout().flush()?;
    let written = png_file::encode(image.width as u32, image.height as u32, pixels)
        .and_then(|bytes| host.write_file(path, &bytes));
    match written {
        Ok(()) => Ok(Value::ZERO),
        Err(_) => Err(call.error_about("cannot write ", path, "")),
    }
}
