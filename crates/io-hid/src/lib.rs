//! A cardpath transport over USB HID.
