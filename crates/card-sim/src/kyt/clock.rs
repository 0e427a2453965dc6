//! A calendar clock that runs in virtual time.

use card_core::Instant;
use kyt_proto::command::DateTime;

const DAY: u64 = 86_400;

/// It reads 2000-01-01T00:00:00 at the start of time, until it is set.
#[derive(Default)]
pub(super) struct Clock {
    set_at: Instant,
    set_to: Option<DateTime>,
}

impl Clock {
    pub(super) fn new(now: Instant, time: DateTime) -> Self {
        Self {
            set_at: now,
            set_to: Some(time),
        }
    }

    /// `None` past the year 9999.
    pub(super) fn read(&self, now: Instant) -> Option<DateTime> {
        let (mut date, (hour, minute, second)) = self
            .set_to
            .map_or(((2000, 1, 1), (0, 0, 0)), |set| (set.date(), set.time()));
        let start = (u64::from(hour) * 60 + u64::from(minute)) * 60 + u64::from(second);
        let seconds = start + now.duration_since(self.set_at).as_secs();
        for _ in 0..seconds / DAY {
            let (year, month, day) = date;
            let mut next = [
                (year, month, day + 1),
                (year, month + 1, 1),
                (year + 1, 1, 1),
            ]
            .into_iter();
            date = next.find(|&date| DateTime::new(date, (0, 0, 0)).is_ok())?;
        }
        let [hour, minute, second] =
            [seconds / 3600 % 24, seconds / 60 % 60, seconds % 60].map(|n| u8::try_from(n).ok());
        DateTime::new(date, (hour?, minute?, second?)).ok()
    }
}
