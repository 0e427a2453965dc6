//! What a PC/SC driver answers when it is called as pcscd calls it.

#![allow(unsafe_code, reason = "it loads a C library")]

use std::ffi::{c_char, c_long, c_ulong};
use std::path::Path;

use cardpath_release::exceptions::Finding;
use libloading::Library;

type Open = unsafe extern "C" fn(c_ulong, *const c_char) -> c_long;
type Presence = unsafe extern "C" fn(c_ulong) -> c_long;
type Capability = unsafe extern "C" fn(c_ulong, c_ulong, *mut c_ulong, *mut u8) -> c_long;
type Power = unsafe extern "C" fn(c_ulong, c_ulong, *mut u8, *mut c_ulong) -> c_long;
type Control = unsafe extern "C" fn(
    c_ulong,
    c_ulong,
    *const u8,
    c_ulong,
    *mut u8,
    c_ulong,
    *mut c_ulong,
) -> c_long;

const SLOTS: c_ulong = 6;
const TAG_IFD_SLOTS_NUMBER: c_ulong = 0x0FAE;
const IFD_POWER_UP: c_ulong = 500;
const SCARD_CTL_CODE: c_ulong = 0x4200_0000;

/// Whether today's driver answers each call as the released one does.
pub(crate) fn compare(released: &Path, today: &Path) -> Vec<Finding> {
    let calls = transcript(released).into_iter();
    let compare = |((name, old), (_, new))| {
        let result = (old == new).then_some(());
        (name, result.ok_or(format!("was {old}, and is now {new}")))
    };
    calls.zip(transcript(today)).map(compare).collect()
}

/// Each call's name and answer, on `sim:crt310`.
fn transcript(driver: &Path) -> Vec<(String, String)> {
    let mut lines = Vec::new();
    let mut note = |name: String, call: &dyn Fn(*mut u8, *mut c_ulong) -> c_long| {
        let mut buffer = [0; 64];
        let mut length = 64;
        let code = call(buffer.as_mut_ptr(), &raw mut length);
        let data = buffer.get(..length.try_into().unwrap()).unwrap();
        lines.push((name, format!("{code} {data:02X?}")));
    };
    // SAFETY: the types are those of pcsc-lite's ifdhandler.h, and each buffer has its length.
    unsafe {
        let library = Library::new(driver).unwrap();
        let open = library.get::<Open>(b"IFDHCreateChannelByName").unwrap();
        let presence = library.get::<Presence>(b"IFDHICCPresence").unwrap();
        let capability = library.get::<Capability>(b"IFDHGetCapabilities").unwrap();
        let power = library.get::<Power>(b"IFDHPowerICC").unwrap();
        let control = library.get::<Control>(b"IFDHControl").unwrap();
        for slot in 0..=SLOTS {
            note(format!("open slot {slot}"), &|_, length| {
                *length = 0;
                open(slot, c"sim:crt310".as_ptr())
            });
        }
        note("count the slots".to_owned(), &|value, length| {
            capability(0, TAG_IFD_SLOTS_NUMBER, length, value)
        });
        let steps: [(&str, c_ulong, &[u8]); 7] = [
            ("automatic entry off", 3104, &[0]),
            ("accept", 3100, &[9]),
            ("eject", 3101, &[]),
            ("accept from the gate", 3100, &[]),
            ("capture", 3102, &[]),
            ("automatic entry with a bad byte", 3104, &[2]),
            ("automatic entry on", 3104, &[1]),
        ];
        for (step, number, data) in steps {
            let position = (format!("position after {step}"), 3103, &[][..]);
            for (name, number, data) in [(step.to_owned(), number, data), position] {
                let code = SCARD_CTL_CODE + number;
                let count = data.len() as c_ulong;
                note(name, &|reply, length| {
                    control(0, code, data.as_ptr(), count, reply, *length, length)
                });
            }
            // The customer takes an ejected card after 2 s, so no time is lost there.
            for slot in (0..SLOTS).filter(|_| ["accept", "capture"].contains(&step)) {
                note(format!("slot {slot} after {step}"), &|_, length| {
                    *length = 0;
                    presence(slot)
                });
                note(
                    format!("ATR of slot {slot} after {step}"),
                    &|atr, length| power(slot, IFD_POWER_UP, atr, length),
                );
            }
        }
    }
    lines
}
