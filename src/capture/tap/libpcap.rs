//! libpcap, loaded at run time so that building needs no C library. All `unsafe` code is here.
//!
//! A capture filter that differs from tcpdump's loses messages without a word, so the tap uses
//! tcpdump's own library, and not a Rust crate. pkttap 0.4 with pktbaffle 0.2 agreed with tcpdump
//! 4.99 on 6 of 19 filters (`sctp`, `port 3868` and `vlan and port 3868` pass too few), has no
//! `any`, and does not put VLAN tags back. The filter builder of netring 0.29 has no SCTP.

use std::ffi::{CStr, CString, c_char, c_int, c_uint, c_void};
use std::ptr::{self, NonNull};

use libloading::Library;
use pcap_parser::Linktype;

use super::TapError;
use crate::time::{Time, Timestamp};

const FILE_NAMES: [&str; 4] = ["libpcap.so.1", "libpcap.so.0.8", "libpcap.so", "libpcap.A.dylib"];

/// Whole packets, even those that a card's offload has joined.
const SNAP_LENGTH: c_int = 262_144;
/// The longest that the kernel keeps a part-filled block of its ring from us.
const BLOCK_TIMEOUT_MS: c_int = 20;

// From pcap.h and dlt.h.
const ERRBUF_SIZE: usize = 256;
const PRECISION_NANO: c_int = 1;
const NETMASK_UNKNOWN: u32 = u32::MAX;
const ERROR_NO_SUCH_DEVICE: c_int = -5;
const ERROR_PERM_DENIED: c_int = -8;
const ERROR_IFACE_NOT_UP: c_int = -9;
const ERROR_PROMISC_PERM_DENIED: c_int = -11;
const IF_LOOPBACK: u32 = 1;
const IF_UP: u32 = 2;
const DLT_RAW: c_int = 12;
const DLT_LINUX_SLL2: c_int = 276;

type Pcap = *mut c_void;

#[repr(C)]
struct PacketHeader {
    time: libc::timeval,
    captured: u32,
    length: u32,
}

#[repr(C)]
struct Program {
    length: c_uint,
    instructions: *mut c_void,
}

#[repr(C)]
struct DeviceNode {
    next: *const DeviceNode,
    name: *const c_char,
    description: *const c_char,
    addresses: *const c_void,
    flags: u32,
}

/// Received, dropped by the kernel, dropped by the card; Windows has three more.
type Statistics = [c_uint; 6];

macro_rules! functions {
    ($($name:ident($($argument:ty),*) $(-> $result:ty)?;)*) => {
        struct Api {
            $($name: unsafe extern "C" fn($($argument),*) $(-> $result)?,)*
            /// Keeps the functions in memory.
            _library: Library,
        }

        impl Api {
            fn load() -> Result<Api, TapError> {
                // SAFETY: libpcap's initialisers ask nothing of the program that loads it.
                let open = |name: &&str| unsafe { Library::new(*name) }.ok();
                let library = FILE_NAMES.iter().find_map(open).ok_or(TapError::NoLibrary)?;
                Ok(Api {
                    // SAFETY: each signature is the one in pcap.h.
                    $($name: *unsafe { library.get(stringify!($name)) }
                        .map_err(|_| TapError::OldLibrary(stringify!($name)))?,)*
                    _library: library,
                })
            }
        }
    };
}

functions! {
    pcap_create(*const c_char, *mut c_char) -> Pcap;
    pcap_set_snaplen(Pcap, c_int) -> c_int;
    pcap_set_promisc(Pcap, c_int) -> c_int;
    pcap_set_timeout(Pcap, c_int) -> c_int;
    pcap_set_buffer_size(Pcap, c_int) -> c_int;
    pcap_set_tstamp_precision(Pcap, c_int) -> c_int;
    pcap_activate(Pcap) -> c_int;
    pcap_setnonblock(Pcap, c_int, *mut c_char) -> c_int;
    pcap_set_datalink(Pcap, c_int) -> c_int;
    pcap_datalink(Pcap) -> c_int;
    pcap_compile(Pcap, *mut Program, *const c_char, c_int, u32) -> c_int;
    pcap_setfilter(Pcap, *mut Program) -> c_int;
    pcap_freecode(*mut Program);
    pcap_next_ex(Pcap, *mut *const PacketHeader, *mut *const u8) -> c_int;
    pcap_stats(Pcap, *mut Statistics) -> c_int;
    pcap_geterr(Pcap) -> *const c_char;
    pcap_statustostr(c_int) -> *const c_char;
    pcap_close(Pcap);
    pcap_findalldevs(*mut *const DeviceNode, *mut c_char) -> c_int;
    pcap_freealldevs(*const DeviceNode);
}

/// # Safety
/// `text` is null or ends in a zero.
unsafe fn owned(text: *const c_char) -> String {
    if text.is_null() {
        return String::new();
    }
    // SAFETY: the caller's promise.
    unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned()
}

/// Something that can be captured on.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Device {
    pub name: String,
    pub description: String,
    pub up: bool,
    pub loopback: bool,
}

pub fn devices() -> Result<Vec<Device>, TapError> {
    let api = Api::load()?;
    let (mut list, mut error, mut devices) = (ptr::null(), [0; ERRBUF_SIZE], Vec::new());
    // SAFETY: the buffer has the size that libpcap asks for, and the list is read before it is
    // freed.
    unsafe {
        if (api.pcap_findalldevs)(&mut list, error.as_mut_ptr()) != 0 {
            return Err(TapError::Listing(owned(error.as_ptr())));
        }
        for node in std::iter::successors(list.as_ref(), |node| node.next.as_ref()) {
            devices.push(Device {
                name: owned(node.name),
                description: owned(node.description),
                up: node.flags & IF_UP != 0,
                loopback: node.flags & IF_LOOPBACK != 0,
            });
        }
        (api.pcap_freealldevs)(list);
    }
    Ok(devices)
}

#[derive(Clone, Debug)]
pub struct TapOptions {
    /// In tcpdump's syntax.
    pub filter: Option<String>,
    pub promiscuous: bool,
    /// The size of the kernel's ring.
    pub buffer_bytes: usize,
}

pub struct Packet<'a> {
    pub timestamp: Timestamp,
    pub data: &'a [u8],
    pub wire_length: u32,
}

/// An open capture that never blocks. No function that sends is loaded.
pub struct Handle {
    api: Api,
    pcap: NonNull<c_void>,
    /// What one unit of a timestamp's fraction is worth.
    tick_nanos: i64,
}

impl Handle {
    pub fn open(name: &str, options: &TapOptions) -> Result<Handle, TapError> {
        let api = Api::load()?;
        let refused = |reason| TapError::Refused { interface: name.into(), reason };
        let device = CString::new(name).map_err(|_| TapError::NoSuchInterface(name.into()))?;
        let mut error = [0; ERRBUF_SIZE];
        // SAFETY: the buffer has the size that libpcap asks for, and `pcap` is not null.
        unsafe {
            let pcap = (api.pcap_create)(device.as_ptr(), error.as_mut_ptr());
            let checked = NonNull::new(pcap).ok_or_else(|| refused(owned(error.as_ptr())))?;
            let has_nanos = (api.pcap_set_tstamp_precision)(pcap, PRECISION_NANO) == 0;
            let handle =
                Handle { api, pcap: checked, tick_nanos: if has_nanos { 1 } else { 1000 } };
            let api = &handle.api;
            // These fail only on a handle that is already active.
            (api.pcap_set_snaplen)(pcap, SNAP_LENGTH);
            (api.pcap_set_promisc)(pcap, options.promiscuous.into());
            (api.pcap_set_timeout)(pcap, BLOCK_TIMEOUT_MS);
            (api.pcap_set_buffer_size)(pcap, options.buffer_bytes.try_into().unwrap_or(c_int::MAX));
            match (api.pcap_activate)(pcap) {
                0.. => {}
                ERROR_NO_SUCH_DEVICE => return Err(TapError::NoSuchInterface(name.into())),
                ERROR_IFACE_NOT_UP => return Err(TapError::Down(name.into())),
                ERROR_PERM_DENIED | ERROR_PROMISC_PERM_DENIED => {
                    return Err(TapError::Permission(name.into()));
                }
                status => {
                    let detail = Some(handle.error()).filter(|detail| !detail.is_empty());
                    let general = || owned((api.pcap_statustostr)(status));
                    return Err(refused(detail.unwrap_or_else(general)));
                }
            }
            if name == "any" {
                // As tcpdump does. An older libpcap refuses, and keeps the first version.
                (api.pcap_set_datalink)(pcap, DLT_LINUX_SLL2);
            }
            if (api.pcap_setnonblock)(pcap, 1, error.as_mut_ptr()) != 0 {
                return Err(refused(owned(error.as_ptr())));
            }
            Ok(handle)
        }
    }

    pub fn set_filter(&mut self, filter: &str) -> Result<(), String> {
        let text = CString::new(filter).map_err(|error| error.to_string())?;
        let mut program = Program { length: 0, instructions: ptr::null_mut() };
        let (api, pcap) = (&self.api, self.pcap.as_ptr());
        // SAFETY: the handle is open, and keeps a copy of the program.
        unsafe {
            if (api.pcap_compile)(pcap, &mut program, text.as_ptr(), 1, NETMASK_UNKNOWN) != 0 {
                return Err(self.error());
            }
            let status = (api.pcap_setfilter)(pcap, &mut program);
            (api.pcap_freecode)(&mut program);
            if status == 0 { Ok(()) } else { Err(self.error()) }
        }
    }

    pub fn link(&self) -> Linktype {
        // SAFETY: the handle is open.
        match unsafe { (self.api.pcap_datalink)(self.pcap.as_ptr()) } {
            // Of the types that can hold IP, only this has another number in files.
            DLT_RAW => Linktype::RAW,
            other => Linktype(other),
        }
    }

    /// `None` if no packet waits.
    #[inline]
    pub fn next_packet(&mut self) -> Result<Option<Packet<'_>>, String> {
        let (mut header, mut data) = (ptr::null(), ptr::null());
        // SAFETY: on 1, both pointers are good until the next call, which the borrow of `self`
        // holds off.
        let (header, data) = unsafe {
            match (self.api.pcap_next_ex)(self.pcap.as_ptr(), &mut header, &mut data) {
                1 => (&*header, std::slice::from_raw_parts(data, (*header).captured as usize)),
                0 => return Ok(None),
                _ => return Err(self.error()),
            }
        };
        #[allow(clippy::useless_conversion, reason = "the fields' widths differ between systems")]
        let (seconds, ticks) = (i64::from(header.time.tv_sec), i64::from(header.time.tv_usec));
        let since_epoch = Time::seconds(seconds) + Time(ticks.saturating_mul(self.tick_nanos));
        Ok(Some(Packet { timestamp: Timestamp(since_epoch.0), data, wire_length: header.length }))
    }

    /// Packets dropped so far by the kernel and the card. The count wraps.
    pub fn dropped(&mut self) -> Option<u32> {
        let mut counts = Statistics::default();
        // SAFETY: the handle is open, and `counts` is as large as any system's `pcap_stat`.
        let status = unsafe { (self.api.pcap_stats)(self.pcap.as_ptr(), &mut counts) };
        (status == 0).then(|| counts[1].wrapping_add(counts[2]))
    }

    fn error(&self) -> String {
        // SAFETY: the handle's message is always a C string.
        unsafe { owned((self.api.pcap_geterr)(self.pcap.as_ptr())) }
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        // SAFETY: nothing uses the handle after this.
        unsafe { (self.api.pcap_close)(self.pcap.as_ptr()) }
    }
}
