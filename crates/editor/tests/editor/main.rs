//! The editor, worked through its accessibility tree. With `LINEAL_SHOTS` set to a folder, the
//! tests leave screenshots there.

mod bands;
mod bench;
mod distortion;
mod files;
mod frame;
mod guide;
mod keys;
mod listen;
mod live;
mod monitor;
mod painter;
mod plots;
mod systems;
mod time;
mod voice;
