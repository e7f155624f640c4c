//! A delay of whole frames.

pub(crate) struct Delay {
    line: Box<[f32]>,
    position: usize,
    /// Until the line has been filled once it holds old sound. That makes a reset cost nothing.
    is_filled: bool,
}

impl Delay {
    pub fn new(frames: usize) -> Self {
        // Not zeros, which would leave the pages for the audio thread to map.
        Self { line: vec![1.0; frames].into(), position: 0, is_filled: false }
    }

    pub fn reset(&mut self) {
        (self.position, self.is_filled) = (0, false);
    }

    pub fn process(&mut self, mut samples: &mut [f32]) {
        while !samples.is_empty() && !self.line.is_empty() {
            let frames = samples.len().min(self.line.len() - self.position);
            let (now, later) = samples.split_at_mut(frames);
            now.swap_with_slice(&mut self.line[self.position..][..frames]);
            if !self.is_filled {
                now.fill(0.0);
            }
            self.position = (self.position + frames) % self.line.len();
            self.is_filled |= self.position == 0;
            samples = later;
        }
    }
}
