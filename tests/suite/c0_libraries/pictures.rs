//! The library img. The PNG files are put together here, since the `png` crate does not interlace.

use std::io::{Cursor, Write};

use libc::SIGABRT;
use png::ColorType;

use super::{assert_ends, assert_prints, printed, program, run};

/// Loads each file that the command line names, and prints its size and pixels on a line.
const DUMP: &str = "args_t files = args_parse(); for (int i = 0; i < files->argc; i++) { \
    image_t m = image_load(files->argv[i]); number(image_width(m)); number(image_height(m)); \
    for (int p = 0; p < image_width(m) * image_height(m); p++) show(int2hex(image_data(m)[p])); \
    println(\"\"); }";

const WIDTH: usize = 9;
const HEIGHT: usize = 5;
/// The first column and row of each pass of Adam7, and its steps across and down.
const ADAM_7: [[usize; 4]; 7] = [
    [0, 0, 8, 8],
    [4, 0, 8, 8],
    [0, 4, 4, 8],
    [2, 0, 4, 4],
    [0, 2, 2, 4],
    [1, 0, 2, 2],
    [0, 1, 1, 2],
];

type Chunk = (&'static [u8; 4], Vec<u8>);

fn file_of(chunks: &[Chunk]) -> Vec<u8> {
    let mut file = b"\x89PNG\r\n\x1a\n".to_vec();
    for (name, data) in chunks {
        let mut crc = flate2::Crc::new();
        crc.update(*name);
        crc.update(data);
        file.extend((data.len() as u32).to_be_bytes());
        file.extend(*name);
        file.extend(data);
        file.extend(crc.sum().to_be_bytes());
    }
    file
}

fn deflate(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[derive(Clone, Copy, Debug)]
struct Picture {
    color: ColorType,
    depth: usize,
    is_interlaced: bool,
    /// Whether it has tRNS, which names the first pixel's colour or the palette's first entry.
    is_keyed: bool,
}

impl Picture {
    const PLAIN: Self = Self {
        color: ColorType::Rgb,
        depth: 8,
        is_interlaced: false,
        is_keyed: false,
    };
    const KEYED_ALPHA: u8 = 0x40;

    fn max_sample(self) -> usize {
        (1 << self.depth) - 1
    }

    /// The second pixel differs from the first in only the lowest bit of each sample.
    fn samples(self, x: usize, y: usize) -> Vec<usize> {
        let scatter = |channel| ((y * WIDTH + x / 2) * 4 + channel) * 40503 / 7;
        (0..self.color.samples())
            .map(|channel| (scatter(channel) ^ (x % 2)) & self.max_sample())
            .collect()
    }

    fn palette_entry(index: usize) -> [u8; 3] {
        [index as u8, !index as u8, 7]
    }

    fn argb(self, x: usize, y: usize) -> u32 {
        let samples = self.samples(x, y);
        let byte = |channel: usize| match self.depth {
            16 => (samples[channel] >> 8) as u8,
            _ => (samples[channel] * 255 / self.max_sample()) as u8,
        };
        let is_key = self.is_keyed && samples == self.samples(0, 0);
        let alpha = if is_key { 0 } else { 255 };
        u32::from_be_bytes(match self.color {
            ColorType::Grayscale => [alpha, byte(0), byte(0), byte(0)],
            ColorType::GrayscaleAlpha => [byte(1), byte(0), byte(0), byte(0)],
            ColorType::Rgb => [alpha, byte(0), byte(1), byte(2)],
            ColorType::Rgba => [byte(3), byte(0), byte(1), byte(2)],
            ColorType::Indexed => {
                let [red, green, blue] = Self::palette_entry(samples[0]);
                [
                    if is_key { Self::KEYED_ALPHA } else { 255 },
                    red,
                    green,
                    blue,
                ]
            }
        })
    }

    /// What `DUMP` prints.
    fn dump(self) -> String {
        let mut line = format!("{WIDTH}|{HEIGHT}|");
        for index in 0..WIDTH * HEIGHT {
            line += &format!("{:08X}|", self.argb(index % WIDTH, index / WIDTH));
        }
        line
    }

    fn scanlines(self) -> Vec<u8> {
        let passes = if self.is_interlaced {
            &ADAM_7[..]
        } else {
            &[[0, 0, 1, 1]]
        };
        let mut bytes = Vec::new();
        for &[left, top, across, down] in passes {
            for y in (top..HEIGHT).step_by(down) {
                let samples = (left..WIDTH)
                    .step_by(across)
                    .flat_map(|x| self.samples(x, y));
                let bits: String = samples
                    .map(|sample| format!("{sample:00$b}", self.depth))
                    .collect();
                bytes.push(0);
                for start in (0..bits.len()).step_by(8) {
                    bytes
                        .push(u8::from_str_radix(&format!("{:0<8.8}", &bits[start..]), 2).unwrap());
                }
            }
        }
        bytes
    }

    fn header(self, width: u32, height: u32) -> Chunk {
        let rest = [
            self.depth as u8,
            self.color as u8,
            0,
            0,
            self.is_interlaced.into(),
        ];
        (
            b"IHDR",
            [&width.to_be_bytes()[..], &height.to_be_bytes(), &rest].concat(),
        )
    }

    fn chunks(self) -> Vec<Chunk> {
        let mut chunks = vec![
            self.header(WIDTH as u32, HEIGHT as u32),
            (b"tEXt", b"a\0b".into()),
        ];
        let key = self.samples(0, 0).into_iter();
        let mut transparency = key
            .flat_map(|sample| (sample as u16).to_be_bytes())
            .collect();
        if self.color == ColorType::Indexed {
            chunks.push((
                b"PLTE",
                (0..=self.max_sample())
                    .flat_map(Self::palette_entry)
                    .collect(),
            ));
            transparency = vec![Self::KEYED_ALPHA];
        }
        if self.is_keyed {
            chunks.push((b"tRNS", transparency));
        }
        for piece in deflate(&self.scanlines()).chunks(50) {
            chunks.push((b"IDAT", piece.into()));
        }
        chunks.push((b"IEND", Vec::new()));
        chunks
    }
}

#[test]
fn every_kind_of_png_loads() {
    let mut pictures = Vec::new();
    for (color, depths, keys) in [
        (
            ColorType::Grayscale,
            &[1, 2, 4, 8, 16][..],
            &[false, true][..],
        ),
        (ColorType::Indexed, &[1, 2, 4, 8], &[false, true]),
        (ColorType::Rgb, &[8, 16], &[false, true]),
        (ColorType::GrayscaleAlpha, &[8, 16], &[false]),
        (ColorType::Rgba, &[8, 16], &[false]),
    ] {
        for &depth in depths {
            for &is_keyed in keys {
                pictures.extend([false, true].map(|is_interlaced| Picture {
                    color,
                    depth,
                    is_interlaced,
                    is_keyed,
                }));
            }
        }
    }
    let folder = program(DUMP);
    let names: Vec<_> = pictures
        .iter()
        .map(|picture| format!("{picture:?}"))
        .collect();
    for (name, picture) in names.iter().zip(&pictures) {
        folder.write(name, file_of(&picture.chunks()));
    }
    let arguments: Vec<_> = names.iter().map(String::as_str).collect();
    let dumps = printed(run(&folder, &arguments, b""));
    assert_eq!(dumps.lines().count(), pictures.len());
    for (dump, picture) in dumps.lines().zip(pictures) {
        assert_eq!(dump, picture.dump(), "{picture:?}");
    }
}

#[test]
fn harmless_flaws_are_passed_over() {
    let folder = program(DUMP);
    let mut spoilt_text = file_of(&Picture::PLAIN.chunks());
    let text = spoilt_text
        .windows(4)
        .position(|name| name == b"tEXt")
        .unwrap();
    spoilt_text[text + 4] ^= 1;
    spoilt_text.pop();
    folder.write("text.png", spoilt_text);
    let indexed = Picture {
        color: ColorType::Indexed,
        ..Picture::PLAIN
    };
    let short_palette = [
        indexed.header(2, 1),
        (b"PLTE", vec![1, 2, 3]),
        (b"IDAT", deflate(&[0, 0, 200])),
        (b"IEND", Vec::new()),
    ];
    folder.write("palette.png", file_of(&short_palette));
    assert_eq!(
        printed(run(&folder, &["text.png", "palette.png"], b"")),
        Picture::PLAIN.dump() + "\n2|1|FF010203|FF000000|\n"
    );
}

#[test]
fn a_file_that_is_no_sound_png_is_refused_with_the_reason() {
    let plain = Picture::PLAIN;
    let sound = file_of(&plain.chunks());
    let with = |header, pixels| file_of(&[header, (b"IDAT", pixels), (b"IEND", Vec::new())]);
    let sized = |width, height| with(plain.header(width, height), deflate(&plain.scanlines()));
    let mut flipped = sound.clone();
    flipped[sound.len() / 2] ^= 1;
    let packed = Picture { depth: 4, ..plain };
    let indexed = Picture {
        color: ColorType::Indexed,
        ..plain
    };
    let folder = program(DUMP);
    for (bytes, reason) in [
        (Vec::new(), "is not a PNG file"),
        (b"GIF89a, and more".into(), "is not a PNG file"),
        (sound[..8].into(), "is damaged"),
        (sound[..sound.len() / 2].into(), "is damaged"),
        (sound[..sound.len() - 12].into(), "is damaged"),
        (flipped, "is damaged"),
        (sized(0, 5), "is damaged"),
        (sized(9, 6), "is damaged"),
        (with(plain.header(1, 1), b"no deflate".into()), "is damaged"),
        (
            with(plain.header(1, 1), deflate(&[5, 0, 0, 0])),
            "is damaged",
        ),
        (with(packed.header(1, 1), deflate(&[0, 0, 0])), "is damaged"),
        (with(indexed.header(1, 1), deflate(&[0, 0])), "is damaged"),
        (sized(u32::MAX, 1), "is too large: 4294967295 by 1 pixels"),
        (sized(65536, 65536), "is too large: 65536 by 65536 pixels"),
    ] {
        folder.write("x.png", bytes);
        assert_ends(
            run(&folder, &["x.png"], b""),
            SIGABRT,
            &format!("image_load: x.png {reason}"),
        );
    }
}

#[test]
fn images_are_made_copied_and_cut() {
    assert_prints(
        r#"truth(image_load("missing.png") == NULL && image_load(".") == NULL);
        image_t m = image_create(3, 2); int[] data = image_data(m); truth(data == image_data(m));
        for (int i = 0; i < 6; i++) data[i] += i + 1;
        image_t[] copies = alloc_array(image_t, 5); copies[0] = image_clone(m);
        copies[1] = image_subimage(m, -1, 1, 5, 2); copies[2] = image_subimage(m, 1, -1, 1, 2);
        copies[3] = image_subimage(m, int_max(), 0, 2, 1); copies[4] = image_subimage(m, 0, int_min(), 1, 2);
        data[0] = 9;
        for (int i = 0; i < 5; i++) {
            for (int p = 0; p < image_width(copies[i]) * image_height(copies[i]); p++)
                printint(image_data(copies[i])[p]);
            show("");
        }
        number(image_data(image_clone(m))[0]);"#,
        "true|true|123456|0456000000|02|00|00|9|",
    );
}

#[test]
fn a_saved_image_has_its_pixels_and_their_alpha() {
    // A row is longer than deflate can look back.
    let folder = program(
        r#"image_t m = image_create(9000, 2); int[] data = image_data(m);
        for (int i = 0; i < 18000; i++) data[i] = i % 9000 / 3 * 0x01020305;
        image_save(m, "out.png"); number(image_data(image_load("out.png"))[17999] - data[17999]);"#,
    );
    let pixel = |index: u32| {
        (index % 9000 / 3)
            .wrapping_mul(0x0102_0305)
            .rotate_left(8)
            .to_be_bytes()
    };
    let expected: Vec<_> = (0..18000).flat_map(pixel).collect();
    for command in ["l3 run -w p.c0", "l3 run -w --interpret p.c0"] {
        folder.write("out.png", "old");
        assert_eq!(printed(folder.shell(command)), "0|");
        let mut reader = png::Decoder::new(Cursor::new(folder.read("out.png")))
            .read_info()
            .unwrap();
        let mut rgba = vec![0; expected.len()];
        assert_eq!(
            reader.next_frame(&mut rgba).unwrap().color_type,
            ColorType::Rgba
        );
        assert!(rgba == expected, "{command}");
        assert_eq!(folder.names(), ["out.png", "p.c0"]);
    }
}

#[test]
fn an_image_that_cannot_be_saved_leaves_nothing() {
    let folder = program("image_save(image_create(99, 99), args_parse()->argv[0]);");
    for path in ["no/folder.png", ".", "/dev/full"] {
        assert_ends(
            run(&folder, &[path], b""),
            SIGABRT,
            &format!("image_save: cannot write {path}"),
        );
        assert_eq!(folder.names(), ["p.c0"]);
    }
}
