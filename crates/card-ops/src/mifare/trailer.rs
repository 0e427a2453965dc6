//! Writing a sector's keys and access bits. A card hides its keys, so they are checked by using them.

use card_core::internal::declare::refuse_self_locking;
use card_core::mifare::{Key, KeyType, Sector, SectorTrailer};

use super::{Before, Classic, OTHER_CARD, read_block};
use crate::error::refusal::is_wrong_key;
use crate::settle::{Finding, settle};
use crate::{Auth, Permanence, Result};

pub(crate) const NO_PLUS_TRAILER: &str =
    "a MIFARE Plus card's keys are not in its trailers; personalize it with them";

/// Says whether the new keys were tried.
pub(crate) async fn write_trailer(
    device: &mut impl Classic,
    sector: Sector,
    trailer: &SectorTrailer,
    auth: &Auth,
    permanence: Permanence,
) -> Result<bool> {
    auth.refuse_plus(NO_PLUS_TRAILER)?;
    if permanence == Permanence::Refuse {
        refuse_self_locking(trailer)?;
    }
    let before = Before::of(device, sector.trailer(), auth).await?;
    let was_seen = settle! {
        check: "try the old and the new keys to see which open the sector",
        run: device.write_trailer_once(sector, trailer).await,
        verify: |result| {
            let is_written = match auth.key {
                Some(_) => opens_with_new_keys(device, sector, trailer, result.is_ok()).await?,
                None => Some(false),
            };
            let finding = match is_written {
                Some(true) => Finding::Ran,
                Some(false) => with_old_key(device, sector, trailer, auth, &before, result).await?,
                None => Finding::Unclear,
            };
            Ok(if before.is_other_card(device).await? { OTHER_CARD } else { finding })
        },
    }?;
    Ok(was_seen && auth.key.is_some())
}

/// `None` if trying keys proves nothing on this device.
async fn opens_with_new_keys(
    device: &mut impl Classic,
    sector: Sector,
    trailer: &SectorTrailer,
    was_confirmed: bool,
) -> Result<Option<bool>> {
    // A machine with several key sets may get in with another key than the one it is given.
    let wrong_key = Key::new(trailer.key_a.as_bytes().map(|byte| byte ^ 0x5A));
    if !was_confirmed
        && read_with(device, sector, &Auth::key(KeyType::A, wrong_key))
            .await?
            .is_some()
    {
        return Ok(None);
    }
    let with_a = Auth::key(KeyType::A, trailer.key_a.clone());
    let found = read_with(device, sector, &with_a).await?;
    Ok(Some(
        match found.filter(|found| shows(found, trailer, KeyType::A)) {
            Some(found) if !shows_key_b(&found, KeyType::A) => {
                let with_b = Auth::key(KeyType::B, trailer.key_b.clone());
                read_with(device, sector, &with_b).await?.is_some()
            }
            found => found.is_some(),
        },
    ))
}

/// What the key that opened the sector before shows now.
async fn with_old_key(
    device: &mut impl Classic,
    sector: Sector,
    trailer: &SectorTrailer,
    auth: &Auth,
    before: &Before,
    result: &Result<()>,
) -> Result<Finding> {
    let now = read_with(device, sector, auth).await?;
    let is_as_before = now
        .as_ref()
        .is_some_and(|now| before.data.is_none_or(|data| data == now.to_data()));
    // The new keys cannot be tried without losing a stored one, so they may be in place.
    let may_be_written = auth.key.is_none()
        && now
            .as_ref()
            .is_none_or(|now| shows(now, trailer, auth.key_type));
    Ok(match result {
        Ok(()) if may_be_written => Finding::Ran,
        _ if is_as_before && !may_be_written => Finding::DidNotRun,
        Err(error) if is_as_before && error.code().is_some() => Finding::DidNotRun,
        _ => Finding::Unclear,
    })
}

/// Whether all that a key of `key_type` can see of `found` is as `wanted`.
fn shows(found: &SectorTrailer, wanted: &SectorTrailer, key_type: KeyType) -> bool {
    (found.access, found.user_byte) == (wanted.access, wanted.user_byte)
        && (!shows_key_b(found, key_type) || found.key_b == wanted.key_b)
}

fn shows_key_b(trailer: &SectorTrailer, key_type: KeyType) -> bool {
    trailer.access.trailer().read_key_b.permits(key_type)
}

/// `None` if the key does not fit.
async fn read_with(
    device: &mut impl Classic,
    sector: Sector,
    auth: &Auth,
) -> Result<Option<SectorTrailer>> {
    match read_block(device, sector.trailer(), auth).await {
        Err(error) if is_wrong_key(&error) => Ok(None),
        read => Ok(SectorTrailer::from_data(&read?).ok()),
    }
}
