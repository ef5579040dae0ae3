//! The numbers that the analysis itself depends on. None of these AVPs has a vendor.

pub const THREE_GPP: u32 = 10415;
/// Seconds from 1900, where Diameter's Time starts, to 1970.
pub const UNIX_EPOCH: i64 = 2_208_988_800;

pub mod command {
    pub const CAPABILITIES_EXCHANGE: u32 = 257;
    pub const SESSION_TERMINATION: u32 = 275;
    pub const DEVICE_WATCHDOG: u32 = 280;
    pub const DISCONNECT_PEER: u32 = 282;

    /// These stay on one link and are outside the overload rules.
    pub fn is_peer_control(command: u32) -> bool {
        matches!(command, CAPABILITIES_EXCHANGE | DEVICE_WATCHDOG | DISCONNECT_PEER)
    }
}

pub mod avp {
    pub const AUTH_APPLICATION_ID: u32 = 258;
    pub const ACCT_APPLICATION_ID: u32 = 259;
    pub const VENDOR_SPECIFIC_APPLICATION_ID: u32 = 260;
    pub const SESSION_ID: u32 = 263;
    pub const ORIGIN_HOST: u32 = 264;
    pub const RESULT_CODE: u32 = 268;
    pub const AUTH_SESSION_STATE: u32 = 277;
    pub const DISCONNECT_CAUSE: u32 = 273;
    pub const ORIGIN_STATE_ID: u32 = 278;
    pub const FAILED_AVP: u32 = 279;
    pub const ERROR_MESSAGE: u32 = 281;
    pub const ROUTE_RECORD: u32 = 282;
    pub const DESTINATION_REALM: u32 = 283;
    pub const DESTINATION_HOST: u32 = 293;
    pub const ORIGIN_REALM: u32 = 296;
    pub const EXPERIMENTAL_RESULT: u32 = 297;
    pub const EXPERIMENTAL_RESULT_CODE: u32 = 298;
    pub const DRMP: u32 = 301;
    pub const CC_REQUEST_NUMBER: u32 = 415;
    pub const CC_REQUEST_TYPE: u32 = 416;
    pub const ACCOUNTING_RECORD_TYPE: u32 = 480;
    pub const ACCOUNTING_RECORD_NUMBER: u32 = 485;
    pub const SUPPORTED_FEATURES: u32 = 621;
    pub const FEATURE_VECTOR: u32 = 622;
    pub const OLR: u32 = 623;
    pub const SEQUENCE_NUMBER: u32 = 624;
    pub const VALIDITY_DURATION: u32 = 625;
    pub const REPORT_TYPE: u32 = 626;
    pub const REDUCTION_PERCENTAGE: u32 = 627;
    pub const PEER_ALGO: u32 = 648;
    pub const SOURCE_ID: u32 = 649;
    pub const LOAD: u32 = 650;
    pub const LOAD_TYPE: u32 = 651;
    pub const LOAD_VALUE: u32 = 652;
    pub const MAXIMUM_RATE: u32 = 670;
}

pub mod result {
    pub const UNABLE_TO_DELIVER: u32 = 3002;
    pub const REALM_NOT_SERVED: u32 = 3003;
    pub const TOO_BUSY: u32 = 3004;
    pub const LOOP_DETECTED: u32 = 3005;
    pub const REDIRECT_INDICATION: u32 = 3006;
    pub const ELECTION_LOST: u32 = 4003;
    pub const UNKNOWN_SESSION_ID: u32 = 5002;
    pub const UNABLE_TO_COMPLY: u32 = 5012;
    /// Cisco's experimental DIAMETER_OVERLOAD_RETRY_NOT_ALLOWED_TO_ANY.
    pub const CISCO_OVERLOAD: u32 = 5198;
}
