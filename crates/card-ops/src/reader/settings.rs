//! The reader's settings and sensors.

use card_core::{AsyncTransport, CardPlace};
use crt310_proto::command::{
    ClearCaptureCount, Initialize, PowerAction, ReadSensorLevels, ReadSensors, SensorLevels,
    Sensors, SetCaptureAlert, SetJitter, TypeCode,
};

use super::{Reader, Stripe};
use crate::Result;
use crate::session::Mode;
use crate::settle::repeat;

/// What a reader keeps in its flash. It cannot say what it holds, so all are given together. The
/// default is a reader as delivered.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct StoredSettings {
    /// What it does with a card when the power fails.
    pub on_power_down: PowerAction,
    /// What it does with a card when the power comes.
    pub on_power_up: PowerAction,
    /// Whether it counts captures, without which it never reports a full bin.
    pub count_captures: bool,
}

impl Default for StoredSettings {
    fn default() -> Self {
        Self {
            on_power_down: PowerAction::Eject,
            on_power_up: PowerAction::Eject,
            count_captures: false,
        }
    }
}

impl<T: AsyncTransport> Reader<T> {
    /// Clears errors and the stripe, powers the chips down and turns automatic entry off. No card
    /// moves. With `settings` it stores those, and returns what is fitted to the reader, which that
    /// tells only then.
    pub async fn initialize(
        &mut self,
        settings: Option<StoredSettings>,
    ) -> Result<Option<TypeCode>> {
        let command = Initialize {
            on_power_down: settings.map(|settings| settings.on_power_down),
            type_code: settings.map(|_| true),
            count_captures: settings.map(|settings| settings.count_captures),
            on_power_up: settings.map(|settings| settings.on_power_up),
            ..Initialize::IN_PLACE
        };
        self.selected_sam = None;
        self.stripe =
            Stripe::Stale("the reader was initialized, and has forgotten the card's stripe");
        let mut type_code = None;
        repeat!(
            self.run(&command, Mode::Settled)
                .await
                .map(|reply| type_code = reply.type_code)
        )?;
        Ok(type_code)
    }

    /// Sets the count of captures, up to 999, past which the bin is full. The reader counts only
    /// if it was [initialized](Self::initialize) to.
    pub async fn set_capture_limit(&mut self, limit: u16) -> Result<()> {
        self.ask(&SetCaptureAlert {
            clear_count: false,
            limit,
        })
        .await
    }

    /// Sets the count of captures to zero, after the bin was emptied.
    pub async fn clear_captures(&mut self) -> Result<()> {
        self.ask(&ClearCaptureCount).await?;
        let bin = self.session.observer.status_with(CardPlace::None).bin;
        self.set_bin(0, bin.and_then(|bin| bin.capacity));
        Ok(())
    }

    /// Makes a card go in jerkily, which spoils what a skimmer reads.
    pub async fn set_jitter(&mut self, enabled: bool) -> Result<()> {
        self.ask(&SetJitter { enabled }).await
    }

    /// Reads the switches and the optical sensors.
    pub async fn sensors(&mut self) -> Result<Sensors> {
        Ok(self.ask(&ReadSensors).await?.sensors)
    }

    /// Reads the voltages of the optical sensors, which show dirt.
    pub async fn sensor_levels(&mut self) -> Result<SensorLevels> {
        self.ask(&ReadSensorLevels).await
    }
}
