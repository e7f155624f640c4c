mod corners;
mod foreign;
mod mishaps;
mod multitones;
mod periodic;
mod refusals;
mod rig;
mod sweeps;
