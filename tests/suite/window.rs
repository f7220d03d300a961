//! `l3 run --window` and `gfx_key`, on an X server of the test's own.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    AtomEnum, ChangeWindowAttributesAux, ClientMessageEvent, ConfigureWindowAux, ConnectionExt,
    EventMask, ImageFormat, KEY_PRESS_EVENT, KeyButMask, KeyPressEvent, Keysym, Window,
};
use x11rb::rust_connection::RustConnection;
use x11rb::wrapper::ConnectionExt as _;

use crate::support::{Folder, L3, finish, have};

const XK_LEFT: Keysym = 0xff51;
const XK_SHIFT_L: Keysym = 0xffe1;

/// Shows a picture and prints the last key for each line of input. `q` makes it fail.
const ECHO: &str = "void gfx_open(w : int, h : int) foreign
void gfx_color(r : int, g : int, b : int) foreign
void gfx_fill_rect(x : int, y : int, w : int, h : int) foreign
void gfx_show() foreign
int gfx_key() foreign
int read_char() foreign
void print_int(i : int) foreign
void print_newline() foreign
void main() {
    var frame, key : int;
    gfx_open(40, 20);
    while (read_char() >= 0) {
        key = gfx_key();
        if (key == 113) key = 1 / (key - 113);
        gfx_color(frame, 128, 255);
        gfx_fill_rect(20, 0, 20, 10);
        gfx_show();
        print_int(key);
        print_newline();
        frame += 1;
    }
}";

/// A process that ends with the test.
struct Running(Child);

impl Running {
    fn start(command: &mut Command) -> Self {
        Self(
            command
                .stdin(Stdio::piped())
                .stdout(Stdio::piped())
                .spawn()
                .unwrap(),
        )
    }

    fn read_line(&mut self) -> String {
        let mut line = String::new();
        let stdout = self.0.stdout.as_mut().unwrap();
        BufReader::with_capacity(1, stdout)
            .read_line(&mut line)
            .unwrap();
        line.trim_end().to_owned()
    }

    /// Lets [`ECHO`] show a frame, and gives the key that it read.
    fn next_frame(&mut self) -> String {
        self.0.stdin.as_mut().unwrap().write_all(b"\n").unwrap();
        self.read_line()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        // Unlike SIGKILL, this lets an X server remove its socket.
        if let Ok(None) = self.0.try_wait() {
            _ = kill_process(Pid::from_child(&self.0), Signal::TERM);
            _ = self.0.wait();
        }
    }
}

struct Display {
    name: String,
    connection: RustConnection,
    _server: Running,
}

impl Display {
    fn start() -> Self {
        let mut command = Command::new("Xvfb");
        command.args([
            "-displayfd",
            "1",
            "-screen",
            "0",
            "320x200x24",
            "-nolisten",
            "tcp",
        ]);
        let mut server = Running::start(command.stderr(Stdio::null()));
        let name = format!(":{}", server.read_line());
        let (connection, _) = RustConnection::connect(Some(&name)).unwrap();
        let watch = ChangeWindowAttributesAux::new().event_mask(EventMask::SUBSTRUCTURE_NOTIFY);
        connection
            .change_window_attributes(connection.setup().roots[0].root, &watch)
            .unwrap();
        connection.sync().unwrap();
        Self {
            name,
            connection,
            _server: server,
        }
    }

    fn next_window(&self) -> Window {
        loop {
            if let Event::MapNotify(mapped) = self.connection.wait_for_event().unwrap() {
                return mapped.window;
            }
        }
    }

    /// Red, green and blue.
    fn pixel(&self, window: Window, x: i16, y: i16) -> [u8; 3] {
        let image = self
            .connection
            .get_image(ImageFormat::Z_PIXMAP, window, x, y, 1, 1, !0);
        let data = image.unwrap().reply().unwrap().data;
        [data[2], data[1], data[0]]
    }

    fn send(&self, window: Window, event: impl Into<[u8; 32]>) {
        self.connection
            .send_event(false, window, EventMask::NO_EVENT, event)
            .unwrap();
        self.connection.sync().unwrap();
    }

    fn press(&self, window: Window, symbol: Keysym, state: KeyButMask) {
        let setup = self.connection.setup();
        let count = setup.max_keycode - setup.min_keycode + 1;
        let mapping = self
            .connection
            .get_keyboard_mapping(setup.min_keycode, count);
        let mapping = mapping.unwrap().reply().unwrap();
        let mut keys = mapping.keysyms.chunks(mapping.keysyms_per_keycode.into());
        let press = KeyPressEvent {
            response_type: KEY_PRESS_EVENT,
            detail: setup.min_keycode + keys.position(|key| key[0] == symbol).unwrap() as u8,
            event: window,
            state,
            ..KeyPressEvent::default()
        };
        self.send(window, press);
    }

    fn close(&self, window: Window) {
        let atom = |name: &str| {
            let atom = self.connection.intern_atom(false, name.as_bytes());
            atom.unwrap().reply().unwrap().atom
        };
        let data = [atom("WM_DELETE_WINDOW"), 0, 0, 0, 0];
        self.send(
            window,
            ClientMessageEvent::new(32, window, atom("WM_PROTOCOLS"), data),
        );
    }
}

#[test]
fn each_picture_is_shown_and_the_last_key_is_read() {
    if !have(&["Xvfb"]) {
        return;
    }
    let display = Display::start();
    let folder = Folder::with(&[("echo.l3", ECHO)]);
    let start = |flag| {
        let mut command = folder.command(L3, &["run", "--window", flag, "echo.l3"]);
        let mut program =
            Running::start(command.env("DISPLAY", &display.name).stderr(Stdio::null()));
        assert_eq!(program.next_frame(), "0");
        (program, display.next_window())
    };
    let plain = KeyButMask::default();
    for flag in ["--target=i386", "--target=x86-64", "--interpret"] {
        let (mut program, window) = start(flag);
        let title = display.connection.get_property(
            false,
            window,
            AtomEnum::WM_NAME,
            AtomEnum::STRING,
            0,
            100,
        );
        assert_eq!(title.unwrap().reply().unwrap().value, b"echo.l3");
        assert_eq!(display.pixel(window, 20, 9), [0, 128, 255]);
        assert_eq!(display.pixel(window, 19, 9), [0, 0, 0]);

        display.press(window, b'a'.into(), plain);
        display.press(window, XK_LEFT, plain);
        display.press(window, XK_SHIFT_L, plain);
        assert_eq!(program.next_frame(), "256");
        assert_eq!(program.next_frame(), "0");
        assert_eq!(display.pixel(window, 20, 9), [2, 128, 255]);
        for (key, state, expected) in [
            (b'a', KeyButMask::SHIFT, b'A'),
            (b'1', KeyButMask::SHIFT, b'!'),
            (b'1', KeyButMask::LOCK, b'1'),
        ] {
            display.press(window, key.into(), state);
            assert_eq!(program.next_frame(), expected.to_string());
        }

        // Three times the size, with 20 rows left over above and below.
        let larger = ConfigureWindowAux::new().width(120).height(100);
        display
            .connection
            .configure_window(window, &larger)
            .unwrap();
        display.connection.sync().unwrap();
        program.next_frame();
        assert_eq!(display.pixel(window, 60, 49), [6, 128, 255]);
        assert_eq!(display.pixel(window, 60, 50), [0, 0, 0]);

        display.press(window, b'q'.into(), plain);
        program.next_frame();
        assert_eq!(program.0.wait().unwrap().code(), Some(1));
    }

    let (mut program, window) = start("-O2");
    let _stays_open = program.0.stdin.take();
    display.close(window);
    assert!(program.0.wait().unwrap().success());
    assert_eq!(program.read_line(), "", "the program has ended too");
    assert_eq!(folder.names(), ["echo.l3"]);
}

#[test]
fn without_a_display_it_says_so() {
    let folder = Folder::with(&[("echo.l3", ECHO)]);
    let mut command = folder.command(L3, &["run", "--window", "echo.l3"]);
    finish(command.env_remove("DISPLAY"), b"\n")
        .fails(1, &["no display", "DISPLAY is not set", "PNG"]);
    finish(command.env("DISPLAY", "nonsense"), b"\n")
        .fails(1, &["cannot open the display `nonsense`"]);
    assert_eq!(folder.names(), ["echo.l3"]);
}

#[test]
fn without_a_window_there_is_a_png_and_no_key() {
    for flag in ["-O2", "--interpret"] {
        let folder = Folder::with(&[("echo.l3", ECHO)]);
        let mut command = folder.command(L3, &["run", flag, "echo.l3"]);
        assert_eq!(finish(&mut command, b"\n").succeeds(), "0\n");
        assert_eq!(folder.names(), ["echo.l3", "echo.png"]);
        finish(command.env("L3_WINDOW", "999"), b"\n")
            .fails(1, &["echo.l3:13: gfx_key cannot read from the window"]);
    }
}

#[test]
fn a_program_may_have_a_gfx_key_of_its_own() {
    let main = "void gfx_open(w : int, h : int) foreign void print_int(i : int) foreign
        void main() { gfx_open(1, 1); print_int(gfx_key(3)); }";
    let own = "int gfx_key(n : int) { return 2 * n; }";
    let folder = Folder::with(&[
        ("one.l3", &format!("{main} {own}")),
        ("main.l3", &format!("{main} int gfx_key(n : int) foreign")),
        ("key.l3", own),
    ]);
    folder.shell("l3 build -c key.l3").succeeds();
    for files in [
        "one.l3",
        "main.l3 key.l3",
        "main.l3 key.o",
        "--interpret one.l3",
        "--interpret main.l3 key.l3",
    ] {
        assert_eq!(folder.shell(&format!("l3 run {files}")).succeeds(), "6");
    }
}
