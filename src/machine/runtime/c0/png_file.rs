//! PNG files, to and from the pixels of `<img>`, which are 0xAARRGGBB.

use std::io::{self, Cursor, Read};

use png::{ColorType, DecodeOptions, Decoder, Encoder, Transformations};

use super::MAX_OBJECT_BYTES;

const SIGNATURE: &[u8] = b"\x89PNG\r\n\x1a\n";

/// The signature, and then the first chunk's length, type, width and height.
const HEADER_BYTES: u64 = 24;

const MAX_SIDE: u32 = 1_000_000;
const MAX_PIXELS: u64 = 1 << 27;

const OPAQUE: u8 = 255;

pub enum Refusal {
    Unreadable,
    NotPng,
    TooLarge { width: u32, height: u32 },
    Damaged,
}

pub struct Decoded {
    pub width: u32,
    pub height: u32,
    color_type: ColorType,
    /// A byte each.
    samples: Vec<u8>,
}

impl Decoded {
    pub fn copy_to(&self, pixels: &mut [i32]) {
        for (pixel, samples) in pixels
            .iter_mut()
            .zip(self.samples.chunks(self.color_type.samples()))
        {
            *pixel = i32::from_be_bytes(match *samples {
                [grey] => [OPAQUE, grey, grey, grey],
                [grey, alpha] => [alpha, grey, grey, grey],
                [red, green, blue] => [OPAQUE, red, green, blue],
                [red, green, blue, alpha] => [alpha, red, green, blue],
                _ => unreachable!("a pixel has one to four samples"),
            });
        }
    }
}

pub fn read(mut file: impl Read) -> Result<Decoded, Refusal> {
    let mut bytes = Vec::new();
    let mut read_more = |count, bytes: &mut Vec<u8>| {
        file.by_ref()
            .take(count)
            .read_to_end(bytes)
            .map_err(|_| Refusal::Unreadable)
    };
    read_more(HEADER_BYTES, &mut bytes)?;
    check_header(&bytes)?;
    read_more(MAX_OBJECT_BYTES as u64, &mut bytes)?;
    decode(&bytes).ok_or(Refusal::Damaged)
}

fn check_header(header: &[u8]) -> Result<(), Refusal> {
    let chunk = header.strip_prefix(SIGNATURE).ok_or(Refusal::NotPng)?;
    let &[_length, [b'I', b'H', b'D', b'R'], width, height] = chunk.as_chunks().0 else {
        return Err(Refusal::Damaged);
    };
    let width = u32::from_be_bytes(width);
    let height = u32::from_be_bytes(height);
    if width.max(height) > MAX_SIDE || u64::from(width) * u64::from(height) > MAX_PIXELS {
        return Err(Refusal::TooLarge { width, height });
    }
    Ok(())
}

fn decode(bytes: &[u8]) -> Option<Decoded> {
    let mut options = DecodeOptions::default();
    options.set_ignore_text_chunk(true);
    options.set_ignore_iccp_chunk(true);
    let mut decoder = Decoder::new_with_options(Cursor::new(bytes), options);
    decoder.set_transformations(Transformations::EXPAND | Transformations::STRIP_16);
    let mut reader = decoder.read_info().ok()?;
    let mut samples = vec![0; reader.output_buffer_size()?];
    let frame = reader.next_frame(&mut samples).ok()?;
    Some(Decoded {
        width: frame.width,
        height: frame.height,
        color_type: frame.color_type,
        samples,
    })
}

pub fn encode(width: u32, height: u32, pixels: &[i32]) -> io::Result<Vec<u8>> {
    let rgba = pixels
        .iter()
        .flat_map(|pixel| pixel.rotate_left(u8::BITS).to_be_bytes());
    let mut bytes = Vec::new();
    let mut encoder = Encoder::new(&mut bytes, width, height);
    encoder.set_color(ColorType::Rgba);
    encoder.set_compression(png::Compression::Fast);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&rgba.collect::<Vec<_>>())?;
    writer.finish()?;
    Ok(bytes)
}
