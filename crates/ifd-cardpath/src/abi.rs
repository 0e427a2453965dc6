//! pcsc-lite's types and constants, under their C names. The system test holds each of them to
//! the installed headers.

use std::ffi::{c_long, c_ulong};

pub(crate) type Dword = c_ulong;
pub(crate) type ResponseCode = c_long;

/// A value, or the code that pcscd gets in its place.
pub(crate) type Reply<T> = Result<T, ResponseCode>;

/// `SCARD_IO_HEADER`.
#[repr(C)]
#[derive(Clone, Copy)]
pub(crate) struct IoHeader {
    pub(crate) protocol: Dword,
    pub(crate) length: Dword,
}

pub(crate) const IFD_SUCCESS: ResponseCode = 0;
pub(crate) const IFD_ERROR_TAG: ResponseCode = 600;
pub(crate) const IFD_ERROR_NOT_SUPPORTED: ResponseCode = 606;
pub(crate) const IFD_PROTOCOL_NOT_SUPPORTED: ResponseCode = 607;
pub(crate) const IFD_ERROR_POWER_ACTION: ResponseCode = 608;
pub(crate) const IFD_COMMUNICATION_ERROR: ResponseCode = 612;
pub(crate) const IFD_NOT_SUPPORTED: ResponseCode = 614;
pub(crate) const IFD_ICC_PRESENT: ResponseCode = 615;
pub(crate) const IFD_ICC_NOT_PRESENT: ResponseCode = 616;
pub(crate) const IFD_NO_SUCH_DEVICE: ResponseCode = 617;
pub(crate) const IFD_ERROR_INSUFFICIENT_BUFFER: ResponseCode = 618;

pub(crate) const IFD_POWER_UP: Dword = 500;
pub(crate) const IFD_POWER_DOWN: Dword = 501;
pub(crate) const IFD_RESET: Dword = 502;

pub(crate) const TAG_IFD_ATR: Dword = 0x0303;
pub(crate) const TAG_IFD_SLOT_THREAD_SAFE: Dword = 0x0FAC;
pub(crate) const TAG_IFD_THREAD_SAFE: Dword = 0x0FAD;
pub(crate) const TAG_IFD_SLOTS_NUMBER: Dword = 0x0FAE;
pub(crate) const TAG_IFD_SIMULTANEOUS_ACCESS: Dword = 0x0FAF;
pub(crate) const SCARD_ATTR_VENDOR_NAME: Dword = 0x0001_0100;
pub(crate) const SCARD_ATTR_VENDOR_IFD_SERIAL_NO: Dword = 0x0001_0103;
pub(crate) const SCARD_ATTR_MAXINPUT: Dword = 0x0007_A007;
pub(crate) const SCARD_ATTR_ATR_STRING: Dword = 0x0009_0303;

pub(crate) const SCARD_PROTOCOL_T0: Dword = 1;
pub(crate) const SCARD_PROTOCOL_T1: Dword = 2;
pub(crate) const CM_IOCTL_GET_FEATURE_REQUEST: u32 = 0x4200_0D48;
pub(crate) const FEATURE_GET_TLV_PROPERTIES: u8 = 0x12;
#[expect(non_upper_case_globals, reason = "its C name")]
pub(crate) const PCSCv2_PART10_PROPERTY_dwMaxAPDUDataSize: u8 = 10;

pub(crate) const MAX_ATR_SIZE: usize = 33;
pub(crate) const MAX_BUFFER_SIZE_EXTENDED: usize = 65_548;
pub(crate) const PCSCLITE_MAX_READERS_CONTEXTS: u8 = 16;
