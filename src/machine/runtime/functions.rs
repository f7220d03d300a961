//! What each library function does, by symbol. Linking looks a symbol up once, so a call compares
//! no names.

use std::fmt::Display;
use std::io::{self, Read};
use std::time::Duration;

use super::canvas::Canvas;
use super::floats::{
    double, double_result, dub, fpt, general_format, single, single_result, truncate,
};
use super::{Arguments, Runtime, SplitMix64, Stop, input, no_canvas};
use crate::machine::host::ShowError;

/// What `read_char` and `getchar` give at the end of the input.
const EOF: i32 = -1;

#[derive(Clone, Copy)]
pub enum Implementation {
    Pure(fn(Arguments) -> i64),
    Function(fn(&mut Runtime, Arguments) -> Result<i32, Stop>),
    Procedure(fn(&mut Runtime, Arguments) -> Result<(), Stop>),
    /// Fails unless a canvas is open.
    Drawing(fn(&mut Canvas, Arguments)),
}

use Implementation::{Drawing, Function, Procedure, Pure};

pub fn implementation(symbol: &str) -> Option<Implementation> {
    input_and_output(symbol)
        .or_else(|| utilities(symbol))
        .or_else(|| graphics(symbol))
        .or_else(|| floats(symbol))
}

fn input_and_output(symbol: &str) -> Option<Implementation> {
    Some(match symbol {
        "print_int" | "printint" => Procedure(|runtime, [n, ..]| runtime.print(n)),
        "print_bool" => Procedure(|runtime, [b, ..]| runtime.print(b != 0)),
        "print_char" | "printchar" => Procedure(|runtime, [c, ..]| runtime.put_byte(c as u8)),
        "print_newline" | "println" => Procedure(|runtime, _| runtime.put_byte(b'\n')),
        "print_tab" => Procedure(|runtime, _| runtime.put_byte(b'\t')),
        "print_space" => Procedure(|runtime, [n, ..]| runtime.print_spaces(n)),
        "print_flush" => Procedure(|runtime, _| runtime.flush()),
        "putchar" => Function(|runtime, [c, ..]| runtime.putchar(c as u8)),
        "read_int" => Function(|runtime, _| runtime.input.read_int(runtime.host)),
        "read_char" => Function(|runtime, _| {
            Ok(runtime
                .input
                .read_char(runtime.host)?
                .map_or(EOF, i32::from))
        }),
        "getchar" => {
            Function(|runtime, _| Ok(runtime.input.byte(runtime.host)?.map_or(EOF, i32::from)))
        }
        _ => return None,
    })
}

fn utilities(symbol: &str) -> Option<Implementation> {
    Some(match symbol {
        "exit" => Procedure(|_, [status, ..]| Err(Stop::Exit(status as i32))),
        "abort" => Procedure(|_, _| Err(Stop::Abort)),
        "arg_count" => Function(|runtime, _| Ok(runtime.host.arguments().len() as i32)),
        "arg_int" => Function(|runtime, [i, ..]| input::argument(runtime.host.arguments(), i)),
        "time_ms" => Function(|runtime, _| Ok(runtime.time_ms())),
        "sleep_ms" => Procedure(|runtime, [ms, ..]| runtime.sleep_ms(ms)),
        "random_int" => Function(|runtime, [n, ..]| runtime.random_int(n)),
        "random_seed" => Procedure(|runtime, [seed, ..]| {
            runtime.random = SplitMix64::seeded(seed as u32);
            Ok(())
        }),
        "rand" => Function(|runtime, _| Ok((runtime.c_random.next() >> 1) as i32)),
        "srand" => Procedure(|runtime, [seed, ..]| {
            runtime.c_random = SplitMix64::seeded(seed as u32);
            Ok(())
        }),
        "abs" => Pure(|[n, ..]| (n as i32).wrapping_abs().into()),
        "isdigit" => Pure(|[c, ..]| is_in_class(c, u8::is_ascii_digit)),
        "isalpha" => Pure(|[c, ..]| is_in_class(c, u8::is_ascii_alphabetic)),
        _ => return None,
    })
}

fn graphics(symbol: &str) -> Option<Implementation> {
    Some(match symbol {
        "gfx_open" => Procedure(|runtime, [w, h, ..]| {
            runtime.canvas = Some(Canvas::open(w, h)?);
            Ok(())
        }),
        "gfx_show" => Procedure(|runtime, _| runtime.show()),
        "gfx_key" => Function(|runtime, _| runtime.last_key()),
        "gfx_color" => Drawing(|canvas, [r, g, b, ..]| canvas.set_pen([r, g, b])),
        "gfx_clear" => Drawing(|canvas, _| canvas.clear()),
        "gfx_point" => Drawing(|canvas, [x, y, ..]| canvas.point((x, y))),
        "gfx_line" => Drawing(|canvas, [x0, y0, x1, y1, ..]| canvas.line((x0, y0), (x1, y1))),
        "gfx_rect" => {
            Drawing(|canvas, [x, y, w, h, ..]| canvas.outline((x, y), (x + w - 1, y + h - 1)))
        }
        "gfx_fill_rect" => {
            Drawing(|canvas, [x, y, w, h, ..]| canvas.fill((x, y), (x + w - 1, y + h - 1)))
        }
        "gfx_circle" => Drawing(|canvas, [x, y, r, ..]| canvas.circle((x, y), r)),
        "gfx_fill_circle" => Drawing(|canvas, [x, y, r, ..]| canvas.disc((x, y), r)),
        "gfx_fill_triangle" => Drawing(|canvas, [x0, y0, x1, y1, x2, y2]| {
            canvas.triangle((x0, y0), (x1, y1), (x2, y2))
        }),
        _ => return None,
    })
}

fn floats(symbol: &str) -> Option<Implementation> {
    Some(match symbol {
        "fadd" => Pure(|[x, y, ..]| single_result([x, y], single(x) + single(y))),
        "fsub" => Pure(|[x, y, ..]| single_result([x, y], single(x) - single(y))),
        "fmul" => Pure(|[x, y, ..]| single_result([x, y], single(x) * single(y))),
        "fdiv" => Pure(|[x, y, ..]| single_result([x, y], single(x) / single(y))),
        "fless" => Pure(|[x, y, ..]| (single(x) < single(y)).into()),
        "itof" => Pure(|[n, ..]| fpt(n as f32)),
        "ftoi" => Pure(|[x, ..]| truncate(single(x).into())),
        "dadd" => Pure(|[x, y, ..]| double_result([x, y], double(x) + double(y))),
        "dsub" => Pure(|[x, y, ..]| double_result([x, y], double(x) - double(y))),
        "dmul" => Pure(|[x, y, ..]| double_result([x, y], double(x) * double(y))),
        "ddiv" => Pure(|[x, y, ..]| double_result([x, y], double(x) / double(y))),
        "dless" => Pure(|[x, y, ..]| (double(x) < double(y)).into()),
        // The course's runtime rounds to single precision first.
        "itod" => Pure(|[n, ..]| dub((n as f32).into())),
        "dtoi" => Pure(|[x, ..]| truncate(double(x))),
        "c0.print_int" => Procedure(|runtime, [n, ..]| runtime.report(n)),
        "print_hex" => Procedure(|runtime, [n, ..]| runtime.report(format!("0x{:08X}", n as i32))),
        "print_fpt" => {
            Procedure(|runtime, [x, ..]| runtime.report(general_format(single(x).into())))
        }
        "print_dub" => Procedure(|runtime, [x, ..]| runtime.report(general_format(double(x)))),
        _ => return None,
    })
}

fn is_in_class(code: i64, class: fn(&u8) -> bool) -> i64 {
    u8::try_from(code).is_ok_and(|byte| class(&byte)).into()
}

impl Runtime<'_> {
    fn print(&mut self, value: impl Display) -> Result<(), Stop> {
        Ok(write!(self.host.stdout(), "{value}")?)
    }

    /// Prints a line on stderr, in one write.
    fn report(&mut self, value: impl Display) -> Result<(), Stop> {
        Ok(self
            .host
            .stderr()
            .write_all(format!("{value}\n").as_bytes())?)
    }

    fn put_byte(&mut self, byte: u8) -> Result<(), Stop> {
        Ok(self.host.stdout().write_all(&[byte])?)
    }

    fn putchar(&mut self, byte: u8) -> Result<i32, Stop> {
        self.put_byte(byte)?;
        Ok(byte.into())
    }

    fn print_spaces(&mut self, count: i64) -> Result<(), Stop> {
        let mut spaces = io::repeat(b' ').take(count.max(0) as u64);
        io::copy(&mut spaces, self.host.stdout())?;
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Stop> {
        Ok(self.host.stdout().flush()?)
    }

    fn time_ms(&mut self) -> i32 {
        let now = self.host.now();
        let epoch = *self.epoch.get_or_insert(now);
        now.saturating_sub(epoch).as_millis() as i32
    }

    fn sleep_ms(&mut self, milliseconds: i64) -> Result<(), Stop> {
        self.flush()?;
        self.host
            .sleep(Duration::from_millis(milliseconds.max(0) as u64));
        Ok(())
    }

    fn random_int(&mut self, bound: i64) -> Result<i32, Stop> {
        if bound <= 0 {
            return Err(Stop::error(format!(
                "random_int needs a positive bound, not {bound}"
            )));
        }
        // The draw is a fraction of 2^32, and this is that fraction of the bound.
        Ok(((i64::from(self.random.next()) * bound) >> 32) as i32)
    }

    fn last_key(&mut self) -> Result<i32, Stop> {
        self.flush()?;
        let key = self.host.last_key();
        key.map_err(|_| Stop::error("gfx_key cannot read from the window".into()))
    }

    fn show(&mut self) -> Result<(), Stop> {
        let canvas = self.canvas.as_ref().ok_or_else(no_canvas)?;
        self.host.stdout().flush()?;
        self.host
            .show(&canvas.picture)
            .map_err(|error| match error {
                ShowError::CannotWrite(name) => {
                    Stop::error(format!("gfx_show cannot write {name}"))
                }
                ShowError::Output(error) => Stop::Io(error),
            })
    }
}

#[cfg(test)]
mod tests {
    use super::{Drawing, Function, Procedure, Pure, implementation};
    use crate::library::{self, Type};
    use crate::machine::runtime::{MAX_PARAMETERS, c0};

    #[test]
    fn the_machine_has_every_function_of_the_table_that_needs_no_address() {
        for function in library::all() {
            let symbol = function.symbol;
            assert!(function.parameters.len() <= MAX_PARAMETERS, "{symbol}");
            if c0::implementation(function).is_some() {
                continue;
            }
            let needs_address = function.result == Type::Address
                || function
                    .parameters
                    .iter()
                    .any(|&(_, ty)| ty == Type::Address);
            let is_void = function.result == Type::Void;
            let agrees = match implementation(symbol) {
                None => needs_address,
                Some(_) if needs_address => false,
                Some(Pure(_)) => function.is_pure(),
                Some(Function(_)) => !function.is_pure() && !is_void,
                Some(Procedure(_)) => is_void,
                Some(Drawing(_)) => is_void && function.can_fail,
            };
            assert!(agrees, "{symbol}");
        }
    }
}
