//! The ways in which the manual can be read.

/// How the reader behaves where its manual can be read in two ways. The default is all `false`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Readings {
    /// An SLE4442's error counter reads as zero until the code is verified, as the code does.
    pub hides_counter: bool,
    /// C65 is refused if any track cannot be read, and not only if none can.
    pub needs_all_tracks: bool,
    /// C31 is refused with error 02 for a card in the gate.
    pub captures_only_inside: bool,
}

impl Readings {
    /// Every combination.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        (0..8).map(|bits| Self {
            hides_counter: bits & 1 != 0,
            needs_all_tracks: bits & 2 != 0,
            captures_only_inside: bits & 4 != 0,
        })
    }
}
