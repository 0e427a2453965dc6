//! A cardpath transport over a serial port.
