//! Where messages go. On Windows the application has no console of its own.

use std::fmt::Arguments;
use std::io::Write;

/// Unlike `eprintln`, it outlives a closed pipe.
pub fn say(message: Arguments) {
    _ = writeln!(std::io::stderr(), "{message}");
}

#[cfg(windows)]
mod windows {
    #[link(name = "kernel32")]
    unsafe extern "system" {
        pub safe fn AttachConsole(process: u32) -> i32;
    }

    #[link(name = "user32")]
    unsafe extern "system" {
        pub fn MessageBoxW(owner: isize, text: *const u16, title: *const u16, kind: u32) -> i32;
    }

    pub const ATTACH_PARENT_PROCESS: u32 = u32::MAX;
    pub const MB_ICONERROR: u32 = 0x10;
}

/// Joins the terminal that started the application. False where a message would reach nobody.
pub fn attach() -> bool {
    #[cfg(windows)]
    {
        use std::os::windows::io::AsRawHandle;
        windows::AttachConsole(windows::ATTACH_PARENT_PROCESS) != 0
            || !std::io::stderr().as_raw_handle().is_null()
    }
    #[cfg(not(windows))]
    true
}

/// For someone who started the application with a double click.
pub fn alert(message: &str) {
    #[cfg(windows)]
    {
        let [text, title] =
            [message, "Lineal"].map(|own| own.encode_utf16().chain([0]).collect::<Vec<_>>());
        // SAFETY: both texts end in a zero, and outlive the call.
        unsafe { windows::MessageBoxW(0, text.as_ptr(), title.as_ptr(), windows::MB_ICONERROR) };
    }
    #[cfg(not(windows))]
    say(format_args!("{message}"));
}
