//! A window on an X server, which Wayland desktops offer too. The picture is scaled to fit it, and
//! keeps its proportions.

use std::env;
use std::os::fd::{AsFd, BorrowedFd};

use anyhow::{Context, Result, anyhow, bail};
use x11rb::connection::Connection;
use x11rb::image::{Image, PixelLayout};
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    AtomEnum, ConfigureWindowAux, ConnectionExt as _, CreateWindowAux, EventMask, GcontextWrapper,
    KeyPressEvent, PropMode, Screen, Window as WindowId, WindowClass,
};
use x11rb::rust_connection::RustConnection;
use x11rb::wrapper::ConnectionExt as _;
use x11rb::{COPY_DEPTH_FROM_PARENT, COPY_FROM_PARENT, atom_manager};

use super::keys;
use crate::machine::Picture;

const WITHOUT_WINDOW: &str = "without --window, gfx_show writes a PNG file";
const LOST_DISPLAY: &str = "the window has lost its display";

atom_manager! {
    Atoms: AtomsCookie {
        WM_PROTOCOLS,
        WM_DELETE_WINDOW,
        _NET_WM_NAME,
        UTF8_STRING,
    }
}

/// What the user has done.
pub enum Input {
    Key(i32),
    Close,
}

pub struct Window {
    connection: RustConnection,
    screen: Screen,
    layout: PixelLayout,
    atoms: Atoms,
    id: WindowId,
    /// In pixels.
    size: (u16, u16),
    /// `None` until the window opens.
    picture: Option<Picture>,
}

impl Window {
    /// Makes the window, which stays hidden until it has a picture.
    pub fn connect(title: &str) -> Result<Self> {
        let Some(display) = env::var_os("DISPLAY").filter(|display| !display.is_empty()) else {
            bail!("there is no display for the window: DISPLAY is not set; {WITHOUT_WINDOW}");
        };
        let display = display.to_string_lossy();
        let (connection, screen) = RustConnection::connect(Some(&display)).map_err(|error| {
            anyhow!("cannot open the display `{display}`: {error}; {WITHOUT_WINDOW}")
        })?;
        let screen = connection.setup().roots[screen].clone();
        let mut visuals = screen
            .allowed_depths
            .iter()
            .flat_map(|depth| &depth.visuals);
        let visual = visuals.find(|visual| visual.visual_id == screen.root_visual);
        let Some(Ok(layout)) = visual.map(|&visual| PixelLayout::from_visual_type(visual)) else {
            bail!("the display `{display}` does not have true colour; {WITHOUT_WINDOW}");
        };
        let atoms = Atoms::new(&connection)?.reply()?;
        let window = Self {
            id: connection.generate_id()?,
            connection,
            screen,
            layout,
            atoms,
            size: (1, 1),
            picture: None,
        };
        window.create(title)?;
        Ok(window)
    }

    fn create(&self, title: &str) -> Result<()> {
        let Self {
            connection,
            screen,
            atoms,
            id,
            size: (width, height),
            ..
        } = self;
        let events = EventMask::EXPOSURE | EventMask::KEY_PRESS | EventMask::STRUCTURE_NOTIFY;
        let attributes = CreateWindowAux::new()
            .event_mask(events)
            .background_pixel(screen.black_pixel);
        connection.create_window(
            COPY_DEPTH_FROM_PARENT,
            *id,
            screen.root,
            0,
            0,
            *width,
            *height,
            0,
            WindowClass::INPUT_OUTPUT,
            COPY_FROM_PARENT,
            &attributes,
        )?;
        let texts = [
            (AtomEnum::WM_NAME.into(), AtomEnum::STRING.into(), title),
            (atoms._NET_WM_NAME, atoms.UTF8_STRING, title),
            (
                AtomEnum::WM_CLASS.into(),
                AtomEnum::STRING.into(),
                "l3\0l3\0",
            ),
        ];
        for (property, ty, text) in texts {
            connection.change_property8(PropMode::REPLACE, *id, property, ty, text.as_bytes())?;
        }
        // The window manager then tells of a click on the close button, and keeps the connection.
        let protocols = [atoms.WM_DELETE_WINDOW];
        connection.change_property32(
            PropMode::REPLACE,
            *id,
            atoms.WM_PROTOCOLS,
            AtomEnum::ATOM,
            &protocols,
        )?;
        Ok(())
    }

    pub fn is_open(&self) -> bool {
        self.picture.is_some()
    }

    /// Returns once the server has drawn it. A canvas of a new size resizes the window.
    pub fn show(&mut self, picture: Picture) -> Result<()> {
        let sides = (picture.width, picture.height);
        let previous = self.picture.replace(picture);
        if previous.is_none_or(|previous| (previous.width, previous.height) != sides) {
            let screen = (self.screen.width_in_pixels, self.screen.height_in_pixels);
            let largest = fit(sides, screen);
            self.size = (largest.0.min(sides.0 as u16), largest.1.min(sides.1 as u16));
            let size = ConfigureWindowAux::new()
                .width(u32::from(self.size.0))
                .height(u32::from(self.size.1));
            self.connection
                .configure_window(self.id, &size)
                .context(LOST_DISPLAY)?;
            self.connection.map_window(self.id).context(LOST_DISPLAY)?;
        }
        self.draw().context(LOST_DISPLAY)
    }

    fn draw(&self) -> Result<()> {
        let Some(picture) = &self.picture else {
            return Ok(());
        };
        let (width, height) = fit((picture.width, picture.height), self.size);
        let setup = self.connection.setup();
        let mut image = Image::allocate_native(width, height, self.screen.root_depth, setup)?;
        // Multiplying by 0x101 takes 0xff to 0xffff.
        let widen = |part: u8| u16::from(part) * 0x101;
        let columns = (0..usize::from(width)).map(|x| x * picture.width / usize::from(width));
        let columns: Vec<_> = columns.collect();
        for y in 0..height {
            let row = usize::from(y) * picture.height / usize::from(height);
            for (x, column) in (0..).zip(&columns) {
                let color = picture.pixels[row * picture.width + column].map(widen);
                image.put_pixel(x, y, self.layout.encode(color.into()));
            }
        }
        let left = (self.size.0 - width) / 2;
        let top = (self.size.1 - height) / 2;
        let context = GcontextWrapper::create_gc(&self.connection, self.id, &Default::default())?;
        image.put(
            &self.connection,
            self.id,
            context.gcontext(),
            left as i16,
            top as i16,
        )?;
        Ok(self.connection.sync()?)
    }

    /// The next input that has arrived.
    pub fn poll(&mut self) -> Result<Option<Input>> {
        while let Some(event) = self.connection.poll_for_event().context(LOST_DISPLAY)? {
            if let Some(input) = self.handle(event).context(LOST_DISPLAY)? {
                return Ok(Some(input));
            }
        }
        Ok(None)
    }

    /// Keeps the picture up until the next input.
    pub fn wait(&mut self) -> Result<()> {
        loop {
            let event = self.connection.wait_for_event().context(LOST_DISPLAY)?;
            if self.handle(event).context(LOST_DISPLAY)?.is_some() {
                return Ok(());
            }
        }
    }

    fn handle(&mut self, event: Event) -> Result<Option<Input>> {
        match event {
            Event::KeyPress(press) => return Ok(self.key(press)?.map(Input::Key)),
            Event::DestroyNotify(_) => return Ok(Some(Input::Close)),
            Event::ClientMessage(message)
                if message.data.as_data32()[0] == self.atoms.WM_DELETE_WINDOW =>
            {
                return Ok(Some(Input::Close));
            }
            // The server clears a window that is resized, and exposes all of it.
            Event::ConfigureNotify(changed) => self.size = (changed.width, changed.height),
            Event::Expose(exposed) if exposed.count == 0 => self.draw()?,
            _ => {}
        }
        Ok(None)
    }

    /// Asking at each press follows any change of the keyboard's layout.
    fn key(&self, press: KeyPressEvent) -> Result<Option<i32>> {
        let mapping = self
            .connection
            .get_keyboard_mapping(press.detail, 1)?
            .reply()?;
        Ok(keys::number(&mapping.keysyms, press.state))
    }
}

impl AsFd for Window {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.connection.stream().as_fd()
    }
}

/// The largest size that has the proportions of `picture` and fits in `room`.
fn fit(picture: (usize, usize), room: (u16, u16)) -> (u16, u16) {
    let (width, height) = (usize::from(room.0), usize::from(room.1));
    let fitted = if width * picture.1 <= height * picture.0 {
        (width, width * picture.1 / picture.0)
    } else {
        (height * picture.0 / picture.1, height)
    };
    (fitted.0.max(1) as u16, fitted.1.max(1) as u16)
}
